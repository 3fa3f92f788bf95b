//! Call by need where the whole normal form is wanted, as under a lazy annotation.
//!
//! ```text
//! set(*x, *v, (*b . *s)) ▷ (*b . set(*x, *v, *s))
//! ```
//!
//! For its head, this rule builds a pair with a closure in it. For its normal form, that closure would be forced at once,
//! so the rule makes the call first and builds the pair around the result. The order of evaluation is the same.

use std::rc::Rc;

use nagare_ir::{Cont, Mark, Op};

use super::scope::{Env, Known};
use super::{FunctionWriter, Mode};
use crate::atrs::system::{Annotation, Term, TermKind};

/// A constructor term that is longer than this in the source is built whole, and then normalised. Each of its parts would
/// otherwise be alive until the last had been evaluated.
const LONG: usize = 1000;

impl<'s> FunctionWriter<'s, '_> {
    /// Passes the normal form of a term to `k`.
    pub(super) fn normal(&mut self, term: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        if let Some(slot) = env.slot(term) {
            if let Known::Delayed(term, env) = self.scope.known(slot) {
                return self.normal(term, &env, k);
            }
            let normal = self.normal_of(slot, Annotation::Lazy);
            return self.b.jump(k, &[normal]);
        }
        match &term.kind {
            &TermKind::Apply(symbol, _) if self.analysis.system.is_defined(symbol) => {
                self.evaluate_call(symbol, term, env, Mode::Normal, k)
            }
            TermKind::Apply(symbol, arguments) if term.span.range().len() <= LONG => {
                let fields: Vec<_> = arguments
                    .iter()
                    .map(|argument| self.result(|this, k| this.normal(argument, env, k)))
                    .collect();
                let node = self.construct(*symbol, &fields);
                if node.var().is_some() {
                    self.b.effect(Op::SetMark(Mark::Normal), &[node]);
                }
                self.b.jump(k, &[node]);
            }
            _ => {
                let head = self.result(|this, k| this.head(term, env, k));
                self.normalise_then(head, k);
            }
        }
    }
}

//! Calling a predicate from a body.
//!
//! A new variable that the callee binds is passed as a result or a hole, and so is never made. In
//!
//! ```text
//! ..., Z = [X|T], app(Xs, Y, T), size(Z, N), ...
//! ```
//!
//! the call of `app` takes over the pending unification: it builds `[X|_]` and passes that cell as the hole for `T`.
//! If `Z` is not new, others can see it, so it is unified with the list only after the call has filled the hole.

use nagare_ir::{Cont, Op, Register, Transfer, Value};

use super::{BodyLowering, WINDOW};
use crate::fghc::lower::plan::{Use, mentions, open_end, variable};
use crate::fghc::lower::{CONS, Mode, NOTHING};
use crate::fghc::program::{Callee, GoalKind, PredicateId, Term, Var};
use crate::source::Span;

/// A call has at most this many outputs that are not passed as terms, so that they fit in registers.
const MAX_OUTPUTS: usize = 6;

/// Whether the body goes on after a call.
#[derive(PartialEq, Eq)]
pub enum Continuation {
    Returns,
    /// It was a tail call or a jump.
    Left,
}

/// A pending unification of a variable with a list that ends in a hole.
struct ListUnification<'p> {
    /// Its place among the pending goals.
    index: usize,
    target: &'p Term,
    /// Which side the target is on.
    side: usize,
    list: &'p Term,
}

/// A unification whose list has been built around a hole, and which has to wait until that is filled.
struct Deferred<'p> {
    target: &'p Term,
    side: usize,
    list: Value,
    span: Span,
}

/// The variables that a call passes in one of the `wanted` modes.
fn passed_as(wanted: &[Mode], terms: &[Term], modes: &[Mode]) -> Vec<Var> {
    let chosen = terms.iter().zip(modes).filter(|(_, mode)| wanted.contains(mode));
    chosen.filter_map(|(term, _)| variable(term)).collect()
}

impl<'p> BodyLowering<'_, '_, 'p> {
    /// The modes in which a call would best pass its arguments.
    fn modes(&self, callee: PredicateId, terms: &[Term]) -> Vec<Mode> {
        let plan = self.f.lowering.plan;
        let counts = mentions(terms);
        let mut modes = vec![Mode::Term; terms.len()];
        let outputs = (0..terms.len()).filter(|&index| {
            let is_own = self.as_new(&terms[index]).is_some_and(|var| counts[&var] == 1);
            is_own && plan.usage(Callee::Predicate(callee), index) == Use::Binds
        });
        for index in outputs.take(MAX_OUTPUTS) {
            modes[index] = if plan.is_stream(callee, index) { Mode::Hole } else { Mode::Result };
        }
        modes
    }

    pub(super) fn call(&mut self, callee: PredicateId, terms: &'p [Term]) -> Continuation {
        let wanted = self.modes(callee, terms);
        let (modes, fun) = self.f.lowering.variant(callee, &wanted);
        let results = passed_as(&[Mode::Result], terms, &modes);
        let outputs = passed_as(&[Mode::Result, Mode::Hole], terms, &modes);

        let mut arguments = vec![None; terms.len()];
        let positions = |mode: Mode| modes.iter().enumerate().filter(move |it| *it.1 == mode).map(|it| it.0);
        for index in positions(Mode::Term) {
            arguments[index] = Some(self.term(&terms[index]));
        }
        let mut deferred = Vec::new();
        // The holes, with their cells, whose values are wanted after the call.
        let mut filled = Vec::new();
        for (index, var) in positions(Mode::Hole).zip(passed_as(&[Mode::Hole], terms, &modes)) {
            let cell = self.hole(var, &outputs, &mut deferred);
            arguments[index] = Some(cell);
            filled.push((var, cell));
        }
        let mut arguments: Vec<_> = arguments.into_iter().flatten().collect();
        let body = &self.body;
        filled.retain(|(var, _)| body.mentions(*var) || body.results.contains(var));

        let is_last =
            body.pending.is_empty() && deferred.is_empty() && filled.is_empty() && body.holes.is_empty();
        let is_tail = is_last && body.caller.is_some() && results == body.results;
        let own = body.caller.as_ref().filter(|caller| caller.predicate == callee);
        let is_recursive = own.is_some();
        if let Some(caller) = own
            && is_tail
            && caller.modes == modes
        {
            if caller.fuel.is_some() {
                arguments.push(body.fuel.unwrap_or_else(|| self.f.b.op(Op::Get(Register::Fuel), &[])));
            }
            self.f.b.jump(caller.start, &arguments);
            return Continuation::Left;
        }
        self.body.save_fuel(&mut self.f.b);
        if is_tail {
            self.f.b.exit(Transfer::Call(fun), &arguments, &[Cont::RETURN]);
            return Continuation::Left;
        }

        let fun = if is_recursive { self.f.lowering.with_leaves(callee, &modes, fun) } else { fun };
        let values = self.f.call(fun, &arguments);
        for (var, value) in results.into_iter().zip(values) {
            self.define(var, value);
        }
        for (var, cell) in filled {
            let tail = self.f.b.op(Op::Read(CONS, 1), &[cell]);
            self.define(var, tail);
        }
        for Deferred { target, side, list, span } in deferred {
            self.bind(target, list, side, span);
        }
        Continuation::Returns
    }

    /// A list cell whose tail is the new variable `tail`: one that the caller has passed, the last of a list that
    /// a pending goal unifies, or else one that serves for nothing else. `outputs` are those of the call.
    fn hole(&mut self, tail: Var, outputs: &[Var], deferred: &mut Vec<Deferred<'p>>) -> Value {
        if let Some(cell) = self.body.holes.remove(&tail) {
            return cell;
        }
        let Some(ListUnification { index, target, side, mut list }) = self.list_ending_in(tail, outputs)
        else {
            return self.f.b.op(Op::Allocate(CONS), &[NOTHING, NOTHING]);
        };
        let span = self.body.take(index).span;
        let mut elements = Vec::new();
        while let [element, rest] = list.arguments() {
            elements.push(self.term(element));
            list = rest;
        }
        let last = elements.pop().expect("the list has an element");
        let cell = self.f.b.op(Op::Allocate(CONS), &[last, NOTHING]);
        let mut list = cell;
        for &element in elements.iter().rev() {
            list = self.f.construct(CONS, &[element, list]);
        }
        match self.as_new(target).filter(|var| !outputs.contains(var)) {
            Some(var) => self.define(var, list),
            None => deferred.push(Deferred { target, side, list, span }),
        }
        cell
    }

    /// A pending `X = [...|tail]` whose elements can be built now.
    fn list_ending_in(&self, tail: Var, outputs: &[Var]) -> Option<ListUnification<'p>> {
        self.body.pending.iter().take(WINDOW).enumerate().find_map(|(index, goal)| {
            let GoalKind::Unify(a, b) = &goal.kind else { return None };
            let (side, target, list) = if variable(a).is_some() { (0, a, b) } else { (1, b, a) };
            let target_var = variable(target)?;
            if target_var == tail || open_end(list) != Some(tail) {
                return None;
            }
            let is_at_hand = |(&var, &count): (&Var, &usize)| {
                if var == tail {
                    return count == 1;
                }
                // A new variable that another goal mentions may yet get its value without becoming a cell.
                let is_settled = !self.body.is_new(var) || self.body.mentions[&var] == count;
                is_settled && var != target_var && !outputs.contains(&var)
            };
            mentions([list]).iter().all(is_at_hand).then_some(ListUnification { index, target, side, list })
        })
    }
}

//! `//` and `par`. A parent that has a generator draws a seed for each branch, whether that needs one or not.

use rustc_hash::FxHashSet;

use super::super::{Argument, Branch, Each, Expr, Fork, Kind, Node, Path, Place, Portion, Slot, Step, Sum};
use super::{Expander, Scope};
use crate::dnnp::program::{self as source, Par, Scalar, StmtKind};

impl<'a> Expander<'a> {
    pub(super) fn fork(&mut self, sources: &'a [source::Branch], scope: &mut Scope<'a>) -> Node {
        let (mut seeds, mut steps, mut branches) = (Vec::new(), Vec::new(), Vec::new());
        for (number, source) in (1..).zip(sources) {
            if let Some(generator) = scope.generator {
                let seed = self.integer_slot();
                seeds.push(seed);
                steps.push(Node::assign(seed, Expr::Split(generator)));
            }
            branches.push(self.branch(source, format!("branch {number}"), seeds.last().copied(), scope));
        }
        steps.push(Node::Fork(Fork {
            branches,
            each: None,
            confined: FxHashSet::default(),
            within: scope.call,
        }));
        Node::declare(seeds, steps)
    }

    pub(super) fn par(&mut self, par: &'a Par, scope: &mut Scope<'a>) -> Node {
        let bounds = vec![self.expr(&par.first, scope), self.expr(&par.last, scope)];
        let (counter, last) = (self.integer_slot(), self.integer_slot());
        let seed = scope.generator.map(|generator| (self.integer_slot(), generator));
        let outer = std::mem::replace(&mut scope.slots[par.counter], counter);
        let mut branch = self.branch(&par.branch, "each branch".into(), seed.map(|(seed, _)| seed), scope);
        scope.slots[par.counter] = outer;
        // A fresh location is one word of the caller's frame, and each branch needs its own.
        branch
            .call
            .take_if(|call| call.arguments.iter().any(|argument| matches!(argument, Argument::Fresh(..))));

        let each = Some(Each { counter, last, seed });
        let fork = Fork { branches: vec![branch], each, confined: FxHashSet::default(), within: scope.call };
        let declared = [counter, last].into_iter().chain(seed.map(|(seed, _)| seed)).collect();
        Node::declare(
            declared,
            vec![Node::Assign(vec![counter.into(), last.into()], bounds), Node::Fork(fork)],
        )
    }

    fn branch(
        &mut self,
        source: &'a source::Branch,
        name: String,
        seed: Option<Slot>,
        scope: &mut Scope<'a>,
    ) -> Branch {
        let (stmt, parent, mark) = (&source.body, scope.generator, scope.mark());
        scope.generator =
            (parent.is_some() && self.summaries.chooses(stmt)).then(|| self.slots.push(Kind::generator()));
        let mut body = self.stmt(stmt, scope);
        let hidden = scope.close(mark, |_| true);
        if !hidden.is_empty() {
            body = Node::Declare(hidden, Box::new(body));
        }
        if let Some((slot, seed)) = scope.generator.zip(seed) {
            let word = |offset| Place::Part(Path::from(slot).then(Step::Offset(offset)), Scalar::Integer);
            let start = Node::Assign(vec![word(0), word(8)], vec![Expr::slot(seed), Expr::slot(seed)]);
            body = Node::declare(vec![slot], vec![start, body]);
        }
        let portions = portions(source, scope);
        let mut branch = Branch {
            name,
            span: stmt.span,
            body,
            call: None,
            guests: Vec::new(),
            uses: Vec::new(),
            portions,
        };
        // The functions in a call's arguments are called in statements beside it.
        let parts =
            if let StmtKind::Sequence(parts) = &stmt.kind { parts } else { std::slice::from_ref(stmt) };
        for part in parts {
            if let StmtKind::Call(callee, _) = part.kind
                && part.span == stmt.span
            {
                branch.name.clone_from(&self.program.processes[callee].name);
            }
        }
        if let StmtKind::Call(callee, arguments) = &stmt.kind {
            let call = self.call(*callee, arguments, stmt, scope);
            // A tail call may leave a channel behind, which the branch must be seen to hold until it finishes.
            let keeps_its_frame = !self.tail_calls.are_made_by(*callee);
            if !call.may_wait() && scope.generator.is_none() && keeps_its_frame {
                branch.call = Some(call);
            }
        }
        scope.generator = parent;
        branch.find_uses();
        branch
    }
}

fn portions(branch: &source::Branch, scope: &Scope) -> Vec<Portion> {
    let sum = |source::Sum { variable, constant }| Sum { slot: variable.map(|it| scope.slots[it]), constant };
    let mut portions = Vec::new();
    for &(array, portion) in &branch.channels {
        if let (source::Portion::Between(first, last), Some(end)) =
            (portion, scope.process.variables[array].ty.end())
        {
            portions.push(Portion { array: scope.slots[array], end, first: sum(first), last: sum(last) });
        }
    }
    portions
}

//! Folding exits, and finding the jumps to thread.

use super::Folder;
use super::facts::Operation;
use crate::passes::constants;
use crate::passes::patterns::prune_case;
use crate::{Arith, Effect, Exit, Pattern, Transfer, Value, Var};

/// A continuation with more statements than this before its test is not copied to thread a jump.
const THREADED_STATEMENTS: usize = 3;

impl Folder<'_> {
    /// A simpler exit that does the same, with `args` as its operands.
    pub(super) fn simpler_exit(&self, exit: &Exit, args: &[Value]) -> Option<Exit> {
        if let Some(jump) = constants::decide(exit, args, self.shapes, self.statics) {
            return Some(jump);
        }
        let jump = |values: &[Value]| Some(Exit::jump(exit.conts[0], values));
        match (&exit.transfer, args) {
            (Transfer::Force, &[term]) if !self.may_be_cell(term) => jump(&[term]),
            (Transfer::Call(callee), args) => jump(&self.facts.available(Operation::Call(*callee), args)?),
            (Transfer::Checked(Arith::Add | Arith::Sub), &[a, b]) if b.number() == Some(0) => jump(&[a]),
            (Transfer::Checked(Arith::Mul), &[a, b]) if b.number() == Some(1) => jump(&[a]),
            (Transfer::If, &[Value::Var(var)]) if self.facts.of(var).unequal.contains(&0) => jump(&[]),
            (Transfer::Switch(keys), &[Value::Var(var)]) => self.simpler_switch(exit, keys, var),
            (Transfer::Case(patterns), &[Value::Var(var)]) => self.simpler_case(exit, patterns, var),
            _ => None,
        }
    }

    fn simpler_switch(&self, exit: &Exit, keys: &[i64], var: Var) -> Option<Exit> {
        let mut kept = Vec::new();
        let mut conts = Vec::new();
        for (&key, &arm) in keys.iter().zip(&exit.conts) {
            if !self.facts.of(var).unequal.contains(&key) {
                kept.push(key);
                conts.push(arm);
            }
        }
        let default = exit.conts[keys.len()];
        if kept.is_empty() {
            Some(Exit::jump(default, &[]))
        } else if kept.len() < keys.len() {
            conts.push(default);
            Some(Exit::new(Transfer::Switch(kept), &[var.into()], &conts))
        } else {
            None
        }
    }

    fn simpler_case(&self, exit: &Exit, patterns: &[Pattern], var: Var) -> Option<Exit> {
        let may_match = |pattern| self.may_match(var, pattern);
        let pruned = prune_case(exit, patterns, may_match, self.may_match_none(var, patterns));
        if let Some(&first) = pruned.conts.first()
            && pruned.conts.iter().all(|&arm| arm == first)
        {
            return Some(Exit::jump(first, &[]));
        }
        (pruned.conts.len() < exit.conts.len()).then_some(pruned)
    }

    /// Whether a jump leads to a short join whose test is settled on this path.
    pub(super) fn is_threadable(&mut self, jump: &Exit) -> bool {
        let join = jump.conts[0];
        let def = &self.fun.conts[join];
        let is_short_test = def.body.len() <= THREADED_STATEMENTS && def.exit.transfer.is_test();
        if !is_short_test || self.cfg.predecessors[join].len() < 2 || self.cfg.is_loop_header(join) {
            return false;
        }

        // Folds the join as if this jump were the only way to it, and then forgets that.
        let def = def.clone();
        let checkpoint = self.facts.checkpoint();
        for (&param, &arg) in def.params.iter().zip(&jump.args) {
            self.facts.equate(param.into(), arg);
        }
        for stmt in &def.body {
            if stmt.op.effect() == Effect::Pure
                && let Some(result) = stmt.result
                && let Some(value) = self.known_result(stmt.op, &self.facts.resolve_all(&stmt.args))
            {
                self.facts.equate(result.into(), value);
            }
        }
        let simpler = self.simpler_exit(&def.exit, &self.facts.resolve_all(&def.exit.args));
        self.facts.roll_back(checkpoint);
        simpler.is_some_and(|exit| exit.is_jump())
    }
}

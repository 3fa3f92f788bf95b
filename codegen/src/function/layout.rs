//! The branches of a network's code, written so that Cranelift lays it out and gives out registers well.
//!
//! Cranelift puts the second arm of a branch right after it, and the first after all that the second leads to. Its register
//! allocator takes that order for the nesting of loops, and counts a use in a loop as a hot one. So the likelier arm goes second:
//!
//! ```text
//! if more -> body, done            brif not more, done, body      the loop is in one piece
//! if inside -> load, fault         brif not inside, fault, load   and what only the fault needs has no claim to a register
//! ```

use cranelift_codegen::ir::{Block, BlockArg, InstBuilder};
use nagare_ir::{Compare, Cont, Op, Stmt, Value};

use super::Translator;
use super::exits::Arrival;

impl Translator<'_, '_> {
    pub(super) fn branch_in_order(&mut self, condition: Value, [yes, no]: [Cont; 2]) {
        let likelihood = |arm: Cont| (!self.cold[arm], self.loop_depths.as_ref().map(|depths| depths[arm]));
        let is_likely = likelihood(yes) >= likelihood(no);
        let last = self.fun.conts[self.current].body.last();
        let is_unusual = match last.filter(|last| last.result.map(Value::from) == Some(condition)) {
            _ if !is_likely => self.value(condition),
            Some(Stmt { op: Op::Compare(op), args, .. }) => self.test(*op, args[0], args[1], false),
            _ => self.test(Compare::Eq, condition, Value::Int(0), true),
        };
        let [(unusual, its_arguments), (usual, arguments)] =
            if is_likely { [no, yes] } else { [yes, no] }.map(|arm| self.arm(arm));
        self.b.ins().brif(is_unusual, unusual, &its_arguments, usual, &arguments);
    }

    /// Where a branch goes for `arm`. If that only jumps on, the branch passes the arguments itself. Cranelift would compute
    /// such as `i + 1` again in a block between, which would then cost a jump too.
    fn arm(&mut self, arm: Cont) -> (Block, Vec<BlockArg>) {
        let def = &self.fun.conts[arm];
        let only_jumps = def.body.is_empty() && def.exit.is_jump() && self.cfg.predecessors[arm].len() == 1;
        if !only_jumps
            || self.cold[arm]
            || self.cfg.predecessors[def.exit.conts[0]].len() < 2
            || def.exit.conts[0] == Cont::RETURN
        {
            return (self.edge(arm, &[]), Vec::new());
        }
        let (target, values) = (def.exit.conts[0], self.values(&def.exit.args));
        self.stack_checked[arm] = self.state.stack_checked;
        let arrival = self.arrivals[target].take().unwrap_or_else(|| self.first_arrival(target, &values));
        let Arrival::Join(join) = self.arrivals[target].insert(arrival) else {
            unreachable!("it has two ways in")
        };
        (join.block, values.into_iter().map(BlockArg::from).collect())
    }
}

//! Exits, and the edges from one continuation to the next.
//!
//! An edge may have to move variables to where its target expects them. So a branch leads to a block of its own for
//! each edge, which is filled in once the branch has been written.

use cranelift_codegen::ir::{self as clif, Block, InstBuilder, TrapCode};
use nagare_ir::{Arith, Cont, Exit, Transfer};

use super::Translator;
use super::frame::{Call, Join, PathState};

const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);

/// How a continuation is reached, once some edge to it has been translated.
#[derive(Clone)]
pub enum Arrival {
    /// By one edge, whose state it inherits.
    Single(Block, PathState),
    Join(Join),
}

/// An empty block that is still to pass `values` to `target`.
pub struct PendingEdge {
    block: Block,
    target: Cont,
    values: Vec<clif::Value>,
}

impl Translator<'_, '_> {
    pub(super) fn exit(&mut self, exit: &Exit) {
        let (args, conts) = (&exit.args[..], &exit.conts[..]);
        match &exit.transfer {
            Transfer::Jump => {
                let values = self.values(args);
                self.goto(conts[0], &values);
            }
            Transfer::Call(callee) => {
                let calls = &self.context.calls;
                let may_recurse = calls.info[*callee].group == calls.info[self.id].group;
                let callee = self.context.symbols.fun(*callee).import(self.b.func);
                let values = self.values(args);
                self.call_then(Call::Direct(callee), &values, may_recurse, conts[0]);
            }
            Transfer::Force => self.force(args[0], conts[0]),
            Transfer::If if self.loop_depths.is_some() => self.branch_in_order(args[0], [conts[0], conts[1]]),
            Transfer::If => {
                let condition = self.value(args[0]);
                let yes = self.edge(conts[0], &[]);
                let no = self.edge(conts[1], &[]);
                self.b.ins().brif(condition, yes, &[], no, &[]);
            }
            Transfer::Switch(keys) => self.switch(args[0], keys, conts),
            Transfer::Case(patterns) => self.case(args[0], patterns, conts),
            &Transfer::Checked(op @ (Arith::Div | Arith::Rem)) => {
                let is_safe = self.is_safe_divisor(args[1]);
                let divide = self.block();
                let may_fail = self.edge(conts[1], &[]);
                self.b.ins().brif(is_safe, divide, &[], may_fail, &[]);
                self.b.switch_to_block(divide);
                let result = self.arith(op, args[0], args[1]);
                let done = self.edge(conts[0], &[result]);
                self.b.ins().jump(done, &[]);
            }
            Transfer::Checked(op) => {
                let (result, overflowed) = self.checked(*op, args[0], args[1]);
                let fits = self.edge(conts[0], &[result]);
                let overflow = self.edge(conts[1], &[]);
                self.b.ins().brif(overflowed, overflow, &[], fits, &[]);
            }
            Transfer::Fail(routine) => {
                self.call_routine(routine, args, &[]);
                self.b.ins().trap(UNREACHABLE);
            }
            Transfer::Network(_) => unreachable!("closure conversion leaves none"),
            Transfer::Unreachable => {
                self.b.ins().trap(UNREACHABLE);
            }
        }
        let state = std::mem::take(&mut self.state);
        for PendingEdge { block, target, values } in std::mem::take(&mut self.edges) {
            self.b.switch_to_block(block);
            self.state = state.restricted(&self.live_in[target]);
            self.goto(target, &values);
        }
    }

    /// A block to branch to from the current exit, which passes `values` to `target`.
    pub(super) fn edge(&mut self, target: Cont, values: &[clif::Value]) -> Block {
        let block = self.block_cold_if(self.cold[target]);
        self.edges.push(PendingEdge { block, target, values: values.to_vec() });
        block
    }

    /// Ends the current block by passing `values` to `cont`.
    pub(super) fn goto(&mut self, cont: Cont, values: &[clif::Value]) {
        if cont == Cont::RETURN {
            self.b.ins().return_(values);
            return;
        }
        let arrival = match self.arrivals[cont].take() {
            Some(arrival) => arrival,
            None => self.first_arrival(cont, values),
        };
        match &arrival {
            Arrival::Single(block, _) => {
                self.b.ins().jump(*block, &[]);
            }
            Arrival::Join(join) => self.jump_to(join, values),
        }
        self.arrivals[cont] = Some(arrival);
    }

    /// Makes the block of `cont`, which expects the variables where they are now.
    pub(super) fn first_arrival(&mut self, cont: Cont, values: &[clif::Value]) -> Arrival {
        let block = self.b.create_block();
        if self.cold[cont] {
            self.b.set_cold_block(block);
        }
        let is_join = match self.cfg.predecessors[cont][..] {
            // One `force` comes to its continuation in three ways.
            [from] => self.fun.conts[from].exit.transfer == Transfer::Force,
            _ => true,
        };
        let mut state = self.state.restricted(&self.live_in[cont]);
        if is_join {
            // Only a check that dominates the join has been made on all ways to it.
            state.stack_checked = self.stack_checked[self.dominators[cont]];
            return Arrival::Join(self.make_join(block, state, &self.fun.types(cont)));
        }
        self.state = state;
        self.bind_params(cont, values);
        Arrival::Single(block, std::mem::take(&mut self.state))
    }

    /// Calls compiled code, and passes its results to `cont`.
    pub(super) fn call_then(&mut self, call: Call, values: &[clif::Value], may_recurse: bool, cont: Cont) {
        if cont == Cont::RETURN {
            match call {
                Call::Direct(callee) => self.b.ins().return_call(callee, values),
                Call::Indirect(signature, code) => self.b.ins().return_call_indirect(signature, code, values),
            };
            return;
        }
        if may_recurse {
            self.check_stack();
        }
        let live = self.live_in[cont].clone();
        let results = self.call(call, values, &live, true);
        self.goto(cont, &results);
    }
}

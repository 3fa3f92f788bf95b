//! Where each variable is: in a register, in a slot of the frame, or in both.
//!
//! The collector moves terms, so none may stay in a register across a call. Each call stores the live variables
//! that are not in a slot yet, lists the slots with pointers in its stack map, and forgets the registers; a variable
//! is loaded again when it is next used. Numbers are treated alike. Then nothing lives across a call in Cranelift's
//! eyes, so it never saves a callee-saved register on entry for the sake of a path that is seldom taken.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{
    self as clif, Block, BlockArg, InstBuilder, StackSlotData, StackSlotKind, UserStackMapEntry,
};
use nagare_ir::{Type, Var};
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::WORD;
use rustc_hash::FxHashMap;

use super::{MEMORY, Translator};
use crate::symbols::{Callee, machine_type};

/// Beyond this many variables, each stays in a slot. The register allocator's time grows with the square of those alive.
const MOST_IN_REGISTERS: usize = 256;

/// At least one of the two is present.
#[derive(Clone, Copy)]
struct Location {
    register: Option<clif::Value>,
    slot: Option<usize>,
}

/// What holds on the path to the instruction that is being written.
#[derive(Clone, Default)]
pub struct PathState {
    locations: FxHashMap<Var, Location>,
    /// Whether this activation has checked the stack limit and cleared its mark.
    pub stack_checked: bool,
    /// The bytes allocated since the heap limit was checked, if no call or join has come between.
    pub since_heap_check: Option<usize>,
}

impl PathState {
    fn is_crowded(&self) -> bool {
        self.locations.len() >= MOST_IN_REGISTERS
    }

    /// The same, with only these variables.
    pub fn restricted(&self, live: &[Var]) -> PathState {
        PathState { locations: live.iter().map(|var| (*var, self.locations[var])).collect(), ..*self }
    }
}

/// A block that several edges lead to, and the locations in which they all must leave the variables. Its parameters
/// are those of its continuation, then the variables that are in registers.
#[derive(Clone)]
pub struct Join {
    pub block: Block,
    params: usize,
    locations: Vec<(Var, Location)>,
    stack_checked: bool,
}

#[derive(Clone, Copy)]
pub enum Call {
    Direct(clif::FuncRef),
    Indirect(clif::SigRef, clif::Value),
}

impl Translator<'_, '_> {
    pub(super) fn bind(&mut self, var: Var, value: clif::Value) {
        if !self.context.program.runtime().has_terms() {
            self.values[var] = Some(value);
        } else if self.state.is_crowded() {
            let slot = self.slots.len();
            self.store(value, slot);
            self.state.locations.insert(var, Location { register: None, slot: Some(slot) });
        } else {
            self.state.locations.insert(var, Location { register: Some(value), slot: None });
        }
    }

    /// The value of a variable, loaded from its slot if need be.
    pub(super) fn fetch(&mut self, var: Var) -> clif::Value {
        if let Some(value) = self.values[var] {
            return value;
        }
        let is_crowded = self.state.is_crowded();
        let location = self.state.locations.get_mut(&var).expect("a variable that is used is live");
        if let Some(value) = location.register {
            return value;
        }
        let slot = self.slots[location.slot.expect("a live variable is somewhere")];
        let value = self.b.ins().stack_load(I64, machine_type(self.fun.vars[var].ty), slot, 0);
        if !is_crowded {
            location.register = Some(value);
        }
        value
    }

    /// The variables bound so far that are used by the statement at `index` or later.
    pub(super) fn live_at(&self, index: usize) -> Vec<Var> {
        let def = &self.fun.conts[self.current];
        let used = def.body[index..].iter().flat_map(|stmt| &stmt.args).chain(&def.exit.args);
        let later = def.exit.conts.iter().flat_map(|&cont| &self.live_in[cont]).copied();
        let mut live: Vec<_> = used.filter_map(|value| value.var()).chain(later).collect();
        live.retain(|var| self.state.locations.contains_key(var));
        live.sort_unstable();
        live.dedup();
        live
    }

    pub(super) fn new_slot(&mut self) -> clif::StackSlot {
        let align_shift = WORD.ilog2() as u8;
        self.b.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            WORD as u32,
            align_shift,
        ))
    }

    fn store(&mut self, value: clif::Value, slot: usize) {
        while self.slots.len() <= slot {
            let new = self.new_slot();
            self.slots.push(new);
        }
        self.b.ins().stack_store(I64, value, self.slots[slot], 0);
    }

    /// Makes a call after which only `live` are needed, and gives its results.
    pub(super) fn call(
        &mut self,
        call: Call,
        args: &[clif::Value],
        live: &[Var],
        collects: bool,
    ) -> Vec<clif::Value> {
        self.save(live);
        let inst = match call {
            Call::Direct(callee) => self.b.ins().call(callee, args),
            Call::Indirect(signature, code) => self.b.ins().call_indirect(signature, code, args),
        };
        if collects {
            self.add_stack_map(inst, live);
            self.state.since_heap_check = None;
        }
        self.b.inst_results(inst).to_vec()
    }

    /// Leaves each of `live` in a slot and in no register, and forgets the other variables.
    fn save(&mut self, live: &[Var]) {
        let mut state = self.state.restricted(live);
        let mut is_taken = vec![false; self.slots.len() + live.len()];
        for slot in state.locations.values().filter_map(|location| location.slot) {
            is_taken[slot] = true;
        }
        let mut free_slots = (0..is_taken.len()).filter(|&slot| !is_taken[slot]);
        for var in live {
            let location = state.locations.get_mut(var).expect("the state has just these variables");
            if let (Some(value), None) = (location.register, location.slot) {
                let slot = free_slots.next().expect("there is a slot for each");
                self.store(value, slot);
                location.slot = Some(slot);
            }
            location.register = None;
        }
        self.state = state;
    }

    /// Lists the slots that may hold pointers as 64-bit entries, and the mark as a 32-bit one.
    fn add_stack_map(&mut self, call: clif::Inst, live: &[Var]) {
        for &var in live {
            if self.kinds(var.into()).may_point()
                && let Some(slot) = self.state.locations[&var].slot
            {
                let root = UserStackMapEntry { ty: I64, slot: self.slots[slot], offset: 0 };
                self.b.func.dfg.append_user_stack_map_entry(call, root);
            }
        }
        if self.state.stack_checked
            && let Some(slot) = self.mark
        {
            self.b.func.dfg.append_user_stack_map_entry(call, UserStackMapEntry { ty: I32, slot, offset: 0 });
        }
    }

    /// Makes `block` a join that keeps the variables where `state` has them.
    pub(super) fn make_join(&mut self, block: Block, state: PathState, params: &[Type]) -> Join {
        for &ty in params {
            self.b.append_block_param(block, machine_type(ty));
        }
        let mut locations: Vec<_> = state.locations.into_iter().collect();
        locations.sort_unstable_by_key(|&(var, _)| var);
        for (var, location) in &mut locations {
            if location.register.is_some() {
                let ty = machine_type(self.fun.vars[*var].ty);
                location.register = Some(self.b.append_block_param(block, ty));
            }
        }
        Join { block, params: params.len(), locations, stack_checked: state.stack_checked }
    }

    /// Ends the current block by moving the variables to where `join` expects them.
    pub(super) fn jump_to(&mut self, join: &Join, values: &[clif::Value]) {
        let mut args: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
        let mut stores = Vec::new();
        for &(var, wanted) in &join.locations {
            if wanted.register.is_some() {
                args.push(self.fetch(var).into());
            }
            if let Some(slot) = wanted.slot
                && self.state.locations[&var].slot != Some(slot)
            {
                stores.push((self.fetch(var), slot));
            }
        }
        // After all loads, since one variable's new slot may be another's old one.
        for (value, slot) in stores {
            self.store(value, slot);
        }
        self.b.ins().jump(join.block, &args);
    }

    /// Goes on in a join, and gives the values passed to it.
    pub(super) fn enter_join(&mut self, join: &Join) -> Vec<clif::Value> {
        self.b.switch_to_block(join.block);
        let locations = join.locations.iter().copied().collect();
        self.state = PathState { locations, stack_checked: join.stack_checked, since_heap_check: None };
        self.b.block_params(join.block)[..join.params].to_vec()
    }

    /// If `condition` holds, calls a stub that keeps all registers. Its argument, if it has one, is computed only then.
    pub(super) fn call_stub_if(
        &mut self,
        condition: clif::Value,
        stub: &Callee,
        argument: impl FnOnce(&mut Self) -> Option<clif::Value>,
    ) {
        let slow = self.block_cold_if(true);
        let next = self.block();
        self.b.ins().brif(condition, slow, &[], next, &[]);
        self.b.switch_to_block(slow);
        let stub = stub.import(self.b.func);
        let argument = argument(self);
        self.b.ins().call(stub, argument.as_slice());
        self.b.ins().jump(next, &[]);
        self.b.switch_to_block(next);
    }

    /// Comes at the start of each function and loop, and does nothing unless the program is to poll.
    pub(super) fn check_interrupt(&mut self) {
        let Some(poll) = self.context.slow_paths.as_ref().and_then(|paths| paths.poll.as_ref()) else {
            return;
        };
        let flag = self.register(offset_of!(Registers, interrupt));
        let is_set = self.b.ins().atomic_load(I8, MEMORY, flag);
        self.call_stub_if(is_set, poll, |_| None);
    }

    /// Comes before a call that may lead back here. See [`nagare_rt::terms::frames`] for the mark.
    pub(super) fn check_stack(&mut self) {
        let Some(slow_paths) = &self.context.slow_paths else { return };
        if self.state.stack_checked {
            return;
        }
        let pointer = self.b.ins().get_stack_pointer(I64);
        let limit = self.register(offset_of!(Registers, stack_limit));
        let is_deep = self.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.call_stub_if(is_deep, &slow_paths.grow_stack, |this| Some(this.b.ins().get_stack_pointer(I64)));

        let mark = self.mark.unwrap_or_else(|| self.new_slot());
        let zero = self.b.ins().iconst(I32, 0);
        self.b.ins().stack_store(I64, zero, mark, 0);
        self.mark = Some(mark);
        self.state.stack_checked = true;
    }
}

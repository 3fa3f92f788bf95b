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
    self as clif, Block, InstBuilder, StackSlotData, StackSlotKind, UserStackMapEntry,
};
use nagare_ir::{Type, Var};
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::WORD;
use rustc_hash::FxHashMap;

use super::{MEMORY, Translator, block_args};
use crate::symbols::{Callee, machine_type};

/// Beyond this many variables, each stays in a slot. The register allocator's time grows with the square of those alive.
const CROWD: usize = 256;

#[derive(Clone, Copy)]
struct Place {
    register: Option<clif::Value>,
    slot: Option<usize>,
}

#[derive(Clone, Default)]
pub struct State {
    places: FxHashMap<Var, Place>,
    /// Whether this activation has checked the stack limit and cleared its mark.
    pub stack_checked: bool,
    /// The bytes allocated since the heap limit was checked, if no call or join has come between.
    pub since_heap_check: Option<usize>,
}

impl State {
    fn is_crowded(&self) -> bool {
        self.places.len() >= CROWD
    }

    pub fn restricted(&self, live: &[Var]) -> State {
        State { places: live.iter().map(|var| (*var, self.places[var])).collect(), ..*self }
    }
}

/// A block that several edges lead to, and the places in which they all must leave the variables. Its parameters
/// are those of its continuation, then the variables that are in registers.
#[derive(Clone)]
pub struct Landing {
    block: Block,
    params: usize,
    places: Vec<(Var, Place)>,
    stack_checked: bool,
}

#[derive(Clone, Copy)]
pub enum Call {
    Direct(clif::FuncRef),
    Indirect(clif::SigRef, clif::Value),
}

impl Translator<'_, '_> {
    pub(super) fn bind(&mut self, var: Var, value: clif::Value) {
        if !self.unit.program.runtime().has_terms() {
            self.values[var] = Some(value);
        } else if self.state.is_crowded() {
            let slot = self.slots.len();
            self.store(value, slot);
            self.state.places.insert(var, Place { register: None, slot: Some(slot) });
        } else {
            self.state.places.insert(var, Place { register: Some(value), slot: None });
        }
    }

    pub(super) fn fetch(&mut self, var: Var) -> clif::Value {
        if let Some(value) = self.values[var] {
            return value;
        }
        let is_crowded = self.state.is_crowded();
        let place = self.state.places.get_mut(&var).expect("a variable that is used is live");
        place.register.unwrap_or_else(|| {
            let slot = self.slots[place.slot.expect("a live variable is somewhere")];
            let value = self.b.ins().stack_load(I64, machine_type(self.fun.vars[var].ty), slot, 0);
            place.register = (!is_crowded).then_some(value);
            value
        })
    }

    /// The variables bound so far that are used by the statement at `index` or later.
    pub(super) fn live_at(&self, index: usize) -> Vec<Var> {
        let def = &self.fun.conts[self.current];
        let used = def.body[index..].iter().flat_map(|stmt| &stmt.args).chain(&def.exit.args);
        let later = def.exit.conts.iter().flat_map(|&cont| &self.live_in[cont]).copied();
        let mut live: Vec<_> = used.filter_map(|value| value.var()).chain(later).collect();
        live.retain(|var| self.state.places.contains_key(var));
        live.sort_unstable();
        live.dedup();
        live
    }

    pub(super) fn new_slot(&mut self) -> clif::StackSlot {
        self.b.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, WORD as u32, 3))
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
        let mut state = self.state.restricted(live);
        let mut taken = vec![false; self.slots.len() + live.len()];
        state.places.values().filter_map(|place| place.slot).for_each(|slot| taken[slot] = true);
        let mut free = (0..taken.len()).filter(|&slot| !taken[slot]);
        let mut map = Vec::new();
        for &var in live {
            let place = state.places.get_mut(&var).expect("the state has just these variables");
            if let (Some(value), None) = (place.register.take(), place.slot) {
                place.slot = free.next();
                self.store(value, place.slot.expect("there is a slot for each"));
            }
            let root = place.slot.filter(|_| self.kinds(var.into()).may_point());
            map.extend(root.map(|slot| UserStackMapEntry { ty: I64, slot: self.slots[slot], offset: 0 }));
        }
        let mark = self.mark.filter(|_| state.stack_checked);
        map.extend(mark.map(|slot| UserStackMapEntry { ty: I32, slot, offset: 0 }));

        let inst = match call {
            Call::Direct(callee) => self.b.ins().call(callee, args),
            Call::Indirect(signature, code) => self.b.ins().call_indirect(signature, code, args),
        };
        if collects {
            map.into_iter().for_each(|entry| self.b.func.dfg.append_user_stack_map_entry(inst, entry));
            state.since_heap_check = None;
        }
        self.state = state;
        self.b.inst_results(inst).to_vec()
    }

    /// Makes `block` a landing that keeps the variables where `state` has them.
    pub(super) fn landing(&mut self, block: Block, state: State, params: &[Type]) -> Landing {
        params.iter().for_each(|&ty| _ = self.b.append_block_param(block, machine_type(ty)));
        let mut places: Vec<_> = state.places.into_iter().collect();
        places.sort_unstable_by_key(|&(var, _)| var);
        for (var, place) in &mut places {
            let ty = machine_type(self.fun.vars[*var].ty);
            place.register = place.register.map(|_| self.b.append_block_param(block, ty));
        }
        Landing { block, params: params.len(), places, stack_checked: state.stack_checked }
    }

    /// Ends the current block by moving the variables to where `landing` expects them.
    pub(super) fn jump_to(&mut self, landing: &Landing, values: &[clif::Value]) {
        let mut args = values.to_vec();
        let mut stores = Vec::new();
        for &(var, wanted) in &landing.places {
            if wanted.register.is_some() {
                args.push(self.fetch(var));
            }
            if let Some(slot) = wanted.slot.filter(|&slot| self.state.places[&var].slot != Some(slot)) {
                stores.push((self.fetch(var), slot));
            }
        }
        // After all loads, since one variable's new slot may be another's old one.
        stores.into_iter().for_each(|(value, slot)| self.store(value, slot));
        self.b.ins().jump(landing.block, &block_args(&args));
    }

    /// Goes on in a landing, and gives the values passed to it.
    pub(super) fn land(&mut self, landing: &Landing) -> Vec<clif::Value> {
        self.b.switch_to_block(landing.block);
        let places = landing.places.iter().copied().collect();
        self.state = State { places, stack_checked: landing.stack_checked, since_heap_check: None };
        self.b.block_params(landing.block)[..landing.params].to_vec()
    }

    /// If `condition` holds, calls a stub that keeps all registers.
    pub(super) fn seldom(
        &mut self,
        condition: clif::Value,
        stub: &Callee,
        argument: impl FnOnce(&mut Self) -> Option<clif::Value>,
    ) {
        let (slow, next) = (self.block_if(true), self.block());
        self.b.ins().brif(condition, slow, &[], next, &[]);
        self.b.switch_to_block(slow);
        let (stub, argument) = (stub.import(self.b.func), argument(self));
        self.b.ins().call(stub, argument.as_slice());
        self.b.ins().jump(next, &[]);
        self.b.switch_to_block(next);
    }

    /// Comes at the start of each function and loop, and does nothing unless the program is to poll.
    pub(super) fn check_interrupt(&mut self) {
        let Some(poll) = self.unit.slow_paths.as_ref().and_then(|paths| paths.poll.as_ref()) else { return };
        let flag = self.register(offset_of!(Registers, interrupt));
        let is_set = self.b.ins().atomic_load(I8, MEMORY, flag);
        self.seldom(is_set, poll, |_| None);
    }

    /// Comes before a call that may lead back here. See [`nagare_rt::terms::frames`] for the mark.
    pub(super) fn check_stack(&mut self) {
        let Some(slow_paths) = self.unit.slow_paths.as_ref().filter(|_| !self.state.stack_checked) else {
            return;
        };
        let pointer = self.b.ins().get_stack_pointer(I64);
        let limit = self.register(offset_of!(Registers, stack_limit));
        let is_deep = self.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.seldom(is_deep, &slow_paths.grow_stack, |this| Some(this.b.ins().get_stack_pointer(I64)));

        let mark = self.mark.unwrap_or_else(|| self.new_slot());
        let zero = self.b.ins().iconst(I32, 0);
        self.b.ins().stack_store(I64, zero, mark, 0);
        (self.mark, self.state.stack_checked) = (Some(mark), true);
    }
}

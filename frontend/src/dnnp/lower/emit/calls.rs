//! Starting callees, and waiting for them and for [`super::branches`].
//!
//! A callee or a branch gets a frame from the worker's free list and is then called natively, so one that finishes at
//! once never meets the scheduler. If it waits, its parent suspends too, and whoever finishes last resumes the parent.
//!
//! ```text
//! A(x) // B(y)        waiting = call A(new frame) + call B(new frame)
//!                     if waiting > 0, suspend until that many children have finished
//! ```
//!
//! A tail call gives the callee's frame the caller's parent, frees the caller's frame, and jumps. An argument that
//! refers into the freed frame is copied to its home in the new one.

use nagare_ir::network::Op::{Claim, FreeFrame, Parent, Release};
use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Compare, Cont, Op, Transfer, Type, Value};
use nagare_manifest::network::{Address, Reason};

use super::Emitter;
use super::frame::{Homes, WORD, argument_offset};
use super::state::{Held, Key};
use crate::dnnp::lower::function;
use crate::dnnp::lower::plan::{Argument, Call, Kind, Parameter, Slots};
use crate::dnnp::program::Scalar;

impl Emitter<'_, '_> {
    pub fn await_children(&mut self, point: u32, children: Value) {
        self.b.effect(Op::Runtime(&routines::JOIN), &[self.frame, Value::Int(point.into()), children]);
        self.b.jump(Cont::RETURN, &[Value::Int(1), self.get(Key::Fuel)]);
    }

    /// Goes on when the children have finished, of which `waiting` have not yet.
    pub fn join_children(&mut self, waiting: Value, within: u32, reason: Reason) {
        let point = self.point(within, reason);
        let [some, none] = self.split(waiting);
        self.b.fun.conts[some.cont].cold = true;
        self.join(vec![some]);
        self.suspend_for_children(point, waiting);
        self.join(vec![self.edge(), none]);
    }

    fn new_frame(&mut self, unit: u32, parent: Value) -> Value {
        let (free, none) = (self.network(FreeFrame(unit), &[self.worker]), self.b.cold_cont(&[]));
        let found = self.b.cont(&[Type::Int]);
        self.b.require(free, none);
        self.b.jump(found, &[free]);
        self.b.enter(none);
        let first = self.attempt(&routines::MORE_FRAMES, &[self.worker, Value::Int(unit.into())]);
        self.b.jump(found, &[first]);

        let frame = self.b.receive(found);
        self.b.effect(Op::Network(Claim(unit)), &[self.worker, frame, parent]);
        frame
    }

    /// An integer fills its word, whatever its size, so that the runtime can read it as an index.
    fn pass(&mut self, frame: Value, index: usize, parameter: &Parameter, slots: &Slots, argument: Value) {
        let is_single = parameter.by_value && slots[parameter.slot] == Kind::Scalar(Scalar::Single);
        self.store_at(
            frame,
            argument_offset(index),
            if is_single { Scalar::Single } else { Scalar::Integer },
            argument,
        );
    }

    /// Runs `unit` in a new frame for as long as it can go, and gives 1 if it then waits.
    pub fn start_child(
        &mut self,
        unit: u32,
        parameters: &[Parameter],
        slots: &Slots,
        arguments: Vec<Held>,
    ) -> Value {
        let frame = self.new_frame(unit, self.frame);
        for (index, argument) in arguments.into_iter().enumerate() {
            let argument = self.take_back(argument);
            self.pass(frame, index, &parameters[index], slots, argument);
        }
        let back = self.b.cont(&[Type::Int; 2]);
        let operands = [self.worker, frame, self.get(Key::Fuel), Value::Int(0)];
        self.b.exit(Transfer::Call(function(unit)), &operands, &[back]);
        self.set(Key::Fuel, self.b.param(back, 1));
        self.b.receive(back)
    }

    pub fn start_call(&mut self, call: &Call) -> Value {
        let (arguments, unit) = (self.arguments(call), self.lowering.process(call.callee));
        let callee = &self.lowering.plans[call.callee];
        self.start_child(unit, &callee.parameters, &callee.slots, arguments)
    }

    fn arguments(&mut self, call: &Call) -> Vec<Held> {
        let arguments = call.arguments.iter().map(|argument| self.argument(argument)).collect();
        call.uses(&mut |slot, how| self.note_lent(slot, how));
        arguments
    }

    fn argument(&mut self, argument: &Argument) -> Held {
        let value = match argument {
            Argument::Value(value) => self.expr(value),
            Argument::Fresh(value, scalar) => {
                let (value, offset) = (self.expr(value), self.reserve(WORD));
                self.store_at(self.frame, offset, *scalar, value);
                self.resolve(Address::Within(offset))
            }
            // What is lent is pinned, and no region holds it here.
            Argument::Reference(path) | Argument::End(path, _) => self.path(path),
        };
        self.hold(value)
    }

    pub fn call(&mut self, call: &Call) {
        let waits = self.start_call(call);
        self.join_children(waits, call.within, Reason::Call);
    }

    pub fn tail_call(&mut self, call: &Call) {
        let (arguments, unit) = (self.arguments(call), self.lowering.process(call.callee));
        let parent = self.network(Parent, &[self.frame]);
        let frame = self.new_frame(unit, parent);
        let callee = &self.lowering.plans[call.callee];
        let homes = Homes::new(&callee.parameters, &callee.slots).offsets;
        for (index, argument) in arguments.into_iter().enumerate() {
            let mut argument = self.take_back(argument);
            if let Some(offset) = homes[index] {
                let home = self.b.arith(Arith::Add, frame, Value::Int(offset as i64));
                argument = self.move_home(argument, home, &callee.slots[callee.parameters[index].slot]);
            }
            self.pass(frame, index, &callee.parameters[index], &callee.slots, argument);
        }
        self.free_owned(0);
        self.b.effect(Op::Runtime(&routines::REPLACE), &[self.worker, self.frame, frame]);
        self.b.effect(Op::Network(Release(self.number)), &[self.worker, self.frame]);
        let operands = [self.worker, frame, self.get(Key::Fuel), Value::Int(0)];
        self.b.exit(Transfer::Call(function(unit)), &operands, &[Cont::RETURN]);
        self.join(Vec::new());
    }

    /// Copies what is at `address` to `home` if it is in this frame, and gives where it is then.
    fn move_home(&mut self, address: Value, home: Value, kind: &Kind) -> Value {
        let offset = self.b.arith(Arith::Sub, address, self.frame);
        let is_own = self.b.compare(Compare::Below, offset, Value::Int(self.unit.size as i64));
        let (own, lent, moved) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[Type::Int]));
        self.b.branch(is_own, own, lent);
        self.b.enter(lent);
        self.b.jump(moved, &[address]);
        self.b.enter(own);
        let size = match kind {
            Kind::Scalar(scalar) => scalar.size() as u64,
            Kind::Block(data) => data.size(),
            _ => unreachable!("nothing else has a home"),
        };
        self.copy(home, address, Value::Int(size as i64));
        self.b.jump(moved, &[home]);
        self.b.receive(moved)
    }
}

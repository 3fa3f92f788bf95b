//! Starting callees and branches, and waiting for them.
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

use std::collections::BTreeMap;

use nagare_ir::network::Op::{Claim, CountBranches, FreeFrame, Parent, Release};
use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Compare, Cont, Op, Transfer, Type, Value};
use nagare_manifest::network::{End, Reason};

use super::Emitter;
use super::expression::Target;
use super::frame::{Homes, argument_offset};
use super::state::{Held, Key};
use crate::dnnp::lower::plan::{Argument, Branch, Call, Expr, Fork, Kind, Parameter, Use};
use crate::dnnp::lower::{PendingUnit, function};

impl<'p> Emitter<'_, 'p> {
    pub fn await_children(&mut self, point: u32, children: Value) {
        self.b.effect(Op::Runtime(&routines::JOIN), &[self.frame, Value::Int(point.into()), children]);
        self.b.jump(Cont::RETURN, &[Value::Int(1), self.get(Key::Fuel)]);
    }

    /// Goes on when the children have finished, of which `waiting` have not yet.
    fn join_children(&mut self, waiting: Value, within: u32, reason: Reason) {
        let point = self.point(within, reason);
        let [some, none] = self.split(waiting);
        self.b.fun.conts[some.cont].cold = true;
        self.join(vec![some]);
        self.suspend(point, |this| this.await_children(point, waiting));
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

    /// Runs `unit` in a new frame for as long as it can go, and gives 1 if it then waits.
    fn start_child(&mut self, unit: u32, arguments: Vec<Held>) -> Value {
        let frame = self.new_frame(unit, self.frame);
        for (index, argument) in arguments.into_iter().enumerate() {
            let argument = self.take_back(argument);
            self.b.effect(Op::Store(argument_offset(index) as i32), &[frame, argument]);
        }
        let back = self.b.cont(&[Type::Int; 2]);
        let operands = [self.worker, frame, self.get(Key::Fuel), Value::Int(0)];
        self.b.exit(Transfer::Call(function(unit)), &operands, &[back]);
        self.set(Key::Fuel, self.b.param(back, 1));
        self.b.receive(back)
    }

    fn start_call(&mut self, call: &Call) -> Value {
        let (arguments, unit) = (self.arguments(call), self.lowering.process(call.callee));
        self.start_child(unit, arguments)
    }

    fn arguments(&mut self, call: &Call) -> Vec<Held> {
        let arguments = call.arguments.iter().map(|argument| self.argument(argument)).collect();
        call.uses(&mut |slot, how| self.note_lent(slot, how));
        arguments
    }

    fn argument(&mut self, argument: &Argument) -> Held {
        let value = match argument {
            Argument::Value(value) => self.expr(value),
            Argument::Fresh(value) => {
                let value = self.expr(value);
                let location = self.temporary(value);
                self.resolve(location)
            }
            Argument::Reference(place) => match self.target(place) {
                Target::Memory(address, _) => address,
                Target::Register(_) => unreachable!("what is lent is pinned, and no region holds it here"),
            },
            Argument::End(channel, _) => self.address(*channel),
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
                argument = self.move_home(argument, home, callee.slots[callee.parameters[index].slot]);
            }
            self.b.effect(Op::Store(argument_offset(index) as i32), &[frame, argument]);
        }
        self.discard_channels(0);
        self.b.effect(Op::Runtime(&routines::REPLACE), &[self.worker, self.frame, frame]);
        self.b.effect(Op::Network(Release(self.number)), &[self.worker, self.frame]);
        let operands = [self.worker, frame, self.get(Key::Fuel), Value::Int(0)];
        self.b.exit(Transfer::Call(function(unit)), &operands, &[Cont::RETURN]);
        self.join(Vec::new());
    }

    /// Copies what is at `address` to `home` if it is in this frame, and gives where it is then.
    fn move_home(&mut self, address: Value, home: Value, kind: Kind) -> Value {
        let offset = self.b.arith(Arith::Sub, address, self.frame);
        let is_own = self.b.compare(Compare::Below, offset, Value::Int(self.unit.size as i64));
        let (own, lent, moved) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[Type::Int]));
        self.b.branch(is_own, own, lent);
        self.b.enter(lent);
        self.b.jump(moved, &[address]);
        self.b.enter(own);
        if let Kind::Array(_, length) = kind {
            self.b.effect(Op::Runtime(&routines::COPY), &[home, address, Value::Int(length.into())]);
        } else {
            let value = self.b.op(Op::Load(kind.ty(), 0), &[address]);
            self.b.effect(Op::Store(0), &[home, value]);
        }
        self.b.jump(moved, &[home]);
        self.b.receive(moved)
    }

    pub fn fork(&mut self, fork: &'p Fork) {
        let count: usize = fork.branches.iter().map(|branch| 1 + branch.guests.len()).sum();
        self.b.effect(Op::Network(CountBranches), &[self.worker, Value::Int(count as i64)]);
        let (mut waiting, mut writers) = (Value::Int(0), Vec::new());
        for branch in &fork.branches {
            let parameters = self.captures(branch);
            for Parameter { slot, .. } in
                parameters.iter().filter(|parameter| parameter.ends.contains(&End::Write))
            {
                let guest = branch.guests.iter().find(|guest| guest.writes.contains(slot));
                writers
                    .push((self.location(*slot), self.site(guest.map_or(branch.span, |guest| guest.span))));
            }
            let waits = match &branch.call {
                Some(call) => self.start_call(call),
                None => self.start_branch(branch, parameters, fork.within),
            };
            waiting = self.b.arith(Arith::Add, waiting, waits);
        }
        fork.uses().for_each(|(slot, how)| self.note_lent(slot, how));
        self.join_children(waiting, fork.within, Reason::Join(writers));
    }

    /// What a branch takes from this unit.
    fn captures(&self, branch: &Branch) -> Vec<Parameter> {
        let mut parameters = BTreeMap::new();
        for &(slot, how) in &branch.uses {
            let by_value = matches!(self.slots[slot], Kind::Scalar(_));
            let parameter = parameters.entry(slot).or_insert(Parameter {
                slot,
                by_value,
                ends: Vec::new(),
                has_home: false,
            });
            parameter.by_value &= how == Use::Read;
            if let Some(end) = how.end()
                && !parameter.ends.contains(&end)
            {
                parameter.ends.push(end);
            }
        }
        parameters.into_values().collect()
    }

    fn start_branch(&mut self, branch: &'p Branch, parameters: Vec<Parameter>, call: u32) -> Value {
        let argument = |&Parameter { slot, by_value, .. }: &Parameter| {
            let value = if by_value { self.expr(&Expr::slot(slot)) } else { self.address(slot) };
            self.hold(value)
        };
        let arguments = parameters.iter().map(argument).collect();
        let name = format!("{}/{}", self.name.split('/').next().unwrap_or_default(), branch.name);
        let unit = PendingUnit {
            name,
            slots: self.slots,
            parameters,
            body: &branch.body,
            call,
            branch: Some(branch),
        };
        let unit = self.lowering.add(unit);
        self.start_child(unit, arguments)
    }
}

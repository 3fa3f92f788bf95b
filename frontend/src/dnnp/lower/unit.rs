//! A unit: the function for a process or a branch, its frame, and how it starts others.
//!
//! The function takes `(worker, frame, fuel, point)` and gives `(waits, fuel)`. A callee or a branch gets a frame
//! from the worker's free list and is then called natively, so one that finishes at once never meets the
//! scheduler. If it waits, its parent suspends too, and whoever finishes last resumes the parent.
//!
//! A tail call gives the callee's frame the caller's parent, frees the caller's frame, and jumps. An argument that
//! refers into the freed frame is copied to its *home*, which follows the arguments in the new one.

use std::collections::BTreeMap;

use nagare_ir::network::Op::{Claim, CountBranches, FreeFrame, Parent, Release};
use nagare_ir::network::Transfer::{Resume, Suspend};
use nagare_ir::routines::{Routine, network as routines};
use nagare_ir::{Arith, Builder, Compare, Cont, Fun, FunId, Op, Transfer, Type, Value};
use nagare_manifest::network::{self as manifest, Address, CHANNEL_SIZE, End, HEADER_SIZE, Reason};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::Target;
use super::liveness::Liveness;
use super::plan::{
    Argument, Branch, Call, Expr, Fork, Guest, Kind, Node, Parameter, Reading, Slot, Slots, Use,
};
use super::region::Region;
use super::state::{Held, Key, State};
use super::{Job, Lowering, function};
use crate::source::Span;

pub const WORD: u64 = 8;
/// Each place that can suspend has code to save and restore what is in registers. So the more such places a unit
/// has, the fewer variables and cursors it keeps there: about this many for all of them together.
const SAVES: usize = 1024;
const REGISTERS: std::ops::RangeInclusive<usize> = 6..=64;
/// The least fuel that a call costs. The runtime's stack has room for as many calls as its fuel pays for.
const CALL_COST: i64 = 32;

pub struct Emitter<'l, 'p> {
    pub lowering: &'l mut Lowering<'p>,
    pub b: Builder,
    pub id: FunId,
    pub slots: &'p Slots,
    pub state: State,
    pub region: Region,
    pub liveness: Liveness,
    pub worker: Value,
    pub frame: Value,
    /// The manifest's entries for the call that the unit is in, and for the innermost link.
    pub call: u32,
    pub link: Option<u32>,
    pub most_registers: usize,
    /// How many values are [`Held`].
    pub held: usize,
    name: String,
    number: u32,
    unit: manifest::Unit,
    guests: &'p [Guest],
    locations: FxHashMap<Slot, Address>,
    /// The channels that it has declared and not yet discarded.
    channels: Vec<Slot>,
    mentioned: FxHashSet<Slot>,
    /// The scalars that must have an address.
    pinned: FxHashSet<Slot>,
}

pub fn emit<'p>(lowering: &mut Lowering<'p>, number: u32, job: Job<'p>) -> (Fun, manifest::Unit) {
    let mut fun = Fun::new(&job.name, &[Type::Int; 4], &[Type::Int; 2]);
    fun.opaque = true;
    let b = Builder::new(fun);
    let guests = job.branch.map_or(&[][..], |branch| &branch.guests);
    let (mut mentioned, mut pinned) = (FxHashSet::default(), FxHashSet::default());
    pinned.extend(guests.iter().map(|guest| guest.state));
    mentioned.extend(guests.iter().map(|guest| guest.state));
    job.body.uses(&mut |slot, how| {
        mentioned.extend((how != Use::Declare).then_some(slot));
        pinned.extend((how == Use::Lend).then_some(slot));
    });
    let (_, size) = homes(&job.parameters, job.slots);
    let mut emitter = Emitter {
        lowering,
        id: function(number),
        slots: job.slots,
        state: State::default(),
        region: Region::default(),
        liveness: Liveness::default(),
        worker: b.param(Cont::ENTRY, 0),
        frame: b.param(Cont::ENTRY, 1),
        b,
        call: job.call,
        link: None,
        held: 0,
        most_registers: (SAVES / (1 + suspensions(job.body))).clamp(*REGISTERS.start(), *REGISTERS.end()),
        name: job.name,
        number,
        unit: manifest::Unit { size, is_branch: job.branch.is_some(), ..manifest::Unit::default() },
        guests,
        locations: FxHashMap::default(),
        channels: Vec::new(),
        mentioned,
        pinned,
    };
    emitter.start(&job.parameters, job.body.weight());
    emitter.node(job.body);
    emitter.finish(job.branch);
    emitter.unit.reads = emitter.reads();
    (emitter.b.fun, emitter.unit)
}

/// About how many places in it can suspend.
fn suspensions(node: &Node) -> usize {
    let own =
        matches!(node, Node::Send(..) | Node::Receive(..) | Node::While(..) | Node::Call(_) | Node::Fork(_));
    usize::from(own) + node.children().map(suspensions).sum::<usize>()
}

fn argument_offset(index: usize) -> u64 {
    HEADER_SIZE + index as u64 * WORD
}

/// The offset of each parameter's home, if it has one, and where the homes end.
fn homes(parameters: &[Parameter], slots: &Slots) -> (Vec<Option<u64>>, u64) {
    let (mut offsets, mut end) = (Vec::new(), argument_offset(parameters.len()));
    for parameter in parameters {
        offsets.push(parameter.has_home.then_some(end));
        if parameter.has_home {
            end += size(slots[parameter.slot]);
        }
    }
    (offsets, end)
}

fn size(kind: Kind) -> u64 {
    match kind {
        Kind::Scalar(_) => WORD,
        Kind::Array(_, length) => WORD * u64::from(length),
        Kind::Channel(_) => CHANNEL_SIZE,
    }
}

impl<'p> Emitter<'_, 'p> {
    fn start(&mut self, parameters: &[Parameter], weight: usize) {
        let (fuel, point) = (self.b.param(Cont::ENTRY, 2), self.b.param(Cont::ENTRY, 3));
        let first = Value::Int(self.point(self.call, Reason::Ready).into());
        let (has_fuel, spent) = (self.b.compare(Compare::Gt, fuel, Value::Int(0)), self.b.cold_cont(&[]));
        self.b.require(has_fuel, spent);
        self.aside(spent, |this| {
            // A caller passes 0 for the first point.
            let point = this.b.op(Op::Select, &[point, point, first]);
            this.b.effect(Op::Runtime(&routines::YIELD), &[this.worker, this.frame, point]);
            this.b.jump(Cont::RETURN, &[Value::Int(1), fuel]);
        });
        let start = self.b.cont(&[]);
        self.b.exit(Transfer::Network(Resume), &[self.frame, point], &[start]);
        self.b.enter(start);
        let fuel = self.b.arith(Arith::Sub, fuel, Value::Int(CALL_COST + weight as i64 / 16));
        self.set(Key::Fuel, fuel);

        for (index, &Parameter { slot, by_value, ref ends, .. }) in parameters.iter().enumerate() {
            let offset = argument_offset(index);
            let location = if by_value { Address::Within(offset) } else { Address::Through(offset) };
            self.locations.insert(slot, location);
            self.unit.holds.extend(ends.iter().map(|&end| (location, end)));
            if by_value && self.state.registers.len() < self.most_registers {
                let value = self.b.op(Op::Load(self.slots[slot].ty(), offset as i32), &[self.frame]);
                self.set(Key::Scalar(slot), value);
            }
        }
    }

    fn finish(&mut self, branch: Option<&Branch>) {
        if let Some(branch) = branch.filter(|branch| !branch.guests.is_empty()) {
            let waits = self.b.cold_cont(&[]);
            for guest in &branch.guests {
                let state = self.expr(&Expr::slot(guest.state));
                let finished = self.b.compare(Compare::Eq, state, Value::Int(manifest::Guest::FINISHED));
                let otherwise = self.b.cold_cont(&[]);
                self.b.require(finished, otherwise);
                self.aside(otherwise, |this| this.b.jump(waits, &[]));
                let described = self.describe_guest(guest);
                self.unit.guests.push(described);
            }
            let reason = Reason::Guests(self.site(branch.span));
            let point = self.point(self.call, reason);
            self.aside(waits, |this| this.await_children(point, Value::Int(1)));
        }
        self.b.effect(Op::Network(Release(self.number)), &[self.worker, self.frame]);
        self.b.jump(Cont::RETURN, &[Value::Int(0), self.get(Key::Fuel)]);
    }

    pub fn site(&mut self, span: Span) -> u32 {
        self.lowering.site(span)
    }

    pub fn point(&mut self, call: u32, reason: Reason) -> u32 {
        let points = &mut self.lowering.interface.points;
        points.push(manifest::Point { unit: self.number, call, link: self.link, reason });
        points.len() as u32 - 1
    }

    pub fn describe(&mut self, Reading { channel, name, label, span, .. }: &Reading) -> manifest::Receive {
        let (name, label) = (name.clone(), label.clone());
        manifest::Receive { channel: self.location(*channel), name, label, site: self.site(*span) }
    }

    fn describe_guest(&mut self, guest: &Guest) -> manifest::Guest {
        let Address::Within(state) = self.location(guest.state) else { unreachable!("the host declares it") };
        let writes = guest.writes.iter().map(|&channel| self.location(channel)).collect();
        let (waits, site) = (self.describe(&guest.waits), self.site(guest.span));
        manifest::Guest { state, waits, call: guest.waits.call, writes, site }
    }

    /// Whether a guest takes what is sent on the channel, which then seldom carries anything.
    pub fn is_fused(&self, channel: Slot) -> bool {
        self.guests.iter().any(|guest| guest.waits.channel == channel)
    }

    pub fn location(&self, slot: Slot) -> Address {
        self.locations[&slot]
    }

    fn reserve(&mut self, bytes: u64) -> Address {
        self.unit.size += bytes;
        Address::Within(self.unit.size - bytes)
    }

    /// Stores `value` in a word of the frame that is for this alone.
    pub fn temporary(&mut self, value: Value) -> Address {
        let location = self.reserve(WORD);
        let address = self.resolve(location);
        self.b.effect(Op::Store(0), &[address, value]);
        location
    }

    pub fn address(&mut self, slot: Slot) -> Value {
        self.resolve(self.location(slot))
    }

    pub fn resolve(&mut self, address: Address) -> Value {
        match address {
            Address::Within(offset) => self.b.arith(Arith::Add, self.frame, Value::Int(offset as i64)),
            Address::Through(offset) => self.b.op(Op::Load(Type::Int, offset as i32), &[self.frame]),
        }
    }

    pub fn declare(&mut self, slots: &[Slot], body: &'p Node) {
        let slots: Vec<_> = slots.iter().copied().filter(|&slot| self.mentioned.contains(&slot)).collect();
        let outer_channels = self.channels.len();
        for &slot in &slots {
            let kind = self.slots[slot];
            let zero = if kind.ty() == Type::Real { Value::real(0.0) } else { Value::Int(0) };
            if let Kind::Scalar(_) = kind
                && !self.pinned.contains(&slot)
                && self.state.registers.len() < self.most_registers
            {
                self.set(Key::Scalar(slot), zero);
                continue;
            }
            let location = self.reserve(size(kind));
            self.locations.insert(slot, location);
            let address = self.address(slot);
            match kind {
                Kind::Scalar(_) => self.b.effect(Op::Store(0), &[address, zero]),
                Kind::Array(_, length) => {
                    self.b.effect(Op::Runtime(&routines::CLEAR), &[address, Value::Int(length.into())]);
                }
                Kind::Channel(_) => {
                    self.unit.holds.extend([End::Read, End::Write].map(|end| (location, end)));
                    self.b.effect(Op::Runtime(&routines::OPEN), &[address]);
                    self.channels.push(slot);
                }
            }
        }
        self.node(body);
        for slot in slots {
            self.state.registers.remove(&Key::Scalar(slot));
        }
        self.discard_channels(outer_channels);
        self.channels.truncate(outer_channels);
    }

    fn discard_channels(&mut self, first: usize) {
        for index in first..self.channels.len() {
            let channel = self.address(self.channels[index]);
            self.b.effect(Op::Runtime(&routines::DISCARD), &[self.worker, channel]);
        }
    }

    /// Calls a routine that may stop the frame, and gives its result if it has not.
    pub fn attempt(&mut self, routine: &'static Routine, arguments: &[Value]) -> Value {
        let (result, stopped) = (self.b.op(Op::Runtime(routine), arguments), self.stopped());
        self.b.require(result, stopped);
        result
    }

    /// Stores what follows as `point`. `leave` emits the way out of the function.
    pub fn suspend(&mut self, point: u32, leave: impl FnOnce(&mut Self)) {
        let (now, later) = (self.b.cold_cont(&[]), self.b.cold_cont(&[]));
        self.b.exit(Transfer::Network(Suspend(point)), &[self.frame], &[now, later]);
        self.aside(now, leave);
        self.b.enter(later);
        self.set(Key::Fuel, self.b.param(Cont::ENTRY, 2));
    }

    fn await_children(&mut self, point: u32, children: Value) {
        self.b.effect(Op::Runtime(&routines::JOIN), &[self.frame, Value::Int(point.into()), children]);
        self.b.jump(Cont::RETURN, &[Value::Int(1), self.get(Key::Fuel)]);
    }

    /// Goes on when the children have finished, of which `waiting` have not yet.
    fn join_children(&mut self, waiting: Value, within: u32, reason: Reason) {
        let point = self.point(within, reason);
        let [some, none] = self.split(waiting);
        self.b.fun.conts[some.0].cold = true;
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
        let (homes, _) = homes(&callee.parameters, &callee.slots);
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
            let end = how.end().filter(|end| !parameter.ends.contains(end));
            parameter.ends.extend(end);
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
        let job = Job { name, slots: self.slots, parameters, body: &branch.body, call, branch: Some(branch) };
        let unit = self.lowering.add(job);
        self.start_child(unit, arguments)
    }
}

//! Emitting a unit: the function for a process or a branch.
//!
//! The function takes `(worker, frame, fuel, point)` and gives `(waits, fuel)`. It runs its frame until that finishes,
//! must wait, or has spent its fuel. A *point* is a place at which it can be suspended, and 0 stands for its start.
//!
//! ```text
//!   if fuel > 0 -> dispatch, yield
//! dispatch:
//!   resume frame, point -> start         later a switch over the points
//! start:
//!   ...the body, in which each `suspend` adds a point...
//!   release frame
//!   return(0, fuel)
//! ```
//!
//! The code is in SSA form from the start: [`state`] tracks the value of each variable that is in a register.

mod blocks;
mod branches;
mod calls;
mod expression;
mod frame;
mod liveness;
mod memory;
mod messages;
mod region;
mod state;
mod statement;

use liveness::Liveness;
use nagare_ir::network::Op::Release;
use nagare_ir::network::Transfer::{Resume, Suspend};
use nagare_ir::routines::{Routine, network as routines};
use nagare_ir::{Arith, Builder, Compare, Cont, Fun, FunId, Op, Transfer, Type, Value};
use nagare_manifest::network::{self as manifest, Address, Channels, End, Reason};
use region::Region;
use rustc_hash::{FxHashMap, FxHashSet};
use state::{Key, State};

use super::plan::{Branch, Expr, Guest, Kind, Node, Parameter, Reading, Sending, Slot, Slots, Use};
use super::{Lowering, PendingUnit, function};
use crate::source::Span;

/// Each place that can suspend has code to save and restore what is in registers. So the more such places a unit
/// has, the fewer variables and cursors it keeps there: about this many for all of them together.
const SAVES: usize = 1024;
const REGISTERS: std::ops::RangeInclusive<usize> = 6..=64;
/// The least fuel that a call costs. The runtime's stack has room for as many calls as its fuel pays for.
const CALL_COST: i64 = 32;

struct Emitter<'l, 'p> {
    lowering: &'l mut Lowering<'p>,
    b: Builder,
    id: FunId,
    slots: &'p Slots,
    state: State,
    region: Region,
    liveness: Liveness,
    worker: Value,
    frame: Value,
    /// The manifest's entries for the call that the unit is in, and for the innermost link.
    call: u32,
    link: Option<u32>,
    /// How many variables and cursors may be in registers at once.
    most_registers: usize,
    /// How many values are [`state::Held`].
    held: usize,
    name: String,
    /// Its index among the manifest's units, and its entry there.
    number: u32,
    unit: manifest::Unit,
    guests: &'p [Guest],
    locations: FxHashMap<Slot, Address>,
    /// What it has of each array of channels.
    portions: FxHashMap<(Slot, End), Vec<Channels>>,
    /// The array for each slot that is bound to one of its channels.
    arrays: FxHashMap<Slot, Slot>,
    /// What it has declared, and must free: channels, strings and arrays outside the frame.
    owned: Vec<Slot>,
    /// The first send on each channel, and the point for which its messages are counted, once there is one.
    sendings: FxHashMap<Slot, (&'p Sending, Option<u32>)>,
    /// The labelled nodes that it is in.
    labels: Vec<statement::Labelled>,
    /// The slots that are used, as against only declared.
    mentioned: FxHashSet<Slot>,
    /// The scalars that must have an address.
    pinned: FxHashSet<Slot>,
}

pub(super) fn unit<'p>(
    lowering: &mut Lowering<'p>,
    number: u32,
    pending: PendingUnit<'p>,
) -> (Fun, manifest::Unit) {
    let mut fun = Fun::new(&pending.name, &[Type::Int; 4], &[Type::Int; 2]);
    fun.opaque = true;
    let b = Builder::new(fun);
    let guests = pending.branch.map_or(&[][..], |branch| &branch.guests);
    let (mut mentioned, mut pinned) = (FxHashSet::default(), FxHashSet::default());
    pinned.extend(guests.iter().map(|guest| guest.state));
    mentioned.extend(guests.iter().map(|guest| guest.state));
    pending.body.uses(&mut |slot, how| {
        if how != Use::Declare {
            mentioned.insert(slot);
        }
        if how == Use::Lend {
            pinned.insert(slot);
        }
    });
    let size = frame::Homes::new(&pending.parameters, pending.slots).end;
    let mut emitter = Emitter {
        lowering,
        id: function(number),
        slots: pending.slots,
        state: State::default(),
        region: Region::default(),
        liveness: Liveness::default(),
        worker: b.param(Cont::ENTRY, 0),
        frame: b.param(Cont::ENTRY, 1),
        b,
        call: pending.call,
        link: None,
        held: 0,
        most_registers: (SAVES / (1 + suspensions(pending.body))).clamp(*REGISTERS.start(), *REGISTERS.end()),
        name: pending.name,
        number,
        unit: manifest::Unit { size, is_branch: pending.branch.is_some(), ..manifest::Unit::default() },
        guests,
        locations: FxHashMap::default(),
        portions: FxHashMap::default(),
        arrays: FxHashMap::default(),
        owned: Vec::new(),
        labels: Vec::new(),
        sendings: FxHashMap::default(),
        mentioned,
        pinned,
    };
    emitter.unit.name = emitter.title(pending.branch);
    emitter.find_sendings(pending.body);
    emitter.start(&pending.parameters, pending.body.weight());
    emitter.take_ends(&pending.parameters, pending.branch);
    emitter.node(pending.body);
    emitter.finish(pending.branch);
    emitter.unit.reads = emitter.reads();
    (emitter.b.fun, emitter.unit)
}

/// About how many places in it can suspend.
fn suspensions(node: &Node) -> usize {
    let own =
        matches!(node, Node::Send(..) | Node::Receive(..) | Node::While(..) | Node::Call(_) | Node::Fork(_));
    let moves_bytes = matches!(node, Node::SendBytes { .. } | Node::ReceiveBytes(..));
    usize::from(own || moves_bytes) + node.children().map(suspensions).sum::<usize>()
}

impl<'p> Emitter<'_, 'p> {
    fn title(&self, branch: Option<&Branch>) -> String {
        let Some(branch) = branch else { return self.name.clone() };
        let process = &self.lowering.interface.calls[self.call as usize].process;
        // The name of a process has no space.
        let title = |name: &String, span| {
            let position = self.lowering.sources.position(span);
            if name.contains(' ') {
                format!("{process} at {}:{}", position.line, position.column)
            } else {
                name.clone()
            }
        };
        let guests = branch.guests.iter().map(|guest| title(&guest.name, guest.span));
        [title(&branch.name, branch.span)].into_iter().chain(guests).collect::<Vec<_>>().join(" + ")
    }

    fn find_sendings(&mut self, node: &'p Node) {
        if let Node::Send(channel, _, sending) | Node::SendBytes { channel, sending, .. } = node {
            self.sendings.entry(*channel).or_insert((sending, None));
        }
        for child in node.children() {
            self.find_sendings(child);
        }
    }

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

        for (index, &Parameter { slot, by_value, .. }) in parameters.iter().enumerate() {
            let offset = frame::argument_offset(index);
            let location = if by_value { Address::Within(offset) } else { Address::Through(offset) };
            self.locations.insert(slot, location);
            if let Kind::Scalar(scalar) = self.slots[slot]
                && by_value
                && self.state.registers.len() < self.most_registers
            {
                let value = self.load(self.frame, offset, scalar);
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

    fn site(&mut self, span: Span) -> u32 {
        self.lowering.site(span)
    }

    fn point(&mut self, call: u32, reason: Reason) -> u32 {
        let points = &mut self.lowering.interface.points;
        points.push(manifest::Point { unit: self.number, call, link: self.link, reason });
        points.len() as u32 - 1
    }

    fn describe(&mut self, Reading { channel, array, name, label, span, .. }: &Reading) -> manifest::Receive {
        let (name, label, array) = (name.clone(), label.clone(), array.map(|array| self.location(array)));
        manifest::Receive { channel: self.location(*channel), array, name, label, site: self.site(*span) }
    }

    fn describe_guest(&mut self, guest: &Guest) -> manifest::Guest {
        let Address::Within(state) = self.location(guest.state) else { unreachable!("the host declares it") };
        let writes = guest.writes.iter().map(|&channel| self.location(channel)).collect();
        let (waits, site) = (self.describe(&guest.waits), self.site(guest.span));
        manifest::Guest { state, waits, call: guest.waits.call, writes, site }
    }

    /// Whether a guest takes what is sent on the channel, which then seldom carries anything.
    fn is_fused(&self, channel: Slot) -> bool {
        self.guests.iter().any(|guest| guest.waits.channel == channel)
    }

    /// Calls a routine that may stop the frame, and gives its result if it has not.
    fn attempt(&mut self, routine: &'static Routine, arguments: &[Value]) -> Value {
        let (result, stopped) = (self.b.op(Op::Runtime(routine), arguments), self.stopped());
        self.b.require(result, stopped);
        result
    }

    /// Stores what follows as `point`. `leave` emits the way out of the function.
    fn suspend(&mut self, point: u32, leave: impl FnOnce(&mut Self)) {
        let (now, later) = (self.b.cold_cont(&[]), self.b.cold_cont(&[]));
        self.b.exit(Transfer::Network(Suspend(point)), &[self.frame], &[now, later]);
        self.aside(now, leave);
        self.b.enter(later);
        self.set(Key::Fuel, self.b.param(Cont::ENTRY, 2));
    }
}

//! The regions of code in which sends and receives cost a comparison, a move and a bump.
//!
//! A *region*, usually a loop, keeps in registers the cursors and limits of the channels that it uses, and the
//! variables that otherwise live in memory. It *acquires* them on the way in and *releases* them on every way
//! out, which publishes what has been sent.
//!
//! ```text
//! while true do (c ? x; d ! x)        acquire: r, r_limit from c;  w, w_limit from d
//!                                     loop:    if r = r_limit: release, receive or wait, acquire
//!                                              x = load r;  r += 8
//!                                              if w = w_limit: release, make room or wait, acquire
//!                                              store w, x;  w += 8
//! ```
//!
//! A cursor that reaches its limit leaves the region as if to wait: it saves the frame, releases everything and
//! calls the runtime. If that finds room or a value after all, the function resumes itself. So no call returns
//! into a loop, and none takes registers from it.

use nagare_ir::network::Op::*;
use nagare_ir::network::Transfer::Poll;
use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Compare, Cont, Op, Transfer, Type, Value};
use nagare_manifest::fault::Fault;
use nagare_manifest::network::{End, Reason, TALLY_SHIFTS};
use rustc_hash::FxHashSet;

use super::Emitter;
use super::state::{Key, zero};
use crate::dnnp::lower::plan::{Call, Kind, Node, Slot, Use};
use crate::source::Span;

/// The fuel that one chunk's worth of messages costs.
const EDGE_COST: i64 = 256;

#[derive(Clone, Default)]
pub struct Holdings {
    ends: Vec<(Slot, End)>,
    /// The channels of scalars that have both ends in `ends`.
    looped: Vec<Slot>,
    /// Each with whether the region changes it.
    scalars: Vec<(Slot, bool)>,
}

#[derive(Default)]
pub struct Region {
    holds: Holdings,
    /// The continuation for each [`Exit`], once it is needed.
    exits: [Option<Cont>; 5],
}

/// Why control leaves a region and its function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    /// With the point.
    Yield,
    /// With the point and the channel.
    Send,
    /// With the point, the channel and whether its end will do.
    Receive,
    /// With the point and the number of children to wait for.
    Join,
    /// With the fault and its two operands.
    Fault,
}

impl Emitter<'_, '_> {
    /// What a loop is to hold, besides what the present region does.
    pub fn holdings(&self, node: &Node) -> Holdings {
        let (mut new, held) = (Holdings::default(), &self.region.holds);
        let (mut inner, most) = (FxHashSet::default(), self.most_registers / 2);
        node.uses(&mut |slot, how| match how {
            Use::Declare => {
                inner.insert(slot);
            }
            _ if inner.contains(&slot) => {}
            Use::Operate(end) => {
                let is_new = !self.holds(slot, end) && !new.ends.contains(&(slot, end));
                if is_new && !self.is_fused(slot) && held.ends.len() + new.ends.len() < most {
                    new.ends.push((slot, end));
                }
            }
            Use::Read | Use::Change if !self.state.registers.contains_key(&Key::Scalar(slot)) => {
                let has_room = held.scalars.len() + new.scalars.len() < most;
                match new.scalars.iter_mut().find(|(other, _)| *other == slot) {
                    Some((_, changed)) => *changed |= how != Use::Read,
                    None if has_room && matches!(self.slots[slot], Kind::Scalar(_)) => {
                        new.scalars.push((slot, how != Use::Read));
                    }
                    None => {}
                }
            }
            _ => {}
        });
        let is_read =
            |slot: Slot| new.ends.contains(&(slot, End::Read)) && self.slots[slot].scalar().is_some();
        let written = new.ends.iter().filter(|&&(slot, end)| end == End::Write && is_read(slot));
        new.looped = written.map(|&(slot, _)| slot).collect();
        new
    }

    pub fn is_looped(&self, channel: Slot) -> bool {
        self.state.registers.contains_key(&Key::LastAddress(channel))
    }

    pub fn holds(&self, channel: Slot, end: End) -> bool {
        self.state.registers.contains_key(&Key::Cursor(channel, end))
    }

    /// Emits code in a region that holds `more` than the present one.
    pub fn within<T>(&mut self, more: Holdings, emit: impl FnOnce(&mut Self) -> T) -> T {
        if more.ends.is_empty() && more.scalars.is_empty() {
            return emit(self);
        }
        let mut holds = self.region.holds.clone();
        holds.ends.extend(&more.ends);
        holds.looped.extend(&more.looped);
        holds.scalars.extend(&more.scalars);
        let outer = std::mem::replace(&mut self.region, Region { holds, ..Region::default() });
        self.acquire(&more);
        let result = emit(self);
        self.release(&more);
        self.region = outer;
        result
    }

    pub fn holding<T>(&mut self, channel: Slot, end: End, emit: impl FnOnce(&mut Self) -> T) -> T {
        let ends = if self.holds(channel, end) { Vec::new() } else { vec![(channel, end)] };
        self.within(Holdings { ends, ..Holdings::default() }, emit)
    }

    /// Emits code that lets the runtime or another frame at what the region holds.
    pub fn outside(&mut self, emit: impl FnOnce(&mut Self)) {
        let region = std::mem::take(&mut self.region);
        self.release(&region.holds);
        emit(self);
        self.acquire(&region.holds);
        self.region = region;
    }

    /// Emits a call, having let go of only what it `lends`. If the callee waits, the rest is released then.
    pub fn around_call(&mut self, call: &Call, emit: impl FnOnce(&mut Self)) {
        let mut lends = FxHashSet::default();
        call.uses(&mut |slot, how| {
            if how != Use::Read {
                lends.insert(slot);
            }
        });
        let Holdings { ends, looped, scalars } = self.region.holds.clone();
        let (mut lent, mut kept) = (Holdings::default(), Holdings::default());
        (lent.ends, kept.ends) = ends.into_iter().partition(|(slot, _)| lends.contains(slot));
        (lent.looped, kept.looped) = looped.into_iter().partition(|slot| lends.contains(slot));
        (lent.scalars, kept.scalars) = scalars.into_iter().partition(|(slot, _)| lends.contains(slot));
        self.release(&lent);
        let region = std::mem::replace(&mut self.region, Region { holds: kept, ..Region::default() });
        emit(self);
        self.region = region;
        self.acquire(&lent);
    }

    /// Suspends until this many children have finished.
    pub fn suspend_for_children(&mut self, point: u32, children: Value) {
        self.suspend(point, |this| this.leave(Exit::Join, &[Value::Int(point.into()), children]));
        self.acquire_ends(&self.region.holds.clone());
    }

    /// How much the present region holds.
    pub fn depth(&self) -> (usize, usize) {
        (self.region.holds.ends.len(), self.region.holds.scalars.len())
    }

    /// Releases the regions that have been entered since it held that much.
    pub fn release_to(&mut self, (ends, scalars): (usize, usize)) {
        let holds = &self.region.holds;
        self.release(&Holdings {
            ends: holds.ends[ends..].to_vec(),
            looped: holds
                .looped
                .iter()
                .copied()
                .filter(|&slot| holds.ends[ends..].contains(&(slot, End::Read)))
                .collect(),
            scalars: holds.scalars[scalars..].to_vec(),
        });
    }

    fn acquire(&mut self, holdings: &Holdings) {
        self.acquire_ends(holdings);
        for &(slot, _) in &holdings.scalars {
            let address = self.address(slot);
            let value = self.load(address, 0, self.scalar(slot));
            self.set(Key::Scalar(slot), value);
        }
    }

    fn acquire_ends(&mut self, holdings: &Holdings) {
        for &slot in &holdings.looped {
            self.set(Key::LastAddress(slot), Value::Int(0));
            self.set(Key::LastValue(slot), zero(self.scalar(slot)));
        }
        for &(slot, end) in &holdings.ends {
            let channel = self.address(slot);
            let cursor = self.network(if end == End::Read { ReadCursor } else { WriteCursor }, &[channel]);
            let limit = match end {
                End::Read => self.network(ReadLimit, &[channel, cursor]),
                End::Write => self.network(WriteLimit, &[channel]),
            };
            self.set(Key::Cursor(slot, end), cursor);
            self.set(Key::Limit(slot, end), limit);
        }
    }

    fn release(&mut self, holdings: &Holdings) {
        for key in Self::changing(holdings) {
            self.write_back(key, self.get(key));
        }
        for &(slot, end) in &holdings.ends {
            self.state.registers.remove(&Key::Cursor(slot, end));
            self.state.registers.remove(&Key::Limit(slot, end));
            if self.state.has_value == Some(slot) {
                self.state.has_value = None;
            }
        }
        for &slot in &holdings.looped {
            self.state.registers.remove(&Key::LastAddress(slot));
            self.state.registers.remove(&Key::LastValue(slot));
        }
        for &(slot, _) in &holdings.scalars {
            self.state.registers.remove(&Key::Scalar(slot));
        }
    }

    /// The registers that memory may lag behind.
    fn changing(holdings: &Holdings) -> Vec<Key> {
        let scalars =
            holdings.scalars.iter().filter(|(_, changed)| *changed).map(|&(slot, _)| Key::Scalar(slot));
        scalars.chain(holdings.ends.iter().map(|&(slot, end)| Key::Cursor(slot, end))).collect()
    }

    fn write_back(&mut self, key: Key, value: Value) {
        let (Key::Scalar(slot) | Key::Cursor(slot, _)) = key else {
            unreachable!("the rest are not in memory")
        };
        let address = self.address(slot);
        match key {
            Key::Cursor(_, End::Read) => self.b.effect(Op::Network(SetReadCursor), &[address, value]),
            Key::Cursor(_, End::Write) => {
                let published = self.network(WriteCursor, &[address]);
                let is_behind = self.b.compare(Compare::Ne, published, value);
                let [publish, skip, next] = [(); 3].map(|()| self.b.cont(&[]));
                self.b.branch(is_behind, publish, skip);
                self.b.enter(publish);
                // Messages without a unit are counted as they are sent.
                let shift = self.slots[slot].scalar().map_or(u64::BITS - 1, |unit| unit.size().ilog2());
                let tally = self.counted_point(slot) as usize * TALLY_SHIFTS + shift as usize;
                self.b.effect(
                    Op::Runtime(&routines::PUBLISH),
                    &[self.worker, address, value, Value::Int(tally as i64)],
                );
                self.b.jump(next, &[]);
                self.b.enter(skip);
                self.b.jump(next, &[]);
                self.b.enter(next);
            }
            _ => self.store_at(address, 0, self.scalar(slot), value),
        }
    }

    /// The registers that get new values when the frame is resumed.
    pub fn renewed(&self) -> Vec<Key> {
        let ends = self.region.holds.ends.iter();
        ends.flat_map(|&(slot, end)| [Key::Cursor(slot, end), Key::Limit(slot, end)])
            .chain(
                self.region
                    .holds
                    .looped
                    .iter()
                    .flat_map(|&slot| [Key::LastAddress(slot), Key::LastValue(slot)]),
            )
            .chain([Key::Fuel])
            .collect()
    }

    /// Releases the region and returns from the function, by code that the region has only once.
    fn leave(&mut self, exit: Exit, operands: &[Value]) {
        let mut keys = Self::changing(&self.region.holds);
        if exit == Exit::Fault {
            keys.retain(|key| matches!(key, Key::Cursor(_, End::Write)));
        }
        let registers = keys.iter().chain(&[Key::Fuel]).map(|&key| self.get(key));
        let values: Vec<_> = registers.chain(operands.iter().copied()).collect();
        let shared = self.region.exits[exit as usize].unwrap_or_else(|| {
            let types: Vec<_> = values.iter().map(|&value| self.b.fun.type_of(value)).collect();
            let shared = self.b.cold_cont(&types);
            self.aside(shared, |this| {
                let params = this.b.params(shared);
                for (&key, &value) in keys.iter().zip(&params) {
                    this.write_back(key, value);
                }
                this.call_runtime(exit, params[keys.len()], &params[keys.len() + 1..]);
            });
            shared
        });
        self.region.exits[exit as usize] = Some(shared);
        self.b.jump(shared, &values);
    }

    fn call_runtime(&mut self, exit: Exit, fuel: Value, operands: &[Value]) {
        let arguments = [&[self.worker, self.frame], operands].concat();
        match exit {
            Exit::Yield => self.b.effect(Op::Runtime(&routines::YIELD), &arguments),
            Exit::Join => self.b.effect(Op::Runtime(&routines::JOIN), &arguments[1..]),
            Exit::Fault => self.b.effect(Op::Runtime(&routines::FAULT), &[&[self.worker], operands].concat()),
            Exit::Send | Exit::Receive => {
                let routine = if exit == Exit::Send { &routines::SEND } else { &routines::RECEIVE };
                let (can_go_on, waits) = (self.b.op(Op::Runtime(routine), &arguments), self.b.cont(&[]));
                self.b.require(can_go_on, waits);
                let fuel = self.b.arith(Arith::Sub, fuel, Value::Int(EDGE_COST));
                self.b.exit(
                    Transfer::Call(self.id),
                    &[self.worker, self.frame, fuel, operands[0]],
                    &[Cont::RETURN],
                );
                self.b.enter(waits);
            }
        }
        self.b.jump(Cont::RETURN, &[Value::Int(1), fuel]);
    }

    /// Leaves by `exit`, and goes on in the continuation that is resumed, with the region acquired again.
    pub fn suspend_region(
        &mut self,
        point: u32,
        exit: Exit,
        channel: Option<Slot>,
        accepts_end: Option<bool>,
    ) {
        self.suspend(point, |this| {
            let mut operands = vec![Value::Int(point.into())];
            if let Some(channel) = channel {
                operands.push(this.address(channel));
            }
            if let Some(accepts_end) = accepts_end {
                operands.push(Value::Int(accepts_end.into()));
            }
            this.leave(exit, &operands);
        });
        self.acquire_ends(&self.region.holds.clone());
    }

    /// A continuation that stops the frame with `fault`.
    pub fn fault(&mut self, fault: Fault, operands: &[Value], span: Span) -> Cont {
        let (site, cont) = (self.site(span), self.b.cold_cont(&[]));
        let faults = &mut self.lowering.interface.faults;
        faults.push((fault, site));
        let number = Value::Int(faults.len() as i64 - 1);
        let operand = |index: usize| operands.get(index).copied().unwrap_or(Value::Int(0));
        self.aside(cont, |this| this.leave(Exit::Fault, &[number, operand(0), operand(1)]));
        cont
    }

    /// A continuation that returns from a frame which the runtime has stopped.
    pub fn stopped(&mut self) -> Cont {
        let cont = self.b.cold_cont(&[]);
        self.aside(cont, |this| {
            this.release(&this.region.holds.clone());
            this.b.jump(Cont::RETURN, &[Value::Int(1), this.get(Key::Fuel)]);
        });
        cont
    }

    /// Ends a trip round a loop with a [`Poll`], and lets others run if that spends the last of the fuel. Either way,
    /// jumps to `head` with `keys`.
    pub fn poll(&mut self, work: i64, prepaid: i64, head: Cont, keys: &[Key]) {
        let (go_on, spent) = (self.b.cont(&[Type::Int]), self.b.cold_cont(&[]));
        let operands = [self.get(Key::Fuel), Value::Int(work), Value::Int(prepaid)];
        self.b.exit(Transfer::Network(Poll), &operands, &[go_on, spent]);
        let left = self.b.receive(go_on);
        self.set(Key::Fuel, left);
        self.jump(head, keys);

        self.b.enter(spent);
        self.set(Key::Fuel, Value::Int(0));
        let point = self.point(self.call, Reason::Ready);
        self.suspend_region(point, Exit::Yield, None, None);
        self.jump(head, keys);
    }

    pub fn network(&mut self, op: nagare_ir::network::Op, operands: &[Value]) -> Value {
        debug_assert_eq!(op.result(), Some(Type::Int));
        self.b.op(Op::Network(op), operands)
    }
}

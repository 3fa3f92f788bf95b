//! Sends, receives and `eof`, on the cursors that a [`super::region`] holds.
//!
//! A scalar never lies across two chunks, so it needs one test. Anything else is moved a part at a time:
//!
//! ```text
//! if limit - cursor >= size: copy it all         only for a small constant size
//! while some is left: wait until cursor < limit; copy as much as fits
//! ```
//!
//! A channel is *looped back* if one region holds both of its ends, as in a feedback loop that has been fused. The last value
//! sent then stays in a register too, and a receive that is at its address takes it from there, though it is not yet published.

use nagare_ir::network::Op::{CountMessage, HasEnded};
use nagare_ir::{Arith, Compare, Op, Value};
use nagare_manifest::network::{End, Reason};

use super::Emitter;
use super::memory::FEW_BYTES;
use super::region::Exit;
use super::state::{Edge, Key};
use crate::dnnp::lower::plan::{Bytes, Expr, Reading, Sending, Slot};

impl Emitter<'_, '_> {
    /// Goes on once the cursor is short of its limit. `otherwise` emits the start of the slow path, and suspends.
    fn await_cursor(&mut self, channel: Slot, end: End, otherwise: impl FnOnce(&mut Self)) {
        let keys = self.renewed();
        let again = self.merge_point(&keys);
        let (cursor, limit) = (self.get(Key::Cursor(channel, end)), self.get(Key::Limit(channel, end)));
        let (is_short, at_limit) = (self.b.compare(Compare::Below, cursor, limit), self.b.cold_cont(&[]));
        self.b.require(is_short, at_limit);
        self.aside(at_limit, |this| {
            otherwise(this);
            this.jump(again, &keys);
        });
    }

    /// Gives the cursor, and moves it on.
    pub fn bump(&mut self, channel: Slot, end: End, bytes: Value) -> Value {
        let cursor = self.get(Key::Cursor(channel, end));
        let next = self.b.arith(Arith::Add, cursor, bytes);
        self.set(Key::Cursor(channel, end), next);
        cursor
    }

    fn send_point(&mut self, channel: Slot, Sending { name, span }: &Sending) -> u32 {
        let reason =
            Reason::Send { channel: self.location(channel), name: name.clone(), site: self.site(*span) };
        let point = self.point(self.call, reason);
        self.sendings.entry(channel).and_modify(|(_, counted)| _ = counted.get_or_insert(point));
        point
    }

    /// The point for which `--stats` counts what this unit sends on the channel.
    pub fn counted_point(&mut self, channel: Slot) -> u32 {
        let (sending, point) = self.sendings[&channel];
        point.unwrap_or_else(|| self.send_point(channel, sending))
    }

    fn await_room(&mut self, channel: Slot, sending: &Sending) {
        let point = self.send_point(channel, sending);
        self.await_cursor(channel, End::Write, |this| {
            this.suspend_region(point, Exit::Send, Some(channel), None)
        });
    }

    pub fn send(&mut self, channel: Slot, value: Value, sending: &Sending) {
        let unit = self.scalar(channel);
        self.holding(channel, End::Write, |this| {
            this.await_room(channel, sending);
            let cursor = this.bump(channel, End::Write, Value::Int(unit.size() as i64));
            this.store_at(cursor, 0, unit, value);
            if this.is_looped(channel) {
                this.set(Key::LastAddress(channel), cursor);
                this.set(Key::LastValue(channel), value);
            }
        });
    }

    pub fn send_bytes(&mut self, channel: Slot, bytes: &Bytes, is_counted: bool, sending: &Sending) {
        self.holding(channel, End::Write, |this| {
            this.move_bytes(channel, End::Write, bytes, |this| this.await_room(channel, sending));
        });
        if is_counted {
            let point = Value::Int(self.counted_point(channel).into());
            self.b.effect(Op::Network(CountMessage), &[self.worker, point]);
        }
    }

    fn wait(&mut self, reading: &Reading, accepts_end: bool) {
        let reason = Reason::Receive(self.describe(reading));
        let point = self.point(reading.call, reason);
        self.note_read(reading.channel);
        self.suspend_region(point, Exit::Receive, Some(reading.channel), Some(accepts_end));
    }

    fn await_value(&mut self, reading: &Reading) {
        if self.state.has_value.take() != Some(reading.channel) {
            self.await_cursor(reading.channel, End::Read, |this| this.wait(reading, false));
        }
        self.note_read(reading.channel);
    }

    pub fn receive(&mut self, reading: &Reading) -> Value {
        let (channel, unit) = (reading.channel, self.scalar(reading.channel));
        let from_buffer = |this: &mut Self| {
            this.await_value(reading);
            let cursor = this.bump(channel, End::Read, Value::Int(unit.size() as i64));
            this.load(cursor, 0, unit)
        };
        if !self.is_looped(channel) {
            return self.holding(channel, End::Read, from_buffer);
        }
        let [is_last, is_earlier] = self.is_at_last(channel);
        self.join(vec![is_earlier]);
        let value = from_buffer(self);
        self.set(Key::Result, value);
        let earlier = self.edge();
        self.join(vec![is_last]);
        self.state.has_value = None;
        self.bump(channel, End::Read, Value::Int(unit.size() as i64));
        self.set(Key::Result, self.get(Key::LastValue(channel)));
        self.join(vec![earlier, self.edge()]);
        self.state.registers.remove(&Key::Result).expect("it was set above")
    }

    /// The edges on which the next value of a channel that is looped back is the last one sent, and is not.
    fn is_at_last(&mut self, channel: Slot) -> [Edge; 2] {
        let cursor = self.get(Key::Cursor(channel, End::Read));
        let is_last = self.b.compare(Compare::Eq, cursor, self.get(Key::LastAddress(channel)));
        self.split(is_last)
    }

    pub fn receive_bytes(&mut self, reading: &Reading, bytes: &Bytes) {
        self.holding(reading.channel, End::Read, |this| {
            if matches!(bytes.count, Expr::Constant(_)) && bytes.start.operands().next().is_some() {
                this.await_value(reading);
            }
            this.move_bytes(reading.channel, End::Read, bytes, |this| this.await_value(reading));
        });
    }

    /// `wait` goes on once the cursor is short of its limit.
    fn move_bytes(&mut self, channel: Slot, end: End, bytes: &Bytes, wait: impl FnOnce(&mut Self)) {
        let (start, count) = (self.path(&bytes.start), self.expr(&bytes.count));
        self.set(Key::Pointer, start);
        self.set(Key::Left, count);
        self.state.has_value = None;
        let mut done = Vec::new();
        if let Value::Int(..=FEW_BYTES) = count {
            let room = self.room(channel, end);
            let fits = self.b.compare(Compare::Ge, room, count);
            let [yes, no] = self.split(fits);
            self.b.fun.conts[no.cont].cold = true;
            self.join(vec![yes]);
            self.move_part(channel, end, count);
            done.push(self.edge());
            self.join(vec![no]);
        }
        let keys = [self.renewed(), vec![Key::Pointer, Key::Left]].concat();
        let head = self.merge_point(&keys);
        let [some, none] = self.split(self.get(Key::Left));
        done.push(none);
        self.join(vec![some]);
        wait(self);
        let room = self.room(channel, end);
        let part = self.b.arith(Arith::Min, room, self.get(Key::Left));
        self.move_part(channel, end, part);
        self.jump(head, &keys);

        for edge in &mut done {
            edge.state.registers.retain(|key, _| !matches!(key, Key::Pointer | Key::Left));
        }
        self.join(done);
    }

    pub fn room(&mut self, channel: Slot, end: End) -> Value {
        self.b.arith(Arith::Sub, self.get(Key::Limit(channel, end)), self.get(Key::Cursor(channel, end)))
    }

    fn move_part(&mut self, channel: Slot, end: End, size: Value) {
        let (cursor, pointer) = (self.bump(channel, end, size), self.get(Key::Pointer));
        match end {
            End::Read => self.copy(pointer, cursor, size),
            End::Write => self.copy(cursor, pointer, size),
        }
        for (key, op) in [(Key::Pointer, Arith::Add), (Key::Left, Arith::Sub)] {
            let value = self.b.arith(op, self.get(key), size);
            self.set(key, value);
        }
    }

    /// The edges on which the stream has ended and has a value.
    pub fn eof(&mut self, reading: &Reading) -> [Edge; 2] {
        let channel = reading.channel;
        if !self.holds(channel, End::Read) {
            let truth = self.holding(channel, End::Read, |this| {
                let [yes, no] = this.eof(reading);
                this.truth(vec![yes], vec![no])
            });
            return self.split(truth);
        }
        let mut has_last = None;
        if self.is_looped(channel) {
            let [is_last, is_earlier] = self.is_at_last(channel);
            has_last = Some(is_last);
            self.join(vec![is_earlier]);
        }
        let mut ended = None;
        self.await_cursor(channel, End::Read, |this| {
            let address = this.address(channel);
            let has_ended = this.network(HasEnded, &[address, this.get(Key::Cursor(channel, End::Read))]);
            let [yes, no] = this.split(has_ended);
            ended = Some(yes);
            this.join(vec![no]);
            this.wait(reading, true);
        });
        self.join(has_last.into_iter().chain([self.edge()]).collect());
        self.state.has_value = (!self.is_looped(channel)).then_some(channel);
        [ended.expect("the slow path has been emitted"), self.edge()]
    }
}

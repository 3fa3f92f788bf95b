//! What compiled code calls. `nagare_ir::routines::network` says what each routine means.
//!
//! A routine that ends the run, or the branch, only records that. Its caller then returns as if suspended and
//! is never resumed, so no error has to unwind through compiled code.

use nagare_common::choice::{Generator, Replay};
use nagare_manifest::fault::Fault;
use nagare_manifest::network::{FUEL, Reason, TALLY_SHIFTS};

use super::channel::{Channel, Supply};
use super::frame::FrameRef;
use super::sync::{Concurrency, lock};
use super::worker::{Suspension, Worker};
use super::{arrays, numbers, sized, strings};
use crate::input::Arrival;
use crate::{Failure, Status};

/// The routines of this module, by the names that compiled code calls them.
pub fn routines() -> Vec<(&'static str, *const u8)> {
    crate::named![
        self::nagare_next,
        self::nagare_more_frames,
        self::nagare_yield,
        self::nagare_join,
        self::nagare_replace,
        self::nagare_open,
        self::nagare_discard,
        self::nagare_link,
        self::nagare_unlink,
        self::nagare_publish,
        self::nagare_send,
        self::nagare_receive,
        self::nagare_close,
        self::nagare_fault,
        self::nagare_split,
        self::nagare_choose,
        self::nagare_link_all,
        self::nagare_unlink_all,
        self::nagare_clear,
        self::nagare_copy_array,
        sized::nagare_new_array,
        sized::nagare_new_channels,
        sized::nagare_free_array,
        strings::nagare_free_strings,
        strings::nagare_set_length,
        strings::nagare_append,
        strings::nagare_append_integer,
        strings::nagare_append_boolean,
        strings::nagare_append_char,
        strings::nagare_append_real,
        strings::nagare_append_fixed,
        strings::nagare_parse_integer,
        strings::nagare_parse_real,
        strings::nagare_compare_strings,
        strings::nagare_position,
        strings::nagare_is_utf8,
        strings::nagare_char_at,
        numbers::nagare_sin,
        numbers::nagare_cos,
        numbers::nagare_tan,
        numbers::nagare_atan,
        numbers::nagare_atan2,
        numbers::nagare_pow,
        numbers::nagare_exp,
        numbers::nagare_ln,
    ]
}

impl Worker<'_> {
    /// Stops the branch that is running. The others get a moment to pass on what it has sent.
    #[cold]
    pub(super) fn fail(&mut self, failure: Failure, site: u32) {
        self.network.pool.note_fault(failure.at(self.network.sites[site as usize].clone()));
    }

    #[cold]
    fn fail_at_point(&mut self, failure: Failure, point: u64) {
        match &self.network.interface.points[point as usize].reason {
            Reason::Receive(receive) => self.fail(failure, receive.site),
            Reason::Send { site, .. } => self.fail(failure, *site),
            _ => unreachable!("the point is that of a channel operation"),
        }
    }

    /// Ends the run, since the send at `point` has found no memory for a chunk.
    #[cold]
    fn run_out_of_buffers(&mut self, failure: Failure, point: u64) {
        let Reason::Send { name, site, .. } = &self.network.interface.points[point as usize].reason else {
            unreachable!("the point is that of a send")
        };
        let (which, site) = match &*lock(&self.network.fullest) {
            Some(fullest) => (fullest.description.clone(), fullest.site),
            None => (format!("no room is left to send on `{name}`"), *site),
        };
        let failure = Failure::new(failure.status, format!("{}: {which}", failure.message));
        self.end(Err(failure.at(self.network.sites[site as usize].clone())));
    }

    /// Closes an output of the program, and says whether the branch goes on.
    #[cold]
    fn close_output(&mut self, channel: &Channel) -> bool {
        self.print();
        channel.set_closed(true, Concurrency::Alone);
        let closed = lock(self.network.sink(channel)).close();
        if self.attempt(closed).is_none() {
            return false;
        }
        let is_last = self.network.close_output();
        if is_last {
            self.wind_down();
        }
        !is_last
    }

    /// Ends the run if `result` is a failure.
    #[inline]
    fn attempt<T>(&mut self, result: Result<T, Failure>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(failure) => {
                self.end(Err(failure));
                None
            }
        }
    }

    /// As [`Worker::attempt`], for a failure that has a place in the source.
    #[inline]
    pub(super) fn attempt_at<T>(&mut self, result: Result<T, Failure>, site: u64) -> Option<T> {
        self.attempt(result.map_err(|failure| failure.at(self.network.sites[site as usize].clone())))
    }

    /// Empties the output that was last written to into its sink.
    #[inline(never)]
    pub(super) fn print(&mut self) {
        if let Some(channel) = self.unprinted.take() {
            let written = lock(self.network.sink(channel)).write(channel.take_output());
            self.attempt(written);
        }
    }

    /// Refills an input channel. `None` if the branch has failed.
    #[inline(never)]
    fn read(&mut self, channel: &Channel, point: u64) -> Option<Supply> {
        match self.network.input(channel).take() {
            None => return Some(Supply::Empty),
            Some(Arrival::End) => {
                channel.set_closed(true, Concurrency::Alone);
            }
            Some(Arrival::Batch(values)) => self.network.input(channel).show(values, channel),
            Some(Arrival::Error(failure)) => {
                self.fail_at_point(failure, point);
                return None;
            }
        }
        Some(channel.advance(&mut self.cache, Concurrency::Alone, drop))
    }
}

#[unsafe(no_mangle)]
extern "C" fn nagare_next(
    worker: &mut Worker,
    waits: u64,
    parent: Option<FrameRef>,
    fuel: i64,
) -> Option<FrameRef> {
    worker.spent += FUEL - fuel;
    worker.next(waits == 0, parent)
}

#[unsafe(no_mangle)]
extern "C" fn nagare_more_frames(worker: &mut Worker, unit: usize) -> *mut u64 {
    let first = worker.cache.peek(unit);
    worker.attempt(first).unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn nagare_yield(worker: &mut Worker, frame: FrameRef, point: u64) {
    frame.point.set(point as u32);
    worker.suspend(frame, Suspension::Yield);
}

#[unsafe(no_mangle)]
extern "C" fn nagare_join(frame: FrameRef, point: u64, children: u64) {
    frame.point.set(point as u32);
    frame.await_children(children as u32);
}

#[unsafe(no_mangle)]
extern "C" fn nagare_replace(worker: &mut Worker, frame: FrameRef, successor: FrameRef) {
    worker.replace(frame, successor);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_open(place: *mut Channel) {
    // SAFETY: compiled code passes room in its frame, and the front end has checked who uses each end.
    unsafe { Channel::open(place) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_discard(worker: &mut Worker, channel: &Channel) {
    // SAFETY: the frame that declares the channel is finishing, after all of its children.
    unsafe { channel.discard(&mut worker.cache) };
}

/// The paper's `connect`. Both channels belong to the caller, so nobody waits on either.
#[unsafe(no_mangle)]
extern "C" fn nagare_link(worker: &mut Worker, input: &Channel, output: Option<&Channel>) -> u64 {
    input.set_closed(false, Concurrency::Alone);
    let Some(output) = output else { return 1 };
    let moved = output.drain(&mut worker.cache, |values, cache| input.append(values, cache));
    input.set_closed(output.is_closed(), Concurrency::Alone);
    worker.attempt(moved).is_some().into()
}

#[unsafe(no_mangle)]
extern "C" fn nagare_unlink(input: &Channel, output: &Channel) {
    output.set_closed(input.is_closed(), Concurrency::Alone);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_link_all(worker: &mut Worker, inputs: *const u8, outputs: *const u8) -> u64 {
    // SAFETY: compiled code passes two arrays of its own.
    let (inputs, outputs) = unsafe { (sized::channels(inputs), sized::channels(outputs)) };
    inputs.iter().enumerate().all(|(index, input)| nagare_link(worker, input, outputs.get(index)) != 0).into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_unlink_all(inputs: *const u8, outputs: *const u8) {
    // SAFETY: as above.
    for (input, output) in unsafe { sized::channels(inputs).iter().zip(sized::channels(outputs)) } {
        nagare_unlink(input, output);
    }
}

#[unsafe(no_mangle)]
extern "C" fn nagare_publish<'a>(
    worker: &mut Worker<'a>,
    channel: &'a Channel,
    cursor: *mut u8,
    tally: usize,
) {
    let (point, shift) = (tally / TALLY_SHIFTS, tally % TALLY_SHIFTS);
    // SAFETY: compiled code passes one of the manifest's points, and the worker has a count for each.
    let sent = unsafe { &mut *worker.sent.add(point) };
    let reader = channel.publish(cursor, shift as u32, sent, worker.concurrency);
    if channel.is_port() { note_output(worker, channel) } else { worker.wake(reader) }
}

#[inline(never)]
fn note_output<'a>(worker: &mut Worker<'a>, port: &'a Channel) {
    if worker.unprinted.is_none_or(|other| !std::ptr::eq(other, port)) {
        worker.print();
        worker.unprinted = Some(port);
    }
}

#[unsafe(no_mangle)]
extern "C" fn nagare_send<'a>(
    worker: &mut Worker<'a>,
    frame: FrameRef,
    point: u64,
    channel: &'a Channel,
) -> u64 {
    if channel.is_closed() {
        worker.fail_at_point(Failure::new(Status::Error, Fault::SendOnClosed.to_string()), point);
        return 0;
    }
    if channel.is_port() {
        worker.print();
        channel.restart_output();
    } else if !channel.has_room() {
        if channel.is_full() {
            worker.profile.stalls[point as usize] += 1;
            frame.point.set(point as u32);
            worker.suspend(frame, Suspension::Pause(channel));
            return 0;
        }
        if channel.is_abandoned() {
            channel.rewind();
            return 1;
        }
        match channel.extend(&mut worker.cache, worker.concurrency) {
            Ok(reader) => worker.wake(reader),
            Err(failure) => {
                worker.run_out_of_buffers(failure, point);
                return 0;
            }
        }
    }
    if channel.is_busy() {
        worker.share();
    }
    1
}

#[unsafe(no_mangle)]
extern "C" fn nagare_receive<'a>(
    worker: &mut Worker<'a>,
    frame: FrameRef,
    point: u64,
    channel: &'a Channel,
    accepts_end: u64,
) -> u64 {
    // What a token's way needs makes no further call, and so saves no registers.
    if worker.can_park_alone(frame) && !channel.is_port() && channel.wait(frame, Concurrency::Alone) {
        frame.point.set(point as u32);
        // SAFETY: compiled code passes one of the manifest's points, and the worker has a count for each.
        unsafe { *worker.profile.stalls.get_unchecked_mut(point as usize) += 1 };
        return 0;
    }
    receive(worker, frame, point, channel, accepts_end)
}

#[inline(never)]
extern "C" fn receive<'a>(
    worker: &mut Worker<'a>,
    frame: FrameRef,
    point: u64,
    channel: &'a Channel,
    accepts_end: u64,
) -> u64 {
    let mut writer = None;
    let mut supply = channel.advance(&mut worker.cache, worker.concurrency, |paused| writer = Some(paused));
    worker.wake(writer);
    if supply == Supply::Empty && channel.is_port() {
        let Some(read) = worker.read(channel, point) else { return 0 };
        supply = read;
    }
    frame.point.set(point as u32);
    match supply {
        Supply::Empty => {
            worker.profile.stalls[point as usize] += 1;
            worker.suspend(frame, Suspension::Wait(channel));
        }
        Supply::Ended if accepts_end == 0 => channel.wait_for_good(),
        Supply::Ended => return 1,
        Supply::Values => {
            if channel.was_busy() {
                worker.share();
            }
            return 1;
        }
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn nagare_close(worker: &mut Worker, frame: FrameRef, point: u64, channel: &Channel) -> u64 {
    if channel.is_port() && !channel.is_closed() {
        frame.point.set(point as u32);
        return worker.close_output(channel).into();
    }
    let reader = channel.set_closed(true, worker.concurrency);
    worker.wake(reader);
    1
}

#[unsafe(no_mangle)]
extern "C" fn nagare_fault(worker: &mut Worker, number: usize, first: i64, second: i64) {
    let (fault, site) = worker.network.interface.faults[number];
    let fault = fault.with_operands(first, second);
    worker.fail(Failure::new(Status::Error, fault.to_string()), site);
}

/// The state of a branch's random choices, as it lies in a frame.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Chooser {
    /// Of its [`Generator`].
    pub state: u64,
    /// The state in which the generator started, by which a replay text knows the branch.
    pub key: u64,
}

#[unsafe(no_mangle)]
extern "C" fn nagare_split(chooser: &mut Chooser) -> u64 {
    let mut generator = Generator(chooser.state);
    let branch = generator.split();
    chooser.state = generator.0;
    branch.0
}

#[unsafe(no_mangle)]
extern "C" fn nagare_choose(worker: &mut Worker, chooser: &mut Chooser, count: usize, site: u64) -> usize {
    let mut generator = Generator(chooser.state);
    let drawn = generator.choose(count);
    chooser.state = generator.0;
    let taken = match &worker.network.replay {
        Some(replay) => lock(replay).take(chooser.key).unwrap_or(drawn),
        None => drawn,
    };
    if taken >= count {
        worker.fail(Failure::new(Status::Error, Replay::mismatch(taken, count)), site as u32);
    }
    taken
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_clear(words: *mut u64, count: usize) {
    // SAFETY: compiled code passes an array in its frame.
    arrays::clear(unsafe { std::slice::from_raw_parts_mut(words, count) });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_copy_array(to: *mut u8, from: *const u8, count: usize) {
    if count == 0 || std::ptr::eq(to, from) {
        return;
    }
    // SAFETY: compiled code passes two values of this size, and two values of one type that overlap are the same.
    unsafe {
        arrays::copy(std::slice::from_raw_parts_mut(to, count), std::slice::from_raw_parts(from, count))
    };
}

//! Runs a process network.
//!
//! A process has a [`Frame`] in the [`heap`] and no stack. Compiled code runs it, and natively calls the
//! processes and branches that it starts, until it finishes, must wait on a [`Channel`], or has used up its
//! fuel. That is one *activation*. Each [`Worker`] runs activations from its own queue, the [`pool`] wakes
//! workers and puts them to sleep, and the [`supervisor`] steps in when nothing moves.
//!
//! [`ports`] and [`values`] need no compiled code, and serve the interpreter too.

mod arrays;
mod atlas;
mod census;
mod channel;
mod cores;
mod deadlock;
mod fifo;
mod frame;
mod heap;
mod inlet;
#[cfg(all(test, feature = "loom"))]
mod model;
mod pool;
pub mod ports;
mod routines;
mod source;
mod supervisor;
mod sync;
pub mod values;
mod worker;

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use census::{Census, Fullest};
pub use channel::Channel;
use crossbeam_deque::{self as deque, Stealer};
pub use frame::Frame;
use frame::FrameRef;
use heap::{Cache, Heap};
use inlet::Inlet;
use nagare_manifest::choice::Replay;
use nagare_manifest::network::{HEADER_SIZE, Interface, Role};
use nagare_manifest::{Driver, Manifest, Position};
use pool::Pool;
use ports::{Port, Sink};
pub use routines::routines;
use supervisor::Ending;
use sync::Mutex;
pub use worker::Worker;

use crate::{Failure, Image, Output, Run, Status, messages};

/// Fuel bounds how deep an activation calls, and with that its stack.
const STACK_SIZE: usize = 8 << 20;

/// What the threads of one run share.
struct Network<'a> {
    interface: &'a Interface,
    sites: &'a [Position],
    heap: Heap,
    pool: Arc<Pool>,
    stealers: Vec<Stealer<FrameRef>>,
    /// One for each parameter.
    terminals: Box<[Terminal]>,
    /// Counted only if closing them all ends the run.
    open_outputs: Option<AtomicUsize>,
    fullest: Mutex<Option<Fullest>>,
    output: Output,
    generator: Cell<routines::Chooser>,
    replay: Option<Mutex<Replay>>,
}

// SAFETY: the generator and each terminal's cells are lent to the main block, and so to one frame at a time.
unsafe impl Sync for Network<'_> {}

/// A parameter of the running program. Lines of the cache are its own, since its user may be on any thread.
#[repr(align(128))]
struct Terminal {
    channel: UnsafeCell<MaybeUninit<Channel>>,
    outside: Outside,
}

enum Outside {
    Value(Cell<u64>),
    Inlet(Inlet),
    Sink(Mutex<Sink>),
}

/// Runs a program to one of its four endings: `done` and `waiting` are `Ok`.
///
/// # Safety
///
/// `image` is the code generator's, `manifest` is its manifest, and its code stays mapped until this returns.
pub unsafe fn run(image: &Image, manifest: Manifest, run: &mut Run) -> Result<(), Failure> {
    let Driver::Network(interface) = &manifest.driver else { unreachable!("the driver is chosen by this") };
    let replay = run.options.replay.as_deref().map(str::parse).transpose();
    let replay = replay.map_err(|message| Failure::new(Status::Usage, message))?;
    let ports = ports::bind(&interface.parameters, run)?;
    let threads =
        run.options.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let deques: Vec<_> = (0..threads).map(|_| deque::Worker::new_fifo()).collect();
    let stealers = deques.iter().map(deque::Worker::stealer).collect();
    let network = Network::new(interface, &manifest.sites, ports, stealers, replay, run);
    network.pool.inject([network.main_frame()?], 0);

    let (enter, main) = (image.enter, image.main);
    let work = |shared| {
        let mut worker = Worker::new(&network, shared);
        // SAFETY: the entry function of a network takes a worker, and runs frames until `nagare_next` has none.
        unsafe { enter(main, &raw mut worker as usize) };
        [worker.branches, worker.messages, worker.activations, worker.steals]
    };
    let ending = thread::scope(|scope| {
        let (mut deques, mut workers) = (deques.into_iter(), Vec::new());
        let ending = supervisor::supervise(&network, &run.interrupt, |index| {
            let shared = deques.next().expect("each thread has a deque");
            let thread = thread::Builder::new().name(format!("worker {index}")).stack_size(STACK_SIZE);
            thread.spawn_scoped(scope, move || work(shared)).map(|worker| workers.push(worker))
        });
        let mut counts = [("processes", 1), ("messages", 0), ("activations", 0), ("steals", 0)];
        for worker in workers {
            let own = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            counts.iter_mut().zip(own).for_each(|((_, total), count)| *total += count);
        }
        run.counts.extend(counts);
        ending
    });
    let mut deadlock = None;
    if ending == Ok(Ending::Unfinished) && !interface.links.is_empty() && network.pool.fault().is_none() {
        // SAFETY: the workers are gone, and no frame has failed.
        deadlock = unsafe { Census::new(&network) }.partial_deadlock();
    }
    let ending = ports::finish(&interface.parameters, &network.into_ports(), ending.map(drop), run);
    if let Some(report) = deadlock {
        messages::warning(&report);
    }
    ending
}

impl<'a> Network<'a> {
    fn new(
        interface: &'a Interface,
        sites: &'a [Position],
        ports: Vec<Port>,
        stealers: Vec<Stealer<FrameRef>>,
        replay: Option<Replay>,
        run: &Run,
    ) -> Network<'a> {
        let pool = Arc::new(Pool::new(stealers.len()));
        let terminal = |port| Terminal {
            channel: UnsafeCell::new(MaybeUninit::uninit()),
            outside: match port {
                Port::Value(word) => Outside::Value(Cell::new(word)),
                Port::Source(source) => Outside::Inlet(Inlet::new(source, pool.clone())),
                Port::Sink(sink) => Outside::Sink(Mutex::new(sink)),
            },
        };
        let count = |role| interface.parameters.iter().filter(|parameter| parameter.role == role).count();
        let seed = if replay.is_some() { 0 } else { run.options.seed };
        Network {
            interface,
            sites,
            heap: Heap::new(interface.units.iter().map(|unit| unit.size as usize), run.budget.clone()),
            terminals: ports.into_iter().map(terminal).collect(),
            pool,
            stealers,
            open_outputs: (count(Role::Result) == 0).then(|| AtomicUsize::new(count(Role::Output))),
            fullest: Mutex::new(None),
            output: run.output.clone(),
            generator: Cell::new([seed, seed]),
            replay: replay.map(Mutex::new),
        }
    }

    /// Opens the program's channels, so the network must not move afterwards.
    fn main_frame(&self) -> Result<FrameRef, Failure> {
        let frame = Cache::new(&self.heap).frame(0, 0)?;
        let arguments = self.terminals.iter().zip(&self.interface.parameters).map(|(terminal, parameter)| {
            match &terminal.outside {
                Outside::Value(word) if parameter.role == Role::Argument => word.get(),
                Outside::Value(word) => word.as_ptr() as u64,
                Outside::Inlet(_) | Outside::Sink(_) => {
                    // SAFETY: the terminal has room, and stays in its box.
                    unsafe { Channel::open(terminal.channel.get().cast()) }.make_port();
                    terminal.channel.get() as u64
                }
            }
        });
        for (index, argument) in arguments.chain([self.generator.as_ptr() as u64]).enumerate() {
            // SAFETY: these are the arguments that the manifest promises of the first unit.
            unsafe { frame.word(HEADER_SIZE).add(index).write(argument) };
        }
        Ok(frame)
    }

    fn outside(&self, port: &Channel) -> &Outside {
        let offset = std::ptr::from_ref(port) as usize - self.terminals.as_ptr() as usize;
        &self.terminals[offset / size_of::<Terminal>()].outside
    }

    fn inlet(&self, port: &Channel) -> &Inlet {
        let Outside::Inlet(inlet) = self.outside(port) else { unreachable!("only an input is read") };
        inlet
    }

    fn sink(&self, port: &Channel) -> &Mutex<Sink> {
        let Outside::Sink(sink) = self.outside(port) else { unreachable!("only an output is written") };
        sink
    }

    /// Counts an output as closed, and says whether that ends the run.
    fn close_output(&self) -> bool {
        self.open_outputs.as_ref().is_some_and(|open| open.fetch_sub(1, Relaxed) == 1)
    }

    /// The ports as [`ports::finish`] wants them. An input has nothing to show.
    fn into_ports(self) -> Vec<Port> {
        let port = |terminal: Terminal| match terminal.outside {
            Outside::Value(word) => Port::Value(word.get()),
            Outside::Inlet(_) => Port::Value(0),
            Outside::Sink(sink) => Port::Sink(sink.into_inner().unwrap_or_else(|poison| poison.into_inner())),
        };
        self.terminals.into_iter().map(port).collect()
    }
}

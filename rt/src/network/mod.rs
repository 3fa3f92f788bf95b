//! Runs a process network.
//!
//! A process has a [`Frame`] in the [`heap`] and no stack. Compiled code runs it, and natively calls the
//! processes and branches that it starts, until it finishes, must wait on a [`Channel`], or has used up its
//! fuel. That is one *activation*. Each [`Worker`] runs activations from its own queue, the [`pool`] wakes
//! workers and puts them to sleep, and the [`supervisor`] steps in when nothing moves. It asks the
//! [`wait_graph`] whether a buffer must grow or the network is deadlocked.
//!
//! [`ports`] needs no compiled code, and serves the interpreter too.

mod arrays;
mod channel;
mod cores;
mod frame;
mod heap;
mod input;
#[cfg(all(test, feature = "loom"))]
mod model;
mod numbers;
mod pool;
pub mod ports;
mod profile;
mod rest;
mod routines;
mod sized;
mod strings;
mod supervisor;
mod sync;
mod trials;
mod wait_graph;
mod worker;

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

pub use channel::Channel;
use crossbeam_deque::{self as deque, Stealer};
pub use frame::Frame;
use frame::FrameRef;
use heap::{Cache, Heap};
use input::Input;
use nagare_common::choice::Replay;
use nagare_manifest::data::{Data, string_message, text_of};
use nagare_manifest::network::{HEADER_SIZE, Interface, Parameter, Role};
use nagare_manifest::{Driver, Manifest, Position};
use pool::Pool;
use ports::{Port, Sink};
use profile::{Profile, Sample};
use rest::Rest;
use routines::Chooser;
pub use routines::routines;
use strings::Text;
use supervisor::Ending;
use sync::Mutex;
use trials::Trials;
use wait_graph::{Fullest, WaitGraph};
pub use worker::Worker;

use crate::{Failure, Image, Output, Run, Status, messages};

/// Fuel bounds how deep an activation calls, and with that its stack.
const STACK_SIZE: usize = 8 << 20;

/// That of an output channel, in words.
const OUTPUT_BUFFER: usize = 16 << 10;

/// What the threads of one run share.
struct Network<'a> {
    interface: &'a Interface,
    sites: &'a [Position],
    /// Those of the interface, relocated.
    constants: Box<[u8]>,
    heap: Heap,
    pool: Arc<Pool>,
    rest: Rest,
    trials: Trials,
    /// These two have one for each worker.
    stealers: Vec<Stealer<FrameRef>>,
    samples: Vec<Sample>,
    /// One for each parameter.
    slots: Box<[ParameterSlot]>,
    /// Counted only if closing them all ends the run.
    open_outputs: Option<AtomicUsize>,
    fullest: Mutex<Option<Fullest>>,
    output: Output,
    /// That of the main block.
    chooser: Cell<Chooser>,
    replay: Option<Mutex<Replay>>,
}

// SAFETY: the chooser and each slot's cells are lent to the main block, and so to one frame at a time.
unsafe impl Sync for Network<'_> {}

/// A parameter of the running program. It shares no cache line with another, whose user may be on another thread.
#[repr(align(128))]
struct ParameterSlot {
    /// Opened only for an input or an output. It is what compiled code sees of them.
    channel: UnsafeCell<MaybeUninit<Channel>>,
    binding: Binding,
}

/// A [`Port`], in the form that workers share.
enum Binding {
    /// The bytes of a scalar come first in the word.
    Scalar(Cell<u64>),
    /// With the message that it starts by borrowing from.
    String(UnsafeCell<Text>, #[expect(dead_code)] Vec<u8>),
    Input(Input),
    /// With the buffer of its channel.
    Output(Mutex<Sink>, Box<[Cell<u64>]>),
}

/// Runs a program to one of its four endings: `done` and `waiting` are `Ok`.
///
/// # Safety
///
/// `image` is the code generator's, `manifest` is its manifest, and its code stays mapped until this returns.
pub unsafe fn run(image: &Image, manifest: Manifest, run: &mut Run) -> Result<(), Failure> {
    let Driver::Network(interface) = &manifest.driver else { unreachable!("the driver is chosen by this") };
    let replay = match &run.options.replay {
        Some(text) => Some(text.parse().map_err(|message| Failure::new(Status::Usage, message))?),
        None => None,
    };
    let ports = ports::bind(&interface.parameters, run)?;
    let threads =
        run.options.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let deques: Vec<_> = (0..threads).map(|_| deque::Worker::new_fifo()).collect();
    let stealers = deques.iter().map(deque::Worker::stealer).collect();
    let network = Network::new(interface, &manifest.sites, ports, stealers, replay, run);
    network.pool.inject([network.main_frame()?], 0);

    // SAFETY: the caller's promise.
    let ending = unsafe { run_workers(&network, image, deques, run) };
    let mut deadlock = None;
    if ending == Ok(Ending::Unfinished) && !interface.links.is_empty() && network.pool.fault().is_none() {
        // SAFETY: the workers are gone, and no frame has failed.
        deadlock = unsafe { WaitGraph::new(&network) }.partial_deadlock();
    }
    let ending = ports::finish(&interface.parameters, &network.into_ports(), ending.map(drop), run);
    if let Some(report) = deadlock {
        messages::warning(&report);
    }
    ending
}

/// Supervises the run on this thread, with a worker for each deque as it is needed. Returns when all have stopped.
///
/// # Safety
///
/// `image` is that of the network's program.
unsafe fn run_workers(
    network: &Network,
    image: &Image,
    deques: Vec<deque::Worker<FrameRef>>,
    run: &mut Run,
) -> Result<Ending, Failure> {
    let (enter, main) = (image.enter, image.main);
    let work = |index, deque| {
        let mut worker = Worker::new(network, index, deque);
        // SAFETY: the entry function of a network takes a worker, and runs frames until `nagare_next` has none.
        unsafe { enter(main, &raw mut worker as usize) };
        worker.into_profile()
    };
    thread::scope(|scope| {
        let mut deques = deques.into_iter();
        let mut workers = Vec::new();
        let mut profile = Profile::new(network.interface);
        let sampled = run.options.stats.then_some(&mut profile);
        let ending = supervisor::supervise(network, &run.interrupt, sampled, |index| {
            let deque = deques.next().expect("each thread has a deque");
            let builder = thread::Builder::new().name(format!("worker {index}")).stack_size(STACK_SIZE);
            workers.push(builder.spawn_scoped(scope, move || work(index, deque))?);
            Ok(())
        });
        for worker in workers {
            profile.add(&worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        run.counts.extend(profile.counts());
        if run.options.stats {
            run.details = profile.details(network.interface);
        }
        ending
    })
}

fn relocated_constants(interface: &Interface) -> Box<[u8]> {
    let mut constants: Box<[u8]> = interface.constants.as_slice().into();
    let start = constants.as_ptr() as u64;
    for &offset in &interface.relocations {
        let word =
            constants[offset as usize..].first_chunk_mut().expect("a relocation is among the constants");
        *word = (start + u64::from_le_bytes(*word)).to_le_bytes();
    }
    constants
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
        let slot = |(port, parameter): (Port, &Parameter)| ParameterSlot {
            channel: UnsafeCell::new(MaybeUninit::uninit()),
            binding: match port {
                Port::Value(message) if parameter.data == Data::String => {
                    Binding::String(UnsafeCell::new(Text::borrowing(text_of(&message))), message)
                }
                Port::Value(message) => {
                    let mut word = [0; 8];
                    word[..message.len()].copy_from_slice(&message);
                    Binding::Scalar(Cell::new(u64::from_le_bytes(word)))
                }
                Port::Source(source) => Binding::Input(Input::new(*source, pool.clone())),
                Port::Sink(sink) => {
                    Binding::Output(Mutex::new(sink), vec![Cell::new(0); OUTPUT_BUFFER].into())
                }
            },
        };
        let count = |role| interface.parameters.iter().filter(|parameter| parameter.role == role).count();
        let seed = if replay.is_some() { 0 } else { run.options.seed };
        Network {
            interface,
            sites,
            constants: relocated_constants(interface),
            heap: Heap::new(interface.units.iter().map(|unit| unit.size as usize), run.budget.clone()),
            slots: ports.into_iter().zip(&interface.parameters).map(slot).collect(),
            pool,
            rest: Rest::new(),
            trials: Trials::new(std::time::Instant::now()),
            samples: stealers.iter().map(|_| Sample::new()).collect(),
            stealers,
            open_outputs: (count(Role::Result) == 0).then(|| AtomicUsize::new(count(Role::Output))),
            fullest: Mutex::new(None),
            output: run.output.clone(),
            chooser: Cell::new(Chooser { state: seed, key: seed }),
            replay: replay.map(Mutex::new),
        }
    }

    /// Opens the program's channels, so the network must not move afterwards.
    fn main_frame(&self) -> Result<FrameRef, Failure> {
        let frame = Cache::new(&self.heap).frame(0, 0)?;
        let mut arguments = Vec::new();
        for (slot, parameter) in self.slots.iter().zip(&self.interface.parameters) {
            arguments.push(match &slot.binding {
                Binding::Scalar(word) if parameter.role == Role::Argument => word.get(),
                Binding::Scalar(word) => word.as_ptr() as u64,
                Binding::String(text, _) => text.get() as u64,
                Binding::Input(_) | Binding::Output(..) => {
                    // SAFETY: the slot has room, and stays in its box.
                    let channel = unsafe { Channel::open(slot.channel.get().cast()) };
                    channel.make_port();
                    if let Binding::Output(_, buffer) = &slot.binding {
                        let words = buffer.as_ptr_range();
                        channel.write_to(words.start.cast_mut().cast()..words.end.cast_mut().cast());
                    }
                    slot.channel.get() as u64
                }
            });
        }
        arguments.push(self.chooser.as_ptr() as u64);
        for (index, argument) in arguments.into_iter().enumerate() {
            // SAFETY: these are the arguments that the manifest promises of the first unit.
            unsafe { frame.word(HEADER_SIZE).add(index).write(argument) };
        }
        Ok(frame)
    }

    /// `port` lies in one of the slots, so its address tells which.
    fn binding(&self, port: &Channel) -> &Binding {
        let offset = std::ptr::from_ref(port) as usize - self.slots.as_ptr() as usize;
        &self.slots[offset / size_of::<ParameterSlot>()].binding
    }

    fn input(&self, port: &Channel) -> &Input {
        let Binding::Input(input) = self.binding(port) else { unreachable!("only an input is read") };
        input
    }

    fn sink(&self, port: &Channel) -> &Mutex<Sink> {
        let Binding::Output(sink, _) = self.binding(port) else { unreachable!("only an output is written") };
        sink
    }

    /// Counts an output as closed, and says whether that ends the run.
    fn close_output(&self) -> bool {
        self.open_outputs.as_ref().is_some_and(|open| open.fetch_sub(1, Relaxed) == 1)
    }

    /// The ports as [`ports::finish`] wants them. An input has nothing to show.
    fn into_ports(self) -> Vec<Port> {
        let port = |slot: ParameterSlot| match slot.binding {
            Binding::Scalar(word) => Port::Value(word.get().to_le_bytes().into()),
            Binding::String(ref text, _) => {
                // SAFETY: the workers are gone, and the heap is not.
                Port::Value(string_message(unsafe { &*text.get() }.bytes()))
            }
            Binding::Input(_) => Port::Value(Vec::new()),
            Binding::Output(sink, _) => {
                Port::Sink(sink.into_inner().unwrap_or_else(|poison| poison.into_inner()))
            }
        };
        self.slots.into_iter().map(port).collect()
    }
}

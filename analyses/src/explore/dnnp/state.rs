//! One state of the search: a machine, and how far it has read and written.

use indexmap::IndexSet;
use nagare_frontend::dnnp::program::{Data, Scalar};
use nagare_semantics::dnnp::machine::Machine;
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::{Host, Stop};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::identity;

#[derive(Clone)]
pub(super) struct State<'p> {
    pub machine: Machine<'p>,
    /// For each parameter: how many bytes an input has given, or which history an output has.
    pub cursors: Box<[usize]>,
}

#[derive(Clone, Default)]
struct InputStream {
    /// The messages that any state has asked for so far.
    known: Vec<u8>,
    ended: bool,
}

/// The program's input and output, kept once for all states.
pub(super) struct Streams<'w> {
    pub world: &'w mut dyn World,
    /// That of each parameter.
    types: Vec<Data>,
    /// One for each parameter, though only those of inputs are used.
    inputs: Vec<InputStream>,
    /// History `n + 1` is entry `n`: an earlier history and one more value. History 0 is empty.
    histories: IndexSet<(usize, SmallVec<[u8; 8]>), FxBuildHasher>,
}

impl<'w> Streams<'w> {
    pub fn new(world: &'w mut dyn World, types: Vec<Data>) -> Streams<'w> {
        Streams {
            world,
            inputs: vec![InputStream::default(); types.len()],
            types,
            histories: IndexSet::default(),
        }
    }

    /// The messages of an output that has this history, oldest first.
    pub fn history(&self, history: usize) -> Vec<u8> {
        let entry = |history: usize| history.checked_sub(1).map(|index| &self.histories[index]);
        let entries: Vec<_> =
            std::iter::successors(entry(history), |&&(earlier, _)| entry(earlier)).collect();
        entries.iter().rev().flat_map(|(_, message)| message).copied().collect()
    }
}

/// All NaNs print alike, so they make one outcome.
pub(super) fn as_printed(data: &Data, message: &[u8]) -> SmallVec<[u8; 8]> {
    let is_nan = *data == Data::Scalar(Scalar::Real) && f64::from_bits(Scalar::Real.load(message)).is_nan();
    if is_nan { f64::NAN.to_le_bytes().into() } else { message.into() }
}

/// The world as one state sees it. Input is never pending there, so timing cannot tell states apart.
pub(super) struct View<'a, 'w> {
    pub streams: &'a mut Streams<'w>,
    pub cursors: &'a mut [usize],
}

impl Host for View<'_, '_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.streams.world.print(text)
    }
}

impl World for View<'_, '_> {
    fn receive(&mut self, port: usize, _: bool, messages: &mut Vec<u8>) -> Result<Input, Stop> {
        let Streams { world, inputs, types, .. } = self.streams;
        let InputStream { known, ended } = &mut inputs[port];
        let cursor = &mut self.cursors[port];
        while *cursor == known.len() && !*ended {
            world.poll()?;
            *ended = world.receive(port, true, known)? == Input::Ended;
        }
        if *cursor == known.len() {
            return Ok(Input::Ended);
        }
        let size = types[port].message_size(&known[*cursor..]);
        messages.extend(&known[*cursor..][..size]);
        *cursor += size;
        Ok(Input::Arrived)
    }

    fn send(&mut self, port: usize, message: &[u8]) -> Result<(), Stop> {
        let message = as_printed(&self.streams.types[port], message);
        let (entry, _) = self.streams.histories.insert_full((self.cursors[port], message));
        self.cursors[port] = entry + 1;
        Ok(())
    }

    fn reserve(&mut self, bytes: u64) -> Result<(), Stop> {
        self.streams.world.reserve(bytes)
    }
}

impl State<'_> {
    /// Appends bytes that are equal for two states only if they have the same futures.
    pub fn identity(&self, bytes: &mut Vec<u8>) {
        identity::write(&self.machine, &self.cursors, bytes);
    }
}

//! One state of the search: a machine, and how far it has read and written.

use indexmap::IndexSet;
use nagare_frontend::dnnp::program::Value;
use nagare_semantics::dnnp::machine::Machine;
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::{Host, Stop};
use rustc_hash::FxBuildHasher;

use super::identity;

#[derive(Clone)]
pub(super) struct State<'p> {
    pub machine: Machine<'p>,
    /// For each parameter: how many values an input has given, or which history an output has.
    pub cursors: Box<[usize]>,
}

#[derive(Clone, Default)]
struct InputStream {
    /// The values that any state has asked for so far.
    known: Vec<u64>,
    ended: bool,
}

/// The program's input and output, kept once for all states.
pub(super) struct Streams<'w> {
    pub world: &'w mut dyn World,
    /// One for each parameter, though only those of inputs are used.
    inputs: Vec<InputStream>,
    /// History `n + 1` is entry `n`: an earlier history and one more value. History 0 is empty.
    histories: IndexSet<(usize, Value), FxBuildHasher>,
}

impl<'w> Streams<'w> {
    pub fn new(world: &'w mut dyn World, parameters: usize) -> Streams<'w> {
        Streams { world, inputs: vec![InputStream::default(); parameters], histories: IndexSet::default() }
    }

    /// The values of an output that has this history, oldest first.
    pub fn history(&self, history: usize) -> Vec<Value> {
        let entry = |history: usize| history.checked_sub(1).map(|index| self.histories[index]);
        let entries = std::iter::successors(entry(history), |&(earlier, _)| entry(earlier));
        let mut values: Vec<_> = entries.map(|(_, value)| value).collect();
        values.reverse();
        values
    }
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
    fn receive(&mut self, port: usize, _: bool, words: &mut Vec<u64>) -> Result<Input, Stop> {
        let Streams { world, inputs, .. } = self.streams;
        let InputStream { known, ended } = &mut inputs[port];
        let cursor = &mut self.cursors[port];
        while *cursor == known.len() && !*ended {
            world.poll()?;
            *ended = world.receive(port, true, known)? == Input::Ended;
        }
        let Some(&word) = known.get(*cursor) else { return Ok(Input::Ended) };
        words.push(word);
        *cursor += 1;
        Ok(Input::Arrived)
    }

    fn send(&mut self, port: usize, value: Value) -> Result<(), Stop> {
        let (entry, _) = self.streams.histories.insert_full((self.cursors[port], value));
        self.cursors[port] = entry + 1;
        Ok(())
    }
}

impl State<'_> {
    /// Appends bytes that are equal for two states only if they have the same futures.
    pub fn identity(&self, bytes: &mut Vec<u8>) {
        identity::write(&self.machine, &self.cursors, bytes);
    }
}

//! One state of the search: a machine, and how far it has read and written.

use indexmap::IndexSet;
use nagare_frontend::dnnp::program::{Stmt, Value};
use rustc_hash::FxBuildHasher;

use nagare_semantics::dnnp::array::Array;
use nagare_semantics::dnnp::machine::{Machine, Status};
use nagare_semantics::dnnp::statement::Frame;
use nagare_semantics::dnnp::store::{Cell, Environment};
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::{Host, Stop};

#[derive(Clone)]
pub(super) struct State<'p> {
    pub machine: Machine<'p>,
    /// For each parameter: how many values an input has given, or which history an output has.
    pub cursors: Box<[usize]>,
}

/// The program's input and output, kept once for all states.
pub(super) struct Streams<'w> {
    pub world: &'w mut dyn World,
    /// For each parameter, the values read so far, and whether they are all.
    inputs: Vec<(Vec<u64>, bool)>,
    /// History `n + 1` is entry `n`: an earlier history and one more value. History 0 is empty.
    histories: IndexSet<(usize, Value), FxBuildHasher>,
}

impl<'w> Streams<'w> {
    pub fn new(world: &'w mut dyn World, parameters: usize) -> Streams<'w> {
        Streams { world, inputs: vec![(Vec::new(), false); parameters], histories: IndexSet::default() }
    }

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
        let ((known, ended), cursor) = (&mut inputs[port], &mut self.cursors[port]);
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
        self.cursors[port] = self.streams.histories.insert_full((self.cursors[port], value)).0 + 1;
        Ok(())
    }
}

impl State<'_> {
    /// Bytes that are equal for two states only if they have the same futures.
    ///
    /// They leave out what depends on the path alone: generators, counts, and the numbers of locations and
    /// branches. A location is described where its call made it, and a branch by its place in the tree.
    pub fn identity(&self, bytes: &mut Vec<u8>) {
        let machine = &self.machine;
        let mut out = Writer(bytes);
        self.cursors.iter().for_each(|&cursor| out.number(cursor));
        // The order of the queues is what makes a cycle of states a fair one.
        let mut turns = vec![0; machine.branches.capacity()];
        for queue in [&machine.ready, &machine.choosing] {
            queue.iter().enumerate().for_each(|(turn, &id)| turns[id] = turn);
        }
        for (id, branch) in machine.tree() {
            match &branch.status {
                Status::Ready => out.tagged(0, turns[id]),
                Status::Waiting { .. } => out.number(1),
                Status::Paused { .. } => out.number(2),
                Status::Choosing(alternatives) => {
                    out.tagged(3, turns[id]);
                    out.stmt(&alternatives[0]);
                }
                Status::Joining { children, .. } => {
                    out.tagged(4, children.len());
                    children.iter().for_each(|child| out.number(child.is_some().into()));
                }
                Status::Finished | Status::ClosedLast => unreachable!("no branch keeps this status"),
            }
            out.number(branch.k.theta.len());
            for frame in &branch.k.theta {
                match frame {
                    Frame::Return(_) => out.number(0),
                    Frame::Run(stmt) => out.frame(1, stmt),
                    Frame::Unlink(chan) => out.frame(2, chan),
                    Frame::Rest(sequence, next) => out.frame(3 + *next as usize, sequence),
                }
            }
            let mut caller = branch.parent().map(|parent| &*machine.branches[parent].k.rho);
            for rho in branch.calls() {
                rho.call.iter().for_each(|call| out.stmt(call));
                for (location, owned) in rho.ownership() {
                    if owned {
                        out.cell(machine.store.cell(location))
                    } else {
                        out.word(location.index.into())
                    }
                }
                if let (Some(caller), Some(_)) = (caller, &rho.inherited) {
                    out.lenders(rho, caller);
                }
                caller = Some(rho);
            }
        }
    }
}

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    /// Seven bits a byte, with the sign moved down, so that small integers are short.
    fn word(&mut self, word: u64) {
        let mut rest = (word << 1) ^ ((word as i64 >> 63) as u64);
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    fn number(&mut self, number: usize) {
        self.word(number as u64);
    }

    fn tagged(&mut self, tag: usize, number: usize) {
        self.number(number << 3 | tag);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        self.0.extend(std::ptr::from_ref(stmt).addr().to_le_bytes());
    }

    fn frame(&mut self, tag: usize, stmt: &Stmt) {
        self.number(tag);
        self.stmt(stmt);
    }

    /// After a tail call, the statement no longer says which of the caller's variables each parameter refers to.
    /// One that is not the caller's is an array that `rho` has inherited.
    fn lenders(&mut self, rho: &Environment, caller: &Environment) {
        for (location, _) in rho.ownership().filter(|&(_, owned)| !owned) {
            let mut all = caller.locations.iter().chain(&rho.locations);
            self.number(all.position(|other| other.shares_cell(location)).expect("it is among its own"));
        }
    }

    /// Links and waits are left out: the frames and statuses imply them.
    fn cell(&mut self, cell: &Cell) {
        let (buff, over) = match cell {
            Cell::Scalar(value) => return self.word(value.to_bits()),
            Cell::Array(_, Array::Small(words)) => return words.iter().for_each(|&word| self.word(word)),
            Cell::Array(_, Array::Large(pages)) => {
                for (number, page) in pages.in_use() {
                    self.number(number + 1);
                    page.iter().for_each(|&word| self.word(word));
                }
                return self.number(0);
            }
            Cell::Inpch(c) => (&c.buff, c.ended),
            Cell::Outch(d) => {
                self.number(d.burst << 1 | usize::from(d.dropped.is_some()));
                d.dropped.iter().for_each(|&count| self.number(count));
                (&d.buff, d.closed)
            }
        };
        self.tagged(over.into(), buff.len());
        buff.iter().for_each(|&word| self.word(word));
    }
}

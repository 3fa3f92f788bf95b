//! A state as bytes that are equal for two states only if they have the same futures.
//!
//! They leave out what depends on the path alone: generators, counts, and the numbers of locations and branches. A
//! location is described where its call made it, and a branch by its place in the tree. So after `Q(1) [] skip` both
//! runs have the same bytes, though one has made a call and its next location may have another number.

use std::collections::VecDeque;

use nagare_frontend::dnnp::memory::Memory;
use nagare_frontend::dnnp::program::Stmt;
use nagare_semantics::dnnp::branch::Status;
use nagare_semantics::dnnp::continuation::Frame;
use nagare_semantics::dnnp::machine::Machine;
use nagare_semantics::dnnp::store::{Cell, Environment, FIRST_CONSTANT, Store};

pub fn write(machine: &Machine, cursors: &[usize], bytes: &mut Vec<u8>) {
    let mut out = Encoder(bytes);
    for &cursor in cursors {
        out.number(cursor);
    }
    // The order of the queues is what makes a cycle of states a fair one.
    let mut turns = vec![0; machine.branches.capacity()];
    for queue in [&machine.ready, &machine.choosing] {
        for (turn, &id) in queue.iter().enumerate() {
            turns[id] = turn;
        }
    }
    for (id, branch) in machine.tree() {
        out.status(&branch.status, turns[id]);
        out.number(branch.k.theta.len());
        for frame in &branch.k.theta {
            out.frame(frame);
        }
        out.number(branch.private.len());
        for &location in &branch.private {
            out.cell(machine.store.cell(location));
        }
        let mut caller = branch.parent().map(|parent| &*machine.branches[parent].k.rho);
        for rho in branch.calls() {
            out.call(rho, caller, &machine.store);
            caller = Some(rho);
        }
    }
}

struct Encoder<'a>(&'a mut Vec<u8>);

impl Encoder<'_> {
    /// Seven bits a byte, with the sign moved to the lowest, so that small integers are short.
    fn word(&mut self, word: u64) {
        let mut rest = (word << 1) ^ ((word as i64 >> 63) as u64);
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    /// As words, since most are small integers.
    fn bytes(&mut self, bytes: &[u8]) {
        for part in bytes.chunks(size_of::<u64>()) {
            let mut word = [0; size_of::<u64>()];
            word[..part.len()].copy_from_slice(part);
            self.word(u64::from_le_bytes(word));
        }
    }

    fn buffer(&mut self, has_ended: bool, buff: &VecDeque<u8>) {
        self.tagged(has_ended.into(), buff.len());
        match buff.as_slices() {
            (all, []) => self.bytes(all),
            (front, back) => self.bytes(&[front, back].concat()),
        }
    }

    fn memory(&mut self, memory: &Memory) {
        let runs = memory.runs();
        if let ([(0, word)], None) = (&runs[..], memory.strings().next())
            && word.len() == size_of::<u64>()
        {
            self.number(0);
            return self.bytes(word);
        }
        self.number(1 + runs.len());
        self.number(memory.strings().count());
        for (offset, bytes) in runs.into_iter().chain(memory.strings()) {
            self.word(offset);
            self.number(bytes.len());
            self.bytes(bytes);
        }
    }

    fn number(&mut self, number: usize) {
        self.word(number as u64);
    }

    /// `tag` is below 8.
    fn tagged(&mut self, tag: usize, number: usize) {
        self.number(number << 3 | tag);
    }

    /// All states share one program, so a statement is known by its address.
    fn stmt(&mut self, stmt: &Stmt) {
        self.0.extend(std::ptr::from_ref(stmt).addr().to_le_bytes());
    }

    /// `turn` is the branch's place in its queue, if it is in one.
    fn status(&mut self, status: &Status, turn: usize) {
        match status {
            Status::Ready => self.tagged(0, turn),
            Status::Waiting { .. } => self.number(1),
            Status::Paused { .. } => self.number(2),
            Status::Choosing(alternatives) => {
                self.tagged(3, turn);
                self.stmt(&alternatives[0]);
            }
            Status::Joining { children, .. } => {
                self.tagged(4, children.len());
                for child in children {
                    self.number(child.is_some().into());
                }
            }
            Status::Finished | Status::ClosedLast => unreachable!("no branch keeps this status"),
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let (tag, stmt) = match *frame {
            Frame::Return(_) => return self.number(0),
            Frame::Run(stmt) => (1, stmt),
            Frame::Unlink(chan) => (2, chan),
            Frame::Next(each) => (3, each),
            Frame::Rest(sequence, next) => (4 + next as usize, sequence),
        };
        self.number(tag);
        self.stmt(stmt);
    }

    /// The statement says which of the caller's variables are lent to the call, but not which of their elements.
    fn call(&mut self, rho: &Environment, caller: Option<&Environment>, store: &Store) {
        if let Some(call) = rho.call {
            self.stmt(call);
        }
        for (location, owned) in rho.ownership() {
            if owned {
                self.cell(store.cell(location));
            } else {
                self.word(location.offset);
            }
        }
        if rho.inherited.is_some()
            && let Some(caller) = caller
        {
            self.lenders(rho, caller);
        }
    }

    /// After a tail call, the statement no longer says which of the caller's variables each parameter refers to.
    /// One that is not the caller's is an array that `rho` has inherited.
    fn lenders(&mut self, rho: &Environment, caller: &Environment) {
        for (location, _) in rho.ownership().filter(|&(_, owned)| !owned) {
            let mut all = caller.locations.iter().chain(&rho.locations);
            let lender = all.position(|other| other.cell == location.cell).expect("it is among its own");
            self.number(if location.cell >= FIRST_CONSTANT { location.cell } else { lender });
        }
    }

    /// Links and waits are left out: the frames and statuses imply them.
    fn cell(&mut self, cell: &Cell) {
        match cell {
            Cell::Data(memory) => self.memory(memory),
            Cell::Inpch(all) => {
                self.number(all.len());
                for c in all {
                    self.buffer(c.ended, &c.buff);
                }
            }
            Cell::Outch(all) => {
                self.number(all.len());
                for d in all {
                    self.number(d.burst << 1 | usize::from(d.is_dropped));
                    self.number(d.load);
                    self.buffer(d.closed, &d.buff);
                }
            }
        }
    }
}

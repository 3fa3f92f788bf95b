//! A state as bytes that are equal for two states only if they have the same futures.
//!
//! They leave out what depends on the path alone: generators, counts, and the numbers of locations and branches. A
//! location is described where its call made it, and a branch by its place in the tree. So after `Q(1) [] skip` both
//! runs have the same bytes, though one has made a call and its next location may have another number.

use nagare_frontend::dnnp::program::Stmt;
use nagare_semantics::dnnp::array::Array;
use nagare_semantics::dnnp::branch::Status;
use nagare_semantics::dnnp::continuation::Frame;
use nagare_semantics::dnnp::machine::Machine;
use nagare_semantics::dnnp::store::{Cell, Environment, Store};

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

    fn words<'w>(&mut self, words: impl IntoIterator<Item = &'w u64>) {
        for &word in words {
            self.word(word);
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
            Frame::Rest(sequence, next) => (3 + next as usize, sequence),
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
                self.word(location.index.into());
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
            self.number(all.position(|other| other.shares_cell(location)).expect("it is among its own"));
        }
    }

    /// Links and waits are left out: the frames and statuses imply them.
    fn cell(&mut self, cell: &Cell) {
        match cell {
            Cell::Scalar(value) => self.word(value.to_bits()),
            Cell::Array(_, Array::Small(words)) => self.words(words),
            Cell::Array(_, Array::Large(pages)) => {
                for (number, page) in pages.in_use() {
                    self.number(number + 1);
                    self.words(page);
                }
                self.number(0);
            }
            Cell::Inpch(c) => {
                self.tagged(c.ended.into(), c.buff.len());
                self.words(&c.buff);
            }
            Cell::Outch(d) => {
                self.number(d.burst << 1 | usize::from(d.dropped.is_some()));
                if let Some(count) = d.dropped {
                    self.number(count);
                }
                self.tagged(d.closed.into(), d.buff.len());
                self.words(&d.buff);
            }
        }
    }
}

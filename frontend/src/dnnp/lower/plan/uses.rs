//! Which slots a part of a plan mentions, and how.

use nagare_manifest::network::End;
use rustc_hash::FxHashSet;

use super::{Argument, Binding, Branch, Bytes, Call, Each, Expr, Fork, Node, Path, Place, Slot};

/// One mention of a slot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Use {
    Declare,
    Read,
    Change,
    /// A send, a receive or an `eof`.
    Operate(End),
    /// Its address goes to a callee or a branch, which may change it.
    Lend,
    /// The end goes to a callee, a branch or the runtime.
    LendEnd(End),
}

impl Use {
    pub fn end(self) -> Option<End> {
        if let Use::Operate(end) | Use::LendEnd(end) = self { Some(end) } else { None }
    }
}

type Visitor<'a> = &'a mut dyn FnMut(Slot, Use);

impl Expr {
    pub fn uses(&self, visit: Visitor) {
        match self {
            Expr::Constant(_) => {}
            Expr::Place(place) => place.uses(Use::Read, visit),
            Expr::Unary(_, operand, _) => operand.uses(visit),
            Expr::Binary(_, left, right, _) | Expr::And(left, right) | Expr::Or(left, right) => {
                left.uses(visit);
                right.uses(visit);
            }
            Expr::Routine(_, arguments) => {
                for argument in arguments {
                    argument.uses(visit);
                }
            }
            Expr::Eof(reading, binding) => {
                if let Some(binding) = binding {
                    binding.uses(visit);
                }
                visit(reading.channel, Use::Operate(End::Read));
            }
            Expr::Split(generator) => visit(*generator, Use::Lend),
            Expr::Address(path) | Expr::Parse(_, path, _) => path.uses(Use::Read, visit),
        }
    }
}

impl Place {
    fn uses(&self, how: Use, visit: Visitor) {
        match self {
            Place::Variable(slot) => visit(*slot, how),
            Place::Part(path, _) => path.uses(how, visit),
        }
    }
}

impl Path {
    fn uses(&self, how: Use, visit: Visitor) {
        if let Some(slot) = self.root {
            visit(slot, how);
        }
        for operand in self.operands() {
            operand.uses(visit);
        }
    }
}

impl Binding {
    fn uses(&self, visit: Visitor) {
        self.path.uses(self.end.map_or(Use::Lend, Use::LendEnd), visit);
        visit(self.slot, Use::Declare);
    }
}

impl Bytes {
    fn uses(&self, how: Use, visit: Visitor) {
        self.start.uses(how, visit);
        self.count.uses(visit);
    }
}

impl Call {
    /// Whether an argument has an `eof`.
    pub fn may_wait(&self) -> bool {
        let mut may_wait = false;
        self.uses(&mut |_, how| may_wait |= matches!(how, Use::Operate(_)));
        may_wait
    }

    pub fn uses(&self, visit: Visitor) {
        for argument in &self.arguments {
            match argument {
                Argument::Value(value) | Argument::Fresh(value, _) => value.uses(visit),
                Argument::Reference(place) => place.uses(Use::Lend, visit),
                Argument::End(path, end) => path.uses(Use::LendEnd(*end), visit),
            }
        }
    }
}

impl Fork {
    pub fn uses(&self) -> impl Iterator<Item = (Slot, Use)> {
        self.branches.iter().flat_map(|branch| branch.uses.iter().copied())
    }
}

impl Branch {
    /// Brings [`Branch::uses`] up to date with the body.
    pub fn find_uses(&mut self) {
        let (mut declared, mut seen) = (FxHashSet::default(), FxHashSet::default());
        self.uses.clear();
        self.body.uses(&mut |slot, how| {
            // To the parent, whatever the branch changes or operates on is lent.
            let how = match how {
                Use::Change => Use::Lend,
                Use::Operate(end) => Use::LendEnd(end),
                other => other,
            };
            if how == Use::Declare {
                declared.insert(slot);
            } else if !declared.contains(&slot) && seen.insert((slot, how)) {
                self.uses.push((slot, how));
            }
        });
    }
}

impl Node {
    /// Visits each mention of a slot. A declaration comes before the mentions in its scope.
    pub fn uses(&self, visit: Visitor) {
        self.own_uses(visit);
        for child in self.children() {
            child.uses(visit);
        }
    }

    /// Without those of its children.
    pub fn own_uses(&self, visit: Visitor) {
        match self {
            Node::Sequence(_) | Node::Labelled(..) | Node::Leave(_) => {}
            Node::Bind(binding, _) => binding.uses(visit),
            Node::Fail(_, operands, _) | Node::Attempt(_, operands, _) => {
                for operand in operands {
                    operand.uses(visit);
                }
            }
            Node::Allocate(array, length, _) => {
                visit(*array, Use::Change);
                length.uses(visit);
            }
            Node::Copy { to, from, bytes } => {
                to.uses(Use::Change, visit);
                from.uses(Use::Read, visit);
                bytes.uses(visit);
            }
            Node::ReceiveBytes(reading, bytes) => {
                visit(reading.channel, Use::Operate(End::Read));
                bytes.uses(Use::Change, visit);
            }
            Node::SendBytes { channel, bytes, .. } => {
                visit(*channel, Use::Operate(End::Write));
                bytes.uses(Use::Read, visit);
            }
            Node::Declare(slots, _) => {
                for &slot in slots {
                    visit(slot, Use::Declare);
                }
            }
            Node::Assert(condition, _) | Node::If(condition, ..) | Node::While(condition, _) => {
                condition.uses(visit);
            }
            Node::Assign(places, values) => {
                for (place, value) in places.iter().zip(values) {
                    place.uses(Use::Change, visit);
                    value.uses(visit);
                }
            }
            Node::Receive(reading, place) => {
                visit(reading.channel, Use::Operate(End::Read));
                place.uses(Use::Change, visit);
            }
            Node::Send(channel, value, _) => {
                visit(*channel, Use::Operate(End::Write));
                value.uses(visit);
            }
            Node::Close(channel) => visit(*channel, Use::LendEnd(End::Write)),
            Node::Hold(channel, end) => visit(*channel, Use::LendEnd(*end)),
            Node::Chan(links, _) => {
                for channel in links.iter().flat_map(|link| link.output.into_iter().chain([link.input])) {
                    visit(channel, Use::LendEnd(End::Read));
                    visit(channel, Use::LendEnd(End::Write));
                }
            }
            Node::Call(call) => call.uses(visit),
            Node::Fork(fork) => {
                if let Some(Each { counter, last, seed }) = fork.each {
                    visit(counter, Use::Change);
                    visit(last, Use::Read);
                    if let Some((seed, generator)) = seed {
                        visit(seed, Use::Change);
                        visit(generator, Use::Lend);
                    }
                }
                for (slot, how) in fork.uses() {
                    visit(slot, how);
                }
            }
            Node::Choice(generator, ..) => visit(*generator, Use::Lend),
        }
    }
}

//! Loops that only move values, from a channel to another or between a channel and an array.
//!
//! A trip starts by copying as many as it can without a wait or a fault. The loop's own body takes the next one, so it is
//! still that which waits, fails and leaves the last value in the variables.
//!
//! ```text
//! while i < n do (c ? a[i]; i := i + 1)       k := min(n - 1 - i, length(a) - i, the values at hand)
//!                                             copy k values;  i += k
//!                                             c ? a[i];  i += 1
//! ```

use nagare_ir::{Arith, Compare, Value};
use nagare_manifest::network::End;

use super::Emitter;
use super::memory::FEW_BYTES;
use super::state::Edge;
use crate::dnnp::lower::plan::{Expr, Node, Path, Place, Slot, Step};
use crate::dnnp::program::{self as source, Binary, Scalar, Unary};

/// Fewer elements of an array are not worth a call.
const FEWEST: i64 = 16;

/// A loop that counts through the last index of `path`.
struct Transfer<'p> {
    channel: Slot,
    end: End,
    path: &'p Path,
    length: &'p Expr,
    counter: Slot,
    /// The counter's last value is the bound less this.
    gap: i64,
    bound: &'p Expr,
}

fn variable(expr: &Expr) -> Option<Slot> {
    if let Expr::Place(Place::Variable(slot)) = expr { Some(*slot) } else { None }
}

fn integer(expr: &Expr) -> Option<i64> {
    if let Expr::Constant(source::Value::Integer(number)) = expr { Some(*number) } else { None }
}

/// The variable and its new value.
fn assignment(node: &Node) -> Option<(Slot, &Expr)> {
    match node {
        Node::Assign(places, values) if let [Place::Variable(slot)] = places[..] => Some((slot, &values[0])),
        _ => None,
    }
}

/// The one statement of a body that also counts, and the variable that has the count for it.
fn counted(body: &Node, counter: Slot) -> Option<(&Node, Slot)> {
    let Node::Sequence(nodes) = body else { return None };
    let (last, nodes) = nodes.split_last()?;
    let (changed, Expr::Binary(Binary::Add, old, step, _)) = assignment(last)? else { return None };
    if changed != counter || variable(old) != Some(counter) || integer(step) != Some(1) {
        return None;
    }
    // A `for` may test whether its counter can go no further, which no index can reach.
    let nodes = match nodes {
        [rest @ .., Node::If(Expr::Binary(Binary::Equal, left, right, _), _, otherwise)]
            if variable(left) == Some(counter)
                && integer(right) == Some(i64::MAX)
                && matches!(&**otherwise, Node::Sequence(nothing) if nothing.is_empty()) =>
        {
            rest
        }
        _ => nodes,
    };
    match nodes {
        [only] => Some((only, counter)),
        [first, only] => {
            let (copy, value) = assignment(first)?;
            (variable(value) == Some(counter)).then_some((only, copy))
        }
        _ => None,
    }
}

impl Emitter<'_, '_> {
    /// Emits the start of a trip.
    pub fn move_block(&mut self, condition: &Expr, body: &Node) {
        if let Some((from, to)) = self.relay(condition, body) {
            self.pass_on(from, to);
        } else if let Some(transfer) = self.transfer(condition, body) {
            self.move_elements(&transfer);
        }
    }

    /// Whether a value of this type keeps its bits on the way through a register and that end. A `single` may not, if it is a NaN.
    fn is_copied(&self, scalar: Scalar, channel: Slot, end: End) -> bool {
        scalar != Scalar::Single && scalar == self.scalar(channel) && self.holds(channel, end)
    }

    /// The two channels, if all that a loop does is to pass each value from one to the other.
    fn relay(&self, condition: &Expr, body: &Node) -> Option<(Slot, Slot)> {
        let Node::Sequence(nodes) = body else { return None };
        let [Node::Receive(reading, Place::Variable(x)), Node::Send(to, sent, _)] = &nodes[..] else {
            return None;
        };
        let (from, to, scalar) = (reading.channel, *to, self.scalar(*to));
        let goes_on = match condition {
            Expr::Unary(Unary::Not, test, _) => {
                matches!(&**test, Expr::Eof(eof, None) if eof.channel == from)
            }
            _ => matches!(condition, Expr::Constant(_)),
        };
        let is_copy = self.is_copied(scalar, from, End::Read) && self.is_copied(scalar, to, End::Write);
        (goes_on && is_copy && variable(sent) == Some(*x) && from != to).then_some((from, to))
    }

    fn pass_on(&mut self, from: Slot, to: Slot) {
        let size = Value::Int(self.scalar(from).size() as i64);
        let (supply, room) = (self.room(from, End::Read), self.room(to, End::Write));
        let both = self.b.arith(Arith::Min, supply, room);
        let bytes = self.b.arith(Arith::Sub, both, size);
        let few = self.only_if(Compare::Gt, bytes, Value::Int(FEW_BYTES));
        let (source, target) = (self.bump(from, End::Read, bytes), self.bump(to, End::Write, bytes));
        self.copy(target, source, bytes);
        self.join(vec![self.edge(), few]);
    }

    fn transfer<'n>(&self, condition: &'n Expr, body: &'n Node) -> Option<Transfer<'n>> {
        let Expr::Binary(test @ (Binary::Less | Binary::LessOrEqual), counter, bound, _) = condition else {
            return None;
        };
        let counter = variable(counter)?;
        let (only, copy) = counted(body, counter)?;
        let (channel, end, path, scalar) = match only {
            Node::Receive(reading, Place::Part(path, scalar)) => (reading.channel, End::Read, path, *scalar),
            Node::Send(channel, Expr::Place(Place::Part(path, scalar)), _) => {
                (*channel, End::Write, path, *scalar)
            }
            _ => return None,
        };
        let (Step::Index { index, length, size, .. }, outer) = path.steps.split_last()? else { return None };
        let is_fixed = |expr: &Expr| {
            integer(expr).is_some() || variable(expr).is_some_and(|slot| slot != counter && slot != copy)
        };
        let stays = |step: &Step| match step {
            Step::Offset(_) => true,
            Step::Index { index, length, .. } => is_fixed(index) && is_fixed(length),
            Step::Bytes | Step::Byte(..) => false,
        };
        let is_short = [bound, length].iter().any(|most| integer(most).is_some_and(|most| most <= FEWEST));
        let walks = variable(index) == Some(copy) && *size == scalar.size() as u64 && outer.iter().all(stays);
        let is_copy = self.is_copied(scalar, channel, end) && !self.is_looped(channel);
        let gap = i64::from(*test == Binary::Less);
        (walks && is_copy && is_fixed(bound) && is_fixed(length) && !is_short).then_some(Transfer {
            channel,
            end,
            path,
            length,
            counter,
            gap,
            bound,
        })
    }

    fn move_elements(&mut self, &Transfer { channel, end, path, length, counter, gap, bound }: &Transfer) {
        let (index, bound) = (self.expr(&Expr::slot(counter)), self.expr(bound));
        let distance = self.b.arith(Arith::Sub, bound, index);
        let near_the_end = self.only_if(Compare::Ge, distance, Value::Int(FEWEST));
        let current = self.b.current();
        self.b.fun.conts[current].cold = true;
        let length = self.expr(length);
        let outside = self.only_if(Compare::Below, index, length);

        let shift = Value::Int(self.scalar(channel).size().ilog2().into());
        let room = self.room(channel, end);
        let mut count = self.b.arith(Arith::ShiftRight, room, shift);
        for (most, less) in [(distance, Value::Int(gap)), (length, index)] {
            let most = self.b.arith(Arith::Sub, most, less);
            count = self.b.arith(Arith::Min, count, most);
        }
        let none = self.only_if(Compare::Gt, room, Value::Int(0));

        let array = self.path(&Path { root: path.root, steps: path.steps[..path.steps.len() - 1].to_vec() });
        let (skipped, bytes) =
            (self.b.arith(Arith::ShiftLeft, index, shift), self.b.arith(Arith::ShiftLeft, count, shift));
        let (element, cursor) = (self.b.arith(Arith::Add, array, skipped), self.bump(channel, end, bytes));
        match end {
            End::Read => self.copy(element, cursor, bytes),
            End::Write => self.copy(cursor, element, bytes),
        }
        let (target, next) = (self.target(&counter.into()), self.b.arith(Arith::Add, index, count));
        self.store(target, next);
        self.join(vec![self.edge(), near_the_end, outside, none]);
    }

    /// Goes on where the comparison holds, and gives the edge on which it does not.
    fn only_if(&mut self, test: Compare, left: Value, right: Value) -> Edge {
        let holds = self.b.compare(test, left, right);
        let [yes, no] = self.split(holds);
        self.join(vec![yes]);
        no
    }
}

//! Loops that only move values, from a channel to another or between a channel and an array.
//!
//! A trip starts by copying as many as it can without a wait or a fault. The loop's own body takes the next one, so it is
//! still that which waits, fails and leaves the last value in the variables.
//!
//! ```text
//! while i < n do (c ? a[i]; i := i + 1)       while i + 8 < n, and a and c have 8 more: copy them;  i += 8
//!                                             c ? a[i];  i += 1
//! ```

use nagare_ir::{Arith, Compare, Value};
use nagare_manifest::network::End;

use super::Emitter;
use super::memory::FEW_BYTES;
use super::state::{Edge, Key};
use crate::dnnp::lower::plan::{Expr, Node, Path, Place, Slot, Step};
use crate::dnnp::program::{self as source, Binary, Scalar, Unary};

/// How many elements of an array are copied at once.
const BLOCK: i64 = 8;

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
        let counter =
            variable(counter).filter(|&slot| self.state.registers.contains_key(&Key::Scalar(slot)))?;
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
        let is_short = [bound, length].iter().any(|most| integer(most).is_some_and(|most| most <= 2 * BLOCK));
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

    /// It makes no call, which would take registers from the loops around.
    fn move_elements(&mut self, &Transfer { channel, end, path, length, counter, gap, bound }: &Transfer) {
        let keys = [Key::Scalar(counter), Key::Cursor(channel, end)];
        let again = self.merge_point(&keys);
        let (index, bound, length) = (self.get(keys[0]), self.expr(bound), self.expr(length));
        let (to_go, left) = (self.b.arith(Arith::Sub, bound, index), self.b.arith(Arith::Sub, length, index));
        let (room, bytes) = (self.room(channel, end), Value::Int(BLOCK * self.scalar(channel).size() as i64));
        let done = vec![
            self.only_if(Compare::Ge, to_go, Value::Int(BLOCK + gap)),
            self.only_if(Compare::Below, index, length),
            self.only_if(Compare::Ge, left, Value::Int(BLOCK)),
            self.only_if(Compare::Ge, room, bytes),
        ];
        let array = self.path(&Path { root: path.root, steps: path.steps[..path.steps.len() - 1].to_vec() });
        let element = self.element(array, index, self.scalar(channel).size() as u64);
        let cursor = self.bump(channel, end, bytes);
        match end {
            End::Read => self.copy(element, cursor, bytes),
            End::Write => self.copy(cursor, element, bytes),
        }
        let next = self.b.arith(Arith::Add, index, Value::Int(BLOCK));
        self.set(keys[0], next);
        self.jump(again, &keys);
        self.join(done);
    }

    /// Goes on where the comparison holds, and gives the edge on which it does not.
    fn only_if(&mut self, test: Compare, left: Value, right: Value) -> Edge {
        let holds = self.b.compare(test, left, right);
        let [yes, no] = self.split(holds);
        self.join(vec![yes]);
        no
    }
}

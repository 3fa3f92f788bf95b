//! A rough measure of code, by which fusion is bounded and fuel is spent.

use super::{Expr, Node, Path, Place};
use crate::dnnp::program::Binary;

impl Expr {
    /// About how many simple instructions it takes.
    pub fn weight(&self) -> usize {
        match self {
            Expr::Constant(_) => 0,
            Expr::Place(place) => place.weight(),
            Expr::Routine(_, arguments) => 40 + arguments.iter().map(Expr::weight).sum::<usize>(),
            Expr::Unary(_, operand, _) => 1 + operand.weight(),
            Expr::Binary(Binary::Div | Binary::Mod | Binary::Divide, left, right, _) => {
                4 + left.weight() + right.weight()
            }
            Expr::Binary(_, left, right, _) | Expr::And(left, right) | Expr::Or(left, right) => {
                1 + left.weight() + right.weight()
            }
            Expr::Eof(..) | Expr::Split(_) => 2,
            Expr::Address(path) => path.weight(),
            Expr::Parse(_, path, _) => 40 + path.weight(),
        }
    }
}

impl Place {
    fn weight(&self) -> usize {
        if let Place::Part(path, _) = self { path.weight() } else { 0 }
    }
}

impl Path {
    fn weight(&self) -> usize {
        self.operands().map(|operand| 1 + operand.weight()).sum()
    }
}

impl Node {
    /// About how many simple instructions its code has.
    pub fn weight(&self) -> usize {
        let own = match self {
            Node::Sequence(_) | Node::Declare(..) | Node::Hold(..) => 0,
            Node::Labelled(..) | Node::Leave(_) | Node::Fail(..) => 0,
            Node::Bind(binding, _) => 1 + binding.path.weight(),
            Node::Allocate(..) => 40,
            Node::Copy { to, from, .. } => 8 + to.weight() + from.weight(),
            Node::Attempt(_, operands, _) => 20 + operands.iter().map(Expr::weight).sum::<usize>(),
            Node::ReceiveBytes(_, bytes) | Node::SendBytes { bytes, .. } => 12 + bytes.start.weight(),
            Node::Assert(condition, _) | Node::If(condition, ..) | Node::While(condition, _) => {
                1 + condition.weight()
            }
            Node::Assign(places, values) => {
                places.iter().map(Place::weight).chain(values.iter().map(Expr::weight)).sum()
            }
            Node::Receive(_, place) => 2 + place.weight(),
            Node::Send(_, value, _) => 2 + value.weight(),
            Node::Close(_) | Node::Chan(..) | Node::Choice(..) => 4,
            Node::Call(call) => 8 + call.arguments.len(),
            Node::Fork(fork) => 8 * fork.branches.len(),
        };
        own + self.children().map(Node::weight).sum::<usize>()
    }
}

//! A rough measure of code, by which fusion is bounded and fuel is spent.

use super::{Expr, Node, Place};
use crate::dnnp::program::Binary;

impl Expr {
    /// About how many simple instructions it takes.
    pub fn weight(&self) -> usize {
        match self {
            Expr::Constant(_) => 0,
            Expr::Place(place) => place.weight(),
            Expr::Function(_, arguments) => 40 + arguments.iter().map(Expr::weight).sum::<usize>(),
            Expr::Unary(_, operand, _) => 1 + operand.weight(),
            Expr::Binary(Binary::Div | Binary::Mod | Binary::Divide, left, right, _) => {
                4 + left.weight() + right.weight()
            }
            Expr::Binary(_, left, right, _) | Expr::And(left, right) | Expr::Or(left, right) => {
                1 + left.weight() + right.weight()
            }
            Expr::Eof(_) | Expr::Split(_) | Expr::PooledChar(_) => 2,
        }
    }
}

impl Place {
    fn weight(&self) -> usize {
        self.index.as_ref().map_or(0, |(index, _)| 2 + index.weight())
    }
}

impl Node {
    /// About how many simple instructions its code has.
    pub fn weight(&self) -> usize {
        let own = match self {
            Node::Sequence(_) | Node::Declare(..) | Node::Hold(..) => 0,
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

//! A process as it will be compiled, with all that is particular to networks decided.
//!
//! [`expand`] makes a plan of each process: small calls are inlined, so that their sends and receives can be fused and
//! can share cursors, and each `outch` under a `chan` is replaced by the channel that it is linked to. [`links`] then
//! finds the links that need no work, and [`fuse`] merges light branches into those that feed them.

mod expand;
mod fuse;
mod links;
pub mod print;
mod summary;
mod uses;
mod weight;

use cranelift_entity::{PrimaryMap, entity_impl};
pub use expand::plans;
use nagare_ir as ir;
use nagare_manifest::network::End;
use rustc_hash::FxHashSet;
pub use summary::Summaries;
pub use uses::Use;

use crate::dnnp::program::{Binary, Function, ProcessId, Scalar, Unary, Value};
use crate::source::Span;

/// A variable of a plan, or of a call that is inlined in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(u32);
entity_impl!(Slot, "s");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Scalar(ir::Type),
    Array(ir::Type, u32),
    Channel(ir::Type),
}

impl Kind {
    /// A state of SplitMix64, and the state in which it started.
    pub const GENERATOR: Kind = Kind::Array(ir::Type::Int, 2);

    /// Of the scalar or the elements.
    pub fn ty(self) -> ir::Type {
        let (Kind::Scalar(ty) | Kind::Array(ty, _) | Kind::Channel(ty)) = self;
        ty
    }
}

pub fn machine_type(scalar: Scalar) -> ir::Type {
    if scalar == Scalar::Real { ir::Type::Real } else { ir::Type::Int }
}

pub type Slots = PrimaryMap<Slot, Kind>;

pub struct ProcessPlan {
    pub process: ProcessId,
    /// Its entry in the manifest's list of calls.
    pub call: u32,
    pub slots: Slots,
    pub parameters: Vec<Parameter>,
    pub body: Node,
}

#[derive(Clone)]
pub struct Parameter {
    pub slot: Slot,
    pub by_value: bool,
    /// Those of a channel that come with it.
    pub ends: Vec<End>,
    /// Whether the frame has room for what it refers to, which a tail call may move there.
    pub has_home: bool,
}

#[derive(Clone)]
pub enum Node {
    Sequence(Vec<Node>),
    /// The slots start as zeros or empty.
    Declare(Vec<Slot>, Box<Node>),
    Assert(Expr, Span),
    If(Expr, Box<Node>, Box<Node>),
    While(Expr, Box<Node>),
    Assign(Vec<Place>, Vec<Expr>),
    Receive(Reading, Place),
    Send(Slot, Expr, Sending),
    Close(Slot),
    /// Does nothing. An inlined call was given this end, whether it uses it or not.
    Hold(Slot, End),
    Chan(Vec<Link>, Box<Node>),
    Call(Call),
    Fork(Fork),
    /// The slot is the generator.
    Choice(Slot, Vec<Node>, Span),
}

/// A receive or an `eof`, as a deadlock report names it.
#[derive(Clone)]
pub struct Reading {
    pub channel: Slot,
    pub name: String,
    pub label: Option<String>,
    pub call: u32,
    pub span: Span,
}

/// A send, as a message names it.
#[derive(Clone)]
pub struct Sending {
    pub name: String,
    pub span: Span,
}

#[derive(Clone)]
pub struct Link {
    pub input: Slot,
    /// Absent if the `outch` has no life outside this link, and so needs no channel of its own.
    pub output: Option<Slot>,
    /// Those of the `inpch` and the `outch`.
    pub names: [String; 2],
    /// Whether `input` too is as new, so that there is nothing to connect.
    pub is_fresh: bool,
}

#[derive(Clone)]
pub struct Call {
    /// The index of the callee's plan.
    pub callee: usize,
    pub arguments: Vec<Argument>,
    /// The call that this one is made in.
    pub within: u32,
    /// Whether the callee takes the place of the caller.
    pub is_tail: bool,
}

#[derive(Clone)]
pub enum Argument {
    Value(Expr),
    /// The address of a new variable with this value.
    Fresh(Expr),
    Reference(Place),
    End(Slot, End),
}

#[derive(Clone)]
pub struct Fork {
    pub branches: Vec<Branch>,
    /// The channels that nothing outside it mentions, but for one link.
    pub confined: FxHashSet<Slot>,
    pub within: u32,
}

#[derive(Clone)]
pub struct Branch {
    pub name: String,
    pub span: Span,
    pub body: Node,
    /// The call that is all of the branch, if its parent can make it. The callee's frame is then the branch's.
    pub call: Option<Call>,
    pub guests: Vec<Guest>,
    /// The slots that it does not declare itself, as its parent sees them used, with no repeats.
    pub uses: Vec<(Slot, Use)>,
}

/// A branch that is fused into another.
#[derive(Clone)]
pub struct Guest {
    pub name: String,
    pub span: Span,
    /// Holds one of the states of [`nagare_manifest::network::Guest`].
    pub state: Slot,
    pub waits: Reading,
    pub writes: Vec<Slot>,
}

#[derive(Clone)]
pub struct Place {
    pub slot: Slot,
    /// With where to report it if it is out of bounds.
    pub index: Option<(Box<Expr>, Span)>,
}

impl From<Slot> for Place {
    fn from(slot: Slot) -> Place {
        Place { slot, index: None }
    }
}

#[derive(Clone)]
pub enum Expr {
    Constant(Value),
    Place(Place),
    Unary(Unary, Box<Expr>, Span),
    Binary(Binary, Box<Expr>, Box<Expr>, Span),
    Function(&'static Function, Vec<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Eof(Box<Reading>),
    /// Draws the seed of a branch from this generator.
    Split(Slot),
    /// The character of the manifest's string pool whose index is in this slot.
    PooledChar(Slot),
}

impl Expr {
    pub fn integer(number: i64) -> Expr {
        Expr::Constant(Value::Integer(number))
    }

    pub fn slot(slot: Slot) -> Expr {
        Expr::Place(slot.into())
    }

    pub fn binary(op: Binary, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::Binary(op, Box::new(left), Box::new(right), span)
    }
}

impl Node {
    pub const SKIP: Node = Node::Sequence(Vec::new());

    pub fn assign(place: impl Into<Place>, value: Expr) -> Node {
        Node::Assign(vec![place.into()], vec![value])
    }

    pub fn declare(slots: Vec<Slot>, body: Vec<Node>) -> Node {
        Node::Declare(slots, Box::new(Node::Sequence(body)))
    }

    pub fn when(condition: Expr, yes: Node, no: Node) -> Node {
        Node::If(condition, Box::new(yes), Box::new(no))
    }

    /// The nodes directly in it, except the branches of a fork.
    pub fn children(&self) -> impl Iterator<Item = &Node> {
        let (many, more): (&[Node], _) = match self {
            Node::Sequence(nodes) | Node::Choice(_, nodes, _) => (nodes, None),
            Node::Declare(_, body) | Node::While(_, body) | Node::Chan(_, body) => (&[], Some(&**body)),
            Node::If(_, yes, no) => (std::slice::from_ref(yes), Some(&**no)),
            _ => (&[], None),
        };
        many.iter().chain(more)
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let (many, more): (&mut [Node], _) = match self {
            Node::Sequence(nodes) | Node::Choice(_, nodes, _) => (nodes, None),
            Node::Declare(_, body) | Node::While(_, body) | Node::Chan(_, body) => {
                (&mut [], Some(&mut **body))
            }
            Node::If(_, yes, no) => (std::slice::from_mut(yes), Some(&mut **no)),
            _ => (&mut [], None),
        };
        many.iter_mut().chain(more)
    }

    /// Whether loops nest in it at least `depth` deep.
    pub fn nests(&self, depth: usize) -> bool {
        let depth = depth - usize::from(matches!(self, Node::While(..)));
        depth == 0 || self.children().any(|child| child.nests(depth))
    }

    /// Whether it or a node in it passes the test.
    pub fn any(&self, test: &impl Fn(&Node) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// Whether every way through it runs a node that passes the test.
    pub fn always(&self, test: &impl Fn(&Node) -> bool) -> bool {
        match self {
            Node::While(..) => false,
            Node::If(..) | Node::Choice(..) => self.children().all(|child| child.always(test)),
            _ => test(self) || self.children().any(|child| child.always(test)),
        }
    }
}

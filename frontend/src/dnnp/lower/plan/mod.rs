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
use nagare_ir::routines::Routine;
use nagare_manifest::fault::Fault;
use nagare_manifest::network::End;
use rustc_hash::FxHashSet;
pub use summary::Summaries;
pub use uses::Use;

use crate::dnnp::program::{Binary, Data, ProcessId, Scalar, Unary, Value};
use crate::source::Span;

/// A variable of a plan, or of a call that is inlined in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(u32);
entity_impl!(Slot, "s");

/// The end of a [`Node::Labelled`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Label(u32);
entity_impl!(Label, "l");

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Scalar(Scalar),
    /// What is always in memory: an array, a record or a string.
    Block(Data),
    /// An array of these, outside the frame.
    Sized(Data),
    Channel(Data),
    /// An array of channels, outside the frame.
    Channels(Data),
}

impl Kind {
    /// A state of SplitMix64, and the state in which it started.
    pub fn generator() -> Kind {
        Kind::Block(Data::Array(Data::Scalar(Scalar::Integer).into(), 2))
    }

    /// That of a scalar, or the [`unit`] of a channel.
    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Kind::Scalar(scalar) => Some(*scalar),
            Kind::Channel(data) => unit(data),
            _ => None,
        }
    }
}

/// The scalar as which a message can be sent, if there is one of its size.
fn unit(message: &Data) -> Option<Scalar> {
    let mut of_each_size = [Scalar::Byte, Scalar::Int16, Scalar::Uint32, Scalar::Integer].into_iter();
    message.scalar().or_else(|| of_each_size.find(|scalar| scalar.size() as u64 == message.size()))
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
    Bind(Binding, Box<Node>),
    Assert(Expr, Span),
    /// With the fault's operands.
    Fail(Fault, Vec<Expr>, Span),
    If(Expr, Box<Node>, Box<Node>),
    While(Expr, Box<Node>),
    Labelled(Label, Box<Node>),
    /// Goes to the end of the node with that label. Only scalars are declared on the way there.
    Leave(Label),
    Assign(Vec<Place>, Vec<Expr>),
    /// With the length.
    Allocate(Slot, Expr, Span),
    /// The two are one place, or apart.
    Copy {
        to: Path,
        from: Path,
        bytes: Expr,
    },
    /// Calls a routine that takes the worker first and a site last, and that may stop the frame.
    Attempt(&'static Routine, Vec<Expr>, Span),
    Receive(Reading, Place),
    Send(Slot, Expr, Sending),
    /// If the count is a constant, it waits for the first byte before it finds the place.
    ReceiveBytes(Reading, Bytes),
    /// If it `is_counted`, `--stats` shows it as one message.
    SendBytes {
        channel: Slot,
        bytes: Bytes,
        is_counted: bool,
        sending: Sending,
    },
    Close(Slot),
    /// Does nothing. An inlined call was given this end, whether it uses it or not.
    Hold(Slot, End),
    Chan(Vec<Link>, Box<Node>),
    Call(Call),
    Fork(Fork),
    /// The slot is the generator.
    Choice(Slot, Vec<Node>, Span),
}

/// Makes a slot another name for a constant, or for a part of a variable that is no scalar.
#[derive(Clone)]
pub struct Binding {
    pub slot: Slot,
    pub path: Path,
    /// For an element of an array of channels.
    pub end: Option<End>,
}

#[derive(Clone)]
pub struct Bytes {
    pub start: Path,
    pub count: Expr,
}

/// A receive or an `eof`, as a deadlock report names it.
#[derive(Clone)]
pub struct Reading {
    pub channel: Slot,
    /// The array that the source names it as an element of.
    pub array: Option<Slot>,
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
    Fresh(Expr, Scalar),
    Reference(Path),
    End(Path, End),
}

#[derive(Clone)]
pub struct Fork {
    pub branches: Vec<Branch>,
    /// For a `par`, which has one branch and starts it many times.
    pub each: Option<Each>,
    /// The channels that nothing outside it mentions, but for one link.
    pub confined: FxHashSet<Slot>,
    pub within: u32,
}

#[derive(Clone, Copy)]
pub struct Each {
    /// It starts with the first value.
    pub counter: Slot,
    pub last: Slot,
    /// The slot for each branch's seed, and the generator that it is drawn from.
    pub seed: Option<(Slot, Slot)>,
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
    /// Of an array of channels with no portion here, it takes all.
    pub portions: Vec<Portion>,
}

/// The elements of an array of channels from `first` to `last`.
#[derive(Clone, Copy)]
pub struct Portion {
    pub array: Slot,
    pub end: End,
    pub first: Sum,
    pub last: Sum,
}

/// A constant, plus perhaps a scalar that no branch changes.
#[derive(Clone, Copy)]
pub struct Sum {
    pub slot: Option<Slot>,
    pub constant: i64,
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

/// That of a scalar.
#[derive(Clone)]
pub enum Place {
    Variable(Slot),
    Part(Path, Scalar),
}

/// The way to an address.
#[derive(Clone)]
pub struct Path {
    /// Without one, it starts at the manifest's constants.
    pub root: Option<Slot>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub enum Step {
    Offset(u64),
    /// `size` is that of an element, and an index out of bounds is reported at `span`.
    Index {
        index: Expr,
        length: Expr,
        size: u64,
        span: Span,
    },
    /// From a string to its bytes.
    Bytes,
    /// From a string to one of them.
    Byte(Expr, Span),
}

impl From<Slot> for Place {
    fn from(slot: Slot) -> Place {
        Place::Variable(slot)
    }
}

impl From<Slot> for Path {
    fn from(slot: Slot) -> Path {
        Path { root: Some(slot), steps: Vec::new() }
    }
}

impl Path {
    pub fn then(mut self, step: Step) -> Path {
        self.steps.push(step);
        self
    }

    /// The expressions in its steps.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let operands = self.steps.iter().flat_map(|step| match step {
            Step::Offset(_) | Step::Bytes => [None, None],
            Step::Index { index, length, .. } => [Some(index), Some(length)],
            Step::Byte(index, _) => [Some(index), None],
        });
        operands.flatten()
    }
}

#[derive(Clone)]
pub enum Expr {
    Constant(Value),
    Place(Place),
    Unary(Unary, Box<Expr>, Span),
    Binary(Binary, Box<Expr>, Box<Expr>, Span),
    /// One that neither waits nor fails.
    Routine(&'static Routine, Vec<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Eof(Box<Reading>, Option<Box<Binding>>),
    /// Draws the seed of a branch from this generator.
    Split(Slot),
    Address(Path),
    /// The integer or the real that a string spells.
    Parse(Scalar, Path, Span),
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

    pub fn labelled(self, label: Option<Label>) -> Node {
        match label {
            Some(label) => Node::Labelled(label, Box::new(self)),
            None => self,
        }
    }

    pub fn under(self, binding: Option<Binding>) -> Node {
        match binding {
            Some(binding) => Node::Bind(binding, Box::new(self)),
            None => self,
        }
    }

    /// The nodes directly in it, except the branches of a fork.
    pub fn children(&self) -> impl Iterator<Item = &Node> {
        let (many, more): (&[Node], _) = match self {
            Node::Sequence(nodes) | Node::Choice(_, nodes, _) => (nodes, None),
            Node::Declare(_, body) | Node::While(_, body) | Node::Chan(_, body) => (&[], Some(&**body)),
            Node::Bind(_, body) | Node::Labelled(_, body) => (&[], Some(&**body)),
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
            Node::Bind(_, body) | Node::Labelled(_, body) => (&mut [], Some(&mut **body)),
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
            Node::While(..) | Node::Labelled(..) => false,
            Node::If(..) | Node::Choice(..) => self.children().all(|child| child.always(test)),
            _ => test(self) || self.children().any(|child| child.always(test)),
        }
    }
}

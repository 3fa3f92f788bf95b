//! A process as it will be compiled: small calls inlined, and each `outch` under a `chan` replaced by the
//! channel that it is linked to.

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_ir as ir;
use nagare_manifest::network::End;
use rustc_hash::FxHashSet;

use crate::dnnp::program::{Binary, ProcessId, Scalar, Unary, Value};
use crate::source::Span;

/// A variable of a plan, or of a call that is inlined in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(u32);
entity_impl!(Slot, "slot");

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

pub struct Plan {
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
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Eof(Box<Reading>),
    /// Draws the seed of a branch from this generator.
    Split(Slot),
    /// The manifest's letter whose index is in this slot.
    Letter(Slot),
}

/// One mention of a slot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Use {
    Declare,
    Read,
    Change,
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
    pub fn integer(number: i64) -> Expr {
        Expr::Constant(Value::Integer(number))
    }

    pub fn slot(slot: Slot) -> Expr {
        Expr::Place(slot.into())
    }

    pub fn binary(op: Binary, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::Binary(op, Box::new(left), Box::new(right), span)
    }

    pub fn uses(&self, visit: Visitor) {
        match self {
            Expr::Constant(_) => {}
            Expr::Place(place) => place.uses(Use::Read, visit),
            Expr::Unary(_, operand, _) => operand.uses(visit),
            Expr::Binary(_, left, right, _) | Expr::And(left, right) | Expr::Or(left, right) => {
                left.uses(visit);
                right.uses(visit);
            }
            Expr::Eof(reading) => visit(reading.channel, Use::Operate(End::Read)),
            Expr::Split(generator) => visit(*generator, Use::Lend),
            Expr::Letter(index) => visit(*index, Use::Read),
        }
    }

    /// About how many simple instructions it takes.
    pub fn weight(&self) -> usize {
        match self {
            Expr::Constant(_) => 0,
            Expr::Place(place) => place.weight(),
            Expr::Unary(Unary::Sin | Unary::Cos | Unary::Exp | Unary::Ln, operand, _) => {
                40 + operand.weight()
            }
            Expr::Unary(_, operand, _) => 1 + operand.weight(),
            Expr::Binary(Binary::Div | Binary::Mod | Binary::Divide, left, right, _) => {
                4 + left.weight() + right.weight()
            }
            Expr::Binary(_, left, right, _) | Expr::And(left, right) | Expr::Or(left, right) => {
                1 + left.weight() + right.weight()
            }
            Expr::Eof(_) | Expr::Split(_) | Expr::Letter(_) => 2,
        }
    }
}

impl Place {
    fn uses(&self, how: Use, visit: Visitor) {
        visit(self.slot, how);
        self.index.iter().for_each(|(index, _)| index.uses(visit));
    }

    fn weight(&self) -> usize {
        self.index.as_ref().map_or(0, |(index, _)| 2 + index.weight())
    }
}

impl Call {
    pub fn uses(&self, visit: Visitor) {
        for argument in &self.arguments {
            match argument {
                Argument::Value(value) | Argument::Fresh(value) => value.uses(visit),
                Argument::Reference(place) => place.uses(Use::Lend, visit),
                Argument::End(slot, end) => visit(*slot, Use::LendEnd(*end)),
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
    pub fn survey(&mut self) {
        let (mut own, mut seen) = (FxHashSet::default(), FxHashSet::default());
        self.uses.clear();
        self.body.uses(&mut |slot, how| {
            let how = match how {
                Use::Declare => return own.extend([slot]),
                Use::Change => Use::Lend,
                Use::Operate(end) => Use::LendEnd(end),
                Use::Read | Use::Lend | Use::LendEnd(_) => how,
            };
            self.uses.extend((!own.contains(&slot) && seen.insert((slot, how))).then_some((slot, how)));
        });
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

    /// Visits each mention of a slot. A declaration comes before the mentions in its scope.
    pub fn uses(&self, visit: Visitor) {
        self.own_uses(visit);
        self.children().for_each(|child| child.uses(visit));
    }

    /// Without those of its children.
    pub fn own_uses(&self, visit: Visitor) {
        match self {
            Node::Sequence(_) => {}
            Node::Declare(slots, _) => slots.iter().for_each(|&slot| visit(slot, Use::Declare)),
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
            Node::Fork(fork) => fork.uses().for_each(|(slot, how)| visit(slot, how)),
            Node::Choice(generator, ..) => visit(*generator, Use::Lend),
        }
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

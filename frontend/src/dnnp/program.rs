//! The checked program: names resolved, expressions typed, constants folded.
//!
//! It is a smaller language than the source. The checker spells out the rest with *hidden* variables, so that each engine
//! has less to do, and they all do it alike:
//!
//! | the source | here |
//! | --- | --- |
//! | `y := f(x) + 1` | `f(x, h); y := h + 1`. A function is a process whose last parameter takes the result |
//! | `s := t + str(n)` | `Clear(s); Append(s, t); Append(s, n)` |
//! | `var a: array[n] of T` | `h := n; Allocate(a, h)`. Each index of `a` is checked against `h` |
//! | `P(a)`, for `a: array of T` | `P(a, h)` |
//! | `a := b`, for other elements or for strings | a `for` over the elements |
//!
//! Invariants, which the interpreter and the lowering both rely on:
//!
//! - Process variables are gone. Their type says which process they name, so they appear neither among a
//!   process's variables nor among a call's arguments.
//! - No variable that one branch of `//` can change is used by another, and no two branches name one channel.
//!   Elements of an array count apart, as far as their [`Portion`]s say.
//! - No location that a callee can change is passed to it twice. So a parameter that it cannot change keeps
//!   its value throughout the call, and may be passed by value.
//! - A link joins two local channels of one element type, neither linked by an enclosing `chan`.
//! - Only `eof` makes an expression wait, and no expression changes anything.
//! - A parameter of the main process is a scalar, a string or a channel.
//! - A constant is never changed, nor passed to a process.
//! - A hidden local variable is used only by the statements that stand for one statement of the source.

use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
pub use nagare_manifest::data::Data;
use nagare_manifest::fault::Fault;
pub use nagare_manifest::network::End;
use nagare_manifest::network::{Parameter, Role};
use petgraph::graph::DiGraph;

pub use super::builtins::Function;
use super::memory::Memory;
pub use super::value::{Binary, Scalar, Unary, Value};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcessId(u32);
entity_impl!(ProcessId, "process");

/// A parameter or local variable of one process.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(u32);
entity_impl!(VarId, "var");

/// A table or a string.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConstantId(u32);
entity_impl!(ConstantId, "constant");

#[derive(Debug)]
pub struct Constant {
    pub data: Data,
    pub memory: Memory,
}

#[derive(Debug)]
pub struct Program {
    pub constants: PrimaryMap<ConstantId, Constant>,
    /// A module can be checked, but has nothing to run.
    pub is_module: bool,
    pub processes: PrimaryMap<ProcessId, Process>,
    /// The main block, with the program's name and parameters. Nothing calls it.
    pub main: ProcessId,
}

impl Program {
    /// The program's parameters, as the runtime binds them.
    pub fn interface(&self) -> Vec<Parameter> {
        let parameter = |(_, variable): (_, &Variable)| Parameter {
            name: variable.name.clone(),
            data: variable.ty.data().clone(),
            role: match variable.ty {
                Type::Channel(End::Read, _) => Role::Input,
                Type::Channel(End::Write, _) => Role::Output,
                _ if variable.changed => Role::Result,
                _ => Role::Argument,
            },
        };
        self.processes[self.main].parameters().map(parameter).collect()
    }

    /// The strongly connected components of the call graph, callees first, each with whether it recurs.
    pub fn call_groups(&self) -> Vec<(Vec<ProcessId>, bool)> {
        let mut graph = DiGraph::<ProcessId, ()>::new();
        for id in self.processes.keys() {
            graph.add_node(id);
        }
        for (id, process) in &self.processes {
            for stmt in process.body.descendants() {
                if let StmtKind::Call(callee, _) = stmt.kind {
                    graph.add_edge(id.as_u32().into(), callee.as_u32().into(), ());
                }
            }
        }
        let mut groups = Vec::new();
        for group in petgraph::algo::kosaraju_scc(&graph) {
            let recurs = group.len() > 1 || graph.contains_edge(group[0], group[0]);
            groups.push((group.iter().map(|&node| graph[node]).collect(), recurs));
        }
        groups
    }
}

#[derive(Debug)]
pub struct Process {
    pub name: String,
    pub span: Span,
    /// The parameters in order, then the local variables.
    pub variables: PrimaryMap<VarId, Variable>,
    pub parameter_count: usize,
    pub is_function: bool,
    pub body: Stmt,
}

impl Process {
    pub fn parameters(&self) -> impl Iterator<Item = (VarId, &Variable)> {
        self.variables.iter().take(self.parameter_count)
    }

    pub fn is_local(&self, variable: VarId) -> bool {
        variable.as_u32() as usize >= self.parameter_count
    }

    pub fn locals(&self) -> impl Iterator<Item = (VarId, &Variable)> {
        self.variables.iter().skip(self.parameter_count)
    }
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub ty: Type,
    /// Whether the process can change it, itself or through a call. Any operation on a channel, `eof`
    /// included, counts as a change. A changed scalar or string parameter of the main process is a result.
    pub changed: bool,
    pub is_hidden: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Data(Data),
    /// An array of these, whose length a hidden variable holds.
    Sized(Data),
    Channel(End, Data),
    /// An array of channels, with its length if that is constant.
    Channels(End, Data, Option<u32>),
}

impl Type {
    /// The type itself, or that of the elements or the messages.
    pub fn data(&self) -> &Data {
        let (Type::Data(data) | Type::Sized(data) | Type::Channel(_, data) | Type::Channels(_, data, _)) =
            self;
        data
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Type::Data(data) = self { data.scalar() } else { None }
    }

    /// That of a channel, or of an array of them.
    pub fn end(&self) -> Option<End> {
        if let Type::Channel(end, _) | Type::Channels(end, ..) = *self { Some(end) } else { None }
    }

    /// For an array: the type of its elements, and its length if that is constant.
    pub fn elements(&self) -> Option<(Type, Option<u32>)> {
        match self {
            Type::Data(Data::Array(element, length)) => {
                Some((Type::Data(Data::clone(element)), Some(*length)))
            }
            Type::Sized(element) => Some((Type::Data(element.clone()), None)),
            Type::Channels(end, message, length) => Some((Type::Channel(*end, message.clone()), *length)),
            Type::Data(_) | Type::Channel(..) => None,
        }
    }

    pub fn array(element: Data, length: Option<u32>) -> Type {
        match length {
            Some(length) => Type::Data(Data::Array(Arc::new(element), length)),
            None => Type::Sized(element),
        }
    }
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Type {
        Type::Data(Data::Scalar(scalar))
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self, self.elements()) {
            (_, Some((element, Some(length)))) => write!(f, "array[{length}] of {element}"),
            (_, Some((element, None))) => write!(f, "array of {element}"),
            (Type::Channel(End::Read, data), _) => write!(f, "inpch of {data}"),
            (Type::Channel(End::Write, data), _) => write!(f, "outch of {data}"),
            _ => write!(f, "{}", self.data()),
        }
    }
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// Starts after the label, if there is one.
    pub span: Span,
    /// Only a receive or a call has one.
    pub label: Option<String>,
}

impl Stmt {
    pub fn new(kind: StmtKind, span: Span) -> Stmt {
        Stmt { kind, span, label: None }
    }

    /// It and every statement inside it, in no particular order.
    pub fn descendants(&self) -> impl Iterator<Item = &Stmt> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let stmt = pending.pop()?;
            match &stmt.kind {
                StmtKind::Sequence(parts) | StmtKind::Choice(parts) => pending.extend(parts),
                StmtKind::If(_, then, otherwise) => pending.extend([&**then, otherwise]),
                StmtKind::While(_, body) | StmtKind::Chan(_, body) => pending.push(body),
                StmtKind::For(each) => pending.push(&each.body),
                StmtKind::Parallel(branches) => pending.extend(branches.iter().map(|branch| &branch.body)),
                StmtKind::Par(par) => pending.push(&par.branch.body),
                _ => {}
            }
            Some(stmt)
        })
    }
}

#[derive(Debug)]
pub enum StmtKind {
    Skip,
    Assert(Expr),
    Fail(Fault),
    /// Two or more statements.
    Sequence(Vec<Stmt>),
    /// A missing `else` is `Skip`.
    If(Expr, Box<Stmt>, Box<Stmt>),
    While(Expr, Box<Stmt>),
    For(Box<For>),
    Break,
    Return,
    /// Of scalars. Finds the places (checking their indices), then evaluates the values, then stores: each left to right.
    Assign(Vec<Place>, Vec<Expr>),
    Update(Box<Update>),
    /// The channel, and a place that holds any of its values. Waits for one, and only then finds the place, whose
    /// indices hold no `eof`.
    Receive(Box<Place>, Box<Place>),
    /// Finds the channel, evaluates, and then fails if the channel is closed.
    Send(Box<Place>, Box<Sent>),
    Close(Box<Place>),
    Chan(Vec<Link>, Box<Stmt>),
    /// One argument for each parameter, evaluated left to right.
    Call(ProcessId, Vec<Argument>),
    /// `a // b // c` has three branches; `(a // b) // c` has two.
    Parallel(Vec<Branch>),
    Par(Box<Par>),
    /// `a [] b [] c` has three alternatives; `(a [] b) [] c` has two.
    Choice(Vec<Stmt>),
}

/// The work on arrays, records and strings.
#[derive(Debug)]
pub enum Update {
    /// Gives an array that has no constant size, or an array of channels, this many new elements.
    Allocate(VarId, Expr),
    /// Fails unless the two lengths are equal.
    SameLength(Expr, Expr),
    /// Copies `count` times `size` bytes, which hold no strings.
    Copy {
        to: Place,
        from: Place,
        count: Expr,
        size: u64,
    },
    Clear(Place),
    /// The piece is no part of that string.
    Append(Place, Piece),
    /// Reads a string as the number that the variable is for.
    Parse(VarId, Scalar, Place),
}

#[derive(Clone, Debug)]
pub enum Piece {
    Whole(Place),
    /// `copy(s, from, count)`, with both checked.
    Part(Place, Expr, Expr),
    /// A char, or `str(x)`.
    Shown(Expr),
    /// `str(r, decimals)`.
    Fixed(Expr, Expr),
}

#[derive(Debug)]
pub enum Sent {
    /// It fits the channel.
    Scalar(Expr),
    /// An array, a record or a string, of just the channel's type.
    Data(Place),
    /// A string, a char or a byte at a time.
    Text(Place),
}

#[derive(Debug)]
pub struct For {
    pub counter: VarId,
    pub first: Expr,
    /// The body cannot change its value.
    pub last: Expr,
    pub is_down: bool,
    pub body: Stmt,
}

/// Each branch has its own counter, and its own of the branch's hidden variables.
#[derive(Debug)]
pub struct Par {
    pub counter: VarId,
    pub first: Expr,
    pub last: Expr,
    pub branch: Branch,
}

/// `input <- output`: two channels, or two arrays of one length.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub input: VarId,
    pub output: VarId,
}

#[derive(Debug)]
pub struct Branch {
    pub body: Stmt,
    /// The channels in the paper's `Varlist`.
    pub channels: Vec<(VarId, Portion)>,
    /// The numbers of the hidden variables that only it uses.
    pub hidden: Range<u32>,
}

/// How much of a variable a branch uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Portion {
    Whole,
    /// The elements from the one to the other.
    Between(Sum, Sum),
}

/// A constant, plus perhaps a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sum {
    pub variable: Option<VarId>,
    pub constant: i64,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub root: Root,
    pub steps: Vec<Step>,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Variable(VarId),
    Constant(ConstantId),
}

#[derive(Clone, Debug)]
pub enum Step {
    /// `size` is that of an element, and an index out of bounds is reported at `span`.
    Index {
        index: Expr,
        length: Expr,
        size: u64,
        span: Span,
    },
    Field {
        offset: u64,
    },
}

impl Place {
    pub fn variable(&self) -> Option<VarId> {
        if let Root::Variable(variable) = self.root { Some(variable) } else { None }
    }

    /// The variable that it is, as against a part of one.
    pub fn whole(&self) -> Option<VarId> {
        self.variable().filter(|_| self.steps.is_empty())
    }
}

#[derive(Debug)]
pub enum Argument {
    /// By reference.
    Place(Place),
    /// A scalar in a fresh location. It fits the parameter.
    Value(Expr),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// An integer, a real, a boolean or a char.
    pub ty: Scalar,
    /// Where a fault or a wait in this node is reported: for an infix operation, the operator.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Value),
    /// Of a scalar.
    Place(Box<Place>),
    Unary(Unary, Box<Expr>),
    /// Both operands have one type, and the left is evaluated first.
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// The arguments are evaluated from left to right.
    Function(&'static Function, Vec<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Eof(Box<Place>),
    Text(Box<OfText>),
}

/// The integers that come of strings.
#[derive(Clone, Debug)]
pub enum OfText {
    Length(Place),
    Byte(Place, Expr),
    /// -1, 0 or 1.
    Compare(Place, Place),
    /// `pos(part, s, from)`, with `from` checked.
    Position(Place, Place, Expr),
}

impl Expr {
    pub fn constant(value: Value, span: Span) -> Expr {
        Expr { kind: ExprKind::Constant(value), ty: value.scalar(), span }
    }

    pub fn integer(number: i64, span: Span) -> Expr {
        Expr::constant(Value::Integer(number), span)
    }

    /// The place is that of a scalar.
    pub fn read(place: Place) -> Expr {
        let ty = place.ty.scalar().expect("it is a scalar").reads_as();
        Expr { span: place.span, kind: ExprKind::Place(Box::new(place)), ty }
    }

    pub fn value(&self) -> Option<Value> {
        if let ExprKind::Constant(value) = self.kind { Some(value) } else { None }
    }
}

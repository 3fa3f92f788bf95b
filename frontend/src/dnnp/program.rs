//! The checked program: names resolved, expressions typed, constants folded.
//!
//! Invariants, which the interpreter and the lowering both rely on:
//!
//! - Process variables are gone. Their type says which process they name, so they appear neither among a
//!   process's variables nor among a call's arguments.
//! - No variable that one branch of `//` can change is used by another, and no two branches name one channel.
//! - No location that a callee can change is passed to it twice. So a parameter that it cannot change keeps
//!   its value throughout the call, and may be passed by value.
//! - A link joins two local channels of one element type, neither linked by an enclosing `chan`.
//! - Only `eof` makes an expression wait, and no expression changes anything.
//! - A parameter of the main process is a scalar or a channel.

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_manifest::network::{Parameter, Role};
use petgraph::graph::DiGraph;

pub use super::builtins::Function;
pub use super::value::{Binary, Scalar, Unary, Value};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcessId(u32);
entity_impl!(ProcessId, "process");

/// A parameter or local variable of one process.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(u32);
entity_impl!(VarId, "var");

#[derive(Debug)]
pub struct Program {
    pub processes: PrimaryMap<ProcessId, Process>,
    /// The main block, with the program's name and parameters. Nothing calls it.
    pub main: ProcessId,
}

impl Program {
    /// The program's parameters, as the runtime binds them.
    pub fn interface(&self) -> Vec<Parameter> {
        let parameter = |(_, variable): (_, &Variable)| Parameter {
            name: variable.name.clone(),
            scalar: variable.ty.scalar(),
            role: match variable.ty {
                Type::Inpch(_) => Role::Input,
                Type::Outch(_) => Role::Output,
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
    /// included, counts as a change. A changed scalar parameter of the main process is a result.
    pub changed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Scalar(Scalar),
    /// The length is at least 1.
    Array(Scalar, u32),
    Inpch(Scalar),
    Outch(Scalar),
}

impl Type {
    /// The scalar itself, or the type of the elements.
    pub fn scalar(self) -> Scalar {
        let (Type::Scalar(scalar) | Type::Array(scalar, _) | Type::Inpch(scalar) | Type::Outch(scalar)) =
            self;
        scalar
    }

    pub fn is_channel(self) -> bool {
        matches!(self, Type::Inpch(_) | Type::Outch(_))
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Type::Scalar(scalar) => write!(f, "{scalar}"),
            Type::Array(scalar, length) => write!(f, "array[{length}] of {scalar}"),
            Type::Inpch(scalar) => write!(f, "inpch of {scalar}"),
            Type::Outch(scalar) => write!(f, "outch of {scalar}"),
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
    /// It and every statement inside it, in no particular order.
    pub fn descendants(&self) -> impl Iterator<Item = &Stmt> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let stmt = pending.pop()?;
            match &stmt.kind {
                StmtKind::Sequence(parts) | StmtKind::Choice(parts) => pending.extend(parts),
                StmtKind::If(_, then, otherwise) => pending.extend([&**then, otherwise]),
                StmtKind::While(_, body) | StmtKind::Chan(_, body) => pending.push(body),
                StmtKind::Parallel(branches) => pending.extend(branches.iter().map(|branch| &branch.body)),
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
    /// Two or more statements.
    Sequence(Vec<Stmt>),
    /// A missing `else` is `Skip`.
    If(Expr, Box<Stmt>, Box<Stmt>),
    While(Expr, Box<Stmt>),
    /// Finds the places (checking their indices), then evaluates the values, then stores: each left to right.
    Assign(Vec<Place>, Vec<Expr>),
    /// Waits for a value, and only then finds the place, whose index holds no `eof`.
    Receive(VarId, Place),
    /// Evaluates, then fails if the channel is closed.
    Send(VarId, Expr),
    /// Sends each character of a text that is not empty.
    SendText(VarId, String),
    Close(VarId),
    Chan(Vec<Link>, Box<Stmt>),
    /// One argument for each parameter, evaluated left to right.
    Call(ProcessId, Vec<Argument>),
    /// `a // b // c` has three branches; `(a // b) // c` has two.
    Parallel(Vec<Branch>),
    /// `a [] b [] c` has three alternatives; `(a [] b) [] c` has two.
    Choice(Vec<Stmt>),
}

/// `input <- output`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub input: VarId,
    pub output: VarId,
}

#[derive(Debug)]
pub struct Branch {
    pub body: Stmt,
    /// The paper's `Varlist`: every variable that the branch names, in order of declaration.
    pub uses: Vec<VarId>,
    /// Those of `uses` that it can change, in the sense of [`Variable::changed`].
    pub changes: Vec<VarId>,
}

#[derive(Debug)]
pub struct Place {
    pub variable: VarId,
    /// Present for an element of an array.
    pub index: Option<Box<Expr>>,
    /// Where an index out of bounds is reported.
    pub span: Span,
}

#[derive(Debug)]
pub enum Argument {
    /// By reference: a scalar, an element, a whole array or a channel.
    Place(Place),
    /// A scalar in a fresh location.
    Value(Expr),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Scalar,
    /// Where a fault or a wait in this node is reported: for an infix operation, the operator.
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Constant(Value),
    /// A scalar or an element.
    Place(Place),
    Unary(Unary, Box<Expr>),
    /// Both operands have one type, and the left is evaluated first.
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// The arguments are evaluated from left to right.
    Function(&'static Function, Vec<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Eof(VarId),
}

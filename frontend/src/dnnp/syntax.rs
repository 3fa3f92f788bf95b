//! A file as written: nothing resolved, and every bracket kept.

use nagare_manifest::network::End;

use super::value::{Binary, Scalar, Unary, Value};
use crate::source::{FileId, Span};

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl std::fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.text)
    }
}

#[derive(Debug)]
pub struct File<'a> {
    pub id: FileId,
    pub is_module: bool,
    pub declarations: Vec<Declaration<'a>>,
    /// The program's heading and its main block. A module has only its name here, and a `skip`.
    pub main: Process<'a>,
}

#[derive(Debug)]
pub enum Declaration<'a> {
    Import(Vec<Name<'a>>),
    Constant(Name<'a>, Expr<'a>),
    Type(Name<'a>, Type<'a>),
    Process(Process<'a>),
}

/// A process, a function or the main block.
#[derive(Debug)]
pub struct Process<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Group<'a>>,
    /// Present for a function.
    pub result: Option<Type<'a>>,
    pub locals: Vec<Group<'a>>,
    pub body: Stmt<'a>,
}

/// `a, b: integer`.
#[derive(Debug)]
pub struct Group<'a> {
    pub names: Vec<Name<'a>>,
    pub ty: Type<'a>,
}

#[derive(Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind<'a> {
    Scalar(Scalar),
    /// A declared type, a process, or a type such as `byte` whose name is no keyword.
    Named(Name<'a>),
    Array(Option<Box<Expr<'a>>>, Box<Type<'a>>),
    Record(Vec<Group<'a>>),
    Channel(End, Option<Box<Type<'a>>>),
}

#[derive(Debug)]
pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    /// Starts after the label, if there is one.
    pub span: Span,
    pub label: Option<Name<'a>>,
}

#[derive(Debug)]
pub enum StmtKind<'a> {
    Skip,
    Assert(Expr<'a>),
    /// In `( )` or `begin end`.
    Group(Box<Stmt<'a>>),
    Sequence(Vec<Stmt<'a>>),
    Parallel(Vec<Stmt<'a>>),
    Choice(Vec<Stmt<'a>>),
    If(Expr<'a>, Box<Stmt<'a>>, Option<Box<Stmt<'a>>>),
    While(Expr<'a>, Box<Stmt<'a>>),
    For(Box<Counted<'a>>),
    Par(Box<Counted<'a>>),
    Break,
    Return(Expr<'a>),
    Assign(Vec<Place<'a>>, Vec<Expr<'a>>),
    Receive(Place<'a>, Place<'a>),
    Send(Place<'a>, Box<Expr<'a>>),
    Close(Place<'a>),
    /// Each link is `input <- output`.
    Chan(Vec<(Name<'a>, Name<'a>)>, Box<Stmt<'a>>),
    Call(Name<'a>, Vec<Expr<'a>>),
}

/// `counter := first to last do body`.
#[derive(Debug)]
pub struct Counted<'a> {
    pub counter: Name<'a>,
    pub first: Expr<'a>,
    pub is_down: bool,
    pub last: Expr<'a>,
    pub body: Stmt<'a>,
}

#[derive(Debug)]
pub struct Place<'a> {
    pub name: Name<'a>,
    pub steps: Vec<Step<'a>>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Step<'a> {
    /// With the place so far, up to its `]`.
    Index(Expr<'a>, Span),
    Field(Name<'a>),
}

#[derive(Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
    /// The longest path to a leaf. A chain such as `a + b + c` is deep without making the parser recurse.
    pub(super) height: usize,
}

#[derive(Debug)]
pub enum ExprKind<'a> {
    Literal(Value),
    Text(String),
    /// Only a constant is one, or an element of one.
    Table(Vec<Expr<'a>>),
    /// A variable, a constant, or a part of one.
    Place(Place<'a>),
    Group(Box<Expr<'a>>),
    /// The name is the operator as written, here and below.
    Prefix(Unary, Name<'a>, Box<Expr<'a>>),
    Infix(Infix, Name<'a>, Box<Expr<'a>>, Box<Expr<'a>>),
    Function(Name<'a>, Vec<Expr<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    And,
    Or,
    Binary(Binary),
}

//! The program as written: nothing resolved, and every bracket kept.

use super::value::{Binary, Scalar, Value};
use crate::source::Span;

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
pub struct Program<'a> {
    pub constants: Vec<(Name<'a>, Expr<'a>)>,
    pub processes: Vec<Process<'a>>,
    /// The program's heading and its main block.
    pub main: Process<'a>,
}

#[derive(Debug)]
pub struct Process<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Group<'a>>,
    pub locals: Vec<Group<'a>>,
    pub body: Stmt<'a>,
}

/// `a, b: integer`.
#[derive(Debug)]
pub struct Group<'a> {
    pub names: Vec<Name<'a>>,
    pub ty: Type<'a>,
    pub type_span: Span,
}

#[derive(Debug)]
pub enum Type<'a> {
    Scalar(Scalar),
    Array(Expr<'a>, Scalar),
    Inpch(Option<Scalar>),
    Outch(Option<Scalar>),
    Process(Name<'a>),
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
    Assign(Vec<Place<'a>>, Vec<Expr<'a>>),
    Receive(Name<'a>, Place<'a>),
    Send(Name<'a>, Expr<'a>),
    Close(Name<'a>),
    /// Each link is `input <- output`.
    Chan(Vec<(Name<'a>, Name<'a>)>, Box<Stmt<'a>>),
    Call(Name<'a>, Vec<Expr<'a>>),
}

#[derive(Debug)]
pub struct Place<'a> {
    pub name: Name<'a>,
    pub index: Option<Box<Expr<'a>>>,
    pub span: Span,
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
    /// A variable, an element or a constant.
    Place(Place<'a>),
    Group(Box<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    Not(Box<Expr<'a>>),
    /// The name is the operator as written.
    Infix(Infix, Name<'a>, Box<Expr<'a>>, Box<Expr<'a>>),
    Function(Name<'a>, Vec<Expr<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    And,
    Or,
    Binary(Binary),
}

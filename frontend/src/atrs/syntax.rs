//! A-TRS as it is written, before any name is resolved.

use dashu_int::IBig;
use rustc_hash::FxHashSet;

pub use super::built_ins::BUILT_INS;
use super::lex::Infix;
use super::system::Annotation;
use crate::source::Span;

#[derive(Debug)]
pub struct Program<'s> {
    pub items: Vec<Item<'s>>,
    /// The name after each `DEFUN`, in upper case, even where the rest of the form is wrong.
    pub functions: FxHashSet<String>,
}

#[derive(Debug)]
pub enum Item<'s> {
    Rule(Rule<'s>),
    Defun(Sexp<'s>),
    Query(Term<'s>, Span),
    /// `import name`: the span of the name, and that of the whole.
    Import(Span, Span),
}

#[derive(Debug)]
pub struct Rule<'s> {
    pub is_otherwise: bool,
    pub left: Term<'s>,
    pub right: Right<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Right<'s> {
    Term(Term<'s>),
    Lisp(Sexp<'s>),
}

#[derive(Debug)]
pub struct Term<'s> {
    pub kind: TermKind<'s>,
    pub span: Span,
    /// The height of the tree once lists are pairs. It is at most `MAX_NESTING`.
    pub depth: usize,
}

#[derive(Debug)]
pub enum TermKind<'s> {
    /// The name includes its star.
    Variable(&'s str),
    Integer(IBig),
    /// `"ab"`, with its escapes undone.
    Text(String),
    /// `a`, `f(t, u)`, `f[t, u]` or `f{t, u}`.
    Apply(&'s str, Option<Annotation>, Vec<Term<'s>>),
    Infix(Infix, Box<[Term<'s>; 2]>),
    /// `(a + b)`.
    Group(Box<Term<'s>>),
    /// `[t]` or `{t}`.
    Annotated(Annotation, Box<Term<'s>>),
    /// `(t, u)`, or with a tail `(t, u . v)`.
    List(Vec<Term<'s>>, Option<Box<Term<'s>>>),
}

#[derive(Debug)]
pub struct Sexp<'s> {
    pub kind: SexpKind<'s>,
    pub span: Span,
    /// The height of the tree once forms with many arguments are nested. It is at most `MAX_NESTING`.
    pub depth: usize,
}

#[derive(Debug)]
pub enum SexpKind<'s> {
    /// A symbol, or a rule's variable with its star.
    Atom(&'s str),
    Integer(IBig),
    /// `'x`.
    Quote(Box<Sexp<'s>>),
    /// `(a b)`, or with a tail `(a b . c)`.
    List(Vec<Sexp<'s>>, Option<Box<Sexp<'s>>>),
}

//! A checked rewrite system: what the interpreter and the compiler both start from.

use cranelift_entity::{PrimaryMap, entity_impl};
use dashu_int::IBig;
pub use nagare_manifest::Notation;
pub use nagare_manifest::rewriting::Spelling;
use nagare_manifest::rewriting::{Declaration, Interface, symbol};

pub use super::built_ins::Primitive;
use crate::source::Span;

/// A name together with its arity.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);
entity_impl!(Symbol, "symbol");

/// Every system starts with these symbols, in this order.
impl Symbol {
    /// `()`, which is Lisp's `NIL`.
    pub const NIL: Symbol = Symbol(symbol::NIL);
    /// `(a . b)`.
    pub const PAIR: Symbol = Symbol(symbol::PAIR);
    /// The constant `T`, which Lisp's predicates return for true.
    pub const T: Symbol = Symbol(symbol::T);
    /// The unread rest of an input. Its argument is the place in that input, which counts as a normal form.
    pub const INPUT: Symbol = Symbol(symbol::INPUT);
    /// See [`Notation::Foreign`].
    pub const FOREIGN: Symbol = Symbol(symbol::FOREIGN);
}

/// A sort of a REC specification.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sort(u32);
entity_impl!(Sort, "sort");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DefunId(u32);
entity_impl!(DefunId, "defun");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Atrs,
    /// Well sorted, without annotations, integers or Lisp, and reduced innermost throughout.
    Rec,
}

#[derive(Clone, Debug)]
pub struct System {
    pub dialect: Dialect,
    pub spelling: Spelling,
    /// The name of each sort.
    pub sorts: PrimaryMap<Sort, String>,
    pub symbols: PrimaryMap<Symbol, SymbolInfo>,
    pub defuns: PrimaryMap<DefunId, Defun>,
    /// In the order in which their normal forms print.
    pub queries: Vec<Term>,
    /// The variables of the queries, which a run binds.
    pub variables: Vec<QueryVariable>,
}

#[derive(Clone, Debug)]
pub struct QueryVariable {
    /// Without its star.
    pub name: String,
    /// Its first occurrence.
    pub span: Span,
    /// The index of the last query that has it. After that, an input need not be kept.
    pub last_query: usize,
}

#[derive(Clone, Debug)]
pub struct SymbolInfo {
    pub name: String,
    pub arity: usize,
    pub notation: Notation,
    /// The rules with this symbol at their root, in text order. A constructor has none.
    pub rules: Vec<Rule>,
    /// Whether the rules come with nagare, as the prelude's do. An error in a Lisp call of such a rule is reported at the
    /// term that called it.
    pub prelude: bool,
    /// Present for each declared symbol of a REC specification.
    pub signature: Option<Signature>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub arguments: Vec<Sort>,
    pub result: Sort,
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// Whether it waits until each earlier rule of its symbol clashes with the term.
    pub is_otherwise: bool,
    /// The arguments of the left side. Only their variables carry annotations.
    pub patterns: Vec<Term>,
    /// All must hold, and are tried in order.
    pub conditions: Vec<Condition>,
    pub right: Right,
    /// The name of each variable, numbered in order of first occurrence on the left.
    pub variables: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub left: Term,
    pub right: Term,
    /// `=` if true, `<>` if false.
    pub equal: bool,
}

#[derive(Clone, Debug)]
pub enum Right {
    Term(Term),
    /// Each variable that the call mentions has an annotation on the left: `check` adds a lazy one where
    /// the source has none.
    Lisp(Lisp),
    /// That of [`Symbol::INPUT`]: `()`, or a pair of the next term and the rest of the input.
    Input,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Annotation {
    /// `[t]`: normalise now, by parallel outermost reduction.
    Lazy,
    /// `{t}`: normalise now, by leftmost innermost reduction.
    Eager,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: TermKind,
    /// Where annotations are nested directly, as in `[{t}]`, the inner one: it leaves a normal form.
    pub annotation: Option<Annotation>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TermKind {
    Variable(usize),
    Integer(IBig),
    Apply(Symbol, Vec<Term>),
}

#[derive(Clone, Debug)]
pub struct Defun {
    pub name: String,
    pub arity: usize,
    pub body: Lisp,
    pub span: Span,
}

/// A Lisp expression with `COND`, `AND`, `LIST` and the many-argument forms of arithmetic spelt out.
#[derive(Clone, Debug)]
pub enum Lisp {
    /// An index into the environment: the rule's variables or the function's parameters, then the values
    /// of the enclosing `Let`s from the outside in.
    Variable(usize),
    /// Integers, constants and pairs only.
    Quote(Term),
    /// Anything but `()` is true.
    If(Box<[Lisp; 3]>),
    /// Evaluates the values in order, all in the outer environment, then appends them to it for the body.
    Let(Vec<Lisp>, Box<Lisp>),
    Primitive(Primitive, Vec<Lisp>, Span),
    Call(DefunId, Vec<Lisp>),
}

impl System {
    /// A system of the symbols that every system starts with.
    pub(super) fn new(dialect: Dialect, spelling: Spelling) -> System {
        let mut system = System {
            dialect,
            spelling,
            sorts: PrimaryMap::new(),
            symbols: PrimaryMap::new(),
            defuns: PrimaryMap::new(),
            queries: Vec::new(),
            variables: Vec::new(),
        };
        system.declare("()", 0, Notation::Nil);
        system.declare(".", 2, Notation::Pair);
        system.declare("T", 0, Notation::Prefix);
        system.declare("%input", 1, Notation::Prefix);
        system.declare("%foreign", 2, Notation::Foreign);
        system
    }

    /// Whether terms come from outside. Then any symbol may be called, with any arguments.
    pub fn reads_terms(&self, is_open: bool) -> bool {
        is_open || !self.variables.is_empty()
    }

    pub fn interface(&self, is_open: bool) -> Interface {
        let variables = self.variables.iter().map(|variable| variable.name.clone()).collect();
        let mut interface = Interface { spelling: self.spelling, variables, is_open, ..Interface::default() };
        if !self.reads_terms(is_open) {
            return interface;
        }
        interface.sorts = self.sorts.values().cloned().collect();
        for (symbol, info) in &self.symbols {
            let is_reserved = symbol <= Symbol::FOREIGN;
            let has_name = match self.spelling {
                Spelling::Atrs => !is_reserved || symbol == Symbol::T,
                Spelling::Rec | Spelling::Ari => !is_reserved && !info.prelude,
            };
            let sorts = info.signature.iter().flat_map(|it| it.arguments.iter().chain([&it.result]));
            interface.symbols.push(Declaration {
                name: has_name.then(|| info.name.clone()),
                arity: info.arity as u32,
                sorts: sorts.map(|sort| sort.as_u32()).collect(),
            });
        }
        interface
    }

    pub(super) fn declare(&mut self, name: &str, arity: usize, notation: Notation) -> Symbol {
        self.symbols.push(SymbolInfo {
            name: name.to_owned(),
            arity,
            notation,
            rules: Vec::new(),
            prelude: false,
            signature: None,
        })
    }

    /// The sorts of a symbol that a REC specification declares. Panics for any other symbol.
    pub fn signature(&self, symbol: Symbol) -> &Signature {
        self.symbols[symbol].signature.as_ref().expect("a declared symbol")
    }

    /// Whether the symbol has rules. If not, it is a constructor.
    pub fn is_defined(&self, symbol: Symbol) -> bool {
        !self.symbols[symbol].rules.is_empty()
    }
}

impl Term {
    pub fn arguments(&self) -> &[Term] {
        if let TermKind::Apply(_, arguments) = &self.kind { arguments } else { &[] }
    }

    pub fn symbol(&self) -> Option<Symbol> {
        if let TermKind::Apply(symbol, _) = self.kind { Some(symbol) } else { None }
    }

    pub fn variable(&self) -> Option<usize> {
        if let TermKind::Variable(variable) = self.kind { Some(variable) } else { None }
    }

    /// The term and its subterms in text order, entering only those that `enter` accepts.
    pub fn walk(&self, enter: impl Fn(&Term) -> bool) -> impl Iterator<Item = &Term> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            if std::ptr::eq(term, self) || enter(term) {
                pending.extend(term.arguments().iter().rev());
            }
            Some(term)
        })
    }

    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        self.walk(|_| true)
    }

    /// The annotated subterms, in the order in which they are normalised: inner before outer, and left to right.
    pub fn annotated_subterms(&self) -> Vec<&Term> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(term) = pending.pop() {
            if term.annotation.is_some() {
                found.push(term);
            }
            pending.extend(term.arguments());
        }
        found.reverse();
        found
    }

    /// Whether `other` has each symbol that this pattern has, in the same place. Repeated variables are not compared.
    pub fn covers(&self, other: &Term) -> bool {
        match (&self.kind, &other.kind) {
            (TermKind::Variable(_), _) => true,
            (TermKind::Integer(a), TermKind::Integer(b)) => a == b,
            (TermKind::Apply(f, own), TermKind::Apply(g, others)) => {
                f == g && own.iter().zip(others).all(|(own, other)| own.covers(other))
            }
            _ => false,
        }
    }

    /// Whether it is the same term, wherever it stands and however it is annotated.
    pub fn same(&self, other: &Term) -> bool {
        self.subterms().zip(other.subterms()).all(|(own, other)| match (&own.kind, &other.kind) {
            (TermKind::Variable(a), TermKind::Variable(b)) => a == b,
            (TermKind::Integer(a), TermKind::Integer(b)) => a == b,
            (TermKind::Apply(a, _), TermKind::Apply(b, _)) => a == b,
            _ => false,
        })
    }
}

impl Rule {
    /// The subterms of the left side below its root, in text order.
    pub fn left_subterms(&self) -> impl Iterator<Item = &Term> {
        self.patterns.iter().flat_map(Term::subterms)
    }

    /// The annotated variables of the left side, in text order.
    pub fn annotated_variables(&self) -> impl Iterator<Item = (usize, Annotation)> {
        self.left_subterms().filter_map(|term| term.variable().zip(term.annotation))
    }

    /// Whether no variable occurs twice on the left side.
    pub fn is_linear(&self) -> bool {
        self.left_subterms().filter(|term| term.variable().is_some()).count() == self.variables.len()
    }
}

impl Lisp {
    /// The expressions directly inside this one.
    pub fn parts(&self) -> impl Iterator<Item = &Lisp> {
        let (list, last): (&[Lisp], _) = match self {
            Lisp::Variable(_) | Lisp::Quote(_) => (&[], None),
            Lisp::If(parts) => (&parts[..], None),
            Lisp::Let(values, body) => (values, Some(&**body)),
            Lisp::Primitive(_, arguments, _) | Lisp::Call(_, arguments) => (arguments, None),
        };
        list.iter().chain(last)
    }
}

//! Terms with logical variables, shared by reference counts.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use nagare_frontend::fghc::program::{self as ast, Atom, TermKind};
use nagare_text::kl1::{Shape, View};
use smallvec::SmallVec;

#[derive(Clone)]
pub enum Term {
    Integer(i64),
    Atom(Atom),
    String(Rc<String>),
    Variable(Rc<Variable>),
    Compound(Rc<Compound>),
    /// The cell of `alloc_sd`.
    Shared(Rc<Variable>),
}

pub struct Variable {
    /// Counts up, so that a trace can name it.
    pub number: usize,
    pub state: RefCell<State>,
}

pub enum State {
    /// With the goals to wake.
    Unbound(SmallVec<[Hook; 1]>),
    Bound(Term),
}

/// Names one suspension of one goal. It is stale once another variable has woken that goal.
#[derive(Clone, Copy)]
pub struct Hook {
    pub slot: usize,
    pub ticket: u64,
}

pub struct Compound {
    /// Absent for a list cell.
    pub name: Option<Atom>,
    pub arguments: SmallVec<[Term; 2]>,
}

/// The outermost layer of a term that is bound.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Functor {
    Integer(i64),
    Atom(Atom),
    String(Rc<String>),
    Compound(Option<Atom>, usize),
}

impl Functor {
    pub fn of_pattern(pattern: &ast::Term) -> Option<Functor> {
        Some(match &pattern.kind {
            TermKind::Var(_) => return None,
            TermKind::Integer(integer) => Functor::Integer(*integer),
            TermKind::Atom(atom) => Functor::Atom(*atom),
            TermKind::String(text) => Functor::String(text.clone().into()),
            TermKind::Cons(_) => Functor::Compound(None, 2),
            TermKind::Struct(name, arguments) => Functor::Compound(Some(*name), arguments.len()),
        })
    }

    pub fn arity(&self) -> usize {
        if let Functor::Compound(_, arity) = *self { arity } else { 0 }
    }

    pub fn apply(&self, argument: impl FnMut(usize) -> Term) -> Term {
        match *self {
            Functor::Integer(integer) => Term::Integer(integer),
            Functor::Atom(atom) => Term::Atom(atom),
            Functor::String(ref text) => Term::String(text.clone()),
            Functor::Compound(name, arity) => Term::compound(name, (0..arity).map(argument).collect()),
        }
    }
}

thread_local! {
    /// How many have been made.
    static VARIABLES: Cell<usize> = const { Cell::new(0) };
    /// How many are alive.
    static COMPOUNDS: Cell<usize> = const { Cell::new(0) };
}

/// The list cells and structures that are alive on this thread.
pub fn live_cells() -> usize {
    COMPOUNDS.get()
}

impl Variable {
    pub fn new(state: State) -> Rc<Variable> {
        VARIABLES.set(VARIABLES.get() + 1);
        Rc::new(Variable { number: VARIABLES.get(), state: RefCell::new(state) })
    }

    pub fn value(&self) -> Option<Term> {
        match &*self.state.borrow() {
            State::Bound(value) => Some(value.clone()),
            State::Unbound(_) => None,
        }
    }
}

impl Term {
    pub const NIL: Term = Term::Atom(Atom::NIL);

    pub fn fresh() -> Term {
        Term::Variable(Variable::new(State::Unbound(SmallVec::new())))
    }

    pub fn shared(contents: Term) -> Term {
        Term::Shared(Variable::new(State::Bound(contents)))
    }

    pub fn compound(name: Option<Atom>, arguments: SmallVec<[Term; 2]>) -> Term {
        COMPOUNDS.set(COMPOUNDS.get() + 1);
        Term::Compound(Rc::new(Compound { name, arguments }))
    }

    pub fn cons(head: Term, tail: Term) -> Term {
        Term::compound(None, [head, tail].into())
    }

    /// Follows bindings, and tells `crossed` of each.
    pub fn follow(&self, mut crossed: impl FnMut(&Rc<Variable>)) -> Term {
        let mut term = self.clone();
        while let Term::Variable(variable) = &term
            && let Some(value) = variable.value()
        {
            crossed(variable);
            term = value;
        }
        term
    }

    pub fn resolve(&self) -> Term {
        self.follow(|_| {})
    }

    pub fn functor(&self) -> Option<Functor> {
        Some(match self {
            Term::Integer(integer) => Functor::Integer(*integer),
            Term::Atom(atom) => Functor::Atom(*atom),
            Term::String(text) => Functor::String(text.clone()),
            Term::Compound(compound) => Functor::Compound(compound.name, compound.arguments.len()),
            Term::Variable(_) | Term::Shared(_) => return None,
        })
    }

    pub fn arguments(&self) -> &[Term] {
        if let Term::Compound(compound) = self { &compound.arguments } else { &[] }
    }

    /// 0 for a constant.
    pub fn address(&self) -> usize {
        match self {
            Term::Variable(variable) | Term::Shared(variable) => Rc::as_ptr(variable).addr(),
            Term::Compound(compound) => Rc::as_ptr(compound).addr(),
            _ => 0,
        }
    }
}

/// The values of a clause's variables.
#[derive(Clone, Default)]
pub struct Environment(Vec<Option<Term>>);

impl Environment {
    pub fn reset(&mut self, variables: usize) {
        self.0.clear();
        self.0.resize(variables, None);
    }

    pub fn get(&self, var: ast::Var) -> Option<&Term> {
        self.0[var.index()].as_ref()
    }

    pub fn set(&mut self, var: ast::Var, value: Term) {
        self.0[var.index()] = Some(value);
    }

    /// The value of `var`, which is a new variable if it had none.
    pub fn variable(&mut self, var: ast::Var) -> Term {
        self.0[var.index()].get_or_insert_with(Term::fresh).clone()
    }

    pub fn instantiate(&mut self, term: &ast::Term) -> Term {
        let mut arguments = || term.arguments().iter().map(|argument| self.instantiate(argument)).collect();
        match &term.kind {
            TermKind::Var(var) => self.variable(*var),
            TermKind::Integer(integer) => Term::Integer(*integer),
            TermKind::Atom(atom) => Term::Atom(*atom),
            TermKind::String(text) => Term::String(text.clone().into()),
            TermKind::Cons(_) => Term::compound(None, arguments()),
            TermKind::Struct(name, _) => Term::compound(Some(*name), arguments()),
        }
    }
}

/// Frees what only `term` keeps alive, in a loop where the compiler's own code would recurse.
fn dismantle(term: Term) {
    let mut rest: SmallVec<[Term; 8]> = smallvec::smallvec![term];
    while let Some(mut term) = rest.pop() {
        match &mut term {
            Term::Compound(compound) => {
                if let Some(compound) = Rc::get_mut(compound) {
                    rest.extend(compound.arguments.drain(..));
                }
            }
            Term::Variable(variable) | Term::Shared(variable) => {
                if let Some(value) = Rc::get_mut(variable).and_then(Variable::take) {
                    rest.push(value);
                }
            }
            _ => {}
        }
    }
}

impl Variable {
    /// Takes the value out, unless it is a constant, which is freed without recursion.
    fn take(&mut self) -> Option<Term> {
        match self.state.get_mut() {
            State::Bound(value) if value.address() != 0 => Some(std::mem::replace(value, Term::NIL)),
            _ => None,
        }
    }
}

impl Drop for Variable {
    fn drop(&mut self) {
        if let Some(value) = self.take() {
            dismantle(value);
        }
    }
}

impl Drop for Compound {
    fn drop(&mut self) {
        COMPOUNDS.set(COMPOUNDS.get() - 1);
        for argument in self.arguments.drain(..) {
            dismantle(argument);
        }
    }
}

/// The program's atoms, and those that a run adds.
#[derive(Clone)]
pub struct Atoms(IndexSet<String>);

impl Atoms {
    pub fn new(program: &ast::Program) -> Atoms {
        Atoms(program.atoms.values().cloned().collect())
    }

    pub fn intern(&mut self, name: &str) -> Atom {
        if let Some(atom) = self.find(name) {
            return atom;
        }
        let (index, _) = self.0.insert_full(name.to_owned());
        Atom::new(index)
    }

    pub fn find(&self, name: &str) -> Option<Atom> {
        self.0.get_index_of(name).map(Atom::new)
    }

    pub fn name(&self, atom: Atom) -> &str {
        &self.0[atom.index()]
    }
}

impl View for Atoms {
    type Term = Term;

    fn shape<'a>(&'a self, term: &'a Term) -> Shape<'a> {
        match term {
            Term::Integer(integer) => Shape::Integer(*integer),
            Term::Atom(atom) => Shape::Atom(self.name(*atom)),
            Term::String(text) => Shape::String(text),
            Term::Variable(_) => Shape::Unbound,
            Term::Compound(it) => {
                it.name.map_or(Shape::Cons, |name| Shape::Struct(self.name(name), it.arguments.len()))
            }
            Term::Shared(_) => Shape::Shared,
        }
    }

    fn argument(&self, term: &Term, index: usize) -> Term {
        term.arguments()[index].resolve()
    }

    fn identity(&self, term: &Term) -> usize {
        term.address()
    }
}

//! Goals, as they wait for their turn.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use nagare_frontend::fghc::program::{self as ast, Callee, GoalKind, PredicateId, Program};
use nagare_frontend::source::{Sources, Span};
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::report::Suspended;
use smallvec::SmallVec;

use super::term::{Environment, Term, Variable};

pub type Arguments = SmallVec<[Term; 4]>;

#[derive(Clone)]
pub struct Goal<'p> {
    pub work: Work<'p>,
    pub arguments: Arguments,
    pub priority: i64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Work<'p> {
    Reduce(PredicateId),
    /// A unification or a built-in. The arguments of `:=` are its target, then each occurrence of a variable.
    Primitive(Site<'p>),
    /// A call whose last argument is the amount in its priority pragma.
    Prioritise(Site<'p>),
    /// One of klicio's streams, opened at this site.
    Serve(Stream, Site<'p>),
}

/// A goal in the program's text, which equals only itself.
#[derive(Clone, Copy)]
pub struct Site<'p>(pub &'p ast::Goal);

impl PartialEq for Site<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Site<'_> {}

impl Hash for Site<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.span.hash(state);
    }
}

impl<'p> Work<'p> {
    /// What `written` does, apart from any pragma.
    pub fn of(written: &'p ast::Goal) -> Work<'p> {
        match written.kind {
            GoalKind::Call(Callee::Predicate(id), ..) => Work::Reduce(id),
            _ => Work::Primitive(Site(written)),
        }
    }

    pub fn span(self, program: &Program) -> Span {
        match self {
            Work::Reduce(id) => program.predicates[id].span,
            Work::Primitive(site) | Work::Prioritise(site) | Work::Serve(_, site) => site.0.span,
        }
    }
}

impl<'p> Goal<'p> {
    pub fn new(written: &'p ast::Goal, environment: &mut Environment, priority: i64) -> Goal<'p> {
        let mut work = Work::of(written);
        let mut arguments = Arguments::new();
        match &written.kind {
            GoalKind::Unify(left, right) => {
                arguments.extend([left, right].map(|side| environment.instantiate(side)))
            }
            GoalKind::Assign(target, expr) => {
                arguments.push(environment.instantiate(target));
                expr.each_variable(&mut |var, _| arguments.push(environment.variable(var)));
            }
            GoalKind::Call(_, terms, pragma) => {
                arguments.extend(terms.iter().map(|term| environment.instantiate(term)));
                if let Some(pragma) = pragma {
                    arguments.push(environment.instantiate(pragma.amount()));
                    work = Work::Prioritise(Site(written));
                }
            }
        }
        Goal { work, arguments, priority }
    }

    /// Its name, and the arguments that a person would know it by.
    pub fn shown(&self, program: &Program) -> (String, Vec<Term>) {
        let (name, arity) = match self.work {
            Work::Reduce(id) => (program.predicates[id].qualified(), self.arguments.len()),
            Work::Serve(stream, _) => (stream.name().into(), 1),
            Work::Primitive(Site(written)) | Work::Prioritise(Site(written)) => match &written.kind {
                GoalKind::Unify(..) => ("'='".into(), 2),
                GoalKind::Assign(..) => ("':='".into(), self.arguments.len()),
                GoalKind::Call(Callee::Predicate(id), terms, _) => {
                    (program.predicates[*id].qualified(), terms.len())
                }
                GoalKind::Call(Callee::Builtin(builtin), terms, _) => (builtin.name().into(), terms.len()),
            },
        };
        (name, self.arguments[..arity].iter().map(Term::resolve).collect())
    }

    pub fn suspended(&self, on: &[Rc<Variable>], program: &Program, sources: &Sources) -> Suspended<Term> {
        let (name, arguments) = self.shown(program);
        let waits_for = on.iter().cloned().map(Term::Variable).collect();
        Suspended {
            name,
            arguments,
            waits_for,
            position: sources.position(self.work.span(program)).to_string(),
        }
    }
}

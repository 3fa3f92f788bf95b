//! From Flat GHC to CPS.
//!
//! A predicate becomes a function that reduces a goal and then calls the goals of the body, one after another. Every
//! call returns: if it cannot go on, it leaves its goal behind as a closure. So most goals are never made, and
//! neither are most variables, since a function gives back the outputs that its caller has not seen yet.
//!
//! `plan` finds the outputs, `select` chooses a clause, `order` and `body` run it, and `goal` makes and resumes
//! closures. Functions are made as they are called for, starting from the query.

mod arithmetic;
mod body;
mod explain;
mod goal;
mod guard;
mod order;
mod plan;
mod run;
mod select;
mod variable;
mod waits;

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use nagare_ir::{self as ir, Builder, Cont, Fun, FunId, Op, Shape, Static, Transfer, Type, Value};
use nagare_manifest::goals::{self as manifest, GoalInfo, Goals, Role, shape};
use nagare_manifest::{Driver, ShapeInfo, ShapeKind};
use rustc_hash::FxHashMap;

pub use self::explain::explain;
use self::guard::Guards;
use self::plan::Plan;
use super::program::{Atom, Expr, PredicateId, Program, Query, Term, TermKind};
use crate::source::{Sources, Span};

const VARIABLE: Shape = Shape::numbered(shape::VARIABLE);
const TASK: Shape = Shape::numbered(shape::TASK);
const STRING: Shape = Shape::numbered(shape::STRING);
const UNKNOWN: Shape = Shape::numbered(shape::UNKNOWN);
const CONS: Shape = Shape::numbered(shape::CONS);
const NIL: Shape = Shape::numbered(shape::NIL);
/// No hooks, no goal, or a tail that is still to be filled in.
const NOTHING: Value = Value::Small(0);

/// A predicate has at most this many functions, besides the one that takes every argument as a term.
const VARIANTS: usize = 6;
/// The name of such a function shows the modes of this many arguments.
const LETTERS: usize = 16;

/// How an argument is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    Term,
    /// A new variable, of which the callee returns the value.
    Result,
    /// A new variable that is the tail of a list cell. The callee gets the cell and fills in the tail, and nothing
    /// else sees the cell until it returns. That makes a loop of a recursion that builds a list.
    Hole,
}

/// A function to make.
#[derive(Clone)]
enum Job<'p> {
    Reduce(PredicateId, Rc<[Mode]>),
    /// Like `Reduce`, which it calls unless the clause is a leaf.
    ReduceLeaf(PredicateId, Rc<[Mode]>),
    /// Makes the goal of a call that cannot go on.
    Stop(PredicateId),
    /// The code of that goal.
    Resume(PredicateId),
    /// Notes the variables that a call waits for.
    Waits(PredicateId),
    /// The code of the goal for a `:=`.
    Assign(Shape, &'p Expr, Span),
    /// The code of each task.
    Perform,
}

/// The functions of a predicate that have been called for, and the shape of its goals.
#[derive(Clone, Default)]
struct Made {
    variants: Vec<(Rc<[Mode]>, FunId)>,
    stop: Option<FunId>,
    resume: Option<(FunId, Shape)>,
    waits: Option<FunId>,
    guards: Option<Rc<Guards>>,
}

/// `query` is what the program runs.
pub fn lower(program: &Program, query: &Query, sources: &Sources) -> ir::Program {
    let plan = Plan::new(program);
    let mut unit = Unit {
        source: program,
        plan: &plan,
        sources,
        program: ir::Program::new(Driver::Rewriting),
        goals: Vec::new(),
        shapes: [((&*program.atoms[Atom::NIL], 0), NIL)].into_iter().collect(),
        made: SecondaryMap::new(),
        leaves: FxHashMap::default(),
        assignments: FxHashMap::default(),
        perform: None,
        pending: Vec::new(),
    };
    manifest::shapes().into_iter().for_each(|shape| _ = unit.program.shapes.push(shape));

    let start = unit.program.funs.push(Fun::new("query", &[], &[Type::Term]));
    unit.define(start, |function| function.query(query));
    while let Some((job, id)) = unit.pending.pop() {
        unit.define(id, |function| match job {
            Job::Reduce(predicate, modes) => function.reduce(predicate, modes),
            Job::ReduceLeaf(predicate, modes) => function.reduce_leaf(predicate, modes),
            Job::Stop(predicate) => function.stop(predicate),
            Job::Resume(predicate) => function.resume(predicate),
            Job::Waits(predicate) => function.waits(predicate),
            Job::Assign(shape, expr, span) => function.resume_assignment(shape, expr, span),
            Job::Perform => function.perform(),
        });
    }
    unit.define(ir::Program::MAIN, |function| function.main(start, query));

    let shown = query.shown.iter().map(|&var| query.variables[var].name.clone()).collect();
    unit.program.driver = Driver::Goals(Goals { goals: unit.goals, prioritised: plan.prioritised, shown });
    unit.program
}

/// The program so far.
struct Unit<'p> {
    source: &'p Program,
    plan: &'p Plan,
    sources: &'p Sources,
    program: ir::Program,
    goals: Vec<(u32, GoalInfo)>,
    /// Of atoms and structures, by name and arity.
    shapes: FxHashMap<(&'p str, usize), Shape>,
    made: SecondaryMap<PredicateId, Made>,
    leaves: FxHashMap<FunId, FunId>,
    /// The code and shape of the goal for each `:=`.
    assignments: FxHashMap<*const Expr, (FunId, Shape)>,
    perform: Option<FunId>,
    pending: Vec<(Job<'p>, FunId)>,
}

/// The function that is being made.
struct Function<'u, 'p> {
    b: Builder,
    unit: &'u mut Unit<'p>,
}

impl<'p> Unit<'p> {
    fn define(&mut self, id: FunId, define: impl FnOnce(&mut Function<'_, 'p>)) {
        let mut function = Function { b: Builder::new(self.program.funs[id].clone()), unit: self };
        define(&mut function);
        self.program.funs[id] = function.b.fun;
    }

    /// A function of so many terms.
    fn declare(&mut self, name: String, params: usize, results: &[Type], job: Job<'p>) -> FunId {
        let id = self.program.funs.push(Fun::new(name, &vec![Type::Term; params], results));
        self.pending.push((job, id));
        id
    }

    fn name(&self, predicate: PredicateId, suffix: &str) -> String {
        let info = &self.source.predicates[predicate];
        format!("{}/{}{suffix}", info.qualified(), info.arity)
    }

    /// The function to call, and its modes: those that are wanted, unless the predicate has too many already.
    fn variant(&mut self, predicate: PredicateId, wanted: &[Mode]) -> (Rc<[Mode]>, FunId) {
        let variants = &self.made[predicate].variants;
        if let Some(variant) = variants.iter().find(|(modes, _)| **modes == *wanted) {
            return variant.clone();
        }
        let count = |mode: Mode| wanted.iter().filter(|&&other| other == mode).count();
        let is_plain = count(Mode::Term) == wanted.len();
        if variants.len() >= VARIANTS && !is_plain {
            return self.variant(predicate, &vec![Mode::Term; wanted.len()]);
        }
        let letters: String =
            wanted.iter().take(LETTERS).map(|&mode| ['t', 'r', 'h'][mode as usize]).collect();
        let name = self.name(predicate, &if is_plain { String::new() } else { format!(".{letters}") });
        let (modes, results) = (Rc::<[Mode]>::from(wanted), vec![Type::Term; count(Mode::Result)]);
        let id =
            self.declare(name, wanted.len() - results.len(), &results, Job::Reduce(predicate, modes.clone()));
        self.made[predicate].variants.push((modes.clone(), id));
        (modes, id)
    }

    /// What to call in place of a variant, from within its own recursion.
    fn with_leaves(&mut self, predicate: PredicateId, modes: &Rc<[Mode]>, variant: FunId) -> FunId {
        if modes.iter().all(|&mode| mode == Mode::Term) || !self.plan.has_cheap_leaves(self.source, predicate)
        {
            return variant;
        }
        let made = self.leaves.get(&variant).copied().unwrap_or_else(|| {
            let fun = &self.program.funs[variant];
            let (name, params, results) =
                (format!("{}.leaf", fun.name), fun.params().len(), fun.types(Cont::RETURN));
            self.declare(name, params, &results, Job::ReduceLeaf(predicate, modes.clone()))
        });
        *self.leaves.entry(variant).or_insert(made)
    }

    fn site(&mut self, span: Span) -> u32 {
        self.program.site(self.sources.position(span))
    }

    fn goal_shape(&mut self, name: String, arguments: usize, role: Role, span: Span) -> Shape {
        let fields = 1 + arguments + usize::from(self.plan.prioritised);
        let shape = self.program.shapes.push(ShapeInfo::new(name, fields, ShapeKind::Cell));
        let site = self.site(span);
        self.goals.push((shape.as_u32(), GoalInfo { role, site }));
        shape
    }

    fn shape(&mut self, name: &'p str, arity: usize) -> Shape {
        let kind = if arity == 0 { ShapeKind::Atom } else { ShapeKind::Node };
        *self
            .shapes
            .entry((name, arity))
            .or_insert_with(|| self.program.shapes.push(ShapeInfo::new(name, arity, kind)))
    }

    /// The shape of a term that is an atom, a list cell or a structure.
    fn shape_of(&mut self, term: &'p Term) -> Shape {
        match term.kind {
            TermKind::Atom(name) | TermKind::Struct(name, _) => {
                self.shape(&self.source.atoms[name], term.arguments().len())
            }
            _ => CONS,
        }
    }

    /// The node with these fields, if they are all constants.
    fn constant(&mut self, shape: Shape, fields: &[Value]) -> Option<Value> {
        match fields {
            [] => Some(Value::Atom(shape)),
            _ if fields.iter().any(|field| field.var().is_some()) => None,
            _ => Some(Value::Static(self.program.statics.intern(Static::Node(shape, fields.to_vec())))),
        }
    }

    fn string(&mut self, text: &'p str) -> Value {
        let atom = Value::Atom(self.shape(text, 0));
        Value::Static(self.program.statics.intern(Static::Node(STRING, vec![atom])))
    }
}

impl Function<'_, '_> {
    fn site(&mut self, span: Span) -> Value {
        Value::Int(self.unit.site(span).into())
    }

    fn construct(&mut self, shape: Shape, fields: &[Value]) -> Value {
        self.unit.constant(shape, fields).unwrap_or_else(|| self.b.op(Op::Construct(shape), fields))
    }

    /// Calls a function, and goes on with its results.
    fn call(&mut self, callee: FunId, args: &[Value]) -> Vec<Value> {
        let next = self.b.cont(&self.unit.program.funs[callee].types(Cont::RETURN));
        self.b.exit(Transfer::Call(callee), args, &[next]);
        self.b.enter(next);
        self.b.params(next)
    }

    /// Fills in a cold continuation without leaving the current one.
    fn aside(&mut self, params: &[Type], fill: impl FnOnce(&mut Self, &[Value])) -> Cont {
        let (current, cont) = (self.b.current(), self.b.cold_cont(params));
        self.b.enter(cont);
        let params = self.b.params(cont);
        fill(self, &params);
        self.b.enter(current);
        cont
    }
}

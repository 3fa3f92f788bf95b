//! From Flat GHC to CPS.
//!
//! A predicate becomes a function that reduces a goal and then calls the goals of the body, one after another. Every
//! call returns: if it cannot go on, it leaves its goal behind as a closure. So most goals are never made, and
//! neither are most variables, since a function gives back the outputs that its caller has not seen yet.
//!
//! | module | its job |
//! | --- | --- |
//! | `plan` | which arguments are outputs, and which predicates recur |
//! | `guard`, `select` | choosing a clause |
//! | `body` | running its goals |
//! | `goal`, `waits` | leaving a goal behind, finding what it waits for, and resuming it |
//! | `variable`, `arithmetic` | the code for single operations |
//! | `run` | the query and the main loop |
//!
//! Functions are made as they are called for, starting from the query.

mod arithmetic;
mod body;
mod explain;
mod goal;
mod guard;
mod plan;
mod run;
mod select;
#[cfg(test)]
mod tests;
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
use self::plan::CallPlan;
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

// The *obstacle* of a call says why it has not committed. It is the one unbound variable in the way, or one of these.

/// Each clause so far has failed.
const NO_OBSTACLE: Value = Value::Small(0);
/// Only the function of `waits` can tell whether the goal waits or fails, and for what.
const UNDETERMINED: Value = Value::Small(1);
/// The time slice is spent.
const PREEMPTED: Value = Value::Small(2);

/// A predicate has at most this many functions, besides the one that takes every argument as a term.
const MAX_VARIANTS: usize = 6;
/// The name of such a function shows the modes of this many arguments.
const MAX_MODES_IN_NAME: usize = 16;

/// How an argument is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    /// As itself.
    Term,
    /// A new variable, of which the callee returns the value.
    Result,
    /// A new variable that is the tail of a list cell. The callee gets the cell and fills in the tail, and nothing
    /// else sees the cell until it returns. That makes a loop of a recursion that builds a list.
    Hole,
}

impl Mode {
    /// What stands for it in the name of a function.
    fn letter(self) -> char {
        match self {
            Mode::Term => 't',
            Mode::Result => 'r',
            Mode::Hole => 'h',
        }
    }
}

/// A function to make.
#[derive(Clone)]
enum Job<'p> {
    /// Chooses a clause and runs its body.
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
struct PredicateCode {
    variants: Vec<(Rc<[Mode]>, FunId)>,
    stop: Option<FunId>,
    resume: Option<(FunId, Shape)>,
    waits: Option<FunId>,
    guards: Option<Rc<Guards>>,
}

/// `query` is what the program runs.
pub fn lower(program: &Program, query: &Query, sources: &Sources) -> ir::Program {
    let plan = CallPlan::new(program);
    let mut lowering = ProgramLowering {
        source: program,
        plan: &plan,
        sources,
        program: ir::Program::new(Driver::Goals(Default::default())),
        goals: Vec::new(),
        shapes: [((&*program.atoms[Atom::NIL], 0), NIL)].into_iter().collect(),
        made: SecondaryMap::new(),
        leaves: FxHashMap::default(),
        assignments: FxHashMap::default(),
        perform: None,
        pending: Vec::new(),
    };
    for shape in manifest::shapes() {
        lowering.program.shapes.push(shape);
    }

    let start = lowering.program.funs.push(Fun::new("query", &[], &[Type::Term]));
    lowering.define(start, |function| function.query(query));
    while let Some((job, id)) = lowering.pending.pop() {
        lowering.define(id, |function| match job {
            Job::Reduce(predicate, modes) => function.reduce(predicate, modes),
            Job::ReduceLeaf(predicate, modes) => function.reduce_leaf(predicate, modes),
            Job::Stop(predicate) => function.stop(predicate),
            Job::Resume(predicate) => function.resume(predicate),
            Job::Waits(predicate) => function.waits(predicate),
            Job::Assign(shape, expr, span) => function.resume_assignment(shape, expr, span),
            Job::Perform => function.perform(),
        });
    }
    lowering.define(ir::Program::MAIN, |function| function.main(start, query));

    let shown = query.shown.iter().map(|&var| query.variables[var].name.clone()).collect();
    lowering.program.driver =
        Driver::Goals(Goals { goals: lowering.goals, prioritised: plan.prioritised, shown });
    lowering.program
}

/// The program so far.
struct ProgramLowering<'p> {
    source: &'p Program,
    plan: &'p CallPlan,
    sources: &'p Sources,
    program: ir::Program,
    goals: Vec<(u32, GoalInfo)>,
    /// Of atoms and structures, by name and arity.
    shapes: FxHashMap<(&'p str, usize), Shape>,
    made: SecondaryMap<PredicateId, PredicateCode>,
    /// For a variant, the function of [`Job::ReduceLeaf`].
    leaves: FxHashMap<FunId, FunId>,
    /// The code and shape of the goal for each `:=`.
    assignments: FxHashMap<*const Expr, (FunId, Shape)>,
    perform: Option<FunId>,
    /// The functions that have been declared and not yet defined.
    pending: Vec<(Job<'p>, FunId)>,
}

/// The function that is being made.
struct FunctionLowering<'u, 'p> {
    b: Builder,
    lowering: &'u mut ProgramLowering<'p>,
}

impl<'p> ProgramLowering<'p> {
    fn define(&mut self, id: FunId, define: impl FnOnce(&mut FunctionLowering<'_, 'p>)) {
        let mut function =
            FunctionLowering { b: Builder::new(self.program.funs[id].clone()), lowering: self };
        define(&mut function);
        self.program.funs[id] = function.b.fun;
    }

    /// Adds a function that takes `params` terms, which `job` will define.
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
        if variants.len() >= MAX_VARIANTS && !is_plain {
            return self.variant(predicate, &vec![Mode::Term; wanted.len()]);
        }
        let letters: String = wanted.iter().take(MAX_MODES_IN_NAME).map(|mode| mode.letter()).collect();
        let name = self.name(predicate, &if is_plain { String::new() } else { format!(".{letters}") });
        let modes = Rc::<[Mode]>::from(wanted);
        let results = vec![Type::Term; count(Mode::Result)];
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
        if let Some(&id) = self.leaves.get(&variant) {
            return id;
        }
        let fun = &self.program.funs[variant];
        let name = format!("{}.leaf", fun.name);
        let (params, results) = (fun.params().len(), fun.types(Cont::RETURN));
        let id = self.declare(name, params, &results, Job::ReduceLeaf(predicate, modes.clone()));
        self.leaves.insert(variant, id);
        id
    }

    fn site(&mut self, span: Span) -> u32 {
        self.program.site(self.sources.position(span))
    }

    /// A new shape of goal, which holds its code, its arguments and perhaps a priority.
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

impl FunctionLowering<'_, '_> {
    fn site(&mut self, span: Span) -> Value {
        Value::Int(self.lowering.site(span).into())
    }

    fn construct(&mut self, shape: Shape, fields: &[Value]) -> Value {
        self.lowering.constant(shape, fields).unwrap_or_else(|| self.b.op(Op::Construct(shape), fields))
    }

    /// Calls a function, and goes on with its results.
    fn call(&mut self, callee: FunId, args: &[Value]) -> Vec<Value> {
        let next = self.b.cont(&self.lowering.program.funs[callee].types(Cont::RETURN));
        self.b.exit(Transfer::Call(callee), args, &[next]);
        self.b.enter(next);
        self.b.params(next)
    }

    /// Fills in a cold continuation without leaving the current one.
    fn cold(&mut self, params: &[Type], fill: impl FnOnce(&mut Self, &[Value])) -> Cont {
        let current = self.b.current();
        let cont = self.b.cold_cont(params);
        self.b.enter(cont);
        let params = self.b.params(cont);
        fill(self, &params);
        self.b.enter(current);
        cont
    }
}

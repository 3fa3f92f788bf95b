//! From a rewrite system to CPS.
//!
//! A symbol has up to three functions, one for each [`Mode`]. They share the decision tree (`select`) and the
//! firing of a rule with its annotations (`fire`), and differ in what they do with its right side. Functions are
//! made as they are called for, starting from the queries.

mod counting;
mod fire;
mod lisp;
mod need;
mod operator;
mod plan;
mod queries;
mod rounds;
mod scope;
mod select;
mod shapes;
mod strictness;
mod support;
#[cfg(test)]
mod tests;
mod value;

use nagare_ir::{Builder, Cont, Fun, FunId, Program, Static, Transfer, Type, Value};
use nagare_manifest::Driver;
use rustc_hash::{FxHashMap, FxHashSet};

use self::plan::Plan;
use self::queries::Encoded;
use self::scope::{Key, Scope};
use self::support::Support;
use super::system::{DefunId, Dialect, Sort, Symbol, System, Term};
use crate::source::{Sources, Span};

/// How the terms in a function are evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    /// Arguments may be closures, and the result is a head normal form.
    Need,
    /// Arguments and result are normal forms.
    Value,
    /// One round: arguments and result are plain terms, in which calls are nodes.
    Step,
}

/// A function to make.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job<'s> {
    Symbol(Symbol, Mode),
    /// The code of the closure for a term.
    Thunk {
        term: Key<'s>,
        seldom: bool,
    },
    /// Gives the shared closure of a defined constant.
    Constant(Symbol),
    /// The code of that closure.
    ConstantThunk(Symbol),
    Defun(DefunId),
    Query(usize),
    /// Answers any query, given its index.
    QueryFromData,
    /// Gives the normal form of a term of this sort, given its place in the data.
    Decode(Sort),
    Support(Support),
}

pub fn lower(system: &System, sources: &Sources) -> Program {
    let mut program = Program::new(Driver::Rewriting);
    let (is_rec, are_data) = (system.dialect == Dialect::Rec, queries::are_data(system));
    let encoded = (is_rec && are_data).then(|| Encoded::new(system, &mut program));
    let roots: Vec<_> =
        if are_data { vec![Job::QueryFromData] } else { (0..system.queries.len()).map(Job::Query).collect() };
    let version =
        |stuck, program: &mut Program| functions(system, sources, encoded.as_ref(), stuck, &roots, program);

    // A specification is nearly always written so that no call gets stuck, yet that can seldom be proved, and code
    // that must allow for a stuck term anywhere is much slower. So a query runs first in code that gives up at a
    // stuck call, and only then in code that does not. The two share no shapes, so that no analysis mixes them.
    let first = version(if is_rec { Stuck::GivesUp } else { Stuck::Stays }, &mut program);
    let before = program.funs.len();
    let general = if is_rec { version(Stuck::Stays, &mut program) } else { Vec::new() };
    for fun in program.funs.values_mut().skip(before) {
        fun.seldom = true;
        fun.name += ".general";
    }

    let mut main = Builder::new(program.funs[Program::MAIN].clone());
    if are_data {
        queries::call_in_loop(&mut main, system.queries.len(), first[0], general.first().copied());
    } else {
        queries::call_each(&mut main, &first, &general);
    }
    program.funs[Program::MAIN] = Fun { seldom: true, ..main.fun };
    program
}

/// What becomes of a call that no rule matches.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stuck {
    Stays,
    GivesUp,
}

/// Adds the functions for `roots`, and all that they call.
fn functions<'s>(
    system: &'s System,
    sources: &Sources,
    encoded: Option<&Encoded>,
    stuck: Stuck,
    roots: &[Job<'s>],
    program: &mut Program,
) -> Vec<FunId> {
    let plan = Plan::new(system, program);
    let (funs, pending, captures, closures) = Default::default();
    let mut unit = Unit { sources, encoded, program, stuck, funs, pending, captures, closures, constants: 0 };
    let roots = roots.iter().map(|&job| unit.fun(&plan, job)).collect();
    while let Some((job, id)) = unit.pending.pop() {
        let b = Builder::new(unit.program.funs[id].clone());
        let mut function = Function {
            b,
            plan: &plan,
            unit: &mut unit,
            scope: Scope::default(),
            seldom: false,
            marked: FxHashSet::default(),
        };
        function.define(job);
        unit.program.funs[id] = function.b.fun;
    }
    roots
}

/// The program so far.
struct Unit<'s> {
    sources: &'s Sources,
    encoded: Option<&'s Encoded>,
    program: &'s mut Program,
    stuck: Stuck,
    funs: FxHashMap<Job<'s>, FunId>,
    pending: Vec<(Job<'s>, FunId)>,
    /// What the closure for a term holds: its variables, and the annotated terms in it.
    captures: FxHashMap<Key<'s>, std::rc::Rc<[&'s Term]>>,
    /// The shape of the closures that have each function as their code.
    closures: FxHashMap<FunId, nagare_ir::Shape>,
    /// How many defined constants the runtime keeps.
    constants: i64,
}

impl<'s> Unit<'s> {
    fn fun(&mut self, plan: &Plan<'s>, job: Job<'s>) -> FunId {
        *self.funs.entry(job).or_insert_with(|| {
            let id = self.program.funs.push(job.declare(plan));
            self.pending.push((job, id));
            id
        })
    }
}

impl Job<'_> {
    fn declare(self, plan: &Plan) -> Fun {
        let name = |symbol: Symbol| &plan.system.symbols[symbol].name;
        let on_terms = |name: String, arity: usize| Fun::new(name, &vec![Type::Term; arity], &[Type::Term]);
        match self {
            Job::Symbol(symbol, Mode::Step) => {
                Fun::new(format!("{}.step", name(symbol)), &[Type::Term], rounds::STEPPED)
            }
            Job::Symbol(symbol, Mode::Value) if plan.system.dialect == Dialect::Atrs => {
                on_terms(format!("{}.eager", name(symbol)), plan.fields(symbol))
            }
            Job::Symbol(symbol, _) => on_terms(name(symbol).clone(), plan.fields(symbol)),
            Job::Thunk { term, seldom } => Fun {
                seldom,
                ..on_terms(format!("{}.thunk", name(term.0.symbol().expect("it is a call"))), 1)
            },
            Job::Constant(symbol) => on_terms(format!("{}.shared", name(symbol)), 0),
            Job::ConstantThunk(symbol) => on_terms(format!("{}.thunk", name(symbol)), 1),
            Job::Defun(defun) => {
                on_terms(plan.system.defuns[defun].name.clone(), plan.system.defuns[defun].arity)
            }
            Job::Query(index) => {
                Fun { opaque: true, seldom: true, ..on_terms(format!("query.{}", index + 1), 0) }
            }
            Job::QueryFromData => Fun { opaque: true, seldom: true, ..on_terms("query".to_owned(), 1) },
            Job::Decode(sort) => {
                Fun { opaque: true, seldom: true, ..on_terms(format!("%decode.{}", sort.as_u32()), 1) }
            }
            Job::Support(support) => support.declare(),
        }
    }
}

/// The function being written.
struct Function<'s, 'u> {
    b: Builder,
    plan: &'u Plan<'s>,
    unit: &'u mut Unit<'s>,
    scope: Scope<'s>,
    /// Whether the code in hand is for the arguments of a stuck call. It unfolds nothing, since each `if` of a
    /// chain would otherwise repeat all those after it.
    seldom: bool,
    /// The nodes that were marked normal as they were made.
    marked: FxHashSet<Value>,
}

impl<'s> Function<'s, '_> {
    fn define(&mut self, job: Job<'s>) {
        let mut params = self.b.params(Cont::ENTRY);
        match job {
            Job::Symbol(symbol, Mode::Need) => self.by_need(symbol, &params),
            Job::Symbol(symbol, Mode::Value) => self.by_value(symbol, &params),
            Job::Symbol(symbol, Mode::Step) => self.step_of(symbol, params[0]),
            Job::Thunk { term, seldom } => {
                self.seldom = seldom;
                self.thunk_code(term.0, params[0]);
            }
            Job::Constant(symbol) => self.shared_constant(symbol),
            Job::ConstantThunk(symbol) => self.constant_code(symbol, params[0]),
            Job::Defun(defun) => {
                self.lisp(&self.plan.system.defuns[defun].body, &mut params, None, Cont::RETURN)
            }
            Job::Query(index) => self.query(&self.plan.system.queries[index]),
            Job::QueryFromData => self.query_from_data(params[0]),
            Job::Decode(sort) => self.decode(sort, params[0]),
            Job::Support(support) => self.support(support, &params),
        }
    }

    fn fun(&mut self, job: Job<'s>) -> FunId {
        self.unit.fun(self.plan, job)
    }

    fn call(&mut self, job: Job<'s>, args: &[Value]) -> Value {
        let callee = self.fun(job);
        self.b.call(callee, args)
    }

    fn call_then(&mut self, job: Job<'s>, args: &[Value], k: Cont) {
        let callee = self.fun(job);
        self.b.exit(Transfer::Call(callee), args, &[k]);
    }

    /// Runs `code` with a continuation for one term, and goes on with that term.
    fn result(&mut self, code: impl FnOnce(&mut Self, Cont)) -> Value {
        let k = self.b.cont(&[Type::Term]);
        code(self, k);
        self.b.receive(k)
    }

    /// The number of a position, as a small integer, so that a node can hold it.
    fn site(&mut self, span: Span) -> Value {
        Value::Small(self.unit.program.site(self.unit.sources.position(span)).into())
    }

    fn integer(&mut self, number: &dashu_int::IBig) -> Value {
        self.unit.program.statics.integer(number)
    }

    /// The atom or node of a symbol. With constant fields it is a constant.
    fn construct(&mut self, symbol: Symbol, fields: &[Value]) -> Value {
        let shape = self.plan.shapes.of[symbol];
        if self.unit.program.shapes[shape].kind == nagare_manifest::ShapeKind::Atom {
            Value::Atom(shape)
        } else if fields.iter().all(|field| field.var().is_none()) {
            Value::Static(self.unit.program.statics.intern(Static::Node(shape, fields.to_vec())))
        } else {
            self.b.op(nagare_ir::Op::Construct(shape), fields)
        }
    }

    /// The fields of a node that has this symbol.
    fn fields(&mut self, symbol: Symbol, node: Value) -> Vec<Value> {
        let shape = self.plan.shapes.of[symbol];
        (0..self.plan.fields(symbol) as u32)
            .map(|index| self.b.op(nagare_ir::Op::Field(shape, index), &[node]))
            .collect()
    }

    /// Applies `code` to each argument, where their order makes no difference. One that is very long goes first, so
    /// that the elements of a long list are not all alive at once.
    fn in_any_order(
        &mut self,
        arguments: &'s [Term],
        mut code: impl FnMut(&mut Self, &'s Term) -> Value,
    ) -> Vec<Value> {
        const LONG: usize = 1000;
        let longest = (0..arguments.len()).max_by_key(|&index| arguments[index].span.range().len());
        let first = longest.filter(|&index| arguments[index].span.range().len() > LONG);
        let first = first.map(|index| (index, code(self, &arguments[index])));
        let value = |(index, argument)| {
            first.filter(|first| first.0 == index).map_or_else(|| code(self, argument), |first| first.1)
        };
        arguments.iter().enumerate().map(value).collect()
    }

    /// Adds the site of a call to its arguments, if its symbol takes one.
    fn with_site(&mut self, call: &Term, mut arguments: Vec<Value>) -> Vec<Value> {
        if call.symbol().is_some_and(|symbol| self.plan.takes_site(symbol)) {
            arguments.push(self.site(call.span));
        }
        arguments
    }
}

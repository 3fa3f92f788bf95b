//! From a rewrite system to CPS.
//!
//! A symbol has up to four functions, one for each [`Mode`]. They share the decision tree (`select`) and the
//! firing of a rule with its annotations (`fire`), and differ in what they do with its right side. Functions are
//! made as they are called for, starting from the queries.
//!
//! | module | writes |
//! | --- | --- |
//! | `analysis` | nothing: it decides shapes, decision trees, unfolding and strictness beforehand |
//! | `queries` | the main function, and the code that prints each answer |
//! | `select`, `fire` | the choice of a rule, and the normalising of its annotated terms |
//! | `outside` | the reading of inputs, and of the queries that a run is given |
//! | `need`, `normal`, `operator` | call by need |
//! | `race` | call by need where no argument is needed first |
//! | `value`, `counting` | call by value |
//! | `rounds` | parallel outermost rewriting, a round at a time |
//! | `lisp` | Lisp's functions and primitives |
//! | `support` | the functions that take a term of any symbol |
//!
//! A method that takes a continuation `k` ends the current continuation and passes its result to `k`. A method that
//! returns a `Value` leaves a continuation open, in which that value can be used. A *site* is the number of a source
//! position, which a run-time error names.

mod analysis;
mod counting;
mod fire;
mod lisp;
mod need;
mod normal;
mod operator;
mod outside;
mod queries;
mod race;
mod rounds;
mod scope;
mod select;
mod support;
#[cfg(test)]
mod tests;
mod value;

use std::rc::Rc;

use nagare_ir::{Builder, Cont, Fun, FunId, Op, Pattern, Program, Shape, Static, Transfer, Type, Value};
use nagare_manifest::rewriting::Rewriting;
use nagare_manifest::{Driver, ShapeKind};
use rustc_hash::{FxHashMap, FxHashSet};

use self::analysis::SystemAnalysis;
use self::queries::Encoded;
use self::scope::{ByAddress, Scope};
use self::support::Support;
use super::system::{DefunId, Dialect, Sort, Symbol, System, Term};
use crate::source::{Sources, Span};

/// What a function in [`Mode::Step`] returns: the new term, and the depth of the shallowest redex that it rewrote.
const STEPPED: &[Type] = &[Type::Term, Type::Int];

/// How the terms in a function are evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    /// Arguments may be closures, and the result is a head normal form.
    Need,
    /// As by need, but the result is a normal form.
    Normal,
    /// Arguments and result are normal forms.
    Value,
    /// One round: arguments and result are plain terms, in which calls are nodes.
    Step,
}

/// A function to make.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job<'s> {
    Symbol(Symbol, Mode),
    /// Fires the rule that a race has found to match, given its number and the arguments.
    Winner(Symbol, Mode),
    /// The code of the closure for a term.
    Thunk {
        term: ByAddress<'s>,
        /// See [`FunctionWriter::in_stuck_call`].
        in_stuck_call: bool,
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
    /// Answers the query that the runtime has read, given its sort.
    Serve,
    /// Gives the normal form of the next term in that query, which has this sort.
    Receive(Sort),
    /// The code of the closure for the rest of an input.
    InputThunk,
    Support(Support),
}

/// A program that `is_open` takes `--queries`.
pub fn lower(system: &System, sources: &Sources, is_open: bool) -> Program {
    let mut program = Program::new(Driver::Rewriting(Rewriting::default()));
    let is_rec = system.dialect == Dialect::Rec;
    let are_data = queries::are_data(system);
    let encoded = if is_rec && are_data { Some(Encoded::new(system, &mut program)) } else { None };
    let mut roots: Vec<_> =
        if are_data { vec![Job::QueryFromData] } else { (0..system.queries.len()).map(Job::Query).collect() };
    roots.extend(is_open.then_some(Job::Serve));
    let version =
        |stuck, program: &mut Program| functions(system, sources, encoded.as_ref(), stuck, &roots, program);

    // A specification is nearly always written so that no call gets stuck, yet that can seldom be proved, and code
    // that must allow for a stuck term anywhere is much slower. So a query runs first in code that gives up at a
    // stuck call, and only then in code that does not. The two share no shapes, so that no analysis mixes them.
    let mut first = version(if is_rec { Stuck::GivesUp } else { Stuck::Stays }, &mut program);
    let before = program.funs.len();
    let mut general = if is_rec { version(Stuck::Stays, &mut program) } else { Vec::new() };
    for fun in program.funs.values_mut().skip(before) {
        fun.seldom = true;
        fun.name += ".general";
    }

    let mut main = Builder::new(program.funs[Program::MAIN].clone());
    if is_open {
        outside::serve_if_asked(&mut main, first.pop().expect("it is the last root"), general.pop());
    }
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
    /// It is its own result, as the semantics says.
    Stays,
    /// The query is abandoned, and starts again in the general code.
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
    let is_open = roots.contains(&Job::Serve);
    let analysis = SystemAnalysis::new(system, is_open, program);
    program.driver = Driver::Rewriting(outside::manifest(&analysis, sources, is_open, program));
    let mut output = ProgramWriter {
        sources,
        encoded,
        program,
        stuck,
        funs: FxHashMap::default(),
        pending: Vec::new(),
        captures: FxHashMap::default(),
        closures: FxHashMap::default(),
        constants: 0,
    };
    let roots = roots.iter().map(|&job| output.fun(&analysis, job)).collect();
    while let Some((job, id)) = output.pending.pop() {
        let b = Builder::new(output.program.funs[id].clone());
        let mut function = FunctionWriter {
            b,
            analysis: &analysis,
            output: &mut output,
            scope: Scope::default(),
            in_stuck_call: false,
            marked: FxHashSet::default(),
        };
        function.define(job);
        output.program.funs[id] = function.b.fun;
    }
    roots
}

/// The program so far, and what the writing of all its functions shares.
struct ProgramWriter<'s> {
    sources: &'s Sources,
    encoded: Option<&'s Encoded>,
    program: &'s mut Program,
    stuck: Stuck,
    funs: FxHashMap<Job<'s>, FunId>,
    /// The functions that have been declared, and whose bodies are still to be written.
    pending: Vec<(Job<'s>, FunId)>,
    /// What the closure for a term holds: its variables, and the annotated terms in it.
    captures: FxHashMap<ByAddress<'s>, Rc<[&'s Term]>>,
    /// The shape of the closures that have each function as their code.
    closures: FxHashMap<FunId, Shape>,
    /// How many defined constants the runtime keeps.
    constants: i64,
}

impl<'s> ProgramWriter<'s> {
    /// The function for a job. The first request declares it, and queues the writing of its body.
    fn fun(&mut self, analysis: &SystemAnalysis<'s>, job: Job<'s>) -> FunId {
        if let Some(&id) = self.funs.get(&job) {
            return id;
        }
        let id = self.program.funs.push(job.declare(analysis));
        self.funs.insert(job, id);
        self.pending.push((job, id));
        id
    }
}

impl Job<'_> {
    fn declare(self, analysis: &SystemAnalysis) -> Fun {
        let name = |symbol: Symbol| &analysis.system.symbols[symbol].name;
        let on_terms = |name: String, arity: usize| Fun::new(name, &vec![Type::Term; arity], &[Type::Term]);
        match self {
            Job::Symbol(symbol, Mode::Step) => {
                Fun::new(format!("{}.step", name(symbol)), &[Type::Term], STEPPED)
            }
            Job::Symbol(symbol, Mode::Value) if analysis.system.dialect == Dialect::Atrs => {
                on_terms(format!("{}.eager", name(symbol)), analysis.fields(symbol))
            }
            Job::Symbol(symbol, Mode::Normal) => {
                on_terms(format!("{}.normal", name(symbol)), analysis.fields(symbol))
            }
            Job::Winner(symbol, _) => {
                let params = [vec![Type::Int], vec![Type::Term; analysis.fields(symbol)]].concat();
                Fun { seldom: true, ..Fun::new(format!("{}.winner", name(symbol)), &params, &[Type::Term]) }
            }
            Job::Symbol(symbol, _) => on_terms(name(symbol).clone(), analysis.fields(symbol)),
            Job::Thunk { term, in_stuck_call } => {
                let symbol = term.0.symbol().expect("it is a call");
                Fun { seldom: in_stuck_call, ..on_terms(format!("{}.thunk", name(symbol)), 1) }
            }
            Job::Constant(symbol) => on_terms(format!("{}.shared", name(symbol)), 0),
            Job::ConstantThunk(symbol) => on_terms(format!("{}.thunk", name(symbol)), 1),
            Job::Defun(defun) => {
                on_terms(analysis.system.defuns[defun].name.clone(), analysis.system.defuns[defun].arity)
            }
            Job::Query(index) => {
                Fun { opaque: true, seldom: true, ..on_terms(format!("query.{}", index + 1), 0) }
            }
            Job::QueryFromData => Fun { opaque: true, seldom: true, ..on_terms("query".to_owned(), 1) },
            Job::Decode(sort) => {
                Fun { opaque: true, seldom: true, ..on_terms(format!("%decode.{}", sort.as_u32()), 1) }
            }
            Job::Serve => Fun { opaque: true, ..Fun::new("%serve", &[Type::Int], &[Type::Term]) },
            Job::Receive(sort) => Fun { opaque: true, ..on_terms(format!("%receive.{}", sort.as_u32()), 0) },
            Job::InputThunk => on_terms("%input.thunk".to_owned(), 1),
            Job::Support(support) => support.declare(),
        }
    }
}

/// The function being written.
struct FunctionWriter<'s, 'u> {
    b: Builder,
    analysis: &'u SystemAnalysis<'s>,
    output: &'u mut ProgramWriter<'s>,
    scope: Scope<'s>,
    /// Whether the code being written builds the arguments of a stuck call. Such code unfolds nothing, since each
    /// `if` of a chain would otherwise repeat all those after it.
    in_stuck_call: bool,
    /// The nodes that were marked normal as they were made.
    marked: FxHashSet<Value>,
}

impl<'s> FunctionWriter<'s, '_> {
    fn define(&mut self, job: Job<'s>) {
        let mut params = self.b.params(Cont::ENTRY);
        if matches!(job, Job::Symbol(..) | Job::Defun(_) | Job::Support(Support::Normalise)) {
            self.spend_fuel();
        }
        match job {
            Job::Symbol(symbol, mode @ (Mode::Need | Mode::Normal)) => self.by_need(symbol, mode, &params),
            Job::Winner(symbol, mode) => self.winner(symbol, mode, params[0], &params[1..]),
            Job::Symbol(symbol, Mode::Value) => self.by_value(symbol, &params),
            Job::Symbol(symbol, Mode::Step) => self.step_of(symbol, params[0]),
            Job::Thunk { term, in_stuck_call } => {
                self.in_stuck_call = in_stuck_call;
                self.thunk_code(term.0, params[0]);
            }
            Job::Constant(symbol) => self.shared_constant(symbol),
            Job::ConstantThunk(symbol) => self.constant_code(symbol, params[0]),
            Job::Defun(defun) => {
                self.lisp(&self.analysis.system.defuns[defun].body, &mut params, None, Cont::RETURN)
            }
            Job::Query(index) => self.query(index),
            Job::QueryFromData => self.query_from_data(params[0]),
            Job::Decode(sort) => self.decode(sort, params[0]),
            Job::Serve => self.serve(params[0]),
            Job::Receive(sort) => self.receive(sort),
            Job::InputThunk => {
                self.closure_code(job, 1, params[0], |this, place, k| this.read(place[0], Mode::Need, k))
            }
            Job::Support(support) => self.support(support, &params),
        }
    }

    fn fun(&mut self, job: Job<'s>) -> FunId {
        self.output.fun(self.analysis, job)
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

    /// Branches on the kind or shape of a term.
    fn case(&mut self, term: Value, arms: impl IntoIterator<Item = (Pattern, Cont)>, default: Cont) {
        let (patterns, mut conts): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        conts.push(default);
        self.b.exit(Transfer::Case(patterns), &[term], &conts);
    }

    /// Branches on whether a term is a small integer or an atom. Those are normal forms, and equal only to themselves.
    fn branch_if_immediate(&mut self, term: Value, yes: Cont, no: Cont) {
        self.case(term, [(Pattern::Small, yes), (Pattern::Atom, yes)], no);
    }

    /// The number of a position, as a small integer, so that a node can hold it.
    fn site(&mut self, span: Span) -> Value {
        Value::Small(self.output.program.site(self.output.sources.position(span)).into())
    }

    fn integer(&mut self, number: &dashu_int::IBig) -> Value {
        self.output.program.statics.integer(number)
    }

    /// The atom or node of a symbol. With constant fields it is a constant.
    fn construct(&mut self, symbol: Symbol, fields: &[Value]) -> Value {
        let shape = self.analysis.shapes.of[symbol];
        if self.output.program.shapes[shape].kind == ShapeKind::Atom {
            Value::Atom(shape)
        } else if fields.iter().all(|field| field.var().is_none()) {
            Value::Static(self.output.program.statics.intern(Static::Node(shape, fields.to_vec())))
        } else {
            self.b.op(Op::Construct(shape), fields)
        }
    }

    /// The fields of a node that has this symbol.
    fn fields(&mut self, symbol: Symbol, node: Value) -> Vec<Value> {
        let shape = self.analysis.shapes.of[symbol];
        (0..self.analysis.fields(symbol) as u32)
            .map(|index| self.b.op(Op::Field(shape, index), &[node]))
            .collect()
    }

    /// Applies `code` to each argument, where their order makes no difference. One that is very long goes first, so
    /// that the elements of a long list are not all alive at once.
    fn in_any_order(
        &mut self,
        arguments: &'s [Term],
        mut code: impl FnMut(&mut Self, &'s Term) -> Value,
    ) -> Vec<Value> {
        /// In bytes of source text.
        const LONG: usize = 1000;
        let length = |index: usize| arguments[index].span.range().len();
        let mut done_first = None;
        if let Some(longest) = (0..arguments.len()).max_by_key(|&index| length(index))
            && length(longest) > LONG
        {
            done_first = Some((longest, code(self, &arguments[longest])));
        }
        let mut values = Vec::with_capacity(arguments.len());
        for (index, argument) in arguments.iter().enumerate() {
            values.push(match done_first {
                Some((longest, value)) if longest == index => value,
                _ => code(self, argument),
            });
        }
        values
    }

    /// Adds the site of a call to its arguments, if its symbol takes one.
    fn with_site(&mut self, call: &Term, mut arguments: Vec<Value>) -> Vec<Value> {
        if call.symbol().is_some_and(|symbol| self.analysis.takes_site(symbol)) {
            arguments.push(self.site(call.span));
        }
        arguments
    }
}

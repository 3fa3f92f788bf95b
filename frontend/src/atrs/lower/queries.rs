//! The main function, which answers the queries in order.
//!
//! A few queries are compiled, each to a function, so that the passes see their constants. Many queries are data,
//! which one piece of code walks, so that their number costs no compile time.
//!
//! In A-TRS the data is the raw term itself. In REC it is a table, in which a term is the number of its symbol
//! within its sort and then the place of each argument. Equal terms have one place:
//!
//! ```text
//! less(z, s(z))      place  0    1  2    3  4  5       Nat:  0 is z, 1 is s
//!                    entry  0    1  0    0  0  1       Bool: 0 is less
//!                           z    s(z)    less(z, s(z))
//! ```
//!
//! Each sort has a function from a place to a normal form. A single one for all sorts would tell the flow analysis
//! that any term can reach any argument.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use nagare_ir::routines::terms::{PRINT, PRINT_MORE};
use nagare_ir::{
    Arith, Axis, Builder, Compare, Cont, FunId, Op, Pattern, Program, Static, StaticId, Transfer, Type,
    Unary, Value,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::scope::Env;
use super::support::Support;
use super::{FunctionWriter, Job};
use crate::atrs::system::{Dialect, Sort, Symbol, System, Term};

/// With more queries than this, or in REC with more calls in them, they are data.
const MOST_COMPILED: usize = 256;
const MOST_CALLS: usize = 4096;

/// Tells the printer that an integer at the root is a number, and stands for no successor chain.
const NO_NUMERAL: Value = Value::Int(-1);

pub fn are_data(system: &System) -> bool {
    let symbols = system.queries.iter().flat_map(Term::subterms).filter_map(Term::symbol);
    let mut calls = symbols.filter(|&symbol| system.is_defined(symbol));
    system.queries.len() > MOST_COMPILED
        || (system.dialect == Dialect::Rec && calls.nth(MOST_CALLS).is_some())
}

/// Calls the function of each query. The parameter of `main` is 0, or the number of a query that gave up, counted
/// from 1. The run then resumes with that query's function in `general`, which is empty if no query can give up.
pub fn call_each(main: &mut Builder, first: &[FunId], general: &[FunId]) {
    let entry = main.current();
    let starts: Vec<_> = (0..=first.len()).map(|_| main.cont(&[])).collect();
    let mut restarts = Vec::new();
    for (&query, &next) in general.iter().zip(&starts[1..]) {
        let restart = main.cont(&[]);
        main.enter(restart);
        main.call(query, &[]);
        main.jump(next, &[]);
        restarts.push(restart);
    }
    main.enter(entry);
    if restarts.is_empty() {
        main.jump(starts[0], &[]);
    } else {
        let keys = (1..=restarts.len() as i64).collect();
        restarts.push(starts[0]);
        main.exit(Transfer::Switch(keys), &main.params(Cont::ENTRY), &restarts);
    }
    for (&query, pair) in first.iter().zip(starts.windows(2)) {
        main.enter(pair[0]);
        main.call(query, &[]);
        main.jump(pair[1], &[]);
    }
    main.enter(starts[first.len()]);
    main.jump(Cont::RETURN, &[Value::Int(0)]);
}

/// As [`call_each`], with functions that take the index of one of `count` queries.
pub fn call_in_loop(main: &mut Builder, count: usize, first: FunId, general: Option<FunId>) {
    let (start, next, done) = (main.cont(&[]), main.cont(&[Type::Term]), main.cont(&[]));
    if let Some(general) = general {
        let (number, restart) = (main.param(Cont::ENTRY, 0), main.cont(&[]));
        main.exit(Transfer::Switch(vec![0]), &[number], &[start, restart]);
        main.enter(restart);
        let number = main.op(Op::Unary(Unary::IntToSmall), &[number]);
        let index = main.arith(Arith::Sub, number, Value::Small(1));
        main.call(general, &[index]);
        main.jump(next, &[number]);
    } else {
        main.jump(start, &[]);
    }
    main.enter(start);
    main.jump(next, &[Value::Small(0)]);

    let index = main.receive(next);
    let is_query = main.compare(Compare::Lt, index, Value::Small(count as i64));
    main.require(is_query, done);
    main.call(first, &[index]);
    let following = main.arith(Arith::Add, index, Value::Small(1));
    main.jump(next, &[following]);
    main.enter(done);
    main.jump(Cont::RETURN, &[Value::Int(0)]);
}

/// The queries of a REC specification as data. It holds only numbers, so both versions of the code can share it.
pub struct Encoded {
    terms: StaticId,
    /// For each query, its place in `terms`, and the index of its sort in `sorts`.
    places: StaticId,
    sort_indices: StaticId,
    sorts: IndexSet<Sort, FxBuildHasher>,
    /// The symbols of each sort that occur, by their numbers.
    symbols: SecondaryMap<Sort, IndexSet<Symbol, FxBuildHasher>>,
}

impl Encoded {
    pub fn new(system: &System, program: &mut Program) -> Encoded {
        let mut encoder = Encoder {
            system,
            entries: Vec::new(),
            places: FxHashMap::default(),
            symbols: SecondaryMap::new(),
            pending: Vec::new(),
        };
        let mut places = Vec::new();
        let mut sort_indices = Vec::new();
        let mut sorts = IndexSet::default();
        for query in &system.queries {
            places.push(Value::Small(encoder.place(query).into()));
            let sort = system.signature(query.symbol().expect("a query has no variable")).result;
            sort_indices.push(Value::Small(sorts.insert_full(sort).0 as i64));
        }
        Encoded {
            terms: table(program, encoder.entries),
            places: table(program, places),
            sort_indices: table(program, sort_indices),
            sorts,
            symbols: encoder.symbols,
        }
    }
}

struct Encoder<'s> {
    system: &'s System,
    entries: Vec<Value>,
    /// The place of each term, by its symbol and the places of its arguments.
    places: FxHashMap<Box<[u32]>, u32>,
    symbols: SecondaryMap<Sort, IndexSet<Symbol, FxBuildHasher>>,
    /// The keys of `places` that are being put together, innermost last.
    pending: Vec<u32>,
}

impl Encoder<'_> {
    /// The place of a term, which is added to the table unless an equal one is there.
    fn place(&mut self, term: &Term) -> u32 {
        let symbol = term.symbol().expect("a query has no variable");
        let start = self.pending.len();
        self.pending.push(symbol.as_u32());
        for argument in term.arguments() {
            let place = self.place(argument);
            self.pending.push(place);
        }
        let key = &self.pending[start..];
        let place = if let Some(&place) = self.places.get(key) {
            place
        } else {
            let place = self.entries.len() as u32;
            let (number, _) = self.symbols[self.system.signature(symbol).result].insert_full(symbol);
            self.entries.push(Value::Small(number as i64));
            self.entries.extend(key[1..].iter().map(|&argument| Value::Small(argument.into())));
            self.places.insert(key.into(), place);
            place
        };
        self.pending.truncate(start);
        place
    }
}

/// A table whose entries are numbered from 0.
fn table(program: &mut Program, entries: Vec<Value>) -> StaticId {
    program.statics.intern(Static::Table(vec![Axis { first: Value::Small(0), len: entries.len() }], entries))
}

impl<'s> FunctionWriter<'s, '_> {
    /// Prints the normal form of a query. In A-TRS each part is evaluated as the printer gets to it.
    pub(super) fn query(&mut self, index: usize) {
        let term = &self.analysis.system.queries[index];
        let env = self.bindings(index);
        let has_variables = !env.variables.is_empty();
        let env = self.replace_annotated(term, env);
        if self.analysis.system.dialect == Dialect::Rec {
            let normal = self.eager(term, &env);
            return self.print_normal(normal, term.symbol().expect("a query has no variable"));
        }
        if has_variables {
            let raw = self.raw(term, &env);
            return self.print_raw(raw);
        }
        let head = self.result(|this, k| this.head(term, &env, k));
        self.print_on_demand(head);
    }

    /// Prints a normal form of REC, of the sort that `symbol` gives, and returns.
    pub(super) fn print_normal(&mut self, normal: Value, symbol: Symbol) {
        let numeral = match self.analysis.shapes.numeral(self.analysis.system, symbol) {
            Some((number, _)) => Value::Int(number.into()),
            None => NO_NUMERAL,
        };
        self.b.op(Op::Runtime(&PRINT), &[normal, numeral]);
        self.b.jump(Cont::RETURN, &[Value::Small(0)]);
    }

    /// Prints the normal form of a raw term of A-TRS, and returns.
    pub(super) fn print_raw(&mut self, raw: Value) {
        let head = self.call(Job::Support(Support::RawHead), &[raw]);
        self.print_on_demand(head);
    }

    /// Prints the normal form of a term of A-TRS, given its head, and returns.
    fn print_on_demand(&mut self, head: Value) {
        let wanted = self.b.op(Op::Runtime(&PRINT), &[head, NO_NUMERAL]);
        self.call_then(Job::Support(Support::Answer), &[wanted], Cont::RETURN);
    }

    /// Forces the closure that the printer asks for and hands back its value, until the printer has finished.
    pub(super) fn answer(&mut self, wanted: Value) {
        let done = self.b.cont(&[]);
        self.b.expect(wanted, Pattern::Cell, done);
        let answer = self.b.force(wanted);
        let next = self.b.op(Op::Runtime(&PRINT_MORE), &[answer]);
        self.call_then(Job::Support(Support::Answer), &[next], Cont::RETURN);
        self.b.enter(done);
        self.b.jump(Cont::RETURN, &[Value::Small(0)]);
    }

    /// Prints the answer to the query with this index.
    pub(super) fn query_from_data(&mut self, index: Value) {
        let Some(encoded) = self.output.encoded else { return self.raw_query(index) };
        let place = self.b.op(Op::Lookup(encoded.places), &[index]);
        let sort_index = self.b.op(Op::Lookup(encoded.sort_indices), &[index]);
        self.choose(sort_index, encoded.sorts.iter().copied(), |this, sort| {
            let normal = this.call(Job::Decode(sort), &[place]);
            this.print_normal(normal, encoded.symbols[sort][0]);
        });
    }

    /// The normal form of the term of this sort at `place`.
    pub(super) fn decode(&mut self, sort: Sort, place: Value) {
        let encoded = self.output.encoded.expect("the queries are data");
        let number = self.b.op(Op::Lookup(encoded.terms), &[place]);
        self.choose(number, encoded.symbols[sort].iter().copied(), |this, symbol| {
            let mut arguments = Vec::new();
            for (&sort, offset) in this.analysis.system.signature(symbol).arguments.iter().zip(1..) {
                let entry = this.b.arith(Arith::Add, place, Value::Small(offset));
                let argument = this.b.op(Op::Lookup(encoded.terms), &[entry]);
                arguments.push(this.call(Job::Decode(sort), &[argument]));
            }
            let normal = this.apply(symbol, &arguments);
            this.b.jump(Cont::RETURN, &[normal]);
        });
    }

    /// A raw term cannot say what to do first, so a query with annotations or variables is compiled even here.
    fn raw_query(&mut self, index: Value) {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        enum Way {
            Compiled(usize),
            Raw,
        }
        let mut terms = Vec::new();
        let mut way_indices = Vec::new();
        let mut ways = IndexSet::new();
        for (number, query) in self.analysis.system.queries.iter().enumerate() {
            let needs_code = |term: &Term| term.annotation.is_some() || term.variable().is_some();
            let (way, term) = if query.subterms().any(needs_code) {
                (Way::Compiled(number), Value::Small(0))
            } else {
                (Way::Raw, self.raw(query, &Env::default()))
            };
            terms.push(term);
            way_indices.push(Value::Small(ways.insert_full(way).0 as i64));
        }
        let term = self.look_up(terms, index);
        let way_index = self.look_up(way_indices, index);
        self.choose(way_index, ways.into_iter(), |this, way| match way {
            Way::Compiled(number) => this.call_then(Job::Query(number), &[], Cont::RETURN),
            Way::Raw => this.print_raw(term),
        });
    }

    fn look_up(&mut self, entries: Vec<Value>, index: Value) -> Value {
        let table = table(self.output.program, entries);
        self.b.op(Op::Lookup(table), &[index])
    }

    /// Writes `arm` for each of `cases`, and goes to the one with this index.
    pub(super) fn choose<T>(
        &mut self,
        index: Value,
        cases: impl ExactSizeIterator<Item = T>,
        mut arm: impl FnMut(&mut Self, T),
    ) {
        let starts: Vec<_> = (0..cases.len()).map(|_| self.b.cont(&[])).collect();
        self.b.exit(Transfer::Switch((0..starts.len() as i64 - 1).collect()), &[index], &starts);
        for (case, start) in cases.zip(starts) {
            self.path(start, |this| arm(this, case));
        }
    }
}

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
use nagare_ir::routines::terms::PRINT;
use nagare_ir::{
    Arith, Axis, Builder, Compare, Cont, FunId, Op, Program, Static, StaticId, Transfer, Type, Unary, Value,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::scope::Env;
use super::support::Support;
use super::{Function, Job};
use crate::atrs::system::{Dialect, Sort, Symbol, System, Term};

/// With more queries than this, or in REC with more calls in them, they are data.
const MOST_COMPILED: usize = 256;
const MOST_CALLS: usize = 4096;

pub fn are_data(system: &System) -> bool {
    let symbols = system.queries.iter().flat_map(Term::subterms).filter_map(Term::symbol);
    let mut calls = symbols.filter(|&symbol| system.is_defined(symbol));
    system.queries.len() > MOST_COMPILED || system.dialect == Dialect::Rec && calls.nth(MOST_CALLS).is_some()
}

/// Calls the function of each query. Its parameter is 0, or the number of the query to start again from, counted
/// from 1. That one is answered by its function in `general`, which is empty if no query can give up.
pub fn call_each(main: &mut Builder, first: &[FunId], general: &[FunId]) {
    let starts: Vec<_> = (0..=first.len()).map(|_| main.cont(&[])).collect();
    let mut restarts = Vec::new();
    for (&query, &next) in general.iter().zip(&starts[1..]) {
        let restart = main.cont(&[]);
        main.enter(restart);
        main.call(query, &[]);
        main.jump(next, &[]);
        restarts.push(restart);
    }
    main.enter(Cont::ENTRY);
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
        let (entries, places, symbols, pending) = Default::default();
        let mut encoder = Encoder { system, entries, places, symbols, pending };
        let (mut places, mut sort_indices, mut sorts) = (Vec::new(), Vec::new(), IndexSet::default());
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
    fn place(&mut self, term: &Term) -> u32 {
        let (symbol, start) = (term.symbol().expect("a query has no variable"), self.pending.len());
        self.pending.push(symbol.as_u32());
        for argument in term.arguments() {
            let place = self.place(argument);
            self.pending.push(place);
        }
        let key = &self.pending[start..];
        let place = self.places.get(key).copied().unwrap_or_else(|| {
            let place = self.entries.len() as u32;
            let (number, _) = self.symbols[self.system.signature(symbol).result].insert_full(symbol);
            self.entries.push(Value::Small(number as i64));
            self.entries.extend(key[1..].iter().map(|&argument| Value::Small(argument.into())));
            self.places.insert(key.into(), place);
            place
        });
        self.pending.truncate(start);
        place
    }
}

/// A table whose entries are numbered from 0.
fn table(program: &mut Program, entries: Vec<Value>) -> StaticId {
    program.statics.intern(Static::Table(vec![Axis { first: Value::Small(0), len: entries.len() }], entries))
}

impl<'s> Function<'s, '_> {
    /// Prints the answer to the query with this index.
    pub(super) fn query_from_data(&mut self, index: Value) {
        let Some(encoded) = self.unit.encoded else { return self.raw_query(index) };
        let place = self.b.op(Op::Lookup(encoded.places), &[index]);
        let sort_index = self.b.op(Op::Lookup(encoded.sort_indices), &[index]);
        self.choose(sort_index, encoded.sorts.iter().copied(), |this, sort| {
            let normal = this.call(Job::Decode(sort), &[place]);
            let numeral = this.plan.shapes.numeral(this.plan.system, encoded.symbols[sort][0]);
            let numeral = Value::Int(numeral.map_or(-1, |(number, _)| number.into()));
            this.b.op(Op::Runtime(&PRINT), &[normal, numeral, Value::Int(0)]);
            this.b.jump(Cont::RETURN, &[Value::Small(0)]);
        });
    }

    /// The normal form of the term of this sort at `place`.
    pub(super) fn decode(&mut self, sort: Sort, place: Value) {
        let encoded = self.unit.encoded.expect("the queries are data");
        let number = self.b.op(Op::Lookup(encoded.terms), &[place]);
        self.choose(number, encoded.symbols[sort].iter().copied(), |this, symbol| {
            let mut arguments = Vec::new();
            for (&sort, offset) in this.plan.system.signature(symbol).arguments.iter().zip(1..) {
                let entry = this.b.arith(Arith::Add, place, Value::Small(offset));
                let argument = this.b.op(Op::Lookup(encoded.terms), &[entry]);
                arguments.push(this.call(Job::Decode(sort), &[argument]));
            }
            let normal = this.apply(symbol, &arguments);
            this.b.jump(Cont::RETURN, &[normal]);
        });
    }

    /// A raw term cannot say what to do first, so a query with annotations is compiled even here.
    fn raw_query(&mut self, index: Value) {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        enum Way {
            Compiled(usize),
            Raw { in_rounds: bool },
        }
        let (mut terms, mut way_indices, mut ways) = (Vec::new(), Vec::new(), IndexSet::new());
        for (number, query) in self.plan.system.queries.iter().enumerate() {
            let (way, term) = if query.subterms().any(|term| term.annotation.is_some()) {
                (Way::Compiled(number), Value::Small(0))
            } else {
                (Way::Raw { in_rounds: self.plan.classes.is_timed(query) }, self.raw(query, &Env::default()))
            };
            terms.push(term);
            way_indices.push(Value::Small(ways.insert_full(way).0 as i64));
        }
        let [term, way_index] = [terms, way_indices].map(|entries| {
            let table = table(self.unit.program, entries);
            self.b.op(Op::Lookup(table), &[index])
        });
        self.choose(way_index, ways.into_iter(), |this, way| match way {
            Way::Compiled(number) => this.call_then(Job::Query(number), &[], Cont::RETURN),
            Way::Raw { in_rounds } => {
                let start = if in_rounds { term } else { this.result(|this, k| this.head_of_raw(term, k)) };
                let wanted =
                    this.b.op(Op::Runtime(&PRINT), &[start, Value::Int(-1), Value::Int(in_rounds.into())]);
                this.call_then(Job::Support(Support::Answer { in_rounds }), &[wanted], Cont::RETURN);
            }
        });
    }

    /// Writes `arm` for each of `cases`, and goes to the one with this index.
    fn choose<T>(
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

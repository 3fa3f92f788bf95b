//! Terms that a run is given: the values of the queries' variables, inputs, and `--queries`.
//!
//! The runtime reads them. In A-TRS it builds them as raw terms, and `?- running(0, *xs)` under `--input xs=-` starts as
//! `running(0, %input(place))`. The one rule of `%input` has the runtime read that place. In REC, compiled code asks for
//! a query's symbols one at a time, and evaluates it as it goes.

use nagare_ir::routines::terms::{BINDING, BUILD_QUERY, HAS_QUERIES, NEXT_QUERY, NEXT_SYMBOL, READ};
use nagare_ir::{Builder, Compare, Cont, FunId, Op, Pattern, Program, Shape, Transfer, Type, Value};
use nagare_manifest::rewriting::Rewriting;

use super::analysis::SystemAnalysis;
use super::scope::{Env, Known};
use super::support::Support;
use super::{FunctionWriter, Job, Mode};
use crate::atrs::system::{Dialect, Sort, Symbol, Term};
use crate::source::Sources;

pub fn manifest(
    analysis: &SystemAnalysis,
    sources: &Sources,
    is_open: bool,
    program: &mut Program,
) -> Rewriting {
    let system = analysis.system;
    let interface = system.interface(is_open);
    let shapes =
        system.symbols.keys().take(interface.symbols.len()).map(|it| analysis.shapes.of[it].as_u32());
    let sites = system.variables.iter().map(|variable| program.site(sources.position(variable.span)));
    Rewriting {
        shapes: shapes.collect(),
        sites: sites.collect(),
        left_sides: analysis.left_sides(),
        interface,
    }
}

/// Starts `main` with the loop that answers `--queries`, and goes on for a run without them. `first` and `general` are
/// the versions of [`Job::Serve`].
pub fn serve_if_asked(main: &mut Builder, first: FunId, general: Option<FunId>) {
    let (next, done, own_queries) = (main.cont(&[]), main.cont(&[]), main.cont(&[]));
    let is_asked = main.op(Op::Runtime(&HAS_QUERIES), &[]);
    main.require(is_asked, own_queries);
    if let Some(general) = general {
        main.require(main.param(Cont::ENTRY, 0), next);
        let sort = main.op(Op::Runtime(&NEXT_QUERY), &[Value::Int(1)]);
        main.call(general, &[sort]);
    }
    main.jump(next, &[]);

    main.enter(next);
    let sort = main.op(Op::Runtime(&NEXT_QUERY), &[Value::Int(0)]);
    let is_query = main.compare(Compare::Ge, sort, Value::Int(0));
    main.require(is_query, done);
    main.call(first, &[sort]);
    main.jump(next, &[]);
    main.enter(done);
    main.jump(Cont::RETURN, &[Value::Int(0)]);
    main.enter(own_queries);
}

impl<'s> FunctionWriter<'s, '_> {
    /// The variables of the query with this index.
    pub(super) fn bindings(&mut self, query: usize) -> Env<'s> {
        let system = self.analysis.system;
        let mut env = Env::default();
        for variable in system.queries[query].subterms().filter_map(Term::variable) {
            env.variables.entry(variable).or_insert_with(|| {
                let is_last = system.variables[variable].last_query == query;
                let raw = self
                    .b
                    .op(Op::Runtime(&BINDING), &[Value::Int(variable as i64), Value::Int(is_last.into())]);
                self.scope.slot(Known::Raw(raw))
            });
        }
        env
    }

    /// The right side of `%input(place)`.
    pub(super) fn read(&mut self, place: Value, mode: Mode, k: Cont) {
        let list = self.result(|this, k| {
            let place = this.result(|this, k| {
                // The runtime reads ahead, so most places lead to the next already.
                let (unread, read) = (this.b.cont(&[]), this.b.cont(&[]));
                let next = this.b.op(Op::Read(Shape::TRIPLE, 2), &[place]);
                this.case(next, [(Pattern::Small, unread)], read);
                this.b.enter(read);
                this.b.jump(k, &[place]);
                this.b.enter(unread);
                let place = this.b.op(Op::Runtime(&READ), &[place]);
                this.b.jump(k, &[place]);
            });
            let [element, next] = [1, 2].map(|field| this.b.op(Op::Read(Shape::TRIPLE, field), &[place]));
            let (ended, more) = (this.b.cont(&[]), this.b.cont(&[]));
            this.case(next, [(Pattern::Small, ended)], more);
            this.b.enter(ended);
            let nil = this.construct(Symbol::NIL, &[]);
            this.b.jump(k, &[nil]);
            this.b.enter(more);
            let fields = if matches!(mode, Mode::Need | Mode::Normal) {
                [
                    this.call(Job::Support(Support::SuspendRaw), &[element]),
                    this.closure(Job::InputThunk, &[next]),
                ]
            } else {
                [element, this.construct(Symbol::INPUT, &[next])]
            };
            let pair = this.construct(Symbol::PAIR, &fields);
            this.b.jump(k, &[pair]);
        });
        match mode {
            Mode::Need => self.b.jump(k, &[list]),
            Mode::Normal => self.normalise_then(list, k),
            Mode::Value => self.call_then(Job::Support(Support::RawByValue), &[list], k),
            Mode::Step => self.finish_step(list, k),
        }
    }

    /// Prints the normal form of the query that the runtime has read.
    pub(super) fn serve(&mut self, sort: Value) {
        let system = self.analysis.system;
        if system.dialect == Dialect::Atrs {
            return self.serve_raw();
        }
        self.choose(sort, system.sorts.keys(), |this, sort| {
            // A sort without symbols has no terms.
            if let Some(symbol) = this.symbols_of(sort).next() {
                let normal = this.call(Job::Receive(sort), &[]);
                this.print_normal(normal, symbol);
            }
        });
    }

    /// Normalises each annotated term as the runtime comes to it, and then prints the whole.
    fn serve_raw(&mut self) {
        let build = self.b.cont(&[Type::Term]);
        self.b.jump(build, &[Value::Small(0)]);
        let normal = self.b.receive(build);
        let built = self.b.op(Op::Runtime(&BUILD_QUERY), &[normal]);
        let [raw, kind] = [0, 1].map(|field| self.b.op(Op::Field(Shape::TRIPLE, field), &[built]));
        let [lazy, eager, whole] = [(); 3].map(|()| self.b.cont(&[]));
        self.b.exit(Transfer::Switch(vec![1, 2]), &[kind], &[lazy, eager, whole]);
        for (start, reducer) in [(lazy, Support::Rat), (eager, Support::RawByValue)] {
            self.b.enter(start);
            self.call_then(Job::Support(reducer), &[raw], build);
        }
        self.b.enter(whole);
        self.print_raw(raw);
    }

    /// The symbols whose terms have this sort.
    fn symbols_of(&self, sort: Sort) -> impl Iterator<Item = Symbol> + use<'s> {
        let symbols = self.analysis.system.symbols.iter();
        symbols
            .filter(move |(_, info)| info.signature.as_ref().is_some_and(|it| it.result == sort))
            .map(|(it, _)| it)
    }

    /// The normal form of the next term in the query. Each sort has its own function, as in `queries`.
    pub(super) fn receive(&mut self, sort: Sort) {
        let symbols: Vec<_> = self.symbols_of(sort).collect();
        let number = self.b.op(Op::Runtime(&NEXT_SYMBOL), &[]);
        // The runtime has checked the sorts, so the last continuation is never reached.
        let starts: Vec<_> = (0..=symbols.len()).map(|_| self.b.cont(&[])).collect();
        let keys = symbols.iter().map(|symbol| symbol.as_u32().into()).collect();
        self.b.exit(Transfer::Switch(keys), &[number], &starts);
        for (symbol, start) in symbols.into_iter().zip(starts) {
            self.path(start, |this| {
                let sorts = this.analysis.system.signature(symbol).arguments.iter().rev();
                let mut arguments: Vec<_> = sorts.map(|&sort| this.call(Job::Receive(sort), &[])).collect();
                arguments.reverse();
                let normal = this.apply(symbol, &arguments);
                this.b.jump(Cont::RETURN, &[normal]);
            });
        }
    }
}

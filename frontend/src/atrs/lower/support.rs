//! The functions that work on a term of any symbol. Each is written for the program at hand, as a case over the
//! symbols that it has.

use nagare_ir::routines::Routine;
use nagare_ir::routines::terms::NEEDS_ITSELF;
use nagare_ir::{Cont, Fun, Mark, Op, Pattern, Shape, Type, Value};

use super::{FunctionWriter, Job, STEPPED};
use crate::atrs::system::Symbol;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Support {
    /// The normal form of a term by need, in place.
    Normalise,
    /// Calls a routine with the normal forms of its first two arguments.
    OnNormalForms(&'static Routine),
    /// The code of a closure while it runs. To force it again is an endless recursion.
    NeedsItself,
    /// Evaluates the subterms that the printer asks for.
    Answer,
    /// `Rat-one`: one round.
    Step,
    /// Rounds, until the term is no island.
    Rounds,
    /// `Rat`: the normal form of a raw term.
    Rat,
    /// The head normal form of a raw term, as a term for call by need.
    RawHead,
    /// A raw term, as a term for call by need.
    SuspendRaw,
    /// The code of the closure for such a term.
    RawThunk,
    /// The normal form of a raw term, by value.
    RawByValue,
    /// The raw term for a value from Lisp, in which a constant with rules is a call again.
    Unquote,
}

impl Support {
    pub fn declare(self) -> Fun {
        let unary = |name: &str| Fun::new(format!("%{name}"), &[Type::Term], &[Type::Term]);
        match self {
            Support::Normalise => Fun { opaque: true, forces: true, ..unary("normalise") },
            Support::OnNormalForms(routine) => {
                Fun::new(format!("%{}", routine.name), routine.params, routine.result.as_slice())
            }
            Support::NeedsItself => unary("needs_itself"),
            Support::Answer => unary("answer"),
            Support::Step => Fun::new("%step", &[Type::Term], STEPPED),
            Support::Rounds => unary("rounds"),
            Support::Rat => unary("rat"),
            Support::RawHead => unary("raw.head"),
            Support::SuspendRaw => unary("suspend"),
            Support::RawThunk => unary("raw.thunk"),
            Support::RawByValue => unary("rat_rli"),
            Support::Unquote => unary("unquote"),
        }
    }
}

impl FunctionWriter<'_, '_> {
    pub(super) fn support(&mut self, support: Support, params: &[Value]) {
        let term = params[0];
        match support {
            Support::Normalise => self.normalise(term),
            Support::OnNormalForms(routine) => {
                let mut arguments = params.to_vec();
                for argument in &mut arguments[..2] {
                    *argument = self.result(|this, k| this.normalise_then(*argument, k));
                }
                let result = self.b.op(Op::Runtime(routine), &arguments);
                self.b.jump(Cont::RETURN, &[result]);
            }
            Support::NeedsItself => self.b.fail(&NEEDS_ITSELF, &[]),
            Support::Answer => self.answer(term),
            Support::Step => self.step(term),
            Support::Rounds => self.rounds(term),
            Support::Rat => self.rat(term),
            Support::SuspendRaw => self.suspend_raw(term),
            Support::RawThunk => {
                let head = Job::Support(Support::RawHead);
                self.closure_code(Job::Support(support), 1, term, |this, raw, k| {
                    this.call_then(head, &raw, k)
                })
            }
            Support::RawHead => self.raw_head(term),
            Support::RawByValue => self.raw_by_value(term),
            Support::Unquote => self.unquote(term),
        }
    }

    /// [`Self::on_symbols`], for every symbol.
    pub(super) fn on_any_symbol(&mut self, term: Value, arm: impl FnMut(&mut Self, Symbol)) {
        self.on_symbols(term, |_| true, arm);
    }

    /// Writes `arm` for each `wanted` symbol whose term is a node, and goes on for any other term.
    pub(super) fn on_symbols(
        &mut self,
        term: Value,
        wanted: impl Fn(Symbol) -> bool,
        mut arm: impl FnMut(&mut Self, Symbol),
    ) {
        let (analysis, system) = (self.analysis, self.analysis.system);
        let is_node = |symbol: Symbol| system.symbols[symbol].arity > 0 || system.is_defined(symbol);
        let symbols = analysis.reached.iter().copied().filter(|&symbol| is_node(symbol) && wanted(symbol));
        let arms: Vec<_> = symbols.map(|symbol| (symbol, self.b.cont(&[]))).collect();
        let other = self.b.cont(&[]);
        let patterns =
            arms.iter().map(|&(symbol, start)| (Pattern::Shape(analysis.shapes.of[symbol]), start));
        self.case(term, patterns, other);
        for (symbol, start) in arms {
            self.path(start, |this| arm(this, symbol));
        }
        self.b.enter(other);
    }

    /// The fields of a node, with `support` applied to each.
    pub(super) fn map_fields(&mut self, symbol: Symbol, node: Value, support: Support) -> Vec<Value> {
        self.fields(symbol, node)
            .into_iter()
            .map(|field| self.call(Job::Support(support), &[field]))
            .collect()
    }

    /// Forces a term, overwrites each field of its node with that field's normal form, and marks the node.
    fn normalise(&mut self, term: Value) {
        let head = self.b.force(term);
        self.return_if_normal(head);
        self.on_any_symbol(head, |this, symbol| {
            let shape = this.analysis.shapes.of[symbol];
            for index in 0..this.analysis.system.symbols[symbol].arity as u32 {
                let field = this.b.op(Op::Read(shape, index), &[head]);
                let normal = this.result(|this, k| this.normalise_then(field, k));
                this.b.effect(Op::Write(shape, index), &[head, normal]);
            }
            this.b.effect(Op::SetMark(Mark::Normal), &[head]);
            this.b.jump(Cont::RETURN, &[head]);
        });
        self.b.jump(Cont::RETURN, &[head]);
    }

    fn raw_by_value(&mut self, raw: Value) {
        self.return_if_normal(raw);
        self.on_any_symbol(raw, |this, symbol| {
            let fields = this.map_fields(symbol, raw, Support::RawByValue);
            let normal = this.apply(symbol, &fields);
            // This only marks it, so that it is not walked again.
            this.normalise_then(normal, Cont::RETURN);
        });
        self.b.jump(Cont::RETURN, &[raw]);
    }

    fn suspend_raw(&mut self, raw: Value) {
        self.return_if_normal(raw);
        let (big, other) = (self.b.cont(&[]), self.b.cont(&[]));
        self.case(raw, [(Pattern::Shape(Shape::BIG), big)], other);
        self.b.enter(big);
        self.b.jump(Cont::RETURN, &[raw]);
        self.b.enter(other);
        let closure = self.closure(Job::Support(Support::RawThunk), &[raw]);
        self.b.jump(Cont::RETURN, &[closure]);
    }

    /// Makes rounds for as long as the term is an island, and goes on by need. Its arguments are left to their closures.
    fn raw_head(&mut self, mut raw: Value) {
        let analysis = self.analysis;
        self.return_if_normal(raw);
        if analysis.has_rounds {
            raw = self.call(Job::Support(Support::Rounds), &[raw]);
            self.return_if_normal(raw);
        }
        let is_untimed = |symbol| analysis.classes.of[symbol].timed_by.is_none();
        self.on_symbols(raw, is_untimed, |this, symbol| {
            let fields = this.map_fields(symbol, raw, Support::SuspendRaw);
            if analysis.system.is_defined(symbol) {
                this.call_by_need(symbol, fields, Cont::RETURN);
            } else {
                let node = this.construct(symbol, &fields);
                this.b.jump(Cont::RETURN, &[node]);
            }
        });
        self.b.jump(Cont::RETURN, &[raw]);
    }

    /// Copies the pairs of a Lisp value, with a call in place of each atom that stands for a defined constant.
    fn unquote(&mut self, value: Value) {
        let analysis = self.analysis;
        let quoted = analysis
            .reached
            .iter()
            .filter_map(|&symbol| Some((symbol, *analysis.shapes.quoted.get(&symbol)?)));
        let mut arms = Vec::new();
        for (symbol, shape) in quoted.chain([(Symbol::PAIR, analysis.shapes.of[Symbol::PAIR])]) {
            let start = self.b.cont(&[]);
            arms.push((Pattern::Shape(shape), start));
            self.b.enter(start);
            if symbol == Symbol::PAIR {
                self.return_if_normal(value);
            }
            let fields = self.map_fields(symbol, value, Support::Unquote);
            let term = self.construct(symbol, &fields);
            self.b.jump(Cont::RETURN, &[term]);
        }
        let other = self.b.cont(&[]);
        self.b.enter(Cont::ENTRY);
        self.case(value, arms, other);
        self.b.enter(other);
        self.b.jump(Cont::RETURN, &[value]);
    }
}

//! The functions that work on a term of any symbol. Each is written for the program at hand, as a case over the
//! symbols that it has.

use nagare_ir::routines::Routine;
use nagare_ir::routines::terms::NEEDS_ITSELF;
use nagare_ir::{Cont, Fun, Mark, Op, Pattern, Transfer, Type, Value};

use super::{Function, Job, rounds};
use crate::atrs::system::Symbol;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Support {
    /// The normal form of a term by need, in place.
    Normalise,
    /// Calls a routine with the normal forms of its first two arguments.
    OnNormalForms(&'static Routine),
    /// The code of a closure while it runs.
    NeedsItself,
    /// Serves the printer.
    Answer {
        in_rounds: bool,
    },
    Step,
    Rounds,
    Rat,
    /// A raw term that is not timed, as a term for call by need.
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
            Support::Answer { .. } => unary("answer"),
            Support::Step => Fun::new("%step", &[Type::Term], rounds::STEPPED),
            Support::Rounds => unary("rounds"),
            Support::Rat => unary("rat"),
            Support::SuspendRaw => unary("suspend"),
            Support::RawThunk => unary("raw.thunk"),
            Support::RawByValue => unary("rat_rli"),
            Support::Unquote => unary("unquote"),
        }
    }
}

impl Function<'_, '_> {
    pub(super) fn support(&mut self, support: Support, params: &[Value]) {
        let term = params[0];
        match support {
            Support::Normalise => self.normalise(term),
            Support::OnNormalForms(routine) => {
                let mut arguments = params.to_vec();
                arguments[..2].iter_mut().for_each(|argument| {
                    *argument = self.result(|this, k| this.normalise_then(*argument, k))
                });
                let result = self.b.op(Op::Runtime(routine), &arguments);
                self.b.jump(Cont::RETURN, &[result]);
            }
            Support::NeedsItself => self.b.fail(&NEEDS_ITSELF, &[]),
            Support::Answer { in_rounds } => self.answer(term, in_rounds),
            Support::Step => self.step(term),
            Support::Rounds => self.rounds(term),
            Support::Rat => self.rat(term),
            Support::SuspendRaw => {
                self.return_if_normal(term);
                let closure = self.closure(Job::Support(Support::RawThunk), &[term]);
                self.b.jump(Cont::RETURN, &[closure]);
            }
            Support::RawThunk => {
                self.closure_code(Job::Support(support), 1, term, |this, raw, k| this.raw_by_need(raw[0], k))
            }
            Support::RawByValue => {
                self.return_if_normal(term);
                self.on_symbols(
                    term,
                    |_| true,
                    |this, symbol| {
                        let fields = this.map_fields(symbol, term, support);
                        let normal = this.apply(symbol, &fields);
                        // Marks it, so that it is not walked again.
                        this.normalise_then(normal, Cont::RETURN);
                    },
                );
                self.b.jump(Cont::RETURN, &[term]);
            }
            Support::Unquote => self.unquote(term),
        }
    }

    /// Writes `arm` for each `wanted` symbol whose term is a node, and goes on for any other term.
    pub(super) fn on_symbols(
        &mut self,
        term: Value,
        wanted: impl Fn(Symbol) -> bool,
        mut arm: impl FnMut(&mut Self, Symbol),
    ) {
        let (plan, system) = (self.plan, self.plan.system);
        let is_node = |symbol: Symbol| system.symbols[symbol].arity > 0 || system.is_defined(symbol);
        let symbols = plan.reached.iter().copied().filter(|&symbol| is_node(symbol) && wanted(symbol));
        let arms: Vec<_> = symbols.map(|symbol| (symbol, self.b.cont(&[]))).collect();
        let other = self.b.cont(&[]);
        self.case(
            term,
            arms.iter().map(|&(symbol, start)| (Pattern::Shape(plan.shapes.of[symbol]), start)),
            other,
        );
        arms.into_iter().for_each(|(symbol, start)| self.path(start, |this| arm(this, symbol)));
        self.b.enter(other);
    }

    /// The fields of a node, with `support` applied to each.
    pub(super) fn map_fields(&mut self, symbol: Symbol, node: Value, support: Support) -> Vec<Value> {
        self.fields(symbol, node)
            .into_iter()
            .map(|field| self.call(Job::Support(support), &[field]))
            .collect()
    }

    fn normalise(&mut self, term: Value) {
        let head = self.b.force(term);
        self.return_if_normal(head);
        self.on_symbols(
            head,
            |_| true,
            |this, symbol| {
                let shape = this.plan.shapes.of[symbol];
                for index in 0..this.plan.system.symbols[symbol].arity as u32 {
                    let field = this.b.op(Op::Read(shape, index), &[head]);
                    let normal = this.result(|this, k| this.normalise_then(field, k));
                    this.b.effect(Op::Write(shape, index), &[head, normal]);
                }
                this.b.effect(Op::SetMark(Mark::Normal), &[head]);
                this.b.jump(Cont::RETURN, &[head]);
            },
        );
        self.b.jump(Cont::RETURN, &[head]);
    }

    pub(super) fn head_of_raw(&mut self, raw: Value, k: Cont) {
        let suspended = self.call(Job::Support(Support::SuspendRaw), &[raw]);
        self.b.exit(Transfer::Force, &[suspended], &[k]);
    }

    /// A node with a timed symbol can only be a normal form here, which is left as it is.
    fn raw_by_need(&mut self, raw: Value, k: Cont) {
        let plan = self.plan;
        self.on_symbols(
            raw,
            |symbol| plan.classes.timing[symbol].is_none(),
            |this, symbol| {
                let fields = this.map_fields(symbol, raw, Support::SuspendRaw);
                if plan.system.is_defined(symbol) {
                    return this.call_by_need(symbol, fields, k);
                }
                let node = this.construct(symbol, &fields);
                this.b.jump(k, &[node]);
            },
        );
        self.b.jump(k, &[raw]);
    }

    fn unquote(&mut self, value: Value) {
        let plan = self.plan;
        let quoted =
            plan.reached.iter().filter_map(|&symbol| Some((symbol, *plan.shapes.quoted.get(&symbol)?)));
        let mut arms = Vec::new();
        for (symbol, shape) in quoted.chain([(Symbol::PAIR, plan.shapes.of[Symbol::PAIR])]) {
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

//! A decision tree as native branches.
//!
//! ```text
//! insert(X, nil) -> ...                              case argument 1:
//! insert(X, cons(Y, L)) -> ... if lt(X, Y) = true      nil:   fire rule 1
//! insert(X, cons(Y, L)) -> ... if lt(X, Y) = false     cons:  Y, L = its fields
//!                                                             c = lt(X, Y)
//!                                                             if c is true, fire rule 2
//!                                                             if c is false, fire rule 3
//!                                                             stuck
//!                                                      other: stuck
//! ```
//!
//! The rules after a failed condition are written on the path where it failed, so rule 3 finds `c` computed already.
//! By need, a position is evaluated to its head just before it is inspected. In a round it is inspected as it stands.

use nagare_ir::routines::terms::{EARLIER_RULES_CLASH, EQUAL, GIVE_UP};
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Shape, Transfer, Type, Unary, Value};

use super::scope::{Computed, Env, Known, Slot};
use super::{FunctionWriter, Mode, Stuck};
use crate::atrs::matching::{Arm, Binding, Head, Need, Position, Tree};
use crate::atrs::system::{Annotation, Condition, Rule, Symbol};

/// How many times one call's rules are written out again for the second and later conditions of a rule to fall
/// back on. Each copy knows the conditions that held, so it does not evaluate them again.
const FALLBACKS: usize = 32;

/// With more arguments than this, the code that makes a stuck call is shared by the tests that can fail.
const WIDE: usize = 16;

/// One call whose rules are being tried.
pub struct Attempt {
    pub symbol: Symbol,
    pub mode: Mode,
    /// Takes the result of the rule that fires.
    pub k: Cont,
    pub site: Option<Value>,
    /// The term at each position of the decision tree, once the code has reached it.
    positions: Vec<Option<Slot>>,
    /// Where to go if no rule matches. Without it, the call is stuck, and its own result.
    no_match: Option<Cont>,
    /// What is left of [`FALLBACKS`].
    fallbacks: usize,
}

/// What must still hold for a rule to fire, once the symbols of its left side match.
enum Guard<'s> {
    /// Two occurrences of a variable are equal.
    Repeated(Slot, Slot),
    Condition(&'s Condition),
    /// In a round: each rule before the one with this number clashes with the call.
    Otherwise(usize),
}

impl Attempt {
    fn at(&self, position: Position) -> Slot {
        self.positions[position].expect("a position is reached before it is used")
    }
}

impl<'s> FunctionWriter<'s, '_> {
    /// Tries the rules of `symbol`. `arguments` end with the site, if it takes one.
    pub(super) fn select(
        &mut self,
        symbol: Symbol,
        mode: Mode,
        arguments: &[Slot],
        k: Cont,
        no_match: Option<Cont>,
    ) {
        let arity = self.analysis.system.symbols[symbol].arity;
        let mut attempt = self.attempt(symbol, mode, arguments, k, no_match);
        if no_match.is_none() && arity > WIDE && self.analysis.unfolded[symbol].is_none() {
            let (here, stuck) = (self.b.current(), self.b.cont(&[]));
            self.path(stuck, |this| this.fail(&attempt));
            self.b.enter(here);
            attempt.no_match = Some(stuck);
        }
        self.tree(&self.analysis.matcher(symbol).tree, &mut attempt);
    }

    pub(super) fn attempt(
        &self,
        symbol: Symbol,
        mode: Mode,
        arguments: &[Slot],
        k: Cont,
        no_match: Option<Cont>,
    ) -> Attempt {
        let arity = self.analysis.system.symbols[symbol].arity;
        let mut positions: Vec<_> = arguments[..arity].iter().copied().map(Some).collect();
        positions.resize(self.analysis.matcher(symbol).positions, None);
        let site = arguments.get(arity).map(|&site| self.scope.value(site));
        Attempt { symbol, mode, k, site, positions, no_match, fallbacks: FALLBACKS }
    }

    /// The fields of the node for the call.
    pub(super) fn arguments(&mut self, attempt: &Attempt) -> Vec<Value> {
        let arity = self.analysis.system.symbols[attempt.symbol].arity;
        let mut fields: Vec<_> = (0..arity).map(|position| self.suspend_slot(attempt.at(position))).collect();
        fields.extend(attempt.site);
        fields
    }

    fn tree(&mut self, tree: &Tree<'s>, attempt: &mut Attempt) {
        match tree {
            Tree::Fail => self.fail(attempt),
            Tree::Fire { rule, bindings, otherwise } => self.try_rule(rule, bindings, otherwise, attempt),
            Tree::Inspect { position, need, arms, default } => {
                if !matches!(need, Need::Needed) {
                    self.race(attempt.at(*position), attempt);
                }
                self.inspect(*position, arms, default, attempt);
            }
            Tree::Count { position, arms, default, boxed } => {
                let number = self.scope.value(attempt.at(*position));
                let (is_boxed, rest) = (self.b.cont(&[]), self.b.cont(&[]));
                self.b.expect(number, Pattern::Small, is_boxed);
                let starts: Vec<_> = arms.iter().map(|_| self.b.cont(&[])).collect();
                let mut keyed = Vec::new();
                for ((keys, _), &start) in arms.iter().zip(&starts) {
                    keyed.extend(keys.iter().map(|&key| (key, start)));
                }
                self.switch(number, keyed, rest);
                let trees = arms.iter().map(|(_, tree)| tree).chain([&**default, &**boxed]);
                for (tree, start) in trees.zip(starts.into_iter().chain([rest, is_boxed])) {
                    self.path(start, |this| this.tree(tree, attempt));
                }
            }
            Tree::Try(first, second) => {
                let retry = self.b.cont(&[]);
                let no_match = attempt.no_match.replace(retry);
                let positions = attempt.positions.clone();
                self.path(self.b.current(), |this| this.tree(first, attempt));
                attempt.no_match = no_match;
                attempt.positions = positions;
                self.path(retry, |this| this.tree(second, attempt));
            }
        }
    }

    fn switch(&mut self, number: Value, arms: Vec<(i64, Cont)>, default: Cont) {
        let (keys, mut conts): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        conts.push(default);
        self.b.exit(Transfer::Switch(keys), &[number], &conts);
    }

    /// The code for when no rule matches.
    fn fail(&mut self, attempt: &Attempt) {
        if let Some(no_match) = attempt.no_match {
            return self.b.jump(no_match, &[]);
        }
        let stuck = self.b.cold_cont(&[]);
        self.b.jump(stuck, &[]);
        self.b.enter(stuck);
        if self.output.stuck == Stuck::GivesUp {
            return self.b.fail(&GIVE_UP, &[]);
        }
        let before = std::mem::replace(&mut self.in_stuck_call, true);
        let fields = self.arguments(attempt);
        self.in_stuck_call = before;
        let term = self.construct(attempt.symbol, &fields);
        if attempt.mode == Mode::Normal {
            return self.normalise_then(term, attempt.k);
        }
        self.b.jump(attempt.k, &[term]);
    }

    fn inspect(&mut self, position: Position, arms: &[Arm<'s>], default: &Tree<'s>, attempt: &mut Attempt) {
        let slot = attempt.at(position);
        let term = if attempt.mode == Mode::Step { self.scope.value(slot) } else { self.head_of(slot) };
        let starts: Vec<_> = arms.iter().map(|_| self.b.cont(&[])).collect();
        let otherwise = self.b.cont(&[]);
        self.branch_on_heads(term, arms.iter().map(|arm| arm.head).zip(starts.iter().copied()), otherwise);

        for (arm, start) in arms.iter().zip(starts) {
            self.path(start, |this| {
                if let Head::Symbol(symbol) = arm.head {
                    this.open_node(symbol, slot, term, arm.first, attempt);
                }
                this.tree(&arm.tree, attempt);
            });
        }
        self.path(otherwise, |this| this.tree(default, attempt));
    }

    /// Loads the fields of `node`, the term in `slot`, into the positions from `first` on.
    fn open_node(&mut self, symbol: Symbol, slot: Slot, node: Value, first: Position, attempt: &mut Attempt) {
        let fields = self.fields(symbol, node);
        let arity = self.analysis.system.symbols[symbol].arity;
        for (position, &field) in (first..).zip(&fields[..arity]) {
            let known = match self.scope.known(slot) {
                Known::Normal(_) => Known::Normal(field),
                Known::Raw(_) => Known::Raw(field),
                _ => Known::Lazy(field),
            };
            attempt.positions[position] = Some(self.scope.slot(known));
        }
        // A right side that spells out this node again takes it as it is.
        let is_constructor = !self.analysis.system.is_defined(symbol);
        if !fields.is_empty() && (attempt.mode == Mode::Value || attempt.mode != Mode::Step && is_constructor)
        {
            self.scope.note(Computed::Apply(symbol, fields), node);
        }
    }

    /// One case on the shape, then a switch among the small integers, and a chain of comparisons among the big ones.
    fn branch_on_heads(
        &mut self,
        term: Value,
        arms: impl Iterator<Item = (Head<'s>, Cont)>,
        otherwise: Cont,
    ) {
        let (mut shapes, mut smalls, mut bigs) = (Vec::new(), Vec::new(), Vec::new());
        for (head, start) in arms {
            match head {
                Head::Symbol(symbol) => shapes.push((Pattern::Shape(self.analysis.shapes.of[symbol]), start)),
                Head::Integer(number) => match self.integer(number) {
                    Value::Small(small) => smalls.push((small, start)),
                    big => bigs.push((big, start)),
                },
            }
        }
        let (is_small, is_big) = (self.b.cont(&[]), self.b.cont(&[]));
        if !smalls.is_empty() {
            shapes.push((Pattern::Small, is_small));
        }
        if !bigs.is_empty() {
            shapes.push((Pattern::Shape(Shape::BIG), is_big));
        }
        self.case(term, shapes, otherwise);

        self.b.enter(is_small);
        self.switch(term, smalls, otherwise);
        self.b.enter(is_big);
        for (big, start) in bigs {
            let (same, next) = (self.b.op(Op::Runtime(&EQUAL), &[term, big]), self.b.cont(&[]));
            self.b.branch(same, start, next);
            self.b.enter(next);
        }
        self.b.jump(otherwise, &[]);
    }

    /// Tests the repeated variables and the conditions of a rule whose symbols match, and fires it.
    fn try_rule(
        &mut self,
        rule: &'s Rule,
        bindings: &[Binding],
        otherwise: &Tree<'s>,
        attempt: &mut Attempt,
    ) {
        let mut env = Env::default();
        let mut guards = Vec::new();
        for binding in bindings {
            let slot = self.bound(binding, attempt);
            if let Some(earlier) = env.variables.insert(binding.variable, slot) {
                guards.push(Guard::Repeated(earlier, slot));
            }
        }
        guards.extend(rule.conditions.iter().map(Guard::Condition));
        // The other evaluators look at a position only once its head is final, so there a rule that fails has clashed.
        if rule.is_otherwise && attempt.mode == Mode::Step {
            let rules = &self.analysis.system.symbols[attempt.symbol].rules;
            guards.push(Guard::Otherwise(rules.element_offset(rule).expect("it is a rule of the symbol")));
        }

        // While the allowance lasts, each guard gets its own copy of the later rules. After that they share one.
        let copies_later_rules = attempt.fallbacks >= guards.len() && !matches!(otherwise, Tree::Fail);
        if copies_later_rules {
            attempt.fallbacks -= guards.len().saturating_sub(1);
        }
        let shared = self.b.cont(&[]);

        self.path(self.b.current(), |this| {
            for guard in &guards {
                let (a, b, must_be_equal) = this.sides(guard, &env, attempt);
                let holds = this.b.cont(&[]);
                let fails = if copies_later_rules { this.b.cont(&[]) } else { shared };
                if must_be_equal {
                    this.branch_if_equal(a, b, holds, fails);
                } else {
                    this.branch_if_equal(a, b, fails, holds);
                }
                if copies_later_rules {
                    this.path(fails, |this| this.tree(otherwise, attempt));
                }
                this.b.enter(holds);
            }
            if attempt.mode == Mode::Value
                && let Some(counting) = this.counting_rule(attempt.symbol, rule, bindings)
            {
                this.count_down(&counting, &env, attempt.k);
            } else {
                this.fire(rule, env, attempt);
            }
        });
        if !guards.is_empty() && !copies_later_rules {
            self.path(shared, |this| this.tree(otherwise, attempt));
        }
    }

    /// The two terms that a guard compares, and whether it wants them equal.
    fn sides(&mut self, guard: &Guard<'s>, env: &Env<'s>, attempt: &Attempt) -> (Value, Value, bool) {
        match *guard {
            Guard::Repeated(first, second) if attempt.mode == Mode::Step => {
                (self.scope.value(first), self.scope.value(second), true)
            }
            Guard::Repeated(first, second) => {
                (self.normal_of(first, Annotation::Lazy), self.normal_of(second, Annotation::Lazy), true)
            }
            Guard::Otherwise(rule) => {
                let fields = self.arguments(attempt);
                let call = self.construct(attempt.symbol, &fields);
                let all_clash =
                    self.b.op(Op::Runtime(&EARLIER_RULES_CLASH), &[call, Value::Int(rule as i64)]);
                (self.b.op(Op::Unary(Unary::IntToSmall), &[all_clash]), Value::Small(1), true)
            }
            Guard::Condition(condition) => {
                let left = self.eager(&condition.left, env);
                let right = self.eager(&condition.right, env);
                (left, right, condition.equal)
            }
        }
    }

    /// The slot for a variable of the left side. Under successors that are held as an integer, it takes a subtraction.
    fn bound(&mut self, binding: &Binding, attempt: &Attempt) -> Slot {
        let slot = attempt.at(binding.position);
        let Some(below) = binding.below else { return slot };
        let number = self.scope.value(slot);
        let rest = self.once(Computed::Below(number, below), |this| {
            this.b.arith(Arith::Sub, number, Value::Small(below))
        });
        self.scope.slot(Known::Normal(rest))
    }

    /// Branches on the structural equality of two terms without closures.
    pub(super) fn branch_if_equal(&mut self, a: Value, b: Value, yes: Cont, no: Cont) {
        let same = match (a, b) {
            (Value::Atom(shape), other) | (other, Value::Atom(shape)) => {
                return self.case(other, [(Pattern::Shape(shape), yes)], no);
            }
            (Value::Small(_), _) | (_, Value::Small(_)) => self.b.compare(Compare::Eq, a, b),
            _ => self.once(Computed::Equal(a, b), |this| this.equal(a, b)),
        };
        self.b.branch(same, yes, no);
    }

    fn equal(&mut self, a: Value, b: Value) -> Value {
        let (immediate, node, done) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[Type::Int]));
        self.branch_if_immediate(a, immediate, node);
        for (start, op) in [(immediate, Op::Compare(Compare::Eq)), (node, Op::Runtime(&EQUAL))] {
            self.b.enter(start);
            let same = self.b.op(op, &[a, b]);
            self.b.jump(done, &[same]);
        }
        self.b.receive(done)
    }
}

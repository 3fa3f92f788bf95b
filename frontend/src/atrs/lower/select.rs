//! A decision tree as native branches.

use nagare_ir::routines::terms::{EQUAL, GIVE_UP};
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Transfer, Type, Value};

use super::scope::{Computed, Env, Known, Slot};
use super::{Function, Mode, Stuck};
use crate::atrs::matching::{Arm, Binding, Head, Position, Tree};
use crate::atrs::system::{Rule, Symbol};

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
    pub positions: Vec<Option<Slot>>,
    /// Where to go if no rule matches. Without it, the call is stuck, and its own result.
    pub no_match: Option<Cont>,
    pub fallbacks: usize,
}

impl Attempt {
    fn at(&self, position: Position) -> Slot {
        self.positions[position].expect("a position is reached before it is used")
    }
}

impl<'s> Function<'s, '_> {
    /// Tries the rules of `symbol`. `arguments` end with the site, if it takes one.
    pub(super) fn select(
        &mut self,
        symbol: Symbol,
        mode: Mode,
        arguments: &[Slot],
        k: Cont,
        no_match: Option<Cont>,
    ) {
        let (matcher, arity) = (self.plan.matcher(symbol), self.plan.system.symbols[symbol].arity);
        let mut positions: Vec<_> = arguments[..arity].iter().copied().map(Some).collect();
        positions.resize(matcher.positions, None);
        let site = arguments.get(arity).map(|&site| self.scope.value(site));
        let mut attempt = Attempt { symbol, mode, k, site, positions, no_match, fallbacks: FALLBACKS };
        if no_match.is_none() && arity > WIDE && self.plan.unfolded[symbol].is_none() {
            let (here, stuck) = (self.b.current(), self.b.cont(&[]));
            self.path(stuck, |this| this.fail(&attempt));
            self.b.enter(here);
            attempt.no_match = Some(stuck);
        }
        self.tree(&matcher.tree, &mut attempt);
    }

    fn tree(&mut self, tree: &Tree<'s>, attempt: &mut Attempt) {
        match tree {
            Tree::Fail => self.fail(attempt),
            Tree::Fire { rule, bindings, otherwise } => self.try_rule(rule, bindings, otherwise, attempt),
            Tree::Inspect { position, arms, default } => self.inspect(*position, arms, default, attempt),
            Tree::Count { position, arms, default, boxed } => {
                let number = self.scope.value(attempt.at(*position));
                let (is_boxed, rest) = (self.b.cont(&[]), self.b.cont(&[]));
                self.b.expect(number, Pattern::Small, is_boxed);
                let starts: Vec<_> = arms.iter().map(|_| self.b.cont(&[])).collect();
                let keyed = arms
                    .iter()
                    .zip(&starts)
                    .flat_map(|((keys, _), &start)| keys.iter().map(move |&key| (key, start)));
                self.switch(number, keyed, rest);
                let trees = arms.iter().map(|(_, tree)| tree).chain([&**default, &**boxed]);
                for (tree, start) in trees.zip(starts.into_iter().chain([rest, is_boxed])) {
                    self.path(start, |this| this.tree(tree, attempt));
                }
            }
            Tree::Try(first, second) => {
                let retry = self.b.cont(&[]);
                let (no_match, positions) = (attempt.no_match.replace(retry), attempt.positions.clone());
                self.path(self.b.current(), |this| this.tree(first, attempt));
                (attempt.no_match, attempt.positions) = (no_match, positions);
                self.path(retry, |this| this.tree(second, attempt));
            }
        }
    }

    fn switch(&mut self, number: Value, arms: impl Iterator<Item = (i64, Cont)>, default: Cont) {
        let (keys, mut conts): (Vec<_>, Vec<_>) = arms.unzip();
        conts.push(default);
        self.b.exit(Transfer::Switch(keys), &[number], &conts);
    }

    fn fail(&mut self, attempt: &Attempt) {
        if let Some(no_match) = attempt.no_match {
            return self.b.jump(no_match, &[]);
        }
        let stuck = self.b.cold_cont(&[]);
        self.b.jump(stuck, &[]);
        self.b.enter(stuck);
        if self.unit.stuck == Stuck::GivesUp {
            return self.b.fail(&GIVE_UP, &[]);
        }
        let arity = self.plan.system.symbols[attempt.symbol].arity;
        let seldom = std::mem::replace(&mut self.seldom, true);
        let mut fields: Vec<_> = (0..arity).map(|position| self.suspend_slot(attempt.at(position))).collect();
        self.seldom = seldom;
        fields.extend(attempt.site);
        let term = self.construct(attempt.symbol, &fields);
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
                    let fields = this.fields(symbol, term);
                    let arity = this.plan.system.symbols[symbol].arity;
                    for (position, &field) in (arm.first..).zip(&fields[..arity]) {
                        let known = match this.scope.known(slot) {
                            Known::Normal(_) => Known::Normal(field),
                            Known::Raw(_) => Known::Raw(field),
                            _ => Known::Lazy(field),
                        };
                        attempt.positions[position] = Some(this.scope.slot(known));
                    }
                    // A right side that spells out this node again takes it as it is.
                    if attempt.mode == Mode::Value && !fields.is_empty() {
                        this.scope.note(Computed::Apply(symbol, fields), term);
                    }
                }
                this.tree(&arm.tree, attempt);
            });
        }
        self.path(otherwise, |this| this.tree(default, attempt));
    }

    fn branch_on_heads(
        &mut self,
        term: Value,
        arms: impl Iterator<Item = (Head<'s>, Cont)>,
        otherwise: Cont,
    ) {
        let (mut shapes, mut smalls, mut bigs) = (Vec::new(), Vec::new(), Vec::new());
        for (head, start) in arms {
            match head {
                Head::Symbol(symbol) => shapes.push((Pattern::Shape(self.plan.shapes.of[symbol]), start)),
                Head::Integer(number) => match self.integer(number) {
                    Value::Small(small) => smalls.push((small, start)),
                    big => bigs.push((big, start)),
                },
            }
        }
        let (is_small, is_big) = (self.b.cont(&[]), self.b.cont(&[]));
        shapes.extend((!smalls.is_empty()).then_some((Pattern::Small, is_small)));
        shapes.extend((!bigs.is_empty()).then_some((Pattern::Shape(nagare_ir::Shape::BIG), is_big)));
        self.case(term, shapes, otherwise);

        self.b.enter(is_small);
        self.switch(term, smalls.into_iter(), otherwise);
        self.b.enter(is_big);
        for (big, start) in bigs {
            let (same, next) = (self.b.op(Op::Runtime(&EQUAL), &[term, big]), self.b.cont(&[]));
            self.b.branch(same, start, next);
            self.b.enter(next);
        }
        self.b.jump(otherwise, &[]);
    }

    pub(super) fn case(
        &mut self,
        term: Value,
        arms: impl IntoIterator<Item = (Pattern, Cont)>,
        default: Cont,
    ) {
        let (patterns, mut conts): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        conts.push(default);
        self.b.exit(Transfer::Case(patterns), &[term], &conts);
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
        let mut repeated = Vec::new();
        for binding in bindings {
            let slot = self.bound(binding, attempt);
            repeated.extend(env.variables.insert(binding.variable, slot).map(|first| (first, slot)));
        }
        let tests = repeated.len() + rule.conditions.len();
        let copies = if attempt.fallbacks >= tests && !matches!(otherwise, Tree::Fail) { tests } else { 0 };
        attempt.fallbacks -= copies.saturating_sub(1);
        let shared = self.b.cont(&[]);

        self.path(self.b.current(), |this| {
            for index in 0..tests {
                let (a, b, wanted) = match index
                    .checked_sub(repeated.len())
                    .map(|index| &rule.conditions[index])
                {
                    Some(condition) => (
                        this.eager(&condition.left, &env),
                        this.eager(&condition.right, &env),
                        condition.equal,
                    ),
                    None => (this.scope.value(repeated[index].0), this.scope.value(repeated[index].1), true),
                };
                let (holds, fails) = (this.b.cont(&[]), if copies > 0 { this.b.cont(&[]) } else { shared });
                if wanted {
                    this.branch_if_equal(a, b, holds, fails)
                } else {
                    this.branch_if_equal(a, b, fails, holds)
                }
                if copies > 0 {
                    this.path(fails, |this| this.tree(otherwise, attempt));
                }
                this.b.enter(holds);
            }
            let counted = attempt.mode == Mode::Value && this.count_down(rule, bindings, &env, attempt);
            if !counted {
                this.fire(rule, env, attempt);
            }
        });
        if tests > 0 && copies == 0 {
            self.path(shared, |this| this.tree(otherwise, attempt));
        }
    }

    fn bound(&mut self, binding: &Binding, attempt: &Attempt) -> Slot {
        let slot = attempt.at(binding.position);
        let Some(below) = binding.below else { return slot };
        let number = self.scope.value(slot);
        let rest = self.once(Computed::Below(number, below), |this| {
            this.b.arith(Arith::Sub, number, Value::Small(below))
        });
        self.scope.slot(Known::Normal(rest))
    }

    /// On two terms without closures.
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
        self.case(a, [(Pattern::Small, immediate), (Pattern::Atom, immediate)], node);
        for (start, op) in [(immediate, Op::Compare(Compare::Eq)), (node, Op::Runtime(&EQUAL))] {
            self.b.enter(start);
            let same = self.b.op(op, &[a, b]);
            self.b.jump(done, &[same]);
        }
        self.b.receive(done)
    }
}

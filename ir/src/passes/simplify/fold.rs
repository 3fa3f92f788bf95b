//! One walk down the dominator tree that folds constants, shares what is computed twice, takes fields from the
//! nodes that were just constructed, and drops the arms of a test that an earlier test or a constructor rules out.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::facts::{Facts, Operation};
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::passes::constants::{self, Shapes, covers, kinds_of, narrowed, number_like, overlap};
use crate::{
    Arith, Compare, Cont, Effect, Exit, Fun, Kinds, Op, Pattern, Statics, Stmt, Transfer, Type, Unary, Value,
    Values, Var,
};

/// A continuation with more statements than this before its test is not copied to thread a jump.
const THREADED_STATEMENTS: usize = 3;
/// No more exclusions than this are kept for a variable, so that a long chain of tests takes linear time.
const EXCLUSIONS: usize = 32;

#[derive(Default)]
pub struct Folded {
    pub changed: bool,
    /// Continuations that jump to a test whose outcome they know.
    pub threadable: Vec<Cont>,
}

pub fn run(fun: &mut Fun, shapes: &Shapes, statics: &mut Statics, calls: &Calls) -> Folded {
    let cfg = Cfg::new(fun);
    let children = cfg.dominator_tree();
    let (facts, definitions, arms, folded) = Default::default();
    let mut folder = Folder { fun, shapes, statics, calls, cfg: &cfg, facts, definitions, arms, folded };
    let mut stack = vec![(Cont::ENTRY, 0)];
    while let Some((cont, mark)) = stack.pop() {
        folder.facts.undo(mark);
        folder.cont(cont);
        stack.extend(children[cont].iter().rev().map(|&child| (child, folder.facts.mark())));
    }
    folder.folded
}

struct Folder<'a> {
    fun: &'a mut Fun,
    shapes: &'a Shapes,
    statics: &'a mut Statics,
    calls: &'a Calls,
    /// As it was at the start. Edges only go away, so what dominated then still does.
    cfg: &'a Cfg,
    facts: Facts,
    /// Of the variables that pure operators bind.
    definitions: SecondaryMap<Var, Option<(Op, Values)>>,
    /// Which of the continuations of its predecessor's exit each one is.
    arms: SecondaryMap<Cont, SmallVec<[usize; 2]>>,
    folded: Folded,
}

impl Folder<'_> {
    fn cont(&mut self, cont: Cont) {
        if let Some((&from, others)) = self.cfg.predecessors[cont].split_first()
            && others.iter().all(|&other| other == from)
        {
            self.arrive(from, cont);
        }
        let mut body = std::mem::take(&mut self.fun.conts[cont].body);
        body.retain_mut(|stmt| self.stmt(stmt));
        self.fun.conts[cont].body = body;

        let mut exit = std::mem::take(&mut self.fun.conts[cont].exit);
        self.substitute(&mut exit.args);
        if let Some(simpler) = self.exit(&exit, &exit.args) {
            (exit, self.folded.changed) = (simpler, true);
        }
        if exit.transfer == Transfer::Jump && self.decides_test(&exit) {
            self.folded.threadable.push(cont);
            self.folded.changed = true;
        }
        exit.conts.iter().enumerate().for_each(|(index, &next)| self.arms[next].push(index));
        self.fun.conts[cont].exit = exit;
    }

    fn substitute(&mut self, args: &mut [Value]) {
        for arg in args {
            let value = self.facts.resolve(*arg);
            self.folded.changed |= std::mem::replace(arg, value) != value;
        }
    }

    /// Says whether the statement stays.
    fn stmt(&mut self, stmt: &mut Stmt) -> bool {
        self.substitute(&mut stmt.args);
        let Some(result) = stmt.result else { return true };
        if stmt.op.effect() == Effect::Pure {
            self.combine_offsets(stmt);
            if let Some(value) = self.value(stmt.op, &stmt.args) {
                self.facts.equate(result.into(), value);
                self.folded.changed = true;
                return false;
            }
            self.facts.provide(Operation::Op(stmt.op), &stmt.args, [result.into()][..].into());
            self.definitions[result] = Some((stmt.op, stmt.args.clone()));
        }
        match stmt.op {
            Op::Construct(shape) => self.narrow(result, vec![Pattern::Shape(shape)]),
            Op::Arith(_) | Op::Unary(Unary::IntToSmall) if self.fun.vars[result].ty == Type::Term => {
                self.narrow(result, vec![Pattern::Small])
            }
            _ => {}
        }
        true
    }

    fn narrow(&mut self, var: Var, patterns: Vec<Pattern>) {
        self.facts.learn(var, |fact| (fact.one_of, fact.is_no_cell) = (patterns, true));
    }

    fn definition(&self, value: Value) -> Option<(Op, &[Value])> {
        self.definitions[value.var()?].as_ref().map(|(op, args)| (*op, &args[..]))
    }

    /// `(x - 1) + 3` is `x + 2`.
    fn combine_offsets(&self, stmt: &mut Stmt) {
        let offset = |op: Op, args: &[Value]| match op {
            Op::Arith(Arith::Add) => Some((args[0], args[1].number()?)),
            Op::Arith(Arith::Sub) => Some((args[0], args[1].number()?.checked_neg()?)),
            _ => None,
        };
        if let Some((inner, second)) = offset(stmt.op, &stmt.args)
            && let Some((base, first)) = self.definition(inner).and_then(|(op, args)| offset(op, args))
            && let Some(total) = first.checked_add(second).and_then(|total| number_like(stmt.args[1], total))
        {
            (stmt.op, stmt.args) = (Op::Arith(Arith::Add), [self.facts.resolve(base), total][..].into());
        }
    }

    /// A value that is at hand and equal to the result of a pure operator.
    fn value(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        use Arith::*;
        if let Some(constant) = constants::apply(op, args, self.statics) {
            return Some(constant);
        }
        let is_exact = |value: Value| self.fun.type_of(value) != Type::Real;
        let known = match (op, args) {
            (Op::Arith(Add | Sub | Or | Xor), &[a, b]) if b.number() == Some(0) => Some(a),
            (Op::Arith(Add | Or | Xor), &[a, b]) if a.number() == Some(0) => Some(b),
            (Op::Arith(Mul | Div), &[a, b]) if b.number() == Some(1) => Some(a),
            (Op::Arith(Sub), &[a, b]) if a == b && self.fun.type_of(a) == Type::Term => Some(Value::Small(0)),
            (Op::Compare(op @ (Compare::Eq | Compare::Ne)), &[a, b]) if is_exact(a) => {
                self.are_equal(a, b).map(|equal| Value::Int((equal == (op == Compare::Eq)).into()))
            }
            (Op::Select, &[_, a, b]) if a == b => Some(a),
            (Op::Field(shape, index), &[node]) => self
                .definition(node)
                .filter(|&(op, _)| op == Op::Construct(shape))
                .map(|(_, fields)| fields[index as usize]),
            _ => None,
        };
        known
            .map(|value| self.facts.resolve(value))
            .or_else(|| Some(self.facts.results(Operation::Op(op), args)?[0]))
    }

    fn are_equal(&self, a: Value, b: Value) -> Option<bool> {
        let differs = |var: Value, constant: Value| {
            let Some(var) = var.var() else { return false };
            constant.number().is_some_and(|number| self.facts.of(var).unequal.contains(&number))
                || constants::pattern_of(constant, self.statics)
                    .is_some_and(|pattern| !self.may_match(var, pattern))
        };
        if a == b { Some(true) } else { (differs(a, b) || differs(b, a)).then_some(false) }
    }

    fn may_be_cell(&self, value: Value) -> bool {
        value.var().is_some_and(|var| self.facts.may_be_cell(var, self.fun.vars[var].kinds))
    }

    fn may_match(&self, var: Var, pattern: Pattern) -> bool {
        let (fact, kinds) = (self.facts.of(var), kinds_of(pattern, self.shapes));
        self.fun.vars[var].kinds.meets(kinds)
            && !(fact.is_no_cell && kinds == Kinds::CELL)
            && (fact.one_of.is_empty()
                || fact.one_of.iter().any(|&other| overlap(other, pattern, self.shapes)))
            && !fact.none_of.iter().any(|&other| covers(other, pattern, self.shapes))
    }

    fn may_match_none(&self, var: Var, patterns: &[Pattern]) -> bool {
        let escapes = |&class: &Pattern| {
            self.may_match(var, class) && !patterns.iter().any(|&it| covers(it, class, self.shapes))
        };
        match &self.facts.of(var).one_of[..] {
            [] => {
                self.fun.vars[var].kinds.meets(Kinds::NODE)
                    || [Pattern::Small, Pattern::Atom, Pattern::Cell].iter().any(escapes)
            }
            classes => classes.iter().any(escapes),
        }
    }

    /// A simpler exit that does the same with these operands.
    fn exit(&self, exit: &Exit, args: &[Value]) -> Option<Exit> {
        if let Some(jump) = constants::decide(exit, args, self.shapes, self.statics) {
            return Some(jump);
        }
        let jump = |values: &[Value]| Some(Exit::jump(exit.conts[0], values));
        match (&exit.transfer, args) {
            (Transfer::Force, &[term]) if !self.may_be_cell(term) => jump(&[term]),
            (Transfer::Call(callee), args) => jump(&self.facts.results(Operation::Call(*callee), args)?),
            (Transfer::Checked(Arith::Add | Arith::Sub), &[a, b]) if b.number() == Some(0) => jump(&[a]),
            (Transfer::Checked(Arith::Mul), &[a, b]) if b.number() == Some(1) => jump(&[a]),
            (Transfer::If, &[Value::Var(var)]) if self.facts.of(var).unequal.contains(&0) => jump(&[]),
            (Transfer::Switch(keys), &[Value::Var(var)]) => {
                let arms =
                    keys.iter().zip(&exit.conts).filter(|(key, _)| !self.facts.of(var).unequal.contains(key));
                let (kept, mut conts): (Vec<i64>, Vec<Cont>) = arms.unzip();
                conts.push(exit.conts[keys.len()]);
                match kept.len() {
                    0 => Some(Exit::jump(conts[0], &[])),
                    count => (count < keys.len()).then(|| Exit::new(Transfer::Switch(kept), args, &conts)),
                }
            }
            (Transfer::Case(patterns), &[Value::Var(var)]) => {
                let simpler = narrowed(
                    exit,
                    patterns,
                    |pattern| self.may_match(var, pattern),
                    self.may_match_none(var, patterns),
                );
                let is_settled = |&cont: &Cont| simpler.conts.iter().all(|&other| other == cont);
                match simpler.conts.first() {
                    Some(only) if is_settled(only) => Some(Exit::jump(*only, &[])),
                    _ => (simpler.conts.len() < exit.conts.len()).then_some(simpler),
                }
            }
            _ => None,
        }
    }

    /// Whether a jump leads to a join whose test is settled on this path.
    fn decides_test(&mut self, jump: &Exit) -> bool {
        let join = jump.conts[0];
        let def = &self.fun.conts[join];
        let is_short = def.body.len() <= THREADED_STATEMENTS && def.exit.transfer.is_test();
        if !is_short || self.cfg.predecessors[join].len() < 2 || self.cfg.is_loop_header(join) {
            return false;
        }
        let (def, mark) = (def.clone(), self.facts.mark());
        def.params.iter().zip(&jump.args).for_each(|(&param, &arg)| self.facts.equate(param.into(), arg));
        let resolved =
            |facts: &Facts, args: &[Value]| args.iter().map(|&arg| facts.resolve(arg)).collect::<Values>();
        for stmt in def.body.iter().filter(|stmt| stmt.op.effect() == Effect::Pure) {
            if let (Some(result), Some(value)) =
                (stmt.result, self.value(stmt.op, &resolved(&self.facts, &stmt.args)))
            {
                self.facts.equate(result.into(), value);
            }
        }
        let simpler = self.exit(&def.exit, &resolved(&self.facts, &def.exit.args));
        self.facts.undo(mark);
        simpler.is_some_and(|exit| exit.transfer == Transfer::Jump)
    }

    /// Learns what it means that `from` has chosen `cont`.
    fn arrive(&mut self, from: Cont, cont: Cont) {
        let exit = &self.fun.conts[from].exit;
        let params: Values = self.fun.conts[cont].params.iter().map(|&param| param.into()).collect();
        let arms = std::mem::take(&mut self.arms[cont]);
        let args = exit.args.clone();
        match (&exit.transfer, args.first().and_then(|arg| arg.var()), &arms[..]) {
            (_, _, []) => {}
            (Transfer::Jump, ..) => {
                params.iter().zip(args).for_each(|(&param, arg)| self.facts.equate(param, arg))
            }
            (Transfer::Call(callee), ..) if self.calls.info[*callee].pure => {
                self.facts.provide(Operation::Call(*callee), &args, params)
            }
            (Transfer::Force, ..) => {
                self.facts.learn(params[0].var().expect("it is a parameter"), |fact| fact.is_no_cell = true);
                self.facts.equate(args[0], params[0]);
            }
            (Transfer::Checked(_), _, [0]) if self.fun.type_of(params[0]) == Type::Term => {
                self.narrow(params[0].var().expect("it is a parameter"), vec![Pattern::Small]);
            }
            (Transfer::If, Some(condition), &[arm]) => self.assume(condition, arm == 0),
            (Transfer::Switch(keys), Some(var), &[arm]) => match keys.get(arm) {
                Some(&key) if self.fun.vars[var].ty == Type::Term => {
                    self.facts.equate(args[0], Value::Small(key))
                }
                Some(&key) => self.facts.equate(args[0], Value::Int(key)),
                None => self.facts.learn(var, |fact| exclude(&mut fact.unequal, keys)),
            },
            (Transfer::Case(patterns), Some(var), arms) => {
                let is_default = arms.contains(&patterns.len());
                let relevant = if is_default {
                    (0..patterns.len())
                        .filter(|&arm| exit.conts[arm] != cont)
                        .map(|arm| patterns[arm])
                        .collect()
                } else {
                    arms.iter().map(|&arm| patterns[arm]).collect()
                };
                self.matched(var, relevant, !is_default);
            }
            _ => {}
        }
    }

    /// Learns that a term matches one of `patterns`, or none.
    fn matched(&mut self, var: Var, patterns: Vec<Pattern>, one: bool) {
        let shapes = self.shapes;
        match patterns[..] {
            [Pattern::Shape(shape)] if one && kinds_of(patterns[0], shapes) == Kinds::ATOM => {
                self.facts.equate(var.into(), Value::Atom(shape))
            }
            _ if one && patterns.iter().all(|&pattern| kinds_of(pattern, shapes) != Kinds::CELL) => {
                self.narrow(var, patterns)
            }
            _ if !one && (patterns.contains(&Pattern::Cell) || !self.may_be_cell(var.into())) => {
                self.facts.learn(var, |fact| {
                    fact.is_no_cell = true;
                    exclude(&mut fact.none_of, &patterns);
                })
            }
            _ => {}
        }
    }

    fn assume(&mut self, condition: Var, holds: bool) {
        let Some((Op::Compare(op), &[a, b])) = self.definition(condition.into()) else {
            let learn = |fact: &mut super::facts::Fact| {
                if holds { exclude(&mut fact.unequal, &[0]) } else { fact.equals = Some(Value::Int(0)) }
            };
            return self.facts.learn(condition, learn);
        };
        self.facts.equate(condition.into(), Value::Int(holds.into()));
        // With a NaN, a comparison and its opposite are both false.
        let Some(opposite) = op.negated().filter(|_| self.fun.type_of(a) != Type::Real) else { return };
        self.facts.provide(
            Operation::Op(Op::Compare(opposite)),
            &[a, b],
            [Value::Int((!holds).into())][..].into(),
        );
        if let (Compare::Eq | Compare::Ne, Some(var), Some(constant)) =
            (op, self.facts.resolve(a).var(), b.number())
        {
            if holds == (op == Compare::Eq) {
                self.facts.equate(var.into(), b);
            } else if self.fun.vars[var].ty == Type::Int || !self.may_be_cell(var.into()) {
                self.facts.learn(var, |fact| exclude(&mut fact.unequal, &[constant]));
            }
        }
    }
}

fn exclude<T: Copy>(excluded: &mut Vec<T>, more: &[T]) {
    excluded.extend(more.iter().take(EXCLUSIONS.saturating_sub(excluded.len())));
}

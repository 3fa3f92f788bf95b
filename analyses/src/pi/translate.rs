//! Predicates, commit and bodies.

use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use nagare_frontend::fghc::program::{self as ast, *};
use nagare_frontend::source::Span;
use rustc_hash::FxHashMap;

use super::calculus::{Goal, *};
use super::{QUERY, library};
use crate::flat::{Flat, Functor, closes_port, each_variable};
use crate::modes::{Owner, Writers};

pub fn translate(program: &Program, writers: &Writers) -> Translation {
    let mut out = Translation::default();
    for sort in [Sort::Cons, Sort::nil(), Sort::Integer] {
        out.sort(sort);
    }
    if let Some(query) = &program.query {
        let (index, flat) = (out.declare(QUERY), Flat::query(query));
        let mut scope = Scope::new(program, &flat, &mut out);
        for &var in &query.shown {
            scope.slots.insert(var, scope.made.parameter(&query.variables[var].name));
        }
        scope.made.body = scope.body(Owner::Query, &query.body, writers);
        out.definitions[index] = scope.made;
    }
    program.predicates.keys().for_each(|id| predicate(program, id, writers, &mut out));
    if out.sorts.contains_key("normal_1") {
        // A term of any sort may come from the input.
        let names: Vec<_> = out.sorts.keys().cloned().chain(["var".into(), "fw".into()]).collect();
        names.iter().for_each(|name| _ = out.declare(name));
    }
    library::complete(&mut out);
    out
}

fn title(predicate: &Predicate) -> String {
    format!("{}/{}", predicate.qualified(), predicate.arity)
}

/// The clauses run side by side and compete for one token. Those after an `otherwise` start once a process
/// for each clause before it has reported that it fails.
fn predicate(program: &Program, id: PredicateId, writers: &Writers, out: &mut Translation) {
    let predicate = &program.predicates[id];
    let goal = Goal { name: predicate.qualified(), span: Some(predicate.span) };
    let mut made = Definition { goal: Some(goal), is_predicate: true, ..Definition::default() };
    let arguments: Vec<_> =
        (1..=predicate.arity).map(|number| made.parameter(&format!("x{number}"))).collect();
    let token = made.fresh("g");
    let (mut names, mut groups, mut index) = (vec![token], Vec::new(), 0);
    for group in predicate.groups() {
        let is_last = index + group.len() == predicate.clauses.len();
        let (mut parts, mut failures) = (Vec::new(), Vec::new());
        for clause in group {
            let (name, flat) = (format!("{}#{}", title(predicate), index + 1), Flat::new(clause));
            let mut scope = Scope::new(program, &flat, out);
            let commit = scope.head("g");
            let body = |scope: &mut Scope| scope.body(Owner::Clause(id, index), &clause.body, writers);
            scope.made.body = scope.guard(commit, body);
            scope.define(&name);
            parts.push(out.call(&name, arguments.iter().copied().chain([token])));
            if !is_last {
                let (name, failure) = (name + "_fails", made.fresh(&format!("no{}", index + 1)));
                let mut scope = Scope::new(program, &flat, out);
                let no = scope.head("no");
                scope.made.body = scope.refutation(no);
                scope.define(&name);
                parts.push(out.call(&name, arguments.iter().copied().chain([failure])));
                failures.push(failure);
            }
            index += 1;
        }
        names.extend(&failures);
        groups.push((parts, failures));
    }
    let clauses = groups.into_iter().rev().fold(Process::default(), |later, (parts, failures)| {
        let later = failures.into_iter().rev().fold(later, |then, failure| Process::after(failure, then));
        Process::parallel(parts.into_iter().chain([later]))
    });
    made.body = Process::restrict(names, [Process::Token(token), clauses]);
    out.definitions.insert(title(predicate), made);
}

/// A definition that is being made from a clause.
pub struct Scope<'a> {
    pub program: &'a Program,
    pub flat: &'a Flat<'a>,
    pub out: &'a mut Translation,
    pub made: Definition,
    /// The end of each variable that the clause is given. That of a variable which it makes is for reading.
    pub slots: FxHashMap<Var, Slot>,
    /// The values of the integers that have been read.
    pub integers: FxHashMap<Var, Slot>,
    /// The occurrence that writes a variable, as a goal's index and a span, and the end that it gets.
    writing: FxHashMap<Var, ((usize, Span), Slot)>,
    goal: usize,
}

/// Processes side by side, and the names that they restrict.
#[derive(Default)]
pub struct Parts {
    pub names: Vec<Slot>,
    pub processes: Vec<Process>,
}

impl Parts {
    pub fn finish(self) -> Process {
        Process::restrict(self.names, self.processes)
    }
}

impl<'a> Scope<'a> {
    fn new(program: &'a Program, flat: &'a Flat<'a>, out: &'a mut Translation) -> Scope<'a> {
        let (slots, integers, writing) = Default::default();
        Scope { program, flat, out, made: Definition::default(), slots, integers, writing, goal: 0 }
    }

    fn define(self, name: &str) {
        self.out.definitions.insert(name.to_owned(), self.made);
    }

    /// Makes a parameter for each argument, and gives one more.
    fn head(&mut self, last: &str) -> Slot {
        self.made.parameters = self.flat.parameters.len();
        for (number, &var) in (1..).zip(&self.flat.parameters) {
            let name = &self.flat.variables[var].name;
            self.slots
                .insert(var, self.made.fresh(&if name == "_" { format!("x{number}") } else { name.clone() }));
        }
        self.made.parameter(last)
    }

    pub fn name(&self, var: Var) -> &'a str {
        Some(self.flat.variables[var].name.as_str()).filter(|&name| name != "_").unwrap_or("v")
    }

    pub fn slot(&mut self, var: Var) -> Slot {
        let (var, name) = (self.flat.resolve(var), self.name(var));
        *self.slots.entry(var).or_insert_with(|| self.made.fresh(name))
    }

    pub fn sort(&mut self, functor: Functor) -> SortId {
        self.out.sort(match functor {
            Functor::Cons => Sort::Cons,
            Functor::Named(name, arity) => Sort::Named(self.program.atoms[name].clone(), arity),
        })
    }

    /// Makes `var[w, r]`, and gives its two ends.
    fn variable(&mut self, name: &str, parts: &mut Parts) -> [Slot; 2] {
        let ends = ["w", "r"].map(|end| self.made.fresh(&format!("{name}_{end}")));
        parts.names.extend(ends);
        parts.processes.push(self.out.call("var", ends));
        ends
    }

    fn body(&mut self, owner: Owner, goals: &[ast::Goal], writers: &Writers) -> Process {
        let mut counts = IndexMap::<Var, usize>::new();
        for goal in goals {
            each_variable(goal, &mut |var, _| *counts.entry(self.flat.resolve(var)).or_default() += 1);
        }
        let mut parts = Parts::default();
        for (var, count) in counts {
            let writer = writers.get(&(owner, var)).copied();
            let end = match self.slots.get(&var).copied() {
                // The reading end of an answer comes from outside.
                Some(read) if owner == Owner::Query => {
                    let write = self.made.fresh(&format!("{}_w", self.name(var)));
                    parts.names.push(write);
                    parts.processes.push(self.out.call("var", [write, read]));
                    write
                }
                Some(given) if writer.is_none() || count == 1 => given,
                given => {
                    let [write, read] = self.variable(self.name(var), &mut parts);
                    parts.processes.extend(given.map(|given| self.out.call("fw", [given, read])));
                    self.slots.insert(var, read);
                    write
                }
            };
            self.writing.extend(writer.map(|writer| (var, (writer, end))));
        }
        for (index, goal) in goals.iter().enumerate() {
            self.goal = index;
            self.goal(goal, &mut parts);
        }
        self.writing.clear();
        parts.finish()
    }

    /// The end to write to, if `term` is the occurrence that writes a variable.
    fn written(&self, term: &Term) -> Option<Slot> {
        let TermKind::Var(var) = term.kind else { return None };
        let &(writer, end) = self.writing.get(&self.flat.resolve(var))?;
        (writer == (self.goal, term.span)).then_some(end)
    }

    /// The name by which `term` is passed on.
    fn pass(&mut self, term: &Term, parts: &mut Parts) -> Slot {
        if let TermKind::Var(var) = term.kind {
            return self.written(term).unwrap_or_else(|| self.slot(var));
        }
        let [write, read] = self.variable(&format!("t{}", parts.names.len() / 2), parts);
        self.write(write, term, parts);
        read
    }

    /// The arguments are started first, so that a reader finds the term whole.
    pub fn write(&mut self, end: Slot, term: &Term, parts: &mut Parts) {
        let (sort, values) = match &term.kind {
            TermKind::Var(var) => {
                let read = self.slot(*var);
                return parts.processes.push(self.out.call("fw", [end, read]));
            }
            TermKind::Integer(value) => (self.out.sort(Sort::Integer), vec![Operand::Integer(*value)]),
            TermKind::String(text) => {
                (self.out.sort(Sort::String), vec![Operand::Text(self.out.texts.insert_full(text.clone()).0)])
            }
            _ => {
                let sort = self.sort(Functor::of(term).expect("the other terms have a functor"));
                (sort, term.arguments().iter().map(|it| Operand::Slot(self.pass(it, parts))).collect())
            }
        };
        let process = self.out.declare(&sort_name(&self.out.sorts[sort]));
        parts.processes.push(Process::Call(process, [vec![Operand::Slot(end)], values].concat()));
    }

    fn goal(&mut self, goal: &ast::Goal, parts: &mut Parts) {
        let process = match &goal.kind {
            GoalKind::Unify(left, right) => {
                let sides = [(left, right), (right, left)].into_iter();
                let mut directed = sides.filter_map(|(target, value)| Some((self.written(target)?, value)));
                let (end, value) = directed.next().expect("one side of a well-moded unification is out");
                return self.write(end, value, parts);
            }
            GoalKind::Assign(target, expr) => {
                let target = self.pass(target, parts);
                self.assignment(target, expr, goal.span)
            }
            GoalKind::Call(callee, arguments, priority) => {
                let name = self.callee(*callee, arguments);
                let mut passed: Vec<_> = arguments.iter().map(|it| self.pass(it, parts)).collect();
                match priority {
                    Some(Priority::Absolute(amount) | Priority::Lower(amount))
                        if matches!(amount.kind, TermKind::Var(_)) =>
                    {
                        passed.push(self.pass(amount, parts));
                        self.delayed(&name, passed, goal.span)
                    }
                    _ => self.out.call(&name, passed),
                }
            }
        };
        parts.processes.push(process);
    }

    fn callee(&mut self, callee: Callee, arguments: &[Term]) -> String {
        let builtin = match callee {
            Callee::Predicate(id) => return title(&self.program.predicates[id]),
            Callee::Builtin(builtin) => builtin,
        };
        let mut sorts = match builtin {
            Builtin::Print | Builtin::Display => vec![],
            Builtin::Klicio => vec![Sort::Named("normal".into(), 1)],
            _ => vec![Sort::Cell],
        };
        if builtin == Builtin::Klicio && self.program.atoms.values().any(|name| name == "gett") {
            sorts.extend([Sort::String, Sort::Symbol, Sort::Compound]);
        }
        sorts.into_iter().for_each(|sort| _ = self.out.sort(sort));
        let variant = match builtin {
            _ if closes_port(callee, arguments) => "#close",
            // The cell holds a value, and not the right to write one.
            Builtin::SwapSd if self.written(&arguments[1]).is_some() => "#value",
            _ => "",
        };
        format!("{}{variant}", builtin.name())
    }

    /// Calls a new definition for one goal. `rest` makes it from its token, once it has its parameters.
    fn outline(
        &mut self,
        goal: Goal,
        title: &str,
        arguments: Vec<Slot>,
        rest: impl FnOnce(&mut Scope, Slot) -> Process,
    ) -> Process {
        let name = format!("{title}#{}", self.out.definitions.len());
        let call = self.out.call(&name, arguments.iter().copied());
        let mut scope = Scope::new(self.program, self.flat, self.out);
        arguments.iter().for_each(|&slot| _ = scope.made.parameter(&self.made.names[slot]));
        let token = scope.made.fresh("g");
        scope.made.body = Process::restrict(vec![token], [Process::Token(token), rest(&mut scope, token)]);
        scope.made.goal = Some(goal);
        scope.define(&name);
        call
    }

    fn assignment(&mut self, target: Slot, expr: &Expr, span: Span) -> Process {
        let mut operands = IndexMap::new();
        expr.each_variable(&mut |var, _| _ = operands.insert(self.flat.resolve(var), self.slot(var)));
        let arguments = [target].into_iter().chain(operands.values().copied()).collect();
        self.outline(Goal { name: "':='".into(), span: Some(span) }, "assign", arguments, |scope, token| {
            scope.slots.extend(operands.keys().copied().zip(1..));
            let (expr, value) = (scope.expr(expr), scope.made.fresh("n"));
            let then = Process::after(token, scope.out.call("int", [0, value]));
            let computation =
                Computation { operation: Operation::Let(value, expr), then, token: Some(token) };
            let compute = Process::Compute(Box::new(computation));
            operands.keys().rev().fold(compute, |then, &var| scope.read_integer(var, then, None))
        })
    }

    /// A call that waits for its priority, which is the last argument. The calculus has no priorities.
    fn delayed(&mut self, name: &str, arguments: Vec<Slot>, span: Span) -> Process {
        let count = arguments.len() - 1;
        self.outline(Goal { name: "'@'".into(), span: Some(span) }, "priority", arguments, |scope, token| {
            let then = Process::after(token, scope.out.call(name, 0..count));
            let (selector, value) = (Selector::Sort(scope.out.sort(Sort::Integer)), scope.made.fresh("n"));
            scope.read(count, vec![Branch { selector, parameters: vec![value], then }], None)
        })
    }

    /// The slot for the value of an integer.
    pub fn integer(&mut self, var: Var) -> Slot {
        let (var, name) = (self.flat.resolve(var), self.name(var));
        *self.integers.entry(var).or_insert_with(|| self.made.fresh(&format!("{name}'")))
    }

    pub fn expr(&mut self, expr: &Expr) -> Expr {
        let kind = match &expr.kind {
            ExprKind::Var(var) => ExprKind::Var(Var::new(self.integer(*var))),
            ExprKind::Integer(value) => ExprKind::Integer(*value),
            ExprKind::Binary(operator, sides) => {
                ExprKind::Binary(*operator, Box::new(sides.each_ref().map(|side| self.expr(side))))
            }
        };
        Expr { kind, span: expr.span }
    }
}

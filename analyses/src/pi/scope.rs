//! The names of one clause, and the translation of its body.
//!
//! Each new variable of a body becomes `var[w, r]`. The occurrence that the modes call its writer gets `w`, and the
//! others get `r`. So `p(X), q(X)`, where `p` writes, is `(ν X_w X_r)(var[X_w, X_r] | p/1[X_w] | q/1[X_r])`.

use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use nagare_frontend::fghc::program::{self as ast, *};
use nagare_frontend::source::Span;
use rustc_hash::FxHashMap;

use super::calculus::{Goal, *};
use crate::flat::{Flat, Functor, closes_port};
use crate::modes::{Owner, Writers};

/// The name of a predicate's definition.
pub fn title(predicate: &Predicate) -> String {
    format!("{}/{}", predicate.qualified(), predicate.arity)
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
    /// The index of the goal that is being translated.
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
    pub fn new(program: &'a Program, flat: &'a Flat<'a>, out: &'a mut Translation) -> Scope<'a> {
        Scope {
            program,
            flat,
            out,
            made: Definition::default(),
            slots: FxHashMap::default(),
            integers: FxHashMap::default(),
            writing: FxHashMap::default(),
            goal: 0,
        }
    }

    pub fn define(self, name: &str) {
        self.out.definitions.insert(name.to_owned(), self.made);
    }

    /// Makes a parameter for each argument, and gives one more.
    pub fn head(&mut self, last: &str) -> Slot {
        self.made.parameters = self.flat.parameters.len();
        for (number, &var) in (1..).zip(&self.flat.parameters) {
            let name = &self.flat.variables[var].name;
            self.slots
                .insert(var, self.made.fresh(&if name == "_" { format!("x{number}") } else { name.clone() }));
        }
        self.made.parameter(last)
    }

    pub fn name(&self, var: Var) -> &'a str {
        match self.flat.variables[var].name.as_str() {
            "_" => "v",
            name => name,
        }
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

    pub fn body(&mut self, owner: Owner, goals: &[ast::Goal], writers: &Writers) -> Process {
        let mut counts = IndexMap::<Var, usize>::new();
        for goal in goals {
            goal.each_variable(&mut |var, _| *counts.entry(self.flat.resolve(var)).or_default() += 1);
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
                    if let Some(given) = given {
                        parts.processes.push(self.out.call("fw", [given, read]));
                    }
                    self.slots.insert(var, read);
                    write
                }
            };
            if let Some(writer) = writer {
                self.writing.insert(var, (writer, end));
            }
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

    /// The name of the definition to call. It adds the sorts that a built-in makes.
    fn callee(&mut self, callee: Callee, arguments: &[Term]) -> String {
        let builtin = match callee {
            Callee::Predicate(id) => return title(&self.program.predicates[id]),
            Callee::Builtin(builtin) => builtin,
        };
        match builtin {
            Builtin::Klicio => {
                self.out.sort(Sort::Named("normal".into(), 1));
                if self.program.atoms.values().any(|name| name == "gett") {
                    for sort in [Sort::String, Sort::Symbol, Sort::Compound] {
                        self.out.sort(sort);
                    }
                }
            }
            Builtin::AllocSd
            | Builtin::SwapSd
            | Builtin::OpenPort
            | Builtin::Send
            | Builtin::StreamAppend => {
                self.out.sort(Sort::Cell);
            }
            _ => {}
        }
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
        for &slot in &arguments {
            scope.made.parameter(&self.made.names[slot]);
        }
        let token = scope.made.fresh("g");
        scope.made.body = Process::restrict(vec![token], [Process::Token(token), rest(&mut scope, token)]);
        scope.made.goal = Some(goal);
        scope.define(&name);
        call
    }

    fn assignment(&mut self, target: Slot, expr: &Expr, span: Span) -> Process {
        let mut operands = IndexMap::new();
        expr.each_variable(&mut |var, _| {
            operands.insert(self.flat.resolve(var), self.slot(var));
        });
        let arguments = [target].into_iter().chain(operands.values().copied()).collect();
        self.outline(Goal { name: "':='".into(), span: Some(span) }, "assign", arguments, |scope, token| {
            scope.slots.extend(operands.keys().copied().zip(1..));
            let expr = scope.expr(expr);
            let value = scope.made.fresh("n");
            let then = Process::after(token, scope.out.call("int", [0, value]));
            let computation =
                Computation { operation: Operation::Let(value, expr), then, token: Some(token) };
            let mut process = Process::Compute(Box::new(computation));
            for &var in operands.keys().rev() {
                process = scope.read_integer(var, process, None);
            }
            process
        })
    }

    /// A call that waits for its priority, which is the last argument. The calculus has no priorities.
    fn delayed(&mut self, name: &str, arguments: Vec<Slot>, span: Span) -> Process {
        let count = arguments.len() - 1;
        self.outline(Goal { name: "'@'".into(), span: Some(span) }, "priority", arguments, |scope, token| {
            let then = Process::after(token, scope.out.call(name, 0..count));
            let selector = Selector::Sort(scope.out.sort(Sort::Integer));
            let value = scope.made.fresh("n");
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

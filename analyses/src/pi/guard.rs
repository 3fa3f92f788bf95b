//! Heads and guards. Reading is the mirror image of a term process: it sends a sort tuple, and waits on the
//! name of the sort that it wants.

use std::collections::BTreeSet;

use nagare_frontend::fghc::program::{Kind, Var};
use rustc_hash::FxHashMap;

use super::calculus::*;
use super::scope::{Parts, Scope};
use crate::flat::Step;

/// What a step does other than succeed.
#[derive(Clone, Copy, Default)]
struct Exits {
    /// Where it signals that it fails.
    no: Option<Slot>,
    /// The goal's token, if its arithmetic errors count.
    token: Option<Slot>,
}

impl Scope<'_> {
    /// The steps one after another, the commit, and the body.
    pub fn guard(&mut self, token: Slot, body: impl FnOnce(&mut Scope) -> Process) -> Process {
        let flat = self.flat;
        for var in flat.each_var().filter(|&var| flat.is_known(var)) {
            self.slot(var);
        }
        // A body that reads what it writes gets names of its own for it.
        let given = self.slots.clone();
        let mut process = Process::after(token, body(self));
        self.slots = given;
        let exits = Exits { no: None, token: Some(token) };
        for (step, _) in flat.steps.iter().rev() {
            process = self.step(step, process, exits);
        }
        process
    }

    /// Signals on `no` if any step fails, even while another waits. So each step runs by itself, after only
    /// those that give it its values.
    pub fn refutation(&mut self, no: Slot) -> Process {
        let flat = self.flat;
        // The step that gives each variable its term, and the one that reads each integer.
        let mut sources = FxHashMap::<Var, usize>::default();
        let mut reads = FxHashMap::default();
        // For each step, those that must come before it.
        let mut needs = Vec::<BTreeSet<usize>>::new();
        let mut parts = Vec::new();
        for (index, (step, _)) in flat.steps.iter().enumerate() {
            let (mut terms, mut integers) = (Vec::new(), Vec::new());
            match step {
                Step::Read(var, ..) | Step::Is(_, var) => terms.push(*var),
                Step::Same(a, b) | Step::Differ(a, b) => terms.extend([*a, *b]),
                Step::Build(_, term) => term.each_variable(&mut |var, _| terms.push(flat.resolve(var))),
                Step::Assign(_, expr) => expr.each_variable(&mut |var, _| integers.push(flat.resolve(var))),
                Step::Compare(_, left, right) => {
                    for side in [left, right] {
                        side.each_variable(&mut |var, _| integers.push(flat.resolve(var)));
                    }
                }
                Step::Fail => {}
            }
            let direct =
                terms.iter().flat_map(|var| sources.get(var)).chain(integers.iter().map(|var| &reads[var]));
            needs.push(direct.flat_map(|&earlier| needs[earlier].iter().copied().chain([earlier])).collect());
            match step {
                Step::Read(_, _, named) => sources.extend(named.iter().map(|&var| (var, index))),
                Step::Is(Kind::Integer, var) => {
                    reads.insert(*var, index);
                }
                Step::Build(var, _) | Step::Assign(var, _) => {
                    sources.insert(*var, index);
                    continue;
                }
                _ => {}
            }
            let mut process = self.step(step, Process::default(), Exits { no: Some(no), token: None });
            for &earlier in needs[index].iter().rev() {
                process = self.step(&flat.steps[earlier].0, process, Exits::default());
            }
            parts.push(process);
        }
        Process::parallel(parts)
    }

    fn step(&mut self, step: &Step, then: Process, Exits { no, token }: Exits) -> Process {
        let fails = || no.map(Process::signal).unwrap_or_default();
        let branch = |selector, parameters, then| Branch { selector, parameters, then };
        match *step {
            Step::Read(var, functor, ref named) => {
                let subject = self.slot(var);
                let selector = Selector::Sort(self.sort(functor));
                let named = named.iter().map(|&var| self.slot(var)).collect();
                self.read(subject, vec![branch(selector, named, then)], no)
            }
            Step::Is(Kind::Integer, var) => self.read_integer(var, then, no),
            Step::Is(Kind::Any, var) => {
                let subject = self.slot(var);
                self.read(subject, vec![branch(Selector::Rest, vec![], then)], None)
            }
            Step::Is(Kind::List, var) => {
                let subject = self.slot(var);
                let selector = Selector::Sort(self.out.sort(Sort::Cons));
                let named = vec![self.made.fresh("h"), self.made.fresh("t")];
                self.read(subject, vec![branch(selector, named, then)], no)
            }
            Step::Is(Kind::Atom, var) => {
                let subject = self.slot(var);
                self.ask("atom", vec![subject], [then, fails()])
            }
            Step::Same(a, b) | Step::Differ(a, b) => {
                let sides = vec![self.slot(a), self.slot(b)];
                let mut outcomes = [then, fails()];
                if matches!(step, Step::Differ(..)) {
                    outcomes.reverse();
                }
                self.ask("matcher", sides, outcomes)
            }
            Step::Compare(comparison, ref left, ref right) => {
                let operation = Operation::If(comparison, [self.expr(left), self.expr(right)], fails());
                Process::Compute(Box::new(Computation { operation, then, token }))
            }
            Step::Build(var, term) => {
                let mut parts = Parts::default();
                let end = self.bind(var, &mut parts);
                self.write(end, term, &mut parts);
                parts.processes.push(then);
                parts.finish()
            }
            Step::Assign(var, expr) => {
                let mut parts = Parts::default();
                let value = self.made.fresh("n");
                let end = self.bind(var, &mut parts);
                parts.processes.extend([self.out.call("int", [end, value]), then]);
                let operation = Operation::Let(value, self.expr(expr));
                Process::Compute(Box::new(Computation { operation, then: parts.finish(), token }))
            }
            Step::Fail => fails(),
        }
    }

    /// Makes the variable whose reading end is the slot of `var`, and gives its writing end.
    fn bind(&mut self, var: Var, parts: &mut Parts) -> Slot {
        let ends = [self.made.fresh(&format!("{}_w", self.name(var))), self.slot(var)];
        parts.names.extend(ends);
        parts.processes.push(self.out.call("var", ends));
        ends[0]
    }

    /// Calls a test of the library, which answers on one of two more arguments.
    fn ask(&mut self, test: &str, arguments: Vec<Slot>, outcomes: [Process; 2]) -> Process {
        let answers = ["yes", "not"].map(|name| self.made.fresh(name));
        let call = self.out.call(test, arguments.into_iter().chain(answers));
        let waiting = std::iter::zip(answers, outcomes).filter(|(_, then)| !then.is_nil());
        Process::restrict(
            answers.into(),
            [call].into_iter().chain(waiting.map(|(on, then)| Process::after(on, then))),
        )
    }

    pub fn read_integer(&mut self, var: Var, then: Process, no: Option<Slot>) -> Process {
        let subject = self.slot(var);
        let selector = Selector::Sort(self.out.sort(Sort::Integer));
        let parameters = vec![self.integer(var)];
        self.read(subject, vec![Branch { selector, parameters, then }], no)
    }

    /// Asks a term for its sort. Any sort without a branch signals on `no`.
    pub fn read(&mut self, subject: Slot, mut branches: Vec<Branch>, no: Option<Slot>) -> Process {
        let tuple = self.made.fresh("s");
        if let Some(no) = no {
            branches.push(Branch { selector: Selector::Rest, parameters: vec![], then: Process::signal(no) });
        }
        let request = Process::Send(subject, None, vec![Operand::Slot(tuple)]);
        Process::restrict(vec![tuple], [request, Process::Receive(tuple, branches)])
    }
}

//! Running a *task*: a goal that the runtime performs itself, such as a built-in. It keeps its state in its own
//! fields, and is hooked again each time that it has to wait. The running task is a root, so its fields can be read
//! afresh after any allocation.

use nagare_manifest::goals::builtins::{Builtin, BuiltinGoals, Called};
use nagare_manifest::goals::{Task, shape, task};
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::report::{Fault, Wanted};

use super::view::{is_unbound, number, small, value};
use crate::Failure;
use crate::terms::Machine;
use crate::terms::layout::Term;

/// Why a task stops before it is done.
pub enum Pause {
    Wait(Term),
    /// It goes to the back of the queue.
    Yield,
    /// Standard input has not come yet.
    Input,
    Fail(Box<Failure>),
}

impl From<Failure> for Pause {
    fn from(failure: Failure) -> Pause {
        Pause::Fail(Box::new(failure))
    }
}

/// An argument of the running task, by its position. Unlike a term, it stays valid across a collection.
#[derive(Clone, Copy)]
pub struct Operand(pub usize);

/// The operands of [`Task::Priority`] and [`Task::LowerPriority`].
const AMOUNT: Operand = Operand(0);
pub const DELAYED_GOAL: Operand = Operand(1);

/// The name and arity with which a message shows a task, unless it shows the goal that the task would start.
pub fn name_and_arity(task: Task) -> Option<(&'static str, usize)> {
    match task {
        Task::Builtin(builtin) => Some((builtin.name(), builtin.signature().arity())),
        Task::Stdin => Some((Stream::Stdin.name(), 1)),
        Task::Stdout => Some((Stream::Stdout.name(), 1)),
        Task::Stderr => Some((Stream::Stderr.name(), 1)),
        Task::Priority | Task::LowerPriority => None,
    }
}

/// The value of a term, once it has one.
pub fn bound(term: Term) -> Result<Term, Pause> {
    let term = value(term);
    if is_unbound(term) { Err(Pause::Wait(term)) } else { Ok(term) }
}

impl Machine<'_> {
    pub(super) fn operand(&self, Operand(index): Operand) -> Term {
        self.fields(self.goals.task)[task::ARGUMENTS][index]
    }

    pub(super) fn set_operand(&mut self, Operand(index): Operand, term: Term) {
        self.write(self.goals.task, task::ARGUMENTS.start + index, term);
    }

    pub(super) fn site(&self) -> usize {
        number(self.fields(self.goals.task)[task::SITE]) as usize
    }

    /// The failure of the running task on a term that is not what it wants.
    pub(super) fn wrong(&self, term: Term, wanted: Wanted) -> Pause {
        self.fault(Fault::Wrong(&term, wanted), self.site()).into()
    }

    /// Unifies two terms, and blames the running task if they differ.
    pub(super) fn equate(&mut self, a: Term, b: Term) -> Result<(), Pause> {
        Ok(self.unify(a, b, self.site())?)
    }

    /// May collect.
    pub(super) fn new_variable(&mut self) -> Term {
        self.construct(shape::VARIABLE, &mut [Term::ZERO])
    }

    /// Takes the last `count` roots, and puts them before `tail` in the order in which they were pushed. May collect.
    pub(super) fn cons_roots(&mut self, count: usize, tail: Term) -> Term {
        let mut list = tail;
        for _ in 0..count {
            let element = self.roots.pop();
            list = self.construct(shape::CONS, &mut [element, list]);
        }
        list
    }

    pub(super) fn task_kind(&self, goal: Term) -> Task {
        Task::numbered(number(self.fields(goal)[task::KIND]) as usize)
    }

    fn perform(&mut self) -> Result<(), Pause> {
        let kind = self.task_kind(self.goals.task);
        // A goal that is written in a guard is part of the commit, so no priority comes before it.
        let is_in_guard = matches!(kind, Task::Builtin(it) if it.signature().called == Called::InGuard);
        if self.goals.is_outranked() && !is_in_guard {
            return Err(Pause::Yield);
        }
        match kind {
            Task::Builtin(builtin) => self.perform_builtin(builtin),
            Task::Stdin => self.serve(Stream::Stdin),
            Task::Stdout => self.serve(Stream::Stdout),
            Task::Stderr => self.serve(Stream::Stderr),
            Task::Priority | Task::LowerPriority => {
                let amount = bound(self.operand(AMOUNT))?;
                let amount = amount.as_small().ok_or_else(|| self.wrong(amount, Wanted::Integer))?;
                self.spawn(self.operand(DELAYED_GOAL), amount, kind == Task::LowerPriority);
                Ok(())
            }
        }
    }

    fn perform_builtin(&mut self, builtin: Builtin) -> Result<(), Pause> {
        for index in builtin.signature().awaited() {
            bound(self.operand(Operand(index)))?;
        }
        self.dispatch(builtin)
    }

    /// Hooks the running task on a variable. May collect.
    fn wait_for(&mut self, variable: Term) {
        let waits_again = self.fields(self.goals.task)[task::AWAITED] != Term::ZERO;
        self.write(self.goals.task, task::AWAITED, variable);
        if !waits_again {
            // Only a new goal can be recorded, so a copy takes over.
            let mut fields = self.fields(self.goals.task).to_vec();
            self.goals.task = self.construct(shape::TASK, &mut fields);
            self.record(self.goals.task);
        }
        self.hook(self.fields(self.goals.task)[task::AWAITED], self.goals.task);
    }

    /// Starts a task of one argument, with the site and priority of the running one. May collect.
    pub(super) fn start_task(&mut self, kind: Task, argument: Term) {
        let mut fields = [Term::ZERO; task::FIELDS];
        for index in [0, task::SITE, task::PRIORITY] {
            fields[index] = self.fields(self.goals.task)[index];
        }
        fields[task::KIND] = small(kind.number() as i64);
        fields[task::ARGUMENTS.start] = argument;
        let goal = self.construct(shape::TASK, &mut fields);
        self.ready(goal);
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_perform(machine: &mut Machine, goal: Term) {
    machine.goals.task = goal;
    match machine.perform() {
        Ok(()) => machine.resolve(machine.goals.task, Term::ZERO),
        Err(Pause::Wait(variable)) => machine.wait_for(variable),
        Err(Pause::Yield) => machine.ready(machine.goals.task),
        Err(Pause::Input) => machine.goals.readers.push(machine.goals.task),
        Err(Pause::Fail(failure)) => machine.stop(*failure),
    }
    machine.goals.task = Term::ZERO;
}

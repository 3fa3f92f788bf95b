//! The built-ins. Each runs as a *task*: a goal that keeps its state in its own fields, and is hooked again each
//! time that it has to wait. The running task is a root, so its fields can be read afresh after any allocation.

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

/// The name and arity with which a message shows a task, unless it shows the goal that the task would start.
pub fn signature(task: Task) -> Option<(&'static str, usize)> {
    Some(match task {
        Task::Print => ("builtin:print", 1),
        Task::Display => ("display_console", 1),
        Task::Klicio => ("klicio:klicio", 1),
        Task::Stdin => (Stream::Stdin.name(), 1),
        Task::Stdout => (Stream::Stdout.name(), 1),
        Task::Stderr => (Stream::Stderr.name(), 1),
        Task::AllocSd => ("alloc_sd", 1),
        Task::SwapSd => ("swap_sd", 4),
        Task::OpenPort => ("open_port", 2),
        Task::Send => ("send", 2),
        Task::StreamAppend => ("stream_append", 3),
        Task::Priority | Task::LowerPriority => return None,
    })
}

/// The value of a term, once it has one.
pub fn bound(term: Term) -> Result<Term, Pause> {
    let term = value(term);
    if is_unbound(term) { Err(Pause::Wait(term)) } else { Ok(term) }
}

impl Machine<'_> {
    pub(super) fn operand(&self, index: usize) -> Term {
        self.fields(self.goals.task)[task::ARGUMENTS][index]
    }

    pub(super) fn set_operand(&mut self, index: usize, term: Term) {
        self.write(self.goals.task, task::ARGUMENTS.start + index, term);
    }

    pub(super) fn site(&self) -> usize {
        number(self.fields(self.goals.task)[task::SITE]) as usize
    }

    pub(super) fn wrong(&self, term: Term, wanted: Wanted) -> Pause {
        self.fault(Fault::Wrong(&term, wanted), self.site()).into()
    }

    pub(super) fn equate(&mut self, a: Term, b: Term) -> Result<(), Pause> {
        Ok(self.unify(a, b, self.site())?)
    }

    /// May collect.
    pub(super) fn new_variable(&mut self) -> Term {
        self.construct(shape::VARIABLE, &mut [Term::ZERO])
    }

    /// The shared cell that an operand is.
    fn shared(&self, index: usize) -> Result<Term, Pause> {
        let cell = bound(self.operand(index))?;
        self.fields_if(cell, shape::SHARED).map(|_| cell).ok_or_else(|| self.wrong(cell, Wanted::Cell))
    }

    fn open_shared(&mut self, content: Term) -> Result<(), Pause> {
        let cell = self.construct(shape::SHARED, &mut [content]);
        self.equate(self.operand(0), cell)
    }

    fn swap(&mut self, cell: Term, old: Term, new: Term) -> Result<(), Pause> {
        let content = self.fields(cell)[0];
        self.write(cell, 0, new);
        self.equate(old, content)
    }

    /// Sends one operand to the port that another is.
    fn send(&mut self, port: usize, message: usize) -> Result<(), Pause> {
        self.shared(port)?;
        let rest = self.new_variable();
        let list = self.construct(shape::CONS, &mut [self.operand(message), rest]);
        self.swap(self.shared(port)?, list, self.fields(list)[1])
    }

    fn perform(&mut self) -> Result<(), Pause> {
        match Task::ALL[number(self.fields(self.goals.task)[task::KIND]) as usize] {
            Task::Display => self.display(),
            _ if self.goals.is_outranked() => Err(Pause::Yield),
            Task::Print => self.print_line(),
            Task::Klicio => self.serve_requests(),
            Task::Stdin => self.serve(Stream::Stdin),
            Task::Stdout => self.serve(Stream::Stdout),
            Task::Stderr => self.serve(Stream::Stderr),
            Task::AllocSd => {
                let content = self.new_variable();
                self.open_shared(content)
            }
            Task::OpenPort => self.open_shared(self.operand(1)),
            Task::SwapSd => {
                self.swap(self.shared(0)?, self.operand(1), self.operand(2))?;
                self.equate(self.operand(3), self.operand(0))
            }
            Task::Send => self.send(0, 1),
            Task::StreamAppend => {
                self.send(1, 0)?;
                self.equate(self.operand(2), self.operand(1))
            }
            kind @ (Task::Priority | Task::LowerPriority) => {
                let n = bound(self.operand(0))?;
                let n = n.as_small().ok_or_else(|| self.wrong(n, Wanted::Integer))?;
                self.spawn(self.operand(1), n, kind == Task::LowerPriority);
                Ok(())
            }
        }
    }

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
        let mut fields = [Term::ZERO; task::PRIORITY + 1];
        for index in [0, task::SITE, task::PRIORITY] {
            fields[index] = self.fields(self.goals.task)[index];
        }
        (fields[task::KIND], fields[task::ARGUMENTS.start]) = (small(kind as i64), argument);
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

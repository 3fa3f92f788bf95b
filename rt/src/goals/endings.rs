//! How a run of goals ends: with an answer, a failure or a deadlock.

use nagare_manifest::goals::{ArithmeticFault, Role, shape, task};
use nagare_text::kl1::Writer;
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::report::{self, Fault, LISTED, Suspended, Wanted};

use super::klicio::Sink;
use super::tasks::{DELAYED_GOAL, name_and_arity};
use super::view::{is_goal, is_unbound, number, value};
use crate::terms::Machine;
use crate::terms::layout::Term;
use crate::{Failure, Status};

impl Machine<'_> {
    pub(super) fn fault(&self, fault: Fault<Term>, site: usize) -> Failure {
        Failure::new(Status::Error, fault.message(self)).at(self.sites[site].clone())
    }

    pub(super) fn no_clause(&self, goal: Term) -> Failure {
        let (name, arguments, site) = self.describe(goal);
        self.fault(Fault::NoClause(name, &arguments), site)
    }

    /// The name, arguments and site of a goal.
    fn describe(&self, goal: Term) -> (&str, Vec<Term>, usize) {
        let (shape, fields) = (self.shape(goal), self.fields(goal));
        let values = |terms: &[Term]| terms.iter().map(|&term| value(term)).collect();
        if let Some(info) = self.goals.info(shape) {
            let arguments = &fields[1..fields.len() - usize::from(self.goals.prioritised)];
            return (&self.layouts.info(shape).name, values(arguments), info.site as usize);
        }
        let (arguments, site) = (&fields[task::ARGUMENTS], number(fields[task::SITE]) as usize);
        match name_and_arity(self.task_kind(goal)) {
            Some((name, arity)) => (name, values(&arguments[..arity]), site),
            None => self.describe(arguments[DELAYED_GOAL.0]),
        }
    }

    /// Whether it is a goal of a predicate, and not a built-in or a `:=`.
    pub(super) fn has_clauses(&self, goal: Term) -> bool {
        self.goals.info(self.shape(goal)).is_some_and(|info| info.role != Role::Assignment)
    }

    /// Notes what a goal of the runtime's own waits for. Says whether it is one.
    fn note_awaited(&mut self, goal: Term) -> bool {
        let candidates = match self.goals.info(self.shape(goal)) {
            None => &self.fields(goal)[task::AWAITED..=task::AWAITED],
            // The operands come after the code and the target.
            Some(info) if info.role == Role::Assignment => &self.fields(goal)[2..],
            Some(_) => return false,
        };
        self.goals.noted.variables =
            candidates.iter().map(|&it| value(it)).filter(|&it| is_unbound(it)).collect();
        true
    }

    /// Judges the goal that it gave last, by the variables that have been noted since, and gives the next.
    fn next_suspended(&mut self) -> Result<Term, Failure> {
        if self.goals.audit.is_under_way() {
            return self.next_audited();
        }
        if self.goals.recheck.examined == 0 {
            let end = self.registers().suspended;
            let suspended = &self.goals.suspended;
            if !suspended.earlier.iter().chain(suspended.recent(end)).any(|&goal| is_goal(goal)) {
                return Ok(Term::ZERO);
            }
            // From here on the list is complete, and no collection changes its length.
            self.collect()?;
            self.goals.suspended.earlier.retain(|&goal| is_goal(goal));
        }
        loop {
            let goals = &mut self.goals;
            if let Some(last) = goals.recheck.examined.checked_sub(1) {
                if goals.noted.variables.is_empty() {
                    return Err(self.no_clause(self.goals.suspended.earlier[last]));
                }
                if last < LISTED {
                    goals.noted.remove_repeats();
                    goals.recheck.awaited.push(std::mem::take(&mut goals.noted.variables));
                }
            }
            let Some(&goal) = goals.suspended.earlier.get(goals.recheck.examined) else {
                return Err(self.deadlock());
            };
            goals.recheck.examined += 1;
            if !self.note_awaited(goal) {
                return Ok(goal);
            }
        }
    }

    fn deadlock(&self) -> Failure {
        let suspended = &self.goals.suspended.earlier;
        let listed = suspended.iter().zip(&self.goals.recheck.awaited).map(|(&goal, awaited)| {
            let (name, arguments, site) = self.describe(goal);
            let position = self.sites[site].to_string();
            Suspended { name: name.to_owned(), arguments, waits_for: awaited.clone(), position }
        });
        Failure::new(Status::Deadlock, report::deadlock(self, suspended.len(), listed))
    }

    fn answer(&self, mut list: Term, site: usize) -> Result<(), Failure> {
        let mut writer = Writer::new(self);
        let mut sink = Sink::new(&self.run.output, Stream::Stdout);
        for name in &self.goals.shown {
            let Some(&[term, rest]) = self.fields_if(list, shape::CONS) else { break };
            if let Err(failure) = self.refuse_cycle(value(term), site) {
                // The lines so far are still shown, and the cycle is the failure to report.
                let _ = sink.finish();
                return Err(failure);
            }
            sink.text(name);
            sink.text(" = ");
            sink.term(&mut writer, value(term));
            sink.text("\n");
            list = rest;
        }
        sink.finish()
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_next_suspended(machine: &mut Machine) -> Term {
    machine.or_stop(Machine::next_suspended)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_answer(machine: &mut Machine, list: Term, site: usize) {
    machine.or_stop(|machine| machine.answer(list, site));
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_not_an_integer(machine: &mut Machine, term: Term, site: usize) {
    machine.stop(machine.fault(Fault::Wrong(&term, Wanted::Integer), site));
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_arithmetic_fault(machine: &mut Machine, fault: usize, site: usize) {
    let fault = match ArithmeticFault::ALL[fault] {
        ArithmeticFault::Overflow => Fault::Overflow,
        ArithmeticFault::DivisionByZero => Fault::DivisionByZero,
        ArithmeticFault::NegativeShift => Fault::NegativeShift,
    };
    machine.stop(machine.fault(fault, site));
}

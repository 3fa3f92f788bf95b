//! A whole run of a goal clause.

use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::report::{self, Fault};
use nagare_text::kl1::{INTEGERS, View, Writer, survey};

use super::World;
use super::builtins::Printer;
use super::derive::{Blocked, Derivation, Variables};
use super::goal::Goal;
use super::schedule::{Scheduler, Suspensions};
use super::term::Term;
use super::trace::Trace;
use crate::stop::Stop;

/// The steps in one turn of a stack of goals.
const TURN: u64 = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub reductions: u64,
    pub suspensions: u64,
}

/// Runs `query` and prints its answer.
pub fn run(
    sources: &Sources,
    program: &Program,
    query: &Query,
    world: &mut dyn World,
    counts: &mut Counts,
) -> Result<(), Stop> {
    let mut derivation = Derivation::new(sources, program);
    let shown = derivation.prepare(query);
    if world.traces() {
        derivation.trace = Some(Trace::new(query, &shown));
    }
    derivation.run_goal_clause(&query.body, *INTEGERS.end(), world)?;

    let mut ready = Scheduler::default();
    let mut suspended = Suspensions::default();
    // The goals that wait for standard input.
    let mut readers = Vec::new();
    ready.end_turn();
    ready.push_all(derivation.spawned.drain(..));
    for steps in 1.. {
        if steps % TURN == 0 {
            world.poll()?;
            ready.end_turn();
            if !readers.is_empty() && world.input().take_news(false) {
                ready.push_all(readers.drain(..));
            }
        }
        let Some(mut goal) = ready.pop() else {
            if readers.is_empty() {
                break;
            }
            world.input().take_news(true);
            ready.push_all(readers.drain(..));
            continue;
        };
        if derivation.awaits_input(&goal, world) {
            readers.push(goal);
            continue;
        }
        match derivation.step(&mut goal, world) {
            Ok(()) => counts.reductions += 1,
            Err(Blocked::Stop(stop)) => return Err(stop),
            Err(Blocked::On(variables)) => {
                counts.suspensions += 1;
                suspended.suspend(goal, variables);
            }
        }
        // The goal that is pushed last runs next.
        ready.push_all(derivation.spawned.drain(..).rev());
        for hook in derivation.woken.drain(..).rev() {
            if let Some(goal) = suspended.resume(hook) {
                ready.wake(goal);
            }
        }
    }
    derivation.conclude(query, &shown, &suspended.into_goals(), world)
}

/// Prints a line `X = value` for each variable that `query` shows.
pub fn print_answer<V: View>(
    view: &V,
    query: &Query,
    values: impl Iterator<Item = V::Term>,
    world: &mut dyn World,
) -> Result<(), Stop> {
    let mut writer = Writer::new(view);
    for (variable, value) in query.shown.iter().map(|&var| &query.variables[var]).zip(values) {
        if survey(view, &value).is_cyclic {
            return Err(Stop::Error { message: Fault::Cyclic.message(view), span: variable.span });
        }
        Printer::print(world, Stream::Stdout, |out| {
            write!(out, "{} = ", variable.name)?;
            writer.write(&value, out)?;
            writeln!(out)
        })?;
    }
    Ok(())
}

impl Derivation<'_> {
    /// Prints the answer, or reports the goals that are left.
    pub fn conclude(
        &self,
        query: &Query,
        shown: &[Term],
        left: &[(Goal, Variables)],
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        if !left.is_empty() {
            return Err(Stop::Deadlock { report: self.deadlock(left) });
        }
        print_answer(&self.atoms, query, shown.iter().map(Term::resolve), world)
    }

    pub(super) fn deadlock(&self, left: &[(Goal, Variables)]) -> String {
        let goals = left.iter().map(|(goal, on)| goal.suspended(on, self.program, self.sources));
        report::deadlock(&self.atoms, left.len(), goals)
    }
}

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

/// The steps in one turn of a strand.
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
    derivation.trace = world.traces().then(|| Trace::new(query, &shown));
    derivation.run_goal_clause(&query.body, *INTEGERS.end(), world)?;

    let (mut ready, mut suspended, mut readers) = (Scheduler::default(), Suspensions::default(), Vec::new());
    ready.end_turn();
    derivation.spawned.drain(..).for_each(|goal| ready.push(goal));
    for steps in 1.. {
        if steps % TURN == 0 {
            world.poll()?;
            ready.end_turn();
            if !readers.is_empty() && world.input().take_news(false) {
                readers.drain(..).for_each(|reader| ready.push(reader));
            }
        }
        let Some(mut goal) = ready.pop() else {
            if readers.is_empty() {
                break;
            }
            world.input().take_news(true);
            readers.drain(..).for_each(|reader| ready.push(reader));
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
        derivation.spawned.drain(..).rev().for_each(|goal| ready.push(goal));
        derivation
            .woken
            .drain(..)
            .rev()
            .filter_map(|hook| suspended.resume(hook))
            .for_each(|goal| ready.wake(goal));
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

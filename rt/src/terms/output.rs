//! The routines that print an answer: they run the [`Printer`] and pass its text to the run's output.

use super::Machine;
use super::layout::Term;
use super::print::{PIECE, Pause, Printer};
use crate::Failure;

/// How much of a term a message shows.
const EXCERPT_BYTES: usize = 2000;

impl Machine<'_> {
    /// The start of a normal form's text, for a message.
    pub fn excerpt(&self, term: Term) -> String {
        let mut printer = Printer::default();
        printer.start(term, None, false);
        let whole = matches!(printer.advance(&self.layouts, EXCERPT_BYTES), Pause::Done);
        String::from_utf8_lossy(&printer.text).into_owned() + if whole { "" } else { "..." }
    }

    /// Ends a line that a failure has cut short, unless nothing of it has been shown.
    pub fn abandon_line(&mut self) -> Result<(), Failure> {
        self.run.output.end_draft(b"\n", false)
    }

    fn write_line_so_far(&mut self) -> Result<(), Failure> {
        if !self.printer.text.is_empty() {
            self.run.output.draft(&self.printer.text)?;
            self.printer.text.clear();
        }
        // A term that is endless on its left side leaves ever more to be printed after it.
        if self.printer.pending_bytes() > self.run.budget.available() {
            return Err(self.run.budget.exceeded("the term that is being printed"));
        }
        Ok(())
    }

    /// Gives the next subterm that must be evaluated, or a small integer once the line is complete.
    fn print(&mut self) -> Result<Term, Failure> {
        loop {
            match self.printer.advance(&self.layouts, PIECE) {
                Pause::Needs(term) => {
                    self.write_line_so_far()?;
                    return Ok(term);
                }
                Pause::Full => {
                    self.write_line_so_far()?;
                    self.poll()?;
                }
                Pause::Done => {
                    self.printer.text.push(b'\n');
                    self.run.output.end_draft(&self.printer.text, true)?;
                    self.printer.text.clear();
                    self.printer.lines += 1;
                    return Ok(Term::ZERO);
                }
            }
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_print(machine: &mut Machine, term: Term, numeral: i64, in_rounds: u64) -> Term {
    machine.printer.start(term, numeral.try_into().ok(), in_rounds != 0);
    machine.or_stop(Machine::print)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_print_more(machine: &mut Machine, answer: Term) -> Term {
    machine.printer.resume(answer);
    machine.or_stop(Machine::print)
}

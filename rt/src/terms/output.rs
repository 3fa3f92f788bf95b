//! The routines that print an answer: they run the [`Printer`] and pass its text to the run's output.

use nagare_common::terms::NOT_TEXT;

use super::Machine;
use super::layout::Term;
use super::print::{PIECE, Pause, Printer};
use crate::{Failure, Status};

/// How much of a term a message shows.
const EXCERPT_BYTES: usize = 2000;

impl Machine<'_> {
    /// The start of a normal form's text, for a message.
    pub fn excerpt(&self, term: Term) -> String {
        let mut printer = Printer::default();
        printer.start(term, None);
        let whole = matches!(printer.advance(&self.layouts, EXCERPT_BYTES), Pause::Done);
        String::from_utf8_lossy(&printer.text).into_owned() + if whole { "" } else { "..." }
    }

    /// Ends a line that a failure has cut short, unless nothing of it has been shown.
    pub fn abandon_line(&mut self) -> Result<(), Failure> {
        self.run.output.end_draft(b"\n", false)
    }

    #[inline]
    fn write_for_good(&mut self) -> Result<(), Failure> {
        if !self.printer.text.is_empty() {
            self.run.output.end_draft(&self.printer.text, true)?;
            self.printer.text.clear();
        }
        Ok(())
    }

    #[inline]
    fn write_line_so_far(&mut self) -> Result<(), Failure> {
        if self.printer.is_in_text {
            self.write_for_good()?;
        } else if !self.printer.text.is_empty() {
            self.run.output.draft(&self.printer.text)?;
            self.printer.text.clear();
        }
        // A term that is endless on its left side leaves ever more to be printed after it.
        if self.printer.pending_bytes() > self.run.budget.available() {
            return Err(self.run.budget.exceeded("the term that is being printed"));
        }
        Ok(())
    }

    /// Gives the next subterm that must be evaluated, or a small integer once the answer is complete.
    #[inline(never)]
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
                Pause::Final => {
                    self.write_for_good()?;
                    self.poll()?;
                }
                Pause::Done => {
                    self.write_for_good()?;
                    self.printer.answers += 1;
                    return Ok(Term::ZERO);
                }
                Pause::NotText => {
                    self.write_for_good()?;
                    return Err(Failure::new(Status::Error, NOT_TEXT));
                }
            }
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_print(machine: &mut Machine, term: Term, numeral: i64) -> Term {
    machine.printer.start_answer(term, numeral.try_into().ok());
    machine.or_stop(Machine::print)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_print_more(machine: &mut Machine, answer: Term) -> Term {
    if let Some(rest) = machine.printer.resume_stream(&machine.layouts, answer) {
        machine.or_stop(Machine::write_for_good);
        return rest;
    }
    machine.printer.resume(answer);
    machine.or_stop(Machine::print)
}

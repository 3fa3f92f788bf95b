//! Terms as text: answers, the terms in messages, and the trace.

use std::fmt::Write;

use nagare_frontend::atrs::system::{Dialect, Notation, Symbol, System};

use super::reducer::{Outcome, Reducer};
use super::term::{Node, Term};
use crate::stop::Host;

/// An answer is held back until it has this many bytes or has taken this many steps. So a query that
/// fails early prints nothing, and one whose normal form is infinite prints as it goes.
const HELD_BYTES: usize = 64 << 10;
const HELD_STEPS: usize = 20_000_000;
/// A term in a message or a trace is cut off after this many bytes.
const SHOWN_BYTES: usize = 2000;
const DEEPEST_INDENT: usize = 40;

/// Prints a term piece by piece, and can wait at a hole. What has been printed is let go of.
pub struct Printer {
    /// The next piece is last.
    pieces: Vec<Piece>,
}

enum Piece {
    Text(&'static str),
    Infix(Symbol),
    Argument(Term, usize),
    /// What follows the first element of this pair, up to the closing bracket.
    Rest(Term),
}

enum Progress {
    Printed,
    AtHole,
    Done,
}

impl Printer {
    /// For the term in the one slot of `holder`.
    pub fn inside(holder: Term) -> Printer {
        Printer { pieces: vec![Piece::Argument(holder, 0)] }
    }

    pub fn of(term: Term) -> Printer {
        Printer::inside(Term::apply(Symbol::NIL, std::iter::once(term.into()).collect(), None, true))
    }

    fn advance(&mut self, system: &System, out: &mut String) -> Progress {
        let Some(piece) = self.pieces.pop() else { return Progress::Done };
        match &piece {
            Piece::Text(text) => out.push_str(text),
            Piece::Infix(symbol) => out.extend([" ", &system.symbols[*symbol].name, " "]),
            Piece::Argument(parent, slot) if let Some(term) = parent.slots()[*slot].get() => {
                self.open(term, system, out);
            }
            Piece::Rest(pair) if let Some(rest) = pair.slots()[1].get() => {
                if rest.has_root(Symbol::NIL) {
                    out.push(')');
                } else if rest.has_root(Symbol::PAIR) {
                    out.push_str(", ");
                    self.pieces.extend([Piece::Rest(rest.clone()), Piece::Argument(rest.clone(), 0)]);
                } else {
                    out.push_str(" . ");
                    self.pieces.extend([Piece::Text(")"), Piece::Argument(pair.clone(), 1)]);
                }
            }
            Piece::Argument(..) | Piece::Rest(_) => {
                self.pieces.push(piece);
                return Progress::AtHole;
            }
        }
        Progress::Printed
    }

    /// Prints the term up to its first argument, and queues the rest.
    fn open(&mut self, term: &Term, system: &System, out: &mut String) {
        let apply = match term.node() {
            Node::Integer(value) => return write!(out, "{value}").expect("a string takes any text"),
            Node::Apply(apply) => apply,
        };
        let info = &system.symbols[apply.symbol];
        let argument = |slot| Piece::Argument(term.clone(), slot);
        match info.notation {
            Notation::Nil => return out.push_str("()"),
            Notation::Prefix if info.arity == 0 => return out.push_str(&info.name),
            Notation::Prefix => {
                out.push_str(&info.name);
                let comma = if system.dialect == Dialect::Rec { "," } else { ", " };
                self.pieces.push(Piece::Text(")"));
                self.pieces
                    .extend((1..info.arity).rev().flat_map(|slot| [argument(slot), Piece::Text(comma)]));
            }
            Notation::Infix => {
                self.pieces.extend([Piece::Text(")"), argument(1), Piece::Infix(apply.symbol)])
            }
            Notation::Pair => self.pieces.push(Piece::Rest(term.clone())),
        }
        out.push('(');
        self.pieces.push(argument(0));
    }
}

/// The part of the current answer that the host has not been given.
#[derive(Default)]
pub struct Line {
    text: String,
    steps: usize,
}

impl Line {
    pub fn age(&mut self, steps: usize, host: &mut dyn Host) -> Outcome<()> {
        self.steps += steps;
        if self.steps >= HELD_STEPS && !self.text.is_empty() { self.flush(host) } else { Ok(()) }
    }

    fn flush(&mut self, host: &mut dyn Host) -> Outcome<()> {
        host.print(&self.text)?;
        self.text.clear();
        Ok(())
    }
}

/// The paper's layout: a term, then each reduct after an arrow. The work of an annotation is indented.
#[derive(Default)]
pub struct Trace {
    /// The last term shown at each level of indentation but the current one.
    outer: Vec<Option<Term>>,
    last: Option<Term>,
}

impl Reducer<'_> {
    /// Prints up to the next hole, and says whether that completed the line.
    pub fn print(&mut self, printer: &mut Printer) -> Outcome<bool> {
        loop {
            match printer.advance(self.system, &mut self.line.text) {
                Progress::Printed if self.line.text.len() >= HELD_BYTES => self.line.flush(self.host)?,
                Progress::Printed => self.work(1)?,
                Progress::AtHole => return Ok(false),
                Progress::Done => {
                    self.line.text.push('\n');
                    self.line.steps = 0;
                    return self.line.flush(self.host).map(|()| true);
                }
            }
        }
    }

    #[cold]
    pub fn show(&self, term: &Term) -> String {
        let (mut printer, mut text) = (Printer::of(term.clone()), String::new());
        while let Progress::Printed = printer.advance(self.system, &mut text) {
            if text.len() > SHOWN_BYTES {
                text.truncate(text.floor_char_boundary(SHOWN_BYTES));
                return text + "...";
            }
        }
        text
    }

    /// Traces the step from `term` to `reduct`, unless it only found `term` to be a normal form.
    pub fn report(&mut self, term: &Term, reduct: &Term) {
        if self.trace.is_some() && !term.nf() {
            self.report_term(term);
            self.trace_line("→ ", reduct);
        }
    }

    /// Shows the term that is about to be reduced, unless it is the last one shown.
    pub fn report_term(&mut self, term: &Term) {
        if self.trace.as_ref().is_some_and(|trace| !trace.last.as_ref().is_some_and(|last| last.is(term))) {
            self.trace_line("", term);
        }
    }

    #[cold]
    fn trace_line(&mut self, arrow: &str, term: &Term) {
        let text = self.show(term);
        let Some(trace) = &mut self.trace else { return };
        trace.last = Some(term.clone());
        let indent = 2 * trace.outer.len().min(DEEPEST_INDENT);
        self.host.trace(&format!("{:indent$}{arrow}{text}", ""));
    }

    pub fn indent(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.outer.push(trace.last.take());
        }
    }

    pub fn outdent(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.last = trace.outer.pop().flatten();
        }
    }
}

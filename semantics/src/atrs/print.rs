//! Terms as text: whole answers, and excerpts for messages and the trace.

use std::fmt::Write;

use nagare_frontend::atrs::system::{Dialect, Notation, Symbol, System};

use super::Outcome;
use super::term::{Node, Term};
use crate::stop::Host;

/// An answer is held back until it has this many bytes or has taken this many steps. So a query that
/// fails early prints nothing, and one whose normal form is infinite prints as it goes.
const HELD_BYTES: usize = 64 << 10;
const HELD_STEPS: usize = 20_000_000;
/// A term in a message or a trace is cut off after this many bytes.
const SHOWN_BYTES: usize = 2000;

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

pub enum Progress {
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

    /// Appends the next piece to `out`.
    pub fn advance(&mut self, system: &System, out: &mut String) -> Progress {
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
                for slot in (1..info.arity).rev() {
                    self.pieces.extend([argument(slot), Piece::Text(comma)]);
                }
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
    pub text: String,
    steps: usize,
}

impl Line {
    pub fn is_full(&self) -> bool {
        self.text.len() >= HELD_BYTES
    }

    pub fn end(&mut self, host: &mut dyn Host) -> Outcome<()> {
        self.text.push('\n');
        self.steps = 0;
        self.flush(host)
    }

    /// Counts steps spent on this answer, and flushes it once it has taken long.
    pub fn age(&mut self, steps: usize, host: &mut dyn Host) -> Outcome<()> {
        self.steps += steps;
        if self.steps >= HELD_STEPS && !self.text.is_empty() { self.flush(host) } else { Ok(()) }
    }

    pub fn flush(&mut self, host: &mut dyn Host) -> Outcome<()> {
        host.print(&self.text)?;
        self.text.clear();
        Ok(())
    }
}

/// The start of a term's text.
#[cold]
pub fn excerpt(system: &System, term: &Term) -> String {
    let mut printer = Printer::of(term.clone());
    let mut text = String::new();
    while let Progress::Printed = printer.advance(system, &mut text) {
        if text.len() > SHOWN_BYTES {
            text.truncate(text.floor_char_boundary(SHOWN_BYTES));
            return text + "...";
        }
    }
    text
}

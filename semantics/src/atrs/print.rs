//! Terms as text: whole answers, and excerpts for messages and the trace.

use std::fmt::Write;

use nagare_common::terms::decode_name;
use nagare_frontend::atrs::system::{Notation, Symbol, System};

use super::Outcome;
use super::term::{Node, Term, filled};
use super::world::Form;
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
    form: Form,
}

enum Piece {
    Text(&'static str),
    Infix(Symbol),
    Argument(Term, usize),
    /// What follows the first element of this pair, up to the closing bracket.
    Rest(Term),
    LineBreak,
    /// Under `--each`, the answer or the rest of it, which is in this slot. The first slot is that of a holder.
    Lines(Term, usize),
    /// Under `--text`, what may be a list of codes, and whether it needs a line break if it is not.
    MaybeText(Term, usize, bool),
    /// The codes after the first of this pair.
    Codes(Term),
}

pub enum Progress {
    Printed,
    /// What has been printed is to be shown even if the answer goes on to fail.
    Final,
    AtHole,
    NotText,
    Done,
}

impl Printer {
    /// For the answer in the one slot of `holder`.
    pub fn answer(holder: Term, form: Form) -> Printer {
        let pieces = match form {
            Form { each: true, .. } => vec![Piece::Lines(holder, 0)],
            Form { text: true, .. } => vec![Piece::MaybeText(holder, 0, true)],
            _ => vec![Piece::LineBreak, Piece::Argument(holder, 0)],
        };
        Printer { pieces, form }
    }

    pub fn line(term: Term) -> Printer {
        Printer::answer(
            Term::apply(Symbol::NIL, std::iter::once(term.into()).collect(), None, true),
            Form::default(),
        )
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
            Piece::LineBreak => {
                out.push('\n');
                return Progress::Final;
            }
            &Piece::Lines(ref parent, slot) if let Some(term) = parent.slots()[slot].get() => {
                if term.has_root(Symbol::PAIR) {
                    self.pieces.extend([
                        Piece::Lines(term.clone(), 1),
                        Piece::LineBreak,
                        self.on_a_line(term, 0),
                    ]);
                } else if !term.has_root(Symbol::NIL) {
                    out.push_str(if slot == 0 { "" } else { ". " });
                    self.pieces.extend([Piece::LineBreak, self.on_a_line(parent, slot)]);
                }
            }
            &Piece::MaybeText(ref parent, slot, ends_line)
                if let Some(start) = start_of_text(parent, slot) =>
            {
                if let Start::Other = start {
                    self.pieces.extend(ends_line.then_some(Piece::LineBreak));
                    self.pieces.push(Piece::Argument(parent.clone(), slot));
                }
                return self.characters(start, out);
            }
            Piece::Codes(pair) if let Some(start) = start_of_text(pair, 1) => {
                return if let Start::Other = start {
                    Progress::NotText
                } else {
                    self.characters(start, out)
                };
            }
            _ => {
                self.pieces.push(piece);
                return Progress::AtHole;
            }
        }
        Progress::Printed
    }

    fn on_a_line(&self, parent: &Term, slot: usize) -> Piece {
        if self.form.text {
            Piece::MaybeText(parent.clone(), slot, false)
        } else {
            Piece::Argument(parent.clone(), slot)
        }
    }

    fn characters(&mut self, start: Start, out: &mut String) -> Progress {
        let Start::Character(character, pair) = start else { return Progress::Printed };
        out.push(character);
        self.pieces.push(Piece::Codes(pair));
        Progress::Final
    }

    /// Prints the term up to its first argument, and queues the rest.
    fn open(&mut self, term: &Term, system: &System, out: &mut String) {
        let apply = match term.node() {
            Node::Integer(value) => return write!(out, "{value}").expect("a string takes any text"),
            Node::Place(place) => return out.push_str(&system.variables[place.variable].name),
            Node::Apply(apply) => apply,
        };
        let info = &system.symbols[apply.symbol];
        let argument = |slot| Piece::Argument(term.clone(), slot);
        match info.notation {
            Notation::Nil => return out.push_str("()"),
            Notation::Prefix if info.arity == 0 => return out.push_str(&info.name),
            Notation::Prefix | Notation::Sexp => {
                self.pieces.push(Piece::Text(")"));
                for slot in (1..info.arity).rev() {
                    self.pieces.extend([argument(slot), Piece::Text(system.spelling.separator())]);
                }
                if info.notation == Notation::Sexp {
                    out.extend(["(", &info.name, " "]);
                    return self.pieces.push(argument(0));
                }
                out.push_str(&info.name);
            }
            Notation::Foreign => {
                let Node::Integer(name) = filled(&apply.slots[1]).node() else {
                    unreachable!("a name is an integer")
                };
                out.push_str(&decode_name(name.clone()));
                // The list of the arguments prints just as they do after a name.
                let has_arguments = !filled(&apply.slots[0]).has_root(Symbol::NIL);
                return self.pieces.extend(has_arguments.then(|| argument(0)));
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

/// How a term starts, if it is read as a text.
enum Start {
    /// With this character, which is the first of this pair.
    Character(char, Term),
    End,
    Other,
}

/// `None` while there is a hole where the term in this slot starts.
fn start_of_text(parent: &Term, slot: usize) -> Option<Start> {
    let list = parent.slots()[slot].get()?;
    if !list.has_root(Symbol::PAIR) {
        return Some(if list.has_root(Symbol::NIL) { Start::End } else { Start::Other });
    }
    let Node::Integer(code) = list.slots()[0].get()?.node() else { return Some(Start::Other) };
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    Some(character.map_or(Start::Other, |character| Start::Character(character, list.clone())))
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
        self.steps = 0;
        self.flush(host)
    }

    /// Counts steps spent on this answer, and flushes it once it has taken long.
    pub fn age(&mut self, steps: usize, host: &mut dyn Host) -> Outcome<()> {
        self.steps += steps;
        if self.steps >= HELD_STEPS && !self.text.is_empty() { self.flush(host) } else { Ok(()) }
    }

    pub fn flush(&mut self, host: &mut dyn Host) -> Outcome<()> {
        if !self.text.is_empty() {
            host.print(&self.text)?;
        }
        self.text.clear();
        Ok(())
    }
}

/// The start of a term's text.
#[cold]
pub fn excerpt(system: &System, term: &Term) -> String {
    let mut printer = Printer::line(term.clone());
    let mut text = String::new();
    while let Progress::Printed = printer.advance(system, &mut text) {
        if text.len() > SHOWN_BYTES {
            text.truncate(text.floor_char_boundary(SHOWN_BYTES));
            return text + "...";
        }
    }
    text.pop(); // The line break.
    text
}

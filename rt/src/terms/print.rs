//! Printing a term of any depth, while it is being evaluated.
//!
//! The printer never calls compiled code. Where it meets a subterm whose head is not known yet, it returns that
//! subterm, and compiled code comes back with the answer. So an infinite normal form prints as it is found.
//!
//! Given `f(a, c)`, where `c` is a closure, it writes `f(a, ` and returns `c`, with the tasks "a whole term" and
//! "one closing bracket" on its stack. Resumed with `g(b)`, it writes `g(b))`.

use std::io::Write;

use nagare_manifest::{Mark, Notation, Rules, reserved};

use super::layout::{ATOM_TAG, CELL_TAG, Layouts, Term, shape_in};
use super::roots::Roots;

/// A long line is written in pieces of about this many bytes.
pub const PIECE: usize = 64 << 10;

/// How to read a term.
#[derive(Clone, Copy)]
struct Reading {
    /// The numeral that an integer stands for.
    numeral: Option<u32>,
    /// Whether a call that is not marked normal is still to be reduced.
    in_rounds: bool,
}

/// What is left to print. Each but `Close` has its term on the stack of roots.
#[derive(Clone, Copy)]
enum Task {
    Whole(Reading),
    /// A separator, then the term.
    Argument(Reading),
    /// The operator of this shape, then the term.
    Operand(u32, Reading),
    /// The rest of a list.
    Tail(Reading),
    /// This many closing brackets.
    Close(usize),
}

pub enum Pause {
    Done,
    Full,
    /// The task for this term is on top, without the term.
    Needs(Term),
}

#[derive(Default)]
pub struct Printer {
    pub text: Vec<u8>,
    tasks: Vec<Task>,
    pub terms: Roots,
    /// Whether the top term is an answer, and must not be asked for again.
    answered: bool,
    pub lines: usize,
}

impl Printer {
    /// Queues a term. The other arguments are the fields of a [`Reading`].
    #[inline]
    pub fn start(&mut self, term: Term, numeral: Option<u32>, in_rounds: bool) {
        self.push(Task::Whole(Reading { numeral, in_rounds }), term);
    }

    /// Supplies what the term of a [`Pause::Needs`] reduces to.
    #[inline]
    pub fn resume(&mut self, answer: Term) {
        self.terms.push(answer);
        self.answered = true;
    }

    /// About how much memory the tasks take.
    #[inline]
    pub fn pending_bytes(&self) -> usize {
        self.tasks.len() * (size_of::<Task>() + size_of::<Term>())
    }

    #[inline(always)]
    fn push(&mut self, task: Task, term: Term) {
        self.tasks.push(task);
        self.terms.push(term);
    }

    /// Queues closing brackets. They join any that are next, so that a deep term needs one task for all of them.
    #[inline(always)]
    fn close_later(&mut self, brackets: usize) {
        match self.tasks.last_mut() {
            Some(Task::Close(count)) => *count += brackets,
            _ => self.tasks.push(Task::Close(brackets)),
        }
    }

    #[inline(always)]
    fn put(&mut self, text: &str) {
        // Most pieces are too short to repay a call of `memcpy`.
        match *text.as_bytes() {
            [a] => self.text.push(a),
            [a, b] => self.text.extend_from_slice(&[a, b]),
            [a, b, c] => self.text.extend_from_slice(&[a, b, c]),
            [a, b, c, d] => self.text.extend_from_slice(&[a, b, c, d]),
            ref longer => self.text.extend_from_slice(longer),
        }
    }

    /// Prints until it has `limit` bytes.
    pub fn advance(&mut self, layouts: &Layouts, limit: usize) -> Pause {
        while self.text.len() < limit {
            let Some(task) = self.tasks.pop() else { return Pause::Done };
            let (reading, is_tail) = match task {
                Task::Close(1) => {
                    self.text.push(b')');
                    continue;
                }
                Task::Close(count) => {
                    let now = count.min(PIECE);
                    self.text.resize(self.text.len() + now, b')');
                    if count > now {
                        self.tasks.push(Task::Close(count - now));
                    }
                    continue;
                }
                Task::Whole(reading) => (reading, false),
                Task::Tail(reading) => (reading, true),
                Task::Argument(reading) => {
                    self.put(&layouts.terms.separator);
                    (reading, false)
                }
                Task::Operand(shape, reading) => {
                    self.put(" ");
                    self.put(&layouts.info(shape).name);
                    self.put(" ");
                    (reading, false)
                }
            };
            let term = self.terms.pop();
            let answered = std::mem::take(&mut self.answered);
            let is_cell = term.tag() == CELL_TAG;
            if is_cell || (reading.in_rounds && !answered && is_pending(layouts, term)) {
                let reading = Reading { in_rounds: !is_cell, ..reading };
                self.tasks.push(if is_tail { Task::Tail(reading) } else { Task::Whole(reading) });
                return Pause::Needs(term);
            }
            if is_tail { self.tail(layouts, term, reading) } else { self.head(layouts, term, reading) }
        }
        Pause::Full
    }

    /// Prints the root of a term, and leaves tasks for the rest.
    #[inline(always)]
    fn head(&mut self, layouts: &Layouts, term: Term, reading: Reading) {
        if let Some(number) = term.as_small() {
            return self.number(layouts, number, reading);
        }
        if term.tag() == ATOM_TAG {
            return self.atom(layouts, term);
        }
        // SAFETY: the term is a root or a field of one, and printing does not collect.
        let object = unsafe { layouts.open(term) };
        if let Some((sign, digits)) = object.big() {
            return self.put(&dashu_int::IBig::from_sign_words(sign, digits).to_string());
        }
        let (info, fields) = (layouts.info(object.shape), object.fields());
        let field =
            |index: usize| Reading { numeral: info.numerals.get(index).copied().flatten(), ..reading };
        if info.notation == Notation::Prefix {
            self.put(&info.name);
        }
        let Some(&first) = fields.first() else { return };
        self.text.push(b'(');
        self.close_later(1);
        match info.notation {
            Notation::Infix => self.push(Task::Operand(object.shape, reading), fields[1]),
            Notation::Pair => self.push(Task::Tail(reading), fields[1]),
            _ => {
                // Leading atoms need no tasks.
                let atoms =
                    fields[..fields.len() - 1].iter().take_while(|field| field.tag() == ATOM_TAG).count();
                for &atom in &fields[..atoms] {
                    self.atom(layouts, atom);
                    self.put(&layouts.terms.separator);
                }
                for index in (atoms + 1..fields.len()).rev() {
                    self.push(Task::Argument(field(index)), fields[index]);
                }
                return self.push(Task::Whole(field(atoms)), fields[atoms]);
            }
        }
        self.push(Task::Whole(field(0)), first);
    }

    #[inline(always)]
    fn atom(&mut self, layouts: &Layouts, atom: Term) {
        let info = layouts.info(shape_in(atom.0));
        self.put(if info.notation == Notation::Nil { "()" } else { &info.name });
    }

    fn tail(&mut self, layouts: &Layouts, term: Term, reading: Reading) {
        // SAFETY: as in `head`.
        let object = term.is_pointer().then(|| unsafe { layouts.open(term) });
        if let Some(pair) = object.filter(|object| layouts.info(object.shape).notation == Notation::Pair) {
            self.push(Task::Tail(reading), pair.fields()[1]);
            self.push(Task::Argument(reading), pair.fields()[0]);
        } else if term.tag() != ATOM_TAG || layouts.info(shape_in(term.0)).notation != Notation::Nil {
            self.put(" . ");
            self.head(layouts, term, reading);
        }
    }

    fn number(&mut self, layouts: &Layouts, number: i64, reading: Reading) {
        let Some(numeral) = reading.numeral.map(|index| &layouts.terms.numerals[index as usize]) else {
            return write!(self.text, "{number}").expect("a vector takes any text");
        };
        if number == 0 {
            return self.put(&numeral.zero);
        }
        let now = (number as usize).min(PIECE / 2);
        let start = self.text.len();
        self.put(&numeral.successor);
        self.text.push(b'(');
        // Repeats `s(` by doubling what has been written, until there are `now` of them.
        let end = start + now * (self.text.len() - start);
        while self.text.len() < end {
            self.text.extend_from_within(start..start + (self.text.len() - start).min(end - self.text.len()));
        }
        self.close_later(now);
        self.push(Task::Whole(reading), Term::small(number - now as i64).expect("it is nearer to zero"));
    }
}

/// Whether a term is a call that rounds may yet rewrite.
fn is_pending(layouts: &Layouts, term: Term) -> bool {
    // SAFETY: the term is valid.
    let object = term.is_pointer().then(|| unsafe { layouts.open(term) });
    object.is_some_and(|object| {
        object.shape != reserved::BIG
            && layouts.info(object.shape).rules != Rules::None
            && !object.has(Mark::Normal)
    })
}

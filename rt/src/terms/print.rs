//! Printing a term of any depth, while it is being evaluated.
//!
//! The printer never calls compiled code. Where it meets a subterm whose head is not known yet, it returns that
//! subterm, and compiled code comes back with the answer. So an infinite normal form prints as it is found.
//!
//! Given `f(a, c)`, where `c` is a closure, it writes `f(a, ` and returns `c`, with the tasks "a whole term" and
//! "one closing bracket" on its stack. Resumed with `g(b)`, it writes `g(b))`.

use nagare_common::terms::decode_name;
use nagare_manifest::Notation;

use super::layout::{ATOM_TAG, CELL_TAG, Layouts, Term, shape_in};
use super::roots::Roots;
use crate::RewritingOptions;

/// A long line is written in pieces of about this many bytes.
pub const PIECE: usize = 64 << 10;

/// The numeral that an integer stands for.
type Numeral = Option<u32>;

/// What is left to print. Each but the last two has its term on the stack of roots.
#[derive(Clone, Copy)]
enum Task {
    Whole(Numeral),
    /// A separator, then the term.
    Argument(Numeral),
    /// The operator of this shape, then the term.
    Operand(u32),
    /// The rest of a list.
    Tail,
    /// A whole answer under `--each`, or the rest of one that is a list.
    Lines {
        is_rest: bool,
    },
    /// What may be a list of codes under `--text`. If it is not, it is printed as usual, and may end a line.
    MaybeText {
        ends_line: bool,
    },
    /// The first element of such a list, whose tail is the term below it.
    FirstCode {
        ends_line: bool,
    },
    /// A later element, and the rest of a list of codes.
    Code,
    Text,
    /// This many closing brackets.
    Close(usize),
    LineBreak,
}

pub enum Pause {
    Done,
    Full,
    /// The text so far is to be shown even if the answer goes on to fail.
    Final,
    /// The task for this term is on top, without the term.
    Needs(Term),
    NotText,
}

#[derive(Default)]
pub struct Printer {
    pub text: Vec<u8>,
    tasks: Vec<Task>,
    pub terms: Roots,
    /// How many have been printed.
    pub answers: usize,
    each: bool,
    as_text: bool,
    /// Whether the answer is being printed as a text, of which no part is held back.
    pub is_in_text: bool,
}

impl Printer {
    pub fn new(options: &RewritingOptions) -> Printer {
        Printer { each: options.each, as_text: options.text, ..Printer::default() }
    }

    /// Queues a term by itself.
    pub fn start(&mut self, term: Term, numeral: Numeral) {
        self.push(Task::Whole(numeral), term);
    }

    /// Queues an answer, in the form that the options ask for.
    #[inline]
    pub fn start_answer(&mut self, term: Term, numeral: Numeral) {
        self.is_in_text = false;
        if self.each {
            self.push(Task::Lines { is_rest: false }, term);
        } else if self.as_text {
            self.push(Task::MaybeText { ends_line: true }, term);
        } else {
            self.tasks.push(Task::LineBreak);
            self.start(term, numeral);
        }
    }

    /// Supplies what the term of a [`Pause::Needs`] reduces to.
    #[inline]
    pub fn resume(&mut self, answer: Term) {
        self.terms.push(answer);
    }

    /// A short cut for `resume`, in the commonest step of a filter: the answer is a pair of the next number or character
    /// and a closure. Prints the one and gives the other, for which the same task waits.
    #[inline(always)]
    pub fn resume_stream(&mut self, layouts: &Layouts, answer: Term) -> Option<Term> {
        let task @ (Task::Lines { is_rest: true } | Task::Text) = *self.tasks.last()? else { return None };
        let [first, rest] = as_pair(layouts, answer).filter(|[_, rest]| rest.tag() == CELL_TAG)?;
        let number = first.as_small()?;
        if let Task::Text = task {
            self.put(char::from_u32(number.try_into().ok()?)?.encode_utf8(&mut [0; 4]));
        } else {
            self.put(itoa::Buffer::new().format(number));
            self.text.push(b'\n');
        }
        Some(rest)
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
            let task = match task {
                Task::Close(count) => {
                    self.close(count);
                    continue;
                }
                Task::LineBreak => {
                    self.text.push(b'\n');
                    self.is_in_text = false;
                    return if self.tasks.is_empty() { Pause::Done } else { Pause::Final };
                }
                Task::Argument(numeral) => {
                    self.put(&layouts.terms.separator);
                    Task::Whole(numeral)
                }
                Task::Operand(shape) => {
                    self.put(" ");
                    self.put(&layouts.info(shape).name);
                    self.put(" ");
                    Task::Whole(None)
                }
                other => other,
            };
            let term = self.terms.pop();
            if term.tag() == CELL_TAG {
                self.tasks.push(task);
                return Pause::Needs(term);
            }
            match task {
                Task::Whole(numeral) => self.head(layouts, term, numeral),
                Task::Tail => self.tail(layouts, term),
                Task::Lines { is_rest } => self.lines(layouts, term, is_rest),
                _ if self.characters(layouts, term, task) => {}
                _ => return Pause::NotText,
            }
        }
        Pause::Full
    }

    #[inline(always)]
    fn close(&mut self, count: usize) {
        if count == 1 {
            return self.text.push(b')');
        }
        let now = count.min(PIECE);
        self.text.resize(self.text.len() + now, b')');
        if count > now {
            self.tasks.push(Task::Close(count - now));
        }
    }

    /// Prints the root of a term, and leaves tasks for the rest.
    #[inline(always)]
    fn head(&mut self, layouts: &Layouts, term: Term, numeral: Numeral) {
        if let Some(number) = term.as_small() {
            return self.number(layouts, number, numeral);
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
        let numeral = |index: usize| info.numerals.get(index).copied().flatten();
        match info.notation {
            Notation::Prefix => self.put(&info.name),
            Notation::Foreign => return self.foreign(layouts, fields[0], fields[1]),
            _ => {}
        }
        let Some(&first) = fields.first() else { return };
        self.text.push(b'(');
        self.close_later(1);
        match info.notation {
            Notation::Infix => self.push(Task::Operand(object.shape), fields[1]),
            Notation::Pair => self.push(Task::Tail, fields[1]),
            _ => {
                if info.notation == Notation::Sexp {
                    self.put(&info.name);
                    self.put(" ");
                }
                // Leading atoms need no tasks.
                let atoms =
                    fields[..fields.len() - 1].iter().take_while(|field| field.tag() == ATOM_TAG).count();
                for &atom in &fields[..atoms] {
                    self.atom(layouts, atom);
                    self.put(&layouts.terms.separator);
                }
                for index in (atoms + 1..fields.len()).rev() {
                    self.push(Task::Argument(numeral(index)), fields[index]);
                }
                return self.push(Task::Whole(numeral(atoms)), fields[atoms]);
            }
        }
        self.push(Task::Whole(numeral(0)), first);
    }

    /// The list of the arguments prints just as they do after a name.
    #[cold]
    fn foreign(&mut self, layouts: &Layouts, arguments: Term, name: Term) {
        let number = name.as_small().map(Into::into).unwrap_or_else(|| {
            // SAFETY: as in `head`.
            let big = unsafe { layouts.open(name) };
            let (sign, digits) = big.big().expect("a name is an integer");
            dashu_int::IBig::from_sign_words(sign, digits)
        });
        self.put(&decode_name(number));
        if arguments.is_pointer() {
            self.push(Task::Whole(None), arguments);
        }
    }

    #[inline(always)]
    fn atom(&mut self, layouts: &Layouts, atom: Term) {
        let info = layouts.info(shape_in(atom.0));
        self.put(if info.notation == Notation::Nil { "()" } else { &info.name });
    }

    fn tail(&mut self, layouts: &Layouts, term: Term) {
        if let Some([first, rest]) = as_pair(layouts, term) {
            self.push(Task::Tail, rest);
            self.push(Task::Argument(None), first);
        } else if !is_nil(layouts, term) {
            self.put(" . ");
            self.head(layouts, term, None);
        }
    }

    /// Queues the next line. A tail that is no list has a line of its own, after a dot.
    #[inline(always)]
    fn lines(&mut self, layouts: &Layouts, mut term: Term, is_rest: bool) {
        if let Some([first, rest]) = as_pair(layouts, term) {
            self.push(Task::Lines { is_rest: true }, rest);
            term = first;
        } else if is_nil(layouts, term) {
            return;
        } else if is_rest {
            self.put(". ");
        }
        self.tasks.push(Task::LineBreak);
        self.push(if self.as_text { Task::MaybeText { ends_line: false } } else { Task::Whole(None) }, term);
    }

    /// Does a task of `--text`. Says whether the term is what a text must have there.
    fn characters(&mut self, layouts: &Layouts, term: Term, task: Task) -> bool {
        let character = term.as_small().and_then(|code| char::from_u32(code.try_into().ok()?));
        match (task, as_pair(layouts, term), character) {
            (Task::MaybeText { ends_line }, Some([first, rest]), _) => {
                self.terms.push(rest);
                self.push(Task::FirstCode { ends_line }, first);
            }
            (Task::Text, Some([first, rest]), _) => {
                self.push(Task::Text, rest);
                self.push(Task::Code, first);
            }
            (Task::MaybeText { .. } | Task::Text, ..) if is_nil(layouts, term) => {}
            (Task::FirstCode { .. } | Task::Code, _, Some(character)) => {
                if let Task::FirstCode { .. } = task {
                    self.tasks.push(Task::Text);
                    self.is_in_text = true;
                }
                self.put(character.encode_utf8(&mut [0; 4]));
            }
            (Task::MaybeText { ends_line } | Task::FirstCode { ends_line }, ..) => {
                self.tasks.extend(ends_line.then_some(Task::LineBreak));
                if let Task::FirstCode { .. } = task {
                    self.text.push(b'(');
                    self.tasks.extend([Task::Close(1), Task::Tail]);
                }
                self.push(Task::Whole(None), term);
            }
            _ => return false,
        }
        true
    }

    fn number(&mut self, layouts: &Layouts, number: i64, index: Numeral) {
        let Some(numeral) = index.map(|index| &layouts.terms.numerals[index as usize]) else {
            return self.put(itoa::Buffer::new().format(number));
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
        self.push(Task::Whole(index), Term::small(number - now as i64).expect("it is nearer to zero"));
    }
}

#[inline(always)]
fn as_pair(layouts: &Layouts, term: Term) -> Option<[Term; 2]> {
    // SAFETY: the term is a root, and printing does not collect.
    let object = term.is_pointer().then(|| unsafe { layouts.open(term) })?;
    (layouts.info(object.shape).notation == Notation::Pair).then(|| [object.fields()[0], object.fields()[1]])
}

#[inline(always)]
fn is_nil(layouts: &Layouts, term: Term) -> bool {
    term.tag() == ATOM_TAG && layouts.info(shape_in(term.0)).notation == Notation::Nil
}

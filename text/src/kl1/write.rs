//! Writes terms as KLIC's `putt` does.

use std::borrow::Cow;
use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use super::lex::{Token, Tokens};
use super::operators::{self, ARGUMENT, TERM};
use super::view::{Shape, View};

/// The most list cells and structures that a message shows of one term.
const BRIEF: usize = 24;

/// Numbers unbound variables as it meets them, so one writer serves one answer or message.
pub struct Writer<'v, V: View> {
    view: &'v V,
    numbers: FxHashMap<usize, usize>,
}

/// Something that is still to be written. The writer keeps a stack of them, so the last is written first.
enum Piece<T> {
    /// A term, and the highest priority that it may have without brackets.
    Term(T, u16),
    /// What follows an element of a list.
    Tail(T),
    /// The name of a structure that is written as an infix or postfix operator.
    Operator(T),
    Text(&'static str),
}

impl<'v, V: View> Writer<'v, V> {
    pub fn new(view: &'v V) -> Writer<'v, V> {
        Writer { view, numbers: FxHashMap::default() }
    }

    /// Writes all of `term`, which must not be cyclic.
    pub fn write(&mut self, term: &V::Term, out: &mut dyn Write) -> fmt::Result {
        self.run(term, TERM, usize::MAX, out)
    }

    /// The start of any term, with `...` for the rest.
    pub fn brief(&mut self, term: &V::Term) -> String {
        self.text(term, TERM, BRIEF)
    }

    /// A goal, with the start of each argument. `name` is written as it is.
    pub fn goal(&mut self, name: &str, arguments: &[V::Term]) -> String {
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.text(argument, ARGUMENT, BRIEF)).collect();
        if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(",")) }
    }

    /// `term` as an operand whose priority may be `limit`, cut after `cells` list cells and structures.
    pub fn text(&mut self, term: &V::Term, limit: u16, cells: usize) -> String {
        let mut text = String::new();
        self.run(term, limit, cells, &mut text).expect("a string takes any text");
        text
    }

    fn run(&mut self, term: &V::Term, limit: u16, mut cells: usize, out: &mut dyn Write) -> fmt::Result {
        let view = self.view;
        let mut out = Spacer { out, last: ' ', after_prefix: false };
        let mut pieces = vec![Piece::Term(term.clone(), limit)];
        while let Some(piece) = pieces.pop() {
            match piece {
                Piece::Text(text) => out.token(text)?,
                Piece::Operator(term) => match view.shape(&term) {
                    Shape::Struct(name, _) => out.token(name)?,
                    _ => unreachable!("only a structure has an operator"),
                },
                Piece::Tail(tail) => match view.shape(&tail) {
                    Shape::Atom("[]") => out.token("]")?,
                    Shape::Cons if cells > 0 => {
                        cells -= 1;
                        out.token(",")?;
                        pieces.extend(self.element(&tail));
                    }
                    _ => pieces.extend([Piece::Text("]"), Piece::Term(tail, ARGUMENT), Piece::Text("|")]),
                },
                Piece::Term(term, limit) => match view.shape(&term) {
                    Shape::Unbound => {
                        let next = self.numbers.len() + 1;
                        out.token(&format!("_{}", self.numbers.entry(view.identity(&term)).or_insert(next)))?
                    }
                    Shape::Named(name) => out.token(name)?,
                    Shape::Integer(integer) => out.token(&integer.to_string())?,
                    Shape::String(text) => out.token(&quote(text, '"'))?,
                    Shape::Shared => out.token("<shared>")?,
                    Shape::Atom(name) => self.named(&term, name, 0, limit, &mut pieces, &mut out)?,
                    Shape::Cons | Shape::Struct(..) if cells == 0 => out.token("...")?,
                    Shape::Cons => {
                        cells -= 1;
                        out.token("[")?;
                        pieces.extend(self.element(&term));
                    }
                    Shape::Struct(name, arity) => {
                        cells -= 1;
                        self.named(&term, name, arity, limit, &mut pieces, &mut out)?
                    }
                },
            }
        }
        Ok(())
    }

    fn element(&self, cell: &V::Term) -> [Piece<V::Term>; 2] {
        [Piece::Tail(self.view.argument(cell, 1)), Piece::Term(self.view.argument(cell, 0), ARGUMENT)]
    }

    /// Starts an atom or a structure, and leaves the rest of it as pieces.
    fn named(
        &self,
        term: &V::Term,
        name: &str,
        arity: usize,
        limit: u16,
        pieces: &mut Vec<Piece<V::Term>>,
        out: &mut Spacer,
    ) -> fmt::Result {
        let operand = |index, limit| Piece::Term(self.view.argument(term, index), limit);
        let roles = [operators::prefix(name), operators::infix(name), operators::postfix(name)];
        // KLIC brackets a name by the loosest of its roles, whichever it plays.
        if roles.iter().flatten().any(|role| role.priority > limit) {
            out.token("(")?;
            pieces.push(Piece::Text(")"));
        }
        match (arity, roles) {
            (0, _) => out.token(&quoted_atom(name))?,
            (1, [Some(prefix), ..]) => {
                out.token(name)?;
                out.after_prefix = true;
                pieces.push(operand(0, prefix.right));
            }
            (1, [.., Some(postfix)]) => {
                pieces.extend([Piece::Operator(term.clone()), operand(0, postfix.left)])
            }
            (2, [_, Some(infix), _]) => pieces.extend([
                operand(1, infix.right),
                Piece::Operator(term.clone()),
                operand(0, infix.left),
            ]),
            _ => {
                out.token(&if name == "[]" { "'[]'".into() } else { quoted_atom(name) })?;
                pieces.push(Piece::Text(")"));
                for index in (0..arity).rev() {
                    pieces
                        .extend([operand(index, ARGUMENT), Piece::Text(if index == 0 { "(" } else { "," })]);
                }
            }
        }
        Ok(())
    }
}

/// Puts a space between two tokens that would otherwise read as something else.
struct Spacer<'a> {
    out: &'a mut dyn Write,
    last: char,
    after_prefix: bool,
}

impl Spacer<'_> {
    fn token(&mut self, text: &str) -> fmt::Result {
        let (Some(first), Some(last)) = (text.chars().next(), text.chars().next_back()) else {
            return Ok(());
        };
        let both = |class: fn(char) -> bool| class(self.last) && class(first);
        if both(|c| c.is_alphanumeric() || c == '_')
            || both(|c| "+-*/\\^<>=~:.?@#&$".contains(c))
            || self.after_prefix && (first == '(' || self.last == '-' && first.is_ascii_digit())
        {
            self.out.write_char(' ')?;
        }
        self.last = last;
        self.after_prefix = false;
        self.out.write_str(text)
    }
}

/// An atom as a source must write it.
pub fn quoted_atom(name: &str) -> Cow<'_, str> {
    let bare = name == "[]" || name != ";" && Tokens::new(name).next() == Some((Token::Name, 0..name.len()));
    if bare { name.into() } else { quote(name, '\'').into() }
}

fn quote(text: &str, mark: char) -> String {
    let mut quoted = String::from(mark);
    for c in text.chars() {
        match c {
            '\'' if mark == c => quoted.push_str("''"),
            '\n' => quoted.push_str("\\n"),
            _ if c == mark || c == '\\' => quoted.extend(['\\', c]),
            _ if c < ' ' => quoted.push_str(&format!("\\{:03o}", c as u32)),
            _ => quoted.push(c),
        }
    }
    quoted.push(mark);
    quoted
}

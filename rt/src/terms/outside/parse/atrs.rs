//! A term of A-TRS, by Dijkstra's shunting-yard algorithm.
//!
//! An operand goes straight to the items. An infix symbol waits on a stack until one that binds no tighter comes, or the
//! end of its element. A bracket waits on another, counting its elements. So `f(1 + 2 * 3, a)` gives `1 2 3 * + a f`.

use std::ops::Range;

use nagare_common::terms::{ESCAPES, Item, encode_name, unescape};
use nagare_manifest::rewriting::symbol::{FOREIGN, NIL, PAIR};
use unicode_ident::{is_xid_continue, is_xid_start};

use super::{Line, Parsed, problem};

/// Each spelling, with the symbol's name and its precedence. A longer spelling comes before its prefix.
const INFIX: [(&str, &str, u8); 11] = [
    (":", ":", 1),
    ("==", "==", 2),
    ("<=", "<=", 2),
    ("<", "<", 2),
    (">=", ">=", 2),
    (">", ">", 2),
    ("+", "+", 3),
    ("-", "-", 3),
    ("*", "*", 4),
    ("×", "*", 4),
    ("/", "/", 4),
];

#[derive(Default)]
pub struct Stacks {
    brackets: Vec<Bracket>,
    /// The name and the precedence of each infix symbol whose right operand is being read.
    operators: Vec<(&'static str, u8)>,
}

struct Bracket {
    closer: char,
    /// The bytes of the name before it, which may be none.
    name: Range<usize>,
    /// How many of its elements have been read.
    elements: usize,
    has_tail: bool,
    /// How many of the operators are outside it.
    outer_operators: usize,
}

fn starts_name(character: char) -> bool {
    is_xid_start(character) || character == '_'
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|next: char| next.is_ascii_digit())
}

impl Line<'_> {
    pub(super) fn atrs(&mut self, stacks: &mut Stacks, is_query: bool) -> Parsed<()> {
        stacks.brackets.clear();
        stacks.operators.clear();
        if is_query && self.rest().starts_with("?-") {
            self.at += 2;
        }
        loop {
            while let Some(bracket) = self.operand(is_query, stacks.operators.len())? {
                stacks.brackets.push(bracket);
            }
            if !self.after_operand(stacks)? {
                return Ok(());
            }
        }
    }

    /// Reads a whole operand, or else the start of one up to a bracket that has something in it.
    fn operand(&mut self, is_query: bool, outer_operators: usize) -> Parsed<Option<Bracket>> {
        let next = self.peek().unwrap_or_default();
        let start = self.at;
        if starts_with_digit(self.rest().strip_prefix('-').unwrap_or(self.rest())) {
            return self.integer().map(|()| None);
        }
        match next {
            '"' => return self.string().map(|()| None),
            '*' if self.rest()[1..].starts_with(starts_name) => {
                return Err(problem(start, "a term that is read as data cannot hold a variable"));
            }
            '(' | '[' | '{' => {}
            _ if starts_name(next) => _ = self.take_while(is_xid_continue),
            _ => return Err(self.expected("a term")),
        }
        let name = start..self.at;
        let closer = match self.peek() {
            Some('(') => ')',
            Some('[' | '{') if !is_query => {
                return Err(problem(self.at, "only a query can hold an annotation"));
            }
            Some('[') => ']',
            Some('{') => '}',
            _ => {
                self.apply(&self.text[name], 0);
                return Ok(None);
            }
        };
        self.at += 1;
        let bracket = Bracket { closer, name, elements: 0, has_tail: false, outer_operators };
        if self.eat(closer) { self.close(&bracket, false).map(|()| None) } else { Ok(Some(bracket)) }
    }

    /// Closes brackets up to where the next operand must start. Gives `false` if the term has ended.
    fn after_operand(&mut self, stacks: &mut Stacks) -> Parsed<bool> {
        loop {
            let outer = stacks.brackets.last().map_or(0, |bracket| bracket.outer_operators);
            let is_infix = stacks.operators.len() > outer;
            let infix = self.infix()?;
            let precedence = infix.map_or(0, |(_, precedence)| precedence);
            while stacks.operators.len() > outer
                && let Some((name, _)) = stacks.operators.pop_if(|&mut (_, waiting)| waiting >= precedence)
            {
                self.apply(name, 2);
            }
            if let Some(infix) = infix {
                stacks.operators.push(infix);
                return Ok(true);
            }
            let Some(bracket) = stacks.brackets.last_mut() else {
                return if self.peek().is_none() {
                    Ok(false)
                } else {
                    Err(self.expected("the end of the term"))
                };
            };
            bracket.elements += 1;
            if !bracket.has_tail {
                bracket.has_tail = bracket.name.is_empty() && bracket.closer == ')' && self.eat('.');
                if bracket.has_tail || self.eat(',') {
                    return Ok(true);
                }
            }
            if !self.eat(bracket.closer) {
                let comma = if bracket.has_tail { "" } else { "`,` or " };
                return Err(self.expected(&format!("{comma}`{}`", bracket.closer)));
            }
            self.close(bracket, is_infix)?;
            stacks.brackets.pop();
        }
    }

    fn infix(&mut self) -> Parsed<Option<(&'static str, u8)>> {
        if matches!(self.peek(), None | Some(',' | ')')) {
            return Ok(None);
        }
        let Some(&(spelling, name, precedence)) = INFIX.iter().find(|(it, ..)| self.rest().starts_with(it))
        else {
            return Ok(None);
        };
        if spelling == "*" && self.rest()[1..].starts_with(starts_name) {
            return Err(problem(
                self.at,
                "a star directly before a letter is a variable; put a space after it",
            ));
        }
        self.at += spelling.len();
        Ok(Some((name, precedence)))
    }

    /// `is_infix` says whether the last element is an infix term, which a pair of parentheses only groups.
    fn close(&mut self, bracket: &Bracket, is_infix: bool) -> Parsed<()> {
        let &Bracket { closer, elements, has_tail, .. } = bracket;
        match (&self.text[bracket.name.clone()], closer) {
            ("", ')') if has_tail => self.items.extend(std::iter::repeat_n(Item::Symbol(PAIR), elements - 1)),
            ("", ')') if elements == 1 && is_infix => {}
            ("", ')') => self.list(elements),
            ("", _) if elements != 1 => {
                let message = "an annotation holds exactly one term; a list is written in parentheses";
                return Err(problem(bracket.name.start, message));
            }
            ("", _) => {}
            (name, _) => self.apply(name, elements),
        }
        match closer {
            ']' => self.items.push(Item::Lazy),
            '}' => self.items.push(Item::Eager),
            _ => {}
        }
        Ok(())
    }

    /// Makes a list of the last so many terms.
    fn list(&mut self, elements: usize) {
        self.items.push(Item::Symbol(NIL));
        self.items.extend(std::iter::repeat_n(Item::Symbol(PAIR), elements));
    }

    fn apply(&mut self, name: &str, arity: usize) {
        match self.vocabulary.find(name, arity) {
            Some(symbol) => self.items.push(Item::Symbol(symbol)),
            None => {
                self.list(arity);
                self.items.extend([Item::integer(encode_name(name)), Item::Symbol(FOREIGN)]);
            }
        }
    }

    fn integer(&mut self) -> Parsed<()> {
        let start = self.at;
        self.at += 1;
        self.take_while(|digit| digit.is_ascii_digit());
        if self.rest().strip_prefix('.').is_some_and(starts_with_digit) {
            return Err(problem(start, "numbers are integers; for a pair, put spaces around the dot"));
        }
        let digits = &self.text[start..self.at];
        let big = |_| Item::Big(Box::new(digits.parse().expect("digits after an optional sign")));
        self.items.push(digits.parse().map_or_else(big, Item::Small));
        Ok(())
    }

    fn string(&mut self) -> Parsed<()> {
        let start = self.at + 1;
        let mut end = start;
        loop {
            match self.text.as_bytes().get(end) {
                Some(b'"') => break,
                Some(b'\\') => end += 2,
                Some(_) => end += 1,
                None => return Err(problem(self.at, "this string has no end on its line")),
            }
        }
        let wrong = |offset| problem(start + offset, format!("this is no escape; {ESCAPES}"));
        let text = unescape(&self.text[start..end]).map_err(wrong)?;
        self.at = end + 1;
        self.items.extend(text.chars().map(|character| Item::Small(u32::from(character).into())));
        self.list(text.chars().count());
        Ok(())
    }
}

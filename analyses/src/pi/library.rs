//! The processes that every translation may call: terms, variables and the built-ins.
//!
//! They are written in the notation that `nagare pi` prints. Those in library.pi are fixed, and the others
//! have a branch for each sort of the program. An input on a sort that the program lacks is left out.

use std::iter::Peekable;
use std::str::SplitWhitespace;

use super::calculus::*;

const FIXED: &str = include_str!("library.pi");

/// The text of a definition in library.pi. A built-in is translated only if it has one.
pub fn fixed(name: &str) -> Option<&'static str> {
    FIXED.split("\n\n").find(|text| text.split('[').next() == Some(name))
}

/// Fills in the definitions that are called but not defined. All sorts must be known by now.
pub fn complete(translation: &mut Translation) {
    let mut index = 0;
    while let Some((name, definition)) = translation.definitions.get_index(index) {
        if definition.names.is_empty()
            && let Some(text) = text(name, translation)
        {
            let goal = Goal { name: name.split('#').next().unwrap_or(name).to_owned(), span: None };
            let spaced = space_out(&text);
            let tokens = spaced.split_whitespace().peekable();
            let definition = Reader { tokens, translation, made: Definition::default() }.definition();
            translation.definitions[index] = Definition { goal: Some(goal), ..definition };
        }
        index += 1;
    }
}

/// Puts spaces around each symbol, so that white space separates the tokens.
fn space_out(text: &str) -> String {
    let space = |c: char| if "()[]|+.?!*=".contains(c) { format!(" {c} ") } else { c.to_string() };
    text.replace(',', " ").chars().map(space).collect()
}

/// `x1 x2 x3`.
fn fields(prefix: char, sort: &Sort) -> String {
    let (values, terms) = sort.fields();
    (1..=values + terms).map(|index| format!("{prefix}{index} ")).collect()
}

/// The text of the library's definition with this name, for the sorts of this program.
fn text(name: &str, translation: &Translation) -> Option<String> {
    let sum = |branch: &dyn Fn(&str, &Sort) -> String| {
        let each =
            |(name, sort): (&String, _)| format!("s.{name}?[{}].{}", fields('x', sort), branch(name, sort));
        translation.sorts.iter().map(each).collect::<Vec<_>>().join(" + ")
    };
    // Runs `check` on each argument that is a term. Each signals on `j`, and then the whole does on `k`.
    let on_arguments = |sort: &Sort, check: &dyn Fn(usize) -> String| {
        let (values, terms) = sort.fields();
        let checks: String = (values + 1..=values + terms).map(|index| check(index) + " | ").collect();
        if terms == 0 { "k![]".to_owned() } else { format!("(ν j)({checks}{}k![])", "j?[].".repeat(terms)) }
    };
    Some(match name {
        "var" => {
            let answers = sum(&|name, sort| format!("*r?[t].t.{name}![{}]", fields('x', sort)));
            format!("var[w, r] = (ν s)(w![s] | ({answers}))")
        }
        "ground" => {
            let checks = sum(&|_, sort| on_arguments(sort, &|index| format!("ground[x{index}, j]")));
            format!("ground[a, k] = (ν s)(a![s] | ({checks}))")
        }
        "atom" => {
            let is_atom = |sort: &Sort| matches!(sort, Sort::Named(_, 0) | Sort::Symbol);
            let answers = sum(&|_, sort| if is_atom(sort) { "k![]" } else { "no![]" }.to_owned());
            format!("atom[a, k, no] = (ν s)(a![s] | ({answers}))")
        }
        "matcher" => {
            let checks = sum(&|name, sort| {
                let mut check = on_arguments(sort, &|index| format!("matcher[x{index}, y{index}, j, no]"));
                if sort.fields().0 > 0 {
                    check = format!("if x1 = y1 then {check} else no![]");
                }
                format!("(t.{name}?[{}].{check} + t._?[].no![])", fields('y', sort))
            });
            format!("matcher[a, b, k, no] = (ν s t)(a![s] | b![t] | ({checks}))")
        }
        _ => match translation.sorts.get(name) {
            Some(sort) => format!("{name}[t {0}] = t?[s].s.{name}![{0}]", fields('x', sort)),
            None => fixed(name)?.to_owned(),
        },
    })
}

/// It reads only the texts above, so a mistake in one is a bug.
struct Reader<'a> {
    tokens: Peekable<SplitWhitespace<'a>>,
    translation: &'a mut Translation,
    made: Definition,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> &'a str {
        self.tokens.next().expect("the definition goes on")
    }

    fn eat(&mut self, token: &str) -> bool {
        self.tokens.next_if_eq(&token).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert_eq!(self.next(), token);
    }

    fn slot(&mut self, name: &str) -> Slot {
        self.made.names.insert_full(name.to_owned()).0
    }

    fn until<T>(&mut self, end: &str, item: fn(&mut Self, &str) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(end) {
            let token = self.next();
            items.push(item(self, token));
        }
        items
    }

    fn slots(&mut self) -> Vec<Slot> {
        self.expect("[");
        self.until("]", Self::slot)
    }

    fn operands(&mut self) -> Vec<Operand> {
        self.expect("[");
        self.until("]", |this, token| {
            token.parse().map_or_else(|_| Operand::Slot(this.slot(token)), Operand::Integer)
        })
    }

    fn definition(mut self) -> Definition {
        self.next();
        self.made.parameters = self.slots().len();
        self.expect("=");
        self.made.body = self.process();
        assert_eq!(self.tokens.next(), None);
        self.made
    }

    fn process(&mut self) -> Process {
        let first = self.next();
        match (first, self.tokens.peek().copied()) {
            (_, Some("[")) => match PRIMITIVES.iter().find(|it| it.0 == first) {
                Some(&(_, primitive)) => Process::Primitive(primitive, self.operands()),
                None => Process::Call(self.translation.declare(first), self.operands()),
            },
            ("0", _) => Process::default(),
            ("(", Some("ν")) => {
                self.next();
                Process::New(self.until(")", Self::slot), Box::new(self.process()))
            }
            ("(", _) => self.group(),
            ("*", _) => match self.process() {
                Process::Receive(channel, mut branches) => {
                    Process::Serve(channel, Box::new(branches.remove(0)))
                }
                _ => unreachable!("only an input is replicated"),
            },
            ("if", _) => {
                let sides = ["=", "then"].map(|end| self.until(end, Self::slot)[0]);
                let then = self.process();
                self.expect("else");
                Process::IfSame(sides, Box::new([then, self.process()]))
            }
            _ => self.action(first),
        }
    }

    fn group(&mut self) -> Process {
        let mut parts = vec![self.process()];
        while !self.eat(")") {
            match (self.next(), parts.last_mut(), self.process()) {
                ("+", Some(Process::Receive(_, branches)), Process::Receive(_, more)) => {
                    branches.extend(more)
                }
                (_, _, part) => parts.push(part),
            }
        }
        Process::parallel(parts)
    }

    fn action(&mut self, name: &str) -> Process {
        let channel = self.slot(name);
        let sort = self.eat(".").then(|| self.next());
        let known = sort.and_then(|sort| self.translation.sorts.get_index_of(sort));
        if self.eat("!") {
            let values = self.operands();
            return if name == "g" { Process::Token(channel) } else { Process::Send(channel, known, values) };
        }
        self.expect("?");
        let parameters = self.slots();
        self.expect(".");
        let then = self.process();
        let selector = match sort {
            None => Some(Selector::Plain),
            Some("_") => Some(Selector::Rest),
            Some(_) => known.map(Selector::Sort),
        };
        Process::Receive(
            channel,
            Vec::from_iter(selector.map(|selector| Branch { selector, parameters, then })),
        )
    }
}

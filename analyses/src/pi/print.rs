//! A translation as text. A process stays on one line if it fits, and otherwise has a line for each part.

use std::fmt::{self, Write};

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use nagare_frontend::fghc::program::Expr;

use super::calculus::*;
use crate::dual::source;

const WIDTH: usize = 100;
/// Deeper processes are indented no further.
const MAX_INDENT: usize = 60;

impl fmt::Display for Translation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sorts: Vec<_> = self.sorts.keys().map(String::as_str).collect();
        writeln!(f, "sorts [{}]", sorts.join(", "))?;
        // The program's own definitions come before the library's, each predicate with its clauses.
        let mut definitions: Vec<_> = self.definitions.iter().collect();
        let owners: IndexSet<_> = definitions.iter().map(|(name, _)| name.split('#').next()).collect();
        definitions.sort_by_key(|(name, definition)| {
            let is_library = definition.goal.as_ref().is_some_and(|goal| goal.span.is_none());
            (is_library, owners.get_index_of(&name.split('#').next()), name.contains('#'))
        });
        for (name, definition) in definitions {
            let printer = Printer { translation: self, definition };
            let head = format!("{name}[{}] =", printer.slots(0..definition.parameters, ", "));
            match printer.line(&definition.body, WIDTH.saturating_sub(head.len())) {
                Some(body) => writeln!(f, "\n{head} {body}")?,
                None => {
                    write!(f, "\n{head}\n  ")?;
                    printer.process(&definition.body, Some(2), f)?;
                    writeln!(f)?;
                }
            }
        }
        Ok(())
    }
}

/// A text that refuses to grow past some bytes.
struct Line {
    text: String,
    room: usize,
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text.push_str(text);
        if self.text.len() > self.room { Err(fmt::Error) } else { Ok(()) }
    }
}

struct Printer<'a> {
    translation: &'a Translation,
    definition: &'a Definition,
}

/// How far a broken line is indented, or `None` to stay on this one.
type Indent = Option<usize>;

impl Printer<'_> {
    fn line(&self, process: &Process, room: usize) -> Option<String> {
        let mut line = Line { text: String::new(), room };
        self.process(process, None, &mut line).ok()?;
        Some(line.text)
    }

    fn slots(&self, slots: impl IntoIterator<Item = Slot>, separator: &str) -> String {
        slots.into_iter().map(|slot| &self.definition.names[slot][..]).collect::<Vec<_>>().join(separator)
    }

    fn operands(&self, operands: &[Operand]) -> String {
        let show = |operand: &Operand| match *operand {
            Operand::Slot(slot) => self.definition.names[slot].clone(),
            Operand::Integer(value) => value.to_string(),
            Operand::Text(text) => format!("{:?}", self.translation.texts[text]),
        };
        operands.iter().map(show).collect::<Vec<_>>().join(", ")
    }

    fn channel(&self, slot: Slot, selector: Selector) -> String {
        let name = &self.definition.names[slot];
        match selector {
            Selector::Plain => name.clone(),
            Selector::Sort(sort) => format!("{name}.{}", sort_name(&self.translation.sorts[sort])),
            Selector::Rest => format!("{name}._"),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        source::expression(expr, &|var| &self.definition.names[var.index()])
    }

    fn process(&self, process: &Process, indent: Indent, out: &mut dyn Write) -> fmt::Result {
        if let Some(line) = indent.and_then(|indent| self.line(process, WIDTH - 20 - indent)) {
            return out.write_str(&line);
        }
        match process {
            Process::Parallel(parts) => {
                group(parts, '|', indent, out, &|part, indent, out| self.process(part, indent, out))
            }
            Process::New(names, inner) => {
                write!(out, "(ν {})", self.slots(names.iter().copied(), " "))?;
                self.process(inner, indent, out)
            }
            Process::Send(channel, sort, values) => {
                let channel = self.channel(*channel, sort.map_or(Selector::Plain, Selector::Sort));
                write!(out, "{channel}![{}]", self.operands(values))
            }
            Process::Token(channel) => write!(out, "{}![]", self.definition.names[*channel]),
            Process::Receive(channel, branches) => {
                group(branches, '+', indent, out, &|it, indent, out| self.branch(*channel, it, indent, out))
            }
            Process::Serve(channel, branch) => {
                out.write_char('*')?;
                self.branch(*channel, branch, indent, out)
            }
            Process::Call(callee, arguments) => {
                let (name, _) = self.translation.definitions.get_index(*callee).expect("it is declared");
                write!(out, "{name}[{}]", self.operands(arguments))
            }
            Process::Primitive(primitive, arguments) => {
                let (name, _) = PRIMITIVES.iter().find(|it| it.1 == *primitive).expect("each has a name");
                write!(out, "{name}[{}]", self.operands(arguments))
            }
            Process::Compute(computation) => match &computation.operation {
                Operation::Let(slot, expr) => {
                    write!(out, "let {} = {} in ", self.definition.names[*slot], self.expr(expr))?;
                    self.process(&computation.then, indent, out)
                }
                Operation::If(comparison, [left, right], otherwise) => {
                    let test = format!(
                        "{} {} {}",
                        self.expr(left),
                        source::comparison(*comparison),
                        self.expr(right)
                    );
                    self.conditional(&test, [&computation.then, otherwise], indent, out)
                }
            },
            Process::IfSame(sides, outcomes) => {
                self.conditional(&self.slots(*sides, " = "), outcomes.each_ref(), indent, out)
            }
        }
    }

    fn conditional(
        &self,
        test: &str,
        [then, otherwise]: [&Process; 2],
        indent: Indent,
        out: &mut dyn Write,
    ) -> fmt::Result {
        write!(out, "if {test} then ")?;
        self.process(then, indent, out)?;
        if otherwise.is_nil() {
            return Ok(());
        }
        out.write_str(" else ")?;
        self.process(otherwise, indent, out)
    }

    fn branch(&self, channel: Slot, branch: &Branch, indent: Indent, out: &mut dyn Write) -> fmt::Result {
        let parameters = self.slots(branch.parameters.iter().copied(), ", ");
        write!(out, "{}?[{parameters}].", self.channel(channel, branch.selector))?;
        self.process(&branch.then, indent, out)
    }
}

/// Writes the parts of a sum or a parallel composition, in brackets if there are several.
fn group<T>(
    parts: &[T],
    separator: char,
    indent: Indent,
    out: &mut dyn Write,
    show: &dyn Fn(&T, Indent, &mut dyn Write) -> fmt::Result,
) -> fmt::Result {
    match parts {
        [] => return out.write_char('0'),
        [only] => return show(only, indent, out),
        _ => out.write_char('(')?,
    }
    for (index, part) in parts.iter().enumerate() {
        match (indent, index) {
            (None, 0) => {}
            (None, _) => write!(out, " {separator} ")?,
            (Some(indent), _) => {
                write!(out, "\n{:indent$}{} ", "", if index == 0 { ' ' } else { separator })?
            }
        }
        show(part, indent.map(|indent| MAX_INDENT.min(indent + 4)), out)?;
    }
    out.write_char(')')
}

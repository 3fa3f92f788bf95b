//! The names of REC: sorts and symbols, which all the files share, and each file's variables.

use super::{Index, Key};
use crate::atrs::rec::parse::{Name, Term};
use crate::atrs::rec::with_imports;
use crate::diagnostic::Report;
use crate::source::{FileId, Sources, Span};

/// Reads the imports of `file` too.
pub fn rec(sources: &mut Sources, file: FileId) -> Index {
    let specifications = with_imports(sources, file, &mut Report::default());
    let mut walk = Walk { sources, index: Index::default() };
    for specification in &specifications {
        for &sort in &specification.sorts {
            walk.index.define(sort, walk.sort(sort), "a sort");
        }
        for symbol in &specification.symbols {
            let entry = walk.index.define(symbol.name, walk.symbol(symbol.name), "a symbol");
            if entry.quotations.is_empty() {
                entry.quote(symbol.name.to(symbol.result));
                entry.label = Some(format!("{}/{}", text(sources, symbol.name), symbol.arguments.len()));
            }
            for &sort in symbol.arguments.iter().chain([&symbol.result]) {
                walk.index.mention(sort, walk.sort(sort));
            }
        }
        for &(name, sort) in &specification.variables {
            walk.index.define(name, walk.variable(name), "a variable").quote_typed(name, sort);
            walk.index.mention(sort, walk.sort(sort));
        }
        for &import in &specification.imports {
            let stem = format!("{}.rec", text(sources, import).to_lowercase());
            let is_named = |&file: &FileId| std::path::Path::new(sources.name(file)).ends_with(&stem);
            let entry = walk.index.mention_as(import, Key::global(&stem), "an imported specification");
            entry.definition = sources.files().find(is_named).map(|file| Span::new(file, 0..0));
        }
    }
    for specification in &specifications {
        for rule in &specification.rules {
            walk.index.mention_as(rule.left.name, walk.symbol(rule.left.name), "a symbol").quote(rule.span);
            let conditions = rule.conditions.iter().flat_map(|it| [&it.left, &it.right]);
            rule.left
                .arguments
                .iter()
                .chain([&rule.right])
                .chain(conditions)
                .for_each(|term| walk.term(term));
        }
        specification.terms.iter().for_each(|term| walk.term(term));
    }
    walk.index
}

fn text(sources: &Sources, name: Name) -> &str {
    &sources.text(name.file)[name.range()]
}

struct Walk<'s> {
    sources: &'s Sources,
    index: Index,
}

impl Walk<'_> {
    fn sort(&self, name: Name) -> Key {
        Key::global(format!("sort {}", text(self.sources, name)))
    }

    fn symbol(&self, name: Name) -> Key {
        Key::global(text(self.sources, name))
    }

    fn variable(&self, name: Name) -> Key {
        Key::local(Span::new(name.file, 0..0), text(self.sources, name))
    }

    fn term(&mut self, term: &Term) {
        let variable = self.variable(term.name);
        let is_variable = term.arguments.is_empty() && self.index.is_defined(&variable);
        self.index.mention(term.name, if is_variable { variable } else { self.symbol(term.name) });
        term.arguments.iter().for_each(|argument| self.term(argument));
    }
}

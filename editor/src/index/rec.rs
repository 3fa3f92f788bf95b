//! The names of REC: sorts and symbols, which all the files share, and each specification's variables.

use rustc_hash::FxHashMap;

use super::{Index, Key};
use nagare_frontend::atrs::rec::parse::{Extent, Name, Term};
use nagare_frontend::atrs::rec::with_imports;
use nagare_frontend::diagnostic::Report;
use nagare_frontend::source::{FileId, Sources, Span};

/// Reads what `file` imports and includes too.
pub fn rec(sources: &mut Sources, file: FileId) -> Index {
    let specifications = with_imports(sources, file, Extent::MayBeFragment, &mut Report::default());
    let mut walk = Walk { sources, index: Index::default(), variables: FxHashMap::default() };
    for specification in &specifications {
        for &sort in &specification.sorts {
            walk.index.define(sort, walk.sort(sort), "a sort");
        }
        for symbol in &specification.symbols {
            let entry = walk.index.define(symbol.name, walk.symbol(symbol.name), "a symbol");
            if entry.quotations.is_empty() {
                entry.quote(symbol.name.to(symbol.result));
                entry.label = Some(format!("{}/{}", sources.slice(symbol.name), symbol.arguments.len()));
            }
            for &sort in symbol.arguments.iter().chain([&symbol.result]) {
                walk.index.mention(sort, walk.sort(sort));
            }
        }
        for &(name, sort) in &specification.variables {
            walk.index.define(name, walk.variable(name), "a variable").quote_typed(name, sort);
            walk.index.mention(sort, walk.sort(sort));
        }
    }
    for (place, linked) in sources.links() {
        let kind = if sources.slice(place).starts_with('#') {
            "an included file"
        } else {
            "an imported specification"
        };
        let entry = walk.index.mention_as(place, Key::local(place, ""), kind);
        entry.definition = Some(Span::new(linked, 0..0));
    }
    // Only the first import of a specification is linked to its file.
    let first_imports: FxHashMap<String, Span> = specifications
        .iter()
        .flat_map(|specification| &specification.imports)
        .filter(|&&import| sources.linked(import).is_some())
        .map(|&import| (sources.slice(import).to_lowercase(), import))
        .collect();
    for &import in specifications.iter().flat_map(|specification| &specification.imports) {
        let first = first_imports.get(&sources.slice(import).to_lowercase()).unwrap_or(&import);
        walk.index.mention_as(import, Key::local(*first, ""), "an imported specification");
    }
    for specification in &specifications {
        walk.variables =
            specification.variables.iter().map(|&(name, _)| (sources.slice(name), name)).collect();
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

struct Walk<'s> {
    sources: &'s Sources,
    index: Index,
    /// The declarations of the current specification, whichever of its files has them.
    variables: FxHashMap<&'s str, Name>,
}

impl Walk<'_> {
    fn sort(&self, name: Name) -> Key {
        Key::global(format!("sort {}", self.sources.slice(name)))
    }

    fn symbol(&self, name: Name) -> Key {
        Key::global(self.sources.slice(name))
    }

    fn variable(&self, name: Name) -> Key {
        Key::local(Span::new(name.file, 0..0), self.sources.slice(name))
    }

    fn term(&mut self, term: &Term) {
        let key =
            match self.variables.get(self.sources.slice(term.name)).filter(|_| term.arguments.is_empty()) {
                Some(_) if self.index.is_defined(&self.variable(term.name)) => self.variable(term.name),
                Some(&declaration) => self.variable(declaration),
                None => self.symbol(term.name),
            };
        self.index.mention(term.name, key);
        term.arguments.iter().for_each(|argument| self.term(argument));
    }
}

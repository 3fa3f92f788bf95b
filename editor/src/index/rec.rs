//! The names of REC: sorts and symbols, which all the files share, and each specification's variables.

use nagare_frontend::atrs::rec::parse::{Extent, Name, Specification, Term};
use nagare_frontend::atrs::rec::with_imports;
use nagare_frontend::diagnostic::Report;
use nagare_frontend::source::{FileId, Sources, Span};
use rustc_hash::FxHashMap;

use super::{Index, Key};

const IMPORT: &str = "an imported specification";

/// Reads what `file` imports and includes too.
pub fn rec(sources: &mut Sources, file: FileId) -> Index {
    let specifications = with_imports(sources, file, Extent::MayBeFragment, &mut Report::default());
    let mut indexer = Indexer { sources, index: Index::default(), variables: FxHashMap::default() };
    for specification in &specifications {
        indexer.declarations(specification);
    }
    indexer.linked_files();
    indexer.imports(&specifications);
    for specification in &specifications {
        indexer.rules_and_terms(specification);
    }
    indexer.index
}

struct Indexer<'s> {
    sources: &'s Sources,
    index: Index,
    /// The declarations of the current specification, whichever of its files has them.
    variables: FxHashMap<&'s str, Name>,
}

impl Indexer<'_> {
    /// A sort and a symbol may have one name.
    fn sort_key(&self, name: Name) -> Key {
        Key::global(format!("sort {}", self.sources.slice(name)))
    }

    fn symbol_key(&self, name: Name) -> Key {
        Key::global(self.sources.slice(name))
    }

    fn variable_key(&self, name: Name) -> Key {
        Key::local(Span::new(name.file, 0..0), self.sources.slice(name))
    }

    fn declarations(&mut self, specification: &Specification) {
        for &sort in &specification.sorts {
            self.index.define(sort, self.sort_key(sort), "a sort");
        }
        for symbol in &specification.symbols {
            let entry = self.index.define(symbol.name, self.symbol_key(symbol.name), "a symbol");
            // Of several declarations, only the first is shown.
            if entry.quotations.is_empty() {
                entry.quote(symbol.name.to(symbol.result));
                entry.label = Some(format!("{}/{}", self.sources.slice(symbol.name), symbol.arguments.len()));
            }
            for &sort in symbol.arguments.iter().chain([&symbol.result]) {
                self.index.mention(sort, self.sort_key(sort));
            }
        }
        for &(name, sort) in &specification.variables {
            self.index.define(name, self.variable_key(name), "a variable").quote_typed(name, sort);
            self.index.mention(sort, self.sort_key(sort));
        }
    }

    /// An import or an include leads to the top of the file that was read for it.
    fn linked_files(&mut self) {
        for (place, file) in self.sources.links() {
            let kind = if self.sources.slice(place).starts_with('#') { "an included file" } else { IMPORT };
            let entry = self.index.mention_as(place, Key::local(place, ""), kind);
            entry.definition = Some(Span::new(file, 0..0));
        }
    }

    /// Only the first import of a specification is linked to its file, so the others share that one's key.
    fn imports(&mut self, specifications: &[Specification]) {
        let sources = self.sources;
        let imports: Vec<Name> = specifications.iter().flat_map(|it| &it.imports).copied().collect();
        let linked: FxHashMap<String, Name> = imports
            .iter()
            .filter(|&&import| sources.linked(import).is_some())
            .map(|&import| (sources.slice(import).to_lowercase(), import))
            .collect();
        for import in imports {
            let first = linked.get(&sources.slice(import).to_lowercase()).unwrap_or(&import);
            self.index.mention_as(import, Key::local(*first, ""), IMPORT);
        }
    }

    fn rules_and_terms(&mut self, specification: &Specification) {
        let sources = self.sources;
        self.variables =
            specification.variables.iter().map(|&(name, _)| (sources.slice(name), name)).collect();
        for rule in &specification.rules {
            let name = rule.left.name;
            self.index.mention_as(name, self.symbol_key(name), "a symbol").quote(rule.span);
            self.terms(&rule.left.arguments);
            self.term(&rule.right);
            for condition in &rule.conditions {
                self.term(&condition.left);
                self.term(&condition.right);
            }
        }
        self.terms(&specification.terms);
    }

    fn term(&mut self, term: &Term) {
        self.index.mention(term.name, self.root_key(term));
        self.terms(&term.arguments);
    }

    fn terms(&mut self, terms: &[Term]) {
        for term in terms {
            self.term(term);
        }
    }

    /// A variable's declaration in the file that uses it comes before one in another file of the specification.
    fn root_key(&self, term: &Term) -> Key {
        match self.variables.get(self.sources.slice(term.name)) {
            Some(&declaration) if term.arguments.is_empty() => {
                let in_this_file = self.variable_key(term.name);
                if self.index.is_defined(&in_this_file) {
                    in_this_file
                } else {
                    self.variable_key(declaration)
                }
            }
            _ => self.symbol_key(term.name),
        }
    }
}

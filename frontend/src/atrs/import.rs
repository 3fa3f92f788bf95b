//! `import`: finding the modules of a program, and deciding whose definitions hold.
//!
//! ```text
//! # main.atrs              # shapes.atrs
//! import shapes            import lists
//! sum(*xs) -> ...          area(...) -> ...
//! ```
//!
//! The modules are put in the order `lists`, `shapes`, `main`: each after those that it imports. For each symbol and
//! each Lisp function, the last module that defines it wins, and the definitions in the others are dropped. So here
//! every call of `sum` with one argument gets the rules of `main`, even a call in `shapes`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parse;
use super::report::Report;
use super::syntax::{Item, Program, SexpKind, Term, TermKind};
use crate::diagnostic::Diagnostic;
use crate::modules::{Finder, Standard};
use crate::source::{FileId, Sources, Span};

const STANDARD: Standard =
    &[("lists", include_str!("standard/lists.atrs")), ("streams", include_str!("standard/streams.atrs"))];

pub struct Module {
    pub file: FileId,
    pub is_standard: bool,
    /// The index in the list of modules of the first one that was read on its behalf.
    first_import: usize,
}

/// All that `files` import, directly or not, each once and after its own imports.
pub fn modules(sources: &mut Sources, files: &[FileId], report: &mut Report) -> Vec<Module> {
    let finder = Finder::new("atrs", STANDARD, sources, files);
    let seen = files.iter().copied().collect();
    let mut loader = Loader { sources, report, finder, seen, modules: Vec::new() };
    for &file in files {
        loader.read_imports(file);
    }
    loader.modules
}

struct Loader<'a> {
    sources: &'a mut Sources,
    report: &'a mut Report,
    finder: Finder,
    seen: FxHashSet<FileId>,
    modules: Vec<Module>,
}

impl Loader<'_> {
    fn read_imports(&mut self, file: FileId) {
        if !self.sources.text(file).contains("import") {
            return;
        }
        // Syntax errors are reported later, when the Lisp functions of all the modules are known.
        let items = parse::program(self.sources, file, &mut Vec::new()).items;
        let name = |item: Item| if let Item::Import(name, _) = item { Some(name) } else { None };
        for name in items.into_iter().filter_map(name).collect::<Vec<_>>() {
            let found = self.finder.find(self.sources, name);
            let Ok(imported) = found.map_err(|error| self.report.add(error)) else { continue };
            if self.seen.insert(imported) {
                let first_import = self.modules.len();
                self.read_imports(imported);
                self.modules.push(Module {
                    file: imported,
                    is_standard: self.finder.is_standard(self.sources, imported),
                    first_import,
                });
            }
        }
    }
}

/// Drops the queries of the modules, and each definition that a later module replaces. Gives the rules of the standard
/// modules apart from `program`, whose items are those of the modules in order and then those of the importing files.
pub fn merge<'s>(program: &mut Program<'s>, modules: &[Module], report: &mut Report) -> Vec<Item<'s>> {
    if modules.is_empty() {
        return Vec::new();
    }
    let ranks: FxHashMap<_, _> =
        modules.iter().enumerate().map(|(rank, module)| (module.file, rank)).collect();
    let rank = |span: Span| ranks.get(&span.file).copied().unwrap_or(modules.len());

    // The first definition of each name in the last module that has one, and that in the module before.
    let mut winners = FxHashMap::<String, (Span, Option<Span>)>::default();
    for (name, span) in program.items.iter().filter_map(definition) {
        let (winner, loser) = winners.entry(name).or_insert((span, None));
        if rank(span) > rank(*winner) {
            *loser = Some(std::mem::replace(winner, span));
        }
    }
    for (name, &(winner, loser)) in &winners {
        if let (Some(module), Some(loser)) = (modules.get(rank(winner)), loser)
            && rank(loser) < module.first_import
            && !module.is_standard
            && !modules[rank(loser)].is_standard
        {
            let warning = Diagnostic::warning(winner, format!("two imported modules define `{name}`"));
            report.add(warning.label(loser, "this definition is dropped").hint("the later import wins"));
        }
    }

    program.items.retain(|item| match (item, definition(item)) {
        (Item::Query(_, span), _) => rank(*span) == modules.len(),
        (_, Some((name, span))) => rank(span) == rank(winners[&name].0),
        _ => true,
    });
    let is_standard = |span: Span| modules.get(rank(span)).is_some_and(|module| module.is_standard);
    program.items.extract_if(.., |item| matches!(item, Item::Rule(rule) if is_standard(rule.span))).collect()
}

/// What an item defines, as in `append/2` or `GCD`, and where.
fn definition(item: &Item) -> Option<(String, Span)> {
    match item {
        Item::Rule(rule) => Some((root(&rule.left)?, rule.span)),
        Item::Defun(form) => {
            let SexpKind::List(elements, _) = &form.kind else { return None };
            let SexpKind::Atom(name) = elements.get(1)?.kind else { return None };
            Some((name.to_uppercase(), form.span))
        }
        Item::Query(..) | Item::Import(..) => None,
    }
}

fn root(left: &Term) -> Option<String> {
    match &left.kind {
        TermKind::Apply(name, _, arguments) => Some(format!("{name}/{}", arguments.len())),
        TermKind::Infix(infix, _) => Some(format!("{}/2", infix.name())),
        TermKind::Group(inner) | TermKind::Annotated(_, inner) => root(inner),
        _ => None,
    }
}

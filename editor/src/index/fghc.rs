//! The names of Flat GHC: predicates by module, name and arity, and a clause's variables.

use nagare_text::kl1::lex::Tokens;

use super::{Index, Key};
use nagare_frontend::fghc::parse::{self, Syntax};
use nagare_frontend::source::{FileId, Sources, Span};

/// Every file of `sources` is a part of the program.
pub fn fghc(sources: &mut Sources, _: FileId) -> Index {
    let mut index = Index::default();
    for file in sources.files() {
        let mut module = "main";
        for sentence in &parse::file(sources, file, &mut Vec::new()).sentences {
            let clause = sentence.root();
            if let Some((":-" | "?-", 1)) = clause.functor() {
                let name = Some(clause.child(0)).filter(|it| it.functor() == Some(("module", 1)));
                module = name.and_then(|it| it.child(0).functor()).map_or(module, |(name, _)| name);
                continue;
            }
            let (head, rest) = clause.infix(":-").map_or((clause, None), |(head, rest)| (head, Some(rest)));
            if let Some((span, name)) = predicate(sources, module, head) {
                index.define(span, Key::global(&name), "a predicate").quote(clause.span()).label =
                    Some(name.clone());
            }
            for (module, goal) in rest.into_iter().flat_map(|rest| goals(module, rest)) {
                if let Some((span, name)) = predicate(sources, module, goal) {
                    index.mention(span, Key::global(name));
                }
            }
            for (name, span) in clause.variables() {
                let entry = index.define(span, Key::local(clause.span(), name), "a variable of this clause");
                entry.quotations = vec![vec![head.span()]];
            }
        }
    }
    index
}

/// The modules that the goals in `file` name.
pub fn modules_called(sources: &Sources, file: FileId) -> Vec<String> {
    let parsed = parse::file(sources, file, &mut Vec::new());
    let bodies = parsed.sentences.iter().filter_map(|sentence| sentence.root().infix(":-"));
    let modules = bodies.flat_map(|(_, rest)| goals("", rest)).map(|(module, _)| module);
    modules.filter(|module| !module.is_empty()).map(str::to_owned).collect()
}

/// The goals of a guard and body, each with its module.
fn goals<'a>(module: &'a str, rest: Syntax<'a>) -> Vec<(&'a str, Syntax<'a>)> {
    let (mut found, mut pending) = (Vec::new(), vec![(module, rest)]);
    while let Some((module, goal)) = pending.pop() {
        match goal.functor() {
            Some(("," | ";" | "|" | "->", 2)) => pending.extend(goal.children().map(|part| (module, part))),
            Some(("@", 2)) => pending.push((module, goal.child(0))),
            Some((":", 2)) => {
                pending.extend(goal.child(0).functor().map(|(module, _)| (module, goal.child(1))))
            }
            _ => found.push((module, goal)),
        }
    }
    found
}

/// Where the name of `goal` stands, and its predicate as messages call it.
fn predicate(sources: &Sources, module: &str, goal: Syntax) -> Option<(Span, String)> {
    let ((name, arity), span) = (goal.functor()?, goal.span());
    let (_, first) = Tokens::new(&sources.text(span.file)[span.range()]).next()?;
    let prefix = if module == "main" { String::new() } else { format!("{module}:") };
    Some((Span { end: span.start + first.end as u32, ..span }, format!("{prefix}{name}/{arity}")))
}

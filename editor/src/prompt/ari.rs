//! ARI at a prompt. A `format`, a `fun` or a `rule` is a definition, and any other form a query.

use nagare_frontend::atrs::ari::read::{forms, is_unfinished};
use nagare_frontend::diagnostic::Report;
use nagare_frontend::source::Sources;

use super::{Definition, Input, Piece};

pub fn ari(text: &str) -> Input {
    let mut sources = Sources::default();
    let file = sources.add("", text);
    let mut report = Report::default();
    let mut pieces = Vec::new();
    for form in forms(&sources, file, &mut report) {
        let text = sources.slice(form.span).to_owned();
        let (name, key) = match form.as_call() {
            Some(("format", _)) => ("format", None),
            Some(("fun", [name, ..])) => (name.as_name().unwrap_or_default(), None),
            Some(("rule", [left, ..])) => {
                let root = left.as_name().or(left.as_call().map(|(name, _)| name));
                let words: Vec<_> = sources.slice(left.span).split_whitespace().collect();
                (root.unwrap_or_default(), Some(words.join(" ")))
            }
            _ => {
                pieces.push(Piece::Query(text));
                continue;
            }
        };
        pieces.push(Piece::Definition(Definition { name: name.to_owned(), text, key }));
    }
    if !report.is_clean() {
        pieces = vec![Piece::Query(text.to_owned())];
    }
    Input { pieces, is_unfinished: is_unfinished(text) }
}

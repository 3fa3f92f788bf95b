//! Diagnostics as text for people and as JSON for tools.
//!
//! annotate-snippets does the drawing. It is shown only short excerpts of the source and only the first few
//! diagnostics, so a report costs the same for a huge line or a flood of errors as for a small slip.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::{Diagnostic, Severity};
use crate::source::{FileId, Sources, Span};

const MAX_SHOWN: usize = 20;
const MAX_LABELS: usize = 8;
/// In characters. A message can quote a name, which can be as long as the source.
const MAX_MESSAGE: usize = 1000;
/// The most bytes in an excerpt of whole lines.
const MAX_EXCERPT: usize = 1000;
/// The bytes that are kept on each side of a place in a longer line.
const WINDOW: usize = 50;

/// The report without colour. It is empty, or ends in a line break.
pub fn render(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    report(&Renderer::plain(), sources, diagnostics)
}

/// The report for a terminal.
pub fn render_coloured(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    report(&Renderer::styled(), sources, diagnostics)
}

/// Every diagnostic, as one JSON object a line.
pub fn render_json(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    let place = |span: Span, message: &str| {
        let (start, end) = (sources.position(span), sources.position(Span { start: span.end, ..span }));
        json!({
            "message": shorten(message), "file": start.file, "line": start.line, "column": start.column,
            "end_line": end.line, "end_column": end.column,
        })
    };
    let line = |diagnostic: &Diagnostic| {
        let mut object = place(diagnostic.span, &diagnostic.message);
        object["severity"] = json!(match diagnostic.severity {
            Severity::Warning => "warning",
            Severity::Error => "error",
            Severity::Limit => "limit",
        });
        object["labels"] = Value::from_iter(diagnostic.labels.iter().map(|(span, text)| place(*span, text)));
        object["hint"] = json!(diagnostic.hint);
        format!("{object}\n")
    };
    diagnostics.iter().map(line).collect()
}

fn report(renderer: &Renderer, sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    // Warnings must not crowd out the errors.
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity != Severity::Warning).count();
    let mut room = [MAX_SHOWN, MAX_SHOWN.saturating_sub(errors)];
    let mut left_out = [0, 0];
    let mut parts = Vec::new();
    for diagnostic in diagnostics {
        let kind = usize::from(diagnostic.severity == Severity::Warning);
        if room[kind] == 0 {
            left_out[kind] += 1;
        } else {
            room[kind] -= 1;
            parts.push(renderer.render(&groups(sources, diagnostic)) + "\n");
        }
    }
    for (count, kind) in left_out.into_iter().zip(["error", "warning"]).filter(|&(count, _)| count > 0) {
        parts.push(format!("{count} more {kind}{} not shown\n", if count == 1 { " is" } else { "s are" }));
    }
    parts.join("\n")
}

fn groups<'a>(sources: &'a Sources, diagnostic: &'a Diagnostic) -> Vec<Group<'a>> {
    let mut excerpts = vec![Excerpt::new(sources, diagnostic.span, None)];
    for (span, text) in diagnostic.labels.iter().take(MAX_LABELS) {
        let excerpt = Excerpt::new(sources, *span, Some(text));
        match excerpts.iter_mut().find(|other| other.is_near(&excerpt)) {
            Some(other) => other.merge(excerpt),
            None => excerpts.push(excerpt),
        }
    }
    let level = if diagnostic.severity == Severity::Warning { Level::WARNING } else { Level::ERROR };
    let mut groups = Vec::new();
    let mut group = Group::with_title(level.clone().primary_title(shorten(&diagnostic.message)));
    for excerpt in excerpts {
        let (origin, snippet) = excerpt.draw(sources);
        // Only the first snippet of a group can go without a heading.
        if let Some(origin) = origin {
            groups.push(group.element(origin));
            group = Group::with_level(level.clone());
        }
        group = group.element(snippet);
    }
    groups.push(group.elements(diagnostic.hint.as_deref().map(|hint| Level::HELP.message(shorten(hint)))));
    groups
}

fn shorten(text: &str) -> String {
    match text.char_indices().nth(MAX_MESSAGE) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// A short stretch of one file, and the places to underline in it. The one without a label is primary.
struct Excerpt<'a> {
    file: FileId,
    bytes: Range<usize>,
    marks: Vec<(Range<usize>, Option<&'a str>)>,
}

impl<'a> Excerpt<'a> {
    fn new(sources: &Sources, span: Span, label: Option<&'a str>) -> Excerpt<'a> {
        let text = sources.text(span.file);
        let start = text.floor_char_boundary(span.start as usize);
        let end = text.ceil_char_boundary(span.end as usize).max(start);
        let (first, last) = (sources.line(span.file, start).1, sources.line(span.file, end).1);
        let bytes = if last.end - first.start <= MAX_EXCERPT {
            first.start..last.end
        } else if first.len() <= MAX_EXCERPT {
            first
        } else {
            let from = text.floor_char_boundary(start.saturating_sub(WINDOW));
            from.max(first.start)..text.ceil_char_boundary(start + WINDOW).min(first.end)
        };
        Excerpt { file: span.file, marks: vec![(start..end.min(bytes.end), label)], bytes }
    }

    fn hull(&self, other: &Excerpt) -> Range<usize> {
        self.bytes.start.min(other.bytes.start)..self.bytes.end.max(other.bytes.end)
    }

    fn is_near(&self, other: &Excerpt) -> bool {
        self.file == other.file && self.hull(other).len() <= MAX_EXCERPT
    }

    fn merge(&mut self, other: Excerpt<'a>) {
        self.bytes = self.hull(&other);
        self.marks.extend(other.marks);
    }

    /// A snippet that starts inside a line would count columns from the cut, so its origin comes apart.
    fn draw(self, sources: &'a Sources) -> (Option<Origin<'a>>, Snippet<'a, Annotation<'a>>) {
        let Range { start, end } = self.bytes;
        let (line, first) = sources.line(self.file, start);
        let before = if start > first.start { "…" } else { "" };
        let after = if end < sources.line(self.file, end).1.end { "…" } else { "" };
        let shift = |offset: usize| offset - start + before.len();
        let marks = self.marks.iter().map(|(range, label)| {
            let primary = *range == self.marks[0].0 && self.marks[0].1.is_none();
            let kind = if primary { AnnotationKind::Primary } else { AnnotationKind::Context };
            kind.span(shift(range.start)..shift(range.end)).label(label.map(shorten))
        });
        let text = format!("{before}{}{after}", &sources.text(self.file)[start..end]);
        let snippet = Snippet::source(text).line_start(line).annotations(marks);
        if before.is_empty() {
            return (None, snippet.path(sources.name(self.file)));
        }
        let position = sources.position(Span::new(self.file, self.marks[0].0.clone()));
        let origin = Origin::path(position.file).line(position.line as usize);
        (Some(origin.char_column(position.column as usize)), snippet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sources with one file, and the span of `needle` in it.
    fn find(text: &str, needle: &str) -> (Sources, Span) {
        let mut sources = Sources::default();
        let at = text.find(needle).unwrap();
        let span = Span::new(sources.add("a.atrs", text), at..at + needle.len());
        (sources, span)
    }

    #[test]
    fn carets_stand_under_wide_characters() {
        let (sources, span) = find("first\n\t流れ(水) -> 川\n", "水");
        let error = Diagnostic::error(span, "unknown").label(Span::new(span.file, 0..5), "see").hint("try");
        insta::assert_snapshot!(render(&sources, &[error]));
    }

    #[test]
    fn a_huge_line_is_cut_and_keeps_its_column() {
        let (sources, span) = find(&format!("{0}oops{0}", "s(".repeat(100_000)), "oops");
        let error = Diagnostic::error(span, "unknown").label(Span::new(span.file, 0..300_000), "in here");
        insta::assert_snapshot!(render(&sources, &[error]));
    }

    #[test]
    fn the_end_of_the_file_is_a_place() {
        for (text, place) in [("", "a.atrs:1:1"), ("f(", "a.atrs:1:3"), ("f(\n", "a.atrs:2:1")] {
            let (sources, Span { file, .. }) = find(text, "");
            let report =
                render(&sources, &[Diagnostic::error(Span::new(file, text.len()..text.len()), "ends")]);
            assert!(report.contains(place), "{report}");
        }
    }

    #[test]
    fn a_flood_is_counted_and_errors_come_first() {
        let (sources, span) = find("x", "x");
        let mut flood = vec![Diagnostic::warning(span, "odd"); 5000];
        flood.push(Diagnostic::error(span, "wrong"));
        let report = render(&sources, &flood);
        assert!(report.contains("error: wrong") && report.ends_with("4981 more warnings are not shown\n"));
    }

    #[test]
    fn json_has_an_object_a_line() {
        let (sources, span) = find("流れ x", "x");
        insta::assert_snapshot!(render_json(&sources, &[Diagnostic::warning(span, "odd").hint("try")]));
    }
}

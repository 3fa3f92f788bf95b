//! What the compiler can say about one open document, in the protocol's JSON.

use std::collections::HashSet;
use std::path::Path;

use nagare_editor::index::{self, Entry};
use nagare_frontend::atrs;
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::source::{FileId, Sources, Span};
use nagare_rt::Failure;
use serde_json::{Value, json};

use super::documents::{Document, Documents};
use super::position::{Position, Range};
use super::uri;
use crate::error::unreadable;
use crate::language::{Checked, Files, Language};
use crate::{pipeline, stack};

/// More would only slow the editor.
const MAX_DIAGNOSTICS: usize = 200;

/// How many lines of rules a hover shows.
const MAX_HOVER_LINES: usize = 16;

/// Values of the protocol's `DiagnosticSeverity`.
const ERROR: u8 = 1;
const WARNING: u8 = 2;

pub struct Analysis<'a> {
    documents: &'a Documents,
    /// As the editor spells it.
    uri: &'a str,
    document: &'a Document,
    sources: Sources,
    /// The document among `sources`.
    file: FileId,
}

/// Reads `document`, which is at `uri`, and gives it to `job` on a deep stack. Open documents hide their files.
pub fn with<T: Send>(
    documents: &Documents,
    uri: &str,
    document: &Document,
    job: impl FnOnce(Analysis) -> T + Send,
) -> Result<T, Failure> {
    let path = uri::to_path(uri);
    let mut sources = Sources::default();
    sources.unsaved =
        documents.iter().map(|(uri, open)| (uri::to_path(uri), open.text.as_str().into())).collect();
    // Decoding would drop a byte-order mark, which the editor counts as a column.
    let text = match document.text.strip_prefix('\u{feff}') {
        Some(rest) => &format!(" {rest}"),
        None => &document.text,
    };
    let file = sources.read_at(&path, text.as_bytes()).map_err(|error| unreadable("this text", &error))?;
    // What it imports is not read yet, so there is no bound on the size.
    stack::deep(usize::MAX, move || {
        if document.language == Language::Ghc {
            read_modules(&mut sources, file, &path);
        }
        job(Analysis { documents, uri, document, sources, file })
    })
}

/// Adds `NAME.kl1` or `NAME.ghc` from beside `path` for each module that is called, and so on from those.
fn read_modules(sources: &mut Sources, file: FileId, path: &Path) {
    let own_module = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut seen = HashSet::from([own_module]);
    let mut pending = vec![file];
    while let Some(caller) = pending.pop() {
        for module in index::modules_called(sources, caller) {
            if module.contains('/') || !seen.insert(module.clone()) {
                continue;
            }
            for extension in ["kl1", "ghc"] {
                if let Ok(callee) = sources.load(&path.with_file_name(format!("{module}.{extension}"))) {
                    pending.push(callee);
                    break;
                }
            }
        }
    }
}

impl Analysis<'_> {
    fn load(&mut self, found: &mut Vec<Diagnostic>) -> Option<Box<dyn Checked>> {
        let language = self.document.language;
        let paths = if language == Language::Ghc { self.sources.files().collect() } else { vec![self.file] };
        pipeline::load(language, &mut self.sources, &Files { paths, eval: None }, found).ok().flatten()
    }

    /// The errors, and then the warnings about the document itself.
    pub fn diagnostics(mut self) -> Vec<Value> {
        let language = self.document.language;
        let mut found = Vec::new();
        if language == Language::Rec && atrs::is_rec_fragment(&self.sources, self.file) {
            // Its names are declared by whatever includes it, so only its syntax can be checked.
            if let Err(errors) = nagare_editor::format::rec(&self.sources, self.file) {
                found = errors;
            }
        } else {
            self.load(&mut found);
        }
        found.retain(|it| it.span.file == self.file || it.severity != Severity::Warning);
        found.sort_by_key(|it| it.severity == Severity::Warning);
        found.into_iter().take(MAX_DIAGNOSTICS).map(|it| self.diagnostic(it)).collect()
    }

    /// An error in an imported file is shown at the top of this one, with a link.
    fn diagnostic(&self, found: Diagnostic) -> Value {
        let Diagnostic { severity, mut message, mut span, mut labels, hint } = found;
        if span.file != self.file {
            labels.insert(0, (span, message.clone()));
            message = format!("in {}: {message}", self.sources.position(span));
            let (_, first_line) = self.sources.line(self.file, 0);
            span = Span::new(self.file, first_line);
        }
        if let Some(hint) = hint {
            message += &format!("\nhelp: {hint}");
        }
        let mut related = Vec::new();
        for (span, message) in labels {
            if let Some(location) = self.location(span) {
                related.push(json!({ "location": location, "message": message }));
            }
        }
        json!({
            "range": Range::of(&self.sources, span),
            "severity": if severity == Severity::Warning { WARNING } else { ERROR },
            "source": "nagare",
            "message": message,
            "relatedInformation": related,
        })
    }

    /// `None` for a text without a file, such as the prelude.
    fn location(&self, span: Span) -> Option<Value> {
        Some(json!({ "uri": self.uri_of(span.file)?, "range": Range::of(&self.sources, span) }))
    }

    /// An open document is named as the editor spells it.
    fn uri_of(&self, file: FileId) -> Option<String> {
        if file == self.file {
            return Some(self.uri.to_owned());
        }
        let name = self.sources.name(file);
        match self.documents.iter().find(|(open, _)| uri::to_path(open).to_string_lossy() == name) {
            Some((open, _)) => Some(open.clone()),
            None => uri::from_path(name),
        }
    }

    fn cursor(&self, position: Position) -> Span {
        let offset = position.offset(self.sources.text(self.file));
        Span::new(self.file, offset..offset)
    }

    pub fn definition(mut self, position: Position) -> Option<Value> {
        let index = self.document.language.indexer()(&mut self.sources, self.file);
        let (_, entry) = index.at(self.cursor(position))?;
        self.location(entry.definition?)
    }

    /// The name's definition and kind, and then how it is compiled, if the program has no errors.
    pub fn hover(mut self, position: Position) -> Option<Value> {
        let index = self.document.language.indexer()(&mut self.sources, self.file);
        let (span, entry) = index.at(self.cursor(position))?;
        let mut markdown = self.code_block(entry) + entry.kind;
        if let Some(label) = &entry.label
            && let Some(checked) = self.load(&mut Vec::new())
        {
            for line in part_about(&checked.explain(), label) {
                markdown += "\n\n";
                markdown += line;
            }
        }
        Some(json!({
            "contents": { "kind": "markdown", "value": markdown },
            "range": Range::of(&self.sources, span),
        }))
    }

    /// The first lines of the entry's quotations, if it has any.
    fn code_block(&self, entry: &Entry) -> String {
        if entry.quotations.is_empty() {
            return String::new();
        }
        let all: String = entry.quotations.iter().map(|it| it.text(&self.sources) + "\n").collect();
        let mut shown: String = all.split_inclusive('\n').take(MAX_HOVER_LINES).collect();
        if shown.len() < all.len() {
            shown += "…\n";
        }
        format!("```{}\n{shown}```\n", self.document.language.name())
    }

    /// The edits that lay the document out. `None` for a text with syntax errors, which its diagnostics show.
    pub fn formatting(self) -> Option<Vec<Value>> {
        let laid_out = self.document.language.formatter()?(&self.sources, self.file).ok()?;
        // The document keeps its line ends and its byte-order mark, as a file does.
        let old = &self.document.text;
        let new = String::from_utf8(nagare_text::encode_like(old.as_bytes(), None, &laid_out)?).ok()?;
        if new == *old {
            return Some(Vec::new());
        }
        let whole = Span::new(self.file, 0..self.sources.text(self.file).len());
        Some(vec![json!({ "range": Range::of(&self.sources, whole), "newText": new })])
    }
}

/// What the report of `nagare check` says after `label`, and the indented lines under that.
fn part_about<'r>(report: &'r str, label: &str) -> Vec<&'r str> {
    let mut lines = report.lines();
    let Some(first) = lines.find_map(|line| line.strip_prefix(label)?.strip_prefix([' ', ':'])) else {
        return Vec::new();
    };
    let mut part = vec![first.trim()];
    part.extend(lines.take_while(|line| line.starts_with(' ')).map(str::trim));
    part
}

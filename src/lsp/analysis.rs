//! What the compiler can say about one open document.

use std::collections::HashSet;
use std::path::Path;

use lsp_types as lsp;
use nagare_editor::index::{self, Entry};
use nagare_frontend::atrs;
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::source::{FileId, Sources, Span};
use nagare_rt::Failure;
use serde_json::{Value, json};

use super::{Documents, place};
use crate::error::unreadable;
use crate::language::{Checked, Files, Language};
use crate::{pipeline, stack};

/// More would only slow the editor.
const MAX_DIAGNOSTICS: usize = 200;

/// How many lines of rules a hover shows.
const MAX_LINES: usize = 16;

pub struct Analysis<'a> {
    documents: &'a Documents,
    /// As the editor spells it.
    uri: &'a str,
    language: Language,
    sources: Sources,
    file: FileId,
}

/// Reads the document at `uri`, and gives it to `job` on a deep stack. Open documents hide their files.
pub fn with<T: Send>(
    documents: &Documents,
    uri: &str,
    job: impl FnOnce(Analysis) -> T + Send,
) -> Result<T, Failure> {
    let (document, path) = (&documents[uri], place::path(uri));
    let mut sources = Sources::default();
    sources.unsaved = documents.iter().map(|(uri, it)| (place::path(uri), it.text.as_str().into())).collect();
    // Decoding would drop a byte-order mark, which the editor counts as a column.
    let text = document.text.strip_prefix('\u{feff}').map(|rest| format!(" {rest}"));
    let file = sources.read_at(&path, text.as_ref().unwrap_or(&document.text).as_bytes());
    let (file, language) = (file.map_err(|error| unreadable("this text", &error))?, document.language);
    // What it imports is not read yet.
    stack::deep(usize::MAX, move || {
        if language == Language::Ghc {
            read_modules(&mut sources, file, &path);
        }
        job(Analysis { documents, uri, language, sources, file })
    })
}

/// Adds `NAME.kl1` or `NAME.ghc` from beside `path` for each module that is called, and so on from those.
fn read_modules(sources: &mut Sources, file: FileId, path: &Path) {
    let mut seen = HashSet::from([path.file_stem().unwrap_or_default().to_string_lossy().into_owned()]);
    let mut pending = vec![file];
    while let Some(caller) = pending.pop() {
        for module in index::modules_called(sources, caller) {
            if !module.contains('/') && seen.insert(module.clone()) {
                let load =
                    |extension| sources.load(&path.with_file_name(format!("{module}.{extension}"))).ok();
                pending.extend(["kl1", "ghc"].into_iter().find_map(load));
            }
        }
    }
}

impl Analysis<'_> {
    fn load(&mut self, found: &mut Vec<Diagnostic>) -> Option<Box<dyn Checked>> {
        let paths =
            if self.language == Language::Ghc { self.sources.files().collect() } else { vec![self.file] };
        pipeline::load(self.language, &mut self.sources, &Files { paths, eval: None }, found).ok().flatten()
    }

    pub fn diagnostics(mut self) -> Vec<Value> {
        let mut found = Vec::new();
        if self.language == Language::Rec && atrs::is_rec_fragment(&self.sources, self.file) {
            // Its names are declared by whatever includes it, so only its syntax can be checked.
            found = self.language.formatter()(&self.sources, self.file).err().unwrap_or_default();
        } else {
            self.load(&mut found);
        }
        found.retain(|it| it.span.file == self.file || it.severity != Severity::Warning);
        found.sort_by_key(|it| it.severity == Severity::Warning);
        found.into_iter().take(MAX_DIAGNOSTICS).map(|it| self.diagnostic(it)).collect()
    }

    /// An error in an imported file is shown at the top of this one, with a link.
    fn diagnostic(&self, mut found: Diagnostic) -> Value {
        if found.span.file != self.file {
            found.labels.insert(0, (found.span, found.message.clone()));
            found.message = format!("in {}: {}", self.sources.position(found.span), found.message);
            found.span = Span::new(self.file, self.sources.line(self.file, 0).1);
        }
        let related = |(span, message)| Some(json!({ "location": self.location(span)?, "message": message }));
        let plain = lsp::Diagnostic {
            range: place::range(&self.sources, found.span),
            severity: Some(match found.severity {
                Severity::Warning => lsp::DiagnosticSeverity::WARNING,
                Severity::Error | Severity::Limit => lsp::DiagnosticSeverity::ERROR,
            }),
            source: Some("nagare".into()),
            message: found
                .hint
                .iter()
                .fold(found.message, |message, hint| format!("{message}\nhelp: {hint}")),
            ..Default::default()
        };
        let mut diagnostic = json!(plain);
        diagnostic["relatedInformation"] = found.labels.into_iter().filter_map(related).collect();
        diagnostic
    }

    /// An open document is named as the editor spells it.
    fn location(&self, span: Span) -> Option<Value> {
        let name = self.sources.name(span.file);
        let uri = if span.file == self.file {
            self.uri.to_owned()
        } else {
            let open = self.documents.keys().find(|uri| place::path(uri).to_string_lossy() == name);
            open.cloned().or_else(|| place::uri(name))?
        };
        Some(json!({ "uri": uri, "range": place::range(&self.sources, span) }))
    }

    fn cursor(&self, position: lsp::Position) -> Span {
        let offset = place::offset(self.sources.text(self.file), position);
        Span::new(self.file, offset..offset)
    }

    pub fn definition(mut self, position: lsp::Position) -> Option<Value> {
        let index = self.language.indexer()(&mut self.sources, self.file);
        self.location(index.at(self.cursor(position))?.1.definition?)
    }

    pub fn hover(mut self, position: lsp::Position) -> Option<lsp::Hover> {
        let index = self.language.indexer()(&mut self.sources, self.file);
        let (span, entry) = index.at(self.cursor(position))?;
        let mut value = self.quotations(entry) + entry.kind;
        if let Some(label) = &entry.label
            && let Some(checked) = self.load(&mut Vec::new())
        {
            value.extend(part_about(&checked.explain(), label).iter().map(|line| format!("\n\n{line}")));
        }
        let contents =
            lsp::HoverContents::Markup(lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value });
        Some(lsp::Hover { contents, range: Some(place::range(&self.sources, span)) })
    }

    fn quotations(&self, entry: &Entry) -> String {
        let text = |span: &Span| &self.sources.text(span.file)[span.range()];
        let join = |parts: &Vec<Span>| parts.iter().map(text).collect::<Vec<_>>().join(": ") + "\n";
        let all: String = entry.quotations.iter().map(join).collect();
        let shown: String = all.split_inclusive('\n').take(MAX_LINES).collect();
        match all.len() {
            0 => all,
            length => format!(
                "```{}\n{shown}{}```\n",
                self.language.name(),
                if shown.len() < length { "…\n" } else { "" }
            ),
        }
    }

    /// `None` for a text with syntax errors, which its diagnostics show.
    pub fn formatting(self) -> Option<Vec<lsp::TextEdit>> {
        let laid_out = self.language.formatter()(&self.sources, self.file).ok()?;
        // The document keeps its line ends and its byte-order mark, as a file does.
        let old = &self.documents[self.uri].text;
        let new = String::from_utf8(nagare_text::encode_like(old.as_bytes(), None, &laid_out)?).ok()?;
        let whole = place::range(&self.sources, Span::new(self.file, 0..self.sources.text(self.file).len()));
        Some(Vec::from_iter((new != *old).then(|| lsp::TextEdit::new(whole, new))))
    }
}

/// What the report of `nagare check` says after `label`, and the indented lines under that.
fn part_about<'r>(report: &'r str, label: &str) -> Vec<&'r str> {
    let mut lines = report.lines();
    let first = lines.find_map(|line| line.strip_prefix(label)?.strip_prefix([' ', ':']));
    first.into_iter().chain(lines.take_while(|line| line.starts_with(' '))).map(str::trim).collect()
}

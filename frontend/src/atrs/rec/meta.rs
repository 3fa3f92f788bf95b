//! `META` blocks: awk programs that print more terms to evaluate.
//!
//! What a block prints becomes a source text of its own, linked to the block. So an executable holds the terms
//! as it holds an included file, and never runs awk.

use std::io::ErrorKind;

use super::files::Loader;
use super::parse::{self, Meta, Specification};
use super::{awk, include};
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{Awk, FileId, Sources, Span};

/// Puts the terms of each block among the others, where the block stands.
pub fn add_terms(loader: &mut Loader, specification: &mut Specification) {
    let mut written = std::mem::take(&mut specification.terms).into_iter();
    let mut taken = 0;
    for block in &specification.meta_blocks {
        specification.terms.extend(written.by_ref().take(block.terms_before - taken));
        taken = block.terms_before;
        if let Some(output) = output(loader, block) {
            specification.terms.extend(parse::terms(loader.sources, output, loader.report));
        }
    }
    specification.terms.extend(written);
}

/// Moves each message about a printed term to its block, which is where the fix belongs.
pub fn blame(sources: &Sources, blocks: &[Meta], diagnostics: &mut [Diagnostic]) {
    for block in blocks {
        let output = sources.linked(block.keyword);
        for found in diagnostics.iter_mut().filter(|found| Some(found.span.file) == output) {
            found.message = format!("in what this `META` block prints: {}", found.message);
            found.labels.insert(0, (found.span, "printed here".to_owned()));
            found.span = block.keyword;
        }
    }
}

/// The source text that a block prints. It is run only if an earlier run has not been linked to it.
fn output(loader: &mut Loader, block: &Meta) -> Option<FileId> {
    if let Some(output) = loader.sources.linked(block.keyword) {
        return Some(output);
    }
    let Some(awk) = loader.sources.awk else {
        let warning =
            Diagnostic::warning(block.keyword, "this `META` block is not run: its terms are left out");
        loader.report.add(warning.hint("pass --meta if you trust it: it is awk, which can run commands"));
        return None;
    };
    let mut lines = Vec::new();
    paste_lines(loader, block.body, &mut lines);
    if !loader.report.is_clean() {
        return None;
    }
    match run(loader, awk, block.keyword, &lines) {
        Ok(output) => {
            loader.sources.link(block.keyword, output);
            Some(output)
        }
        Err(error) => {
            loader.report.add(*error);
            None
        }
    }
}

/// Appends the lines of `text`, with those of its file in place of each include.
fn paste_lines(loader: &mut Loader, text: Span, lines: &mut Vec<Span>) {
    let mut start = text.range().start;
    // A copy, since an include adds to the sources while the loop runs.
    let source = loader.sources.slice(text).to_owned();
    for line in source.split('\n') {
        let end = start + line.len();
        let code = line.trim_start();
        let span = Span::new(text.file, end - code.len()..end);
        if include::is_include(code, span, true, loader.report) {
            loader.include(span, |loader, file| {
                paste_lines(loader, Span::new(file, 0..loader.sources.text(file).len()), lines)
            });
        } else {
            lines.push(Span::new(text.file, start..end));
        }
        start = end + 1;
    }
}

fn run(loader: &mut Loader, awk: Awk, block: Span, lines: &[Span]) -> Result<FileId, Box<Diagnostic>> {
    let text: Vec<_> = lines.iter().map(|&line| loader.sources.slice(line)).collect();
    let done = awk(&awk::program(&text.join("\n"))).map_err(|error| match error.kind() {
        ErrorKind::NotFound => Diagnostic::error(block, "cannot run this `META` block: there is no `awk`")
            .hint("install mawk or gawk, as with `apt install mawk` or `dnf install gawk`"),
        _ => Diagnostic::error(block, format!("cannot run `awk` for this `META` block: {error}")),
    })?;

    let position = loader.sources.position(block);
    let name = format!("<META at {}:{}>", position.file, position.line);
    // Before the status, since awk is killed once it has printed too much.
    let output = loader.sources.read(&name, &done.stdout[..]).map_err(|error| {
        let severity =
            if error.kind() == ErrorKind::FileTooLarge { Severity::Limit } else { Severity::Error };
        Diagnostic::new(severity, block, format!("cannot read what this `META` block prints: {error}"))
    })?;

    let said = String::from_utf8_lossy(&done.stderr);
    let mut found = if done.status.success() {
        Diagnostic::warning(block, "awk has a message about this `META` block")
    } else {
        Diagnostic::error(block, format!("awk failed on this `META` block ({})", done.status))
    };
    if let Some(number) = line_number(&said)
        && let Some(index) = number.checked_sub(1)
        && let Some(&line) = lines.get(index)
    {
        found = found.label(line, "at this line");
    }
    if !said.trim().is_empty() {
        found = found.hint(format!("it said: {}", said.trim()));
    }
    if found.severity == Severity::Error {
        return Err(found.into());
    }
    if found.hint.is_some() {
        loader.report.add(found);
    }
    Ok(output)
}

/// The line that a message starts with: mawk writes `line 3:`, and gawk `-:3:`.
fn line_number(message: &str) -> Option<usize> {
    let (program, rest) = message.lines().next()?.split_once(": ")?;
    let number = |part: &str| part.trim().trim_start_matches("line ").parse().ok();
    rest.split(':').take(2).find_map(number).filter(|_| program.ends_with("awk"))
}

//! Reading the modules that a file imports.

use super::parse::parse;
use super::syntax::Declaration;
use crate::diagnostic::Diagnostic;
use crate::modules::{Finder, Standard};
use crate::source::{FileId, Sources, Span};

const STANDARD: Standard = &[
    ("dsp", include_str!("standard/dsp.dnnp")),
    ("text", include_str!("standard/text.dnnp")),
    ("wav", include_str!("standard/wav.dnnp")),
];

/// All that `file` imports, directly or not, each once and after its own imports, and last `file` itself. Each import is
/// linked to its file in `sources`, unless it has got an error.
pub fn files(sources: &mut Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Vec<FileId> {
    let mut finder = Finder::new("dnnp", STANDARD, sources, &[file]);
    let mut done = Vec::new();
    // The files on the way to the one at hand, each with the imports that are still to be read, last first.
    let mut open = vec![(file, imports(sources, file))];
    while let Some((importer, names)) = open.last_mut() {
        let Some(name) = names.pop() else {
            done.push(*importer);
            open.pop();
            continue;
        };
        match finder.find(sources, name) {
            Ok(found) if done.contains(&found) => {}
            Ok(found) if open.iter().any(|&(other, _)| other == found) => {
                let error =
                    Diagnostic::error(name, format!("`{}` leads back to this file", sources.slice(name)));
                errors.push(
                    error.hint(
                        "modules do not import each other in a circle; move what they share to a third",
                    ),
                );
            }
            Ok(found) => open.push((found, imports(sources, found))),
            Err(error) => errors.push(error),
        }
    }
    done
}

/// Without parsing.
pub fn may_import(sources: &Sources, file: FileId) -> bool {
    sources.text(file).as_bytes().windows(6).any(|word| word.eq_ignore_ascii_case(b"import"))
}

pub fn is_standard(sources: &Sources, file: FileId) -> bool {
    Finder::new("dnnp", STANDARD, sources, &[]).is_standard(sources, file)
}

/// Last first. A syntax error is reported later.
fn imports(sources: &Sources, file: FileId) -> Vec<Span> {
    let mut names = Vec::new();
    if may_import(sources, file)
        && let Some(syntax) = parse(sources, file, &mut Vec::new())
    {
        for declaration in &syntax.declarations {
            if let Declaration::Import(modules) = declaration {
                names.extend(modules.iter().map(|name| name.span));
            }
        }
    }
    names.reverse();
    names
}

//! REC-2017, the format of the Rewrite Engines Competition: a file and its imports to one [`System`].

mod check;
pub mod lex;
pub mod parse;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::report::Report;
use super::system::System;
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{FileId, Sources};
use parse::Specification;

pub fn load(
    sources: &mut Sources,
    file: FileId,
    eval: Option<FileId>,
    report: &mut Report,
) -> Option<System> {
    let mut specifications = with_imports(sources, file, report);
    let main = specifications.last_mut().expect("the file itself");
    if let Some(eval) = eval {
        main.terms = parse::eval(sources, eval, report);
    } else {
        for &block in &main.meta_blocks {
            let warning = Diagnostic::warning(block, "this `META` block is not run: its terms are left out");
            report.add(warning.hint("it is an awk program; put what it prints under `EVAL`"));
        }
    }
    // A declaration that was lost would be reported again at each of its uses.
    report.is_clean().then(|| check::check(sources, &specifications, report))
}

/// The specifications that `file` imports, and last its own.
pub fn with_imports(sources: &mut Sources, file: FileId, report: &mut Report) -> Vec<Specification> {
    let mut specifications = Vec::new();
    let path = Path::new(sources.name(file));
    let mut seen = FxHashSet::from_iter(path.file_stem().map(|stem| stem.to_string_lossy().to_lowercase()));
    read(sources, file, &mut seen, &mut specifications, report);
    specifications
}

/// Appends the file's imports, each after its own, and then the file.
fn read(
    sources: &mut Sources,
    file: FileId,
    seen: &mut FxHashSet<String>,
    specifications: &mut Vec<Specification>,
    report: &mut Report,
) {
    let specification = parse::specification(sources, file, report);
    for &import in &specification.imports {
        let name = sources.text(file)[import.range()].to_lowercase();
        let path = Path::new(sources.name(file)).with_file_name(format!("{name}.rec"));
        if !seen.insert(name) {
            continue;
        }
        let loaded = sources.load(&path).or_else(|error| sources.load(&in_any_case(&path).ok_or(error)?));
        match loaded {
            Ok(imported) => read(sources, imported, seen, specifications, report),
            Err(error) if error.kind() == ErrorKind::NotFound => report.add(
                Diagnostic::error(import, format!("cannot read {}: there is no such file", path.display()))
                    .hint("an import is the file of that name beside this one"),
            ),
            Err(error) => {
                let severity =
                    if error.kind() == ErrorKind::FileTooLarge { Severity::Limit } else { Severity::Error };
                report.add(Diagnostic::new(
                    severity,
                    import,
                    format!("cannot read {}: {error}", path.display()),
                ));
            }
        }
    }
    specifications.push(specification);
}

/// The file beside `path` whose name is that of `path`, which is in lower case, in any letter case.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let names = path.with_file_name(".").read_dir().ok()?.filter_map(|entry| Some(entry.ok()?.file_name()));
    let name = names
        .filter(|name| Some(name.to_string_lossy().to_lowercase().as_ref()) == path.file_name())
        .min()?;
    Some(path.with_file_name(name))
}

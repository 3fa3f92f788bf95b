//! REC-2017, the format of the Rewrite Engines Competition: a file, with all that it imports and includes, to one
//! [`System`].

mod awk;
mod check;
mod files;
pub mod include;
pub mod lex;
mod meta;
pub mod parse;

use rustc_hash::FxHashSet;

use super::report::Report;
use super::system::System;
use crate::source::{FileId, Sources};
use files::Loader;
use parse::{Extent, Specification};

pub fn load(
    sources: &mut Sources,
    file: FileId,
    eval: Option<FileId>,
    report: &mut Report,
) -> Option<System> {
    let mut specifications = with_imports(sources, file, Extent::Whole, report);
    let main = specifications.last_mut().expect("the file itself");
    match eval {
        Some(eval) => main.terms = parse::eval(sources, eval, report),
        None => meta::add_terms(&mut Loader::new(sources, file, report), main),
    }
    let blocks = std::mem::take(&mut main.meta_blocks);
    // A declaration that was lost would be reported again at each of its uses.
    let system = report.is_clean().then(|| check::check(sources, &specifications, report));
    meta::blame(sources, &blocks, &mut report.diagnostics);
    // A file that is included twice has its faults once.
    let mut seen = FxHashSet::default();
    report.diagnostics.retain(|found| seen.insert((found.span, found.message.clone())));
    system
}

/// The specifications that `file` imports, and last its own.
pub fn with_imports(
    sources: &mut Sources,
    file: FileId,
    extent: Extent,
    report: &mut Report,
) -> Vec<Specification> {
    let mut specifications = Vec::new();
    let own_name = sources.path(file).file_stem().map(|stem| stem.to_string_lossy().to_lowercase());
    let mut seen = FxHashSet::from_iter(own_name);
    read(&mut Loader::new(sources, file, report), file, extent, &mut seen, &mut specifications);
    specifications
}

/// Appends the file's imports, each after its own, and then the file.
fn read(
    loader: &mut Loader,
    file: FileId,
    extent: Extent,
    seen: &mut FxHashSet<String>,
    specifications: &mut Vec<Specification>,
) {
    let tokens = include::pasted_tokens(loader, file);
    let specification = parse::specification(loader.sources, tokens, extent, loader.report);
    for &import in &specification.imports {
        if seen.insert(loader.sources.slice(import).to_lowercase())
            && let Some(imported) = loader.import(import)
        {
            read(loader, imported, Extent::Whole, seen, specifications);
        }
    }
    specifications.push(specification);
}

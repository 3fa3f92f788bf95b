//! The interpreter inside an executable.
//!
//! Compiled code has no steps in source terms. So an executable holds its source, and for `--trace` it parses and
//! checks that again and interprets it. Each language has a symbol of its own, and `main` names only one, which
//! lets the linker drop the other languages.

use std::path::PathBuf;

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources};
use nagare_frontend::{atrs, dnnp, fghc};
use nagare_rt::{Failure, Options, export_interpreter, process};
use serde::{Deserialize, Serialize};

use crate::{Files, Interpret, stack};

export_interpreter!(DNNP, |source, options| {
    run(source, options, |sources, files, found| dnnp::load(sources, files.paths[0], found))
});
export_interpreter!(ATRS, |source, options| {
    run(source, options, |sources, files, found| {
        atrs::load_together(sources, &files.paths, files.eval, found)
    })
});
export_interpreter!(REC, |source, options| {
    run(source, options, |sources, files, found| atrs::load_rec(sources, files.paths[0], files.eval, found))
});
export_interpreter!(FGHC, |source, options| {
    run(source, options, |sources, files, found| fghc::load(sources, &files.paths, files.eval, found))
});

/// The name of a source, and its decoded text.
type Text<'a> = (&'a str, &'a str);

#[derive(Serialize, Deserialize)]
struct Packed<'a> {
    #[serde(borrow)]
    paths: Vec<Text<'a>>,
    eval: Option<Text<'a>>,
    /// What the front end added as it loaded the others, such as REC's imports.
    imports: Vec<Text<'a>>,
}

/// The source of a loaded program, as its executable holds it.
pub fn pack(sources: &Sources, files: &Files) -> Vec<u8> {
    let text = |file: FileId| (sources.name(file), sources.text(file));
    let is_import = |&file: &FileId| !files.paths.contains(&file) && files.eval != Some(file);
    let packed = Packed {
        paths: files.paths.iter().copied().map(text).collect(),
        eval: files.eval.map(text),
        imports: sources.files().filter(is_import).map(text).collect(),
    };
    postcard::to_allocvec(&packed).expect("texts are plain data")
}

fn unpack(source: &[u8]) -> (Sources, Files) {
    let Packed { paths, eval, imports } = postcard::from_bytes(source).expect("`pack` wrote it");
    let mut sources = Sources::default();
    sources.unsaved = imports.into_iter().map(|(name, text)| (PathBuf::from(name), text.into())).collect();
    let mut add = |(name, text)| sources.add(name, text);
    let files = Files { paths: paths.into_iter().map(&mut add).collect(), eval: eval.map(add) };
    (sources, files)
}

/// Any warnings were shown when the executable was built.
fn run<P: Interpret>(
    source: &[u8],
    options: Options,
    load: fn(&mut Sources, &Files, &mut Vec<Diagnostic>) -> Option<P>,
) -> Result<(), Failure> {
    stack::deep(source.len(), || {
        let (mut sources, files) = unpack(source);
        let program = load(&mut sources, &files, &mut Vec::new()).expect("it passed the same checks before");
        process::run(options, None, |run| program.interpret(&sources, run))
    })?
}

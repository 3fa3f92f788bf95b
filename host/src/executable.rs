//! The interpreter inside an executable.
//!
//! Compiled code has no steps in source terms. So an executable holds its source, and for `--trace` it parses and
//! checks that again and interprets it. Each language has a symbol of its own, and `main` names only one, which
//! lets the linker drop the other languages.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources, Span};
use nagare_frontend::{atrs, dnnp, fghc};
use nagare_rt::{Failure, Settings, export_interpreter, process};
use serde::{Deserialize, Serialize};

use crate::{Files, Interpret, stack};

export_interpreter!(DNNP, |source, settings| {
    run(source, settings, |sources, files, diagnostics| dnnp::load(sources, files.paths[0], diagnostics))
});
export_interpreter!(ATRS, |source, settings| {
    run(source, settings, |sources, files, diagnostics| {
        atrs::load_together(sources, &files.paths, files.eval, diagnostics)
    })
});
export_interpreter!(REC, |source, settings| {
    run(source, settings, |sources, files, diagnostics| {
        atrs::load_rec(sources, files.paths[0], files.eval, diagnostics)
    })
});
export_interpreter!(ARI, |source, settings| {
    run(source, settings, |sources, files, diagnostics| {
        atrs::ari::load(sources, &files.paths, files.eval, diagnostics)
    })
});
export_interpreter!(FGHC, |source, settings| {
    run(source, settings, |sources, files, diagnostics| {
        fghc::load(sources, &files.paths, files.eval, diagnostics)
    })
});

/// Files are given by their numbers, which are their places in `texts`.
#[derive(Serialize, Deserialize)]
struct PackedSource<'a> {
    /// The name and the decoded text of all that the front end read.
    #[serde(borrow)]
    texts: Vec<(&'a str, &'a str)>,
    paths: Vec<u32>,
    eval: Option<u32>,
    links: Vec<PackedLink>,
}

/// See [`Sources::link`].
#[derive(Serialize, Deserialize)]
struct PackedLink {
    from: u32,
    start: u32,
    end: u32,
    to: u32,
}

/// The source of a loaded program, as its executable holds it.
pub fn pack(sources: &Sources, files: &Files) -> Vec<u8> {
    let link = |(Span { file, start, end }, to): (Span, FileId)| PackedLink {
        from: file.as_u32(),
        start,
        end,
        to: to.as_u32(),
    };
    let packed = PackedSource {
        texts: sources.files().map(|file| (sources.name(file), sources.text(file))).collect(),
        paths: files.paths.iter().map(|file| file.as_u32()).collect(),
        eval: files.eval.map(FileId::as_u32),
        links: sources.links().map(link).collect(),
    };
    postcard::to_allocvec(&packed).expect("texts are plain data")
}

fn unpack(source: &[u8]) -> (Sources, Files) {
    let PackedSource { texts, paths, eval, links } = postcard::from_bytes(source).expect("`pack` wrote it");
    let mut sources = Sources::default();
    for (name, text) in texts {
        sources.add(name, text);
    }
    for PackedLink { from, start, end, to } in links {
        sources.link(Span { file: FileId::from_u32(from), start, end }, FileId::from_u32(to));
    }
    let paths = paths.into_iter().map(FileId::from_u32).collect();
    (sources, Files { paths, eval: eval.map(FileId::from_u32) })
}

/// Any warnings were shown when the executable was built.
fn run<P: Interpret>(
    source: &[u8],
    settings: Settings,
    load: fn(&mut Sources, &Files, &mut Vec<Diagnostic>) -> Option<P>,
) -> Result<(), Failure> {
    stack::deep(source.len(), || {
        let (mut sources, files) = unpack(source);
        let program = load(&mut sources, &files, &mut Vec::new()).expect("it passed the same checks before");
        process::run(settings, None, |run| program.interpret(&sources, run))
    })?
}

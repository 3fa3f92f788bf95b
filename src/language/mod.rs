//! The languages, each behind the same interface. A new one is a file here and a row in each `match`.

mod atrs;
mod dnnp;
mod fghc;
mod tools;

use std::path::Path;

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
pub use nagare_host::Files;
use nagare_host::Interpret;
use nagare_ir as ir;
use nagare_rt::{Failure, Options};

/// A source language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Language {
    /// Process networks, in .dnnp files
    Dnnp,
    /// Term rewriting with strategy annotations, in .atrs files
    Atrs,
    /// The format of the Rewrite Engines Competition, in .rec files
    Rec,
    /// Flat GHC, in .ghc and .kl1 files
    #[value(aliases = ["fghc", "kl1"])]
    Ghc,
    /// The format of the termination and confluence competitions, in .ari files
    Ari,
}

impl Language {
    /// The language that a file's extension names, in any letter case.
    pub fn of(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "dnnp" => Some(Language::Dnnp),
            "atrs" => Some(Language::Atrs),
            "rec" => Some(Language::Rec),
            "ari" => Some(Language::Ari),
            "ghc" | "kl1" => Some(Language::Ghc),
            _ => None,
        }
    }

    pub(crate) fn loader(self) -> fn(&mut Sources, &Files, &mut Vec<Diagnostic>) -> Loaded {
        match self {
            Language::Dnnp => dnnp::load,
            Language::Atrs => atrs::load,
            Language::Rec => atrs::load_rec,
            Language::Ari => atrs::load_ari,
            Language::Ghc => fghc::load,
        }
    }

    /// A bound on the bytes that loading `files` will parse.
    pub(crate) fn size(self, sources: &Sources, files: &Files) -> usize {
        match self {
            // Imports are not read yet.
            Language::Rec => usize::MAX,
            Language::Atrs if files.paths.iter().any(|&file| sources.text(file).contains("import")) => {
                usize::MAX
            }
            Language::Dnnp
                if files
                    .paths
                    .iter()
                    .any(|&file| nagare_frontend::dnnp::import::may_import(sources, file)) =>
            {
                usize::MAX
            }
            _ => files.paths.iter().chain(&files.eval).map(|&file| sources.text(file).len()).sum(),
        }
    }
}

/// A failure if the call is wrong, and `None` if the source is.
pub type Loaded = Result<Option<Box<dyn Checked>>, Failure>;

/// A program that has passed its language's checks.
pub trait Checked: Interpret + Send + Sync {
    /// How each part will be compiled, as `nagare check` prints it.
    fn explain(&self) -> String;

    /// A program that `is_open` takes `--queries`. Only a rewrite system is asked to be.
    fn lower(&self, sources: &Sources, is_open: bool) -> Result<ir::Program, Failure>;

    fn is_rewriting(&self) -> bool {
        false
    }

    /// The program, if it is in Flat GHC, which has tools of its own.
    fn clauses(&self) -> Option<&nagare_frontend::fghc::program::Program> {
        None
    }

    /// The program, if it is in DNNP, which has tools of its own.
    fn network(&self) -> Option<&nagare_frontend::dnnp::Program> {
        None
    }

    /// Whether a run would do nothing, for want of a query.
    fn is_idle(&self) -> bool {
        false
    }

    /// Whether a run with these options may read standard input.
    fn reads_input(&self, _options: &Options) -> bool {
        false
    }
}

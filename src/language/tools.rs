//! What `fmt`, `lsp` and `repl` need of each language.

use nagare_editor::format::{self, Formatted};
use nagare_editor::index::{self, Index};
use nagare_editor::prompt::{self, Input};
use nagare_frontend::source::{FileId, Sources};

use super::Language;

impl Language {
    /// As `--lang` takes it.
    pub(crate) fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).expect("no language is hidden").get_name().to_owned()
    }

    /// ARI has none, since its files are written by tools.
    pub(crate) fn formatter(self) -> Option<fn(&Sources, FileId) -> Formatted> {
        match self {
            Language::Dnnp => Some(format::dnnp),
            Language::Atrs => Some(format::atrs),
            Language::Rec => Some(format::rec),
            Language::Ghc => Some(format::fghc),
            Language::Ari => None,
        }
    }

    pub(crate) fn indexer(self) -> fn(&mut Sources, FileId) -> Index {
        match self {
            Language::Dnnp => index::dnnp,
            Language::Atrs => index::atrs,
            Language::Rec => index::rec,
            Language::Ghc => index::fghc,
            Language::Ari => index::ari,
        }
    }

    /// What tells definitions from queries at a prompt, for a language whose programs can grow a line at a time.
    pub(crate) fn prompt(self) -> Option<fn(&str) -> Input> {
        match self {
            Language::Atrs => Some(prompt::atrs),
            Language::Ghc => Some(prompt::fghc),
            Language::Ari => Some(prompt::ari),
            Language::Dnnp | Language::Rec => None,
        }
    }
}

//! The documents that the editor has open, and its changes to them.

use std::collections::{BTreeMap, BTreeSet};

use clap::ValueEnum;

use super::{params, uri};
use crate::language::Language;

pub struct Document {
    pub language: Language,
    pub text: String,
    pub version: Option<i32>,
}

/// Documents are known by their URIs, as the editor spells them. An error says why a change has no effect.
#[derive(Default)]
pub struct Documents {
    open: BTreeMap<String, Document>,
    /// Those whose published diagnostics may be out of date, which include any that have been closed since.
    stale: BTreeSet<String>,
}

impl Documents {
    pub fn get(&self, uri: &str) -> Option<&Document> {
        self.open.get(uri)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Document)> {
        self.open.iter()
    }

    pub fn take_stale(&mut self) -> BTreeSet<String> {
        std::mem::take(&mut self.stale)
    }

    pub fn open(&mut self, params::Open { text_document: item }: params::Open) -> Result<(), String> {
        let language = uri::language(&item.uri)
            .or_else(|| Language::from_str(&item.language_id, true).ok())
            .ok_or_else(|| format!("cannot tell the language of {}", item.uri))?;
        self.open.insert(item.uri.clone(), Document { language, text: item.text, version: item.version });
        self.mark_stale(item.uri);
        Ok(())
    }

    pub fn change(&mut self, change: params::Change) -> Result<(), String> {
        let params::Identifier { uri, version } = change.text_document;
        let document = self.open.get_mut(&uri).ok_or_else(|| not_open(&uri))?;
        document.version = version;
        for edit in change.content_changes {
            match edit.range {
                Some(range) => document.text.replace_range(range.bytes(&document.text), &edit.text),
                None => document.text = edit.text,
            }
        }
        self.mark_stale(uri);
        Ok(())
    }

    pub fn close(&mut self, params::Whole { text_document }: params::Whole) -> Result<(), String> {
        self.open.remove(&text_document.uri).ok_or_else(|| not_open(&text_document.uri))?;
        self.mark_stale(text_document.uri);
        Ok(())
    }

    /// Marks `changed`, and every open document that may import it.
    fn mark_stale(&mut self, changed: String) {
        let language = uri::language(&changed);
        for (other, document) in &self.open {
            let has_imports = matches!(document.language, Language::Atrs | Language::Rec | Language::Ghc);
            if has_imports && uri::language(other) == language {
                self.stale.insert(other.clone());
            }
        }
        self.stale.insert(changed);
    }
}

fn not_open(uri: &str) -> String {
    format!("{uri} is not open")
}

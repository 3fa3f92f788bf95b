//! What each name in a source stands for, for an editor to show.
//!
//! An index is made from syntax alone, so that it serves a program that has errors. A language's file here
//! knows its scopes, and gives the same [`Key`] to the names that mean the same thing.

pub(crate) mod atrs;
mod dnnp;
mod fghc;
mod rec;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

pub use atrs::atrs;
pub use dnnp::dnnp;
pub use fghc::{fghc, modules_called};
use nagare_frontend::source::Span;
pub use rec::rec;

#[derive(Default)]
pub struct Index {
    entries: FxHashMap<Key, Entry>,
    mentions: Vec<(Span, Key)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    /// The rule, clause or process that the name is local to.
    scope: Option<Span>,
    name: String,
}

impl Key {
    fn global(name: impl Into<String>) -> Key {
        Key { scope: None, name: name.into() }
    }

    fn local(scope: Span, name: impl Into<String>) -> Key {
        Key { scope: Some(scope), name: name.into() }
    }
}

/// All that is known of one symbol, process or variable.
#[derive(Default)]
pub struct Entry {
    /// Its name where it is declared, or else first defined.
    pub definition: Option<Span>,
    /// Its signature and rules, each as the stretches of source to join with `: `.
    pub quotations: Vec<Vec<Span>>,
    /// What kind of thing it is.
    pub kind: &'static str,
    /// What `nagare check` calls it, if it has a part in that report.
    pub label: Option<String>,
}

impl Index {
    /// The name that covers `place` or ends at it.
    pub fn at(&self, place: Span) -> Option<(Span, &Entry)> {
        let covers = |span: &Span| span.file == place.file && (span.start..=span.end).contains(&place.start);
        let (span, key) =
            self.mentions.iter().filter(|(span, _)| covers(span)).max_by_key(|(span, _)| span)?;
        Some((*span, self.entries.get(key)?))
    }

    fn mention(&mut self, span: Span, key: Key) {
        self.mentions.push((span, key));
    }

    /// Mentions a name that is known without a definition, as a constructor is.
    fn mention_as(&mut self, span: Span, key: Key, kind: &'static str) -> &mut Entry {
        self.mention(span, key.clone());
        self.entries.entry(key).or_insert_with(|| Entry { kind, ..Entry::default() })
    }

    /// The first definition of a key gives its place and its kind.
    fn define(&mut self, span: Span, key: Key, kind: &'static str) -> &mut Entry {
        let entry = self.mention_as(span, key, kind);
        if entry.definition.is_none() {
            (entry.definition, entry.kind) = (Some(span), kind);
        }
        entry
    }

    fn is_defined(&self, key: &Key) -> bool {
        self.entries.get(key).is_some_and(|entry| entry.definition.is_some())
    }
}

impl Entry {
    fn quote(&mut self, span: Span) -> &mut Entry {
        self.quotations.push(vec![span]);
        self
    }

    fn quote_typed(&mut self, name: Span, ty: Span) {
        self.quotations.push(vec![name, ty]);
    }
}

//! What each name in a source stands for, for an editor to show.
//!
//! An index is made from syntax alone, so that it serves a program that has errors. A language's file here
//! knows its scopes, and gives the same [`Key`] to the names that mean the same thing. In
//!
//! ```text
//! f(*x) -> g(*x)
//! g(*x) -> *x
//! ```
//!
//! both `g`s have the global key `g/1`, whose [`Entry`] quotes the second rule. The `*x`s have two keys, each
//! local to one rule.

mod ari;
mod atrs;
mod dnnp;
mod fghc;
mod rec;
#[cfg(test)]
mod tests;

use nagare_frontend::source::{Sources, Span};
use rustc_hash::FxHashMap;

use crate::Symbol;
pub use ari::ari;
pub use atrs::atrs;
pub use dnnp::dnnp;
pub use fghc::{fghc, modules_called};
pub use rec::rec;

#[derive(Default)]
pub struct Index {
    entries: FxHashMap<Key, Entry>,
    /// Every occurrence of a name, its definition included. The key of an undefined name may have no entry.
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
    /// Its signature and rules.
    pub quotations: Vec<Quotation>,
    /// What kind of thing it is, as in "a parameter".
    pub kind: &'static str,
    /// What `nagare check` calls it, if it has a part in that report.
    pub label: Option<String>,
}

/// A piece of the source to show for a name.
pub enum Quotation {
    Whole(Span),
    /// `name: type`, out of a declaration that may have several names.
    Typed {
        name: Span,
        ty: Span,
    },
}

impl Quotation {
    pub fn text(&self, sources: &Sources) -> String {
        match *self {
            Quotation::Whole(span) => sources.slice(span).to_owned(),
            Quotation::Typed { name, ty } => format!("{}: {}", sources.slice(name), sources.slice(ty)),
        }
    }
}

impl Index {
    /// The name that covers `cursor` or ends at it. Of two that touch there, it is the second.
    pub fn at(&self, cursor: Span) -> Option<(Span, &Entry)> {
        let covers =
            |span: &Span| span.file == cursor.file && (span.start..=span.end).contains(&cursor.start);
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
            entry.definition = Some(span);
            entry.kind = kind;
        }
        entry
    }

    /// Adds a rule or a clause to those that define `symbol`.
    fn define_by_rule(&mut self, symbol: Symbol, rule: Span, kind: &'static str) {
        let entry = self.define(symbol.span, Key::global(&symbol.name), kind);
        entry.quote(rule);
        entry.label = Some(symbol.name);
    }

    fn is_defined(&self, key: &Key) -> bool {
        self.entries.get(key).is_some_and(|entry| entry.definition.is_some())
    }
}

impl Entry {
    fn quote(&mut self, span: Span) {
        self.quotations.push(Quotation::Whole(span));
    }

    fn quote_typed(&mut self, name: Span, ty: Span) {
        self.quotations.push(Quotation::Typed { name, ty });
    }
}

//! The parameters of the editor's messages, as far as they are used.
//!
//! A URI is kept as a string. Editors send raw `[`s, spaces and non-ASCII letters, which a parser of URIs would refuse,
//! and expect them back as they were spelt.

use serde::Deserialize;

use super::position::{Position, Range};

#[derive(Deserialize)]
pub struct Identifier {
    pub uri: String,
    pub version: Option<i32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Item {
    pub uri: String,
    pub version: Option<i32>,
    #[serde(default)]
    pub language_id: String,
    pub text: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Open {
    pub text_document: Item,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    pub text_document: Identifier,
    pub content_changes: Vec<TextDocumentContentChangeEvent>,
}

#[derive(Deserialize)]
pub struct TextDocumentContentChangeEvent {
    /// What `text` replaces. Without it, that is the whole document.
    pub range: Option<Range>,
    pub text: String,
}

/// For closing and formatting.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Whole {
    pub text_document: Identifier,
}

/// For hover and go to definition.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Cursor {
    pub text_document: Identifier,
    pub position: Position,
}

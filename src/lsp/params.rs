//! The parameters of the editor's messages, as far as they are used.
//!
//! Those of `lsp_types` refuse a URI with a raw `[`, space or non-ASCII letter, which editors do send. Here a URI is a
//! string, so it also goes back as it was spelt.

use lsp_types::{Position, TextDocumentContentChangeEvent};
use serde::Deserialize;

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

//! A language server: the protocol's life cycle, and the documents that are open.
//!
//! It keeps nothing but their texts. Each answer comes from reading a document again, by [`analysis`].

mod analysis;
mod frame;
mod place;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use clap::ValueEnum;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notes, Notification as _};
use lsp_types::request::{self as requests, Request as _};
use lsp_types::{self as lsp, Uri};
use serde_json::{Value, json};

use crate::language::Language;
use analysis::Analysis;

pub enum Ending {
    ShutDown,
    /// The editor left without asking for a shutdown.
    Abandoned,
}

#[derive(Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

struct Document {
    language: Language,
    text: String,
    version: i32,
}

type Documents = BTreeMap<Uri, Document>;

type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Default)]
struct Server {
    phase: Phase,
    documents: Documents,
    /// The documents whose published diagnostics may be out of date.
    stale: BTreeSet<Uri>,
}

pub fn serve(mut input: BufReader<impl Read>, mut output: impl Write) -> io::Result<Ending> {
    let mut server = Server::default();
    while let Some(body) = frame::read(&mut input)? {
        match frame::parse(&body) {
            Ok(Message::Notification(note)) if note.method == notes::Exit::METHOD => break,
            Ok(Message::Notification(note)) => _ = server.note(note),
            Ok(Message::Request(Request { id, method, params })) => {
                server.publish(&mut output)?;
                let response = match survive(|| server.answer(&method, params)).flatten() {
                    Ok(result) => Response::new_ok(id, result),
                    Err((code, message)) => Response::new_err(id, code as i32, message),
                };
                Message::from(response).write(&mut output)?;
            }
            Ok(Message::Response(_)) => {}
            Err(refusal) => frame::write(&mut output, &refusal)?,
        }
        // While keystrokes are queued, checking would only put the server further behind.
        if input.buffer().is_empty() {
            server.publish(&mut output)?;
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::ShutDown } else { Ending::Abandoned })
}

/// A bug that one text brings out must not cost the editor its server.
fn survive<T>(job: impl FnOnce() -> T) -> Result<T, (ErrorCode, String)> {
    catch_unwind(AssertUnwindSafe(job))
        .map_err(|_| (ErrorCode::InternalError, "nagare has met a bug of its own".to_owned()))
}

impl Server {
    fn answer(&mut self, method: &str, params: Value) -> Answer {
        let refuse = |code, message: &str| Err((code, message.to_owned()));
        match (&self.phase, method) {
            (Phase::Starting, requests::Initialize::METHOD) => {
                self.phase = Phase::Serving;
                let about = json!({ "name": "nagare", "version": env!("CARGO_PKG_VERSION") });
                Ok(json!({ "capabilities": capabilities(), "serverInfo": about }))
            }
            (Phase::Starting, _) => refuse(ErrorCode::ServerNotInitialized, "`initialize` comes first"),
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (_, requests::Initialize::METHOD) => refuse(ErrorCode::InvalidRequest, "`initialize` comes once"),
            (_, requests::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, requests::HoverRequest::METHOD) => {
                let lsp::TextDocumentPositionParams { text_document, position } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.hover(position)))
            }
            (_, requests::GotoDefinition::METHOD) => {
                let lsp::TextDocumentPositionParams { text_document, position } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.definition(position)))
            }
            (_, requests::Formatting::METHOD) => {
                let lsp::DocumentFormattingParams { text_document, .. } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.formatting()))
            }
            _ => refuse(ErrorCode::MethodNotFound, &format!("there is no method `{method}`")),
        }
    }

    /// The answer is null for a document that is not open.
    fn ask(&self, uri: &Uri, question: impl FnOnce(Analysis) -> Value + Send) -> Answer {
        if !self.documents.contains_key(uri) {
            return Ok(Value::Null);
        }
        analysis::with(&self.documents, uri, question)
            .map_err(|failure| (ErrorCode::RequestFailed, failure.message))
    }

    /// A notification has no reply, so one that makes no sense is dropped.
    fn note(&mut self, Notification { method, params }: Notification) -> Option<()> {
        let uri = match method.as_str() {
            _ if self.phase != Phase::Serving => return None,
            notes::DidOpenTextDocument::METHOD => {
                let lsp::DidOpenTextDocumentParams { text_document: item } = arguments(params).ok()?;
                let language = Language::of(&place::path(&item.uri))
                    .or_else(|| Language::from_str(&item.language_id, true).ok())?;
                self.documents
                    .insert(item.uri.clone(), Document { language, text: item.text, version: item.version });
                item.uri
            }
            notes::DidChangeTextDocument::METHOD => {
                let lsp::DidChangeTextDocumentParams { text_document, content_changes } =
                    arguments(params).ok()?;
                let document = self.documents.get_mut(&text_document.uri)?;
                document.version = text_document.version;
                for change in content_changes {
                    let range = change.range.map(|range| place::bytes(&document.text, range));
                    document.text.replace_range(range.unwrap_or(0..document.text.len()), &change.text);
                }
                text_document.uri
            }
            notes::DidCloseTextDocument::METHOD => {
                let lsp::DidCloseTextDocumentParams { text_document } = arguments(params).ok()?;
                self.documents.remove(&text_document.uri)?;
                text_document.uri
            }
            _ => return None,
        };
        // Any of these may import the document.
        let importers =
            self.documents.iter().filter(|(_, it)| matches!(it.language, Language::Rec | Language::Ghc));
        let extension = |uri: &Uri| Language::of(&place::path(uri));
        self.stale
            .extend(importers.map(|(other, _)| other.clone()).filter(|it| extension(it) == extension(&uri)));
        self.stale.insert(uri);
        Some(())
    }

    fn publish(&mut self, output: &mut impl Write) -> io::Result<()> {
        for uri in std::mem::take(&mut self.stale) {
            let version = self.documents.get(&uri).map(|document| document.version);
            let diagnostics =
                match survive(|| self.ask(&uri, |analysis| json!(analysis.diagnostics()))).flatten() {
                    Ok(Value::Null) => json!([]),
                    Ok(diagnostics) => diagnostics,
                    Err((_, message)) => json!([lsp::Diagnostic::new_simple(lsp::Range::default(), message)]),
                };
            let params = json!({ "uri": uri, "version": version, "diagnostics": diagnostics });
            Message::from(Notification::new(notes::PublishDiagnostics::METHOD.into(), params))
                .write(output)?;
        }
        Ok(())
    }
}

fn capabilities() -> lsp::ServerCapabilities {
    lsp::ServerCapabilities {
        text_document_sync: Some(lsp::TextDocumentSyncKind::INCREMENTAL.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(lsp::OneOf::Left(true)),
        document_formatting_provider: Some(lsp::OneOf::Left(true)),
        ..Default::default()
    }
}

fn arguments<T: serde::de::DeserializeOwned>(params: Value) -> Result<T, (ErrorCode, String)> {
    serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

//! A language server: the protocol's life cycle, and the documents that are open.
//!
//! It keeps nothing but their texts. Each answer comes from reading a document again, by [`analysis`].

mod analysis;
mod frame;
mod params;
mod place;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use clap::ValueEnum;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types as lsp;
use lsp_types::notification::{self as notes, Notification as _};
use lsp_types::request::{self as requests, Request as _};
use nagare_rt::messages;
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
    version: Option<i32>,
}

/// By URI, as the editor spells it.
type Documents = BTreeMap<String, Document>;

type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Default)]
struct Server {
    phase: Phase,
    documents: Documents,
    /// The documents whose published diagnostics may be out of date.
    stale: BTreeSet<String>,
}

pub fn serve(mut input: BufReader<impl Read>, mut output: impl Write) -> io::Result<Ending> {
    let mut server = Server::default();
    while let Some(body) = frame::read(&mut input, |problem| server.complain(problem, &mut output))? {
        match frame::parse(&body) {
            Ok(Message::Notification(note)) if note.method == notes::Exit::METHOD => break,
            Ok(Message::Notification(note)) => {
                if let Err(problem) = server.note(&note.method, note.params) {
                    server.complain(&format!("ignored `{}`: {problem}", note.method), &mut output)?;
                }
            }
            Ok(Message::Request(Request { id, method, params })) => {
                server.publish(&mut output)?;
                let response = match survive(|| server.answer(&method, params)).flatten() {
                    Ok(result) => Response::new_ok(id, result),
                    Err((code, message)) => Response::new_err(id, code as i32, message),
                };
                Message::from(response).write(&mut output)?;
            }
            Ok(Message::Response(_)) => server.complain("ignored a response to no request", &mut output)?,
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
                let params::Cursor { text_document, position } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.hover(position)))
            }
            (_, requests::GotoDefinition::METHOD) => {
                let params::Cursor { text_document, position } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.definition(position)))
            }
            (_, requests::Formatting::METHOD) => {
                let params::Whole { text_document } = arguments(params)?;
                self.ask(&text_document.uri, |analysis| json!(analysis.formatting()))
            }
            _ => refuse(ErrorCode::MethodNotFound, &format!("there is no method `{method}`")),
        }
    }

    /// The answer is null for a document that is not open.
    fn ask(&self, uri: &str, question: impl FnOnce(Analysis) -> Value + Send) -> Answer {
        if !self.documents.contains_key(uri) {
            return Ok(Value::Null);
        }
        analysis::with(&self.documents, uri, question)
            .map_err(|failure| (ErrorCode::RequestFailed, failure.message))
    }

    /// For a message that no response can refuse. The protocol allows no notification before `initialize`.
    fn complain(&self, problem: &str, output: &mut impl Write) -> io::Result<()> {
        if self.phase == Phase::Starting {
            messages::warning(problem);
            return Ok(());
        }
        let params = lsp::LogMessageParams { typ: lsp::MessageType::WARNING, message: problem.to_owned() };
        Message::from(Notification::new(notes::LogMessage::METHOD.into(), params)).write(output)
    }

    /// The error says why the notification has no effect. One that the server has no use for is no error.
    fn note(&mut self, method: &str, params: Value) -> Result<(), String> {
        let not_open = |uri: &str| format!("{uri} is not open");
        let uri = match method {
            _ if self.phase == Phase::Starting => return Err("`initialize` comes first".into()),
            _ if self.phase == Phase::ShutDown => return Ok(()),
            notes::DidOpenTextDocument::METHOD => {
                let params::Open { text_document: item } =
                    arguments(params).map_err(|(_, problem)| problem)?;
                let language = Language::of(&place::path(&item.uri))
                    .or_else(|| Language::from_str(&item.language_id, true).ok())
                    .ok_or_else(|| format!("cannot tell the language of {}", item.uri))?;
                self.documents
                    .insert(item.uri.clone(), Document { language, text: item.text, version: item.version });
                item.uri
            }
            notes::DidChangeTextDocument::METHOD => {
                let params::Change { text_document, content_changes } =
                    arguments(params).map_err(|(_, problem)| problem)?;
                let document =
                    self.documents.get_mut(&text_document.uri).ok_or_else(|| not_open(&text_document.uri))?;
                document.version = text_document.version;
                for change in content_changes {
                    let range = change.range.map(|range| place::bytes(&document.text, range));
                    document.text.replace_range(range.unwrap_or(0..document.text.len()), &change.text);
                }
                text_document.uri
            }
            notes::DidCloseTextDocument::METHOD => {
                let params::Whole { text_document } = arguments(params).map_err(|(_, problem)| problem)?;
                self.documents.remove(&text_document.uri).ok_or_else(|| not_open(&text_document.uri))?;
                text_document.uri
            }
            _ => return Ok(()),
        };
        // Any of these may import the document.
        let importers =
            self.documents.iter().filter(|(_, it)| matches!(it.language, Language::Rec | Language::Ghc));
        let extension = |uri: &str| Language::of(&place::path(uri));
        self.stale
            .extend(importers.map(|(other, _)| other.clone()).filter(|it| extension(it) == extension(&uri)));
        self.stale.insert(uri);
        Ok(())
    }

    fn publish(&mut self, output: &mut impl Write) -> io::Result<()> {
        for uri in std::mem::take(&mut self.stale) {
            let diagnostics =
                match survive(|| self.ask(&uri, |analysis| json!(analysis.diagnostics()))).flatten() {
                    Ok(Value::Null) => json!([]),
                    Ok(diagnostics) => diagnostics,
                    Err((_, message)) => json!([lsp::Diagnostic::new_simple(lsp::Range::default(), message)]),
                };
            let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
            if let Some(version) = self.documents.get(&uri).and_then(|document| document.version) {
                params["version"] = version.into();
            }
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

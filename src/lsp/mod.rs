//! A language server: the protocol's life cycle, and which method does what.
//!
//! It keeps nothing but the texts of the open [`documents`]. Each answer comes from reading one again, by [`analysis`].

mod analysis;
mod documents;
mod params;
mod position;
mod transport;
mod uri;

use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use nagare_rt::messages;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use analysis::Analysis;
use documents::Documents;
use position::Range;

/// The protocol's `TextDocumentSyncKind` for an editor that sends only what has changed.
const INCREMENTAL_SYNC: u8 = 2;

/// The protocol's `MessageType` for a warning in the editor's log.
const LOG_WARNING: u8 = 2;

pub enum Ending {
    ShutDown,
    /// The editor left without asking for a shutdown.
    Abandoned,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

/// Why a request gets no result.
struct Refusal {
    code: ErrorCode,
    message: String,
}

impl Refusal {
    fn new(code: ErrorCode, message: impl Into<String>) -> Refusal {
        Refusal { code, message: message.into() }
    }
}

type Answer = Result<Value, Refusal>;

#[derive(Default)]
struct Server {
    phase: Phase,
    documents: Documents,
}

pub fn serve(mut input: BufReader<impl Read>, mut output: impl Write) -> io::Result<Ending> {
    let mut server = Server::default();
    while let Some(body) = transport::read(&mut input, |problem| server.complain(problem, &mut output))? {
        match transport::parse(&body) {
            Ok(Message::Notification(Notification { method, .. })) if method == "exit" => break,
            Ok(Message::Notification(Notification { method, params })) => {
                if let Err(problem) = server.take_notification(&method, params) {
                    server.complain(&format!("ignored `{method}`: {problem}"), &mut output)?;
                }
            }
            Ok(Message::Request(Request { id, method, params })) => {
                server.publish_diagnostics(&mut output)?;
                let response = match catch_bugs(|| server.answer(&method, params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err(Refusal { code, message }) => Response::new_err(id, code as i32, message),
                };
                Message::from(response).write(&mut output)?;
            }
            Ok(Message::Response(_)) => server.complain("ignored a response to no request", &mut output)?,
            Err(response) => transport::write(&mut output, &response)?,
        }
        // While keystrokes are queued, checking would only put the server further behind.
        if input.buffer().is_empty() {
            server.publish_diagnostics(&mut output)?;
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::ShutDown } else { Ending::Abandoned })
}

/// A bug that one text brings out must not cost the editor its server.
fn catch_bugs(job: impl FnOnce() -> Answer) -> Answer {
    catch_unwind(AssertUnwindSafe(job))
        .unwrap_or_else(|_| Err(Refusal::new(ErrorCode::InternalError, "nagare has met a bug of its own")))
}

impl Server {
    fn answer(&mut self, method: &str, params: Value) -> Answer {
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                Ok(introduction())
            }
            (Phase::Starting, _) => {
                Err(Refusal::new(ErrorCode::ServerNotInitialized, "`initialize` comes first"))
            }
            (Phase::ShutDown, _) => Err(Refusal::new(ErrorCode::InvalidRequest, "the server is shut down")),
            (_, "initialize") => Err(Refusal::new(ErrorCode::InvalidRequest, "`initialize` comes once")),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, "textDocument/hover") => {
                let params::Cursor { text_document, position } = request_params(params)?;
                self.analyse(&text_document.uri, |analysis| json!(analysis.hover(position)))
            }
            (_, "textDocument/definition") => {
                let params::Cursor { text_document, position } = request_params(params)?;
                self.analyse(&text_document.uri, |analysis| json!(analysis.definition(position)))
            }
            (_, "textDocument/formatting") => {
                let params::Whole { text_document } = request_params(params)?;
                self.analyse(&text_document.uri, |analysis| json!(analysis.formatting()))
            }
            _ => Err(Refusal::new(ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
        }
    }

    /// The answer is null for a document that is not open.
    fn analyse(&self, uri: &str, question: impl FnOnce(Analysis) -> Value + Send) -> Answer {
        let Some(document) = self.documents.get(uri) else { return Ok(Value::Null) };
        analysis::with(&self.documents, uri, document, question)
            .map_err(|failure| Refusal::new(ErrorCode::RequestFailed, failure.message))
    }

    /// The error says why the notification has no effect. One that the server has no use for is no error.
    fn take_notification(&mut self, method: &str, params: Value) -> Result<(), String> {
        match (self.phase, method) {
            (Phase::Starting, _) => Err("`initialize` comes first".into()),
            (Phase::Serving, "textDocument/didOpen") => self.documents.open(read_params(params)?),
            (Phase::Serving, "textDocument/didChange") => self.documents.change(read_params(params)?),
            (Phase::Serving, "textDocument/didClose") => self.documents.close(read_params(params)?),
            _ => Ok(()),
        }
    }

    /// For a message that no response can refuse. The protocol allows no notification before `initialize`.
    fn complain(&self, problem: &str, output: &mut impl Write) -> io::Result<()> {
        if self.phase == Phase::Starting {
            messages::warning(problem);
            return Ok(());
        }
        notify("window/logMessage", json!({ "type": LOG_WARNING, "message": problem }), output)
    }

    fn publish_diagnostics(&mut self, output: &mut impl Write) -> io::Result<()> {
        for uri in self.documents.take_stale() {
            let diagnostics =
                match catch_bugs(|| self.analyse(&uri, |analysis| json!(analysis.diagnostics()))) {
                    // An empty list clears those of a document that has been closed.
                    Ok(Value::Null) => json!([]),
                    Ok(diagnostics) => diagnostics,
                    Err(refusal) => json!([{ "range": Range::default(), "message": refusal.message }]),
                };
            let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
            if let Some(version) = self.documents.get(&uri).and_then(|document| document.version) {
                params["version"] = version.into();
            }
            notify("textDocument/publishDiagnostics", params, output)?;
        }
        Ok(())
    }
}

/// The result of `initialize`.
fn introduction() -> Value {
    json!({
        "capabilities": {
            "textDocumentSync": INCREMENTAL_SYNC,
            "hoverProvider": true,
            "definitionProvider": true,
            "documentFormattingProvider": true,
        },
        "serverInfo": { "name": "nagare", "version": env!("CARGO_PKG_VERSION") },
    })
}

fn notify(method: &str, params: Value, output: &mut impl Write) -> io::Result<()> {
    Message::from(Notification { method: method.to_owned(), params }).write(output)
}

fn read_params<T: DeserializeOwned>(params: Value) -> Result<T, String> {
    serde_json::from_value(params).map_err(|error| error.to_string())
}

fn request_params<T: DeserializeOwned>(params: Value) -> Result<T, Refusal> {
    read_params(params).map_err(|problem| Refusal::new(ErrorCode::InvalidParams, problem))
}

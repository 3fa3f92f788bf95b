//! `nagare lsp`, over its protocol.

use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::Message;
use serde_json::{Value, json};

use crate::support::{Folder, finish};

struct Editor {
    folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
}

fn frame(body: impl ToString) -> String {
    let body = body.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

impl Editor {
    fn start() -> Editor {
        let folder = Folder::empty();
        let mut server =
            folder.prepare("lsp").stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Editor { folder, server, replies };
        let answer = editor.request("initialize", json!({ "capabilities": {} }));
        assert_eq!(answer["result"]["capabilities"]["hoverProvider"], true);
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display())
    }

    fn send(&mut self, body: impl ToString) {
        self.server.stdin.as_mut().unwrap().write_all(frame(body).as_bytes()).unwrap();
    }

    fn receive(&mut self) -> Value {
        json!(Message::read(&mut self.replies).unwrap().expect("the server is there"))
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }));
        std::iter::repeat_with(|| self.receive()).find(|reply| reply["id"] == 1).unwrap()
    }

    fn diagnostics(&mut self, name: &str) -> Value {
        let uri = self.uri(name);
        let note = std::iter::repeat_with(|| self.receive()).find(|note| note["params"]["uri"] == uri);
        note.unwrap()["params"]["diagnostics"].clone()
    }

    fn open(&mut self, name: &str, text: &str) -> Value {
        let item = json!({ "uri": self.uri(name), "languageId": "", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": item }));
        self.diagnostics(name)
    }

    fn change(&mut self, name: &str, change: Value) -> Value {
        let document = json!({ "uri": self.uri(name), "version": 2 });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
        self.diagnostics(name)
    }

    #[track_caller]
    fn ask(&mut self, what: &str, name: &str, line: u32, character: u32) -> Value {
        let params = json!({
            "textDocument": { "uri": self.uri(name) },
            "position": { "line": line, "character": character },
            "options": { "tabSize": 4, "insertSpaces": true },
        });
        let reply = self.request(&format!("textDocument/{what}"), params);
        assert_eq!(reply["error"], Value::Null);
        reply["result"].clone()
    }

    fn hover(&mut self, name: &str, line: u32, character: u32) -> String {
        self.ask("hover", name, line, character)["contents"]["value"].as_str().unwrap().to_owned()
    }

    fn quit(mut self) {
        assert_eq!(self.request("shutdown", Value::Null), json!({ "id": 1, "result": null }));
        self.notify("exit", Value::Null);
        assert_eq!(self.server.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn diagnostics_follow_the_typing_in_utf_16_units() {
    let mut editor = Editor::start();
    let found = editor.open("a.atrs", "# first\r\n𠮷(*x) ▷ *y\r\n");
    assert_eq!(found[0]["range"], range(1, 9, 11));
    assert!(
        found[0]["message"].as_str().unwrap().starts_with("`*y` does not occur on the left side\nhelp: ")
    );
    assert_eq!(editor.change("a.atrs", json!({ "range": range(1, 10, 11), "text": "x" })), json!([]));
    assert_eq!(editor.ask("definition", "a.atrs", 1, 10)["range"], range(1, 3, 5));
    assert_eq!(editor.change("a.atrs", json!({ "text": "f(" }))[0]["severity"], 1);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("a.atrs") } }));
    assert_eq!(editor.diagnostics("a.atrs"), json!([]));
    editor.quit();
}

#[test]
fn hover_shows_rules_types_and_how_they_are_compiled() {
    let mut editor = Editor::start();
    editor.open("a.atrs", "f(0) -> a\nf(*n) -> b\n?- f(1 - 1)");
    let rules = "```atrs\nf(0) -> a\nf(*n) -> b\n```\na symbol with rules\n\n\
        in rounds: its rules overlap, and argument 1 is not normal at some call; by need once it is";
    assert_eq!(editor.hover("a.atrs", 2, 3), rules);
    assert_eq!(editor.ask("hover", "a.atrs", 2, 0), Value::Null);

    editor.open("a.dnnp", "program M();\nprocess P(c: outch of real); skip\nvar x: integer;\nx := 1");
    assert_eq!(editor.hover("a.dnnp", 3, 0), "```dnnp\nx: integer\n```\na local variable");
    assert_eq!(editor.hover("a.dnnp", 1, 8), "```dnnp\nP(c: outch of real)\n```\na process\n\nnever called");
    editor.quit();
}

#[test]
fn formatting_replaces_the_text_unless_it_is_broken() {
    let mut editor = Editor::start();
    editor.open("a.ghc", "p(X):-X='𠮷'.");
    let edit = json!([{ "range": range(0, 0, 13), "newText": "p(X) :- X = '𠮷'.\n" }]);
    assert_eq!(editor.ask("formatting", "a.ghc", 0, 0), edit);
    editor.change("a.ghc", json!({ "text": "\u{feff}p ." }));
    assert_eq!(editor.ask("formatting", "a.ghc", 0, 0)[0]["range"], range(0, 0, 4));
    editor.change("a.ghc", json!({ "text": "p(X" }));
    assert_eq!(editor.ask("formatting", "a.ghc", 0, 0), Value::Null);
    editor.quit();
}

#[test]
fn imports_come_from_the_editor_before_the_disk() {
    let mut editor = Editor::start();
    let library = "REC-SPEC Nat\nSORTS N\nCONS\n  zero : -> N\nEND-SPEC";
    std::fs::create_dir(editor.folder.path("my 流")).unwrap();
    editor.folder.write("my 流/nat.rec", library);
    let [main, nat] = ["my%20%E6%B5%81/main.rec", "my%20%E6%B5%81/nat.rec"];
    assert_eq!(editor.open(main, "REC-SPEC Main : Nat\nEVAL zero\nEND-SPEC"), json!([]));
    assert_eq!(
        editor.ask("definition", main, 1, 6),
        json!({ "uri": editor.uri(nat), "range": range(3, 2, 6) })
    );
    insta::assert_snapshot!(editor.hover(main, 1, 6));

    let item = json!({ "uri": editor.uri(nat), "languageId": "rec", "version": 1, "text": "REC-SPEC Nat" });
    editor.notify("textDocument/didOpen", json!({ "textDocument": item }));
    assert_eq!(editor.diagnostics(main)[0]["relatedInformation"][0]["location"]["uri"], editor.uri(nat));

    editor.folder.write("queue.kl1", ":- module queue.\nnew([]).");
    assert_eq!(editor.open("main.kl1", "main :- queue:new(_)."), json!([]));
    assert_eq!(editor.ask("definition", "main.kl1", 0, 15)["uri"], editor.uri("queue.kl1"));
    editor.quit();
}

#[test]
fn half_typed_programs_get_answers() {
    let mut editor = Editor::start();
    for (name, text) in [
        ("a.atrs", "(DEFUN F (A) (LET ((B A)) B))\n𠮷([*x]) ▷ (F *x)\r?- 1 × -2 : (a . b)\0"),
        ("a.dnnp", "program P(o: outch);\nvar x: array[2] of char; /* 𠮷 */ (o ! x[0] // skip)"),
        ("a.rec", "REC-SPEC A : B\nSORTS S CONS\na : -> S RULES a -> a if a = a END-SPEC"),
        ("a.kl1", ":- module m.\np([X|_]) :- X > 0 | (true -> m:p(\"𠮷\") ; q)."),
    ] {
        editor.open(name, "");
        for (at, _) in text.char_indices().step_by(3).chain([(text.len(), ' ')]) {
            editor.change(name, json!({ "text": text[..at] }));
            if !text[..at].contains('\0') {
                for what in ["hover", "definition", "formatting"] {
                    editor.ask(what, name, at as u32 % 3, at as u32 / 3);
                }
            }
        }
    }
    editor.quit();
}

#[test]
fn malformed_messages_are_refused_one_by_one() {
    let mut editor = Editor::start();
    assert_eq!(editor.request("textDocument/hover", json!([1]))["error"]["code"], -32602);
    assert_eq!(editor.request("no/such", Value::Null)["error"]["code"], -32601);
    editor.notify("textDocument/didOpen", json!("nonsense"));
    assert_eq!(editor.ask("hover", "closed.atrs", 0, 0), Value::Null);
    editor.open("a.atrs", "a -> b");
    assert_eq!(editor.change("a.atrs", json!({ "range": range(u32::MAX, 9, 2), "text": "c" })), json!([]));
    editor.quit();

    let early = json!({ "id": 7, "method": "shutdown" });
    let input = [
        "stray\n".into(),
        frame("{"),
        frame("[]"),
        frame(early),
        "Content-Length: 99999999999\r\n\r\n".into(),
    ];
    let done = finish(Folder::empty().prepare("lsp --stdio"), input.concat()).exits(1);
    let codes: Vec<_> = done.stdout.split("\"code\":").skip(1).map(|rest| &rest[..6]).collect();
    assert_eq!(codes, ["-32700", "-32600", "-32002", "-32700"]);
}

#[test]
fn a_uri_is_answered_as_the_editor_spells_it() {
    let mut editor = Editor::start();
    for folder in ["a[1]", "x^y", "my files", "流れ", "C#", "100%", "{a|b}"] {
        std::fs::create_dir(editor.folder.path(folder)).unwrap();
        editor.folder.write(&format!("{folder}/queue.kl1"), ":- module queue.\nnew([]).");
        let [main, queue, other] = ["main.kl1", "queue.kl1", "a.atrs"].map(|name| format!("{folder}/{name}"));
        assert_eq!(editor.open(&main, "main :- queue:new(_)."), json!([]));
        editor.open(&queue, ":- module queue.\n\nnew([]).");
        assert_eq!(
            editor.ask("definition", &main, 0, 15),
            json!({ "uri": editor.uri(&queue), "range": range(2, 0, 3) })
        );
        assert_eq!(editor.open(&other, "f(*x) -> *y")[0]["range"], range(0, 9, 11));
    }
    editor.quit();
}

#[test]
fn a_closed_document_has_no_version() {
    let mut editor = Editor::start();
    editor.open("a.atrs", "f(");
    let uri = editor.uri("a.atrs");
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert_eq!(editor.receive()["params"], json!({ "uri": uri, "diagnostics": [] }));
    editor.quit();
}

#[test]
fn formatting_keeps_line_ends() {
    let mut editor = Editor::start();
    for (mark, end) in [("", "\r\n"), ("", "\r"), ("\u{feff}", "\r\n")] {
        editor.open("a.atrs", &format!("{mark}a->b{end}c->d"));
        let neat = format!("{mark}a -> b{end}c -> d{end}");
        let whole = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 1, "character": 4 } });
        assert_eq!(editor.ask("formatting", "a.atrs", 0, 0), json!([{ "range": whole, "newText": neat }]));
        editor.change("a.atrs", json!({ "text": neat }));
        assert_eq!(editor.ask("formatting", "a.atrs", 0, 0), json!([]));
    }
    editor.quit();
}

#[test]
fn what_no_response_can_refuse_is_logged() {
    let mut editor = Editor::start();
    editor.notify("textDocument/didOpen", json!({ "textDocument": { "uri": "file:///a.atrs" } }));
    editor.notify("textDocument/didOpen", json!({ "textDocument": { "uri": "file:///a.txt", "text": "" } }));
    editor.notify("textDocument/didChange", json!({ "textDocument": { "uri": "a" }, "contentChanges": [] }));
    editor.notify("$/setTrace", json!({ "value": "off" }));
    editor.send(json!({ "id": 3, "result": 1 }));
    editor.server.stdin.as_mut().unwrap().write_all(b"Content-Length: two\r\n\r\n{}").unwrap();
    editor.notify("initialized", json!({}));
    for message in [
        "ignored `textDocument/didOpen`: missing field `text`",
        "ignored `textDocument/didOpen`: cannot tell the language of file:///a.txt",
        "ignored `textDocument/didChange`: a is not open",
        "ignored a response to no request",
        "skipped `Content-Length: two`, which has no valid Content-Length",
        "skipped `{}`, which has no valid Content-Length",
    ] {
        let logged = json!({ "method": "window/logMessage", "params": { "type": 2, "message": message } });
        assert_eq!(editor.receive(), logged);
    }
    editor.quit();
}

#[test]
fn a_file_for_including_is_checked_for_its_syntax_alone() {
    let mut editor = Editor::start();
    assert_eq!(editor.open("rules.rec", "RULES\n  f(X) -> X\n"), json!([]));
    let found = editor.open("broken.rec", "RULES\n  f(X) -> )\n");
    assert_eq!((found.as_array().unwrap().len(), &found[0]["range"]), (1, &range(1, 10, 11)));
    editor.quit();
}

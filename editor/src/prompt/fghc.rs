//! Flat GHC at a prompt. A text that has a `:-` is read as a file is, and any other is a query.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::parse;
use nagare_frontend::source::Sources;
use nagare_text::kl1::lex::{Token, Tokens};
use nagare_text::kl1::operators;

use super::{Definition, Input, Piece};

pub fn fghc(text: &str) -> Input {
    let tokens: Vec<(Token, &str)> = Tokens::new(text)
        .filter(|(token, _)| *token != Token::Comment)
        .map(|(token, range)| (token, &text[range]))
        .collect();
    let has_clause = tokens.iter().any(|&(_, spelling)| spelling == ":-");
    let pieces = if tokens.is_empty() {
        Vec::new()
    } else if has_clause {
        sentences(text).unwrap_or_else(|| vec![Piece::faulty_definition(text)])
    } else {
        vec![Piece::Query(text.to_owned())]
    };
    Input { pieces, is_unfinished: is_unfinished(&tokens, has_clause) }
}

/// A clause goes on until its full stop. A query needs none, so it ends with any line on which it could.
fn is_unfinished(tokens: &[(Token, &str)], has_clause: bool) -> bool {
    let count = |wanted: [Token; 2]| tokens.iter().filter(|(token, _)| wanted.contains(token)).count();
    match *tokens {
        [] => false,
        [.., (_, before_stop), (Token::FullStop, _)] => is_separator(before_stop),
        [.., (_, last)] => {
            let is_in_brackets =
                count([Token::Open, Token::OpenList]) > count([Token::Close, Token::CloseList]);
            let wants_operand = operators::infix(last).is_some() || last == "?-";
            let is_in_comment = last.starts_with("/*");
            has_clause || is_in_brackets || wants_operand || is_in_comment
        }
    }
}

/// Whether this is a word that stands between two clauses of a predicate.
fn is_separator(name: &str) -> bool {
    matches!(name, "otherwise" | "alternatively")
}

/// `None` if there is a syntax error.
fn sentences(text: &str) -> Option<Vec<Piece>> {
    let mut sources = Sources::default();
    let file = sources.add("", text);
    let mut errors = Vec::new();
    let parsed = parse::file(&sources, file, &mut errors);
    let ends: Vec<usize> = Tokens::new(text)
        .filter(|(token, _)| *token == Token::FullStop)
        .map(|(_, range)| range.end)
        .collect();
    if !errors.is_empty() || ends.len() != parsed.sentences.len() {
        return None;
    }
    let mut pieces = Vec::new();
    let mut start = 0;
    for (sentence, end) in parsed.sentences.iter().zip(ends) {
        let root = sentence.root();
        let head = root.infix(":-").map_or(root, |(head, _)| head);
        let piece = match head.functor()? {
            // `start` stays, so that the separator becomes a part of the clause after it.
            (name, 0) if is_separator(name) => continue,
            ("?-", 1) => Piece::Query(sources.slice(head.child(0).span()).to_owned()),
            (name, arity) => Piece::Definition(Definition {
                text: text[start..end].trim().to_owned(),
                name: format!("{name}/{arity}"),
                key: None,
            }),
        };
        pieces.push(piece);
        start = end;
    }
    Some(pieces)
}

/// Whether a later clause can put `error` right. Predicates that call each other are entered one at a time.
pub fn awaits_definition(error: &Diagnostic) -> bool {
    error.message.ends_with(" is not defined")
}

//! A-TRS at a prompt. A term by itself is a query, and a rule replaces an entered one with the same left side.

use nagare_frontend::atrs::lex::{Token, lex};
use nagare_frontend::atrs::parse;
use nagare_frontend::atrs::syntax::Item;
use nagare_frontend::source::Sources;

use super::{Definition, Input, Piece};
use crate::atrs_names::{atom, elements, root_symbol};

pub fn atrs(text: &str) -> Input {
    let mut sources = Sources::default();
    let file = sources.add("", text);
    let mut tokens: Vec<Token> = lex(file, text).iter().map(|lexeme| lexeme.token).collect();
    tokens.retain(|token| !matches!(token, Token::Comment | Token::End));

    let mut errors = Vec::new();
    let program = parse::program(&sources, file, &mut errors);
    let pieces = if errors.is_empty() {
        program.items.iter().map(|item| piece(&sources, item)).collect()
    } else if tokens.contains(&Token::Arrow) || !program.functions.is_empty() {
        vec![Piece::faulty_definition(text)]
    } else {
        // A term without `?-` is a syntax error in a file.
        vec![Piece::Query(text.to_owned())]
    };
    Input { pieces, is_unfinished: is_unfinished(&tokens) }
}

fn is_unfinished(tokens: &[Token]) -> bool {
    let opened = tokens.iter().filter(|token| matches!(token, Token::Open(_))).count();
    let closed = tokens.iter().filter(|token| matches!(token, Token::Close(_))).count();
    opened > closed || matches!(tokens.last(), Some(Token::Arrow | Token::Query | Token::Infix(_)))
}

fn piece(sources: &Sources, item: &Item) -> Piece {
    match item {
        Item::Query(_, span) => Piece::Query(sources.slice(*span).to_owned()),
        Item::Rule(rule) => Piece::Definition(Definition {
            text: sources.slice(rule.span).to_owned(),
            name: root_symbol(sources, &rule.left).map(|symbol| symbol.name).unwrap_or_default(),
            key: Some(sources.slice(rule.left.span).split_whitespace().collect()),
        }),
        &Item::Import(name, whole) => {
            let (text, name) = (sources.slice(whole).to_owned(), sources.slice(name).to_owned());
            Piece::Definition(Definition { text, key: Some(format!("import {name}")), name })
        }
        Item::Defun(form) => {
            let name = elements(form).get(1).and_then(atom).unwrap_or_default();
            let key = Some(format!("DEFUN {name}"));
            Piece::Definition(Definition { text: sources.slice(form.span).to_owned(), name, key })
        }
    }
}

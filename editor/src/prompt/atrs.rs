//! A-TRS at a prompt. A term by itself is a query, and a rule replaces an entered one with the same left side.

use super::{Definition, Piece, Typed};
use crate::index::atrs::{atom, elements, root};
use nagare_frontend::atrs::lex::{Token, lex};
use nagare_frontend::atrs::parse;
use nagare_frontend::atrs::syntax::Item;
use nagare_frontend::source::{Sources, Span};

pub fn atrs(text: &str) -> Typed {
    let mut sources = Sources::default();
    let file = sources.add("", text);
    let mut lexemes = lex(file, text);
    lexemes.retain(|it| !matches!(it.token, Token::Comment | Token::End));
    let count = |wanted: fn(Token) -> bool| lexemes.iter().filter(|it| wanted(it.token)).count();
    let is_unfinished = count(|it| matches!(it, Token::Open(_))) > count(|it| matches!(it, Token::Close(_)))
        || lexemes.last().is_some_and(|it| matches!(it.token, Token::Arrow | Token::Query | Token::Infix(_)));

    let slice = |span: Span| text[span.range()].to_owned();
    let piece = |item: &Item| match item {
        Item::Query(_, span) => Piece::Query(slice(*span)),
        Item::Rule(rule) => Piece::Definition(Definition {
            text: slice(rule.span),
            name: root(&sources, &rule.left).map(|(_, name)| name).unwrap_or_default(),
            key: Some(slice(rule.left.span).split_whitespace().collect()),
        }),
        Item::Defun(form) => {
            let name = elements(form).get(1).and_then(atom).unwrap_or_default();
            Piece::Definition(Definition { text: slice(form.span), key: Some(format!("DEFUN {name}")), name })
        }
    };
    let mut errors = Vec::new();
    let program = parse::program(&sources, file, &mut errors);
    let pieces = if errors.is_empty() {
        program.items.iter().map(piece).collect()
    } else if count(|it| it == Token::Arrow) > 0 || !program.functions.is_empty() {
        vec![Piece::Definition(Definition { text: text.to_owned(), ..Definition::default() })]
    } else {
        vec![Piece::Query(text.to_owned())]
    };
    Typed { pieces, is_unfinished }
}

//! Flat GHC at a prompt. A text that has a `:-` is read as a file is, and any other is a query.

use nagare_text::kl1::lex::{Token, Tokens};
use nagare_text::kl1::operators;

use super::{Definition, Piece, Typed};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::parse;
use nagare_frontend::source::Sources;

pub fn fghc(text: &str) -> Typed {
    let tokens = Tokens::new(text).filter(|(token, _)| *token != Token::Comment);
    let tokens: Vec<_> = tokens.map(|(token, range)| (token, &text[range])).collect();
    let count = |wanted: [Token; 2]| tokens.iter().filter(|(token, _)| wanted.contains(token)).count();
    let has_clause = tokens.iter().any(|&(_, word)| word == ":-");
    let is_unfinished = match tokens[..] {
        [] => return Typed { pieces: Vec::new(), is_unfinished: false },
        [.., (_, word), (Token::FullStop, _)] => is_separator(word),
        [.., (_, last)] => {
            has_clause
                || count([Token::Open, Token::OpenList]) > count([Token::Close, Token::CloseList])
                || operators::infix(last).is_some()
                || last == "?-"
                || last.starts_with("/*")
        }
    };
    let pieces = match has_clause {
        true => sentences(text).unwrap_or_else(|| {
            vec![Piece::Definition(Definition { text: text.to_owned(), ..Definition::default() })]
        }),
        false => vec![Piece::Query(text.to_owned())],
    };
    Typed { pieces, is_unfinished }
}

fn is_separator(name: &str) -> bool {
    matches!(name, "otherwise" | "alternatively")
}

/// `None` if there is a syntax error.
fn sentences(text: &str) -> Option<Vec<Piece>> {
    let (mut sources, mut errors) = (Sources::default(), Vec::new());
    let file = sources.add("", text);
    let parsed = parse::file(&sources, file, &mut errors);
    let mut ends =
        Tokens::new(text).filter(|(token, _)| *token == Token::FullStop).map(|(_, range)| range.end);
    let (mut pieces, mut start) = (Vec::new(), 0);
    for sentence in &parsed.sentences {
        let (root, end) = (sentence.root(), ends.next()?);
        let head = root.infix(":-").map_or(root, |(head, _)| head);
        pieces.push(match head.functor()? {
            // It goes with the clause after it.
            (name, 0) if is_separator(name) => continue,
            ("?-", 1) => Piece::Query(text[head.child(0).span().range()].to_owned()),
            (name, arity) => Piece::Definition(Definition {
                text: text[start..end].trim().to_owned(),
                name: format!("{name}/{arity}"),
                key: None,
            }),
        });
        start = end;
    }
    (errors.is_empty() && ends.next().is_none()).then_some(pieces)
}

/// Whether a later clause can put `error` right. Predicates that call each other are entered one at a time.
pub fn awaits_definition(error: &Diagnostic) -> bool {
    error.message.ends_with(" is not defined")
}

//! The tokens of A-TRS, and of the Lisp inside it.

use logos::Logos;

use crate::source::{FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name,
    #[regex(r"\*[\p{XID_Start}_]\p{XID_Continue}*")]
    Variable,
    /// Without a sign: only the parser can tell `*x -1` from `f(-1)`.
    #[regex("[0-9]+")]
    Digits,
    /// Always an error. Without this token, `(1.5)` would silently be a pair.
    #[regex(r"[0-9]+\.[0-9]+")]
    Fraction,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text,
    #[token("▷")]
    #[token("->")]
    #[token("|>")]
    Arrow,
    #[token("?-")]
    Query,
    #[token(":", |_| Infix::Colon)]
    #[token("==", |_| Infix::Equal)]
    #[token("<", |_| Infix::Less)]
    #[token("<=", |_| Infix::LessOrEqual)]
    #[token(">", |_| Infix::Greater)]
    #[token(">=", |_| Infix::GreaterOrEqual)]
    #[token("+", |_| Infix::Plus)]
    #[token("-", |_| Infix::Minus)]
    #[token("*", |_| Infix::Times)]
    #[token("×", |_| Infix::Times)]
    #[token("/", |_| Infix::Divide)]
    Infix(Infix),
    #[token("(", |_| Bracket::Round)]
    #[token("[", |_| Bracket::Square)]
    #[token("{", |_| Bracket::Curly)]
    Open(Bracket),
    #[token(")", |_| Bracket::Round)]
    #[token("]", |_| Bracket::Square)]
    #[token("}", |_| Bracket::Curly)]
    Close(Bracket),
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token("'")]
    Quote,
    #[regex("#[^\n]*", allow_greedy = true)]
    Comment,
    /// A character that starts no token.
    Unknown,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Colon,
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Plus,
    Minus,
    Times,
    Divide,
}

impl Infix {
    pub fn name(self) -> &'static str {
        match self {
            Infix::Colon => ":",
            Infix::Equal => "==",
            Infix::Less => "<",
            Infix::LessOrEqual => "<=",
            Infix::Greater => ">",
            Infix::GreaterOrEqual => ">=",
            Infix::Plus => "+",
            Infix::Minus => "-",
            Infix::Times => "*",
            Infix::Divide => "/",
        }
    }

    /// Higher binds tighter. All associate to the left.
    pub fn precedence(self) -> u8 {
        match self {
            Infix::Colon => 1,
            Infix::Equal | Infix::Less | Infix::LessOrEqual | Infix::Greater | Infix::GreaterOrEqual => 2,
            Infix::Plus | Infix::Minus => 3,
            Infix::Times | Infix::Divide => 4,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
}

impl Bracket {
    pub fn closer(self) -> char {
        match self {
            Bracket::Round => ')',
            Bracket::Square => ']',
            Bracket::Curly => '}',
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
    /// If the token is the first on its line, how many characters precede it there.
    pub indent: Option<u32>,
}

/// Every token of `text`, comments included, and then [`Token::End`].
pub fn lex(file: FileId, text: &str) -> Vec<Lexeme> {
    let mut lexemes = Vec::new();
    let mut end = 0;
    for (token, range) in Token::lexer(text).spanned() {
        let gap = &text[end..range.start];
        let indent = match gap.rsplit_once('\n') {
            Some((_, margin)) => Some(margin.chars().count() as u32),
            None if end == 0 => Some(gap.chars().count() as u32),
            None => None,
        };
        end = range.end;
        lexemes.push(Lexeme { token: token.unwrap_or(Token::Unknown), span: Span::new(file, range), indent });
    }
    lexemes.push(Lexeme { token: Token::End, span: Span::new(file, end..end), indent: Some(0) });
    lexemes
}

//! The tokens of KL1.

use std::borrow::Cow;
use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}--\p{Lu}]\p{XID_Continue}*")]
    // A run of symbols, unless it opens a comment.
    #[regex(r"[-+*\\^<>=~:.?@#&$][-+*/\\^<>=~:.?@#&$]*|/([-+/\\^<>=~:.?@#&$][-+*/\\^<>=~:.?@#&$]*)?")]
    #[token("!")]
    #[token(";")]
    Name,
    #[regex(r"[\p{Lu}_]\p{XID_Continue}*")]
    Variable,
    #[regex(r"'([^'\\\n]|\\(.|\n)|'')*'")]
    Quoted,
    #[regex(r#""([^"\\\n]|\\(.|\n)|"")*""#)]
    String,
    /// Without a sign: only the parser can tell `X -1` from `f(-1)`.
    #[regex("[0-9]+|[1-9][0-9]?'[0-9a-zA-Z]+")]
    Digits,
    #[regex(r"0'(.|''|\\[abtnvfr\\])")]
    Character,
    #[regex(r"[0-9]+\.[0-9]+([eE][-+]?[0-9]+)?")]
    Float,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenList,
    #[token("]")]
    CloseList,
    #[token("{")]
    OpenVector,
    #[token("}")]
    CloseVector,
    #[token(",")]
    Comma,
    #[token("|")]
    Bar,
    #[regex("%[^\n]*", allow_greedy = true)]
    #[token("/*", block_comment)]
    Comment,
    /// A `.` before white space, a comment or the end.
    FullStop,
    /// A character that starts no token, or a quotation or comment that is never closed.
    Unknown,
    End,
}

fn block_comment(lexer: &mut Lexer<Token>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

/// Every token of a text, comments included.
pub struct Tokens<'s>(Lexer<'s, Token>);

impl<'s> Tokens<'s> {
    pub fn new(text: &'s str) -> Tokens<'s> {
        Tokens(Token::lexer(text))
    }
}

impl Iterator for Tokens<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let token = self.0.next()?.unwrap_or(Token::Unknown);
        let stops = self.0.slice() == "."
            && self.0.remainder().chars().next().is_none_or(|next| next.is_whitespace() || next == '%');
        Some((if stops { Token::FullStop } else { token }, self.0.span()))
    }
}

/// The character for an escape such as `\n`. These have the codes 7 to 13, in this order.
fn control(letter: char) -> Option<char> {
    "abtnvfr".find(letter).map(|place| char::from(7 + place as u8))
}

/// The code that a [`Token::Character`] stands for.
pub(super) fn character(token: &str) -> i64 {
    let last = token.chars().next_back().expect("a token is not empty");
    let escaped = token.len() == 4 && token.starts_with("0'\\");
    let meaning = if escaped { control(last).unwrap_or(last) } else { last };
    meaning as i64
}

/// What a [`Token::Quoted`] or [`Token::String`] holds, unless an escape names no character.
pub(super) fn unquote(token: &str) -> Option<Cow<'_, str>> {
    let (quote, inside) = (char::from(token.as_bytes()[0]), &token[1..token.len() - 1]);
    if !inside.contains([quote, '\\']) {
        return Some(inside.into());
    }
    let (mut text, mut rest) = (String::new(), inside);
    while let Some(at) = rest.find([quote, '\\']) {
        text.push_str(&rest[..at]);
        rest = &rest[at + 1..];
        let code = |digits: &str, radix, most| {
            let length = digits.chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
            Some((char::from_u32(u32::from_str_radix(&digits[..length], radix).ok()?)?, length))
        };
        let (meaning, length) = match rest.chars().next()? {
            '0'..='7' => code(rest, 8, 3)?,
            'x' => code(&rest[1..], 16, usize::MAX).map(|(meaning, length)| (meaning, length + 1))?,
            other => (control(other).unwrap_or(other), other.len_utf8()),
        };
        // An escaped line break only continues the text.
        if !rest.starts_with('\n') {
            text.push(meaning);
        }
        rest = &rest[length..];
    }
    Some((text + rest).into())
}

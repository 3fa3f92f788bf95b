//! Source text to tokens. Comments are tokens too, for the tools that must keep them.

use logos::{Lexer, Logos};

use super::MAX_ERRORS;
use crate::diagnostic::{Diagnostic, stray_character};
use crate::source::{FileId, Span};

/// There is no token for `<-`, since `x<-1` compares. The parser of a link joins `<` and `-`.
/// Words such as `for` and `record` are names here. The parser takes them as keywords where no name could stand.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(subpattern digits = "[0-9]+(_[0-9]+)*")]
#[rustfmt::skip]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name,
    #[regex("(?&digits)")] IntegerLiteral,
    #[regex("0[xX][0-9a-fA-F]+(_[0-9a-fA-F]+)*")] #[regex("0[bB][01]+(_[01]+)*")] BitPattern,
    #[regex(r"(?&digits)(\.(?&digits)([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")] RealLiteral,
    #[token("'", |lexer| quoted(lexer, '\''))] CharLiteral,
    #[token("\"", |lexer| quoted(lexer, '"'))] Text,
    #[token("#", line_comment)] #[token("/*", block_comment)] Comment,

    #[token("(")] Open,
    #[token(")")] Shut,
    #[token("[")] OpenIndex,
    #[token("]")] ShutIndex,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[token(":=")] Becomes,
    #[token("?")] Receive,
    #[token("!")] Send,
    #[token("//")] Parallel,
    #[token("[]")] #[token("□")] Choice,
    #[token("←")] Arrow,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("&")] Ampersand,
    #[token("|")] Bar,
    #[token("^")] Caret,
    #[token("~")] Tilde,
    #[token("<<")] ShiftLeft,
    #[token(">>")] ShiftRight,
    #[token("=")] Equal,
    #[token("<>")] #[token("≠")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] #[token("≤")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] #[token("≥")] GreaterOrEqual,

    And, Array, Assert, Begin, Boolean, Chan, Char, Close, Const, Div, Do, Else, End, False, If, Inpch,
    Integer, Mod, Not, Of, Or, Outch, Process, Program, Real, Skip, Then, True, Var, While,

    EndOfFile,
}

#[rustfmt::skip]
pub const KEYWORDS: [(&str, Token); 30] = {
    use Token::*;
    [
        ("and", And), ("array", Array), ("assert", Assert), ("begin", Begin), ("boolean", Boolean),
        ("chan", Chan), ("char", Char), ("close", Close), ("const", Const), ("div", Div), ("do", Do),
        ("else", Else), ("end", End), ("false", False), ("if", If), ("inpch", Inpch), ("integer", Integer),
        ("mod", Mod), ("not", Not), ("of", Of), ("or", Or), ("outch", Outch), ("process", Process),
        ("program", Program), ("real", Real), ("skip", Skip), ("then", Then), ("true", True), ("var", Var),
        ("while", While),
    ]
};

pub(super) const NO_SELECT: &str = "there is no `select`, since scheduling would show in the result: read the channels in a fixed order, \
                         or give each a branch of its own";

pub fn keyword(word: &str) -> Option<Token> {
    KEYWORDS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(word)).map(|&(_, token)| token)
}

/// Takes the text up to the closing `quote`, or fails at the end of the line.
fn quoted(lexer: &mut Lexer<Token>, quote: char) -> bool {
    let rest = lexer.remainder();
    let mut escaped = false;
    let end = rest.char_indices().find(|&(_, c)| {
        let ends = c == '\n' || (c == quote && !escaped);
        escaped = c == '\\' && !escaped;
        ends
    });
    let (at, last) = end.unwrap_or((rest.len(), '\n'));
    lexer.bump(at + usize::from(last == quote));
    last == quote
}

fn line_comment(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<Token>) -> bool {
    let rest = lexer.remainder();
    let end = rest.find("*/");
    lexer.bump(end.map_or(rest.len(), |at| at + 2));
    end.is_some()
}

/// The tokens of `text`, the last of them [`Token::EndOfFile`]. What is no token is reported and left out.
pub fn lex(text: &str, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Vec<(Token, Span)> {
    let mut tokens: Vec<(Token, Span)> = Vec::new();
    let mut errors = 0;
    for (token, range) in Token::lexer(text).spanned() {
        let span = Span::new(file, range.clone());
        match token {
            Ok(Token::Name) => tokens.push((keyword(&text[range]).unwrap_or(Token::Name), span)),
            Ok(token) => tokens.push((token, span)),
            Err(()) if errors == MAX_ERRORS => break,
            Err(()) => {
                errors += 1;
                diagnostics.push(malformed(text, span));
            }
        }
    }
    let end = tokens.iter().rfind(|(token, _)| *token != Token::Comment).map_or(0, |(_, span)| span.end);
    tokens.push((Token::EndOfFile, Span { file, start: end, end }));
    tokens
}

fn malformed(text: &str, span: Span) -> Diagnostic {
    let (before, rest) = text.split_at(span.start as usize);
    let first = rest.chars().next().expect("an error covers some text");
    let span = Span { end: span.start + first.len_utf8() as u32, ..span };
    let with_hint = |hint| stray_character(span, first).hint(hint);
    match first {
        '/' => Diagnostic::error(span, "this comment never ends").hint("end it with `*/`"),
        '\'' | '"' => Diagnostic::error(span, format!("this `{first}` is not closed on its line"))
            .hint(format!("write a line break as `\\n`, and a quote inside quotes as `\\{first}`")),
        '%' => with_hint("the remainder is `mod`"),
        '{' if before.trim_end().ends_with("select") => with_hint(NO_SELECT),
        '{' | '}' => with_hint("group statements with `( )` or `begin end`; a comment is `/* */`"),
        _ => stray_character(span, first),
    }
}

/// The characters that a quoted literal stands for.
pub(super) fn unquote(literal: &str, span: Span) -> Result<String, Diagnostic> {
    let mut text = String::new();
    let mut rest = &literal[1..literal.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let Some((c, after)) = unescape(escape) else {
            let start = span.end - escape.len() as u32 - 2;
            return Err(Diagnostic::error(Span { start, end: start + 1, ..span }, "unknown escape")
                .hint(r#"the escapes are \n \r \t \0 \\ \' \" and \u{3042}"#));
        };
        text.push(c);
        rest = after;
    }
    Ok(text + rest)
}

fn unescape(escape: &str) -> Option<(char, &str)> {
    if let Some(braced) = escape.strip_prefix("u{") {
        let (code, after) = braced.split_once('}')?;
        return Some((char::from_u32(u32::from_str_radix(code, 16).ok()?)?, after));
    }
    let c = match escape.chars().next()? {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        '0' => '\0',
        c @ ('\\' | '\'' | '"') => c,
        _ => return None,
    };
    Some((c, &escape[1..]))
}

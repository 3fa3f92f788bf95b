//! `#include "file.rec"`, which pastes the tokens of a file in place of its line.
//!
//! Each token keeps its place in its own file, so that a message about it points there.

use logos::Logos;

use super::files::Loader;
use super::lex::{Lexeme, Token, quoted_name};
use crate::diagnostic::{Diagnostic, Report};
use crate::source::{FileId, Sources, Span};

/// The tokens of one file without its comments, and then [`Token::End`].
pub fn tokens(sources: &Sources, file: FileId, report: &mut Report) -> Vec<Lexeme> {
    let text = sources.text(file);
    let mut lexemes: Vec<Lexeme> = Vec::new();
    let mut end = 0;
    for (token, range) in Token::lexer(text).spanned() {
        let gap = &text[end..range.start];
        let indent = match gap.bytes().rposition(|byte| byte == b'\n') {
            Some(line_end) => Some((gap.len() - line_end - 1) as u32),
            None if end == 0 => Some(gap.len() as u32),
            None => None,
        };
        end = range.end;
        let span = Span::new(file, range);
        let mut token = token.unwrap_or(Token::Unknown);
        if token == Token::Comment {
            if !is_include(&text[span.range()], span, indent.is_some(), report) {
                continue;
            }
            token = Token::Include;
        }
        lexemes.push(Lexeme { token, span, indent });
    }
    let end = lexemes.last().map_or(0, |last| last.span.range().end);
    lexemes.push(Lexeme { token: Token::End, span: Span::new(file, end..end), indent: None });
    lexemes
}

/// As [`tokens`], with the included files pasted in. An include that cannot be read stays as a token.
pub fn pasted_tokens(loader: &mut Loader, file: FileId) -> Vec<Lexeme> {
    let mut lexemes = Vec::new();
    paste(loader, file, &mut lexemes);
    lexemes
}

fn paste(loader: &mut Loader, file: FileId, lexemes: &mut Vec<Lexeme>) {
    for lexeme in tokens(loader.sources, file, loader.report) {
        let mut is_pasted = false;
        if lexeme.token == Token::Include && lexeme.indent.is_some() {
            loader.include(lexeme.span, |loader, included| {
                paste(loader, included, lexemes);
                lexemes.pop(); // The included file's `End`.
                is_pasted = true;
            });
        }
        if !is_pasted {
            lexemes.push(lexeme);
        }
    }
}

/// Whether what looks like a comment is an include. One that is malformed is reported, and counts as an include.
pub fn is_include(comment: &str, span: Span, starts_line: bool, report: &mut Report) -> bool {
    let Some(rest) = comment.strip_prefix('#') else { return false };
    let words = rest.trim_start();
    let (word, after) = words.split_at(words.find(|c: char| !c.is_alphanumeric()).unwrap_or(words.len()));
    if !rest.starts_with("include") || word != "include" {
        if word.eq_ignore_ascii_case("include") && quoted_name(after).is_some() {
            let warning = Diagnostic::warning(span, "this is a comment, so the file is not included");
            report.add(warning.hint("write `#include` to include it, or start the comment with `%`"));
        }
        return false;
    }
    if quoted_name(after).is_none() {
        let error = Diagnostic::error(span, "expected just a file name in double quotes after `#include`");
        report.add(error.hint("write `#include \"file.rec\"`, or start a comment with `# `"));
    } else if !starts_line {
        report.add(Diagnostic::error(span, "an `#include` needs a line of its own"));
    }
    true
}

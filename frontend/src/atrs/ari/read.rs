//! The S-expressions of ARI.

use logos::Logos;

use crate::atrs::report::Report;
use crate::diagnostic::Diagnostic;
use crate::nesting;
use crate::source::{FileId, Sources, Span};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
enum Token {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[regex(r"[^\s();|]+|\|[^|\n]*\|")]
    Name,
}

pub struct Form<'s> {
    pub kind: Kind<'s>,
    pub span: Span,
}

pub enum Kind<'s> {
    /// As it is spelt, with any bars.
    Name(&'s str),
    List(Vec<Form<'s>>),
}

impl<'s> Form<'s> {
    /// Without bars: `|f|` and `f` are the same name.
    pub fn as_name(&self) -> Option<&'s str> {
        if let Kind::Name(name) = self.kind { Some(name.trim_matches('|')) } else { None }
    }

    /// The name that a list starts with, and the rest of it.
    pub fn as_call(&self) -> Option<(&'s str, &[Form<'s>])> {
        let Kind::List(forms) = &self.kind else { return None };
        Some((forms.first()?.as_name()?, &forms[1..]))
    }
}

/// Whether a bracket is still open at the end of a text.
pub fn is_unfinished(text: &str) -> bool {
    let count = |wanted| Token::lexer(text).filter(|&token| token == Ok(wanted)).count();
    count(Token::Open) > count(Token::Close)
}

/// The forms of a file, up to its first error.
pub fn forms<'s>(sources: &'s Sources, file: FileId, report: &mut Report) -> Vec<Form<'s>> {
    let text = sources.text(file);
    let mut forms = Vec::new();
    // Each bracket that is open, with the forms before it.
    let mut open = Vec::new();
    for (token, range) in Token::lexer(text).spanned() {
        let span = Span::new(file, range.clone());
        let error = match token {
            Ok(Token::Name) => {
                forms.push(Form { kind: Kind::Name(&text[range]), span });
                continue;
            }
            Ok(Token::Open) if nesting::is_too_deep(open.len() + 1) => Diagnostic::too_deep(span),
            Ok(Token::Open) => {
                open.push((span, std::mem::take(&mut forms)));
                continue;
            }
            Ok(Token::Close) if let Some((start, before)) = open.pop() => {
                let list = std::mem::replace(&mut forms, before);
                forms.push(Form { kind: Kind::List(list), span: start.to(span) });
                continue;
            }
            Ok(Token::Close) => Diagnostic::error(span, "this bracket closes nothing"),
            Err(()) => Diagnostic::error(span, "this name has no closing `|` on its line"),
        };
        report.add(error);
        return Vec::new();
    }
    if let Some(&(span, _)) = open.first() {
        report.add(Diagnostic::error(span, "this bracket is never closed"));
    }
    forms
}

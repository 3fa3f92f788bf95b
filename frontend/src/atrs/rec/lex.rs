//! The tokens of REC.

use logos::{Lexer, Logos};

use crate::source::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
pub enum Token {
    /// `if` is a name too, since specifications define symbols called that.
    #[regex(r#"[\p{XID_Continue}'"]+"#)]
    Name,
    #[token("REC-SPEC")]
    RecSpec,
    #[token("END-SPEC")]
    EndSpec,
    #[token("SORTS", |_| Section::Sorts)]
    #[token("CONS", |_| Section::Cons)]
    #[token("OPNS", |_| Section::Opns)]
    #[token("VARS", |_| Section::Vars)]
    #[token("RULES", |_| Section::Rules)]
    #[token("EVAL", |_| Section::Eval)]
    Section(Section),
    /// A whole block of awk, and whether its `END-META` was found.
    #[token("META", meta_block)]
    Meta(bool),
    #[token("and-if")]
    AndIf,
    #[token("->")]
    Arrow,
    #[token("=")]
    #[token("-><-")]
    Equal,
    #[token("<>")]
    #[token("->/<-")]
    Different,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[regex("[#%][^\n]*", allow_greedy = true)]
    Comment,
    /// The lexer gives a comment for it, and [`super::include`] tells the two apart.
    Include,
    /// A character that starts no token.
    Unknown,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Sorts,
    Cons,
    Opns,
    Vars,
    Rules,
    Eval,
}

#[derive(Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
    /// If the token is the first on its line, how many bytes precede it there.
    pub indent: Option<u32>,
}

/// Takes everything up to an `END-META` that starts a line, or else the rest of the text. Says whether there was one.
fn meta_block(lexer: &mut Lexer<Token>) -> bool {
    const END: &str = "END-META";
    let rest = lexer.remainder();
    let starts_line = |at: usize| rest[..at].trim_end_matches([' ', '\t']).ends_with('\n');
    let end = rest.match_indices(END).find(|&(at, _)| starts_line(at));
    lexer.bump(end.map_or(rest.len(), |(at, _)| at + END.len()));
    end.is_some()
}

/// The file that an `#include` line names, unless it is malformed.
pub(super) fn included_file(directive: &str) -> Option<&str> {
    quoted_name(directive.strip_prefix("#include")?)
}

/// The name in `"name"`, if nothing but a comment follows it.
pub(super) fn quoted_name(text: &str) -> Option<&str> {
    let (name, rest) = text.trim_start().strip_prefix('"')?.split_once('"')?;
    let rest = rest.trim_start();
    let is_comment = rest.starts_with(['#', '%']) && !rest.starts_with("#include");
    (!name.is_empty() && (rest.is_empty() || is_comment)).then_some(name)
}

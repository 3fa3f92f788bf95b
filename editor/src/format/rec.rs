//! The layout of REC: keywords at the margin, and an entry a line under them.
//!
//! Sections may come in any order and more than once, which the tree does not record. So this follows the tokens,
//! and takes the next rule or term from the tree wherever one starts.

use logos::Logos;
use nagare_frontend::atrs::rec::include;
use nagare_frontend::atrs::rec::lex::{Section, Token};
use nagare_frontend::atrs::rec::parse::{self, Extent, Rule};
use nagare_frontend::diagnostic::{Diagnostic, Report};
use nagare_frontend::source::{FileId, Sources, Span};

use super::layout::{Layout, Lexeme};
use super::page::Gap;
use super::term::{Term, application, infix};

/// An include is laid out as a comment is, and its file is not read.
pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let mut report = Report::default();
    let tokens = include::tokens(sources, file, &mut report);
    let specification = parse::specification(sources, tokens, Extent::MayBeFragment, &mut report);
    if !report.finish(errors) {
        return None;
    }
    let text = sources.text(file);
    let lexemes = Token::lexer(text)
        .spanned()
        .map(|(token, range)| Lexeme { range, is_comment: token == Ok(Token::Comment) });
    let mut out = Layout::new(text, lexemes);
    let mut rules = specification.rules.iter();
    let mut terms = specification.terms.iter();
    // The entries whose section the parser told from their form, for want of a keyword above them.
    let mut guessed = specification.guessed.iter().peekable();

    while !out.peek().is_empty() {
        let keyword = next_token(&out);
        let section = match keyword {
            Some(Token::Section(section)) => section,
            // More terms may follow a `META` block.
            _ => Section::Eval,
        };
        // A fragment may start with entries, which then stand at the margin.
        let has_keyword = keyword != Some(Token::Name);
        if has_keyword {
            out.gap(Gap::Hard).token();
        }
        if keyword == Some(Token::RecSpec) {
            name_and_imports(&mut out, specification.imports.len());
        }
        out.indent(if has_keyword { 2 } else { 0 }, |out| {
            while next_token(out) == Some(Token::Name) {
                out.gap(Gap::Hard);
                let guess = guessed.next_if(|(entry, _)| entry.start == out.offset());
                match guess.map_or(section, |&(_, section)| section) {
                    Section::Sorts => sorts(out),
                    Section::Cons | Section::Opns => declaration(out, "->"),
                    Section::Vars => declaration(out, ":"),
                    Section::Rules => rule(out, rules.next().expect("the parser read a rule here")),
                    Section::Eval => terms.next().expect("the parser read a term here").write(out),
                }
            }
            out.indented_comments();
        });
    }
    Some(out.finish())
}

fn next_token(out: &Layout) -> Option<Token> {
    Token::lexer(out.peek()).next()?.ok()
}

/// What follows `REC-SPEC`, as in `Lists : Nat Bool`.
fn name_and_imports(out: &mut Layout, imports: usize) {
    out.space().token();
    if out.peek() == ":" {
        out.space().token();
        for _ in 0..imports {
            out.space().token();
        }
    }
}

/// The sorts that share a line of the source.
fn sorts(out: &mut Layout) {
    out.group(|out| {
        out.token();
        while next_token(out) == Some(Token::Name) && !out.starts_line() {
            out.gap(Gap::Fill).token();
        }
    });
}

/// `f : A B -> C` or `X Y : C`, where `before_sort` is the token before `C`. The grammar wants the names on one
/// line, however long.
fn declaration(out: &mut Layout, before_sort: &str) {
    while !out.eat(before_sort) {
        out.token();
        if out.peek() != ";" {
            out.space();
        }
    }
    out.space().token();
}

fn rule(out: &mut Layout, rule: &Rule) {
    out.node(rule.span);
    out.group(|out| {
        out.group(|out| {
            rule.left.write(out);
            out.indent(2, |out| {
                out.gap(Gap::Line).token().space(); // `->`
                rule.right.write(out);
            });
        });
        out.indent(2, |out| {
            for condition in &rule.conditions {
                out.break_as_written(Gap::Line).token().space(); // `if` or `and-if`
                infix(out, &condition.left, &condition.right);
            }
        });
    });
}

impl Term for parse::Term {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.node(self.span);
        if !self.arguments.is_empty() {
            application(out, self, &self.arguments);
        }
        out.up_to(self.span.end);
    }

    fn chained_arguments(&self, outer: &Self, out: &Layout) -> Option<&[Self]> {
        (out.slice(self.name) == out.slice(outer.name)).then_some(&self.arguments)
    }
}

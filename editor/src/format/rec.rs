//! The layout of REC: keywords at the margin, and an entry a line under them.

use logos::Logos;

use super::layout::Layout;
use super::page::Gap;
use super::term::{self, application};
use nagare_frontend::atrs::rec::include;
use nagare_frontend::atrs::rec::lex::{Section, Token};
use nagare_frontend::atrs::rec::parse::{self, Extent, Rule, Term};
use nagare_frontend::diagnostic::{Diagnostic, Report};
use nagare_frontend::source::{FileId, Sources, Span};

/// An include is laid out as a comment is, and its file is not read.
pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let (text, mut report) = (sources.text(file), Report::default());
    let tokens = include::tokens(sources, file, &mut report);
    let specification = parse::specification(sources, tokens, Extent::MayBeFragment, &mut report);
    if !report.finish(errors) {
        return None;
    }
    let lexemes = Token::lexer(text).spanned().map(|(token, range)| (token == Ok(Token::Comment), range));
    let mut out = Layout::new(text, lexemes);
    let (mut rules, mut terms) = (specification.rules.iter(), specification.terms.iter());
    let mut guessed = specification.guessed.iter().peekable();

    while !out.peek().is_empty() {
        let keyword = next(&out);
        // More terms may follow a `META` block.
        let section = if let Some(Token::Section(section)) = keyword { section } else { Section::Eval };
        // A fragment may start with entries, which then stand at the margin.
        let has_keyword = keyword != Some(Token::Name);
        if has_keyword {
            out.gap(Gap::Hard).token();
        }
        if keyword == Some(Token::RecSpec) && out.space().token().peek() == ":" {
            out.space().token();
            specification.imports.iter().for_each(|_| _ = out.space().token());
        }
        out.indent(if has_keyword { 2 } else { 0 }, |out| {
            while next(out) == Some(Token::Name) {
                out.gap(Gap::Hard);
                let guess = guessed.next_if(|(start, _)| start.start == out.offset());
                match guess.map_or(section, |&(_, section)| section) {
                    Section::Sorts => sorts(out),
                    Section::Cons | Section::Opns => declaration(out, "->"),
                    Section::Vars => declaration(out, ":"),
                    Section::Rules => rule(out, rules.next().expect("the parser read a rule here")),
                    Section::Eval => {
                        term::Term::write(terms.next().expect("the parser read a term here"), out)
                    }
                }
            }
            out.indented_comments();
        });
    }
    Some(out.finish())
}

fn next(out: &Layout) -> Option<Token> {
    Token::lexer(out.peek()).next()?.ok()
}

fn sorts(out: &mut Layout) {
    out.group(|out| {
        out.token();
        while next(out) == Some(Token::Name) && !out.starts_line(0) {
            out.gap(Gap::Fill).token();
        }
    });
}

/// Writes up to the sort that follows `last`. The grammar wants its names on one line, however long.
fn declaration(out: &mut Layout, last: &str) {
    while !out.eat(last) {
        if out.token().peek() != ";" {
            out.space();
        }
    }
    out.space().token();
}

fn rule(out: &mut Layout, rule: &Rule) {
    use term::Term;
    out.node(rule.span);
    out.group(|out| {
        out.group(|out| {
            rule.left.write(out);
            out.indent(2, |out| rule.right.write(out.gap(Gap::Line).token().space()));
        });
        out.indent(2, |out| {
            for condition in &rule.conditions {
                out.kept(Gap::Line).token().space().aligned(0, |out| {
                    condition.left.write(out);
                    condition.right.write(out.gap(Gap::Fill).token().space());
                });
            }
        });
    });
}

impl term::Term for Term {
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

    fn link(&self, outer: &Self, out: &Layout) -> Option<&[Self]> {
        (out.slice(self.name) == out.slice(outer.name)).then_some(&self.arguments)
    }
}

//! The layout of Flat GHC. Which goals share a line is the author's choice, as long as they fit.
//!
//! ```text
//! filter(P, [X|Xs], Out) :- integer(X) |
//!     ( X mod P =:= 0 -> Out = Rest
//!     ; X mod P =\= 0 -> Out = [X|Rest]
//!     ),
//!     filter(P, Xs, Rest).
//! ```

use nagare_text::kl1::lex::{Token, Tokens};
use nagare_text::kl1::parse::Kind;

use super::layout::{Layout, Separator};
use super::page::Gap;
use super::term::{Term, bracketed, gap_between};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::parse::{self, Syntax};
use nagare_frontend::source::{FileId, Sources, Span};

const INDENT: usize = 4;

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let text = sources.text(file);
    let parsed = Some(parse::file(sources, file, errors)).filter(|_| errors.is_empty())?;
    let mut out = Layout::new(text, Tokens::new(text).map(|(token, range)| (token == Token::Comment, range)));
    for sentence in &parsed.sentences {
        let root = sentence.root();
        root.write(out.gap(Gap::Hard));
        // A symbol would swallow the full stop.
        if out.slice(root.span()).ends_with(|last: char| !last.is_alphanumeric() && !")]_'\"".contains(last))
        {
            out.space_as_written();
        }
        out.token();
    }
    Some(out.finish())
}

/// The operator and operands of a term that starts at the next token, if it is written `left name right`.
fn infix<'a>(out: &Layout, term: Syntax<'a>) -> Option<(&'a str, Syntax<'a>, Syntax<'a>)> {
    let (name, _) = term.functor().filter(|&(_, arity)| arity == 2)?;
    starts_with_operand(out, term).then(|| (name, term.child(0), term.child(1)))
}

fn starts_with_operand(out: &Layout, term: Syntax) -> bool {
    term.child(0).span().start == term.span().start || out.slice(term.span()).starts_with('(')
}

/// As [`infix`], for an operand of `parent` that has no brackets of its own.
fn right_infix<'a>(out: &Layout, parent: Syntax<'a>, name: &str) -> Option<(Syntax<'a>, Syntax<'a>)> {
    let term = parent.child(1);
    let (_, left, right) = infix(out, term).filter(|&(operator, ..)| operator == name)?;
    (term.span().end == parent.span().end).then_some((left, right))
}

/// The operands of `a, b, c` or `a ; b ; c`.
fn operands<'a>(out: &mut Layout, mut term: Syntax<'a>, name: &str) -> Vec<Syntax<'a>> {
    let mut operands = vec![term.child(0)];
    while let Some((left, _)) = right_infix(out, term, name) {
        operands.push(left);
        term = term.child(1);
        out.node(term.span());
    }
    operands.push(term.child(1));
    operands
}

impl Term for Syntax<'_> {
    fn span(&self) -> Span {
        Syntax::span(*self)
    }

    fn write(&self, out: &mut Layout) {
        out.node(Term::span(self));
        within_brackets(out, *self);
    }
}

/// A term's span leaves out the brackets around it. They are no levels of nesting, so there may be any number.
fn within_brackets(out: &mut Layout, term: Syntax) {
    let brackets = out.tokens_of(Span { start: out.offset(), end: term.span().start, ..term.span() }).len();
    if brackets == 0 {
        return bare(out, term);
    }
    let redundant = |out: &mut Layout| (1..brackets).for_each(|_| _ = out.token());
    redundant(out);
    out.aligned(0, |out| {
        out.token();
        if matches!(infix(out, term), Some((";" | "->", ..))) {
            bare(out.space(), term);
            out.gap(Gap::Line);
        } else {
            out.aligned(0, |out| bare(out, term));
        }
        out.token();
    });
    redundant(out);
}

fn bare(out: &mut Layout, term: Syntax) {
    let children: Vec<_> = term.children().collect();
    match (infix(out, term), &children[..]) {
        (_, []) => {}
        (_, [elements @ .., tail]) if *term.kind() == Kind::List => {
            let gap = gap_between(out, elements);
            out.token().aligned(0, |out| {
                out.list(elements, gap, |out, element| element.write(out));
                // Both `[X|Xs]` and `[X | Xs]` are usual.
                match out.peek() {
                    "|" if out.before(0).is_empty() => tail.write(out.token()),
                    "|" => tail.write(out.gap(Gap::Fill).token().space()),
                    _ => {}
                }
            });
        }
        (Some((":-", ..)), _) => _ = out.group(|out| clause(out, term)),
        (Some((",", ..)), _) => {
            let goals = operands(out, term, ",");
            out.series(&goals, Separator::Trails, |out, goal| goal.write(out));
        }
        (Some((";", ..)), _) => {
            for (index, branch) in operands(out, term, ";").into_iter().enumerate() {
                if index > 0 {
                    out.gap(if out.starts_line(0) || out.starts_line(1) { Gap::Hard } else { Gap::Line });
                    out.token().space();
                }
                out.aligned(0, |out| branch.write(out));
            }
        }
        (Some(("->" | "|", guard, body)), _) => {
            out.aligned(0, |out| {
                guard.write(out);
                out.space().token().indent(INDENT, |out| body.write(out.kept(Gap::Line)));
            });
        }
        (Some((":" | "@" | "#" | "::" | "^", left, right)), _) => {
            left.write(out);
            right.write(out.space_as_written().token().space_as_written());
        }
        (Some((name, left, right)), _) => {
            out.aligned(0, |out| {
                left.write(out);
                // The value of a unification or an assignment starts on its line, however long it is.
                if matches!(name, "=" | ":=") {
                    out.space()
                } else {
                    out.gap(Gap::Fill)
                };
                right.write(out.token().space());
            });
        }
        (None, [operand]) if starts_with_operand(out, term) => {
            operand.write(out);
            out.space_as_written();
        }
        (None, [operand, ..]) => {
            out.token();
            if out.peek() == "(" && out.before(0).is_empty() {
                bracketed(out, &children);
            } else if matches!(term.functor(), Some((":-" | "?-", _))) {
                out.space().aligned(0, |out| operand.write(out));
            } else {
                operand.write(out.space_as_written());
            }
        }
    }
    out.up_to(term.span().end);
}

/// The guard stays on the head's line if it can, and the body goes under them if not all fits.
fn clause(out: &mut Layout, term: Syntax) {
    term.child(0).write(out);
    out.space().token().indent(INDENT, |out| match right_infix(out, term, "|") {
        Some((guard, body)) => {
            out.node(term.child(1).span());
            out.group(|out| {
                guard.write(out.kept(Gap::Line));
                out.space().token();
            });
            body.write(out.kept(Gap::Line));
        }
        None => term.child(1).write(out.kept(Gap::Line)),
    });
}

//! The layout of Flat GHC. Which goals share a line is the author's choice, as long as they fit.
//!
//! ```text
//! filter(P, [X|Xs], Out) :- integer(X) |
//!     ( X mod P =:= 0 -> Out = Rest
//!     ; X mod P =\= 0 -> Out = [X|Rest]
//!     ),
//!     filter(P, Xs, Rest).
//! ```
//!
//! The tree of `a + b` is that of `+(a, b)`, and it has no nodes for brackets. So the spans tell how a term was written.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::parse::{self, Syntax};
use nagare_frontend::source::{FileId, Sources, Span};
use nagare_text::kl1::lex::{Token, Tokens};
use nagare_text::kl1::parse::Kind;

use super::layout::{Layout, Lexeme, Separator};
use super::page::Gap;
use super::term::{Term, bracketed, comma_separated, infix};

const INDENT: usize = 4;

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let parsed = parse::file(sources, file, errors);
    if !errors.is_empty() {
        return None;
    }
    let text = sources.text(file);
    let lexemes =
        Tokens::new(text).map(|(token, range)| Lexeme { range, is_comment: token == Token::Comment });
    let mut out = Layout::new(text, lexemes);
    for sentence in &parsed.sentences {
        let root = sentence.root();
        out.gap(Gap::Hard);
        root.write(&mut out);
        // A full stop that touched a symbol such as `+` would be read as a part of it.
        let is_symbol = |last: char| !last.is_alphanumeric() && !")]_'\"".contains(last);
        if out.slice(root.span()).ends_with(is_symbol) {
            out.space_as_written();
        }
        out.token();
    }
    Some(out.finish())
}

/// The operator of `term`, if it is written `left operator right`.
fn infix_operator<'a>(out: &Layout, term: Syntax<'a>) -> Option<&'a str> {
    match term.functor() {
        Some((name, 2)) if starts_with_operand(out, term) => Some(name),
        _ => None,
    }
}

fn starts_with_operand(out: &Layout, term: Syntax) -> bool {
    term.child(0).span().start == term.span().start || out.slice(term.span()).starts_with('(')
}

/// Whether the right operand of `term` is written `left operator right`, with no brackets around it.
fn continues_with(out: &Layout, term: Syntax, operator: &str) -> bool {
    let right = term.child(1);
    infix_operator(out, right) == Some(operator) && right.span().end == term.span().end
}

/// The operands of `a, b, c` or `a ; b ; c`. The nodes that join them are noted in `out`.
fn operands<'a>(out: &mut Layout, mut term: Syntax<'a>, operator: &str) -> Vec<Syntax<'a>> {
    let mut operands = vec![term.child(0)];
    while continues_with(out, term, operator) {
        term = term.child(1);
        out.node(term.span());
        operands.push(term.child(0));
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
        with_brackets(out, *self);
    }
}

/// Writes `term` and the brackets around it, which its span leaves out. They do not count against the nesting limit,
/// so there must be no recursion for each.
fn with_brackets(out: &mut Layout, term: Syntax) {
    let brackets = out.tokens_of(Span { start: out.offset(), end: term.span().start, ..term.span() }).len();
    if brackets == 0 {
        return without_brackets(out, term);
    }
    // Only the innermost pair shapes the layout.
    for _ in 1..brackets {
        out.token();
    }
    out.aligned(|out| {
        out.token();
        if matches!(infix_operator(out, term), Some(";" | "->")) {
            out.space();
            without_brackets(out, term);
            out.gap(Gap::Line);
        } else {
            out.aligned(|out| without_brackets(out, term));
        }
        out.token();
    });
    for _ in 1..brackets {
        out.token();
    }
}

fn without_brackets(out: &mut Layout, term: Syntax) {
    let children: Vec<_> = term.children().collect();
    if let Some((&last, leading)) = children.split_last() {
        if *term.kind() == Kind::List {
            list(out, leading, last);
        } else if let Some(operator) = infix_operator(out, term) {
            binary(out, term, operator);
        } else if leading.is_empty() && starts_with_operand(out, term) {
            // A postfix operator.
            last.write(out);
            out.space_as_written();
        } else {
            name_first(out, term, &children);
        }
    }
    // What is left is a leaf, a postfix operator or a closing bracket.
    out.up_to(term.span().end);
}

/// All of a list but its `]`. The tail has no tokens unless there is a `|`.
fn list(out: &mut Layout, elements: &[Syntax], tail: Syntax) {
    out.token();
    out.aligned(|out| {
        comma_separated(out, elements);
        if out.peek() == "|" {
            // Both `[X|Xs]` and `[X | Xs]` are usual.
            if out.touches_previous() {
                out.token();
            } else {
                out.gap(Gap::Fill).token().space();
            }
            tail.write(out);
        }
    });
}

/// A structure such as `f(a, b)`, or a prefix operator and its operand.
fn name_first(out: &mut Layout, term: Syntax, arguments: &[Syntax]) {
    out.token();
    if out.peek() == "(" && out.touches_previous() {
        bracketed(out, arguments);
    } else if matches!(term.functor(), Some((":-" | "?-", _))) {
        out.space();
        out.aligned(|out| arguments[0].write(out));
    } else {
        out.space_as_written();
        arguments[0].write(out);
    }
}

fn binary(out: &mut Layout, term: Syntax, operator: &str) {
    let (left, right) = (term.child(0), term.child(1));
    match operator {
        ":-" => out.group(|out| clause(out, term)),
        "," => {
            let conjuncts = operands(out, term, ",");
            out.series(&conjuncts, Separator::Trails, |out, goal| goal.write(out));
        }
        ";" => {
            for (index, branch) in operands(out, term, ";").into_iter().enumerate() {
                if index > 0 {
                    out.gap(if out.is_at_line_break() { Gap::Hard } else { Gap::Line });
                    out.token().space();
                }
                out.aligned(|out| branch.write(out));
            }
        }
        "->" | "|" => out.aligned(|out| {
            left.write(out);
            out.space().token();
            out.indent(INDENT, |out| goals(out, right));
        }),
        ":" | "@" | "#" | "::" | "^" => {
            left.write(out);
            out.space_as_written().token().space_as_written();
            right.write(out);
        }
        // The value of a unification or an assignment starts on its line, however long it is.
        "=" | ":=" => out.aligned(|out| {
            left.write(out);
            out.space().token().space();
            right.write(out);
        }),
        _ => infix(out, &left, &right),
    }
}

/// The guard stays on the head's line if it can, and the body goes under them if not all fits.
fn clause(out: &mut Layout, clause: Syntax) {
    let (head, rest) = (clause.child(0), clause.child(1));
    head.write(out);
    out.space().token(); // `:-`
    out.indent(INDENT, |out| {
        if continues_with(out, clause, "|") {
            out.node(rest.span());
            out.group(|out| {
                goals(out, rest.child(0));
                out.space().token(); // `|`
            });
            goals(out, rest.child(1));
        } else {
            goals(out, rest);
        }
    });
}

/// A guard or a body, before which a line may end.
fn goals(out: &mut Layout, goals: Syntax) {
    out.break_as_written(Gap::Line);
    goals.write(out);
}

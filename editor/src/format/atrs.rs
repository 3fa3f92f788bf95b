//! The layout of A-TRS: an item a line, and a long rule broken before its arrow.
//!
//! No line ends between a symbol and its opening bracket, since they would then be read as two terms.

use nagare_frontend::atrs::lex::{Token, lex};
use nagare_frontend::atrs::parse;
use nagare_frontend::atrs::syntax::{self, Item, Right, Rule, Sexp, SexpKind, TermKind};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources, Span};

use super::layout::{Layout, Lexeme};
use super::page::Gap;
use super::term::{Term, application, bracketed, comma_separated, infix};

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let program = parse::program(sources, file, errors);
    if !errors.is_empty() {
        return None;
    }
    let text = sources.text(file);
    let lexemes = lex(file, text)
        .into_iter()
        .map(|lexeme| Lexeme { range: lexeme.span.range(), is_comment: lexeme.token == Token::Comment });
    let mut out = Layout::new(text, lexemes);
    for item in &program.items {
        out.gap(Gap::Hard);
        match item {
            Item::Rule(it) => rule(&mut out, it),
            Item::Defun(form) => sexp(&mut out, form),
            Item::Query(term, _) => {
                out.token().space(); // `?-`
                term.write(&mut out);
            }
            Item::Import(..) => {
                out.token().space().token();
            }
        }
    }
    Some(out.finish())
}

fn rule(out: &mut Layout, rule: &Rule) {
    // A minus starts a rule only on a line that has the arrow too.
    let starts_with_minus = out.peek() == "-";
    out.node(rule.span);
    out.group(|out| {
        if rule.is_otherwise {
            out.token().space();
        }
        rule.left.write(out);
        out.indent(2, |out| {
            if starts_with_minus {
                out.space();
            } else if out.is_at_line_break() {
                out.gap(Gap::Hard);
            } else {
                out.gap(Gap::Line);
            }
            out.token().space(); // The arrow.
            match &rule.right {
                Right::Term(right) => right.write(out),
                Right::Lisp(right) => sexp(out, right),
            }
        });
    });
}

impl Term for syntax::Term<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.node(self.span);
        match &self.kind {
            TermKind::Apply(_, _, arguments) if !arguments.is_empty() => application(out, self, arguments),
            TermKind::Variable(_) | TermKind::Integer(_) | TermKind::Text(_) | TermKind::Apply(..) => {}
            TermKind::Infix(_, operands) => infix(out, &operands[0], &operands[1]),
            TermKind::Group(inner) | TermKind::Annotated(_, inner) => {
                out.token(); // The opening bracket.
                inner.write(out);
            }
            TermKind::List(elements, None) => bracketed(out, elements),
            TermKind::List(elements, Some(tail)) => {
                out.token(); // `(`
                out.aligned(|out| {
                    comma_separated(out, elements);
                    out.gap(Gap::Fill).token().space(); // `.`
                    tail.write(out);
                });
            }
        }
        // What is left is a leaf, or a closing bracket.
        out.up_to(self.span.end);
    }

    fn chained_arguments(&self, outer: &Self, _: &Layout) -> Option<&[Self]> {
        match (&self.kind, &outer.kind) {
            (TermKind::Apply(name, _, arguments), TermKind::Apply(outer_name, ..)) if name == outer_name => {
                Some(arguments)
            }
            _ => None,
        }
    }
}

fn sexp(out: &mut Layout, form: &Sexp) {
    out.node(form.span);
    match &form.kind {
        SexpKind::Atom(_) | SexpKind::Integer(_) => {}
        SexpKind::Quote(quoted) => {
            out.token(); // `'`
            sexp(out, quoted);
        }
        SexpKind::List(elements, tail) => out.aligned(|out| {
            out.token(); // `(`
            lisp_list(out, elements);
            if let Some(tail) = tail {
                out.space().token().space(); // `.`
                sexp(out, tail);
            }
        }),
    }
    out.up_to(form.span.end);
}

/// As Lisp is usually set: a body is indented under its form, and arguments stand under the first.
fn lisp_list(out: &mut Layout, elements: &[Sexp]) {
    let [head @ Sexp { kind: SexpKind::Atom(name), .. }, rest @ ..] = elements else {
        return under_the_first(out, elements);
    };
    if rest.is_empty() {
        return under_the_first(out, elements);
    }
    sexp(out, head);
    let before_body = match name.to_uppercase().as_str() {
        "DEFUN" => 2, // The name and the parameters.
        "LET" => 1,   // The bindings.
        _ => {
            out.space();
            return under_the_first(out, rest);
        }
    };
    for element in rest.iter().take(before_body) {
        out.space();
        sexp(out, element);
    }
    for element in rest.iter().skip(before_body) {
        out.indent(2, |out| {
            out.break_as_written(Gap::Line);
            sexp(out, element);
        });
    }
}

fn under_the_first(out: &mut Layout, elements: &[Sexp]) {
    let has_lists = elements.iter().any(|element| matches!(element.kind, SexpKind::List(..)));
    let gap = if has_lists { Gap::Line } else { Gap::Fill };
    out.aligned(|out| {
        for (index, element) in elements.iter().enumerate() {
            if index > 0 {
                out.break_as_written(gap);
            }
            sexp(out, element);
        }
    });
}

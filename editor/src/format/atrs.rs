//! The layout of A-TRS: an item a line, and a long rule broken before its arrow.
//!
//! No line ends between a symbol and its opening bracket, since that would part them.

use super::layout::Layout;
use super::page::Gap;
use super::term::{self, application, bracketed, gap_between};
use nagare_frontend::atrs::lex::{Token, lex};
use nagare_frontend::atrs::parse;
use nagare_frontend::atrs::syntax::{Item, Right, Rule, Sexp, SexpKind, Term, TermKind};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources, Span};

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let text = sources.text(file);
    let program = Some(parse::program(sources, file, errors)).filter(|_| errors.is_empty())?;
    let lexemes = lex(file, text).into_iter().map(|it| (it.token == Token::Comment, it.span.range()));
    let mut out = Layout::new(text, lexemes);
    for item in &program.items {
        out.gap(Gap::Hard);
        match item {
            Item::Rule(it) => rule(&mut out, it),
            Item::Defun(it) => sexp(&mut out, it),
            Item::Query(it, _) => term::Term::write(it, out.token().space()),
        }
    }
    Some(out.finish())
}

fn rule(out: &mut Layout, rule: &Rule) {
    use term::Term;
    // A minus starts a rule only on a line that has the arrow too.
    let is_signed = out.peek() == "-";
    out.node(rule.span);
    out.group(|out| {
        rule.left.write(out);
        out.indent(2, |out| {
            let gap = if out.starts_line(0) || out.starts_line(1) { Gap::Hard } else { Gap::Line };
            if is_signed { out.space() } else { out.gap(gap) }.token().space();
            match &rule.right {
                Right::Term(right) => right.write(out),
                Right::Lisp(right) => sexp(out, right),
            }
        });
    });
}

impl term::Term for Term<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.node(self.span);
        match &self.kind {
            TermKind::Apply(_, _, arguments) if !arguments.is_empty() => application(out, self, arguments),
            TermKind::Variable(_) | TermKind::Integer(_) | TermKind::Apply(..) => {}
            TermKind::Infix(_, operands) => {
                out.aligned(0, |out| {
                    operands[0].write(out);
                    operands[1].write(out.gap(Gap::Fill).token().space());
                });
            }
            TermKind::Group(inner) | TermKind::Annotated(_, inner) => inner.write(out.token()),
            TermKind::List(elements, None) => bracketed(out, elements),
            TermKind::List(elements, Some(tail)) => {
                let gap = gap_between(out, elements);
                out.token().aligned(0, |out| {
                    out.list(elements, gap, |out, element| element.write(out));
                    tail.write(out.gap(Gap::Fill).token().space());
                });
            }
        }
        out.up_to(self.span.end);
    }

    fn link(&self, outer: &Self, _: &Layout) -> Option<&[Self]> {
        match (&self.kind, &outer.kind) {
            (TermKind::Apply(name, _, arguments), TermKind::Apply(same, ..)) if name == same => {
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
        SexpKind::Quote(quoted) => sexp(out.token(), quoted),
        SexpKind::List(elements, tail) => {
            out.aligned(0, |out| {
                list(out.token(), elements);
                if let Some(tail) = tail {
                    sexp(out.space().token().space(), tail);
                }
            });
        }
    }
    out.up_to(form.span.end);
}

/// As Lisp is usually set: a body is indented under its form, and arguments stand under the first.
fn list(out: &mut Layout, elements: &[Sexp]) {
    let head = match elements {
        [Sexp { kind: SexpKind::Atom(head), .. }, _, ..] => head.to_uppercase(),
        _ => return under_the_first(out, elements),
    };
    let heading = match head.as_str() {
        "DEFUN" => 3,
        "LET" => 2,
        _ => {
            sexp(out, &elements[0]);
            return under_the_first(out.space(), &elements[1..]);
        }
    };
    for (index, element) in elements.iter().enumerate() {
        match index {
            0 => sexp(out, element),
            _ if index < heading => sexp(out.space(), element),
            _ => _ = out.indent(2, |out| sexp(out.kept(Gap::Line), element)),
        }
    }
}

fn under_the_first(out: &mut Layout, elements: &[Sexp]) {
    let has_lists = elements.iter().any(|element| matches!(element.kind, SexpKind::List(..)));
    out.aligned(0, |out| {
        for (index, element) in elements.iter().enumerate() {
            if index > 0 {
                out.kept(if has_lists { Gap::Line } else { Gap::Fill });
            }
            sexp(out, element);
        }
    });
}

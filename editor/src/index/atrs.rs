//! The names of A-TRS: symbols by name and arity, a rule's variables, and Lisp's functions and variables.

use super::{Index, Key};
use nagare_frontend::atrs::syntax::{BUILT_INS, Item, Right, Rule, Sexp, SexpKind, Term, TermKind};
use nagare_frontend::atrs::{PRELUDE, parse};
use nagare_frontend::source::{FileId, Sources, Span};

pub fn atrs(sources: &mut Sources, file: FileId) -> Index {
    let prelude = sources.add("<prelude>", PRELUDE);
    let mut walk = Walk { sources, index: Index::default(), bound: Vec::new() };
    for item in &parse::program(sources, file, &mut Vec::new()).items {
        match item {
            Item::Rule(rule) => walk.rule(rule),
            Item::Query(term, span) => walk.term(term, *span, false),
            Item::Defun(form) => walk.lisp(form, form.span),
        }
    }
    for item in &parse::program(sources, prelude, &mut Vec::new()).items {
        if let Item::Rule(rule) = item
            && let Some((span, key)) = symbol(sources, &rule.left)
            && !walk.index.is_defined(&key)
        {
            let entry = walk.index.mention_as(span, key, "").quote(rule.span);
            entry.kind = "a symbol of the prelude";
        }
    }
    walk.index
}

/// The name and arity at the root of a term, as in `f/2`, and where the name stands.
pub(crate) fn root(sources: &Sources, term: &Term) -> Option<(Span, String)> {
    match &term.kind {
        TermKind::Apply(name, _, arguments) => {
            let span = Span { end: term.span.start + name.len() as u32, ..term.span };
            Some((span, format!("{name}/{}", arguments.len())))
        }
        TermKind::Infix(infix, operands) => {
            let gap = Span { start: operands[0].span.end, end: operands[1].span.start, ..term.span };
            let text = &sources.text(gap.file)[gap.range()];
            let start = gap.end - text.trim_start().len() as u32;
            Some((
                Span { start, end: start + text.trim().len() as u32, ..gap },
                format!("{}/2", infix.name()),
            ))
        }
        TermKind::Group(inner) | TermKind::Annotated(_, inner) => root(sources, inner),
        TermKind::Variable(_) | TermKind::Integer(_) | TermKind::List(..) => None,
    }
}

fn symbol(sources: &Sources, term: &Term) -> Option<(Span, Key)> {
    root(sources, term).map(|(span, name)| (span, Key::global(name)))
}

struct Walk<'s> {
    sources: &'s Sources,
    index: Index,
    /// The Lisp variables in scope, the innermost last.
    bound: Vec<Key>,
}

impl Walk<'_> {
    fn rule(&mut self, rule: &Rule) {
        if let Some((span, name)) = root(self.sources, &rule.left) {
            self.index.define(span, Key::global(&name), "a symbol with rules").quote(rule.span).label =
                Some(name.clone());
        }
        self.term(&rule.left, rule.left.span, true);
        match &rule.right {
            Right::Term(right) => self.term(right, rule.left.span, false),
            Right::Lisp(call) => self.lisp(call, rule.left.span),
        }
    }

    /// `left` is the left side of its rule.
    fn term(&mut self, term: &Term, left: Span, binds: bool) {
        let parts: Vec<&Term> = match &term.kind {
            TermKind::Variable(name) => {
                let key = Key::local(left, *name);
                if binds && !self.index.is_defined(&key) {
                    self.index.define(term.span, key, "a variable of this left side").quote(left);
                } else {
                    self.index.mention(term.span, key);
                }
                return;
            }
            TermKind::Integer(_) => return,
            TermKind::Group(inner) | TermKind::Annotated(_, inner) => return self.term(inner, left, binds),
            TermKind::Apply(_, _, arguments) => arguments.iter().collect(),
            TermKind::Infix(_, operands) => operands.iter().collect(),
            TermKind::List(elements, tail) => elements.iter().chain(tail.as_deref()).collect(),
        };
        if let Some((span, key)) = symbol(self.sources, term) {
            self.index.mention_as(span, key, "a constructor: no rule rewrites it");
        }
        parts.into_iter().for_each(|part| self.term(part, left, binds));
    }

    fn lisp(&mut self, form: &Sexp, left: Span) {
        let outer = self.bound.len();
        match (&form.kind, elements(form)) {
            (SexpKind::Atom(name), _) if name.starts_with('*') => {
                self.index.mention(form.span, Key::local(left, *name));
            }
            (SexpKind::Atom(name), _) => {
                let name = name.to_uppercase();
                if let Some(key) = self.bound.iter().rfind(|key| key.name == name) {
                    self.index.mention(form.span, key.clone());
                }
            }
            (_, [head, rest @ ..]) => {
                match (atom(head).as_deref(), rest) {
                    (Some("QUOTE"), _) => {}
                    (Some("DEFUN"), [name, parameters, body @ ..]) => {
                        let key = Key::global(atom(name).unwrap_or_default());
                        self.index.define(name.span, key, "a Lisp function").quote(form.span);
                        elements(parameters).iter().for_each(|name| self.bind(name, parameters.span));
                        body.iter().for_each(|part| self.lisp(part, left));
                    }
                    (Some("LET"), [bindings, body @ ..]) => {
                        let pairs = || {
                            elements(bindings).iter().filter_map(|it| Some((it, elements(it).split_first()?)))
                        };
                        pairs().flat_map(|(_, (_, value))| value).for_each(|value| self.lisp(value, left));
                        pairs().for_each(|(pair, (name, _))| self.bind(name, pair.span));
                        body.iter().for_each(|part| self.lisp(part, left));
                    }
                    (Some("COND"), _) => {
                        rest.iter().flat_map(elements).for_each(|part| self.lisp(part, left))
                    }
                    _ => rest.iter().for_each(|part| self.lisp(part, left)),
                }
                match atom(head) {
                    Some(name) if BUILT_INS.contains(&&*name) => {
                        self.index.mention_as(head.span, Key::global(name), "built into Lisp");
                    }
                    name => self.index.mention(head.span, Key::global(name.unwrap_or_default())),
                }
            }
            _ => {}
        }
        self.bound.truncate(outer);
    }

    fn bind(&mut self, name: &Sexp, binder: Span) {
        let key = Key::local(binder, atom(name).unwrap_or_default());
        self.index.define(name.span, key.clone(), "a Lisp variable").quote(binder);
        self.bound.push(key);
    }
}

/// In upper case, since Lisp's names may be in any.
pub(crate) fn atom(form: &Sexp) -> Option<String> {
    if let SexpKind::Atom(name) = form.kind { Some(name.to_uppercase()) } else { None }
}

pub(crate) fn elements<'a, 's>(form: &'a Sexp<'s>) -> &'a [Sexp<'s>] {
    if let SexpKind::List(elements, _) = &form.kind { elements } else { &[] }
}

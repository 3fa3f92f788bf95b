//! The names of ARI: the symbols that `fun` declares, and each rule's variables.

use nagare_frontend::atrs::ari::read::{Form, Kind, forms};
use nagare_frontend::diagnostic::Report;
use nagare_frontend::source::{FileId, Sources};

use super::{Index, Key};

pub fn ari(sources: &mut Sources, file: FileId) -> Index {
    let mut index = Index::default();
    let forms = forms(sources, file, &mut Report::default());
    for form in &forms {
        if let Some(("fun", [name, arity])) = form.as_call()
            && let (Kind::Name(spelt), Some(key), Some(arity)) = (&name.kind, name.as_name(), arity.as_name())
        {
            let entry = index.define(name.span, Key::global(key), "a declared symbol");
            entry.quote(form.span);
            entry.label = Some(format!("{spelt}/{arity}"));
        }
    }
    for form in &forms {
        if let Some(("rule", parts)) = form.as_call() {
            rule(&mut index, form, parts);
        }
    }
    index
}

fn rule(index: &mut Index, rule: &Form, parts: &[Form]) {
    let root = parts.first().and_then(|left| left.as_name().or(left.as_call().map(|(name, _)| name)));
    if let Some(entry) = root.and_then(|root| index.entries.get_mut(&Key::global(root))) {
        entry.quote(rule.span);
    }
    let mut pending: Vec<_> = parts.iter().rev().collect();
    while let Some(form) = pending.pop() {
        match (&form.kind, form.as_name()) {
            (Kind::List(inner), _) => pending.extend(inner.iter().rev()),
            (_, Some(name)) if index.is_defined(&Key::global(name)) => {
                index.mention(form.span, Key::global(name))
            }
            (_, Some("=") | None) => {}
            (_, Some(name)) => {
                _ = index.define(form.span, Key::local(rule.span, name), "a variable of this rule")
            }
        }
    }
}

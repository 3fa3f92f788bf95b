//! What is not in the language: KL1's other features, refused by name, and habits from Prolog.

use nagare_manifest::goals::builtins::{Called, signatures};
use nagare_text::kl1::operators;

use super::describe;
use crate::diagnostic::Diagnostic;
use crate::fghc::parse::Syntax;
use crate::fghc::program::Comparison;
use crate::source::Span;

const PAIRS: &str = "argument pairs";

#[rustfmt::skip]
const LIBRARIES: [&str; 11] = [
    "unix", "timer", "system_control", "atom_table", "functor_table", "variable", "random_numbers",
    "keyed_set", "keyed_bag", "keyed_sorted_set", "keyed_sorted_bag",
];

/// The feature of KL1 that a goal belongs to.
fn feature(name: &str, arity: usize) -> Option<&'static str> {
    Some(match (name, arity) {
        ("-" | "+" | "<=" | "=>" | "<==" | "<<=" | "+=" | "-=" | "*=" | "/=", 2) => PAIRS,
        ("float", 1) => "floating-point numbers",
        (_, 2) if name.starts_with('$') && operators::infix(name).is_some() => "floating-point numbers",
        ("vector", 2) | ("vector_element", 3) | ("new_vector", 2) | ("set_vector_element", 4 | 5) => {
            "vectors"
        }
        ("string", 3) | ("string_element", 3) | ("new_string", 3) | ("set_string_element", 4) => {
            "string built-ins"
        }
        ("functor" | "arg" | "new_functor", 3) | ("setarg", 4 | 5) | ("=..", 2) => "functor built-ins",
        ("compare", 3) | ("@<" | "@>" | "@=<" | "@>=" | "hash", 2) => "standard order and hashing",
        ("atomic" | "current_priority" | "put_console", 1) | ("current_node" | "unbound", 2) => {
            "other built-ins"
        }
        ("inline", _) => "inline C goals",
        _ => return None,
    })
}

fn unsupported(syntax: Syntax, feature: &str) -> Diagnostic {
    let error = Diagnostic::error(
        syntax.span(),
        format!("{} belongs to KL1's {feature}, which nagare does not support", describe(syntax)),
    );
    match syntax.functor() {
        Some(("<=", 2)) => error.hint("less or equal is `=<`"),
        _ if feature == PAIRS => error.hint("pass the two arguments"),
        _ => error,
    }
}

/// What is wrong with a goal, in a guard or in a body. A row in the table of built-ins overrides these refusals.
fn anywhere(goal: Syntax, module: Option<&str>) -> Option<Diagnostic> {
    let error = |message: &str| Diagnostic::error(goal.span(), message);
    let Some((name, arity)) = goal.functor() else {
        return Some(error(&format!("{} is not a goal", describe(goal))));
    };
    if signatures().any(|builtin| builtin.answers_to(module, name, arity)) {
        return None;
    }
    Some(match (module, name, arity) {
        (Some("generic"), ..) => unsupported(goal, "generic objects"),
        (Some("inline"), ..) => unsupported(goal, "inline C goals"),
        (Some(module), ..) if LIBRARIES.contains(&module) => unsupported(goal, &format!("module `{module}`")),
        (_, "is", 2) => error("`is` is Prolog's").hint("write `:=`"),
        (_, "==", 2) => error("`==` is Prolog's").hint("in a guard, `=` compares terms and `=:=` integers"),
        (_, "\\==", 2) => {
            error("`\\==` is Prolog's").hint("in a guard, `\\=` compares terms and `=\\=` integers")
        }
        (_, "!", 0) => error("there is no cut").hint("`Head :- Guard | Body` commits at the `|`"),
        (_, "\\+", 1) => {
            error("there is no negation").hint("clauses after `otherwise.` run when all before fail")
        }
        (_, "|", 2) => error("a clause has one `|`, outside any brackets"),
        (_, "otherwise" | "alternatively", 0) => {
            error("this is not a goal").hint("it stands alone, between clauses")
        }
        (_, ":", 2) if goal.child(0).functor().is_none() => error("a module's name is an atom"),
        _ => unsupported(goal, feature(name, arity)?),
    })
}

/// Why a goal that calls no predicate is wrong, if there is more to say than that. `module` is not one of ours.
pub fn body(goal: Syntax, module: Option<&str>) -> Option<Diagnostic> {
    if goal.functor().is_some_and(|(name, arity)| is_test(name, arity)) {
        return Some(
            Diagnostic::error(goal.span(), "this test belongs in a guard").hint("put it before a `|`"),
        );
    }
    anywhere(goal, module)
}

fn is_test(name: &str, arity: usize) -> bool {
    let is_operator = arity == 2 && (name == "\\=" || Comparison::named(name).is_some());
    is_operator || signatures().any(|it| it.called == Called::InGuard && it.answers_to(None, name, arity))
}

/// Why something that is no test cannot stand in a guard.
pub fn guard(test: Syntax) -> Diagnostic {
    let qualified = test.infix(":").and_then(|(module, goal)| anywhere(goal, Some(module.functor()?.0)));
    qualified.or_else(|| anywhere(test, None)).unwrap_or_else(|| {
        Diagnostic::error(test.span(), format!("{} is not a test", describe(test)))
            .hint("a guard is flat: it has only built-in tests, and calls go after the `|`")
    })
}

pub fn no_value(name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` has no value in this guard"))
        .hint("a guard can use what the head, a `=` or a `:=` has given a value")
}

pub fn head(head: Syntax) -> Option<Diagnostic> {
    let error = |message: String| Diagnostic::error(head.span(), message);
    Some(match head.functor() {
        None => error(format!("{} cannot be the head of a clause", describe(head))),
        Some(("-" | "+", 2)) => unsupported(head, PAIRS),
        Some(("=>" | "-->", 2)) => unsupported(head, "macros"),
        Some((":", 2)) => error("a head has no module".into()).hint("`:- module NAME.` starts one"),
        Some(("," | "|", 2)) => {
            error("this clause has no head".into()).hint("a clause is `Head :- Guard | Body.`")
        }
        Some(("true" | "otherwise" | "alternatively", 0) | ("=" | ":=" | ";" | "->" | "@" | ":-", 2)) => {
            error(format!("{} cannot be redefined", describe(head)))
        }
        _ => return None,
    })
}

pub fn directive(directive: Syntax) -> Diagnostic {
    Diagnostic::error(directive.span(), format!("the directive {} is not supported", describe(directive)))
        .hint("`:- module NAME.` is the only one; a run starts `main`, or the goal given to --eval")
}

pub fn term(term: Syntax) -> Option<Diagnostic> {
    match term.functor()? {
        ("#", 2) => Some(unsupported(term, "constants such as `module#m` and `key#lf`")),
        ("$~", 1) => Some(unsupported(term, "floating-point numbers")),
        _ => None,
    }
}

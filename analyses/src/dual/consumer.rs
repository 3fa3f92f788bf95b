//! How the clauses of a predicate treat one argument, and whether they can become a message.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;

use super::exclusive::overlap;
use super::syntax::each_in_head_and_guard;
use crate::flat::Functor;

pub enum Role<'p> {
    /// The head names the stream, and the guard leaves it alone.
    Passes(Var),
    Reads(Reading<'p>),
}

/// The clause waits for one message.
pub struct Reading<'p> {
    pub functor: Functor,
    pub pattern: &'p Term,
    /// For `p(X) :- X = [E|Xs] | ...`: the variable, and the index of the test.
    pub named: Option<(Var, usize)>,
}

/// The occurrences of `var` in the head and the guard.
fn mentions(clause: &Clause, var: Var) -> Vec<Span> {
    let mut found = Vec::new();
    each_in_head_and_guard(clause, &mut |other, span| {
        if other == var {
            found.push(span);
        }
    });
    found
}

/// The variable that `pattern` is, if the head and the guard do nothing but name it.
pub fn untested(clause: &Clause, pattern: &Term) -> Option<Var> {
    match pattern.kind {
        TermKind::Var(var) if mentions(clause, var).len() == 1 => Some(var),
        _ => None,
    }
}

/// The error is a place where the clause tests the argument other than by one pattern.
pub fn role(clause: &Clause, argument: usize) -> Result<Role<'_>, Span> {
    let mut pattern = &clause.head[argument];
    let mut named = None;
    if let TermKind::Var(var) = pattern.kind {
        let matching = clause.guard.iter().enumerate().find_map(|(index, guard)| match &guard.test {
            Test::Match(subject, pattern) if *subject == var => Some((index, pattern)),
            _ => None,
        });
        match (&mentions(clause, var)[..], matching) {
            ([_], _) => return Ok(Role::Passes(var)),
            ([_, _], Some((index, tested))) => {
                pattern = tested;
                named = Some((var, index));
            }
            (others, _) => return Err(others[others.len() - 1]),
        }
    }
    let functor = Functor::of(pattern).ok_or(pattern.span)?;
    Ok(Role::Reads(Reading { functor, pattern, named }))
}

/// The role of each clause. `continues` tells which arguments of a message are the rest of the stream.
pub fn roles(
    predicate: &Predicate,
    argument: usize,
    continues: impl Fn(Functor, usize) -> bool,
) -> Result<Vec<Role<'_>>, Diagnostic> {
    let refuse = |span, reason: &str| {
        Diagnostic::error(
            span,
            format!("{}/{} has no dual: {reason}", predicate.qualified(), predicate.arity),
        )
    };
    if let Some([first, second]) = overlap(predicate) {
        return Err(refuse(second.span, "it is nondeterministic")
            .label(first.span, "a goal may be accepted by this clause as well")
            .hint(
                "only the commit keeps these clauses from both writing the output. The dual would move their \
                 bodies into different predicates, which share no commit, so the output could be written twice",
            ));
    }
    let mut roles = Vec::new();
    // Whether a clause before the last `otherwise` waits for a message.
    let mut after_reading = false;
    for group in predicate.groups() {
        for clause in group {
            let role = role(clause, argument).map_err(|span| {
                refuse(span, "a clause must take the stream apart with one pattern, or not test it")
            })?;
            match &role {
                Role::Passes(_) if after_reading => {
                    return Err(refuse(clause.span, "this clause takes whatever message the others reject")
                        .hint("write a clause for each message, since each becomes a predicate"));
                }
                Role::Passes(_) => {}
                Role::Reads(Reading { functor, pattern, .. }) => {
                    let mut parts = pattern.arguments().iter().enumerate();
                    let tested =
                        parts.find(|&(at, part)| continues(*functor, at) && untested(clause, part).is_none());
                    if let Some((_, rest)) = tested {
                        return Err(refuse(rest.span, "it looks past the first message")
                            .hint("take one message at a time, and keep the earlier ones in an argument"));
                    }
                }
            }
            roles.push(role);
        }
        after_reading = roles.iter().any(|role| matches!(role, Role::Reads(_)));
    }
    Ok(roles)
}

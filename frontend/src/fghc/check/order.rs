//! The order of the tests of a guard.
//!
//! A guard is a conjunction in any order, and engines want each test after those that give it values. With `X`
//! from the head, `Y > 0, f(Y) = X` becomes `X = f(Y), Y > 0`: the comparison is delayed on `Y`, and the match
//! makes `Y` known, which puts the comparison back on the agenda.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::fghc::program::{Guard, Term, TermKind, Test, Var};
use crate::source::Span;

struct Pending {
    /// The occurrences of variables that must be known before the test can be made. A unification can also be
    /// made once its subject is known.
    missing: Vec<(Var, Span)>,
    /// Absent once it has its place in the order.
    guard: Option<Guard>,
}

impl Pending {
    fn new(guard: Guard) -> Pending {
        let mut missing = Vec::new();
        guard.test.each_operand(&mut |var, span| missing.push((var, span)));
        Pending { missing, guard: Some(guard) }
    }
}

/// Whether `term` is the variable that was made up for the result of `guard`, which has no other use.
fn is_result_of(guard: &Guard, term: &Term) -> bool {
    matches!((&guard.test, &term.kind), (Test::Assign(result, _), TermKind::Var(var)) if result == var)
        && guard.span == term.span
}

/// Delays each test until it can be made. The error is an occurrence of a variable that never gets a value.
pub fn by_data_flow(head: &[Term], conditions: Vec<Guard>) -> Result<Vec<Guard>, (Var, Span)> {
    let mut known = FxHashSet::default();
    for pattern in head {
        pattern.each_variable(&mut |var, _| {
            known.insert(var);
        });
    }
    // A match on the outputs of a call must wait for that call, even if its own pattern is known.
    let call_results: FxHashSet<Var> = conditions
        .iter()
        .filter(|guard| matches!(guard.test, Test::Call(..)))
        .filter_map(|guard| guard.test.subject())
        .collect();
    let mut pending: Vec<_> = conditions.into_iter().map(Pending::new).collect();
    let mut delayed = FxHashMap::<Var, Vec<usize>>::default();
    let mut ordered = Vec::new();
    let mut agenda: Vec<usize> = (0..pending.len()).rev().collect();
    while let Some(index) = agenda.pop() {
        let Pending { missing, guard: slot } = &mut pending[index];
        while missing.last().is_some_and(|(var, _)| known.contains(var)) {
            missing.pop();
        }
        let Some(Guard { test, span }) = slot.take() else { continue };
        let mut learned = Vec::new();
        let test = match (test, missing.last()) {
            (Test::Match(var, pattern), _) if known.contains(&var) => {
                learned.extend(missing.iter().map(|&(var, _)| var));
                Test::Match(var, pattern)
            }
            (Test::Match(var, pattern), _) if call_results.contains(&var) => {
                delayed.entry(var).or_default().push(index);
                *slot = Some(Guard { test: Test::Match(var, pattern), span });
                continue;
            }
            (test, Some(&(wanted, _))) => {
                if let Test::Match(subject, _) = test {
                    delayed.entry(subject).or_default().push(index);
                }
                delayed.entry(wanted).or_default().push(index);
                *slot = Some(Guard { test, span });
                continue;
            }
            (Test::Match(var, term), None) => {
                learned.push(var);
                // The target of a `:=` has turned out to be new, so it can take the result itself.
                match ordered.pop_if(|last| is_result_of(last, &term)) {
                    Some(Guard { test: Test::Assign(_, expr), .. }) => Test::Assign(var, expr),
                    _ => Test::Let(var, term),
                }
            }
            (test, None) => {
                learned.extend(test.subject());
                test
            }
        };
        ordered.push(Guard { test, span });
        let mut woken: Vec<_> = learned.iter().flat_map(|var| delayed.remove(var)).flatten().collect();
        woken.sort_unstable();
        agenda.extend(woken.iter().rev());
        known.extend(learned);
    }
    if let Some(never) = ordered.iter().find(|guard| matches!(guard.test, Test::Fail)) {
        return Ok(vec![never.clone()]);
    }
    let mut stuck = pending.iter().filter(|it| it.guard.is_some()).flat_map(|it| &it.missing);
    match stuck.find(|(var, _)| !known.contains(var)) {
        Some(&occurrence) => Err(occurrence),
        None => Ok(ordered),
    }
}

//! Ueda's mode analysis, which finds who writes each part of each argument.
//!
//! A mode gives `in` or `out` to every path, such as "the tail of the first argument of app/3". A program is
//! well-moded if there is a mode under which every variable has exactly one writer at each path. In
//!
//! ```text
//! app([E|Xs], Y, Z) :- Z = [E|T], app(Xs, Y, T).
//! ```
//!
//! the pattern makes argument 1 `in`, `Xs` gives its tail the same mode, and the list cell in the body makes
//! argument 3 `out`. `E` leaves the elements open, but opposite in the two arguments.

mod constraints;
mod graph;
mod print;
mod solve;
#[cfg(test)]
mod tests;

use constraints::{Constraint, Constraints};
use graph::Mode;
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::{PredicateId, Program, Var};
use nagare_frontend::source::Span;
use rustc_hash::FxHashMap;
use solve::Solver;

/// The most general mode of a program. It prints as `nagare modes` does.
pub struct Modes<'p> {
    program: &'p Program,
    constraints: Constraints,
    solver: Solver,
}

/// Whose body a goal is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Clause(PredicateId, usize),
    Query,
}

/// For each variable that a body writes, the index of the goal and the occurrence that does.
pub(crate) type Writers = FxHashMap<(Owner, Var), (usize, Span)>;

/// The error shows a minimal set of occurrences that conflict.
pub fn analyse(program: &Program) -> Result<Modes<'_>, Diagnostic> {
    crate::flat::refuse_unknown_builtins(program, "modes")?;
    let constraints = constraints::collect(program);
    match Solver::solve(&constraints.paths, &constraints.list) {
        Ok(solver) => Ok(Modes { program, constraints, solver }),
        Err(_) => Err(explain(solve::minimal_conflict(&constraints.paths, &constraints.list))),
    }
}

fn explain(mut conflict: Vec<&Constraint>) -> Diagnostic {
    let message = match conflict.len() {
        1 => "the program is not well-moded".to_owned(),
        count => format!("the program is not well-moded: these {count} constraints cannot all hold"),
    };
    let mut error = Diagnostic::error(conflict[0].spans[0], message);
    conflict.sort_by_key(|constraint| constraint.spans[0]);
    for (number, constraint) in (1..).zip(&conflict) {
        error = error.label(constraint.spans[0], format!("({number}) {}", constraint.reason));
    }
    // These come last, since only the first few labels are drawn.
    for (number, constraint) in (1..).zip(&conflict) {
        for &span in &constraint.spans[1..] {
            error = error.label(span, format!("({number})"));
        }
    }
    error.hint("without any one of them the rest can hold; `--message-format json` lists every occurrence")
}

impl Modes<'_> {
    /// Fixes the modes that are still open. The error is a variable that has several readers, of which one
    /// writes a part of it.
    pub(crate) fn writers(mut self) -> Result<Writers, Diagnostic> {
        self.solver.make_one_way(&self.constraints.list).map_err(|spans| {
            let message = "this variable has several readers, and data flows both ways through it";
            let error = Diagnostic::error(spans[0], message)
                .hint("in the π-calculus all readers get the same names, so none can answer a message");
            spans[1..].iter().fold(error, |error, &span| error.label(span, "it also occurs here"))
        })?;
        let occurrences = self.constraints.occurrences.iter();
        let writing = occurrences.filter(|it| self.solver.graph.mode(it.submode) == Some(Mode::Out));
        Ok(writing.map(|it| ((it.owner, it.var), (it.goal, it.span))).collect())
    }
}

//! Routines on goals and logic variables. An `Int` parameter called `site` is the number of the position to blame.

use super::routines;
use crate::Runtime;

const RUNTIMES: &[Runtime] = &[Runtime::Goals];

routines! {
    /// Starts the time slice of the query.
    START = "nagare_start_query"(), Writes, Inspects;
    /// Starts a time slice, and gives its goal. Gives the small integer 0 if no goal is ready, and 1 for an audit.
    NEXT = "nagare_next_goal"() -> Term, Writes, Inspects;
    /// `(hooks)` makes their goals ready.
    WAKE = "nagare_wake"(Term), Writes, Inspects;
    /// `(goal)`, which has met the end of the time slice.
    PREEMPT = "nagare_preempt"(Term), Writes, Inspects;
    /// `(goal, n, lower)` makes it ready at priority `n` or, if `lower` is not 0, that far below its own.
    SPAWN = "nagare_spawn"(Term, Term, Int), Writes, Inspects;
    /// `(task)` goes on with a built-in until it is done or has to wait.
    PERFORM = "nagare_perform"(Term), Writes, Builds;
    /// `(test, a, b, c)`, with the number of a `BuiltinTest` and its inputs, of which the spare ones are 0. Gives the
    /// list of its outputs, 0 if it fails, or an unbound variable that it waits for.
    TEST = "nagare_test"(Int, Term, Term, Term) -> Term, Writes, Builds;

    /// `(a, b, site)` unifies two terms, or ends the run.
    UNIFY = "nagare_unify"(Term, Term, Int), Writes, Inspects;
    /// `(a, b)`: their `Likeness`.
    LIKENESS = "nagare_likeness"(Term, Term) -> Int, Reads, Inspects;
    /// `(variable, goal)` adds to the hooks of an unbound variable.
    HOOK = "nagare_hook"(Term, Term), Writes, Builds;

    /// Starts to note the variables that a goal waits for.
    START_NOTING = "nagare_start_noting"(), Writes, Inspects;
    /// `(term)`: its value. An unbound variable is noted, and gives the unknown term.
    NOTE = "nagare_note"(Term) -> Term, Writes, Inspects;
    /// Like [`LIKENESS`], and notes the variables that leave it undecided.
    NOTE_LIKENESS = "nagare_note_likeness"(Term, Term) -> Int, Writes, Inspects;
    /// `(failed)` ends a clause, whose variables count only if it has not failed. Gives the number that count.
    END_CLAUSE = "nagare_end_clause"(Int) -> Int, Writes, Inspects;
    /// `(goal)` hooks it on each noted variable. If there is none, the goal fails.
    SUSPEND = "nagare_suspend"(Term), Writes, Builds;

    /// Once nothing is ready, gives each suspended goal of a predicate in turn, to have its variables noted, and
    /// then reports the deadlock. Gives a small integer if no goal is suspended, or at the end of an audit, which
    /// takes the goals in the same way.
    NEXT_SUSPENDED = "nagare_next_suspended"() -> Term, Writes, Builds;
    /// `(list, site)` prints the values of the query's variables.
    ANSWER = "nagare_answer"(Term, Int), Writes, Inspects;

    /// `(term, site)` ends the run, since an operand of `:=` is no integer.
    NOT_AN_INTEGER = "nagare_not_an_integer"(Term, Int), Writes, Inspects;
    /// `(fault, site)` ends the run, with the number of an `ArithmeticFault`.
    ARITHMETIC_FAULT = "nagare_arithmetic_fault"(Int, Int), Writes, Inspects;
}

//! Routines on terms. An `Int` parameter called `site` is the number of the position to blame.

use super::routines;
use crate::Runtime;

const RUNTIMES: &[Runtime] = &[Runtime::Rewriting, Runtime::Goals];

routines! {
    /// `(a, b, site)`, on integers of any size.
    ADD = "nagare_add"(Term, Term, Int) -> Term, Writes, Integers;
    SUBTRACT = "nagare_subtract"(Term, Term, Int) -> Term, Writes, Integers;
    MULTIPLY = "nagare_multiply"(Term, Term, Int) -> Term, Writes, Integers;
    QUOTIENT = "nagare_quotient"(Term, Term, Int) -> Term, Writes, Integers;
    REMAINDER = "nagare_remainder"(Term, Term, Int) -> Term, Writes, Integers;
    /// `(a, b, site)`: -1, 0 or 1 as the integer `a` is less than, equal to or greater than `b`.
    ORDER = "nagare_order"(Term, Term, Int) -> Int, Writes, Inspects;
    /// Whether two terms without cells are the same tree.
    EQUAL = "nagare_equal"(Term, Term) -> Int, Pure, Inspects;

    /// `(term, numeral, in rounds)` starts a line of output. `numeral` says what an integer at the root stands
    /// for, or is -1. The result is the next subterm whose head the printer needs, or a small integer at the
    /// end. That is a closure or, in rounds, a call that is not marked normal.
    PRINT = "nagare_print"(Term, Int, Int) -> Term, Writes, Inspects;
    /// Goes on printing, given what the subterm that was asked for reduces to.
    PRINT_MORE = "nagare_print_more"(Term) -> Term, Writes, Inspects;

    /// Whether a term without cells holds a call whose result may depend on the rounds.
    IS_TIMED = "nagare_is_timed"(Term) -> Int, Reads, Inspects;
    /// `(focus, context, levels)` moves the focus of the rounds down by at most that many levels, or up if the
    /// number is negative. It gives a triple that starts with the new focus and context.
    REFOCUS = "nagare_refocus"(Term, Term, Int) -> Term, Writes, Builds;

    /// `(index, absent)`: the term kept for a defined constant, or else `absent`.
    RECALL = "nagare_recall"(Int, Term) -> Term, Reads, Inspects;
    /// `(index, term)` keeps a cell for as long as it is asked for often enough.
    KEEP = "nagare_keep"(Int, Term), Writes, Inspects;

    /// `(term, site)`.
    NOT_A_LIST = "nagare_not_a_list"(Term, Int), Writes, Inspects;
    /// A closure was forced while it ran.
    NEEDS_ITSELF = "nagare_needs_itself"(), Writes, Inspects;
    /// Abandons the query. `main` starts again, with the number of that query, counted from 1, in place of 0.
    GIVE_UP = "nagare_give_up"(), Reads, Inspects;
    /// A successor chain has outgrown a small integer.
    TOO_DEEP = "nagare_too_deep"(), Pure, Inspects;
}

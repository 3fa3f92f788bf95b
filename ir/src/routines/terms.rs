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
    ORDER = "nagare_order"(Term, Term, Int) -> Int, Writes, Integers;
    /// Whether two terms without cells are the same tree.
    EQUAL = "nagare_equal"(Term, Term) -> Int, Pure, Inspects;

    /// `(term, numeral)` starts an answer. `numeral` says what an integer at the root stands for, or is -1. The result
    /// is the next closure whose value the printer needs, or a small integer at the end.
    PRINT = "nagare_print"(Term, Int) -> Term, Writes, Inspects;
    /// Goes on printing, given what the subterm that was asked for reduces to.
    PRINT_MORE = "nagare_print_more"(Term) -> Term, Writes, Inspects;

    /// Whether a term without cells holds a call whose result may depend on the rounds.
    IS_TIMED = "nagare_is_timed"(Term) -> Int, Reads, Inspects;
    /// Whether a term without cells holds no redex.
    IS_NORMAL = "nagare_is_normal"(Term) -> Int, Reads, Inspects;
    /// `(call, rule)`: whether each rule before that one clashes with a call without cells.
    EARLIER_RULES_CLASH = "nagare_earlier_rules_clash"(Term, Int) -> Int, Reads, Inspects;
    /// `(focus, context, levels)` moves the focus of the rounds down by at most that many levels, or up if the
    /// number is negative. It gives a triple that starts with the new focus and context.
    REFOCUS = "nagare_refocus"(Term, Term, Int) -> Term, Writes, Builds;

    /// `(cell, call)` runs a closure that is part of the call, and gives -1. If a rule is found to match without it, gives
    /// the number of that rule, and leaves the closure as it was.
    RACE = "nagare_race"(Term, Term) -> Int, Writes, Integers;
    /// The fuel is spent, so the other parts of the calls in races may get their turn. The operand is the code of a
    /// busy cell.
    END_SLICE = "nagare_end_slice"(Int), Writes, Integers;

    /// `(variable, is last use)`: the raw term that a variable of the queries is bound to.
    BINDING = "nagare_binding"(Int, Int) -> Term, Writes, Builds;
    /// Gives back a place in an input, having read it. It is a triple, whose last two fields are then the raw term
    /// there and the next place. At the end of the input, they are small integers.
    READ = "nagare_read"(Term) -> Term, Writes, Builds;
    /// Whether the run has `--queries`.
    HAS_QUERIES = "nagare_has_queries"() -> Int, Reads, Inspects;
    /// `(again)` reads the next query, or goes back to the start of the present one. Gives its sort, or -1 at the end.
    NEXT_QUERY = "nagare_next_query"(Int) -> Int, Writes, Inspects;
    /// The number of the next symbol in a query with sorts. The root comes first, and its last argument next.
    NEXT_SYMBOL = "nagare_next_symbol"() -> Int, Writes, Inspects;
    /// Builds a query without sorts, up to its next annotation. Gives a triple that starts with a raw term and a small
    /// integer: 0 for the whole query, 1 for a term with a lazy annotation, 2 for one with an eager annotation. The
    /// operand is the normal form of the last such term.
    BUILD_QUERY = "nagare_build_query"(Term) -> Term, Writes, Builds;

    /// `(index, absent)`: the term kept for a defined constant, or else `absent`.
    RECALL = "nagare_recall"(Int, Term) -> Term, Reads, Inspects;
    /// `(index, term)` keeps a cell for as long as it is asked for often enough.
    KEEP = "nagare_keep"(Int, Term), Writes, Inspects;

    /// `(term, site)`. A race may go on after an error, so a routine that reports one must be shown the heap pointer.
    NOT_A_LIST = "nagare_not_a_list"(Term, Int), Writes, Integers;
    /// A closure was forced while it ran.
    NEEDS_ITSELF = "nagare_needs_itself"(), Writes, Integers;
    /// Abandons the query. `main` starts again, with the number of that query, counted from 1, in place of 0.
    GIVE_UP = "nagare_give_up"(), Reads, Inspects;
    /// A successor chain has outgrown a small integer.
    TOO_DEEP = "nagare_too_deep"(), Pure, Inspects;
}

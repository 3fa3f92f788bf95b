//! What the routines on goals keep between two calls. The scheduler holds it, and gives the collector its terms.

use nagare_text::kl1::Input;
use rustc_hash::FxHashMap;

use crate::terms::layout::Term;

/// The variables that the clauses of one goal wait for.
#[derive(Default)]
pub struct Noted {
    pub variables: Vec<Term>,
    /// How many of them belong to clauses that have ended.
    pub kept: usize,
    /// Whether a clause has ended without failing.
    pub has_live_clause: bool,
    /// A work list, kept to spare its allocation.
    pub goals: Vec<Term>,
}

#[derive(Default)]
pub struct Klicio {
    /// Absent until the first read.
    pub input: Option<Input>,
    /// The shape of each name and arity, once input has needed one.
    pub shapes: FxHashMap<(String, usize), u32>,
    /// The term for each node of a tree that is being read.
    pub nodes: Vec<Term>,
}

#[derive(Default)]
pub struct Audit {
    /// The count of reductions at the last audit.
    pub last: u64,
    /// While one is under way, the index of the next suspended goal. A collection may shift the list, and the next
    /// audit then finds what this one skips.
    pub next: Option<usize>,
    /// The goal whose guards are being run.
    pub current: Option<Term>,
}

/// The examination of the goals that are left when nothing is ready.
///
/// A goal is hooked on the variables without which it cannot commit, and these may be fewer than its clauses wait
/// for. So compiled code runs the guards of each once more. That also finds a goal whose clauses have all failed
/// on a variable that it was not hooked on.
#[derive(Default)]
pub struct Recheck {
    /// How many goals have been looked at.
    pub examined: usize,
    /// The variables of each goal that is listed.
    pub awaited: Vec<Vec<Term>>,
}

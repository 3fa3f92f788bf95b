//! Goals and logic variables: the runtime of Flat GHC, on the heap of [`crate::terms`].
//!
//! | module | its job |
//! | --- | --- |
//! | `scheduler`, `queue`, `slices` | which goal runs next |
//! | `hooks`, `unify` | suspending goals on variables, and waking them |
//! | `tasks`, `builtins`, `klicio` | the goals that the runtime performs itself |
//! | `audit`, `endings` | finding and reporting failure and deadlock, and printing the answer |
//! | `view`, `inspect` | looking at terms |
//! | `state` | what all these keep between two calls |

mod audit;
mod builtins;
mod endings;
mod hooks;
mod inspect;
mod klicio;
mod queue;
mod scheduler;
mod slices;
mod state;
mod tasks;
mod unify;
mod view;

pub use scheduler::Scheduler;

/// The routines of this module, by the names that compiled code calls them.
pub fn routines() -> Vec<(&'static str, *const u8)> {
    crate::named![
        slices::nagare_start_query,
        slices::nagare_next_goal,
        slices::nagare_wake,
        slices::nagare_preempt,
        slices::nagare_spawn,
        tasks::nagare_perform,
        builtins::nagare_test,
        unify::nagare_unify,
        unify::nagare_likeness,
        unify::nagare_note_likeness,
        hooks::nagare_hook,
        hooks::nagare_start_noting,
        hooks::nagare_note,
        hooks::nagare_end_clause,
        hooks::nagare_suspend,
        endings::nagare_next_suspended,
        endings::nagare_answer,
        endings::nagare_not_an_integer,
        endings::nagare_arithmetic_fault,
    ]
}

//! Terms: their layout, the heap and the stack that hold them, and the routines that work on them.
//!
//! | modules | subject |
//! | --- | --- |
//! | `layout` | terms as words |
//! | `machine` | the state of a run |
//! | `heap`, `collect`, `region` | the collector and its memory |
//! | `frames`, `roots`, `constants` | the collector's roots |
//! | `stack`, `reservation` | the stack that compiled code runs on |
//! | `control`, `integers`, `equal`, `output`, `rounds` | the routines that compiled code calls |
//! | `left_sides`, `race` | matching that compiled code leaves to the runtime, and fair evaluation of arguments |
//! | `outside` | the terms that a run is given |

mod collect;
mod constants;
mod control;
mod equal;
pub mod frames;
mod heap;
mod integers;
pub mod layout;
mod left_sides;
mod machine;
mod output;
pub mod outside;
mod print;
mod race;
mod region;
mod registers;
mod reservation;
mod roots;
mod rounds;
mod stack;
pub(crate) mod trail;

pub use machine::{Machine, run};
pub use registers::Registers;

/// The routines of this module, by the names that compiled code calls them.
pub fn routines() -> Vec<(&'static str, *const u8)> {
    crate::named![
        control::nagare_collect,
        control::nagare_grow_stack,
        control::nagare_poll,
        control::nagare_remember,
        control::nagare_give_up,
        control::nagare_needs_itself,
        control::nagare_not_a_list,
        control::nagare_too_deep,
        integers::nagare_add,
        integers::nagare_subtract,
        integers::nagare_multiply,
        integers::nagare_quotient,
        integers::nagare_remainder,
        integers::nagare_order,
        equal::nagare_equal,
        output::nagare_print,
        output::nagare_print_more,
        rounds::nagare_is_timed,
        rounds::nagare_refocus,
        left_sides::nagare_is_normal,
        left_sides::nagare_earlier_rules_clash,
        race::nagare_race,
        race::nagare_end_slice,
        outside::nagare_binding,
        outside::nagare_read,
        outside::nagare_has_queries,
        outside::nagare_next_query,
        outside::nagare_next_symbol,
        outside::nagare_build_query,
        control::nagare_recall,
        control::nagare_keep,
    ]
}

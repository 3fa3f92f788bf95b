//! Terms: their layout, the heap and the stack that hold them, and the routines that work on them.

mod collect;
mod constants;
mod equal;
pub mod frames;
mod heap;
mod integers;
pub mod layout;
mod machine;
mod print;
mod region;
mod reservation;
mod roots;
mod rounds;
mod share;
mod stack;
pub(crate) mod trail;

pub use machine::{Machine, Registers, run};

/// The routines of this module, by the names that compiled code calls them.
pub fn routines() -> Vec<(&'static str, *const u8)> {
    crate::named![
        machine::nagare_collect,
        machine::nagare_grow_stack,
        machine::nagare_poll,
        machine::nagare_remember,
        machine::nagare_give_up,
        machine::nagare_needs_itself,
        machine::nagare_not_a_list,
        machine::nagare_too_deep,
        integers::nagare_add,
        integers::nagare_subtract,
        integers::nagare_multiply,
        integers::nagare_quotient,
        integers::nagare_remainder,
        integers::nagare_order,
        equal::nagare_equal,
        print::nagare_print,
        print::nagare_print_more,
        rounds::nagare_is_timed,
        rounds::nagare_refocus,
        constants::nagare_recall,
        constants::nagare_keep,
    ]
}

//! The optimising passes, and their order.

use crate::Program;

pub fn optimise(program: &mut Program) {
    debug_assert_eq!(crate::verify(program), Ok(()));
}

//! The optimising passes, and their order.

mod frames;

use crate::Program;

pub fn optimise(program: &mut Program) {
    debug_assert_eq!(crate::verify(program), Ok(()));
    // First, since the other passes take the parameters of a function to keep their values.
    frames::convert(program);
    debug_assert_eq!(crate::verify(program), Ok(()));
}

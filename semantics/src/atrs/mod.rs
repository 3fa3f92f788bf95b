//! The reference reducer of A-TRS, after Koga, Nunokawa and Noguchi, "Stream Programming in Strategy
//! Annotated Term Rewriting System".
//!
//! The paper's equations are in `reduce` and `lisp`, and REC's are in `rec`. The other modules are the
//! means: terms, matching, printing, and a stack that grows.

mod context;
mod lisp;
mod matching;
mod print;
mod rec;
mod reduce;
mod reducer;
mod term;
#[cfg(test)]
mod tests;

use nagare_frontend::atrs::system::{Dialect, System};

use crate::stop::{Host, Stop};
use reducer::Reducer;

/// Prints the normal form of each query on a line.
pub fn run(system: &System, host: &mut dyn Host) -> Result<(), Stop> {
    let mut reducer = Reducer::new(system, host);
    let answers = |reducer: &mut Reducer| match system.dialect {
        Dialect::Atrs => system.queries.iter().try_for_each(|query| reducer.answer(query)),
        Dialect::Rec => rec::answer_all(reducer),
    };
    reducer.deeper(answers).map_err(|stop| *stop)
}

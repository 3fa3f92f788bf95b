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
mod trace;

use nagare_frontend::atrs::system::{Dialect, System};

use crate::stop::{Host, Stop};
use reducer::Reducer;

/// The stop is boxed to keep the frames of a deep recursion small.
type Outcome<T = term::Term> = Result<T, Box<Stop>>;

/// Prints the normal form of each query on a line.
pub fn run(system: &System, host: &mut dyn Host) -> Result<(), Stop> {
    Reducer::new(system, host).deeper(answer_all).map_err(|stop| *stop)
}

fn answer_all(reducer: &mut Reducer) -> Outcome<()> {
    let system = reducer.system;
    if system.dialect == Dialect::Rec {
        return rec::answer_all(reducer);
    }
    for query in &system.queries {
        reducer.answer(query)?;
    }
    Ok(())
}

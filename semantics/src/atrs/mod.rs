//! The reference reducer of A-TRS, after Koga, Nunokawa and Noguchi, "Stream Programming in Strategy
//! Annotated Term Rewriting System".
//!
//! The paper's equations are in `reduce` and `lisp`, and REC's are in `rec`. The other modules are the
//! means: terms, matching, input, printing, and a stack that grows.

mod context;
mod lisp;
mod matching;
mod outside;
mod print;
mod rec;
mod reduce;
mod reducer;
mod term;
#[cfg(test)]
mod tests;
mod trace;
mod world;

use nagare_frontend::atrs::system::{Dialect, System};

use crate::stop::Stop;
pub use world::{Form, World};

use reducer::Reducer;

/// The stop is boxed to keep the frames of a deep recursion small.
type Outcome<T = term::Term> = Result<T, Box<Stop>>;

/// Prints the normal form of each query on a line.
pub fn run(system: &System, host: &mut dyn World) -> Result<(), Stop> {
    Reducer::new(system, host).deeper(answer_all).map_err(|stop| *stop)
}

fn answer_all(reducer: &mut Reducer) -> Outcome<()> {
    let system = reducer.system;
    if system.dialect == Dialect::Rec {
        return rec::answer_all(reducer);
    }
    while let Some(query) = reducer.next_query()? {
        reducer.answer(query)?;
    }
    if reducer.host.has_queries() {
        return Ok(());
    }
    let theta = reducer.bind_variables()?;
    for (index, query) in system.queries.iter().enumerate() {
        reducer.steps_left = reducer.host.max_steps();
        let term = reducer.arp(query, theta)?;
        // An input that no later query reads is let go of.
        for (variable, value) in system.variables.iter().zip(&mut reducer.bindings[theta.0..]) {
            value.take_if(|_| variable.last_query == index);
        }
        reducer.answer(term)?;
    }
    Ok(())
}

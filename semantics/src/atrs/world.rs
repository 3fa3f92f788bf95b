//! What the reducer asks of the process around it.

use nagare_common::terms::Item;

use crate::stop::{Host, Stop};

/// How answers are printed.
#[derive(Clone, Copy, Default)]
pub struct Form {
    /// A list, an element a line.
    pub each: bool,
    /// A list of codes, as text.
    pub text: bool,
}

/// The process around the reducer. By default it gives the system nothing.
pub trait World: Host {
    fn form(&self) -> Form {
        Form::default()
    }

    /// How many rules may be applied for one query.
    fn max_steps(&self) -> u64 {
        u64::MAX
    }

    /// Gives the stop for a query that takes more.
    fn out_of_steps(&mut self) -> Stop {
        Stop::Host
    }

    /// Gives the stop for an answer that starts as a text, and goes on otherwise.
    fn not_text(&mut self) -> Stop {
        Stop::Host
    }

    /// The term that a variable of the queries is bound to, or `None` if that is an input.
    fn value(&self, _variable: usize) -> Option<Vec<Item>> {
        None
    }

    /// The next term of a variable's input, unless that has ended.
    fn read(&mut self, _variable: usize) -> Result<Option<Vec<Item>>, Stop> {
        Ok(None)
    }

    /// Whether queries take the place of the system's own.
    fn has_queries(&self) -> bool {
        false
    }

    fn next_query(&mut self) -> Result<Option<Vec<Item>>, Stop> {
        Ok(None)
    }
}

impl World for String {}

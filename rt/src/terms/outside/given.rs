//! The state that `build` keeps in the machine.

use nagare_common::terms::Item;
use nagare_manifest::Position;
use nagare_manifest::rewriting::Rewriting;

use super::Outside;
use crate::terms::layout::Term;
use crate::terms::roots::Roots;
use crate::{Failure, Run};

/// What a run has been given, and how far compiled code has got with it.
pub struct Given {
    pub(super) outside: Outside,
    pub(super) system: Rewriting,
    /// The term of each variable, from its first use to its last.
    pub(super) values: Vec<Option<Term>>,
    /// The items of the term that is being built, and how many of them are done.
    pub(super) items: Vec<Item>,
    pub(super) done: usize,
    /// The parts of a query that wait while an annotated term is normalised.
    pub(super) parts: Roots,
    pub(super) fields: Vec<Term>,
}

impl Given {
    pub fn new(system: Rewriting, run: &mut Run) -> Result<Given, Failure> {
        let outside = Outside::bind(&system.interface, run)?;
        let values = vec![None; outside.bindings.len()];
        Ok(Given {
            outside,
            system,
            values,
            items: Vec::new(),
            done: 0,
            parts: Roots::default(),
            fields: Vec::new(),
        })
    }

    pub fn position_of_query(&self) -> Option<Position> {
        self.outside.queries.as_ref()?.position()
    }

    pub fn visit(&mut self, all: bool, mut visit: impl FnMut(&mut Term)) {
        for term in self.values.iter_mut().flatten() {
            visit(term);
        }
        self.parts.visit(all, visit);
    }
}

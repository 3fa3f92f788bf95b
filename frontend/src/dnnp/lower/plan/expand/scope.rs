//! What the names of one process stand for, and where its hidden variables are declared.
//!
//! A hidden scalar is declared around the few statements that use it, so that it does not take a register for long. Any
//! other is declared by its branch or its process, so that a string keeps its room from one trip of a loop to the next.

use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::super::{Label, Slot};
use crate::dnnp::program::{Process, Stmt, Type, VarId};

pub(super) struct Scope<'a> {
    pub process: &'a Process,
    pub slots: PrimaryMap<VarId, Slot>,
    pub generator: Option<Slot>,
    /// Its entry in the manifest's list of calls.
    pub call: u32,
    /// Where `break` and `return` go, once one has been seen.
    pub breaks: Option<Label>,
    pub returns: Option<Label>,
    /// For each hidden local, how many of its mentions have been seen, and how many it has.
    mentions: SecondaryMap<VarId, (usize, usize)>,
    /// Those that have been seen and are not declared yet, in order.
    undeclared: Vec<VarId>,
}

impl<'a> Scope<'a> {
    pub fn new(
        process: &'a Process,
        slots: PrimaryMap<VarId, Slot>,
        generator: Option<Slot>,
        call: u32,
    ) -> Scope<'a> {
        let mut mentions = SecondaryMap::<VarId, (usize, usize)>::new();
        for stmt in process.body.descendants() {
            stmt.mentions(&mut |mention| {
                if process.is_local(mention.variable) && process.variables[mention.variable].is_hidden {
                    mentions[mention.variable].1 += 1;
                }
            });
        }
        Scope {
            process,
            slots,
            generator,
            call,
            breaks: None,
            returns: None,
            mentions,
            undeclared: Vec::new(),
        }
    }

    /// What to give to [`Scope::close`] after the code that starts here.
    pub fn mark(&self) -> usize {
        self.undeclared.len()
    }

    /// Notes what `stmt` itself mentions, and gives the mark before that.
    pub fn open(&mut self, stmt: &Stmt) -> usize {
        let mark = self.mark();
        stmt.mentions(&mut |mention| {
            let (seen, total) = &mut self.mentions[mention.variable];
            if *seen == 0 && *total > 0 {
                self.undeclared.push(mention.variable);
            }
            *seen += 1;
        });
        mark
    }

    /// The hidden variables, of a type that is `wanted`, that only the code since `mark` mentions. The caller declares them.
    pub fn close(&mut self, mark: usize, wanted: impl Fn(&Type) -> bool) -> Vec<Slot> {
        let is_due = |&mut variable: &mut VarId| {
            let (seen, total) = self.mentions[variable];
            seen == total && wanted(&self.process.variables[variable].ty)
        };
        self.undeclared.extract_if(mark.., is_due).map(|variable| self.slots[variable]).collect()
    }
}

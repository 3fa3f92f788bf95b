//! The runtime's function for each row of the table of built-ins.
//!
//! A goal's arguments come as [`Operand`]s, because any allocation may move the terms themselves. A test gets
//! terms, so it must be done with them before it allocates.

use nagare_manifest::goals::builtins::{
    Argument, BuiltinGoals, BuiltinTest, BuiltinTests, MAX_TEST_INPUTS, Unmet,
};
use nagare_manifest::goals::shape;
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::report::Wanted;
use nagare_text::kl1::{Shape, View, Writer};

use super::tasks::{Operand, Pause};
use super::view::{NIL, UNKNOWN, is_unbound, value};
use crate::terms::Machine;
use crate::terms::layout::Term;

impl BuiltinGoals for Machine<'_> {
    type Argument = Operand;
    type Pause = Pause;

    fn goal_argument(&self, index: usize) -> Operand {
        Operand(index)
    }

    fn print(&mut self, [term]: [Operand; 1]) -> Result<(), Pause> {
        self.await_ground(self.operand(term))?;
        self.put_term(Stream::Stdout, self.operand(term), "\n")
    }

    fn display_console(&mut self, [term]: [Operand; 1]) -> Result<(), Pause> {
        let text = Writer::new(self).brief(&value(self.operand(term)));
        self.put_text(Stream::Stderr, &(text + "\n"))
    }

    fn klicio(&mut self, _: [Operand; 1]) -> Result<(), Pause> {
        self.serve_requests()
    }

    fn alloc_sd(&mut self, [cell]: [Operand; 1]) -> Result<(), Pause> {
        let content = self.new_variable();
        self.open_cell(cell, content)
    }

    fn swap_sd(&mut self, [cell, old, new, done]: [Operand; 4]) -> Result<(), Pause> {
        self.swap(self.shared_cell(cell)?, self.operand(old), self.operand(new))?;
        self.equate(self.operand(done), self.operand(cell))
    }

    fn open_port(&mut self, [port, stream]: [Operand; 2]) -> Result<(), Pause> {
        self.open_cell(port, self.operand(stream))
    }

    fn send(&mut self, [port, message]: [Operand; 2]) -> Result<(), Pause> {
        let rest = self.new_variable();
        let list = self.construct(shape::CONS, &mut [self.operand(message), rest]);
        self.swap(self.shared_cell(port)?, list, self.fields(list)[1])
    }

    fn stream_append(&mut self, [message, port, done]: [Operand; 3]) -> Result<(), Pause> {
        self.send([port, message])?;
        self.equate(self.operand(done), self.operand(port))
    }
}

impl Machine<'_> {
    /// The shared cell that an awaited operand is.
    fn shared_cell(&self, operand: Operand) -> Result<Term, Pause> {
        let cell = value(self.operand(operand));
        match self.fields_if(cell, shape::SHARED) {
            Some(_) => Ok(cell),
            None => Err(self.wrong(cell, Wanted::Cell)),
        }
    }

    /// Unifies `result` with a new shared cell. May collect.
    fn open_cell(&mut self, result: Operand, content: Term) -> Result<(), Pause> {
        let cell = self.construct(shape::SHARED, &mut [content]);
        self.equate(self.operand(result), cell)
    }

    fn swap(&mut self, cell: Term, old: Term, new: Term) -> Result<(), Pause> {
        let content = self.fields(cell)[0];
        self.write(cell, 0, new);
        self.equate(old, content)
    }
}

impl BuiltinTests for Machine<'_> {
    type Term = Term;

    fn list_of(&mut self, terms: &[Term]) -> Term {
        for &term in terms {
            self.roots.push(term);
        }
        self.cons_roots(terms.len(), NIL)
    }

    fn is_bound(&mut self, _: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Ok([])
    }

    fn is_integer(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(term.as_small().is_some())
    }

    fn is_atom(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(matches!(View::shape(self, &term), Shape::Atom(_)))
    }

    fn is_list(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(self.fields_if(term, shape::CONS).is_some())
    }
}

const _: () = assert!(MAX_TEST_INPUTS <= 3, "`nagare_test` needs another parameter");

/// Gives the list of a test's outputs, 0 if it fails, or the variable that it waits for. An input that is the
/// unknown term makes the result unknown.
#[unsafe(no_mangle)]
pub extern "C" fn nagare_test(machine: &mut Machine, test: usize, a: Term, b: Term, c: Term) -> Term {
    let test = BuiltinTest::ALL[test];
    let inputs = [a, b, c].map(value);
    if inputs.contains(&UNKNOWN) {
        return UNKNOWN;
    }
    for (argument, input) in test.inputs().zip(inputs) {
        if argument == Argument::Awaited && is_unbound(input) {
            return input;
        }
    }
    match machine.decide(test, &inputs) {
        Ok(outputs) => outputs,
        Err(Unmet::Fails) => Term::ZERO,
        Err(Unmet::Waits(variable)) => variable,
    }
}

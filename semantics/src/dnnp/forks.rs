//! Starting the branches of a `//` or a `par`, and joining them.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use nagare_common::choice::Generator;
use nagare_frontend::dnnp::program::{self, Par, Scalar, Stmt, Value, VarId};
use nagare_frontend::dnnp::sequential::State;

use super::branch::{Branch, Origin, Status};
use super::continuation::{Continuation, Frame};
use super::expression::{Halt, Running};
use super::machine::Machine;
use super::store::{BranchId, Environment, Location};

impl<'p> Machine<'p> {
    pub(super) fn start(
        &mut self,
        body: &'p Stmt,
        rho: Rc<Environment<'p>>,
        origin: Option<Origin>,
        generator: Generator,
    ) -> BranchId {
        let k = Continuation { rho, theta: vec![Frame::Run(body)] };
        let (number, key, private) = (self.started, generator.0, Box::default());
        self.started += 1;
        self.branches.insert(Branch { k, status: Status::Ready, origin, generator, key, number, private })
    }

    fn start_child(&mut self, origin: Origin, body: &'p Stmt, rho: &Rc<Environment<'p>>) -> BranchId {
        let generator = self.branches[origin.parent].generator.split();
        let child = self.start(body, rho.clone(), Some(origin), generator);
        self.notify(|observer| observer.fork(origin.parent, child, origin.place, body, rho, self.sources));
        child
    }

    /// Lets the first child run next, and gives the new status of their parent.
    fn await_children(
        &mut self,
        branches: &'p [program::Branch],
        counter: Option<(VarId, i64)>,
        children: Vec<Option<BranchId>>,
    ) -> Status<'p> {
        self.ready.extend(children.iter().rev().flatten());
        Status::Joining { branches, counter, running: children.len(), children: children.into() }
    }

    pub(super) fn fork(
        &mut self,
        parent: BranchId,
        branches: &'p [program::Branch],
        rho: &Rc<Environment<'p>>,
    ) -> Status<'p> {
        let mut children = Vec::with_capacity(branches.len());
        for (place, branch) in branches.iter().enumerate() {
            children.push(Some(self.start_child(Origin { parent, place }, &branch.body, rho)));
        }
        self.await_children(branches, None, children)
    }

    /// wait = σ₁.wait ∨ σ₂.wait: a `//` goes on once no branch is left. Returns whether `id` was the root.
    pub(super) fn join(&mut self, id: BranchId) -> bool {
        let Branch { origin: Some(Origin { parent, place }), private, .. } = self.branches.remove(id) else {
            return true;
        };
        for location in private {
            self.store.free(location);
        }
        let Status::Joining { children, running, .. } = &mut self.branches[parent].status else {
            unreachable!("a parent waits for its branches")
        };
        children[place] = None;
        *running -= 1;
        if *running == 0 {
            self.wake(parent);
        }
        false
    }
}

impl<'p> Running<'_, 'p> {
    /// Each branch runs in ρ with a counter and hidden variables of its own.
    pub fn par(&mut self, par: &'p Par) -> Result<Option<Status<'p>>, Halt> {
        let (first, last) = (self.integer(&par.first)?, self.integer(&par.last)?);
        let &Environment { process, call, ref locations, .. } = self.rho;
        let mut children = Vec::new();
        for (place, value) in (first..=last).enumerate() {
            self.reserve((size_of::<Branch>() + size_of_val(&locations[..])) as u64)?;
            let (store, mut locations) = (&mut self.machine.store, locations.clone());
            locations[par.counter.index()] = store.getloc(Scalar::Integer, Value::Integer(value));
            let hidden = par.branch.hidden.clone().map(VarId::from_u32);
            for variable in hidden.clone() {
                locations[variable.index()] = store.declare(&process.variables[variable].ty);
            }
            let private: Box<[Location]> =
                hidden.chain([par.counter]).map(|it| locations[it.index()]).collect();
            let rho = Rc::new(Environment { process, call, locations, inherited: None });
            let child = self.machine.start_child(Origin { parent: self.id, place }, &par.branch.body, &rho);
            self.machine.branches[child].private = private;
            children.push(Some(child));
        }
        let branches = std::slice::from_ref(&par.branch);
        Ok((first <= last)
            .then(|| self.machine.await_children(branches, Some((par.counter, first)), children)))
    }
}

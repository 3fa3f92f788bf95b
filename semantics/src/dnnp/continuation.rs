//! θ: the continuation of a branch, as data.
//!
//! It is a stack of [`Frame`]s. The paper builds `c.cont` from the label of a receive and the calls around it; the stack
//! of a waiting branch is that same composition. While `chan c <- d: (P(c); S)` is in the body of `P`, the stack is
//!
//! ```text
//! Unlink(chan …)   Rest(P(c); S, 1)   Return(the caller's ρ)   what is left of P's body
//! ```

use std::rc::Rc;

use nagare_frontend::dnnp::program::{Link, Stmt, StmtKind};

use super::store::{Environment, Location, Store};

#[derive(Clone)]
pub enum Frame<'p> {
    /// 𝒞⟦S⟧
    Run(&'p Stmt),
    /// The parts of a sequence from this index on.
    Rest(&'p Stmt, u32),
    /// The further rounds of a `for`.
    Next(&'p Stmt),
    /// θ₂ of a `chan`.
    Unlink(&'p Stmt),
    /// θ₂ of a call, with the caller's ρ.
    Return(Rc<Environment<'p>>),
}

/// 𝒞⟦…⟧ρθ: all that a branch has yet to do.
#[derive(Clone)]
pub struct Continuation<'p> {
    pub rho: Rc<Environment<'p>>,
    /// The next frame is the last.
    pub theta: Vec<Frame<'p>>,
}

impl<'p> Frame<'p> {
    /// The statements that it has yet to run.
    pub(super) fn statements(&self) -> &'p [Stmt] {
        match *self {
            Frame::Run(stmt) | Frame::Next(stmt) => std::slice::from_ref(stmt),
            Frame::Rest(Stmt { kind: StmtKind::Sequence(parts), .. }, next) => &parts[next as usize..],
            _ => &[],
        }
    }
}

impl<'p> Continuation<'p> {
    /// The frames from the next one on, each with the ρ that it will run in.
    pub(super) fn frames(&self) -> impl Iterator<Item = (&Frame<'p>, &Environment<'p>)> {
        let mut rho = &*self.rho;
        self.theta.iter().rev().map(move |frame| {
            if let Frame::Return(caller) = frame {
                rho = caller;
            }
            (frame, rho)
        })
    }
}

/// The links of the statement in a [`Frame::Unlink`].
pub(super) fn links(chan: &Stmt) -> &[Link] {
    let StmtKind::Chan(links, _) = &chan.kind else { unreachable!("only a `chan` is unlinked") };
    links
}

/// The channels that a link joins, in pairs.
pub(super) fn pairs(
    link: &Link,
    rho: &Environment,
    store: &Store,
) -> impl Iterator<Item = (Location, Location)> + use<> {
    let channels = |end| store.channels(rho.location(end), &rho.process.variables[end].ty);
    channels(link.input).zip(channels(link.output))
}

//! 𝒞: what a statement does, given its continuation θ.
//!
//! A continuation is data here: see [`super::continuation`]. So where the paper skips what follows a wait
//! (`ℰ⟦wait⟧ cond(θ, …)`), the branch just stops, keeping its stack.

use std::rc::Rc;

use nagare_common::choice::Replay;
use nagare_frontend::dnnp::program::{Argument, Process, Stmt, StmtKind, Update, Value};
use nagare_frontend::dnnp::sequential::State;
use nagare_manifest::fault::Fault;
use smallvec::SmallVec;

use super::World;
use super::branch::Status;
use super::continuation::{Continuation, Frame, links, pairs};
use super::expression::{Halt, Running};
use super::machine::{Choices, Machine};
use super::store::{BranchId, Environment, Location, Peer};
use crate::stop::Stop;

impl<'p> Machine<'p> {
    /// Takes one step of branch `id`, whose continuation is `k`. Gives its new status if it cannot go on.
    pub(super) fn step(
        &mut self,
        id: BranchId,
        k: &mut Continuation<'p>,
        world: &mut dyn World,
    ) -> Result<Option<Status<'p>>, Stop> {
        let mut is_first = true;
        let stmt = match k.theta.pop() {
            None => return Ok(Some(Status::Finished)),
            Some(Frame::Run(stmt)) => stmt,
            Some(Frame::Next(stmt)) => {
                is_first = false;
                stmt
            }
            Some(Frame::Rest(sequence, next)) => {
                let StmtKind::Sequence(parts) = &sequence.kind else {
                    unreachable!("only a sequence has a rest")
                };
                if next as usize + 1 < parts.len() {
                    k.theta.push(Frame::Rest(sequence, next + 1));
                }
                &parts[next as usize]
            }
            // θ₂ = 𝒞⟦connect(c ← d)⟧θ
            Some(Frame::Unlink(chan)) => {
                for link in links(chan) {
                    for (c, d) in pairs(link, &k.rho, &self.store) {
                        self.store.connect(c, d);
                        self.store.inpch(c).peer = Peer::None;
                        self.store.outch(d).peer = Peer::None;
                        // What is sent from now on may reach another reader.
                        self.store.outch(d).is_dropped = false;
                    }
                }
                return Ok(None);
            }
            Some(Frame::Return(caller)) => {
                self.store.release(&k.rho);
                if !k.rho.process.is_function {
                    self.notify(|observer| observer.leave(id));
                }
                k.rho = caller;
                return Ok(None);
            }
        };
        let halt = match self.execute(stmt, is_first, id, k, world) {
            Ok(status) => return Ok(status),
            Err(halt) => halt,
        };
        // The statement has had no effect, and is tried again when the branch goes on.
        k.theta.push(Frame::Run(stmt));
        match halt {
            Halt::Wait(wait) => {
                let (channel, span) = *wait;
                Running { machine: self, id, rho: &k.rho, world }
                    .trace(span, |rho| format!("waits on {}", channel.name(rho)));
                Ok(Some(Status::Waiting { channel, span }))
            }
            Halt::Pause(d) => Ok(Some(Status::Paused { d: *d, send: stmt, since: self.steps })),
            Halt::Stop(stop) => Err(*stop),
        }
    }

    /// The numbers are those of the paper's section 3.2.6. Only a `for` is ever run again when it is not `is_first`.
    #[inline]
    fn execute(
        &mut self,
        stmt: &'p Stmt,
        is_first: bool,
        id: BranchId,
        k: &mut Continuation<'p>,
        world: &mut dyn World,
    ) -> Result<Option<Status<'p>>, Halt> {
        let Continuation { rho, theta } = k;
        let mut run = Running { machine: self, id, rho, world };
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assert(condition) => {
                if !run.holds(condition)? {
                    return Err(run.fault(Fault::Assertion, stmt.span));
                }
            }
            StmtKind::Fail(fault) => return Err(run.fault(*fault, stmt.span)),

            // 1) 𝒞⟦S₁; S₂⟧θ = 𝒞⟦S₁⟧(𝒞⟦S₂⟧θ)
            StmtKind::Sequence(_) => theta.push(Frame::Rest(stmt, 0)),

            // 2) 𝒞⟦if E then S₁ else S₂⟧θ = ℰ⟦E⟧ cond(𝒞⟦S₁⟧θ, 𝒞⟦S₂⟧θ)
            StmtKind::If(condition, then, otherwise) => {
                theta.push(Frame::Run(if run.holds(condition)? { then } else { otherwise }));
            }

            // 3) 𝒞⟦(x₁, …) := (E₁, …)⟧θ = ℰ⟦(E₁, …)⟧ λ(ν₁, …)σ. θ(σ[(ν₁, …)/(ρ.x₁, …)])
            StmtKind::Assign(places, exprs) => run.assign(places, exprs)?,
            StmtKind::Update(update) => {
                run.update(update, stmt.span)?;
                if let Update::Allocate(array, _) = **update {
                    self.notify(|observer| observer.allocate(array, rho, &self.store));
                }
            }

            // 4) 𝒞⟦c ? x⟧θ = ℰ⟦¬empty(c)⟧ cond(𝒞⟦(x, c.buff) := (first(c.buff), rest(c.buff))⟧θ, wait)
            StmtKind::Receive(channel, place) => run.receive(channel, place, stmt.span)?,

            // 5) 𝒞⟦d ! E⟧θ = ℰ⟦E⟧ λνσ. θ(σ[append(σ.ρ.d, ν)/ρ.d])
            StmtKind::Send(channel, sent) => run.send(channel, sent, stmt.span)?,
            StmtKind::Close(channel) => return run.close(channel, stmt.span),

            // 6) 𝒞⟦chan c ← d: S⟧θ = 𝒞⟦S⟧θ′, where θ′ = ℰ⟦c.wait ∧ ¬empty(d)⟧ cond(θ₁, θ₂)
            // Only a send or a close makes that condition true, so θ₁ (`resume`) is called from there.
            StmtKind::Chan(links, body) => {
                for link in links {
                    for (c, d) in pairs(link, rho, &self.store) {
                        self.store.inpch(c).peer = Peer::Linked(d);
                        self.store.outch(d).peer = Peer::Linked(c);
                        self.notify(|observer| observer.link(c, d));
                    }
                }
                theta.extend([Frame::Unlink(stmt), Frame::Run(body)]);
            }

            // 7) 𝒞⟦S₁ // S₂⟧θσ = θ(σ merged with σ₁ on Varlist(S₁) and σ₂ on Varlist(S₂)), σᵢ ∈ 𝒞⟦Sᵢ⟧Iσ
            // No branch uses what another changes, so updating σ in place is that merge.
            StmtKind::Parallel(branches) => return Ok(Some(self.fork(id, branches, rho))),
            StmtKind::Par(par) => return run.par(par),

            // 8) 𝒞⟦S₁ [] S₂⟧θσ = 𝒞⟦S₁⟧θσ ∪ 𝒞⟦S₂⟧θσ: a run takes one member of the union.
            StmtKind::Choice(alternatives) => {
                let branch = &mut run.machine.branches[id];
                let drawn = branch.generator.choose(alternatives.len());
                let Choices::Drawn(replay) = &mut run.machine.choices else {
                    return Ok(Some(Status::Choosing(alternatives)));
                };
                let taken = replay.take(branch.key).unwrap_or(drawn);
                let count = alternatives.len();
                let Some(alternative) = alternatives.get(taken) else {
                    return Err(
                        Stop::Error { message: Replay::mismatch(taken, count), span: stmt.span }.into()
                    );
                };
                theta.push(Frame::Run(alternative));
                run.trace(stmt.span, |_| format!("takes alternative {} of {count}", taken + 1));
            }

            // 9) 𝒞⟦while E do S⟧θ = fix λθ′. ℰ⟦E⟧ cond(𝒞⟦S⟧θ′, θ)
            StmtKind::While(condition, body) => {
                if run.holds(condition)? {
                    theta.extend([Frame::Run(stmt), Frame::Run(body)]);
                }
            }
            StmtKind::For(each) => {
                if run.count(each, is_first)? {
                    theta.extend([Frame::Next(stmt), Frame::Run(&each.body)]);
                }
            }
            // Below the statement at hand, only a loop is left to be run as a whole.
            StmtKind::Break => while !matches!(theta.pop(), Some(Frame::Run(_) | Frame::Next(_)) | None) {},
            StmtKind::Return => leave_call(theta),

            // 10) 𝒞⟦p(c̄, x̄)⟧θ = Blk⟦var δ; S⟧ ρ[(ρ.c̄, ρ.x̄)/parameters] θ₂
            StmtKind::Call(callee, arguments) => {
                let process = &run.machine.program.processes[*callee];
                let mut locations = run.pass(process, arguments)?;
                locations.extend(process.locals().map(|(_, local)| self.store.declare(&local.ty)));
                let mut callee =
                    Environment { process, call: Some(stmt), locations: locations.into(), inherited: None };
                let is_tail = self.tail_calls.contains(stmt);
                if !process.is_function {
                    self.notify(|observer| observer.call(id, &callee, &self.store));
                    if is_tail {
                        self.notify(|observer| observer.replace_caller(id));
                    }
                }
                if is_tail {
                    // The caller's θ₂ serves the callee, and the caller's links end with its channels.
                    leave_call(theta);
                    self.store.hand_over(rho, &mut callee);
                    *rho = Rc::new(callee);
                } else {
                    theta.push(Frame::Return(std::mem::replace(rho, Rc::new(callee))));
                }
                theta.push(Frame::Run(&process.body));
            }
        }
        Ok(None)
    }
}

/// Drops all that is left of the innermost call, but for its θ₂.
fn leave_call(theta: &mut Vec<Frame>) {
    while theta.pop_if(|frame| !matches!(frame, Frame::Return(_))).is_some() {}
}

impl Running<'_, '_> {
    /// The locations of the arguments. Fresh ones are taken only once no argument can wait any more.
    fn pass(&mut self, callee: &Process, arguments: &[Argument]) -> Result<Vec<Location>, Halt> {
        enum Passed {
            Reference(Location),
            Fresh(Value),
        }
        let mut passed = SmallVec::<[_; 8]>::new();
        for argument in arguments {
            passed.push(match argument {
                Argument::Place(place) => Passed::Reference(self.locate(place)?),
                Argument::Value(expr) => Passed::Fresh(self.evaluate(expr)?),
            });
        }
        let mut locations = Vec::with_capacity(callee.variables.len());
        for (each, parameter) in passed.iter().zip(callee.variables.values()) {
            locations.push(match *each {
                Passed::Reference(location) => location,
                Passed::Fresh(value) => {
                    self.machine.store.getloc(parameter.ty.scalar().expect("it is a scalar"), value)
                }
            });
        }
        Ok(locations)
    }
}

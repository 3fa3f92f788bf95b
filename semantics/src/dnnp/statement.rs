//! 𝒞: what a statement does, given its continuation θ.
//!
//! A continuation is data here: see [`super::continuation`]. So where the paper skips what follows a wait
//! (`ℰ⟦wait⟧ cond(θ, …)`), the branch just stops, keeping its stack.

use std::rc::Rc;

use nagare_common::choice::Replay;
use nagare_frontend::dnnp::program::{Argument, Stmt, StmtKind, Value, VarId};
use nagare_frontend::source::Span;
use nagare_manifest::fault::Fault;
use smallvec::SmallVec;

use super::World;
use super::branch::Status;
use super::continuation::{Continuation, Frame, links};
use super::expression::{Halt, fault};
use super::machine::{Choices, Machine};
use super::store::{BranchId, Cell, Environment, Location, Peer};
use crate::stop::Stop;

impl<'p> Machine<'p> {
    /// Takes one step of branch `id`, whose continuation is `k`. Gives its new status if it cannot go on.
    pub(super) fn step(
        &mut self,
        id: BranchId,
        k: &mut Continuation<'p>,
        world: &mut dyn World,
    ) -> Result<Option<Status<'p>>, Stop> {
        let stmt = match k.theta.pop() {
            None => return Ok(Some(Status::Finished)),
            Some(Frame::Run(stmt)) => stmt,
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
                    let (c, d) = (k.rho.location(link.input), k.rho.location(link.output));
                    self.store.connect(c, d);
                    self.store.inpch(c).peer = Peer::None;
                    self.store.outch(d).peer = Peer::None;
                    // What is sent from now on may reach another reader.
                    self.store.outch(d).dropped = None;
                }
                return Ok(None);
            }
            Some(Frame::Return(caller)) => {
                self.store.release(&k.rho);
                self.notify(|observer| observer.leave(id));
                k.rho = caller;
                return Ok(None);
            }
        };
        let halt = match self.execute(stmt, id, k, world) {
            Ok(status) => return Ok(status),
            Err(halt) => halt,
        };
        // The statement has had no effect, and is tried again when the branch goes on.
        k.theta.push(Frame::Run(stmt));
        match halt {
            Halt::Wait(channel, span) => {
                self.trace(world, id, &k.rho, span, || format!("waits on {}", k.rho.name(channel)));
                Ok(Some(Status::Waiting { channel, span }))
            }
            Halt::Pause(channel) => {
                Ok(Some(Status::Paused { d: k.rho.location(channel), send: stmt, since: self.steps }))
            }
            Halt::Stop(stop) => Err(*stop),
        }
    }

    /// The numbers are those of the paper's section 3.2.6.
    #[inline]
    fn execute(
        &mut self,
        stmt: &'p Stmt,
        id: BranchId,
        k: &mut Continuation<'p>,
        world: &mut dyn World,
    ) -> Result<Option<Status<'p>>, Halt> {
        let Continuation { rho, theta } = k;
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assert(condition) => {
                if !self.holds(condition, rho)? {
                    return Err(fault(Fault::Assertion, stmt.span));
                }
            }

            // 1) 𝒞⟦S₁; S₂⟧θ = 𝒞⟦S₁⟧(𝒞⟦S₂⟧θ)
            StmtKind::Sequence(_) => theta.push(Frame::Rest(stmt, 0)),

            // 2) 𝒞⟦if E then S₁ else S₂⟧θ = ℰ⟦E⟧ cond(𝒞⟦S₁⟧θ, 𝒞⟦S₂⟧θ)
            StmtKind::If(condition, then, otherwise) => {
                theta.push(Frame::Run(if self.holds(condition, rho)? { then } else { otherwise }));
            }

            // 3) 𝒞⟦(x₁, …) := (E₁, …)⟧θ = ℰ⟦(E₁, …)⟧ λ(ν₁, …)σ. θ(σ[(ν₁, …)/(ρ.x₁, …)])
            StmtKind::Assign(places, exprs) => {
                let mut locations = SmallVec::<[_; 4]>::new();
                let mut values = SmallVec::<[_; 4]>::new();
                for place in places {
                    locations.push(self.locate(place, rho)?);
                }
                for expr in exprs {
                    values.push(self.evaluate(expr, rho)?);
                }
                for (&location, &value) in locations.iter().zip(&values) {
                    self.store.set(location, value);
                }
            }

            // 4) 𝒞⟦c ? x⟧θ = ℰ⟦¬empty(c)⟧ cond(𝒞⟦(x, c.buff) := (first(c.buff), rest(c.buff))⟧θ, wait)
            StmtKind::Receive(channel, place) => {
                let c = rho.location(*channel);
                if self.empty(c) {
                    return Err(Halt::Wait(*channel, stmt.span));
                }
                let x = self.locate(place, rho)?;
                let input = self.store.inpch(c);
                let first = input.buff.pop_front().expect("the channel is not empty");
                let peer = input.peer;
                let value = Value::from_bits(rho.process.variables[*channel].ty.scalar(), first);
                self.store.set(x, value);
                self.notify(|observer| observer.receive(id, c, peer));
                self.trace(world, id, rho, stmt.span, || {
                    format!("receives {value} from {}", rho.name(*channel))
                });
            }

            // 5) 𝒞⟦d ! E⟧θ = ℰ⟦E⟧ λνσ. θ(σ[append(σ.ρ.d, ν)/ρ.d])
            StmtKind::Send(channel, expr) => {
                let value = self.evaluate(expr, rho)?;
                self.append(id, *channel, [value], rho, stmt.span, world)?;
                self.trace(world, id, rho, stmt.span, || format!("sends {value} on {}", rho.name(*channel)));
            }
            StmtKind::SendText(channel, text) => {
                self.append(id, *channel, text.chars().map(Value::Char), rho, stmt.span, world)?;
                self.trace(world, id, rho, stmt.span, || format!("sends {text:?} on {}", rho.name(*channel)));
            }
            StmtKind::Close(channel) => {
                self.trace(world, id, rho, stmt.span, || format!("closes {}", rho.name(*channel)));
                return Ok(self.close(rho.location(*channel), world)?);
            }

            // 6) 𝒞⟦chan c ← d: S⟧θ = 𝒞⟦S⟧θ′, where θ′ = ℰ⟦c.wait ∧ ¬empty(d)⟧ cond(θ₁, θ₂)
            // Only a send or a close makes that condition true, so θ₁ (`resume`) is called from there.
            StmtKind::Chan(links, body) => {
                for link in links {
                    let (c, d) = (rho.location(link.input), rho.location(link.output));
                    self.store.inpch(c).peer = Peer::Linked(d);
                    self.store.outch(d).peer = Peer::Linked(c);
                    self.notify(|observer| observer.link(c, d));
                }
                theta.extend([Frame::Unlink(stmt), Frame::Run(body)]);
            }

            // 7) 𝒞⟦S₁ // S₂⟧θσ = θ(σ merged with σ₁ on Varlist(S₁) and σ₂ on Varlist(S₂)), σᵢ ∈ 𝒞⟦Sᵢ⟧Iσ
            // No branch uses what another changes, so updating σ in place is that merge.
            StmtKind::Parallel(branches) => return Ok(Some(self.fork(id, branches, rho))),

            // 8) 𝒞⟦S₁ [] S₂⟧θσ = 𝒞⟦S₁⟧θσ ∪ 𝒞⟦S₂⟧θσ: a run takes one member of the union.
            StmtKind::Choice(alternatives) => {
                let branch = &mut self.branches[id];
                let drawn = branch.generator.choose(alternatives.len());
                let Choices::Drawn(replay) = &mut self.choices else {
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
                self.trace(world, id, rho, stmt.span, || {
                    format!("takes alternative {} of {count}", taken + 1)
                });
            }

            // 9) 𝒞⟦while E do S⟧θ = fix λθ′. ℰ⟦E⟧ cond(𝒞⟦S⟧θ′, θ)
            StmtKind::While(condition, body) => {
                if self.holds(condition, rho)? {
                    theta.extend([Frame::Run(stmt), Frame::Run(body)]);
                }
            }

            // 10) 𝒞⟦p(c̄, x̄)⟧θ = Blk⟦var δ; S⟧ ρ[(ρ.c̄, ρ.x̄)/parameters] θ₂
            StmtKind::Call(callee, arguments) => {
                let process = &self.program.processes[*callee];
                let mut locations = self.pass(arguments, process.variables.len(), rho)?;
                locations.extend(process.locals().map(|(_, local)| self.store.declare(local.ty)));
                let mut callee =
                    Environment { process, call: Some(stmt), locations: locations.into(), inherited: None };
                self.notify(|observer| observer.call(id, &callee, &self.store));
                if self.tail_calls.contains(stmt) {
                    // The caller's θ₂ serves the callee, and the caller's links end with its channels.
                    while theta.pop_if(|frame| matches!(frame, Frame::Unlink(_))).is_some() {}
                    self.store.hand_over(rho, &mut callee);
                    self.notify(|observer| observer.replace_caller(id));
                    *rho = Rc::new(callee);
                } else {
                    theta.push(Frame::Return(std::mem::replace(rho, Rc::new(callee))));
                }
                theta.push(Frame::Run(&process.body));
            }
        }
        Ok(None)
    }

    /// The locations of the arguments. Fresh ones are taken only once no argument can wait any more.
    fn pass(
        &mut self,
        arguments: &[Argument],
        capacity: usize,
        rho: &Environment,
    ) -> Result<Vec<Location>, Halt> {
        enum Passed {
            Reference(Location),
            Fresh(Value),
        }
        let mut passed = SmallVec::<[_; 8]>::new();
        for argument in arguments {
            passed.push(match argument {
                Argument::Place(place) => Passed::Reference(self.locate(place, rho)?),
                Argument::Value(expr) => Passed::Fresh(self.evaluate(expr, rho)?),
            });
        }
        let mut locations = Vec::with_capacity(capacity);
        for each in &passed {
            locations.push(match *each {
                Passed::Reference(location) => location,
                Passed::Fresh(value) => self.store.getloc(Cell::Scalar(value)),
            });
        }
        Ok(locations)
    }

    /// Sends `values`, unless the writer is a whole burst ahead of its reader.
    fn append(
        &mut self,
        id: BranchId,
        channel: VarId,
        values: impl IntoIterator<Item = Value>,
        rho: &Environment,
        span: Span,
        world: &mut dyn World,
    ) -> Result<(), Halt> {
        let d = self.store.outch(rho.location(channel));
        if d.closed {
            return Err(fault(Fault::SendOnClosed, span));
        }
        if d.dropped.unwrap_or(d.buff.len()) >= d.burst {
            return Err(Halt::Pause(channel));
        }
        for value in values {
            self.messages += 1;
            if let Some(observer) = self.observer {
                observer.borrow_mut().send(id, rho.location(channel), d.peer);
            }
            match d.peer {
                Peer::Port(port) => world.send(port, value)?,
                _ if let Some(dropped) = &mut d.dropped => *dropped += 1,
                Peer::Linked(_) | Peer::None => d.buff.push_back(value.to_bits()),
            }
        }
        if let Peer::Linked(c) = d.peer {
            self.resume(c);
        }
        Ok(())
    }

    fn close(&mut self, d: Location, world: &mut dyn World) -> Result<Option<Status<'p>>, Stop> {
        let d = self.store.outch(d);
        if d.closed {
            return Ok(None);
        }
        d.closed = true;
        match d.peer {
            Peer::Linked(c) => self.resume(c),
            Peer::Port(port) => {
                world.close(port)?;
                match &mut self.open_outputs {
                    Some(1) => return Ok(Some(Status::ClosedLast)),
                    Some(open) => *open -= 1,
                    None => {}
                }
            }
            Peer::None => {}
        }
        Ok(None)
    }

    #[inline]
    fn trace(
        &self,
        world: &mut dyn World,
        id: BranchId,
        rho: &Environment,
        span: Span,
        what: impl Fn() -> String,
    ) {
        if self.traces {
            let (position, number) = (self.sources.position(span), self.branches[id].number);
            world.trace(&format!("{position}: {}#{number} {}", rho.process.name, what()));
        }
    }
}

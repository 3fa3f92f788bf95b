//! The reduction rules of the calculus: an output and an input on one name meet, and the input goes on with
//! the names that it was sent. Nothing here knows of clauses or unification.
//!
//! Any order of reductions is allowed. This one goes depth first and from left to right, so an earlier clause
//! wins a tie, but the calls of predicates take turns, so none is starved.

mod primitives;

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

use cranelift_entity::EntityRef;
use nagare_frontend::fghc::program::Expr;
use nagare_frontend::source::Span;
use nagare_semantics::fghc::{World, arithmetic};
use nagare_semantics::stop::Stop;
use nagare_text::kl1::report::Fault;

use super::calculus::*;
use super::channels::{Channels, Frame, Message, Name, Thread, Value};

/// The steps between two polls of the host.
const POLL_PERIOD: u64 = 4096;
/// Reading input may block every process, so it is put off until no other can move, or for this many steps.
const READ_PERIOD: u64 = 256 * POLL_PERIOD;

pub struct Reducer<'t> {
    pub translation: &'t Translation,
    pub channels: Channels<'t>,
    pub communications: u64,
    /// Names that are held from outside.
    pub observed: Vec<Name>,
    /// Where an error in the input is reported.
    pub span: Span,
    /// What can move: a stack of processes, and the calls of predicates and reads that wait for their turn.
    running: Vec<Thread<'t>>,
    calls: VecDeque<Thread<'t>>,
    reading: VecDeque<Thread<'t>>,
    /// The definitions of `var` and `fw`.
    linking: [Option<usize>; 2],
}

impl<'t> Reducer<'t> {
    pub fn new(translation: &'t Translation, span: Span) -> Reducer<'t> {
        Reducer {
            translation,
            channels: Channels::new(translation),
            communications: 0,
            observed: Vec::new(),
            span,
            running: Vec::new(),
            calls: VecDeque::new(),
            reading: VecDeque::new(),
            linking: ["var", "fw"].map(|name| translation.definitions.get_index_of(name)),
        }
    }

    /// Reduces until nothing can move.
    pub fn run(&mut self, world: &mut dyn World) -> Result<(), Stop> {
        for steps in 1u64.. {
            if steps.is_multiple_of(POLL_PERIOD) {
                world.poll()?;
                let threads = self.running.iter().chain(&self.calls).chain(&self.reading);
                self.channels.collect_garbage(threads, &self.observed);
            }
            let is_idle = self.running.is_empty() && self.calls.is_empty();
            if (is_idle || steps.is_multiple_of(READ_PERIOD))
                && let Some(Thread { process: Process::Primitive(primitive, operands), frame }) =
                    self.reading.pop_front()
            {
                self.primitive(*primitive, &frame.values(operands), world)?;
                continue;
            }
            let Some(thread) = self.running.pop().or_else(|| self.calls.pop_front()) else { break };
            self.step(thread, world)?;
        }
        Ok(())
    }

    pub fn call(&mut self, callee: usize, arguments: &[Value]) {
        let definition = &self.translation.definitions[callee];
        if self.linking.contains(&Some(callee)) {
            self.channels.link(arguments[0].name(), arguments[1].name());
        }
        let mut slots = vec![Cell::new(Value::Integer(0)); definition.names.len()];
        for (slot, &value) in slots.iter_mut().zip(arguments) {
            slot.set(value);
        }
        let thread = Thread { process: &definition.body, frame: Rc::new(Frame { definition, slots }) };
        if definition.is_predicate { self.calls.push_back(thread) } else { self.running.push(thread) }
    }

    fn step(&mut self, Thread { process, frame }: Thread<'t>, world: &mut dyn World) -> Result<(), Stop> {
        match process {
            Process::Parallel(parts) => {
                self.running
                    .extend(parts.iter().rev().map(|process| Thread { process, frame: frame.clone() }));
            }
            Process::New(names, inner) => {
                for &slot in names {
                    frame.slots[slot].set(Value::Name(self.channels.fresh()));
                }
                self.running.push(Thread { process: inner, frame });
            }
            Process::Send(channel, sort, values) => self.send(
                frame.name(*channel),
                Message { sort: *sort, values: frame.values(values), goal: None },
            ),
            Process::Token(channel) => {
                let goal = Some((self.communications, frame.clone()));
                self.send(frame.name(*channel), Message { goal, ..Message::default() })
            }
            Process::Receive(channel, branches) => {
                let channel = &mut self.channels[frame.name(*channel)];
                let mut outputs = channel.outputs.iter().enumerate();
                match outputs.find_map(|(index, message)| Some((index, select(branches, message)?))) {
                    Some((index, branch)) => {
                        let message = channel.outputs.remove(index);
                        self.communicate(branch, frame, &message.values);
                    }
                    None => channel.inputs.push(Thread { process, frame }),
                }
            }
            Process::Serve(channel, branch) => {
                let channel = &mut self.channels[frame.name(*channel)];
                channel.inputs.push(Thread { process, frame: frame.clone() });
                for message in std::mem::take(&mut channel.outputs).into_iter().rev() {
                    self.communicate(branch, Rc::new(Frame::clone(&frame)), &message.values);
                }
            }
            Process::Call(callee, arguments) => self.call(*callee, &frame.values(arguments)),
            Process::Primitive(Primitive::Gett | Primitive::Getc, _) => {
                self.reading.push_back(Thread { process, frame })
            }
            Process::Primitive(primitive, operands) => {
                self.primitive(*primitive, &frame.values(operands), world)?
            }
            Process::Compute(computation) => match self.compute(computation, &frame) {
                Ok(process) => self.running.push(Thread { process, frame }),
                Err(stop) => {
                    let is_open = |token| !self.channels[frame.name(token)].outputs.is_empty();
                    if computation.token.is_some_and(is_open) {
                        return Err(stop);
                    }
                }
            },
            Process::IfSame([a, b], outcomes) => {
                let differ = frame.slots[*a] != frame.slots[*b];
                self.running.push(Thread { process: &outcomes[usize::from(differ)], frame });
            }
        }
        Ok(())
    }

    pub fn send(&mut self, name: Name, message: Message<'t>) {
        let channel = &mut self.channels[name];
        for (index, input) in channel.inputs.iter().enumerate() {
            let (branch, frame) = match input.process {
                Process::Serve(_, branch) => (&**branch, Rc::new(Frame::clone(&input.frame))),
                Process::Receive(_, branches) if let Some(branch) = select(branches, &message) => {
                    (branch, channel.inputs.remove(index).frame)
                }
                _ => continue,
            };
            return self.communicate(branch, frame, &message.values);
        }
        channel.outputs.push(message);
    }

    fn communicate(&mut self, branch: &'t Branch, frame: Rc<Frame<'t>>, values: &[Value]) {
        self.communications += 1;
        for (&slot, &value) in branch.parameters.iter().zip(values) {
            frame.slots[slot].set(value);
        }
        self.running.push(Thread { process: &branch.then, frame });
    }

    fn compute(&self, computation: &'t Computation, frame: &Frame) -> Result<&'t Process, Stop> {
        let evaluate = |expr: &Expr| {
            let value = arithmetic::evaluate(expr, &mut |var| frame.slots[var.index()].get().integer());
            value.map_err(|(fault, span)| {
                let fault = match fault {
                    Fault::DivisionByZero => Fault::DivisionByZero,
                    Fault::NegativeShift => Fault::NegativeShift,
                    _ => Fault::Overflow,
                };
                Stop::Error { message: fault.message(&self.channels), span }
            })
        };
        match &computation.operation {
            Operation::Let(slot, expr) => frame.slots[*slot].set(Value::Integer(evaluate(expr)?)),
            Operation::If(comparison, [left, right], otherwise) => {
                if !arithmetic::holds(*comparison, evaluate(left)?, evaluate(right)?) {
                    return Ok(otherwise);
                }
            }
        }
        Ok(&computation.then)
    }
}

fn select<'t>(branches: &'t [Branch], message: &Message) -> Option<&'t Branch> {
    let takes =
        |branch: &&Branch| !matches!(branch.selector, Selector::Sort(sort) if Some(sort) != message.sort);
    branches.iter().find(takes)
}

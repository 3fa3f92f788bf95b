//! Makes a [`ProcessPlan`] for the main block, and for each process that it can reach and that is not inlined.
//!
//! ```text
//! process Bump(x: integer); x := x + 1           var s3: integer, s4: integer
//! ...                                            s3 := s0
//! Bump(a[n])                                     s4 := s2[s3]
//!                                                s4 := Add(s4, 1)
//!                                                s2[s3] := s4
//! ```
//!
//! The generator that decides a `[]` is a hidden variable, passed by reference. Only a branch that can reach a `[]` has one, so a
//! process may get two plans: with a generator, and without.

mod calls;
mod data;
mod forks;
mod messages;
mod scope;

use indexmap::IndexSet;
use nagare_manifest::network::{self as manifest, Interface};
use rustc_hash::FxHashMap;

use super::{Expr, Kind, Label, Link, Node, Parameter, ProcessPlan, Slot, Slots, Summaries, fuse, links};
use crate::dnnp::program::{
    self as source, Binary, ConstantId, For, ProcessId, Program, Scalar, Stmt, StmtKind, Type,
};
use crate::dnnp::tail_calls::TailCalls;
use crate::source::Span;
use scope::Scope;

/// What a plan is made for. The label is that of the call, which a deadlock report shows.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    process: ProcessId,
    has_generator: bool,
    label: Option<String>,
}

/// The first plan is the main block's. Adds the calls and constants that the plans refer to to `interface`.
pub fn plans(program: &Program, summaries: &Summaries, interface: &mut Interface) -> Vec<ProcessPlan> {
    let mut expander = Expander {
        program,
        summaries,
        tail_calls: TailCalls::new(program),
        interface,
        instances: [Instance { process: program.main, has_generator: true, label: None }].into(),
        constants: FxHashMap::default(),
        slots: Slots::new(),
        labels: 0,
    };
    let mut plans = Vec::new();
    while let Some(instance) = expander.instances.get_index(plans.len()).cloned() {
        plans.push(expander.plan(instance));
    }
    plans
}

struct Expander<'a> {
    program: &'a Program,
    summaries: &'a Summaries,
    tail_calls: TailCalls,
    interface: &'a mut Interface,
    instances: IndexSet<Instance>,
    /// The offset of each that is in the manifest.
    constants: FxHashMap<ConstantId, u64>,
    slots: Slots,
    labels: u32,
}

fn by_value(variable: &source::Variable) -> bool {
    variable.ty.scalar().is_some() && !variable.changed
}

impl<'a> Expander<'a> {
    fn plan(&mut self, Instance { process: id, has_generator, label }: Instance) -> ProcessPlan {
        let process = &self.program.processes[id];
        let parameter = |(parameter, variable): (_, &source::Variable)| Parameter {
            slot: self.slot(&variable.ty),
            by_value: by_value(variable),
            ends: Vec::from_iter(variable.ty.end()),
            has_home: self.tail_calls.may_move_to(id, parameter),
        };
        let mut parameters: Vec<_> = process.parameters().map(parameter).collect();
        let slots = parameters.iter().map(|parameter| parameter.slot).collect();
        let generator = has_generator.then(|| self.slots.push(Kind::generator()));
        if let Some(slot) = generator {
            parameters.push(Parameter { slot, by_value: false, ends: Vec::new(), has_home: false });
        }
        let generator = generator.filter(|_| id != self.program.main || self.summaries[id].chooses);

        let call = self.add_call(None, process, label);
        let mut body = self.block(Scope::new(process, slots, generator, call));
        let fresh = links::simplify(&mut body);
        fuse::run(&mut body, &fresh, &mut self.slots);
        ProcessPlan { process: id, call, slots: std::mem::take(&mut self.slots), parameters, body }
    }

    fn add_call(&mut self, caller: Option<u32>, process: &source::Process, label: Option<String>) -> u32 {
        self.interface.calls.push(manifest::Call { caller, process: process.name.clone(), label });
        self.interface.calls.len() as u32 - 1
    }

    fn slot(&mut self, ty: &Type) -> Slot {
        let data = ty.data().clone();
        self.slots.push(match ty {
            Type::Data(_) => data.scalar().map_or(Kind::Block(data), Kind::Scalar),
            Type::Sized(_) => Kind::Sized(data),
            Type::Channel(..) => Kind::Channel(data),
            Type::Channels(..) => Kind::Channels(data),
        })
    }

    fn integer_slot(&mut self) -> Slot {
        self.slots.push(Kind::Scalar(Scalar::Integer))
    }

    /// The label in `known`, which gets one if it has none yet.
    fn label(&mut self, known: &mut Option<Label>) -> Label {
        *known.get_or_insert_with(|| {
            self.labels += 1;
            Label::from_u32(self.labels - 1)
        })
    }

    /// The scope has the parameters so far.
    fn block(&mut self, mut scope: Scope<'a>) -> Node {
        let mut locals = Vec::new();
        for (_, variable) in scope.process.locals() {
            let slot = self.slot(&variable.ty);
            scope.slots.push(slot);
            locals.extend((!variable.is_hidden).then_some(slot));
        }
        let body = self.stmt(&scope.process.body, &mut scope);
        locals.extend(scope.close(0, |_| true));
        Node::Declare(locals, Box::new(body.labelled(scope.returns)))
    }

    fn stmt(&mut self, stmt: &'a Stmt, scope: &mut Scope<'a>) -> Node {
        let (span, opened) = (stmt.span, scope.open(stmt));
        match &stmt.kind {
            StmtKind::Skip => Node::SKIP,
            StmtKind::Assert(condition) => Node::Assert(self.expr(condition, scope), span),
            StmtKind::Fail(fault) => Node::Fail(*fault, Vec::new(), span),
            StmtKind::Sequence(stmts) => {
                let nodes = stmts.iter().map(|stmt| self.stmt(stmt, scope)).collect();
                match scope.close(opened, |ty| ty.scalar().is_some()) {
                    hidden if hidden.is_empty() => Node::Sequence(nodes),
                    hidden => Node::declare(hidden, nodes),
                }
            }
            StmtKind::If(condition, yes, no) => {
                Node::when(self.expr(condition, scope), self.stmt(yes, scope), self.stmt(no, scope))
            }
            StmtKind::While(condition, body) => {
                let (condition, (body, label)) = (self.expr(condition, scope), self.loop_body(body, scope));
                Node::While(condition, Box::new(body)).labelled(label)
            }
            StmtKind::For(each) => self.count(each, span, scope),
            StmtKind::Break => Node::Leave(self.label(&mut scope.breaks)),
            StmtKind::Return => Node::Leave(self.label(&mut scope.returns)),
            StmtKind::Assign(places, values) => Node::Assign(
                places.iter().map(|place| self.place(place, scope)).collect(),
                values.iter().map(|value| self.expr(value, scope)).collect(),
            ),
            StmtKind::Update(update) => self.update(update, span, scope),
            StmtKind::Receive(channel, place) => self.receive(channel, place, stmt, scope),
            StmtKind::Send(channel, sent) => self.send(channel, sent, span, scope),
            StmtKind::Close(channel) => {
                let (slot, binding) = self.named(channel, scope);
                Node::Close(slot).under(binding)
            }
            StmtKind::Chan(pairs, body) => self.chan(pairs, body, scope),
            StmtKind::Call(callee, arguments) if self.summaries[*callee].is_inlined => {
                self.inline(*callee, arguments, stmt.label.clone(), scope)
            }
            StmtKind::Call(callee, arguments) => Node::Call(self.call(*callee, arguments, stmt, scope)),
            StmtKind::Parallel(branches) => self.fork(branches, scope),
            StmtKind::Par(par) => self.par(par, scope),
            StmtKind::Choice(alternatives) => {
                let generator = scope.generator.expect("code that chooses has a generator");
                Node::Choice(
                    generator,
                    alternatives.iter().map(|stmt| self.stmt(stmt, scope)).collect(),
                    span,
                )
            }
        }
    }

    /// With the label for its `break`s, if it has any.
    fn loop_body(&mut self, body: &'a Stmt, scope: &mut Scope<'a>) -> (Node, Option<Label>) {
        let outer = scope.breaks.take();
        (self.stmt(body, scope), std::mem::replace(&mut scope.breaks, outer))
    }

    /// A `for` counts in a variable of its own, since its counter keeps the last value that the body saw.
    fn count(&mut self, each: &'a For, span: Span, scope: &mut Scope<'a>) -> Node {
        let (test, step, end) = match each.is_down {
            true => (Binary::GreaterOrEqual, Binary::Subtract, i64::MIN),
            false => (Binary::LessOrEqual, Binary::Add, i64::MAX),
        };
        let (next, first, last) =
            (self.integer_slot(), self.expr(&each.first, scope), self.expr(&each.last, scope));
        let (body, mut label) = self.loop_body(&each.body, scope);
        let mut trip = vec![Node::assign(scope.slots[each.counter], Expr::slot(next)), body];
        if each.last.value().is_none_or(|last| last.to_bits() as i64 == end) {
            let is_at_end = Expr::binary(Binary::Equal, Expr::slot(next), Expr::integer(end), span);
            trip.push(Node::when(is_at_end, Node::Leave(self.label(&mut label)), Node::SKIP));
        }
        trip.push(Node::assign(next, Expr::binary(step, Expr::slot(next), Expr::integer(1), span)));
        let trips =
            Node::While(Expr::binary(test, Expr::slot(next), last, span), Box::new(Node::Sequence(trip)));
        Node::declare(vec![next], vec![Node::assign(next, first), trips.labelled(label)])
    }

    fn chan(&mut self, pairs: &[source::Link], body: &'a Stmt, scope: &mut Scope<'a>) -> Node {
        let link = |pair: &source::Link| {
            let input = scope.slots[pair.input];
            let names = [pair.input, pair.output].map(|end| scope.process.variables[end].name.clone());
            let output = Some(std::mem::replace(&mut scope.slots[pair.output], input));
            Link { input, output, names, is_fresh: false }
        };
        let links: Vec<_> = pairs.iter().map(link).collect();
        let body = self.stmt(body, scope);
        for (pair, own) in pairs.iter().zip(links.iter().filter_map(|link| link.output)) {
            scope.slots[pair.output] = own;
        }
        Node::Chan(links, Box::new(body))
    }
}

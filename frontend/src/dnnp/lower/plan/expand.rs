//! Makes a [`ProcessPlan`] for the main block, and for each process that it can reach and that is not inlined.
//!
//! ```text
//! process Bump(x: integer); x := x + 1           var s3: int, s4: int
//! ...                                            s3 := s0
//! Bump(a[n])                                     s4 := s2[s3]
//!                                                s4 := Add(s4, 1)
//!                                                s2[s3] := s4
//! ```
//!
//! The generator that decides a `[]` is a hidden variable, passed by reference. Only a branch that can reach a `[]` has one, so a
//! process may get two plans: with a generator, and without.

use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use nagare_ir as ir;
use nagare_manifest::network::{self as manifest, End, Interface};
use rustc_hash::FxHashSet;

use super::{
    Argument, Branch, Call, Expr, Fork, Kind, Link, Node, Parameter, Place, ProcessPlan, Reading, Sending,
    Slot, Slots, Summaries, Use, fuse, links, machine_type,
};
use crate::dnnp::program::{
    self as source, Binary, ExprKind, ProcessId, Program, Stmt, StmtKind, Type, Value, VarId,
};
use crate::dnnp::tail_calls::TailCalls;
use crate::source::Span;

/// What a plan is made for. The label is that of the call, which a deadlock report shows.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    process: ProcessId,
    has_generator: bool,
    label: Option<String>,
}

/// The first plan is the main block's. Adds the calls and texts that the plans refer to to `interface`.
pub fn plans(program: &Program, summaries: &Summaries, interface: &mut Interface) -> Vec<ProcessPlan> {
    let main = Instance { process: program.main, has_generator: true, label: None };
    let tail_calls = TailCalls::new(program);
    let mut expander =
        Expander { program, summaries, tail_calls, interface, instances: [main].into(), slots: Slots::new() };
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
    slots: Slots,
}

/// What the names of one process stand for.
struct Scope<'a> {
    process: &'a source::Process,
    slots: PrimaryMap<VarId, Slot>,
    generator: Option<Slot>,
    call: u32,
}

fn end(ty: Type) -> Option<End> {
    match ty {
        Type::Inpch(_) => Some(End::Read),
        Type::Outch(_) => Some(End::Write),
        Type::Scalar(_) | Type::Array(..) => None,
    }
}

fn by_value(variable: &source::Variable) -> bool {
    matches!(variable.ty, Type::Scalar(_)) && !variable.changed
}

impl<'a> Expander<'a> {
    fn plan(&mut self, Instance { process: id, has_generator, label }: Instance) -> ProcessPlan {
        let process = &self.program.processes[id];
        let parameter = |(parameter, variable): (_, &source::Variable)| Parameter {
            slot: self.slot(variable.ty),
            by_value: by_value(variable),
            ends: Vec::from_iter(end(variable.ty)),
            has_home: self.tail_calls.may_move_to(id, parameter),
        };
        let mut parameters: Vec<_> = process.parameters().map(parameter).collect();
        let slots = parameters.iter().map(|parameter| parameter.slot).collect();
        let generator = has_generator.then(|| self.slots.push(Kind::GENERATOR));
        if let Some(slot) = generator {
            parameters.push(Parameter { slot, by_value: false, ends: Vec::new(), has_home: false });
        }
        let generator = generator.filter(|_| id != self.program.main || self.summaries[id].chooses);

        let call = self.add_call(None, process, label);
        let mut body = self.block(Scope { process, slots, generator, call });
        let fresh = links::simplify(&mut body);
        fuse::run(&mut body, &fresh, &mut self.slots);
        ProcessPlan { process: id, call, slots: std::mem::take(&mut self.slots), parameters, body }
    }

    fn add_call(&mut self, caller: Option<u32>, process: &source::Process, label: Option<String>) -> u32 {
        self.interface.calls.push(manifest::Call { caller, process: process.name.clone(), label });
        self.interface.calls.len() as u32 - 1
    }

    fn slot(&mut self, ty: Type) -> Slot {
        let element = machine_type(ty.scalar());
        self.slots.push(match ty {
            Type::Scalar(_) => Kind::Scalar(element),
            Type::Array(_, length) => Kind::Array(element, length),
            Type::Inpch(_) | Type::Outch(_) => Kind::Channel(element),
        })
    }

    fn integer_slot(&mut self) -> Slot {
        self.slots.push(Kind::Scalar(ir::Type::Int))
    }

    /// The scope has the parameters so far.
    fn block(&mut self, mut scope: Scope<'a>) -> Node {
        let locals: Vec<_> = scope.process.locals().map(|(_, variable)| self.slot(variable.ty)).collect();
        for &slot in &locals {
            scope.slots.push(slot);
        }
        Node::Declare(locals, Box::new(self.stmt(&scope.process.body, &mut scope)))
    }

    fn stmt(&mut self, stmt: &'a Stmt, scope: &mut Scope<'a>) -> Node {
        let span = stmt.span;
        match &stmt.kind {
            StmtKind::Skip => Node::SKIP,
            StmtKind::Assert(condition) => Node::Assert(scope.expr(condition), span),
            StmtKind::Sequence(stmts) => {
                Node::Sequence(stmts.iter().map(|stmt| self.stmt(stmt, scope)).collect())
            }
            StmtKind::If(condition, yes, no) => {
                Node::when(scope.expr(condition), self.stmt(yes, scope), self.stmt(no, scope))
            }
            StmtKind::While(condition, body) => {
                Node::While(scope.expr(condition), Box::new(self.stmt(body, scope)))
            }
            StmtKind::Assign(places, values) => Node::Assign(
                places.iter().map(|place| scope.place(place)).collect(),
                values.iter().map(|value| scope.expr(value)).collect(),
            ),
            StmtKind::Receive(channel, place) => {
                Node::Receive(scope.reading(*channel, stmt.label.clone(), span), scope.place(place))
            }
            StmtKind::Send(channel, value) => {
                Node::Send(scope.slots[*channel], scope.expr(value), scope.sending(*channel, span))
            }
            StmtKind::SendText(channel, text) => {
                self.text(scope.slots[*channel], text, scope.sending(*channel, span))
            }
            StmtKind::Close(channel) => Node::Close(scope.slots[*channel]),
            StmtKind::Chan(pairs, body) => {
                let link = |pair: &source::Link| {
                    let input = scope.slots[pair.input];
                    let names =
                        [pair.input, pair.output].map(|end| scope.process.variables[end].name.clone());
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
            StmtKind::Call(callee, arguments) if self.summaries[*callee].is_inlined => {
                self.inline(*callee, arguments, stmt.label.clone(), scope)
            }
            StmtKind::Call(callee, arguments) => Node::Call(self.call(*callee, arguments, stmt, scope)),
            StmtKind::Parallel(branches) => self.fork(branches, scope),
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

    /// A loop over the manifest's string pool, so that a long text is not long code.
    fn text(&mut self, channel: Slot, text: &str, sending: Sending) -> Node {
        let span = sending.span;
        if let Ok(letter) = text.parse() {
            return Node::Send(channel, Expr::Constant(Value::Char(letter)), sending);
        }
        let (index, start) = (self.integer_slot(), self.interface.string_pool.len() as i64);
        self.interface.string_pool.extend(text.chars());
        let end = Expr::integer(self.interface.string_pool.len() as i64);
        let step = Node::assign(index, Expr::binary(Binary::Add, Expr::slot(index), Expr::integer(1), span));
        let body = Node::Sequence(vec![Node::Send(channel, Expr::PooledChar(index), sending), step]);
        let each = Node::While(Expr::binary(Binary::Less, Expr::slot(index), end, span), Box::new(body));
        Node::declare(vec![index], vec![Node::assign(index, Expr::integer(start)), each])
    }

    /// A parameter becomes another name for its argument. An element is copied in and out instead, which
    /// nothing can tell from a reference, since the callee has no other way to it.
    fn inline(
        &mut self,
        callee: ProcessId,
        arguments: &[source::Argument],
        label: Option<String>,
        caller: &Scope,
    ) -> Node {
        let process = &self.program.processes[callee];
        let (mut slots, mut declared) = (PrimaryMap::new(), Vec::new());
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for ((_, parameter), argument) in process.parameters().zip(arguments) {
            let value = match argument {
                source::Argument::Place(source::Place { variable, index: None, .. }) => {
                    let slot = caller.slots[*variable];
                    if let Some(end) = end(parameter.ty) {
                        before.push(Node::Hold(slot, end));
                    }
                    slots.push(slot);
                    continue;
                }
                source::Argument::Place(place) => {
                    let mut place = caller.place(place);
                    if let Some((index, _)) = place.index.as_mut().filter(|_| parameter.changed) {
                        let kept = self.integer_slot();
                        declared.push(kept);
                        before.push(Node::assign(kept, std::mem::replace(index, Expr::slot(kept))));
                    }
                    Expr::Place(place)
                }
                source::Argument::Value(value) => caller.expr(value),
            };
            let slot = self.slot(parameter.ty);
            if let (source::Argument::Place(_), Expr::Place(place)) = (argument, &value)
                && parameter.changed
            {
                after.push(Node::assign(place.clone(), Expr::slot(slot)));
            }
            before.push(Node::assign(slot, value));
            declared.push(slot);
            slots.push(slot);
        }
        let call = self.add_call(Some(caller.call), process, label);
        before.push(self.block(Scope { process, slots, generator: caller.generator, call }));
        before.append(&mut after);
        Node::declare(declared, before)
    }

    fn call(
        &mut self,
        callee: ProcessId,
        arguments: &[source::Argument],
        stmt: &Stmt,
        scope: &Scope,
    ) -> Call {
        let parameters = self.program.processes[callee].parameters();
        let argument =
            |((_, parameter), argument): ((_, &source::Variable), &source::Argument)| match argument {
                source::Argument::Value(value) if by_value(parameter) => Argument::Value(scope.expr(value)),
                source::Argument::Value(value) => Argument::Fresh(scope.expr(value)),
                source::Argument::Place(place) => match end(parameter.ty) {
                    Some(end) => Argument::End(scope.slots[place.variable], end),
                    None if by_value(parameter) => Argument::Value(Expr::Place(scope.place(place))),
                    None => Argument::Reference(scope.place(place)),
                },
            };
        let mut arguments: Vec<_> = parameters.zip(arguments).map(argument).collect();
        let generator = scope.generator.filter(|_| self.summaries[callee].draws);
        if let Some(slot) = generator {
            arguments.push(Argument::Reference(slot.into()));
        }
        let instance =
            Instance { process: callee, has_generator: generator.is_some(), label: stmt.label.clone() };
        let is_tail = self.tail_calls.contains(stmt);
        Call { callee: self.instances.insert_full(instance).0, arguments, within: scope.call, is_tail }
    }

    fn fork(&mut self, sources: &'a [source::Branch], scope: &mut Scope<'a>) -> Node {
        let parent = scope.generator;
        let (mut seeds, mut steps, mut branches) = (Vec::new(), Vec::new(), Vec::new());
        for (number, source::Branch { body: stmt, .. }) in (1..).zip(sources) {
            if let Some(generator) = parent {
                let seed = self.integer_slot();
                seeds.push(seed);
                steps.push(Node::assign(seed, Expr::Split(generator)));
            }
            scope.generator =
                (parent.is_some() && self.summaries.chooses(stmt)).then(|| self.slots.push(Kind::GENERATOR));
            let mut branch = Branch {
                name: format!("branch {number}"),
                span: stmt.span,
                body: self.stmt(stmt, scope),
                call: None,
                guests: Vec::new(),
                uses: Vec::new(),
            };
            if let StmtKind::Call(callee, arguments) = &stmt.kind {
                branch.name.clone_from(&self.program.processes[*callee].name);
                let call = self.call(*callee, arguments, stmt, scope);
                let mut may_wait = false;
                call.uses(&mut |_, how| may_wait |= matches!(how, Use::Operate(_)));
                // A tail call may leave a channel behind, which the branch must be seen to hold until it finishes.
                let keeps_its_frame = !self.tail_calls.are_made_by(*callee);
                if !may_wait && scope.generator.is_none() && keeps_its_frame {
                    branch.call = Some(call);
                }
            }
            if let (Some(slot), Some(seed)) = (scope.generator, seeds.last().copied()) {
                let word = |index| Place { slot, index: Some((Box::new(Expr::integer(index)), stmt.span)) };
                let start = Node::Assign(vec![word(0), word(1)], vec![Expr::slot(seed), Expr::slot(seed)]);
                branch.body = Node::declare(vec![slot], vec![start, branch.body]);
            }
            branch.find_uses();
            branches.push(branch);
        }
        scope.generator = parent;
        steps.push(Node::Fork(Fork { branches, confined: FxHashSet::default(), within: scope.call }));
        Node::declare(seeds, steps)
    }
}

impl Scope<'_> {
    fn reading(&self, channel: VarId, label: Option<String>, span: Span) -> Reading {
        let name = self.process.variables[channel].name.clone();
        Reading { channel: self.slots[channel], name, label, call: self.call, span }
    }

    fn sending(&self, channel: VarId, span: Span) -> Sending {
        Sending { name: self.process.variables[channel].name.clone(), span }
    }

    fn place(&self, place: &source::Place) -> Place {
        let index = place.index.as_ref().map(|index| (Box::new(self.expr(index)), place.span));
        Place { slot: self.slots[place.variable], index }
    }

    fn expr(&self, expr: &source::Expr) -> Expr {
        let boxed = |expr| Box::new(self.expr(expr));
        match &expr.kind {
            ExprKind::Constant(value) => Expr::Constant(*value),
            ExprKind::Place(place) => Expr::Place(self.place(place)),
            ExprKind::Unary(op, operand) => Expr::Unary(*op, boxed(operand), expr.span),
            ExprKind::Binary(op, left, right) => Expr::Binary(*op, boxed(left), boxed(right), expr.span),
            ExprKind::Function(function, arguments) => {
                Expr::Function(function, arguments.iter().map(|argument| self.expr(argument)).collect())
            }
            ExprKind::And(left, right) => Expr::And(boxed(left), boxed(right)),
            ExprKind::Or(left, right) => Expr::Or(boxed(left), boxed(right)),
            ExprKind::Eof(channel) => Expr::Eof(Box::new(self.reading(*channel, None, expr.span))),
        }
    }
}

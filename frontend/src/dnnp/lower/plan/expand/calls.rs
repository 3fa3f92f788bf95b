//! Calls, inlined or not.

use cranelift_entity::PrimaryMap;

use super::super::{Argument, Call, Expr, Node, Place, Slot, Step};
use super::{Expander, Instance, Scope, by_value};
use crate::dnnp::program::{self as source, ProcessId, Stmt};

impl Expander<'_> {
    /// A parameter becomes another name for its argument. A scalar that is part of a variable is copied in and out
    /// instead, which nothing can tell from a reference, since the callee has no other way to it.
    pub(super) fn inline(
        &mut self,
        callee: ProcessId,
        arguments: &[source::Argument],
        label: Option<String>,
        caller: &Scope,
    ) -> Node {
        let process = &self.program.processes[callee];
        let (mut slots, mut declared) = (PrimaryMap::new(), Vec::new());
        // The arguments are evaluated in order, so each binding comes with what is done before it.
        let (mut bindings, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for ((_, parameter), argument) in process.parameters().zip(arguments) {
            let slot = match argument {
                source::Argument::Place(place) if place.whole().is_some() || place.ty.scalar().is_none() => {
                    let (slot, binding) = self.named(place, caller);
                    if binding.is_some() {
                        bindings.push((std::mem::take(&mut before), binding));
                    }
                    before.extend(parameter.ty.end().map(|end| Node::Hold(slot, end)));
                    slots.push(slot);
                    continue;
                }
                source::Argument::Place(place) => {
                    let (mut place, slot) = (self.place(place, caller), self.slot(&parameter.ty));
                    if parameter.changed {
                        place = self.fixed(place, &mut declared, &mut before);
                        after.push(Node::assign(place.clone(), Expr::slot(slot)));
                    }
                    before.push(Node::assign(slot, Expr::Place(place)));
                    slot
                }
                source::Argument::Value(value) => {
                    let slot = self.slot(&parameter.ty);
                    before.push(Node::assign(slot, self.expr(value, caller)));
                    slot
                }
            };
            declared.push(slot);
            slots.push(slot);
        }
        let call = self.add_call(Some(caller.call), process, label);
        before.push(self.block(Scope::new(process, slots, caller.generator, call)));
        before.append(&mut after);
        while let Some((mut earlier, binding)) = bindings.pop() {
            earlier.push(Node::Sequence(before).under(binding));
            before = earlier;
        }
        Node::declare(declared, before)
    }

    /// The same place, with its indices in new slots that `before` fills.
    fn fixed(&mut self, mut place: Place, declared: &mut Vec<Slot>, before: &mut Vec<Node>) -> Place {
        let Place::Part(path, scalar) = &mut place else { return place };
        for position in 0..path.steps.len() {
            let Step::Index { index, .. } = &mut path.steps[position] else { continue };
            let kept = self.integer_slot();
            declared.push(kept);
            before.push(Node::assign(kept, std::mem::replace(index, Expr::slot(kept))));
            // Each index is checked before the next is evaluated.
            if path.steps[position + 1..].iter().any(|step| matches!(step, Step::Index { .. })) {
                let (mut so_far, unused) = (path.clone(), self.slot(&(*scalar).into()));
                so_far.steps.truncate(position + 1);
                before.push(Node::declare(
                    vec![unused],
                    vec![Node::assign(unused, Expr::Place(Place::Part(so_far, *scalar)))],
                ));
            }
        }
        place
    }

    pub(super) fn call(
        &mut self,
        callee: ProcessId,
        sources: &[source::Argument],
        stmt: &Stmt,
        scope: &Scope,
    ) -> Call {
        let mut arguments = Vec::new();
        for ((_, parameter), argument) in self.program.processes[callee].parameters().zip(sources) {
            arguments.push(match (argument, parameter.ty.scalar()) {
                (source::Argument::Value(value), Some(scalar)) if parameter.changed => {
                    Argument::Fresh(self.expr(value, scope), scalar)
                }
                (source::Argument::Value(value), _) => Argument::Value(self.expr(value, scope)),
                (source::Argument::Place(place), _) => match parameter.ty.end() {
                    Some(end) => Argument::End(self.path(place, scope), end),
                    None if by_value(parameter) => Argument::Value(Expr::Place(self.place(place, scope))),
                    None => Argument::Reference(self.path(place, scope)),
                },
            });
        }
        let generator = scope.generator.filter(|_| self.summaries[callee].draws);
        arguments.extend(generator.map(|slot| Argument::Reference(slot.into())));
        let instance =
            Instance { process: callee, has_generator: generator.is_some(), label: stmt.label.clone() };
        let is_tail = self.tail_calls.contains(stmt);
        Call { callee: self.instances.insert_full(instance).0, arguments, within: scope.call, is_tail }
    }
}

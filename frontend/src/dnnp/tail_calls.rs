//! Which calls take the place of their caller.
//!
//! A deadlock report no longer shows such a caller, so this is decided once for every engine.
//!
//! ```text
//! process Serve(c: inpch; n: integer);
//!   var x: integer;
//!   if not eof(c) then (c?x; Serve(c, n + x))
//! ```
//!
//! A tail call is the last thing that a process does, and is recursive: other calls cannot pile up. It may be under
//! a `chan`, since the link ends with the caller's channels. What the caller owns and passes on moves to the callee:
//!
//! - A scalar always can.
//! - An array or a record can unless another tail call passes it on in turn. So it is copied once at most, which costs no more
//!   than clearing it did.
//! - A channel cannot, since its other end may point to it.
//! - Nor can what holds strings, or any part of an array that has no constant size. Its owner frees it.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::program::{Argument, Data, ProcessId, Program, Stmt, StmtKind, Type, VarId};
use crate::source::Span;

#[derive(Default)]
pub struct TailCalls {
    calls: FxHashSet<Span>,
    callers: FxHashSet<ProcessId>,
    /// The parameters that may be given a location which outlives its owner.
    moved_to: FxHashSet<(ProcessId, VarId)>,
}

impl TailCalls {
    pub fn new(program: &Program) -> TailCalls {
        let mut groups = SecondaryMap::<ProcessId, usize>::new();
        for (number, (members, _)) in program.call_groups().into_iter().enumerate() {
            for member in members {
                groups[member] = number;
            }
        }
        let (mut candidates, mut passed_on) = (Vec::new(), FxHashSet::default());
        for (caller, process) in &program.processes {
            for stmt in last_statements(&process.body) {
                if let StmtKind::Call(callee, arguments) = &stmt.kind
                    && groups[*callee] == groups[caller]
                {
                    candidates.push((caller, *callee, arguments, stmt.span));
                    passed_on
                        .extend(arguments.iter().filter_map(variable).map(|variable| (caller, variable)));
                }
            }
        }

        let mut found = TailCalls::default();
        for (caller, callee, arguments, span) in candidates {
            let (mut moved_to, mut can_move) = (Vec::new(), true);
            for ((id, parameter), argument) in program.processes[callee].parameters().zip(arguments) {
                let owner = &program.processes[caller];
                let root = if let Argument::Place(place) = argument { place.variable() } else { None };
                let local = root.filter(|&it| owner.is_local(it)).map(|it| &owner.variables[it].ty);
                let is_local = local.is_some();
                match &parameter.ty {
                    Type::Data(Data::Scalar(_)) if !parameter.changed => {}
                    _ if matches!(local, Some(Type::Sized(_))) => can_move = false,
                    Type::Data(Data::Scalar(_)) => moved_to.push((callee, id)),
                    Type::Data(data)
                        if is_local && !data.has_strings() && !passed_on.contains(&(callee, id)) =>
                    {
                        moved_to.push((callee, id))
                    }
                    _ => can_move &= !is_local,
                }
            }
            if can_move {
                found.calls.insert(span);
                found.callers.insert(caller);
                found.moved_to.extend(moved_to);
            }
        }
        found
    }

    pub fn contains(&self, call: &Stmt) -> bool {
        self.calls.contains(&call.span)
    }

    pub fn are_made_by(&self, process: ProcessId) -> bool {
        self.callers.contains(&process)
    }

    /// Whether a tail call may move what this parameter refers to into the callee.
    pub fn may_move_to(&self, process: ProcessId, parameter: VarId) -> bool {
        self.moved_to.contains(&(process, parameter))
    }
}

/// The variable that an argument refers into, unless it is a scalar or an expression.
fn variable(argument: &Argument) -> Option<VarId> {
    match argument {
        Argument::Place(place) if place.ty.scalar().is_none() => place.variable(),
        _ => None,
    }
}

/// The statements after which `body` does nothing more, outside its loops.
fn last_statements(body: &Stmt) -> Vec<&Stmt> {
    let (mut pending, mut last) = (vec![(body, true)], Vec::new());
    while let Some((stmt, is_last)) = pending.pop() {
        match &stmt.kind {
            StmtKind::Sequence(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    pending.push((
                        part,
                        parts.get(index + 1).map_or(is_last, |next| matches!(next.kind, StmtKind::Return)),
                    ));
                }
            }
            StmtKind::Choice(alternatives) => pending.extend(alternatives.iter().map(|each| (each, is_last))),
            StmtKind::If(_, then, otherwise) => pending.extend([(&**then, is_last), (otherwise, is_last)]),
            StmtKind::Chan(_, body) => pending.push((body, is_last)),
            _ if is_last => last.push(stmt),
            _ => {}
        }
    }
    last
}

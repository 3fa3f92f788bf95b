//! Who can change what, and the two rules that keep processes from sharing memory.
//!
//! A process changes a variable by assigning it, by operating on it as a channel, or by passing it for a
//! parameter that the callee changes. The last is recursive, so changes spread backwards along the calls:
//!
//! ```text
//! process Bump(n: integer); n := n + 1        n is assigned
//! process Twice(m: integer); Bump(m); Bump(m) so m changes
//! var x: integer; Twice(x) // Twice(x)        so x changes, in two branches: an error
//! ```

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Severity};
use crate::dnnp::program::{
    Argument, Branch, Expr, ExprKind, Place, ProcessId, Program, Stmt, StmtKind, Value, VarId, Variable,
};
use crate::source::Span;

/// A variable counts once for each `//` around it, so deep nesting could make the lists quadratic.
const MAX_BRANCH_USES: usize = 1 << 22;

/// Fills in [`Variable::changed`] and the lists of each [`Branch`].
pub(super) fn check(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    mark_changes(program);
    let callees = program.processes.values().map(|process| Callee {
        name: process.name.clone(),
        changes: process.parameters().map(|(_, parameter)| parameter.changed).collect(),
    });
    let callees = &callees.collect();
    let mut room = MAX_BRANCH_USES;
    for process in program.processes.values_mut() {
        let mut rules = Rules { callees, variables: &process.variables, errors, room: &mut room };
        if let Err(span) = rules.stmt(&mut process.body, &mut Uses::new()) {
            let message =
                format!("nested `//` branches are past the limit of {MAX_BRANCH_USES} variables in all");
            return errors.push(Diagnostic::new(Severity::Limit, span, message));
        }
    }
}

#[derive(Clone, Copy)]
enum Access {
    Read,
    Change,
    /// Passed for this parameter of this process.
    Passed(ProcessId, VarId),
}

type Visitor<'a> = dyn FnMut(VarId, Access, Span) + 'a;

/// Visits the variables that `stmt` names itself, leaving out the statements inside it.
fn accesses(stmt: &Stmt, visit: &mut Visitor) {
    let mut channel = |channel: VarId| visit(channel, Access::Change, stmt.span);
    match &stmt.kind {
        StmtKind::Receive(it, _)
        | StmtKind::Send(it, _)
        | StmtKind::SendText(it, _)
        | StmtKind::Close(it) => channel(*it),
        StmtKind::Chan(links, _) => {
            for link in links {
                channel(link.input);
                channel(link.output);
            }
        }
        _ => {}
    }
    match &stmt.kind {
        StmtKind::Assert(it) | StmtKind::If(it, ..) | StmtKind::While(it, _) | StmtKind::Send(_, it) => {
            expr_accesses(it, visit)
        }
        StmtKind::Assign(places, values) => {
            for place in places {
                place_accesses(place, Access::Change, visit);
            }
            for value in values {
                expr_accesses(value, visit);
            }
        }
        StmtKind::Receive(_, place) => place_accesses(place, Access::Change, visit),
        StmtKind::Call(callee, arguments) => {
            for (index, argument) in arguments.iter().enumerate() {
                match argument {
                    Argument::Place(place) => {
                        place_accesses(place, Access::Passed(*callee, VarId::new(index)), visit)
                    }
                    Argument::Value(value) => expr_accesses(value, visit),
                }
            }
        }
        _ => {}
    }
}

fn place_accesses(place: &Place, access: Access, visit: &mut Visitor) {
    visit(place.variable, access, place.span);
    if let Some(index) = &place.index {
        expr_accesses(index, visit);
    }
}

fn expr_accesses(expr: &Expr, visit: &mut Visitor) {
    match &expr.kind {
        ExprKind::Constant(_) => {}
        ExprKind::Place(place) => place_accesses(place, Access::Read, visit),
        ExprKind::Unary(_, operand) => expr_accesses(operand, visit),
        ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
            expr_accesses(left, visit);
            expr_accesses(right, visit);
        }
        ExprKind::Function(_, arguments) => {
            for argument in arguments {
                expr_accesses(argument, visit);
            }
        }
        ExprKind::Eof(channel) => visit(*channel, Access::Change, expr.span),
    }
}

fn children(stmt: &mut Stmt) -> Vec<&mut Stmt> {
    match &mut stmt.kind {
        StmtKind::Sequence(parts) | StmtKind::Choice(parts) => parts.iter_mut().collect(),
        StmtKind::Parallel(branches) => branches.iter_mut().map(|branch| &mut branch.body).collect(),
        StmtKind::If(_, then, otherwise) => vec![then, otherwise],
        StmtKind::While(_, body) | StmtKind::Chan(_, body) => vec![body],
        _ => Vec::new(),
    }
}

fn mark_changes(program: &mut Program) {
    let mut changed = Vec::new();
    let mut passed_for: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (id, process) in &mut program.processes {
        let mut pending = vec![&mut process.body];
        while let Some(stmt) = pending.pop() {
            accesses(stmt, &mut |variable, access, _| match access {
                Access::Read => {}
                Access::Change => changed.push((id, variable)),
                Access::Passed(callee, parameter) => {
                    passed_for.entry((callee, parameter)).or_default().push((id, variable))
                }
            });
            pending.extend(children(stmt));
        }
    }
    while let Some((id, variable)) = changed.pop() {
        program.processes[id].variables[variable].changed = true;
        changed.extend(passed_for.remove(&(id, variable)).into_iter().flatten());
    }
}

struct Callee {
    name: String,
    /// For each parameter.
    changes: Vec<bool>,
}

/// A variable's first change or, if there is none, its first mention.
#[derive(Clone, Copy)]
struct Use {
    span: Span,
    changes: bool,
}

type Uses = BTreeMap<VarId, Use>;

fn record(uses: &mut Uses, variable: VarId, new: Use) {
    let old = uses.entry(variable).or_insert(new);
    if new.changes && !old.changes {
        *old = new;
    }
}

struct Rules<'a> {
    callees: &'a PrimaryMap<ProcessId, Callee>,
    variables: &'a PrimaryMap<VarId, Variable>,
    errors: &'a mut Vec<Diagnostic>,
    /// What is left of [`MAX_BRANCH_USES`].
    room: &'a mut usize,
}

impl Rules<'_> {
    /// Adds what `stmt` uses to `uses`. Fails with the branch that passes [`MAX_BRANCH_USES`].
    fn stmt(&mut self, stmt: &mut Stmt, uses: &mut Uses) -> Result<(), Span> {
        accesses(stmt, &mut |variable, access, span| {
            let changes = match access {
                Access::Read => false,
                Access::Change => true,
                Access::Passed(callee, parameter) => self.callees[callee].changes[parameter.index()],
            };
            record(uses, variable, Use { span, changes });
        });
        match &mut stmt.kind {
            StmtKind::Call(callee, arguments) => self.call(*callee, arguments),
            StmtKind::Parallel(branches) => {
                for (variable, each) in self.parallel(branches)? {
                    record(uses, variable, each);
                }
            }
            _ => {
                for child in children(stmt) {
                    self.stmt(child, uses)?;
                }
            }
        }
        Ok(())
    }

    fn parallel(&mut self, branches: &mut [Branch]) -> Result<Uses, Span> {
        let mut earlier = Uses::new();
        for branch in branches {
            let mut uses = Uses::new();
            self.stmt(&mut branch.body, &mut uses)?;
            *self.room = self.room.checked_sub(uses.len()).ok_or(branch.body.span)?;
            branch.uses = uses.keys().copied().collect();
            branch.changes =
                uses.iter().filter(|(_, each)| each.changes).map(|(&variable, _)| variable).collect();
            for (variable, second) in uses {
                if let Some(&first) = earlier.get(&variable)
                    && let Some(error) = conflict(&self.variables[variable], first, second)
                {
                    self.errors.push(error);
                }
                record(&mut earlier, variable, second);
            }
        }
        Ok(earlier)
    }

    fn call(&mut self, callee: ProcessId, arguments: &[Argument]) {
        let Callee { name: callee, changes } = &self.callees[callee];
        // Per variable: the use among all its arguments, then among those that may be any part of it.
        let (mut all, mut unknown) = (Uses::new(), Uses::new());
        let mut elements: FxHashMap<Value, Uses> = FxHashMap::default();
        for (argument, &changes) in arguments.iter().zip(changes) {
            let Argument::Place(Place { variable, index, span }) = argument else { continue };
            let second = Use { span: *span, changes };
            let clash = |uses: &Uses| uses.get(variable).copied().filter(|first| first.changes || changes);
            let (first, kind) = match index.as_deref().map(|index| &index.kind) {
                Some(ExprKind::Constant(index)) => {
                    let same = elements.entry(*index).or_default();
                    (clash(&unknown).or(clash(same)), same)
                }
                _ => (clash(&all), &mut unknown),
            };
            record(kind, *variable, second);
            record(&mut all, *variable, second);
            if let Some(first) = first {
                let Variable { name, ty, .. } = &self.variables[*variable];
                let message = format!("`{name}` is passed twice, and `{callee}` can change it");
                let error = Diagnostic::error(*span, message).label(first.span, "first here");
                self.errors.push(if ty.is_channel() {
                    error.hint("give each parameter a channel of its own")
                } else if index.is_some() {
                    error.hint("these could be one element: pass the array once, with the indices")
                } else {
                    error.hint("arguments pass by reference; a scalar in parentheses passes a copy")
                });
            }
        }
    }
}

fn conflict(variable: &Variable, first: Use, second: Use) -> Option<Diagnostic> {
    let name = &variable.name;
    if variable.ty.is_channel() {
        let error = Diagnostic::error(second.span, format!("two branches of `//` use the channel `{name}`"));
        let hint = "a channel has one reader and one writer: give each branch its own";
        return Some(error.label(first.span, "another branch uses it here").hint(hint));
    }
    (first.changes || second.changes).then(|| {
        let verb = if first.changes { "can change" } else { "reads" };
        Diagnostic::error(second.span, format!("two branches of `//` use `{name}`, and one can change it"))
            .label(first.span, format!("another branch {verb} it here"))
            .hint("branches share no memory: give each its own variable, or send the value over a channel")
    })
}

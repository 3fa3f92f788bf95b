//! Who can change what, and the rules that keep processes from sharing memory.
//!
//! A process changes a variable by assigning it, by operating on it as a channel, or by passing it for a
//! parameter that the callee changes. The last is recursive, so changes spread backwards along the calls:
//!
//! ```text
//! process Bump(n: integer); n := n + 1        n is assigned
//! process Twice(m: integer); Bump(m); Bump(m) so m changes
//! var x: integer; Twice(x) // Twice(x)        so x changes, in two branches: an error
//! ```
//!
//! Each use is of a [`Portion`]. These do not meet, so the branches are allowed:
//!
//! ```text
//! Feed(d[0])                                    d[0]
//! // par i := 0 to n - 1 do P(c[i], d[i + 1])   c[0] to c[n - 1], and d[1] to d[n]
//! // Drain(c[n])                                c[n]
//! ```

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use super::portion::may_overlap;
use crate::diagnostic::{Diagnostic, Severity};
use crate::dnnp::mentions::Access;
use crate::dnnp::program::{
    Argument, Branch, Par, Place, Portion, ProcessId, Program, Stmt, StmtKind, VarId, Variable,
};
use crate::source::Span;

/// A variable counts once for each `//` around it, so deep nesting could make the lists quadratic.
const MAX_BRANCH_USES: usize = 1 << 22;
/// The parts of one variable are compared in pairs.
const MAX_COMPARISONS: usize = 1 << 28;

/// Fills in [`Variable::changed`] and [`Branch::channels`].
pub(super) fn check(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    mark_changes(program);
    let callees = program.processes.values().map(|process| Callee {
        name: process.name.clone(),
        changes: process.parameters().map(|(_, parameter)| parameter.changed).collect(),
    });
    let callees = &callees.collect();
    let mut spent = Spent::default();
    for process in program.processes.values_mut() {
        let (variables, counters) = (&process.variables, FxHashMap::default());
        let mut rules = Rules { callees, variables, counters, errors, spent: &mut spent };
        if let Err(limit) = rules.stmt(&mut process.body, &mut Uses::default()) {
            return errors.push(limit);
        }
    }
}

fn mark_changes(program: &mut Program) {
    let mut changed = Vec::new();
    let mut passed_for: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (id, process) in &program.processes {
        for stmt in process.body.descendants() {
            stmt.mentions(&mut |mention| match mention.access {
                Access::Read => {}
                Access::Change | Access::Await => changed.push((id, mention.variable)),
                Access::Passed(callee, parameter) => {
                    passed_for.entry((callee, parameter)).or_default().push((id, mention.variable))
                }
            });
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

/// A portion's first change or, if there is none, its first mention.
#[derive(Clone, Copy)]
struct Use {
    span: Span,
    changes: bool,
}

#[derive(Default)]
struct Uses(BTreeMap<(VarId, Portion), Use>);

impl Uses {
    fn record(&mut self, variable: VarId, portion: Portion, new: Use) {
        let old = self.0.entry((variable, portion)).or_insert(new);
        if new.changes && !old.changes {
            *old = new;
        }
    }

    fn of(&self, variable: VarId) -> impl Iterator<Item = (Portion, Use)> {
        let from = self.0.range((variable, Portion::Whole)..);
        from.take_while(move |((other, _), _)| *other == variable)
            .map(|(&(_, portion), &each)| (portion, each))
    }

    fn changed(&self) -> impl Iterator<Item = VarId> {
        self.0.iter().filter(|(_, each)| each.changes).map(|(&(variable, _), _)| variable)
    }

    /// An index that depends on one of the `changed`, which are sorted, could be any.
    fn settled(self, changed: &[VarId]) -> Uses {
        let mut settled = Uses::default();
        for ((variable, portion), each) in self.0 {
            let moves = portion.depends_on(|index| changed.binary_search(&index).is_ok());
            settled.record(variable, if moves { Portion::Whole } else { portion }, each);
        }
        settled
    }
}

#[derive(Default)]
struct Spent {
    uses: usize,
    comparisons: usize,
}

struct Rules<'a> {
    callees: &'a PrimaryMap<ProcessId, Callee>,
    variables: &'a PrimaryMap<VarId, Variable>,
    /// Those of the enclosing loops, each with its keyword.
    counters: FxHashMap<VarId, &'static str>,
    errors: &'a mut Vec<Diagnostic>,
    spent: &'a mut Spent,
}

/// The error is for a limit.
type Judged<T> = Result<T, Diagnostic>;

impl Rules<'_> {
    /// Adds what `stmt` uses to `uses`.
    fn stmt(&mut self, stmt: &mut Stmt, uses: &mut Uses) -> Judged<()> {
        stmt.mentions(&mut |mention| {
            let changes = match mention.access {
                Access::Read => false,
                Access::Change | Access::Await => true,
                Access::Passed(callee, parameter) => {
                    self.callees[callee].changes.get(parameter.index()) == Some(&true)
                }
            };
            if changes && let Some(keyword) = self.counters.get(&mention.variable) {
                let name = &self.variables[mention.variable].name;
                let error = Diagnostic::error(
                    mention.span,
                    format!("the body of `{keyword}` cannot change its counter `{name}`"),
                );
                self.errors.push(match mention.access {
                    Access::Passed(..) => {
                        error.hint(format!("the process can change it; `({name})` passes a copy"))
                    }
                    _ => error.hint("use another variable, or a `while`"),
                });
                return;
            }
            uses.record(mention.variable, Portion::of(mention.steps), Use { span: mention.span, changes });
        });
        match &mut stmt.kind {
            StmtKind::Call(callee, arguments) => self.call(*callee, arguments, stmt.span),
            StmtKind::Parallel(branches) => self.parallel(branches, uses),
            StmtKind::Par(par) => self.par(par, uses),
            StmtKind::For(each) => self.counted("for", each.counter, &mut each.body, uses),
            StmtKind::Sequence(parts) | StmtKind::Choice(parts) => {
                parts.iter_mut().try_for_each(|it| self.stmt(it, uses))
            }
            StmtKind::If(_, then, otherwise) => {
                self.stmt(then, uses).and_then(|()| self.stmt(otherwise, uses))
            }
            StmtKind::While(_, body) | StmtKind::Chan(_, body) => self.stmt(body, uses),
            _ => Ok(()),
        }
    }

    fn counted(
        &mut self,
        keyword: &'static str,
        counter: VarId,
        body: &mut Stmt,
        uses: &mut Uses,
    ) -> Judged<()> {
        let outer = self.counters.insert(counter, keyword);
        self.stmt(body, uses)?;
        match outer {
            Some(outer) => self.counters.insert(counter, outer),
            None => self.counters.remove(&counter),
        };
        Ok(())
    }

    fn list_channels(&mut self, branch: &mut Branch, uses: &Uses) -> Judged<()> {
        self.spent.uses += uses.0.len();
        if self.spent.uses > MAX_BRANCH_USES {
            let message =
                format!("nested `//` branches are past the limit of {MAX_BRANCH_USES} variables in all");
            return Err(Diagnostic::new(Severity::Limit, branch.body.span, message));
        }
        for &(variable, portion) in uses.0.keys() {
            if self.variables[variable].ty.end().is_some()
                && branch.channels.last() != Some(&(variable, Portion::Whole))
            {
                branch.channels.push((variable, portion));
            }
        }
        Ok(())
    }

    fn compared(&mut self, count: usize, span: Span) -> Judged<()> {
        self.spent.comparisons += count;
        if self.spent.comparisons > MAX_COMPARISONS {
            let message =
                format!("telling these elements apart is past the limit of {MAX_COMPARISONS} comparisons");
            return Err(
                Diagnostic::new(Severity::Limit, span, message).hint("use `par`, or pass the whole array")
            );
        }
        Ok(())
    }

    fn parallel(&mut self, branches: &mut [Branch], outer: &mut Uses) -> Judged<()> {
        let mut all = Vec::new();
        for branch in branches.iter_mut() {
            let mut uses = Uses::default();
            self.stmt(&mut branch.body, &mut uses)?;
            all.push(uses);
        }
        let mut changed: Vec<_> = all.iter().flat_map(Uses::changed).collect();
        changed.sort_unstable();
        let mut earlier = Uses::default();
        for (branch, uses) in branches.iter_mut().zip(all) {
            let uses = uses.settled(&changed);
            self.list_channels(branch, &uses)?;
            let mut blamed = None;
            for (&(id, portion), &second) in &uses.0 {
                let variable = &self.variables[id];
                if blamed == Some(id) || variable.ty.end().is_none() && changed.binary_search(&id).is_err() {
                    continue;
                }
                let mut count = 0;
                let clash = earlier.of(id).inspect(|_| count += 1).find(|(other, first)| {
                    portion.may_meet(*other)
                        && (variable.ty.end().is_some() || first.changes || second.changes)
                });
                self.compared(count, second.span)?;
                if let Some((_, first)) = clash {
                    self.errors.push(conflict(variable, first, second));
                    blamed = Some(id);
                }
            }
            for ((variable, portion), each) in uses.0 {
                earlier.record(variable, portion, each);
                outer.record(variable, portion, each);
            }
        }
        Ok(())
    }

    fn par(&mut self, par: &mut Par, outer: &mut Uses) -> Judged<()> {
        let Par { counter, first, last, branch } = par;
        let mut uses = Uses::default();
        self.counted("par", *counter, &mut branch.body, &mut uses)?;
        let changed: Vec<_> = uses.changed().collect();
        let mut uses = uses.settled(&changed);
        uses.0.retain(|(variable, _), _| variable != counter && !branch.hidden.contains(&variable.as_u32()));
        self.list_channels(branch, &uses)?;
        let mut judged = None;
        for (&(variable, portion), &each) in &uses.0 {
            let is_own =
                self.variables[variable].ty.end().is_some() || changed.binary_search(&variable).is_ok();
            if is_own && judged.replace(variable) != Some(variable) {
                self.errors.extend(self.shared_in_par(variable, *counter, &uses));
            }
            outer.record(variable, portion.over(*counter, first, last), each);
        }
        Ok(())
    }

    /// The error for a variable of which each branch needs its own element, unless it has.
    fn shared_in_par(&self, variable: VarId, counter: VarId, uses: &Uses) -> Option<Diagnostic> {
        let (Variable { name, ty, .. }, index) = (&self.variables[variable], &self.variables[counter].name);
        if let Some((_, stray)) =
            uses.of(variable).find(|(portion, _)| portion.offset_from(counter).is_none())
        {
            let message = match ty.end() {
                Some(_) => format!("the branches of `par` would share the channel `{name}`"),
                None => format!("the branches of `par` would share `{name}`, and can change it"),
            };
            return Some(Diagnostic::error(stray.span, message).hint(match ty.elements() {
                Some(_) => format!("use it only as `{name}[{index}]`, or only as `{name}[{index} + k]` for one constant k"),
                None if ty.end().is_some() => format!("give each branch an element of an array, as in `{name}[{index}]`"),
                None => format!("give each branch an element of an array, as in `{name}[{index}]`, or call a process that declares it"),
            }));
        }
        let mut all = uses.of(variable);
        let ((_, first), (_, second)) = (all.next()?, all.next()?);
        let error = Diagnostic::error(
            second.span,
            format!("two branches of `par` would use one element of `{name}`"),
        );
        Some(
            error
                .label(first.span, "another branch uses it here")
                .hint(format!("add one constant to `{index}` throughout")),
        )
    }

    fn call(&mut self, callee: ProcessId, arguments: &[Argument], span: Span) -> Judged<()> {
        let Callee { name: callee, changes } = &self.callees[callee];
        // For each variable, the arguments that the callee only reads, and those that it can change.
        let mut passed: FxHashMap<VarId, [Vec<&Place>; 2]> = FxHashMap::default();
        for (argument, &changes) in arguments.iter().zip(changes) {
            let Argument::Place(second) = argument else { continue };
            let Some(variable) = second.variable() else { continue };
            let [read, changed] = passed.entry(variable).or_default();
            let read_too = if changes { &read[..] } else { &[] };
            self.compared(changed.len() + read_too.len(), span)?;
            if let Some(first) =
                changed.iter().chain(read_too).find(|first| may_overlap(&first.steps, &second.steps))
            {
                let Variable { name, ty, .. } = &self.variables[variable];
                let message = format!("`{name}` is passed twice, and `{callee}` can change it");
                let error = Diagnostic::error(second.span, message).label(first.span, "first here");
                self.errors.push(if ty.end().is_some() {
                    error.hint("give each parameter a channel of its own")
                } else if ty.elements().is_some() && !second.steps.is_empty() {
                    error.hint("these could be one element: pass the array once, with the indices")
                } else {
                    error.hint("arguments pass by reference; a variable in parentheses passes a copy")
                });
            }
            if changes { changed.push(second) } else { read.push(second) }
        }
        Ok(())
    }
}

fn conflict(variable: &Variable, first: Use, second: Use) -> Diagnostic {
    let Variable { name, ty, .. } = variable;
    let (message, verb, hint) = if ty.end().is_some() {
        let hint = "a channel has one reader and one writer: give each branch its own";
        (format!("two branches of `//` use the channel `{name}`"), "uses", hint)
    } else {
        let hint = "branches share no memory: give each its own variable, or send the value over a channel";
        let verb = if first.changes { "can change" } else { "reads" };
        (format!("two branches of `//` use `{name}`, and one can change it"), verb, hint)
    };
    let apart = "elements count apart only where their indices are constants, or one unchanged variable plus constants";
    Diagnostic::error(second.span, message)
        .label(first.span, format!("another branch {verb} it here"))
        .hint(if ty.elements().is_some() { apart } else { hint })
}

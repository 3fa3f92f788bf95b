//! Constants. Most fold as they are checked. The rest become a small process, which [`super::evaluate`] runs.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::names::Meaning;
use super::operand::Operand;
use super::{Checker, Progress, evaluate, with_article};
use crate::diagnostic::{Diagnostic, Severity};
use crate::dnnp::memory::Memory;
use crate::dnnp::program::{Constant, Data, Process, StmtKind, Type, Value};
use crate::dnnp::syntax::{self, ExprKind, Name, Step};
use crate::source::Span;

/// The most bytes of a table, all of which go into the compiled program.
const MAX_TABLE: u64 = 1 << 28;

pub(super) enum Known {
    Scalar(Value),
    Table(Constant),
}

impl Known {
    fn into_constant(self) -> Constant {
        match self {
            Known::Table(constant) => constant,
            Known::Scalar(value) => {
                let mut memory = Memory::zeros(8);
                memory.set(0, value.scalar(), value);
                Constant { data: Data::Scalar(value.scalar()), memory }
            }
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn named_constant(&mut self, expr: &'a syntax::Expr<'a>) -> Option<Meaning> {
        Some(match self.constant(expr)? {
            Known::Scalar(value) => Meaning::Constant(value),
            Known::Table(constant) => Meaning::Table(self.constants.push(constant)),
        })
    }

    /// Where `expr` first names a variable.
    pub(super) fn first_variable(&self, expr: &syntax::Expr<'a>) -> Option<Span> {
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Text(_) => None,
            ExprKind::Place(place) if self.body.locals.contains_key(place.name.text) => Some(place.name.span),
            ExprKind::Place(place) => place.steps.iter().find_map(|step| match step {
                Step::Index(index, _) => self.first_variable(index),
                Step::Field(_) => None,
            }),
            ExprKind::Group(inner) | ExprKind::Prefix(_, _, inner) => self.first_variable(inner),
            ExprKind::Infix(_, _, left, right) => {
                self.first_variable(left).or_else(|| self.first_variable(right))
            }
            ExprKind::Table(parts) | ExprKind::Function(_, parts) => {
                parts.iter().find_map(|it| self.first_variable(it))
            }
        }
    }

    pub(super) fn constant(&mut self, expr: &'a syntax::Expr<'a>) -> Option<Known> {
        if let ExprKind::Table(elements) = &expr.kind {
            return self.table(elements, expr.span).map(Known::Table);
        }
        if let Some(span) = self.first_variable(expr) {
            let hint = "only a variable's outermost size may use the block's parameters";
            return self.fail(Diagnostic::error(span, "this is not a constant").hint(hint));
        }
        let (sees_ahead, unseen) = (self.body.sees_ahead, self.body.unseen);
        self.apart(self.body.module, expr.span, |checker| {
            (checker.body.sees_ahead, checker.body.unseen) = (sees_ahead, unseen);
            match checker.operand(expr)? {
                Operand::Scalar(folded) if folded.value().is_some() && checker.body.emitted.is_empty() => {
                    folded.value().map(Known::Scalar)
                }
                operand => checker.compute(operand, expr.span),
            }
        })
    }

    fn compute(&mut self, operand: Operand, span: Span) -> Option<Known> {
        let data = operand.ty().data().clone();
        let result = self.temporary(Type::Data(data.clone()), operand, span)?.variable()?;
        let process = self.finish("", span, span);
        let calls = self.check_callees(&process)?;
        // A wrong statement has become `skip`, so a function may not mean what it says.
        if calls > 0 && !self.errors.is_empty() {
            return None;
        }
        let function = |id| match &self.blocks[id].checked {
            Progress::Done(function) => function,
            _ => unreachable!("all that it can call has been checked"),
        };
        match (evaluate::run(&process, result, &self.constants, &function), data) {
            (Ok(memory), Data::Scalar(scalar)) => Some(Known::Scalar(memory.get(0, scalar))),
            (Ok(memory), data) => {
                self.of_table_size(&data, span).map(|()| Known::Table(Constant { data, memory }))
            }
            (Err(error), _) if calls > 0 && error.span != span => {
                self.fail(error.label(span, "for this constant"))
            }
            (Err(error), _) => self.fail(error),
        }
    }

    /// Checks each function that `process` can reach, and counts them.
    fn check_callees(&mut self, process: &Process) -> Option<usize> {
        let calls = |process: &Process| -> Vec<_> {
            let stmts = process.body.descendants();
            stmts
                .filter_map(|it| if let StmtKind::Call(id, _) = it.kind { Some((id, it.span)) } else { None })
                .collect()
        };
        let (mut pending, mut seen) = (calls(process), FxHashSet::default());
        while let Some((id, span)) = pending.pop() {
            if seen.insert(id) {
                self.check_block(id, Name { span, ..self.blocks[id].syntax.name })?;
                if let Progress::Done(function) = &self.blocks[id].checked {
                    pending.extend(calls(function));
                }
            }
        }
        Some(seen.len())
    }

    fn of_table_size(&mut self, data: &Data, span: Span) -> Option<()> {
        if data.size() > MAX_TABLE {
            let message = format!("this is past the limit of {} MiB for a constant", MAX_TABLE >> 20);
            return self.fail(Diagnostic::new(Severity::Limit, span, message));
        }
        self.within_limits(data, span)
    }

    fn table(&mut self, elements: &'a [syntax::Expr<'a>], span: Span) -> Option<Constant> {
        let mut table = None;
        for (index, expr) in elements.iter().enumerate() {
            let Constant { data, memory } = self.constant(expr)?.into_constant();
            let (element, whole) = match &mut table {
                Some(table) => table,
                None => {
                    let array = Data::Array(Arc::new(data.clone()), elements.len() as u32);
                    self.of_table_size(&array, span)?;
                    table
                        .insert((data.clone(), Constant { memory: Memory::zeros(array.size()), data: array }))
                }
            };
            if data != *element {
                let message =
                    format!("expected {}, but this is {}", with_article(&*element), with_article(data));
                return self.fail(
                    Diagnostic::error(expr.span, message).label(elements[0].span, "like the first element"),
                );
            }
            let (start, mut bytes) = (index as u64 * data.size(), vec![0; data.size() as usize]);
            memory.read(0, &mut bytes);
            whole.memory.write(start, &bytes);
            for (offset, text) in memory.strings() {
                whole.memory.string_mut(start + offset).extend(text);
            }
        }
        table.map(|(_, whole)| whole)
    }
}

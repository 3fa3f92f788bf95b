//! Emitting statements, and the hidden variables with which several stand for one of the source.

use super::Checker;
use super::operand::Operand;
use super::portion::sum;
use crate::dnnp::program::{Expr, Place, Root, Step, Stmt, StmtKind, Type, Update, VarId, Variable};
use crate::source::Span;

pub(super) fn sequence(mut parts: Vec<Stmt>, span: Span) -> Stmt {
    if parts.len() > 1 {
        return Stmt::new(StmtKind::Sequence(parts), span);
    }
    parts.pop().unwrap_or(Stmt::new(StmtKind::Skip, span))
}

impl Checker<'_> {
    pub(super) fn emit(&mut self, kind: StmtKind, span: Span) {
        self.body.emitted.push(Stmt::new(kind, span));
    }

    pub(super) fn emit_update(&mut self, update: Update, span: Span) {
        self.emit(StmtKind::Update(Box::new(update)), span);
    }

    pub(super) fn emit_assign(&mut self, place: Place, value: Expr, span: Span) {
        self.emit(StmtKind::Assign(vec![place], vec![value]), span);
    }

    /// Gives what `check` emits to the caller, to be run later or only sometimes.
    pub(super) fn capture<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let outer = std::mem::take(&mut self.body.emitted);
        let result = check(self);
        (std::mem::replace(&mut self.body.emitted, outer), result)
    }

    pub(super) fn hidden_variable(&mut self, ty: Type, span: Span) -> VarId {
        let name = format!("%{}", self.body.variables.len());
        self.body.variables.push(Variable { name, span, ty, changed: false, is_hidden: true })
    }

    pub(super) fn whole(&self, variable: VarId, span: Span) -> Place {
        Place {
            root: Root::Variable(variable),
            steps: Vec::new(),
            ty: self.body.variables[variable].ty.clone(),
            span,
        }
    }

    pub(super) fn hidden(&mut self, ty: Type, span: Span) -> Place {
        let variable = self.hidden_variable(ty, span);
        self.whole(variable, span)
    }

    /// Evaluates now, and gives an expression that keeps the value.
    pub(super) fn spill(&mut self, value: Expr) -> Expr {
        if value.value().is_some() {
            return value;
        }
        let (place, span) = (self.hidden(value.ty.into(), value.span), value.span);
        self.emit_assign(place.clone(), value, span);
        Expr::read(place)
    }

    /// Finds a place now, so that storing into it cannot move it. An index such as `i + 1` stays as it is, since the rules
    /// for sharing need to see it. So the caller must not change a whole scalar variable before it is done with the place.
    pub(super) fn pin(&mut self, mut place: Place) -> Place {
        for step in &mut place.steps {
            if let Step::Index { index, .. } = step
                && sum(index).is_none()
            {
                *index = self.spill(index.clone());
            }
        }
        place
    }

    /// `length` keeps its value while the array is in use.
    pub(super) fn allocate(&mut self, array: VarId, length: Expr) {
        let Variable { span, ref ty, .. } = self.body.variables[array];
        if let Some((_, None)) = ty.elements() {
            let variable = self.hidden_variable(length.ty.into(), span);
            self.emit_assign(self.whole(variable, span), length.clone(), span);
            self.body.lengths.insert(array, variable);
        }
        self.emit_update(Update::Allocate(array, length), span);
    }

    /// A hidden variable of type `ty` that has been assigned `value`.
    pub(super) fn temporary(&mut self, ty: Type, value: Operand, span: Span) -> Option<Place> {
        let variable = self.hidden_variable(ty.clone(), span);
        if let (Type::Sized(_), Operand::Place(array)) = (ty, &value)
            && let Some(length) = self.length(array)
        {
            self.allocate(variable, length);
        }
        let place = self.whole(variable, span);
        self.store(place.clone(), value, span)?;
        Some(place)
    }
}

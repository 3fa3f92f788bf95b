//! Storing a value of any type, as an assignment does.
//!
//! ```text
//! var narrow: array[3] of byte; wide: array[3] of integer; s: string;
//!
//! narrow := wide       for h := 0 to 2 do narrow[h] := Check(wide[h])
//! s := s + "!"         Append(s, "!")
//! s := "!" + s         Clear(h); Append(h, "!"); Append(h, s); Clear(s); Append(s, h)
//! ```

use nagare_manifest::fault::{Bound, Fault};
use rustc_hash::FxHashMap;

use super::expr::{binary, checked, mismatch, unary};
use super::hidden::sequence;
use super::operand::{Operand, STRING};
use super::place::field;
use super::{Checker, counted};
use crate::diagnostic::Diagnostic;
use crate::dnnp::mentions::Access;
use crate::dnnp::program::{
    Binary, Data, Expr, ExprKind, For, Piece, Place, Scalar, Step, StmtKind, Type, Unary, Update,
};
use crate::dnnp::syntax;
use crate::source::Span;

/// Whether a `from` may be stored into a `to`, as far as the types show.
pub(super) fn reads_alike(to: &Type, from: &Type) -> bool {
    match (to.scalar().zip(from.scalar()), to.elements().zip(from.elements())) {
        (Some((to, from)), _) => to.reads_as() == from.reads_as(),
        (_, Some(((to, room), (from, count)))) => {
            room.zip(count).is_none_or(|(a, b)| a == b) && reads_alike(&to, &from)
        }
        _ => to == from,
    }
}

/// Whether each value of `from` is one of `to`, which reads alike.
pub(super) fn holds_all(to: Scalar, from: Scalar) -> bool {
    let (room, values) = (to.range(), from.range());
    (to, from) != (Scalar::Single, Scalar::Real)
        && room.contains(values.start())
        && room.contains(values.end())
}

/// `value` as a `to` holds it.
pub(super) fn narrowed(value: Expr, to: Scalar, span: Span) -> Expr {
    let from = if let ExprKind::Place(place) = &value.kind { place.ty.scalar() } else { None };
    match to {
        _ if holds_all(to, from.unwrap_or(value.ty)) => value,
        Scalar::Single => unary(Unary::Single, value, span),
        _ => checked(Bound::Fits(to), value, span),
    }
}

/// Whether the two are written alike, and so are one place at any one time.
fn same_place(a: &Place, b: &Place) -> bool {
    let same_step = |steps| match steps {
        (&Step::Field { offset: a }, &Step::Field { offset: b }) => a == b,
        (Step::Index { index: a, .. }, Step::Index { index: b, .. }) => same_value(a, b),
        _ => false,
    };
    a.root == b.root && a.steps.len() == b.steps.len() && a.steps.iter().zip(&b.steps).all(same_step)
}

fn same_value(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Constant(a), ExprKind::Constant(b)) => a == b,
        (ExprKind::Place(a), ExprKind::Place(b)) => same_place(a, b),
        (ExprKind::Unary(f, a), ExprKind::Unary(g, b)) => f == g && same_value(a, b),
        (ExprKind::Binary(f, a, c), ExprKind::Binary(g, b, d)) => {
            f == g && same_value(a, b) && same_value(c, d)
        }
        _ => false,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn assign(
        &mut self,
        places: &'a [syntax::Place<'a>],
        values: &'a [syntax::Expr<'a>],
        span: Span,
    ) -> Option<()> {
        if places.len() != values.len() {
            let (places, values) = (counted(places.len(), "place"), counted(values.len(), "value"));
            return self.fail(Diagnostic::error(span, format!("this assignment has {places} but {values}")));
        }
        let (mut assigned, mut pairs) = (FxHashMap::default(), Vec::new());
        for (syntax, value) in places.iter().zip(values) {
            let (Some(place), operand) = (self.target(syntax), self.operand(value)) else { continue };
            if let (true, Some(first)) =
                (place.steps.is_empty(), assigned.insert(place.variable(), place.span))
            {
                let error =
                    Diagnostic::error(place.span, format!("`{}` is assigned twice at once", syntax.name));
                self.errors.push(error.label(first, "first here"));
            }
            if let Some(operand) = operand
                && self.storable(&place.ty, &operand.ty(), value.span).is_some()
            {
                pairs.push((place, operand, value.span));
            }
        }
        if pairs.iter().all(|(_, value, _)| matches!(value, Operand::Scalar(_))) {
            let (mut places, mut values) = (Vec::new(), Vec::new());
            for (place, value, span) in pairs {
                let Operand::Scalar(value) = value else { continue };
                values.push(narrowed(value, place.ty.scalar()?, span));
                places.push(place);
            }
            self.emit(StmtKind::Assign(places, values), span);
            return Some(());
        }
        if pairs.len() > 1 {
            pairs = self.evaluate_first(pairs)?;
        }
        pairs.into_iter().try_for_each(|(place, value, span)| self.store(place, value, span))
    }

    /// Turns a simultaneous assignment into one that can be done a pair at a time.
    fn evaluate_first(&mut self, pairs: Vec<(Place, Operand, Span)>) -> Option<Vec<(Place, Operand, Span)>> {
        let mut ready = Vec::new();
        for (place, value, span) in pairs {
            let place = self.pin(place);
            ready.push((place, Operand::at(self.temporary(value.ty(), value, span)?), span));
        }
        // A pinned place may still depend on these.
        ready.sort_by_key(|(place, ..)| place.whole().is_some() && place.ty.scalar().is_some());
        Some(ready)
    }

    fn storable(&mut self, to: &Type, from: &Type, span: Span) -> Option<()> {
        if reads_alike(to, from) { Some(()) } else { self.fail(mismatch(span, from, to)) }
    }

    /// `span` is that of the value.
    pub(super) fn store(&mut self, to: Place, value: Operand, span: Span) -> Option<()> {
        self.storable(&to.ty, &value.ty(), span)?;
        match value {
            Operand::Scalar(value) => {
                let value = narrowed(value, to.ty.scalar()?, span);
                self.emit_assign(to, value, span);
            }
            Operand::Place(from) if from.ty.elements().is_some() => self.store_array(to, from, span)?,
            Operand::Place(from) if from.ty != STRING => self.store_record(to, from, span)?,
            text => self.store_text(to, text.pieces(), span),
        }
        Some(())
    }

    /// Fails unless two arrays have one length: here if both are constant, and else at run time.
    pub(super) fn same_length(&mut self, first: &Place, second: &Place, span: Span) -> Option<()> {
        let (first, second) = (self.length(first)?, self.length(second)?);
        match first.value().zip(second.value()).map(|(a, b)| (a.to_bits() as i64, b.to_bits() as i64)) {
            Some((a, b)) if a != b => {
                return self.fail(Diagnostic::error(span, Fault::UnequalLengths(a, b).to_string()));
            }
            Some(_) => {}
            None => self.emit_update(Update::SameLength(first, second), span),
        }
        Some(())
    }

    fn store_array(&mut self, to: Place, from: Place, span: Span) -> Option<()> {
        self.same_length(&to, &from, span)?;
        let (count, (element, _)) = (self.length(&to)?, to.ty.elements()?);
        if element == from.ty.elements()?.0 && !element.data().has_strings() {
            self.emit_update(Update::Copy { to, from, count, size: element.data().size() }, span);
            return Some(());
        }
        let (to, from) = (self.pin(to), self.pin(from));
        let last = self.spill(binary(Binary::Subtract, count, Expr::integer(1, span), span));
        let counter = self.hidden_variable(Scalar::Integer.into(), span);
        let index = Expr::read(self.whole(counter, span));
        let (to, from) = (self.element(to, index.clone(), span)?, self.element(from, index, span)?);
        let (body, stored) = self.capture(|checker| checker.store(to, Operand::at(from), span));
        let each =
            For { counter, first: Expr::integer(0, span), last, is_down: false, body: sequence(body, span) };
        self.emit(StmtKind::For(Box::new(each)), span);
        stored
    }

    fn store_record(&mut self, to: Place, from: Place, span: Span) -> Option<()> {
        let Type::Data(Data::Record(record)) = to.ty.clone() else {
            unreachable!("all else has been seen to")
        };
        if !record.has_strings {
            self.emit_update(
                Update::Copy { to, from, count: Expr::integer(1, span), size: record.size },
                span,
            );
            return Some(());
        }
        let (to, from) = (self.pin(to), self.pin(from));
        for each in &record.fields {
            let value = Operand::at(field(from.clone(), &each.data, each.offset));
            self.store(field(to.clone(), &each.data, each.offset), value, span)?;
        }
        Some(())
    }

    fn store_text(&mut self, to: Place, mut pieces: Vec<Piece>, span: Span) {
        let appends = matches!(&pieces[..], [Piece::Whole(first), _, ..] if same_place(first, &to));
        if appends {
            pieces.remove(0);
        }
        // The string must not be read, nor left while `eof` waits, when it is half made.
        let mut would_show = false;
        for piece in &pieces {
            piece.mentions(&mut |it| {
                would_show |= Some(it.variable) == to.variable() || it.access == Access::Await
            });
        }
        let to = self.pin(to);
        if would_show {
            let made = self.hidden(STRING, span);
            self.build_text(made.clone(), pieces, false, span);
            pieces = vec![Piece::Whole(made)];
        }
        self.build_text(to, pieces, appends, span);
    }

    fn build_text(&mut self, to: Place, pieces: Vec<Piece>, appends: bool, span: Span) {
        if !appends {
            self.emit_update(Update::Clear(to.clone()), span);
        }
        for piece in pieces {
            self.emit_update(Update::Append(to.clone(), piece), span);
        }
    }
}

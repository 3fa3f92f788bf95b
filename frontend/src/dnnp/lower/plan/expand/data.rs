//! Places and expressions, and the work on arrays, records and strings.

use nagare_ir::routines::network as routines;
use nagare_manifest::data::STRING_LENGTH;
use nagare_manifest::fault::Fault;

use super::super::{Binding, Expr, Node, Path, Place, Slot, Step};
use super::{Expander, Scope};
use crate::dnnp::program::{
    self as source, Binary, ConstantId, ExprKind, OfText, Piece, Root, Scalar, Update,
};
use crate::source::Span;

/// That of the string at `text`.
pub(super) fn length(text: Path) -> Place {
    Place::Part(text.then(Step::Offset(STRING_LENGTH)), Scalar::Integer)
}

impl Expander<'_> {
    /// Its offset among the manifest's constants. The bytes of its strings come after it.
    fn constant(&mut self, id: ConstantId) -> u64 {
        *self.constants.entry(id).or_insert_with(|| {
            let (source::Constant { data, memory }, pool) =
                (&self.program.constants[id], &mut self.interface.constants);
            let start = pool.len().next_multiple_of(size_of::<u64>());
            pool.resize(start + data.size() as usize, 0);
            memory.read(0, &mut pool[start..]);
            for (offset, text) in memory.strings() {
                let words = [pool.len() as u64, text.len() as u64].map(u64::to_le_bytes).concat();
                pool[start + offset as usize..][..words.len()].copy_from_slice(&words);
                pool.extend(text);
                self.interface.relocations.push(start as u64 + offset);
            }
            start as u64
        })
    }

    pub(super) fn path(&mut self, place: &source::Place, scope: &Scope) -> Path {
        let mut path = match place.root {
            Root::Variable(variable) => Path::from(scope.slots[variable]),
            Root::Constant(constant) => {
                Path { root: None, steps: vec![Step::Offset(self.constant(constant))] }
            }
        };
        for step in &place.steps {
            path.steps.push(match step {
                source::Step::Field { offset } => Step::Offset(*offset),
                source::Step::Index { index, length, size, span } => {
                    let size =
                        if place.ty.end().is_some() { nagare_manifest::network::CHANNEL_SIZE } else { *size };
                    Step::Index {
                        index: self.expr(index, scope),
                        length: self.expr(length, scope),
                        size,
                        span: *span,
                    }
                }
            });
        }
        path
    }

    /// That of a scalar.
    pub(super) fn place(&mut self, place: &source::Place, scope: &Scope) -> Place {
        match place.whole() {
            Some(variable) => Place::Variable(scope.slots[variable]),
            None => Place::Part(self.path(place, scope), place.ty.scalar().expect("it is a scalar")),
        }
    }

    /// A slot for a place that is no scalar, and the binding that it needs unless it is a whole variable.
    pub(super) fn named(&mut self, place: &source::Place, scope: &Scope) -> (Slot, Option<Binding>) {
        if let Some(variable) = place.whole() {
            return (scope.slots[variable], None);
        }
        let binding =
            Binding { path: self.path(place, scope), slot: self.slot(&place.ty), end: place.ty.end() };
        (binding.slot, Some(binding))
    }

    fn address(&mut self, place: &source::Place, scope: &Scope) -> Expr {
        Expr::Address(self.path(place, scope))
    }

    pub(super) fn expr(&mut self, expr: &source::Expr, scope: &Scope) -> Expr {
        let mut boxed = |expr| Box::new(self.expr(expr, scope));
        match &expr.kind {
            ExprKind::Constant(value) => Expr::Constant(*value),
            ExprKind::Unary(op, operand) => Expr::Unary(*op, boxed(operand), expr.span),
            ExprKind::Binary(op, left, right) => Expr::Binary(*op, boxed(left), boxed(right), expr.span),
            ExprKind::And(left, right) => Expr::And(boxed(left), boxed(right)),
            ExprKind::Or(left, right) => Expr::Or(boxed(left), boxed(right)),
            ExprKind::Place(place) => Expr::Place(self.place(place, scope)),
            ExprKind::Function(function, arguments) => Expr::Routine(
                function.routine,
                arguments.iter().map(|argument| self.expr(argument, scope)).collect(),
            ),
            ExprKind::Eof(channel) => {
                let (reading, binding) = self.reading(channel, None, expr.span, scope);
                Expr::Eof(Box::new(reading), binding.map(Box::new))
            }
            ExprKind::Text(of_text) => self.of_text(of_text, expr.span, scope),
        }
    }

    fn of_text(&mut self, of_text: &OfText, span: Span, scope: &Scope) -> Expr {
        match of_text {
            OfText::Length(text) => Expr::Place(length(self.path(text, scope))),
            OfText::Byte(text, index) => {
                let (text, index) = (self.path(text, scope), self.expr(index, scope));
                Expr::Place(Place::Part(text.then(Step::Byte(index, span)), Scalar::Byte))
            }
            OfText::Compare(left, right) => Expr::Routine(
                &routines::COMPARE_STRINGS,
                vec![self.address(left, scope), self.address(right, scope)],
            ),
            OfText::Position(part, text, from) => {
                let operands =
                    vec![self.address(part, scope), self.address(text, scope), self.expr(from, scope)];
                Expr::Routine(&routines::POSITION, operands)
            }
        }
    }

    pub(super) fn update(&mut self, update: &Update, span: Span, scope: &Scope) -> Node {
        match update {
            Update::Allocate(array, length) => {
                Node::Allocate(scope.slots[*array], self.expr(length, scope), span)
            }
            Update::SameLength(first, second) => {
                let (first, second) = (self.expr(first, scope), self.expr(second, scope));
                let fails =
                    Node::Fail(Fault::UnequalLengths(0, 0), vec![first.clone(), second.clone()], span);
                Node::when(Expr::binary(Binary::NotEqual, first, second, span), fails, Node::SKIP)
            }
            Update::Copy { to, from, count, size } => {
                let bytes = match count.value() {
                    Some(count) => Expr::integer((count.to_bits() * size) as i64),
                    None => Expr::binary(
                        Binary::WrapMultiply,
                        self.expr(count, scope),
                        Expr::integer(*size as i64),
                        span,
                    ),
                };
                Node::Copy { to: self.path(to, scope), from: self.path(from, scope), bytes }
            }
            Update::Clear(text) => Node::assign(length(self.path(text, scope)), Expr::integer(0)),
            Update::Append(text, piece) => self.append(text, piece, span, scope),
            Update::Parse(number, scalar, text) => {
                Node::assign(scope.slots[*number], Expr::Parse(*scalar, self.path(text, scope), span))
            }
        }
    }

    fn append(&mut self, text: &source::Place, piece: &Piece, span: Span, scope: &Scope) -> Node {
        let mut operands = vec![self.address(text, scope)];
        let routine = match piece {
            Piece::Whole(other) => {
                operands.extend([self.address(other, scope), Expr::integer(0), Expr::integer(i64::MAX)]);
                &routines::APPEND
            }
            Piece::Part(other, from, count) => {
                operands.extend([
                    self.address(other, scope),
                    self.expr(from, scope),
                    self.expr(count, scope),
                ]);
                &routines::APPEND
            }
            Piece::Fixed(real, decimals) => {
                operands.extend([self.expr(real, scope), self.expr(decimals, scope)]);
                &routines::APPEND_FIXED
            }
            Piece::Shown(value) => {
                operands.push(self.expr(value, scope));
                match value.ty {
                    Scalar::Real => &routines::APPEND_REAL,
                    Scalar::Boolean => &routines::APPEND_BOOLEAN,
                    Scalar::Char => &routines::APPEND_CHAR,
                    _ => &routines::APPEND_INTEGER,
                }
            }
        };
        Node::Attempt(routine, operands, span)
    }
}

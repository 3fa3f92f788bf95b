//! Which variables a statement or an expression names, and what it does to them.

use cranelift_entity::EntityRef;

use super::program::{
    Argument, Expr, ExprKind, OfText, Piece, Place, ProcessId, Sent, Step, Stmt, StmtKind, Update, VarId,
};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// It is assigned, or sent on, closed or linked.
    Change,
    /// A receive or an `eof`, which counts as a change too.
    Await,
    /// Passed for this parameter of this process.
    Passed(ProcessId, VarId),
}

#[derive(Clone, Copy)]
pub struct Mention<'p> {
    pub variable: VarId,
    /// The way to the part that is meant.
    pub steps: &'p [Step],
    pub access: Access,
    pub span: Span,
}

type Visitor<'v, 'p> = &'v mut dyn FnMut(Mention<'p>);

fn whole(variable: VarId, span: Span, visit: Visitor) {
    visit(Mention { variable, steps: &[], access: Access::Change, span });
}

impl Stmt {
    /// In the order of evaluation, and without those of the statements inside it.
    pub fn mentions<'p>(&'p self, visit: Visitor<'_, 'p>) {
        match &self.kind {
            StmtKind::Assert(condition) | StmtKind::If(condition, ..) | StmtKind::While(condition, _) => {
                condition.mentions(visit);
            }
            StmtKind::For(each) => {
                each.first.mentions(visit);
                each.last.mentions(visit);
                whole(each.counter, self.span, visit);
            }
            StmtKind::Par(par) => {
                par.first.mentions(visit);
                par.last.mentions(visit);
            }
            StmtKind::Assign(places, values) => {
                for place in places {
                    place.mentions(Access::Change, visit);
                }
                for value in values {
                    value.mentions(visit);
                }
            }
            StmtKind::Update(update) => update.mentions(self.span, visit),
            StmtKind::Receive(channel, place) => {
                channel.mentions_at(Access::Await, self.span, visit);
                place.mentions(Access::Change, visit);
            }
            StmtKind::Send(channel, sent) => {
                channel.mentions_at(Access::Change, self.span, visit);
                match &**sent {
                    Sent::Scalar(value) => value.mentions(visit),
                    Sent::Data(place) | Sent::Text(place) => place.mentions(Access::Read, visit),
                }
            }
            StmtKind::Close(channel) => channel.mentions_at(Access::Change, self.span, visit),
            StmtKind::Chan(links, _) => {
                for link in links {
                    whole(link.input, self.span, visit);
                    whole(link.output, self.span, visit);
                }
            }
            StmtKind::Call(callee, arguments) => {
                for (index, argument) in arguments.iter().enumerate() {
                    match argument {
                        Argument::Place(place) => {
                            place.mentions(Access::Passed(*callee, VarId::new(index)), visit)
                        }
                        Argument::Value(value) => value.mentions(visit),
                    }
                }
            }
            StmtKind::Skip | StmtKind::Fail(_) | StmtKind::Break | StmtKind::Return => {}
            StmtKind::Sequence(_) | StmtKind::Parallel(_) | StmtKind::Choice(_) => {}
        }
    }
}

impl Update {
    fn mentions<'p>(&'p self, span: Span, visit: Visitor<'_, 'p>) {
        match self {
            Update::Allocate(array, length) => {
                length.mentions(visit);
                whole(*array, span, visit);
            }
            Update::SameLength(first, second) => {
                first.mentions(visit);
                second.mentions(visit);
            }
            Update::Copy { to, from, count, .. } => {
                to.mentions(Access::Change, visit);
                from.mentions(Access::Read, visit);
                count.mentions(visit);
            }
            Update::Clear(text) => text.mentions(Access::Change, visit),
            Update::Append(text, piece) => {
                text.mentions(Access::Change, visit);
                piece.mentions(visit);
            }
            Update::Parse(number, _, text) => {
                text.mentions(Access::Read, visit);
                whole(*number, span, visit);
            }
        }
    }
}

impl Piece {
    pub fn mentions<'p>(&'p self, visit: Visitor<'_, 'p>) {
        match self {
            Piece::Whole(text) => text.mentions(Access::Read, visit),
            Piece::Part(text, from, count) => {
                text.mentions(Access::Read, visit);
                from.mentions(visit);
                count.mentions(visit);
            }
            Piece::Shown(value) => value.mentions(visit),
            Piece::Fixed(real, decimals) => {
                real.mentions(visit);
                decimals.mentions(visit);
            }
        }
    }
}

impl Place {
    pub fn mentions<'p>(&'p self, access: Access, visit: Visitor<'_, 'p>) {
        self.mentions_at(access, self.span, visit);
    }

    fn mentions_at<'p>(&'p self, access: Access, span: Span, visit: Visitor<'_, 'p>) {
        for step in &self.steps {
            if let Step::Index { index, length, .. } = step {
                index.mentions(visit);
                length.mentions(visit);
            }
        }
        if let Some(variable) = self.variable() {
            visit(Mention { variable, steps: &self.steps, access, span });
        }
    }
}

impl Expr {
    pub fn mentions<'p>(&'p self, visit: Visitor<'_, 'p>) {
        match &self.kind {
            ExprKind::Constant(_) => {}
            ExprKind::Place(place) => place.mentions(Access::Read, visit),
            ExprKind::Unary(_, operand) => operand.mentions(visit),
            ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                left.mentions(visit);
                right.mentions(visit);
            }
            ExprKind::Function(_, arguments) => {
                for argument in arguments {
                    argument.mentions(visit);
                }
            }
            ExprKind::Eof(channel) => channel.mentions_at(Access::Await, self.span, visit),
            ExprKind::Text(of_text) => {
                let (text, other, number) = match &**of_text {
                    OfText::Length(text) => (text, None, None),
                    OfText::Byte(text, index) => (text, None, Some(index)),
                    OfText::Compare(left, right) => (left, Some(right), None),
                    OfText::Position(part, text, from) => (part, Some(text), Some(from)),
                };
                for text in [text].into_iter().chain(other) {
                    text.mentions(Access::Read, visit);
                }
                if let Some(number) = number {
                    number.mentions(visit);
                }
            }
        }
    }
}

//! Proving that two indices differ. Each must be a [`Sum`], and then only their constants may differ.

use crate::dnnp::program::{Binary, Expr, ExprKind, Portion, Step, Sum, Value, VarId};

/// Sees through a few constants only, so that long chains cost nothing.
pub(super) fn sum(mut expr: &Expr) -> Option<Sum> {
    let integer =
        |expr: &Expr| if let Some(Value::Integer(number)) = expr.value() { Some(number) } else { None };
    let mut constant = 0i64;
    for _ in 0..8 {
        (expr, constant) = match &expr.kind {
            ExprKind::Constant(_) => return Sum { variable: None, constant }.plus(integer(expr)?),
            ExprKind::Place(place) => return Some(Sum { variable: Some(place.whole()?), constant }),
            ExprKind::Binary(Binary::Subtract, left, right) => {
                (&**left, constant.checked_sub(integer(right)?)?)
            }
            ExprKind::Binary(Binary::Add, left, right) => match integer(left) {
                Some(number) => (&**right, constant.checked_add(number)?),
                None => (&**left, constant.checked_add(integer(right)?)?),
            },
            _ => return None,
        };
    }
    None
}

impl Sum {
    fn plus(self, constant: i64) -> Option<Sum> {
        Some(Sum { constant: self.constant.checked_add(constant)?, ..self })
    }

    fn is_below(self, other: Sum) -> bool {
        self.variable == other.variable && self.constant < other.constant
    }
}

impl Portion {
    /// What a place with these steps takes of its variable.
    pub(super) fn of(steps: &[Step]) -> Portion {
        match steps.first() {
            Some(Step::Index { index, .. }) => {
                sum(index).map_or(Portion::Whole, |index| Portion::Between(index, index))
            }
            _ => Portion::Whole,
        }
    }

    pub(super) fn may_meet(self, other: Portion) -> bool {
        let (Portion::Between(a, b), Portion::Between(c, d)) = (self, other) else { return true };
        !b.is_below(c) && !d.is_below(a)
    }

    pub(super) fn depends_on(self, is_it: impl Fn(VarId) -> bool) -> bool {
        matches!(self, Portion::Between(first, last) if first.variable.into_iter().chain(last.variable).any(is_it))
    }

    /// The `k` of `x[counter + k]`.
    pub(super) fn offset_from(self, counter: VarId) -> Option<i64> {
        let Portion::Between(first, last) = self else { return None };
        (first == last && first.variable == Some(counter)).then_some(first.constant)
    }

    /// All that it takes while `counter` goes from `first` to `last`.
    pub(super) fn over(self, counter: VarId, first: &Expr, last: &Expr) -> Portion {
        if !self.depends_on(|variable| variable == counter) {
            return self;
        }
        let bounds = self.offset_from(counter).and_then(|k| sum(first)?.plus(k).zip(sum(last)?.plus(k)));
        bounds.map_or(Portion::Whole, |(first, last)| Portion::Between(first, last))
    }
}

/// Whether two ways into one variable may lead to parts that overlap.
pub(super) fn may_overlap(first: &[Step], second: &[Step]) -> bool {
    first.iter().zip(second).all(|steps| match steps {
        (Step::Field { offset: a }, Step::Field { offset: b }) => a == b,
        (Step::Index { index: a, .. }, Step::Index { index: b, .. }) => {
            sum(a).zip(sum(b)).is_none_or(|(a, b)| !a.is_below(b) && !b.is_below(a))
        }
        _ => true,
    })
}

//! Interval arithmetic.

use crate::{Arith, Compare, SMALL, Type};

/// Both ends are included. They are wider than a word, so that a result which overflows can be seen to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i128,
    pub high: i128,
}

impl Range {
    pub const INT: Range = Range::new(i64::MIN, i64::MAX);
    pub const SMALL: Range = Range::new(*SMALL.start(), *SMALL.end());

    pub const fn new(low: i64, high: i64) -> Range {
        Range { low: low as i128, high: high as i128 }
    }

    pub const fn exactly(number: i64) -> Range {
        Range::new(number, number)
    }

    /// What is known of any value of a type. For a real, that means nothing.
    pub fn of_type(ty: Type) -> Range {
        if ty == Type::Term { Range::SMALL } else { Range::INT }
    }

    fn spanning(corners: [i128; 4]) -> Range {
        let [a, b, c, d] = corners;
        Range { low: a.min(b).min(c).min(d), high: a.max(b).max(c).max(d) }
    }

    pub fn constant(self) -> Option<i64> {
        i64::try_from(self.low).ok().filter(|_| self.low == self.high)
    }

    pub fn contains(self, number: i64) -> bool {
        (self.low..=self.high).contains(&number.into())
    }

    pub fn is_within(self, other: Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// If they do not meet, the code cannot be reached, and any range will do.
    pub fn meet(self, other: Range) -> Range {
        let both = Range { low: self.low.max(other.low), high: self.high.min(other.high) };
        if both.low <= both.high { both } else { other }
    }

    /// Moves each end that `other` lies beyond to that of `whole`.
    pub fn widened(self, other: Range, whole: Range) -> Range {
        Range {
            low: if other.low < self.low { whole.low } else { self.low },
            high: if other.high > self.high { whole.high } else { self.high },
        }
    }

    /// The results of an operator on integers that neither wrap nor overflow, if anything is known of them.
    pub fn apply(self, op: Arith, other: Range) -> Option<Range> {
        let power = other.constant().filter(|count| (0..63).contains(count)).map(|count| 1_i64 << count);
        let are_natural = self.low >= 0 && other.low >= 0;
        Some(match op {
            Arith::Add => self.plus(other),
            Arith::Sub => self.minus(other),
            Arith::Mul => self.times(other),
            Arith::Div => self.quotient(other),
            Arith::Rem => self.remainder(other),
            Arith::Min => Range { low: self.low.min(other.low), high: self.high.min(other.high) },
            Arith::Max => Range { low: self.low.max(other.low), high: self.high.max(other.high) },
            Arith::And => {
                let masks = [self, other].into_iter().filter(|mask| mask.low >= 0);
                Range { low: 0, high: masks.map(|mask| mask.high).min()? }
            }
            Arith::Or | Arith::Xor if are_natural => Range {
                low: 0,
                high: (self.high.max(other.high) as u128 + 1).next_power_of_two() as i128 - 1,
            },
            Arith::Or | Arith::Xor => return None,
            Arith::ShiftLeft => self.times(Range::exactly(power?)),
            Arith::RotateRight32 => Range::new(0, u32::MAX.into()),
            Arith::ShiftRight if power.is_none() => self.union(Range::exactly(0)),
            Arith::ShiftRight => {
                let power = i128::from(power?);
                Range { low: self.low.div_euclid(power), high: self.high.div_euclid(power) }
            }
        })
    }

    pub fn plus(self, other: Range) -> Range {
        Range { low: self.low + other.low, high: self.high + other.high }
    }

    fn minus(self, other: Range) -> Range {
        Range { low: self.low - other.high, high: self.high - other.low }
    }

    fn times(self, Range { low, high }: Range) -> Range {
        Range::spanning([self.low * low, self.low * high, self.high * low, self.high * high])
    }

    /// Of the divisions that succeed.
    fn quotient(self, Range { low, high }: Range) -> Range {
        if low > 0 || high < 0 {
            return Range::spanning([self.low / low, self.low / high, self.high / low, self.high / high]);
        }
        Range::spanning([self.low, -self.low, self.high, -self.high])
    }

    fn remainder(self, divisor: Range) -> Range {
        if let (Some(a), Some(b @ (..=-1 | 1..))) = (self.constant(), divisor.constant()) {
            return Range::new(a.wrapping_rem(b), a.wrapping_rem(b));
        }
        let most = (divisor.low.abs().max(divisor.high.abs()) - 1).max(0);
        Range { low: self.low.clamp(-most, 0), high: self.high.clamp(0, most) }
    }

    /// A factor and a shift that divide each of its values by `divisor`, with no overflow. They are rounded
    /// up by so little that the excess never adds up to another unit of the quotient.
    pub fn reciprocal(self, divisor: i64) -> Option<(i64, i64)> {
        let divisor = i128::from(divisor);
        (0..63).filter(|_| divisor > 0 && self.low >= 0).find_map(|shift| {
            let factor = ((1 << shift) + divisor - 1) / divisor;
            let is_exact = (factor * divisor - (1 << shift)) * self.high < 1 << shift;
            (is_exact && factor * self.high <= Range::INT.high).then_some((factor as i64, shift))
        })
    }

    /// What is left of it where `self op other` holds. `None` if that cannot be.
    pub fn given(self, op: Compare, other: Range) -> Option<Range> {
        let Range { low, high } = self;
        let (low, high) = match op {
            Compare::Eq => (low.max(other.low), high.min(other.high)),
            Compare::Ne if other.low == other.high => {
                (low + i128::from(low == other.low), high - i128::from(high == other.low))
            }
            Compare::Lt => (low, high.min(other.high - 1)),
            Compare::Le => (low, high.min(other.high)),
            Compare::Gt => (low.max(other.low + 1), high),
            Compare::Ge => (low.max(other.low), high),
            Compare::Ne | Compare::Below => (low, high),
        };
        (low <= high).then_some(Range { low, high })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Arith::*;

    #[test]
    fn a_reciprocal_divides_exactly() {
        for (high, divisor) in [(0, 5), (300, 1), (300, 7), (300, 301), (3_000_014, 1_000_003), (1 << 30, 10)]
        {
            let (factor, shift) = Range::new(0, high).reciprocal(divisor).unwrap();
            let last_multiple = high - high % divisor;
            for x in (0..=high.min(300)).chain([(last_multiple - 1).max(0), last_multiple, high]) {
                assert_eq!((x * factor) >> shift, x / divisor);
            }
        }
        assert_eq!(Range::new(-1, 9).reciprocal(3), None);
        assert_eq!(Range::new(0, 1 << 40).reciprocal(7), None);
    }

    #[test]
    fn each_result_is_in_its_range() {
        let ranges = || (-4..=4).flat_map(|low| (low..=4).map(move |high| (low, high)));
        for ((a, b), (c, d)) in ranges().flat_map(|left| ranges().map(move |right| (left, right))) {
            let (left, right) = (Range::new(a, b), Range::new(c, d));
            for (x, y) in (a..=b).flat_map(|x| (c..=d).map(move |y| (x, y))) {
                for op in [Add, Sub, Mul, Div, Rem, Min, Max, And, Or, Xor, ShiftLeft, ShiftRight] {
                    if let (Some(result), Some(range)) = (op.apply(x, y), left.apply(op, right)) {
                        assert!(range.contains(result), "{x} {op:?} {y} is outside {range:?}");
                    }
                }
                use Compare::*;
                for (op, holds) in
                    [(Eq, x == y), (Ne, x != y), (Lt, x < y), (Le, x <= y), (Gt, x > y), (Ge, x >= y)]
                {
                    assert!(!holds || left.given(op, right).is_some_and(|range| range.contains(x)));
                }
            }
        }
    }
}

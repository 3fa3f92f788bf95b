//! Scalar values and the operations on them, for constant folding and for the interpreter.

use std::fmt;
use std::hash::{Hash, Hasher};

pub use nagare_manifest::data::Scalar;
use nagare_manifest::fault::{Bound, Fault};

/// `==` on values is identity, under which a NaN equals itself. The language's `=` is [`Binary::Equal`].
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Integer(i64),
    Boolean(bool),
    Real(f64),
    Char(char),
}

impl Value {
    pub fn scalar(self) -> Scalar {
        match self {
            Value::Integer(_) => Scalar::Integer,
            Value::Boolean(_) => Scalar::Boolean,
            Value::Real(_) => Scalar::Real,
            Value::Char(_) => Scalar::Char,
        }
    }

    /// The value as one machine word.
    pub fn to_bits(self) -> u64 {
        match self {
            Value::Integer(n) => n as u64,
            Value::Boolean(b) => b as u64,
            Value::Real(x) => x.to_bits(),
            Value::Char(c) => c as u64,
        }
    }

    pub fn from_bits(scalar: Scalar, bits: u64) -> Value {
        match scalar.reads_as() {
            Scalar::Boolean => Value::Boolean(bits != 0),
            Scalar::Real => Value::Real(f64::from_bits(bits)),
            Scalar::Char => Value::Char(char::from_u32(bits as u32).unwrap_or(char::REPLACEMENT_CHARACTER)),
            _ => Value::Integer(bits as i64),
        }
    }

    /// No program can tell two NaNs apart.
    fn identity(self) -> (Scalar, u64) {
        match self {
            Value::Real(x) if x.is_nan() => (Scalar::Real, f64::NAN.to_bits()),
            _ => (self.scalar(), self.to_bits()),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().1.hash(state);
    }
}

/// As the source would write it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Integer(n) => write!(f, "{n}"),
            Value::Boolean(b) => write!(f, "{b}"),
            Value::Real(x) => write!(f, "{x:?}"),
            Value::Char(c) => write!(f, "{c:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// Of an integer or a real.
    Negate,
    /// Of an integer or a real.
    Abs,
    Not,
    /// Integer to real.
    Real,
    /// Real to integer, toward zero.
    Trunc,
    Floor,
    Ceil,
    /// Takes halves away from zero.
    Round,
    PopCount,
    Sqrt,
    /// Char or boolean to integer.
    Ord,
    Chr,
    Complement,
    /// Gives an integer back, if it is within the bound.
    Check(Bound),
    /// Rounds a real as a `single` holds it.
    Single,
}

impl Unary {
    /// The type of the result, if the operation takes this operand.
    pub fn result(self, operand: Scalar) -> Option<Scalar> {
        use Scalar::*;
        match (self, operand) {
            (Unary::Negate | Unary::Abs, Integer | Real) | (Unary::Not, Boolean) => Some(operand),
            (Unary::Sqrt | Unary::Single, Real)
            | (Unary::Complement | Unary::PopCount | Unary::Check(_), Integer) => Some(operand),
            (Unary::Real, Integer) => Some(Real),
            (Unary::Trunc | Unary::Floor | Unary::Ceil | Unary::Round, Real)
            | (Unary::Ord, Char | Boolean) => Some(Integer),
            (Unary::Chr, Integer) => Some(Char),
            _ => None,
        }
    }

    pub fn apply(self, operand: Value) -> Result<Value, Fault> {
        use Value::*;
        const LIMIT: f64 = -(i64::MIN as f64);
        Ok(match (self, operand) {
            (Unary::Negate, Integer(n)) => Integer(n.checked_neg().ok_or(Fault::Overflow)?),
            (Unary::Negate, Real(x)) => Real(-x),
            (Unary::Abs, Integer(n)) => Integer(n.checked_abs().ok_or(Fault::Overflow)?),
            (Unary::Abs, Real(x)) => Real(x.abs()),
            (Unary::Not, Boolean(b)) => Boolean(!b),
            (Unary::Real, Integer(n)) => Real(n as f64),
            (Unary::Trunc, Real(x)) if (-LIMIT..LIMIT).contains(&x) => Integer(x as i64),
            (Unary::Trunc, Real(_)) => return Err(Fault::Overflow),
            (Unary::Floor, Real(x)) => Unary::Trunc.apply(Real(x.floor()))?,
            (Unary::Ceil, Real(x)) => Unary::Trunc.apply(Real(x.ceil()))?,
            (Unary::Round, Real(x)) => Unary::Trunc.apply(Real(x.round()))?,
            (Unary::PopCount, Integer(n)) => Integer(n.count_ones().into()),
            (Unary::Sqrt, Real(x)) => Real(x.sqrt()),
            (Unary::Complement, Integer(n)) => Integer(!n),
            (Unary::Check(bound), Integer(n)) if bound.range().contains(&n) => operand,
            (Unary::Check(bound), Integer(n)) => return Err(Fault::Outside(bound, n)),
            (Unary::Single, Real(x)) => Real((x as f32).into()),
            (Unary::Ord, Char(_) | Boolean(_)) => Integer(operand.to_bits() as i64),
            (Unary::Chr, Integer(n)) => {
                Char(u32::try_from(n).ok().and_then(char::from_u32).ok_or(Fault::NoCharacter(n))?)
            }
            _ => unreachable!("the checker admits no {self:?} of {operand:?}"),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// `/`, of reals. A zero divisor is a fault.
    Divide,
    /// `div`, of integers.
    Div,
    Mod,
    /// `if right < left then right else left`, of integers or reals.
    Min,
    /// `if right > left then right else left`, of integers or reals.
    Max,
    BitAnd,
    BitOr,
    BitXor,
    /// The count of each shift has been checked.
    ShiftLeft,
    ShiftRight,
    ShiftRightLogical,
    /// Of the low 32 bits.
    RotateLeft,
    RotateRight,
    WrapAdd,
    WrapSubtract,
    WrapMultiply,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Binary {
    /// The type of the result, if the operation takes two operands of this type.
    pub fn result(self, operands: Scalar) -> Option<Scalar> {
        use Binary::*;
        match (self, operands) {
            (Add | Subtract | Multiply | Min | Max, Scalar::Integer | Scalar::Real)
            | (Divide, Scalar::Real) => Some(operands),
            _ if self.is_comparison() => Some(Scalar::Boolean),
            (Divide, _) => None,
            (_, Scalar::Integer) => Some(operands),
            _ => None,
        }
    }

    pub fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Binary::ShiftLeft | Binary::ShiftRight | Binary::ShiftRightLogical)
    }

    #[inline]
    pub fn apply(self, left: Value, right: Value) -> Result<Value, Fault> {
        use Binary::*;
        use Value::{Integer, Real};
        let checked = |result: Option<i64>| result.map(Integer).ok_or(Fault::Overflow);
        match (self, left, right) {
            (Add, Integer(a), Integer(b)) => checked(a.checked_add(b)),
            (Subtract, Integer(a), Integer(b)) => checked(a.checked_sub(b)),
            (Multiply, Integer(a), Integer(b)) => checked(a.checked_mul(b)),
            (Div | Mod, _, Integer(0)) | (Divide, _, Real(0.0)) => Err(Fault::DivisionByZero),
            (Div, Integer(a), Integer(b)) => checked(a.checked_div(b)),
            (Mod, Integer(a), Integer(b)) => Ok(Integer(a.wrapping_rem(b))),
            (BitAnd, Integer(a), Integer(b)) => Ok(Integer(a & b)),
            (BitOr, Integer(a), Integer(b)) => Ok(Integer(a | b)),
            (BitXor, Integer(a), Integer(b)) => Ok(Integer(a ^ b)),
            (ShiftLeft, Integer(a), Integer(b)) => Ok(Integer(a << b)),
            (ShiftRight, Integer(a), Integer(b)) => Ok(Integer(a >> b)),
            (ShiftRightLogical, Integer(a), Integer(b)) => Ok(Integer((a as u64 >> b) as i64)),
            (RotateLeft, Integer(a), Integer(b)) => Ok(Integer((a as u32).rotate_left(b as u32).into())),
            (RotateRight, Integer(a), Integer(b)) => Ok(Integer((a as u32).rotate_right(b as u32).into())),
            (WrapAdd, Integer(a), Integer(b)) => Ok(Integer(a.wrapping_add(b))),
            (WrapSubtract, Integer(a), Integer(b)) => Ok(Integer(a.wrapping_sub(b))),
            (WrapMultiply, Integer(a), Integer(b)) => Ok(Integer(a.wrapping_mul(b))),
            (Add, Real(a), Real(b)) => Ok(Real(a + b)),
            (Subtract, Real(a), Real(b)) => Ok(Real(a - b)),
            (Multiply, Real(a), Real(b)) => Ok(Real(a * b)),
            (Divide, Real(a), Real(b)) => Ok(Real(a / b)),
            (_, Integer(a), Integer(b)) => Ok(self.order(a, b, left, right)),
            (_, Real(a), Real(b)) => Ok(self.order(a, b, left, right)),
            _ => Ok(self.order(left.to_bits(), right.to_bits(), left, right)),
        }
    }

    /// The operations that depend only on how `a` and `b`, the keys of `left` and `right`, compare.
    fn order<T: PartialOrd>(self, a: T, b: T, left: Value, right: Value) -> Value {
        match self {
            Binary::Min if b < a => right,
            Binary::Max if b > a => right,
            Binary::Min | Binary::Max => left,
            Binary::Equal => Value::Boolean(a == b),
            Binary::NotEqual => Value::Boolean(a != b),
            Binary::Less => Value::Boolean(a < b),
            Binary::LessOrEqual => Value::Boolean(a <= b),
            Binary::Greater => Value::Boolean(a > b),
            Binary::GreaterOrEqual => Value::Boolean(a >= b),
            _ => unreachable!("the checker admits no {self:?} of {left:?}"),
        }
    }
}

//! What a statement can compute, and how a continuation can end.
//!
//! Operands are kept apart from operators, so a pass that does not care about an operator needs to know
//! only its [`Effect`].

pub use nagare_manifest::Mark;
use serde::Deserialize;

use crate::routines::Routine;
use crate::{Effect, FunId, Shape, StaticId, Type};

/// On two `Int`s, two `Real`s, or two terms that are small integers. `Int`s wrap. For terms the front end
/// knows that the result is small, and for integer division that the divisor is not 0 and nothing overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arith {
    Add,
    Sub,
    Mul,
    /// Truncates toward zero on integers.
    Div,
    /// From here on, none is for `Real`s.
    Rem,
    Min,
    Max,
    And,
    Or,
    Xor,
    /// The shifts are for `Int`s alone.
    ShiftLeft,
    /// Keeps the sign.
    ShiftRight,
    /// Of the low 32 bits, by the count modulo 32.
    RotateRight32,
}

impl Arith {
    /// On `Int`s. `None` for a division that is not allowed.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Arith::Add => Some(a.wrapping_add(b)),
            Arith::Sub => Some(a.wrapping_sub(b)),
            Arith::Mul => Some(a.wrapping_mul(b)),
            Arith::Div => a.checked_div(b),
            Arith::Rem => a.checked_rem(b),
            Arith::Min => Some(a.min(b)),
            Arith::Max => Some(a.max(b)),
            Arith::And => Some(a & b),
            Arith::Or => Some(a | b),
            Arith::Xor => Some(a ^ b),
            Arith::ShiftLeft => Some(a.wrapping_shl(b as u32)),
            Arith::ShiftRight => Some(a.wrapping_shr(b as u32)),
            Arith::RotateRight32 => Some((a as u32).rotate_right(b as u32).into()),
        }
    }
}

/// On terms, `Eq` and `Ne` compare the words, and the others need small integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Compare {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    /// Less than, as unsigned numbers.
    Below,
}

impl Compare {
    pub fn holds(self, a: i64, b: i64) -> bool {
        match self {
            Compare::Eq => a == b,
            Compare::Ne => a != b,
            Compare::Lt => a < b,
            Compare::Le => a <= b,
            Compare::Gt => a > b,
            Compare::Ge => a >= b,
            Compare::Below => (a as u64) < b as u64,
        }
    }

    /// The comparison of two integers that holds when this one does not, if there is one.
    pub fn negated(self) -> Option<Compare> {
        match self {
            Compare::Eq => Some(Compare::Ne),
            Compare::Ne => Some(Compare::Eq),
            Compare::Lt => Some(Compare::Ge),
            Compare::Le => Some(Compare::Gt),
            Compare::Gt => Some(Compare::Le),
            Compare::Ge => Some(Compare::Lt),
            Compare::Below => None,
        }
    }

    /// The same comparison with its operands swapped, if there is one.
    pub fn mirrored(self) -> Option<Compare> {
        match self {
            Compare::Eq | Compare::Ne => Some(self),
            Compare::Lt => Some(Compare::Gt),
            Compare::Le => Some(Compare::Ge),
            Compare::Gt => Some(Compare::Lt),
            Compare::Ge => Some(Compare::Le),
            Compare::Below => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    /// The first four are for `Real`s.
    Neg,
    Abs,
    Sqrt,
    /// Rounds to the nearest number of 32 bits.
    ToSingle,
    /// Of an `Int` that is not the least.
    IntAbs,
    PopCount,
    IntToReal,
    /// Truncates, and saturates.
    RealToInt,
    SmallToInt,
    /// The `Int` is within [`crate::SMALL`].
    IntToSmall,
}

/// A word that compiled code shares with the runtime's scheduler of goals, or of races.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Register {
    /// The reductions that are left of the time slice.
    Fuel,
    /// What was woken and runs next, or the small integer 0.
    Woken,
    /// That of the running goal, a small integer.
    Priority,
    /// The address at which to record the next goal that is suspended.
    Suspended,
    /// How many evaluations on the stack may yet be abandoned.
    Races,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Arith(Arith),
    /// Gives an `Int`, 0 or 1.
    Compare(Compare),
    Unary(Unary),
    /// `(condition, a, b)`: `a` if the condition is not 0.
    Select,
    /// `(value)`: does nothing, but the value must have been computed by here. Cranelift puts arithmetic off until an
    /// effect needs it, which in a long run of code keeps all the operands alive at once.
    Anchor,
    /// An entry of a [`crate::Static::Table`]. Each operand is a term on one of its axes.
    Lookup(StaticId),
    /// `(address)`: the word at this offset from it.
    Load(Type, i32),
    /// `(address, value)`.
    Store(i32),
    Get(Register),
    /// `(value)`.
    Set(Register),
    /// `(fields...)`: a node that keeps its meaning for good.
    Construct(Shape),
    /// `(node)`, which has this shape and comes from `Construct`.
    Field(Shape, u32),
    /// `(fields...)`: a node or cell with an identity, which may be written later.
    Allocate(Shape),
    /// `(object)`: the present content of a field.
    Read(Shape, u32),
    /// `(object, value)`.
    Write(Shape, u32),
    /// `(function, captured...)`: a stored continuation. [`Transfer::Force`] calls the function with the
    /// cell, and the function resolves it.
    Closure(Shape),
    /// `(cell, fields...)`: changes a cell in place to a shape that is no larger.
    Become(Shape),
    /// `(node)`: gives an `Int`, 0 or 1.
    HasMark(Mark),
    /// `(node)`.
    SetMark(Mark),
    /// A call into the runtime.
    Runtime(&'static Routine),
    Network(crate::network::Op),
}

impl Op {
    pub fn effect(self) -> Effect {
        match self {
            Op::Arith(_) | Op::Compare(_) | Op::Unary(_) | Op::Select | Op::Lookup(_) => Effect::Pure,
            Op::Construct(_) | Op::Field(..) => Effect::Pure,
            Op::Load(..) | Op::Allocate(_) | Op::Read(..) | Op::Closure(_) | Op::HasMark(_) => Effect::Reads,
            Op::Store(_) | Op::Write(..) | Op::Become(_) | Op::SetMark(_) => Effect::Writes,
            Op::Get(_) => Effect::Reads,
            Op::Set(_) | Op::Anchor => Effect::Writes,
            Op::Runtime(routine) => routine.effect,
            Op::Network(op) => op.effect(),
        }
    }

    /// The type of the result, given the type of the last operand.
    pub fn result(self, last: Option<Type>) -> Option<Type> {
        match self {
            Op::Arith(_) | Op::Select => last,
            Op::Unary(Unary::Neg | Unary::Abs | Unary::Sqrt | Unary::ToSingle | Unary::IntToReal) => {
                Some(Type::Real)
            }
            Op::Unary(Unary::IntAbs | Unary::PopCount | Unary::RealToInt | Unary::SmallToInt) => {
                Some(Type::Int)
            }
            Op::Compare(_) | Op::HasMark(_) => Some(Type::Int),
            Op::Unary(Unary::IntToSmall) | Op::Lookup(_) | Op::Field(..) | Op::Read(..) => Some(Type::Term),
            Op::Construct(_) | Op::Allocate(_) | Op::Closure(_) => Some(Type::Term),
            Op::Load(ty, _) => Some(ty),
            Op::Store(_) | Op::Write(..) | Op::Become(_) | Op::SetMark(_) => None,
            Op::Get(Register::Fuel | Register::Suspended | Register::Races) => Some(Type::Int),
            Op::Get(Register::Woken | Register::Priority) => Some(Type::Term),
            Op::Set(_) | Op::Anchor => None,
            Op::Runtime(routine) => routine.result,
            Op::Network(op) => op.result(),
        }
    }

    /// The shape of the object that it puts on the heap.
    pub fn allocates(self) -> Option<Shape> {
        match self {
            Op::Construct(shape) | Op::Allocate(shape) | Op::Closure(shape) => Some(shape),
            _ => None,
        }
    }
}

/// A class of terms. The patterns of one case are disjoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Pattern {
    /// Any small integer.
    Small,
    /// Any atom.
    Atom,
    /// Any cell.
    Cell,
    Shape(Shape),
}

/// Unless it says otherwise, the continuations of a transfer have no parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Transfer {
    /// Passes the operands to the one continuation.
    Jump,
    /// Calls a function with the operands. The one continuation takes its results.
    Call(FunId),
    /// `(term)`: passes on the term or, if it is a closure, its value, which is no cell.
    Force,
    /// `(condition)`: to the first continuation unless it is 0, else to the second.
    If,
    /// `(integer)`, an `Int` or a small term: to the continuation of its key, else to the one after them.
    Switch(Vec<i64>),
    /// `(term)`: to the continuation of its pattern, else to the one after them. That one is left out if
    /// some pattern always matches.
    Case(Vec<Pattern>),
    /// `(a, b)`: passes a sum, difference or product to the first continuation. Goes to the second if that
    /// does not fit the operands' type, which is `Int` or small terms. For a quotient or remainder of `Int`s, it
    /// goes there if the divisor is 0 or -1, the two that can fail.
    Checked(Arith),
    /// Calls a routine that ends the run.
    Fail(&'static Routine),
    Network(crate::network::Transfer),
    Unreachable,
}

impl Transfer {
    /// Whether it only chooses a continuation, by its operands alone.
    pub fn is_test(&self) -> bool {
        matches!(self, Transfer::If | Transfer::Switch(_) | Transfer::Case(_))
    }
}

//! Operands: their types, and the numbers by which a program refers to its parts.

use cranelift_entity::entity_impl;
use nagare_manifest::{ShapeKind, reserved};
use serde::Deserialize;
use smallvec::SmallVec;

/// A function of the program.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunId(u32);
entity_impl!(FunId, "f");

/// A continuation of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cont(u32);
entity_impl!(Cont, "k");

/// A variable of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

/// A constructor of terms: its name, its arity, and whether it makes atoms, nodes or cells.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shape(u32);
entity_impl!(Shape, "shape");

/// An index into [`crate::Program::statics`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StaticId(u32);
entity_impl!(StaticId, "static");

impl FunId {
    pub(crate) const FIRST: FunId = FunId(0);
}

impl Cont {
    /// The continuation that a function is called with. To jump to it is to return, and to pass it on in
    /// a call is a tail call. Its parameters give the types of the results; it has no body.
    pub const RETURN: Cont = Cont(0);
    /// Where a function starts. Its parameters are the function's, and nothing leads back to it.
    pub const ENTRY: Cont = Cont(1);
}

impl Shape {
    /// An integer outside [`SMALL`].
    pub const BIG: Shape = Shape(reserved::BIG);
    /// A cell that has its value, in field 0. The collector may replace a pointer to it by that value.
    pub const RESOLVED: Shape = Shape(reserved::RESOLVED);
    /// A closure that is running.
    pub const BUSY: Shape = Shape(reserved::BUSY);
    /// A record in which a routine returns several terms.
    pub const TRIPLE: Shape = Shape(reserved::TRIPLE);

    /// For the shapes to which a driver gives fixed numbers.
    pub const fn numbered(number: u32) -> Shape {
        Shape(number)
    }
}

/// The integers that a term holds without allocation.
pub const SMALL: std::ops::RangeInclusive<i64> = -(1 << 60)..=(1 << 60) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Type {
    /// 64 bits that the collector ignores: a number, a truth value (0 or 1) or an address.
    Int,
    Real,
    /// A small integer, an atom, or a pointer that the collector may move.
    Term,
}

/// What a term may be at run time. A variable's kinds hold wherever it is in scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    /// An integer within [`SMALL`].
    pub const SMALL: Kinds = Kinds(1);
    pub const ATOM: Kinds = Kinds(2);
    /// An object that keeps its shape.
    pub const NODE: Kinds = Kinds(4);
    /// An object that stands for a value to come, and changes shape when it has it: a closure or a logic variable.
    pub const CELL: Kinds = Kinds(8);
    pub const ANY: Kinds = Kinds(15);

    pub fn of(kind: ShapeKind) -> Kinds {
        match kind {
            ShapeKind::Atom => Kinds::ATOM,
            ShapeKind::Node => Kinds::NODE,
            ShapeKind::Cell => Kinds::CELL,
        }
    }

    pub fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    /// Whether the two have a kind in common.
    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether the term may be a pointer, which the collector must know of.
    pub fn may_point(self) -> bool {
        self.meets(Kinds::NODE.or(Kinds::CELL))
    }
}

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Var(Var),
    Int(i64),
    /// The bits of an `f64`.
    Real(u64),
    /// A term that is an integer within [`SMALL`].
    Small(i64),
    Atom(Shape),
    Static(StaticId),
    /// The address of a function, an `Int`. It is aligned, so a field of a term may hold it too.
    Fun(FunId),
}

impl Value {
    /// Stands in a field of a new node until that is written.
    pub const HOLE: Value = Value::Atom(Shape::BUSY);

    pub fn real(value: f64) -> Value {
        Value::Real(value.to_bits())
    }

    pub fn var(self) -> Option<Var> {
        if let Value::Var(var) = self { Some(var) } else { None }
    }

    /// The `Int` or the small integer that it is.
    pub fn number(self) -> Option<i64> {
        if let Value::Int(number) | Value::Small(number) = self { Some(number) } else { None }
    }

    pub fn constant(self) -> Option<StaticId> {
        if let Value::Static(id) = self { Some(id) } else { None }
    }
}

impl From<Var> for Value {
    fn from(var: Var) -> Value {
        Value::Var(var)
    }
}

pub type Values = SmallVec<[Value; 3]>;

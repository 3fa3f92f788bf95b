//! The constants that live in a program's data.

use dashu_int::IBig;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::{SMALL, Shape, StaticId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Static {
    /// A term whose fields are constants.
    Node(Shape, Vec<Value>),
    /// A term that is an integer outside [`SMALL`].
    Big(IBig),
    /// Constant terms, for [`crate::Op::Lookup`], with the last axis varying fastest.
    Table(Vec<Axis>, Vec<Value>),
}

impl Static {
    /// Its fields or its entries.
    pub fn parts(&self) -> &[Value] {
        match self {
            Static::Node(_, parts) | Static::Table(_, parts) => parts,
            Static::Big(_) => &[],
        }
    }
}

/// The values that one operand of a table may take: consecutive atoms, or consecutive small integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Axis {
    pub first: Value,
    pub len: usize,
}

impl Axis {
    pub fn get(self, index: usize) -> Value {
        match self.first {
            Value::Atom(first) => Value::Atom(Shape::from_u32(first.as_u32() + index as u32)),
            Value::Small(first) => Value::Small(first + index as i64),
            _ => unreachable!("an axis starts with an atom or a small integer"),
        }
    }
}

/// The constants of a program, each held once.
#[derive(Clone, Debug, Default)]
pub struct Statics(IndexSet<Static, FxBuildHasher>);

impl Statics {
    pub fn intern(&mut self, constant: Static) -> StaticId {
        let (index, _) = self.0.insert_full(constant);
        StaticId::from_u32(index as u32)
    }

    /// The term for an integer of any size.
    pub fn integer(&mut self, value: &IBig) -> Value {
        match i64::try_from(value) {
            Ok(small) if SMALL.contains(&small) => Value::Small(small),
            _ => Value::Static(self.intern(Static::Big(value.clone()))),
        }
    }

    /// Each constant comes after those that it refers to.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (StaticId, &Static)> {
        self.0.iter().enumerate().map(|(index, constant)| (StaticId::from_u32(index as u32), constant))
    }
}

impl std::ops::Index<StaticId> for Statics {
    type Output = Static;

    fn index(&self, id: StaticId) -> &Static {
        &self.0[id.as_u32() as usize]
    }
}

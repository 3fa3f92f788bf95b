//! How large and how sparse a table may be. A table takes the place of branches, which a processor cannot predict when
//! they follow the data.

use crate::{Axis, Value};

pub const MOST_ENTRIES: usize = 512;
/// An axis may be this many times as long as the number of its values that occur.
const SPARSENESS: usize = 4;

/// The shortest axis with all of `members`, which are atoms or else small integers, unless it is too sparse.
pub fn axis_through(members: &[Value]) -> Option<Axis> {
    let first = members.iter().copied().min_by_key(|&member| ordinal(member))?;
    let last = members.iter().copied().map(ordinal).max()?;
    let len = usize::try_from(last - ordinal(first)).ok()? + 1;
    (len <= SPARSENESS * members.len()).then_some(Axis { first, len })
}

fn ordinal(value: Value) -> i64 {
    match value {
        Value::Atom(shape) => i64::from(shape.as_u32()),
        _ => value.number().expect("it is an atom or a number"),
    }
}

//! The functions of the runtime that compiled code calls. The runtime defines each under the same name.

pub mod goals;
pub mod network;
pub mod terms;

use crate::{Effect, Runtime, Type};

#[derive(Debug)]
pub struct Routine {
    /// The symbol of an `extern "C"` function.
    pub name: &'static str,
    pub params: &'static [Type],
    pub result: Option<Type>,
    /// For a routine that ends the run, it says what may be done with a computation that could end there:
    /// if `Pure`, it may be shared or dropped; if `Reads`, only shared.
    pub effect: Effect,
    pub heap: HeapUse,
    /// The programs that may call it.
    pub runtimes: &'static [Runtime],
}

/// What a routine does with terms. Unless it is `None`, the routine gets the runtime's `Machine` before its
/// declared parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeapUse {
    None,
    /// It never allocates. A term that it returns is one that compiled code has made.
    Inspects,
    /// It may allocate, and so collect, but makes only integers.
    Integers,
    /// It may allocate, and so collect, terms of any shape with any fields.
    Builds,
}

impl HeapUse {
    pub fn collects(self) -> bool {
        self >= HeapUse::Integers
    }
}

pub fn all() -> impl Iterator<Item = &'static Routine> {
    terms::ALL.iter().chain(goals::ALL).chain(network::ALL).copied()
}

impl PartialEq for Routine {
    fn eq(&self, other: &Routine) -> bool {
        self.name == other.name
    }
}

impl Eq for Routine {}

impl std::hash::Hash for Routine {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// Declares routines, each as `NAME = "symbol"(parameter types) -> result type, effect, heap use;`. The constant
/// `RUNTIMES` beside them says which programs may call them.
macro_rules! routines {
    ($($(#[$doc:meta])* $name:ident = $symbol:literal($($param:ident),*) $(-> $result:ident)?,
       $effect:ident, $heap:ident;)*) => {
        pub(super) static ALL: &[&$crate::routines::Routine] = &[$(&$name),*];
        $(
        $(#[$doc])*
        pub static $name: $crate::routines::Routine = $crate::routines::Routine {
            name: $symbol,
            params: &[$($crate::Type::$param),*],
            result: routines!(@result $($result)?),
            effect: $crate::Effect::$effect,
            runtimes: RUNTIMES,
            heap: $crate::routines::HeapUse::$heap,
        };
    )*};
    (@result) => { None };
    (@result $result:ident) => { Some($crate::Type::$result) };
}
pub(crate) use routines;

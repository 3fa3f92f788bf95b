//! The shapes of a program's terms, for the collector and the printer.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Terms {
    /// Indexed by shape number.
    pub shapes: Vec<ShapeInfo>,
    /// The shapes that have a pointer tag to themselves, in tag order.
    pub tagged: Vec<u32>,
    /// Whether every node has a header, to hold its marks. Otherwise the tagged shapes go without.
    pub marked: bool,
    /// Whether there are no cells and no node changes, except that a field holding the atom of
    /// [`reserved::BUSY`] is filled in later. The collector may then merge equal nodes.
    pub frozen: bool,
    /// What prints between arguments.
    pub separator: String,
    pub numerals: Vec<Numeral>,
}

/// A constructor, a call that may stay unreduced, or the environment of a closure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShapeInfo {
    pub name: String,
    pub arity: u32,
    pub kind: ShapeKind,
    pub notation: Notation,
    /// For each field, which of [`Terms::numerals`] an integer in it stands for. Empty if none does.
    pub numerals: Vec<Option<u32>>,
    pub rules: Rules,
    /// Whether its last field is no argument but the site to blame if the call fails.
    pub has_site: bool,
    /// Present for a closure whose value is a field of the one term that it captures.
    pub selector: Option<Selector>,
}

/// The collector may put that field in the closure's place, once the captured term is a node of this shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selector {
    pub shape: u32,
    pub field: u32,
}

/// What rewriting in rounds must know about the symbol at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rules {
    /// A constructor.
    None,
    /// Its result is the same in whatever order the term is reduced.
    Untimed,
    /// Its result may depend on the round in which each argument arrives.
    Timed,
    /// Timed, and a change at any depth can make it a redex: a left side repeats a variable, or waits for a normal form
    /// under `otherwise`.
    Deep,
}

impl ShapeInfo {
    pub fn new(name: impl Into<String>, arity: usize, kind: ShapeKind) -> ShapeInfo {
        let (name, arity) = (name.into(), arity as u32);
        let (notation, rules) = (Notation::Prefix, Rules::None);
        ShapeInfo {
            name,
            arity,
            kind,
            notation,
            numerals: Vec::new(),
            rules,
            has_site: false,
            selector: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShapeKind {
    /// An immediate word without fields.
    Atom,
    /// A record on the heap.
    Node,
    /// A record that stands for a value to come, and is overwritten with it: a thunk or a logic variable.
    Cell,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notation {
    /// `f(a, b)`, or the bare name of a constant.
    Prefix,
    /// `(a + b)`.
    Infix,
    /// `(a . b)`, or a list.
    Pair,
    /// `()`.
    Nil,
    /// `(f a b)`.
    Sexp,
    /// A symbol that the program has read and does not know. It has two fields: the list of the arguments, and the
    /// integer whose bytes, from the least significant, are the name. So names take no room once they are dropped.
    Foreign,
}

/// A successor chain such as `s(s(z))`, held as the integer that counts it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numeral {
    pub zero: String,
    pub successor: String,
}

/// The shapes that every program starts with.
pub mod reserved {
    use super::{ShapeInfo, ShapeKind};

    pub const BIG: u32 = 0;
    pub const RESOLVED: u32 = 1;
    pub const BUSY: u32 = 2;
    /// A record of three fields for the runtime's own use.
    pub const TRIPLE: u32 = 3;

    pub fn shapes() -> [ShapeInfo; 4] {
        [
            ShapeInfo::new("%big", 0, ShapeKind::Node),
            ShapeInfo::new("%resolved", 1, ShapeKind::Cell),
            ShapeInfo::new("%busy", 1, ShapeKind::Cell),
            ShapeInfo::new("%triple", 3, ShapeKind::Node),
        ]
    }
}

/// Facts that are kept in a header. Those about a node stay true once they are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    /// It is a normal form all the way down.
    Normal = 1,
    /// Somewhere in it is a call whose result depends on the round in which its arguments arrive.
    Timed = 2,
    /// Nowhere in it is such a call.
    Untimed = 4,
    /// Somewhere in it is a redex.
    Reducible = 8,
    /// For a cell: its code is running, and may yet be abandoned.
    Entered = 16,
}

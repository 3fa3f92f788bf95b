//! What compiled Flat GHC and its runtime agree on.
//!
//! A *goal* is a closure: its code, its arguments and, if the program has priorities, its priority. A goal that
//! has been resumed is a resolved cell, which holds nothing alive and does nothing if it is woken again.

pub mod builtins;

use serde::{Deserialize, Serialize};

use self::builtins::Builtin;
use crate::{ShapeInfo, ShapeKind};

/// What the runtime needs to know of one program.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Goals {
    /// What each shape of goal stands for, but for [`shape::TASK`]. The shape has the goal's name.
    pub goals: Vec<(u32, GoalInfo)>,
    /// Whether any goal has a priority pragma. If so, the last field of every goal is its priority.
    pub prioritised: bool,
    /// The names of the variables in the answer.
    pub shown: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct GoalInfo {
    pub role: Role,
    pub site: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Predicate,
    /// A predicate that can go on extending a stream without reading one.
    Producer,
    /// `:=`, whose arguments are its target and then its operands.
    Assignment,
}

/// The shapes that follow [`crate::reserved`] in every program.
pub mod shape {
    /// An unbound variable, whose field is its *hooks*: 0, a goal, or a [`HOOK`].
    pub const VARIABLE: u32 = 4;
    /// A goal, more hooks, and how many may be added before those that were resumed are dropped.
    pub const HOOK: u32 = 5;
    /// The goal of a built-in: see [`super::task`].
    pub const TASK: u32 = 6;
    pub const SHARED: u32 = 7;
    /// Its field is the atom with the same characters.
    pub const STRING: u32 = 8;
    /// In a guard that waits, a term that cannot be looked at yet.
    pub const UNKNOWN: u32 = 9;
    pub const CONS: u32 = 10;
    /// From here on, each atom and node is a term with the name of its shape.
    pub const NIL: u32 = 11;
}

/// In the order of [`shape`].
pub fn shapes() -> [ShapeInfo; 8] {
    [
        ShapeInfo::new("%variable", 1, ShapeKind::Cell),
        ShapeInfo::new("%hook", 3, ShapeKind::Node),
        ShapeInfo::new("%task", task::FIELDS, ShapeKind::Cell),
        ShapeInfo::new("%shared", 1, ShapeKind::Node),
        ShapeInfo::new("%string", 1, ShapeKind::Node),
        ShapeInfo::new("%unknown", 0, ShapeKind::Atom),
        ShapeInfo::new("cons", 2, ShapeKind::Node),
        ShapeInfo::new("[]", 0, ShapeKind::Atom),
    ]
}

/// The fields of a task, after its code.
pub mod task {
    /// The number of its [`super::Task`].
    pub const KIND: usize = 1;
    pub const SITE: usize = 2;
    pub const ARGUMENTS: std::ops::Range<usize> = 3..3 + super::builtins::MAX_ARITY;
    /// The variable that it waits for.
    pub const AWAITED: usize = ARGUMENTS.end;
    pub const PRIORITY: usize = AWAITED + 1;
    /// How many there are, with the code.
    pub const FIELDS: usize = PRIORITY + 1;
}

/// The work that the runtime does as a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// `(messages)` serves a stream that `klicio` has opened, as do the next two.
    Stdin,
    Stdout,
    Stderr,
    /// `(n, goal)` starts the goal at priority `n`.
    Priority,
    /// `(n, goal)` starts the goal at `n` below its priority.
    LowerPriority,
    Builtin(Builtin),
}

impl Task {
    /// Those that no program calls by name. They have the first numbers, and the built-ins follow.
    const INTERNAL: [Task; 5] =
        [Task::Stdin, Task::Stdout, Task::Stderr, Task::Priority, Task::LowerPriority];

    pub fn number(self) -> usize {
        match self {
            Task::Builtin(builtin) => Task::INTERNAL.len() + builtin as usize,
            _ => Task::INTERNAL.iter().position(|&task| task == self).expect("the others are listed"),
        }
    }

    #[inline]
    pub fn numbered(number: usize) -> Task {
        match number.checked_sub(Task::INTERNAL.len()) {
            Some(index) => Task::Builtin(Builtin::ALL[index]),
            None => Task::INTERNAL[number],
        }
    }
}

/// How passive unification of two terms comes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Different,
    Same,
    Undecided,
}

/// Compiled code passes it to the runtime as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticFault {
    Overflow,
    DivisionByZero,
    NegativeShift,
}

impl ArithmeticFault {
    /// In the order of their numbers.
    pub const ALL: &[ArithmeticFault] =
        &[ArithmeticFault::Overflow, ArithmeticFault::DivisionByZero, ArithmeticFault::NegativeShift];
}

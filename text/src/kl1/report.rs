//! Failures and deadlocks of Flat GHC, worded once for every engine.

use std::fmt::Write;

use super::{View, Writer};

/// The most goals that a deadlock report describes.
pub const LISTED: usize = 20;

#[derive(Clone, Copy, Debug)]
pub enum Fault<'a, T> {
    /// A predicate's name, and the arguments that none of its clauses accepts.
    NoClause(&'a str, &'a [T]),
    /// The two parts that differ.
    Unify(&'a T, &'a T),
    Overflow,
    DivisionByZero,
    NegativeShift,
    Cyclic,
    Wrong(&'a T, Wanted<'a>),
}

/// What an operation needs.
#[derive(Clone, Copy, Debug)]
pub enum Wanted<'a> {
    Integer,
    Character,
    String,
    List,
    Cell,
    /// A request or a message of the goal with this name.
    Message(&'a str),
}

impl<T> Fault<'_, T> {
    pub fn message(&self, view: &impl View<Term = T>) -> String {
        let mut writer = Writer::new(view);
        match *self {
            Fault::NoClause(name, arguments) => {
                format!("no clause of {name}/{} accepts `{}`", arguments.len(), writer.goal(name, arguments))
            }
            Fault::Unify(a, b) => format!("cannot unify `{}` with `{}`", writer.brief(a), writer.brief(b)),
            Fault::Overflow => "integer overflow".into(),
            Fault::DivisionByZero => "division by zero".into(),
            Fault::NegativeShift => "shift by a negative count".into(),
            Fault::Cyclic => "cannot print a cyclic term".into(),
            Fault::Wrong(term, wanted) => {
                let term = writer.brief(term);
                let wanted = match wanted {
                    Wanted::Integer => "an integer",
                    Wanted::Character => "the code of a character",
                    Wanted::String => "a string",
                    Wanted::List => "a list",
                    Wanted::Cell => "a shared cell or port",
                    Wanted::Message(goal) => return format!("`{term}` is not supported by {goal}"),
                };
                format!("`{term}` is not {wanted}")
            }
        }
    }
}

pub struct Suspended<T> {
    /// A predicate's or built-in's name. `:=` shows as `':='` applied to its target and its operands.
    pub name: String,
    pub arguments: Vec<T>,
    pub waits_for: Vec<T>,
    /// `FILE:LINE:COLUMN` of the predicate, or of the call of a built-in.
    pub position: String,
}

/// The report on `count` suspended goals. It takes no more than [`LISTED`] of `goals`.
pub fn deadlock<V: View>(view: &V, count: usize, goals: impl Iterator<Item = Suspended<V::Term>>) -> String {
    let mut writer = Writer::new(view);
    let mut report =
        format!("deadlock: {count} {} suspended", if count == 1 { "goal is" } else { "goals are" });
    for Suspended { name, arguments, waits_for, position } in goals.take(LISTED) {
        let goal = writer.goal(&name, &arguments);
        let variables: Vec<_> = waits_for.iter().map(|variable| writer.brief(variable)).collect();
        let _ = write!(report, "\n  {goal} waits for {}, at {position}", variables.join(" or "));
    }
    if count > LISTED {
        let _ = write!(report, "\n  and {} more", count - LISTED);
    }
    report
}

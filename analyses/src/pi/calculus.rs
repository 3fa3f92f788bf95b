//! The polyadic π-calculus, with the built-in processes that the translation needs.
//!
//! A sort tuple has a name for each function symbol. It is made and sent as a whole, so one identifier
//! stands for it: if `s` is the tuple, `s.cons` is its name for list cells.

use indexmap::{IndexMap, IndexSet};
use nagare_frontend::fghc::program::{Comparison, Expr};
use nagare_frontend::source::Span;

/// An identifier of one definition. A variable in an [`Expr`] has the number of its slot.
pub type Slot = usize;
/// A place in [`Translation::sorts`].
pub type SortId = usize;

/// A translated program. It prints as `nagare pi` does.
#[derive(Default)]
pub struct Translation {
    pub(super) sorts: IndexMap<String, Sort>,
    pub(super) definitions: IndexMap<String, Definition>,
    pub(super) texts: IndexSet<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Sort {
    Cons,
    /// An atom or a structure.
    Named(String, usize),
    Integer,
    String,
    Cell,
    /// An atom from the input that the program does not mention.
    Symbol,
    /// Likewise a structure: its name, and the list of its arguments.
    Compound,
}

impl Sort {
    pub fn nil() -> Sort {
        Sort::Named("[]".into(), 0)
    }

    /// How many plain values a term of this sort carries, and after them how many terms.
    pub fn fields(&self) -> (usize, usize) {
        match self {
            Sort::Cons => (0, 2),
            Sort::Named(_, arity) => (0, *arity),
            Sort::Integer | Sort::String | Sort::Cell | Sort::Symbol => (1, 0),
            Sort::Compound => (1, 1),
        }
    }
}

#[derive(Default)]
pub struct Definition {
    /// The parameters come first.
    pub names: IndexSet<String>,
    pub parameters: usize,
    pub body: Process,
    pub goal: Option<Goal>,
    pub is_predicate: bool,
}

/// The goal of the source that a definition stands for. Its parameters are the goal's arguments.
pub struct Goal {
    pub name: String,
    pub span: Option<Span>,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Slot(Slot),
    Integer(i64),
    /// A place in [`Translation::texts`].
    Text(usize),
}

/// No slot is bound to different values by parts of a definition that run side by side.
pub enum Process {
    /// With no parts it is `0`.
    Parallel(Vec<Process>),
    New(Vec<Slot>, Box<Process>),
    Send(Slot, Option<SortId>, Vec<Operand>),
    /// `g![]`, the signal that lets one clause of a goal commit. While it is there, the goal is suspended.
    Token(Slot),
    /// A sum of inputs on one name, or on the names of one tuple.
    Receive(Slot, Vec<Branch>),
    /// A replicated input.
    Serve(Slot, Box<Branch>),
    /// A place in [`Translation::definitions`].
    Call(usize, Vec<Operand>),
    Primitive(Primitive, Vec<Operand>),
    Compute(Box<Computation>),
    /// Whether two plain values are equal.
    IfSame([Slot; 2], Box<[Process; 2]>),
}

pub struct Branch {
    pub selector: Selector,
    pub parameters: Vec<Slot>,
    pub then: Process,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Selector {
    /// The channel is a name, not a tuple.
    Plain,
    Sort(SortId),
    /// Short for a branch on each sort that has none before.
    Rest,
}

pub struct Computation {
    pub operation: Operation,
    pub then: Process,
    /// An arithmetic error ends the run if this token is still there. Otherwise it ends this process alone.
    pub token: Option<Slot>,
}

pub enum Operation {
    Let(Slot, Expr),
    /// The process is for when the comparison does not hold.
    If(Comparison, [Expr; 2], Process),
}

/// The processes that reach outside. Each but `Display` signals on its last argument when it is done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Primitive {
    Display,
    Putt,
    Putc,
    Fwrite,
    Newline,
    Flush,
    Gett,
    Getc,
}

pub const PRIMITIVES: [(&str, Primitive); 8] = [
    ("display", Primitive::Display),
    ("putt", Primitive::Putt),
    ("putc", Primitive::Putc),
    ("fwrite", Primitive::Fwrite),
    ("newline", Primitive::Newline),
    ("flush", Primitive::Flush),
    ("gett", Primitive::Gett),
    ("getc", Primitive::Getc),
];

impl Default for Process {
    fn default() -> Process {
        Process::Parallel(Vec::new())
    }
}

impl Process {
    pub fn is_nil(&self) -> bool {
        matches!(self, Process::Parallel(parts) if parts.is_empty())
    }

    pub fn parallel(parts: impl IntoIterator<Item = Process>) -> Process {
        let mut all = Vec::new();
        for part in parts {
            match part {
                Process::Parallel(inner) => all.extend(inner),
                part => all.push(part),
            }
        }
        if all.len() == 1 { all.remove(0) } else { Process::Parallel(all) }
    }

    /// `(ν names)(parts)`.
    pub fn restrict(names: Vec<Slot>, parts: impl IntoIterator<Item = Process>) -> Process {
        let inner = Process::parallel(parts);
        if names.is_empty() { inner } else { Process::New(names, Box::new(inner)) }
    }

    /// `channel?[].then`.
    pub fn after(channel: Slot, then: Process) -> Process {
        Process::Receive(channel, vec![Branch { selector: Selector::Plain, parameters: Vec::new(), then }])
    }

    pub fn signal(channel: Slot) -> Process {
        Process::Send(channel, None, Vec::new())
    }
}

impl Definition {
    /// A slot whose name is like `name`.
    pub fn fresh(&mut self, name: &str) -> Slot {
        let mut name = name.to_owned();
        while self.names.contains(&name) {
            name = format!("{name}{}", self.names.len());
        }
        self.names.insert_full(name).0
    }

    pub fn parameter(&mut self, name: &str) -> Slot {
        self.parameters += 1;
        self.fresh(name)
    }
}

impl Translation {
    /// The name of a sort is also that of its term process.
    pub(super) fn sort(&mut self, sort: Sort) -> SortId {
        let name = sort_name(&sort);
        self.sorts.insert_full(name, sort).0
    }

    /// The place of a definition, which may be filled in later.
    pub(super) fn declare(&mut self, name: &str) -> usize {
        let entry = self.definitions.entry(name.to_owned());
        let index = entry.index();
        entry.or_default();
        index
    }

    pub(super) fn call(&mut self, name: &str, arguments: impl IntoIterator<Item = Slot>) -> Process {
        Process::Call(self.declare(name), arguments.into_iter().map(Operand::Slot).collect())
    }
}

/// `get/1` is `get_1`. A character that is no letter, digit or `_` is spelt by its code, as in `%2b_2`.
pub fn sort_name(sort: &Sort) -> String {
    match sort {
        Sort::Cons => "cons".into(),
        Sort::Named(name, 0) if name == "[]" => "nil".into(),
        Sort::Named(name, arity) => {
            let spell = |c: char| match c {
                _ if c.is_alphanumeric() || c == '_' => c.to_string(),
                _ => c.to_string().bytes().map(|byte| format!("%{byte:02x}")).collect(),
            };
            format!("{}_{arity}", name.chars().map(spell).collect::<String>())
        }
        Sort::Integer => "int".into(),
        Sort::String => "string".into(),
        Sort::Cell => "cell".into(),
        Sort::Symbol => "symbol".into(),
        Sort::Compound => "compound".into(),
    }
}

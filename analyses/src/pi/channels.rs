//! Names, and the inputs and outputs that wait on each.
//!
//! The names of a sort tuple share one entry, since they are made together and travel together.

use std::cell::Cell;
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use indexmap::IndexSet;
use nagare_text::kl1::{Shape, View};
use rustc_hash::FxHashSet;
use slab::Slab;
use smallvec::SmallVec;

use super::calculus::*;

/// Garbage is not looked for among fewer names than this.
const SMALL_HEAP: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    Name(Name),
    Integer(i64),
    /// A place in [`Channels::texts`].
    Text(usize),
}

impl Value {
    pub fn name(self) -> Name {
        let Value::Name(name) = self else { unreachable!("the translation is well-sorted") };
        name
    }

    pub fn integer(self) -> i64 {
        let Value::Integer(value) = self else { unreachable!("the translation is well-sorted") };
        value
    }
}

/// The values of the identifiers in one call of a definition.
#[derive(Clone)]
pub struct Frame<'t> {
    pub definition: &'t Definition,
    pub slots: Vec<Cell<Value>>,
}

impl Frame<'_> {
    pub fn name(&self, slot: Slot) -> Name {
        self.slots[slot].get().name()
    }

    pub fn values(&self, operands: &[Operand]) -> SmallVec<[Value; 2]> {
        let value = |operand: &Operand| match *operand {
            Operand::Slot(slot) => self.slots[slot].get(),
            Operand::Integer(value) => Value::Integer(value),
            Operand::Text(text) => Value::Text(text),
        };
        operands.iter().map(value).collect()
    }
}

/// A process, with the values of its identifiers.
pub struct Thread<'t> {
    pub process: &'t Process,
    pub frame: Rc<Frame<'t>>,
}

#[derive(Default)]
pub struct Message<'t> {
    pub sort: Option<SortId>,
    pub values: SmallVec<[Value; 2]>,
    /// For a token: when its goal started, and the goal.
    pub goal: Option<(u64, Rc<Frame<'t>>)>,
}

#[derive(Default)]
pub struct Channel<'t> {
    pub outputs: Vec<Message<'t>>,
    pub inputs: Vec<Thread<'t>>,
    /// For an end of a variable, a name that has or will have the same value. No reduction looks at it: it
    /// lets an answer show which of its unbound parts are one variable.
    link: Option<Name>,
}

pub struct Channels<'t> {
    translation: &'t Translation,
    entries: Slab<Channel<'t>>,
    pub texts: IndexSet<String>,
    next_collection: usize,
}

impl<'t> Index<Name> for Channels<'t> {
    type Output = Channel<'t>;

    fn index(&self, name: Name) -> &Channel<'t> {
        &self.entries[name.0]
    }
}

impl<'t> IndexMut<Name> for Channels<'t> {
    fn index_mut(&mut self, name: Name) -> &mut Channel<'t> {
        &mut self.entries[name.0]
    }
}

impl<'t> Channels<'t> {
    pub fn new(translation: &'t Translation) -> Channels<'t> {
        Channels {
            translation,
            entries: Slab::new(),
            texts: translation.texts.clone(),
            next_collection: SMALL_HEAP,
        }
    }

    pub fn fresh(&mut self) -> Name {
        Name(self.entries.insert(Channel::default()))
    }

    /// The goals that have not committed, oldest first.
    pub fn suspended(&self) -> Vec<&Frame<'t>> {
        let outputs = self.entries.iter().flat_map(|(_, channel)| &channel.outputs);
        let mut goals: Vec<_> = outputs.filter_map(|message| message.goal.as_ref()).collect();
        goals.sort_by_key(|goal| goal.0);
        goals.into_iter().map(|goal| &*goal.1).collect()
    }

    /// Drops the processes that wait on names which nobody else knows. They are equivalent to `0`, and every
    /// commit leaves some behind.
    pub fn collect_garbage<'a>(&mut self, threads: impl Iterator<Item = &'a Thread<'t>>, observed: &[Name])
    where
        't: 'a,
    {
        if self.entries.len() < self.next_collection {
            return;
        }
        let mut values: Vec<_> = observed.iter().copied().map(Value::Name).collect();
        let mut seen = FxHashSet::default();
        let mut visit = |frame: &Frame<'t>, values: &mut Vec<Value>| {
            if seen.insert(std::ptr::from_ref(frame)) {
                values.extend(frame.slots.iter().map(Cell::get));
            }
        };
        for thread in threads {
            visit(&thread.frame, &mut values);
        }
        for frame in self.suspended() {
            visit(frame, &mut values);
        }
        let mut live = vec![false; self.entries.capacity()];
        while let Some(value) = values.pop() {
            if let Value::Name(name) = value
                && !live[name.0]
            {
                live[name.0] = true;
                let channel = &self[name];
                values.extend(channel.link.map(Value::Name));
                values.extend(channel.outputs.iter().flat_map(|message| message.values.iter().copied()));
                for thread in &channel.inputs {
                    visit(&thread.frame, &mut values);
                }
            }
        }
        self.entries.retain(|index, _| live[index]);
        self.next_collection = SMALL_HEAP.max(2 * self.entries.len());
    }

    /// Notes that what is written to `from` can be read from `to`.
    pub fn link(&mut self, from: Name, to: Name) {
        let (from, to) = (self.resolve(from), self.resolve(to));
        if from != to {
            self[from].link = Some(to);
        }
    }

    pub fn resolve(&self, mut name: Name) -> Name {
        while let (None, Some(next)) = (self.server(name), self[name].link) {
            name = next;
        }
        name
    }

    /// The replicated input on the reading end of a variable that has been written.
    fn server(&self, name: Name) -> Option<(&'t Branch, &Frame<'t>)> {
        match self[name].inputs.first()? {
            Thread { process: Process::Serve(_, branch), frame } => Some((branch, frame)),
            _ => None,
        }
    }

    /// What a reader of `name` would be sent, if its variable has been written.
    fn answer(&self, name: Name) -> Option<(&'t Sort, SmallVec<[Value; 2]>)> {
        let (Branch { then: Process::Send(_, Some(sort), fields), .. }, frame) = self.server(name)? else {
            return None;
        };
        Some((&self.translation.sorts[*sort], frame.values(fields)))
    }

    fn elements(&self, list: Value) -> impl Iterator<Item = Value> {
        let cell = |list: Value| self.answer(self.resolve(list.name())).filter(|it| *it.0 == Sort::Cons);
        std::iter::successors(cell(list), move |(_, pair)| cell(pair[1])).map(|(_, pair)| pair[0])
    }
}

/// Reads terms back.
impl View for Channels<'_> {
    type Term = Name;

    fn shape<'a>(&'a self, term: &'a Name) -> Shape<'a> {
        let Some((sort, fields)) = self.answer(*term) else { return Shape::Unbound };
        match (sort, &fields[..]) {
            (Sort::Cons, _) => Shape::Cons,
            (Sort::Named(name, 0), _) => Shape::Atom(name),
            (Sort::Named(name, arity), _) => Shape::Struct(name, *arity),
            (Sort::Integer, &[value]) => Shape::Integer(value.integer()),
            (Sort::String, &[Value::Text(text)]) => Shape::String(&self.texts[text]),
            (Sort::Symbol, &[Value::Text(text)]) => Shape::Atom(&self.texts[text]),
            (Sort::Compound, &[Value::Text(text), list]) => {
                Shape::Struct(&self.texts[text], self.elements(list).count())
            }
            _ => Shape::Shared,
        }
    }

    fn argument(&self, term: &Name, index: usize) -> Name {
        let argument = self.answer(*term).and_then(|(sort, fields)| match sort {
            Sort::Compound => self.elements(fields[1]).nth(index),
            _ => Some(fields[index]),
        });
        self.resolve(argument.expect("the term has this argument").name())
    }

    fn identity(&self, term: &Name) -> usize {
        term.0
    }
}

//! Bindings that know which input they came from, and can be taken back.
//!
//! Take `w(X, Z), w(Y, Z), r(Z, O)`, with
//!
//! ```text
//! w(X, Z) :- X = a | Z = [a|_].
//! r(Z, O) :- Z = [a|_] | O = b.
//! ```
//!
//! Inputs are numbered as they arrive, and a *cause* is a set of those numbers. One run goes:
//!
//! | who | simple equation | is | cause |
//! | --- | --- | --- | --- |
//! | the environment | `X = a` | input 0 | {0} |
//! | the first `w` | `Z = [H∣T]` | a binding | {0} |
//! | the environment | `Y = a` | input 1 | {1} |
//! | the second `w` | `Z = [H∣T]` | a test | {1} |
//! | the second `w` | `H = a` | a binding | {1} |
//! | the first `w` | `H = a` | a test | {0} |
//! | `r`, which reads `Z` and `H` | `O = b` | a binding | {0, 1} |
//!
//! Whoever reads a binding inherits its cause. That is the synchronised merge of definition 13,
//!
//! ```text
//! σ = (σ' − {X = τ | <σ'' | X = τ> ∈ Gu_k}) ∪ {σ'' | <σ'' | X = τ> ∈ Gu_k}
//! ```
//!
//! in which only a binding hands on its guard, and never a test.
//!
//! `X = Y` is kept as a *link*. Linked variables form a tree, of which at most one holds a value, since an equation that
//! would add a second way is a test. So there is one way from a variable to its value, and the causes along it add up.
//! The terms themselves are bound as well, for the guards to look at.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use nagare_semantics::fghc::term::{State, Term, Variable};

/// A set of inputs, with a bit for each in order of arrival.
pub type Cause = u128;

pub const MAX_INPUTS: usize = Cause::BITS as usize;

pub fn is_within(part: Cause, whole: Cause) -> bool {
    part & !whole == 0
}

/// Past the limit causes run together, and no history is made of them.
pub fn cause_of_input(number: usize) -> Cause {
    1 << number.min(MAX_INPUTS - 1)
}

/// Names a goal or a simple equation by the way to it from the query, so that it has one name in every run.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position(pub usize);

impl Position {
    pub const QUERY: Position = Position(0);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// With the number of the input.
    Environment(usize),
    Equation(Position),
    /// A term that is written as an argument of a call. It is there before anyone can see it.
    Argument,
}

/// Where a value or a link came from.
#[derive(Clone, Copy)]
pub struct Origin {
    pub author: Author,
    pub cause: Cause,
}

#[derive(Clone)]
pub struct Unification {
    pub sides: [Term; 2],
    pub cause: Cause,
    pub position: Position,
    /// That of the links through which the structures above it met.
    pub cause_of_links: Cause,
    /// The addresses of the variables that first occur here, as arguments. By definition 16 each is just a name for its
    /// place, so its link takes no input of its own.
    pub names: Rc<[usize]>,
}

#[derive(Clone)]
pub struct Input {
    pub variable: Term,
    pub value: Term,
    /// What puts `variable` within the environment's reach.
    pub cause: Cause,
}

/// A simple equation that held already.
pub struct Test {
    pub sides: [Term; 2],
    pub cause: Cause,
    /// The values and links that made it hold.
    pub rivals: Vec<Origin>,
}

pub struct Commit {
    pub position: Position,
    pub clause: usize,
    /// That of the goal, before its guard read anything.
    pub cause: Cause,
    pub reads: Vec<Term>,
}

/// A variable that another is linked to, directly or not.
pub struct Alias {
    pub variable: Term,
    /// That of all the links between them.
    pub cause: Cause,
    /// The number of the alias before it on the way, and the link from there.
    step: Option<(usize, Origin)>,
}

/// The value of a variable, and how it came by it.
pub struct Binding {
    pub value: Term,
    pub origin: Origin,
    /// From the variable itself to the one that holds the value.
    pub way: Vec<Alias>,
}

impl Binding {
    /// The cause of the links alone. By definition 16 all who write a structure to one variable call its arguments by the
    /// same names, so this is all that it takes to share them.
    pub fn cause_of_links(&self) -> Cause {
        self.way.last().map_or(0, |holder| holder.cause)
    }

    pub fn cause(&self) -> Cause {
        self.cause_of_links() | self.origin.cause
    }

    fn origins(&self) -> Vec<Origin> {
        links(&self.way).chain([self.origin]).collect()
    }
}

fn links(way: &[Alias]) -> impl Iterator<Item = Origin> {
    way.iter().filter_map(|alias| alias.step).map(|(_, origin)| origin)
}

/// One way from the head to a variable.
#[derive(Clone, Copy)]
pub struct Reach {
    pub cause: Cause,
    /// Whether it leads through a structure that the goal built.
    pub is_output: bool,
}

/// A change to take back. Those that hold a term also keep its address from being used again.
enum Undo {
    Bind(Rc<Variable>),
    Hold(Term),
    Link([Term; 2]),
    Expose(Term),
    Reach(Term),
    Split((usize, usize, Cause)),
    Input,
    Test,
    Commit,
}

#[derive(Default)]
pub struct Store {
    pub heads: Vec<Term>,
    /// Each with its own bit added to its cause.
    pub inputs: Vec<Input>,
    pub tests: Vec<Test>,
    pub commits: Vec<Commit>,
    /// By the address of the variable that holds it, each simple term.
    values: FxHashMap<usize, (Term, Origin)>,
    /// By address, the links of each variable.
    links: FxHashMap<usize, Vec<(Term, Origin)>>,
    /// The addresses of the variables and structures that the environment can reach.
    visible: FxHashSet<usize>,
    /// Whether it matters through which place an input comes. It does for a history, and not for whether there is one.
    places_inputs: bool,
    /// If so, by address, the least ways to each variable of definition 15. A variable keeps the binding that it has once got,
    /// so a new one only adds ways.
    reaches: FxHashMap<usize, Vec<Reach>>,
    /// The pairs of structures whose arguments have been unified, which ends a unification of cyclic terms.
    split: FxHashSet<(usize, usize, Cause)>,
    /// The equations that have won a race which another could have won. This is never taken back.
    pub winners: BTreeSet<Position>,
    trail: Vec<Undo>,
}

/// The variable that stands for all that are linked to `term`.
pub fn representative(term: &Term) -> Option<Rc<Variable>> {
    let mut last = None;
    match term.follow(|variable| last = Some(variable.clone())) {
        Term::Variable(unbound) => Some(unbound),
        _ => last,
    }
}

fn are_linked(left: &Term, right: &Term) -> bool {
    matches!((representative(left), representative(right)), (Some(a), Some(b)) if Rc::ptr_eq(&a, &b))
}

impl Unification {
    pub fn new(sides: [Term; 2], cause: Cause, position: Position) -> Unification {
        Unification { sides, cause, position, cause_of_links: 0, names: Rc::default() }
    }

    /// Whether its outermost equation has nothing left to bind.
    pub fn is_test(&self) -> bool {
        let [left, right] = &self.sides;
        are_linked(left, right) || self.sides.iter().all(|side| side.resolve().functor().is_some())
    }
}

impl Store {
    pub fn new(heads: Vec<Term>) -> Store {
        let mut store = Store::default();
        for head in heads {
            store.heads.push(head.clone());
            store.expose(head);
        }
        store
    }

    pub fn is_visible(&self, address: usize) -> bool {
        self.visible.contains(&address)
    }

    pub fn places_inputs(&self) -> bool {
        self.places_inputs
    }

    /// Keeps [`Store::reaches`] up to date from here on.
    pub fn place_inputs(&mut self) {
        self.places_inputs = true;
        let start = Reach { cause: 0, is_output: false };
        self.spread(self.heads.iter().map(|head| (head.clone(), start)).collect());
    }

    pub fn reaches(&self, variable: &Term) -> &[Reach] {
        self.reaches.get(&variable.address()).map_or(&[], |ways| ways)
    }

    /// Adds these ways, and those that they lead on to.
    fn spread(&mut self, mut rest: VecDeque<(Term, Reach)>) {
        while let Some((variable, reach)) = rest.pop_front() {
            let ways = self.reaches.entry(variable.address()).or_default();
            if !ways.iter().any(|way| is_within(way.cause, reach.cause) && way.is_output <= reach.is_output) {
                ways.push(reach);
                self.lead_on(&variable, reach, &mut rest);
                self.trail.push(Undo::Reach(variable));
            }
        }
    }

    /// Extends a way to `variable` to each argument of its value.
    fn lead_on(&self, variable: &Term, reach: Reach, ways: &mut VecDeque<(Term, Reach)>) {
        let Some(binding) = self.binding(variable) else { return };
        let is_input = matches!(binding.origin.author, Author::Environment(_)) && binding.way.len() == 1;
        let below =
            Reach { cause: reach.cause | binding.cause_of_links(), is_output: reach.is_output || !is_input };
        ways.extend(binding.value.arguments().iter().map(|argument| (argument.clone(), below)));
    }

    /// The variables through which new ways will lead once `unbound` is bound to `value`.
    fn opened_by(&self, unbound: &Term, value: &Term) -> Vec<Alias> {
        if self.places_inputs
            && !value.resolve().arguments().is_empty()
            && self.is_visible(unbound.resolve().address())
        {
            self.aliases(unbound, |_| false)
        } else {
            Vec::new()
        }
    }

    fn spread_from(&mut self, opened: &[Alias]) {
        let mut ways = VecDeque::new();
        for alias in opened {
            for &reach in self.reaches(&alias.variable) {
                self.lead_on(&alias.variable, reach, &mut ways);
            }
        }
        self.spread(ways);
    }

    /// `variable` and those that are linked to it, nearest first, as far as the first that `is_last`.
    pub fn aliases(&self, variable: &Term, is_last: impl Fn(&Term) -> bool) -> Vec<Alias> {
        let mut found = vec![Alias { variable: variable.clone(), cause: 0, step: None }];
        if is_last(variable) {
            return found;
        }
        let mut next = 0;
        while let Some(from) = found.get(next) {
            let (address, cause) = (from.variable.address(), from.cause);
            let back = from.step.map(|(before, _)| found[before].variable.address());
            for (to, origin) in self.links.get(&address).into_iter().flatten() {
                if Some(to.address()) != back {
                    found.push(Alias {
                        variable: to.clone(),
                        cause: cause | origin.cause,
                        step: Some((next, *origin)),
                    });
                    if is_last(to) {
                        return found;
                    }
                }
            }
            next += 1;
        }
        found
    }

    /// The aliases on the way from `variable` to the one that `is_end`, which must exist.
    fn way(&self, variable: &Term, is_end: impl Fn(&Term) -> bool) -> Vec<Alias> {
        let mut found = self.aliases(variable, is_end);
        if found.len() <= 2 {
            return found;
        }
        let mut way = Vec::new();
        while let Some(alias) = found.pop() {
            found.truncate(alias.step.map_or(0, |(before, _)| before + 1));
            way.push(alias);
        }
        way.reverse();
        way
    }

    /// `None` if `term` is unbound. A term that is no variable is its own value.
    pub fn binding(&self, term: &Term) -> Option<Binding> {
        if term.functor().is_some() {
            let origin = Origin { author: Author::Argument, cause: 0 };
            return Some(Binding { value: term.clone(), origin, way: Vec::new() });
        }
        term.resolve().functor()?;
        let way = self.way(term, |variable| self.values.contains_key(&variable.address()));
        let (value, origin) = self.values[&way.last()?.variable.address()].clone();
        Some(Binding { value, origin, way })
    }

    /// The σ of definition 13, for a guard that has looked at `reads`.
    pub fn cause_of_reading(&self, reads: &[Term]) -> Cause {
        let mut cause = 0;
        for (index, read) in reads.iter().enumerate() {
            if let Some(binding) = self.binding(read) {
                cause |= binding.cause();
            } else if let Some(other) = reads.get(index + 1).filter(|other| are_linked(read, other)) {
                // The guard has found two unbound variables equal.
                cause |= self.way(read, |it| it.address() == other.address()).last().map_or(0, |it| it.cause);
            }
        }
        cause
    }

    pub fn commit(&mut self, position: Position, clause: usize, cause: Cause, reads: Vec<Term>) {
        self.commits.push(Commit { position, clause, cause, reads });
        self.trail.push(Undo::Commit);
    }

    /// The environment binds a visible variable.
    pub fn input(&mut self, input: &Input) {
        let number = self.inputs.len();
        let origin =
            Origin { author: Author::Environment(number), cause: input.cause | cause_of_input(number) };
        self.inputs.push(Input { cause: origin.cause, ..input.clone() });
        self.trail.push(Undo::Input);
        match input.value.functor() {
            Some(functor) => {
                let simple = functor.apply(|index| self.variable_for(&input.value.arguments()[index]));
                self.hold(&input.variable, simple, origin);
            }
            None => self.link(&input.variable, &input.value, origin),
        }
    }

    /// A variable whose value is `term`, in the simple terms of definition 3.
    pub fn variable_for(&mut self, term: &Term) -> Term {
        let Some(functor) = term.functor() else { return term.clone() };
        let simple = functor.apply(|index| self.variable_for(&term.arguments()[index]));
        let variable = Term::fresh();
        self.hold(&variable, simple, Origin { author: Author::Argument, cause: 0 });
        variable
    }

    /// `uni(X, τ)`, for the outermost equation of `unification`. Unless that fails, it leaves these pairs of arguments to
    /// be unified, which met through links with this cause.
    pub fn unify(&mut self, unification: &Unification) -> Option<(Vec<[Term; 2]>, Cause)> {
        let &Unification { sides: [ref left, ref right], cause, position, .. } = unification;
        let origin = Origin { author: Author::Equation(position), cause };
        let pairs = |a: &Term, b: &Term| {
            Vec::from_iter(a.arguments().iter().zip(b.arguments()).map(|(a, b)| [a.clone(), b.clone()]))
        };
        if are_linked(left, right) {
            let way = self.way(left, |it| it.address() == right.address());
            self.test(unification, links(&way).collect());
            return Some((Vec::new(), 0));
        }
        let (variable, other) = match (self.binding(left), self.binding(right)) {
            (Some(a), Some(b)) => {
                if a.value.functor() != b.value.functor() {
                    return None;
                }
                self.test(unification, [a.origins(), b.origins()].concat());
                let links = a.cause_of_links() | b.cause_of_links();
                if left.functor().is_none() && right.functor().is_none() {
                    let key = (a.value.address(), b.value.address(), cause | links);
                    if !self.split.insert(key) {
                        return Some((Vec::new(), 0));
                    }
                    self.trail.push(Undo::Split(key));
                }
                return Some((pairs(&a.value, &b.value), links));
            }
            (None, _) => (left, right),
            (_, None) => (right, left),
        };
        let Some(functor) = other.functor() else {
            let is_name = [left, right].iter().any(|side| unification.names.contains(&side.address()));
            let cause = if is_name { unification.cause_of_links } else { cause };
            self.link(variable, other, Origin { cause, ..origin });
            return Some((Vec::new(), 0));
        };
        let simple = functor.apply(|_| Term::fresh());
        self.hold(variable, simple.clone(), origin);
        Some((pairs(&simple, other), 0))
    }

    fn test(&mut self, unification: &Unification, rivals: Vec<Origin>) {
        self.note_winners(&rivals, unification.cause);
        self.tests.push(Test { sides: unification.sides.clone(), cause: unification.cause, rivals });
        self.trail.push(Undo::Test);
    }

    /// Someone with `cause` could have come before each of `rivals` that needed other input.
    fn note_winners(&mut self, rivals: &[Origin], cause: Cause) {
        for rival in rivals {
            if let Author::Equation(position) = rival.author
                && !is_within(rival.cause, cause)
            {
                self.winners.insert(position);
            }
        }
    }

    /// Counts the environment as a rival for each visible variable that a guard has read, if the cause of its binding
    /// `matters`.
    pub fn note_winners_over_environment(&mut self, matters: impl Fn(&Store, Cause) -> bool) {
        let mut races = Vec::new();
        for commit in &self.commits {
            for read in &commit.reads {
                if representative(read).is_some_and(|it| self.is_visible(Rc::as_ptr(&it).addr()))
                    && let Some(binding) = self.binding(read)
                    && matters(self, binding.cause())
                {
                    races.push((binding.origins(), commit.cause));
                }
            }
        }
        for (rivals, cause) in races {
            self.note_winners(&rivals, cause);
        }
    }

    fn hold(&mut self, variable: &Term, simple: Term, origin: Origin) {
        let opened = self.opened_by(variable, &simple);
        self.values.insert(variable.address(), (simple.clone(), origin));
        self.trail.push(Undo::Hold(variable.clone()));
        self.bind(variable, simple);
        self.spread_from(&opened);
    }

    fn link(&mut self, unbound: &Term, other: &Term, origin: Origin) {
        let opened = self.opened_by(unbound, other);
        for (from, to) in [(unbound, other), (other, unbound)] {
            self.links.entry(from.address()).or_default().push((to.clone(), origin));
        }
        self.trail.push(Undo::Link([unbound.clone(), other.clone()]));
        self.bind(unbound, Term::Variable(representative(other).expect("a link joins two variables")));
        self.spread_from(&opened);
    }

    fn bind(&mut self, unbound: &Term, value: Term) {
        let variable = representative(unbound).expect("only a variable is bound");
        variable.state.replace(State::Bound(value.clone()));
        if self.is_visible(Rc::as_ptr(&variable).addr()) {
            self.expose(value);
        }
        self.trail.push(Undo::Bind(variable));
    }

    fn expose(&mut self, term: Term) {
        let mut rest = vec![term];
        while let Some(term) = rest.pop() {
            if term.address() != 0 && self.visible.insert(term.address()) {
                match &term {
                    Term::Variable(variable) => rest.extend(variable.value()),
                    _ => rest.extend_from_slice(term.arguments()),
                }
                self.trail.push(Undo::Expose(term));
            }
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for change in self.trail.drain(mark..).rev() {
            match change {
                Undo::Bind(variable) => _ = variable.state.replace(State::Unbound(Default::default())),
                Undo::Hold(variable) => _ = self.values.remove(&variable.address()),
                Undo::Link(ends) => {
                    for end in ends {
                        let links = self.links.get_mut(&end.address()).expect("it has this link");
                        links.pop();
                        if links.is_empty() {
                            self.links.remove(&end.address());
                        }
                    }
                }
                Undo::Expose(term) => _ = self.visible.remove(&term.address()),
                Undo::Reach(variable) => {
                    let ways = self.reaches.get_mut(&variable.address()).expect("it has this way");
                    ways.pop();
                    if ways.is_empty() {
                        self.reaches.remove(&variable.address());
                    }
                }
                Undo::Split(key) => _ = self.split.remove(&key),
                Undo::Input => _ = self.inputs.pop(),
                Undo::Test => _ = self.tests.pop(),
                Undo::Commit => _ = self.commits.pop(),
            }
        }
    }
}

/// Unbinding frees cyclic terms.
impl Drop for Store {
    fn drop(&mut self) {
        self.undo(0);
    }
}

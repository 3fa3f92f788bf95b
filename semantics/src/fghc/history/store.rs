//! Bindings that know which inputs they came from, and can be taken back.
//!
//! Whoever reads a binding inherits its cause. That is the paper's `UPDATE_STREAM`, and the heart of its synchronised
//! merge: a guard that waited for another goal's output waits, seen from outside, for that output's own guard.
//!
//! Two unifications *race* if one meets a binding of the other, and had not needed all the input that the other did. It
//! could then have come first. If it needed strictly less, it must: a test does not precede the binding that it finds.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nagare_text::kl1::survey;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Unfinished;
use super::stream::*;
use crate::fghc::term::{Atoms, State, Term, Variable};
use crate::fghc::unify::{Observer, unify};

/// A set of inputs, by their order of arrival.
pub type Cause = u128;

/// Names a unification in a program or in a history, by its address.
pub type Writer = usize;

const MAX_INPUTS: usize = Cause::BITS as usize;
/// A history spells out the place of each variable, so its size is the product of these.
const MAX_PATH: usize = 1000;
const MAX_ELEMENTS: usize = 20_000;

enum Change {
    Bound(Rc<Variable>),
    Exposed(Term),
    Input(Rc<Variable>),
    Tested(Term, Cause),
    LostRace,
}

#[derive(Default)]
pub struct Store {
    heads: Vec<Term>,
    /// The cause of what is being done, which grows with each binding that is read.
    pub current: Cause,
    /// By address, of each bound variable.
    causes: FxHashMap<usize, Cause>,
    /// By address, the variables and structures that the environment can reach, and since what.
    visible: FxHashMap<usize, Cause>,
    /// The unification under way, and its cause when it began.
    writing: Option<(Writer, Cause)>,
    /// By address, that of each variable that the goal has bound.
    writers: FxHashMap<usize, (Writer, Cause)>,
    /// The unifications that have won a race. This is never taken back.
    pub winners: FxHashSet<Writer>,
    inputs: usize,
    trail: Vec<Change>,
}

fn address(variable: &Rc<Variable>) -> usize {
    Rc::as_ptr(variable).addr()
}

pub fn writer<T>(unification: &T) -> Writer {
    std::ptr::from_ref(unification).addr()
}

impl Observer for Store {
    const KEEPS_ALIASES: bool = true;

    fn crossed(&mut self, variable: &Rc<Variable>) {
        self.current |= self.causes[&address(variable)];
        if let (Some((_, own)), Some(&(rival, cause))) = (self.writing, self.writers.get(&address(variable)))
            && cause & !own != 0
        {
            self.winners.insert(rival);
            self.trail.extend((own & !cause == 0).then_some(Change::LostRace));
        }
    }

    fn bound(&mut self, variable: &Rc<Variable>) {
        self.writers.extend(self.writing.map(|writing| (address(variable), writing)));
        self.causes.insert(address(variable), self.current);
        self.trail.push(Change::Bound(variable.clone()));
        if let (Some(since), Some(value)) = (self.visible.get(&address(variable)), variable.value()) {
            self.expose(value, since | self.current);
        }
    }

    /// Each side is tested against the other, which must be known by then.
    fn tested(&mut self, [left, right]: [&Term; 2]) {
        let (before, mut both) = (self.current, self.current);
        for (side, other) in [(left, right), (right, left)] {
            self.current = before;
            self.resolve(other);
            // `Y = X` after `X = a` is `Y = a`, which tests only `Y`.
            if !(std::ptr::eq(side, right) && both == before && left.functor().is_none()) {
                self.trail.push(Change::Tested(side.clone(), self.current));
            }
            both |= self.current;
        }
        self.current = both;
    }
}

impl Store {
    pub fn new(heads: Vec<Term>) -> Store {
        let mut store = Store { heads: heads.clone(), ..Store::default() };
        heads.into_iter().for_each(|head| store.expose(head, 0));
        store
    }

    fn expose(&mut self, term: Term, since: Cause) {
        let mut rest = vec![(term, since)];
        while let Some((term, since)) = rest.pop() {
            if term.address() != 0 && !self.visible.contains_key(&term.address()) {
                self.visible.insert(term.address(), since);
                rest.extend(self.below(&term).into_iter().map(|(part, cause)| (part, since | cause)));
                self.trail.push(Change::Exposed(term));
            }
        }
    }

    /// The value of a variable or the arguments of a structure, each with the cause of getting there.
    fn below(&self, term: &Term) -> Vec<(Term, Cause)> {
        match term {
            Term::Variable(it) => {
                it.value().map(|value| (value, self.causes[&address(it)])).into_iter().collect()
            }
            _ => term.arguments().iter().map(|argument| (argument.clone(), 0)).collect(),
        }
    }

    pub fn is_visible(&self, address: usize) -> bool {
        self.visible.contains_key(&address)
    }

    /// The environment binds a visible variable.
    pub fn input(&mut self, variable: &Rc<Variable>, value: Term) {
        // Past the limit causes run together, and `restrict` refuses them.
        self.current = self.visible[&address(variable)] | 1 << self.inputs.min(MAX_INPUTS - 1);
        self.inputs += 1;
        self.trail.push(Change::Input(variable.clone()));
        variable.state.replace(State::Bound(value));
        self.bound(variable);
    }

    /// `term` in the papers' simple terms: each argument is a variable of its own, so that a test of it has a place.
    pub fn simplify(&mut self, term: &Term) -> Term {
        let Some(functor) = term.functor() else { return term.clone() };
        functor.apply(|index| {
            let value = self.simplify(&term.arguments()[index]);
            let variable = Variable::new(State::Bound(value));
            self.causes.insert(address(&variable), 0);
            self.trail.push(Change::Bound(variable.clone()));
            Term::Variable(variable)
        })
    }

    /// Whether the unification succeeds.
    pub fn unify(&mut self, left: &Term, right: &Term, writer: Writer, cause: Cause) -> bool {
        (self.current, self.writing) = (cause, Some((writer, cause)));
        let result = unify(left.clone(), right.clone(), &mut Vec::new(), self);
        self.writing = None;
        result.is_ok()
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for change in self.trail.drain(mark..) {
            match change {
                Change::Bound(variable) => {
                    self.causes.remove(&address(&variable));
                    self.writers.remove(&address(&variable));
                    variable.state.replace(State::Unbound(Default::default()));
                }
                Change::Exposed(term) => _ = self.visible.remove(&term.address()),
                Change::Input(_) => self.inputs -= 1,
                Change::Tested(..) | Change::LostRace => {}
            }
        }
    }

    /// The paper's `GU ↓ Var(H)`: what has happened, as far as the head can see it. `None` if a race went the wrong way.
    pub fn restrict(&self, frontier: &[Cause], atoms: &Atoms) -> Result<Option<GuardedStream>, Unfinished> {
        if self.trail.iter().any(|change| matches!(change, Change::LostRace)) {
            return Ok(None);
        }
        if self.inputs > MAX_INPUTS {
            return Err(Unfinished::Limit(format!("a history is past the limit of {MAX_INPUTS} inputs")));
        }
        let inputs = self
            .trail
            .iter()
            .filter_map(|change| if let Change::Input(it) = change { Some(it) } else { None });
        let inputs: Vec<_> = inputs.collect();
        let is_input: FxHashSet<_> = inputs.iter().map(|input| address(input)).collect();
        let homes = self.homes(&is_input)?;
        let equation = |term: &Term| {
            let value = self.below(term).pop().expect("an input is bound").0;
            let value = value
                .functor()
                .map_or_else(|| Value::Variable(homes[&value.address()].0.clone()), Value::Simple);
            Equation { variable: homes[&term.address()].0.clone(), value }
        };
        let inputs: Vec<_> =
            inputs.into_iter().map(|input| equation(&Term::Variable(input.clone()))).collect();
        let guard = |cause: Cause| {
            inputs
                .iter()
                .enumerate()
                .filter(|(bit, _)| cause >> bit & 1 == 1)
                .map(|(_, it)| it.clone())
                .collect()
        };

        let mut actions = self.outputs(&homes, &is_input, atoms)?;
        for change in &self.trail {
            let Change::Tested(term, cause) = change else { continue };
            let mut home = None;
            let value = term.follow(|variable| home = home.or(homes.get(&address(variable))));
            if let (Some((path, since)), Some(functor)) = (home, value.functor()) {
                actions.push((
                    cause | since,
                    Action::Test(Equation { variable: path.clone(), value: Value::Simple(functor) }),
                ));
            }
        }
        let answered = actions.iter().fold(0, |all, (cause, _)| all | cause);
        let everything = (0..self.inputs).fold(0, |all, bit| all | 1 << bit);
        actions.extend((answered != everything).then_some((everything, Action::True)));
        Ok(Some(GuardedStream {
            elements: actions
                .into_iter()
                .map(|(cause, action)| GuardedUnification { guard: guard(cause), action })
                .collect(),
            frontier: frontier.iter().map(|&cause| guard(cause)).collect::<BTreeSet<_>>(),
        }))
    }

    /// The place that names each visible variable, and the cause of its being there. Of several places it is the one that
    /// takes the least input to reach, and then one where the environment put it.
    fn homes(&self, is_input: &FxHashSet<usize>) -> Result<FxHashMap<usize, (Path, Cause)>, Unfinished> {
        let (mut homes, mut queue) = (FxHashMap::default(), BTreeMap::new());
        queue.extend(
            self.heads.iter().enumerate().map(|(index, head)| ((0, false, vec![index]), (head.clone(), 0))),
        );
        while let Some(((_, is_output, path), (term, since))) = queue.pop_first() {
            if term.address() == 0 || homes.contains_key(&term.address()) {
                continue;
            }
            if path.len() > MAX_PATH {
                return Err(Unfinished::Limit(format!(
                    "a term in a history is past the depth limit of {MAX_PATH}"
                )));
            }
            let is_variable = matches!(term, Term::Variable(_));
            let is_output = is_output || is_variable && !is_input.contains(&term.address());
            for (index, (part, cause)) in self.below(&term).into_iter().enumerate() {
                let place = path.iter().copied().chain((!is_variable).then_some(index)).collect();
                queue.insert((Cause::count_ones(since | cause), is_output, place), (part, since | cause));
            }
            homes.insert(term.address(), (path, since));
        }
        Ok(homes)
    }

    /// What each place has been bound to. A variable away from its home shows as its value if that was there from the
    /// start, so `Y = X` after `X = a` is `Y = a`.
    fn outputs(
        &self,
        homes: &FxHashMap<usize, (Path, Cause)>,
        is_input: &FxHashSet<usize>,
        atoms: &Atoms,
    ) -> Result<Vec<(Cause, Action)>, Unfinished> {
        let mut actions = Vec::new();
        let mut rest: Vec<_> = self
            .heads
            .iter()
            .enumerate()
            .map(|(index, head)| (vec![index], head.clone(), 0, false))
            .collect();
        while let Some((path, term, cause, by_environment)) = rest.pop() {
            if actions.len() > MAX_ELEMENTS {
                return Err(Unfinished::Limit(format!(
                    "a history is past the limit of {MAX_ELEMENTS} unifications"
                )));
            }
            let mut bind = |value, cause| {
                actions.extend(
                    (!by_environment)
                        .then(|| (cause, Action::Bind(Equation { variable: path.clone(), value }))),
                )
            };
            if let Some(functor) = term.functor() {
                bind(Value::Simple(functor), cause);
                let parts = term.arguments().iter().enumerate();
                rest.extend(
                    parts.map(|(index, part)| ([&path[..], &[index]].concat(), part.clone(), cause, false)),
                );
                continue;
            }
            let (home, since) = &homes[&term.address()];
            if *home == path {
                let is_input = is_input.contains(&term.address());
                rest.extend(
                    self.below(&term).pop().map(|(value, more)| (path, value, cause | more, is_input)),
                );
                continue;
            }
            let at_once = |(value, more): &(Term, Cause)| {
                more & !(cause | since) == 0 && !by_environment && !survey(atoms, &value.resolve()).is_cyclic
            };
            match self.below(&term).pop().filter(at_once) {
                Some((value, more)) => {
                    rest.push((path, value, if more & !cause == 0 { cause } else { cause | since }, false))
                }
                None => bind(Value::Variable(home.clone()), cause | since),
            }
        }
        Ok(actions)
    }
}

//! Definition 23: what has happened, as far as the head can see it.
//!
//! ```text
//! V_0 = Var(H)    V_i+1 = {X | X occurs in τ, for some uni(Y, τ) or input Y = τ with Y ∈ V_i}
//! GU ↓ Var(H) = {<σ | U> ∈ GU | the left side of U is in some V_i}
//! ```
//!
//! The walk goes down from the head, a place at a time. Hidden variables drop out, and the causes of the links through them
//! add up: `<A = a | Z = H>` and `<B = a | H = b>` leave `<A = a, B = a | Z = b>`.
//!
//! Where two places are linked, the one that is met later shows as `Y = X`. But if the value was there by the time of the
//! link, it shows as the value: `Y = X` after `X = a` is `Y = a`.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nagare_text::kl1::survey;
use rustc_hash::FxHashMap;

use super::Unfinished;
use super::store::{
    Author, Binding, Cause, MAX_INPUTS, Store, Test, cause_of_input, is_within, representative,
};
use super::stream::*;
use nagare_semantics::fghc::term::{Atoms, Term};

/// A history spells out the place of each variable, so its size is the product of these.
const MAX_PATH: usize = 1000;
const MAX_ELEMENTS: usize = 20_000;

/// A variable, as the head reaches it.
#[derive(Clone)]
struct Place {
    path: Path,
    variable: Term,
    /// That of the links on the way from the head.
    since: Cause,
    /// That of its having a value, if it has one.
    bound: Option<Cause>,
    /// The number of the input that bound it here.
    input: Option<usize>,
}

struct Walk<'s> {
    store: &'s Store,
    atoms: &'s Atoms,
    /// The places that are yet to be met. Those that the goal has not written come first, so that a shared variable goes
    /// by the name that the environment gave it, and then those that have their value on less input.
    queue: BTreeMap<(bool, u32, bool, Path), Place>,
    /// The places that have been met, by the address of their variable's representative.
    met: FxHashMap<usize, Vec<Place>>,
    actions: Vec<(Cause, Action)>,
}

/// `GU ↓ Var(H)`. `frontier` has the cause of each goal that has not been followed.
pub fn restrict(store: &Store, frontier: &[Cause], atoms: &Atoms) -> Result<GuardedStream, Unfinished> {
    if store.inputs.len() > MAX_INPUTS {
        return Err(Unfinished::Limit(format!("a history is past the limit of {MAX_INPUTS} inputs")));
    }
    let (queue, met, actions) = Default::default();
    let mut walk = Walk { store, atoms, queue, met, actions };
    for (index, head) in store.heads.iter().enumerate() {
        walk.enqueue(vec![index], head, 0, false);
    }
    while let Some(((is_output, ..), place)) = walk.queue.pop_first() {
        if place.path.len() > MAX_PATH {
            return Err(Unfinished::Limit(format!(
                "a term in a history is past the depth limit of {MAX_PATH}"
            )));
        }
        if walk.actions.len() > MAX_ELEMENTS {
            return Err(Unfinished::Limit(format!(
                "a history is past the limit of {MAX_ELEMENTS} unifications"
            )));
        }
        walk.meet(place, is_output);
    }
    for test in &store.tests {
        walk.show_test(test);
    }

    let inputs: Vec<_> = (0..store.inputs.len()).map(|number| walk.input(number)).collect();
    let guard = |cause: Cause| -> Guard {
        let numbers = (0..inputs.len()).filter(|&number| is_within(cause_of_input(number), cause));
        numbers.map(|number| inputs[number].clone()).collect()
    };
    let answered = walk.actions.iter().fold(0, |all, (cause, _)| all | cause);
    let everything = store.inputs.iter().fold(0, |all, input| all | input.cause);
    if answered != everything {
        walk.actions.push((everything, Action::True));
    }
    let mut elements = BTreeSet::new();
    for (cause, action) in walk.actions {
        elements.insert(GuardedUnification { guard: guard(cause), action });
    }
    Ok(GuardedStream { elements, frontier: frontier.iter().map(|&cause| guard(cause)).collect() })
}

fn class(term: &Term) -> usize {
    representative(term).map_or(0, |variable| Rc::as_ptr(&variable).addr())
}

impl Walk<'_> {
    /// The places of `variable` and its aliases, so far.
    fn places(&self, variable: &Term) -> &[Place] {
        self.met.get(&class(variable)).map_or(&[], |places| places)
    }

    fn enqueue(&mut self, path: Path, variable: &Term, since: Cause, is_below_output: bool) {
        let binding = self.store.binding(variable);
        let mut input = None;
        if let Some(Binding { origin, way, .. }) = &binding
            && let Author::Environment(number) = origin.author
            && way.len() == 1
            && is_within(since, origin.cause)
        {
            input = Some(number);
        }
        let is_written = input.is_none() && variable.resolve().address() != variable.address();
        let bound = binding.map(|binding| since | binding.cause());
        let order = (
            is_below_output || is_written,
            bound.unwrap_or(since).count_ones(),
            input.is_none(),
            path.clone(),
        );
        self.queue.insert(order, Place { path, variable: variable.clone(), since, bound, input });
    }

    fn meet(&mut self, mut place: Place, is_output: bool) {
        let earlier = self.places(&place.variable);
        if earlier.iter().any(|other| other.input == place.input) {
            place.input = None;
        }
        // A cyclic value cannot be written out again.
        let is_cyclic = !earlier.is_empty() && survey(self.atoms, &place.variable.resolve()).is_cyclic;
        let mut shows_value = !(is_cyclic && earlier.iter().any(|other| place.path.starts_with(&other.path)));
        let mut aliases = Vec::new();
        for (cause, other) in self.nearest(&place.variable, place.since) {
            if !is_cyclic && place.bound.is_some_and(|bound| is_within(bound, cause)) {
                continue;
            }
            if let (Some(own), Some(theirs)) = (place.bound, other.bound)
                && is_within(cause | theirs, own)
            {
                shows_value = false;
            }
            if !self.is_supplied_link(&place, other) {
                let equation =
                    Equation { variable: place.path.clone(), value: Value::Variable(other.path.clone()) };
                aliases.push((cause, Action::Bind(equation)));
            }
        }
        self.actions.extend(aliases);
        if let Some(binding) = self.store.binding(&place.variable)
            && let Some(functor) = binding.value.functor()
            && (shows_value || place.input.is_some())
        {
            if place.input.is_none() {
                let equation = Equation { variable: place.path.clone(), value: Value::Simple(functor) };
                self.actions.push((place.since | binding.cause(), Action::Bind(equation)));
            }
            for (index, argument) in binding.value.arguments().iter().enumerate() {
                let path = [&place.path[..], &[index]].concat();
                self.enqueue(path, argument, place.since | binding.cause_of_links(), is_output);
            }
        }
        self.met.entry(class(&place.variable)).or_default().push(place);
    }

    /// The places that `variable` is linked to on least input besides `known`, each with all that input.
    fn nearest(&self, variable: &Term, known: Cause) -> Vec<(Cause, &Place)> {
        let places = self.places(variable);
        if places.is_empty() {
            return Vec::new();
        }
        let aliases = self.store.aliases(variable, |_| false);
        let links: FxHashMap<_, _> = aliases.iter().map(|it| (it.variable.address(), it.cause)).collect();
        let mut all =
            Vec::from_iter(places.iter().map(|it| (known | it.since | links[&it.variable.address()], it)));
        all.sort_by_key(|(cause, _)| cause.count_ones());
        let mut least: Vec<(Cause, &Place)> = Vec::new();
        for (cause, place) in all {
            if !least.iter().any(|&(other, _)| is_within(other, cause)) {
                least.push((cause, place));
            }
        }
        least
    }

    fn is_supplied_link(&self, a: &Place, b: &Place) -> bool {
        let ends = [a.variable.address(), b.variable.address()];
        self.store
            .inputs
            .iter()
            .any(|it| ends.contains(&it.variable.address()) && ends.contains(&it.value.address()))
    }

    /// Shows each side as tested against the value of the other, at the first place on the way to its own value.
    fn show_test(&mut self, test: &Test) {
        let [Some(left), Some(right)] = test.sides.each_ref().map(|side| self.store.binding(side)) else {
            return;
        };
        let Some(functor) = left.value.functor() else { return };
        for (own, other) in [(&left, &right), (&right, &left)] {
            let places = own.way.first().map_or(&[][..], |side| self.places(&side.variable));
            let first = own.way.iter().find_map(|alias| {
                let place =
                    places.iter().find(|place| place.variable.address() == alias.variable.address())?;
                Some((alias.cause | place.since, place.path.clone()))
            });
            let Some((since, variable)) = first else { continue };
            let equation = Equation { variable, value: Value::Simple(functor.clone()) };
            self.actions.push((test.cause | other.cause() | since, Action::Test(equation)));
            // `Y = X` after `X = a` is `Y = a`, which tests only `Y`.
            if is_within(other.cause(), test.cause) {
                break;
            }
        }
    }

    fn input(&self, number: usize) -> Equation {
        let input = &self.store.inputs[number];
        let path = |variable: &Term| {
            let places =
                self.places(variable).iter().filter(|it| it.variable.address() == variable.address());
            let best = places.min_by_key(|it| (it.input != Some(number), !is_within(it.since, input.cause)));
            best.expect("the environment binds only what the head reaches").path.clone()
        };
        let value = match input.value.functor() {
            Some(functor) => Value::Simple(functor),
            None => Value::Variable(path(&input.value)),
        };
        Equation { variable: path(&input.variable), value }
    }
}

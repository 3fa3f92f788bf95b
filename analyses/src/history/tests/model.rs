//! The paper's semantics, from the bottom up, as an oracle. It never runs a call, and of the code that it checks it uses
//! only the data types in which equations are written.
//!
//! An interpretation has infinitely many histories, and infinite ones, so it is known here by their finite starts. All
//! that the top element says is that a predicate may not have started, and each application of Φ adds a level.

use std::collections::{BTreeMap, BTreeSet};

use nagare_frontend::fghc::program::{
    Callee, Goal, GoalKind, PredicateId, Program, Query, Term, TermKind, Test, Var,
};

use super::equations::{Solved, below};
use crate::history::stream::{Equation, Guard, Path, Value};
use nagare_semantics::fghc::term::Functor;

/// `<σ | U>`, without saying which kind `U` is.
pub type Element = (Guard, Equation);

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct History {
    pub inputs: Guard,
    pub bindings: BTreeSet<Element>,
    pub tests: BTreeSet<Element>,
    /// The guard of a test, and the input on which its equation was bound. These outlast the restriction, so that definition
    /// 12 (1) holds of a hidden variable as it does of a visible one, however its writers are grouped into clauses.
    pub races: BTreeSet<(Guard, Guard)>,
    /// The bindings that have handed their guard on to a reader. A test never does (definition 13), so a later merge may not
    /// let a rival with another guard take over from these. That is another history, which has the equation as an input.
    pub read: BTreeSet<Element>,
    /// Whether it is only a start.
    pub is_open: bool,
}

impl History {
    /// Without what only a later merge needs.
    pub fn finished(self) -> History {
        History { races: BTreeSet::new(), read: BTreeSet::new(), ..self }
    }

    /// Whether no test shows that the goal could have bound an input without being given it.
    pub fn needs_its_inputs(&self) -> bool {
        self.tests.iter().all(|(guard, tested)| !self.inputs.contains(tested) || guard.contains(tested))
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum GaveUp {
    TooManySteps,
    /// The paper's terms are finite.
    CyclicTerm,
}

/// Definition 14: a clause with only simple equations. Its places start with the head's variables, and go on with its own.
#[derive(Default)]
struct Clause {
    variables: usize,
    places: BTreeMap<Var, Path>,
    guard: Guard,
    equations: Vec<Equation>,
    calls: Vec<(PredicateId, Vec<Path>)>,
}

impl Clause {
    /// `place = term`, as simple equations. A variable that is new becomes a name for its place.
    fn split(&mut self, place: Path, term: &Term) -> Vec<Equation> {
        let functor = match &term.kind {
            TermKind::Var(var) => {
                let known = self.places.entry(*var).or_insert(place.clone()).clone();
                if known == place {
                    return Vec::new();
                }
                return vec![Equation { variable: place, value: Value::Variable(known) }];
            }
            TermKind::Atom(atom) => Functor::Atom(*atom),
            TermKind::Cons(_) => Functor::Compound(None, 2),
            _ => panic!("definition 1 has only atoms and lists"),
        };
        let mut equations = vec![Equation { variable: place.clone(), value: Value::Simple(functor) }];
        for (index, argument) in term.arguments().iter().enumerate() {
            equations.extend(self.split(below(&place, index), argument));
        }
        equations
    }

    fn place(&mut self, term: &Term) -> Path {
        if let TermKind::Var(var) = term.kind
            && let Some(place) = self.places.get(&var)
        {
            return place.clone();
        }
        let place = vec![self.variables];
        self.variables += 1;
        let equations = self.split(place.clone(), term);
        self.equations.extend(equations);
        place
    }

    fn add_body(&mut self, body: &[Goal]) {
        for goal in body {
            match &goal.kind {
                GoalKind::Unify(left, right) => {
                    let place = self.place(left);
                    let equations = self.split(place, right);
                    self.equations.extend(equations);
                }
                GoalKind::Call(Callee::Predicate(id), arguments, _) => {
                    let places = arguments.iter().map(|argument| self.place(argument)).collect();
                    self.calls.push((*id, places));
                }
                _ => panic!("definition 14 has only unifications and calls"),
            }
        }
    }
}

/// Guarded streams on their way to a merge, over the same variables.
#[derive(Clone, Default)]
pub struct Streams {
    /// Each is `uni(X, τ)`, and has yet to become a binding or a test.
    pub undecided: Vec<Element>,
    pub bindings: Vec<Element>,
    pub tests: Vec<Element>,
    /// Every equation of a guard.
    pub awaited: Guard,
    pub races: Vec<(Guard, Guard)>,
    pub read: Vec<Element>,
    pub is_open: bool,
}

impl Streams {
    /// Adds `σGU $ Ug` (definitions 17 and 24), where σ takes the head's variables to `arguments`.
    fn add(&mut self, history: &History, arguments: &[Path], ug: &Guard) {
        let place = |path: &Path| [&arguments[path[0]], &path[1..]].concat();
        let equation = |it: &Equation| Equation {
            variable: place(&it.variable),
            value: match &it.value {
                Value::Variable(other) => Value::Variable(place(other)),
                simple => simple.clone(),
            },
        };
        let guard = |it: &Guard| Guard::from_iter(it.iter().map(equation).chain(ug.iter().cloned()));
        self.undecided.extend(history.bindings.iter().map(|(sigma, u)| (guard(sigma), equation(u))));
        self.tests.extend(history.tests.iter().map(|(sigma, u)| (guard(sigma), equation(u))));
        self.races.extend(history.races.iter().map(|(test, binding)| (guard(test), guard(binding))));
        self.read.extend(history.read.iter().map(|(sigma, u)| (guard(sigma), equation(u))));
        self.awaited.extend(guard(&history.inputs));
        self.is_open |= history.is_open;
    }

    /// Adds `X = Y` where others give both sides `functor`. To bind it whole would write that functor a second time, against
    /// definition 12 (1). So it only tests the functor, and the equation of each pair of arguments is a race of its own.
    fn split(&mut self, (guard, equation): Element, functor: Functor) -> Result<(), GaveUp> {
        let Equation { variable: left, value: Value::Variable(right) } = equation else {
            panic!("a simple equation has no parts")
        };
        for side in [&left, &right] {
            let tested = Equation { variable: side.clone(), value: Value::Simple(functor.clone()) };
            self.tests.push((guard.clone(), tested));
        }
        for index in 0..functor.arity() {
            let part =
                Equation { variable: below(&left, index), value: Value::Variable(below(&right, index)) };
            self.undecided.push((guard.clone(), part));
        }
        if everything(self).is_in_a_cycle(&left) { Err(GaveUp::CyclicTerm) } else { Ok(()) }
    }
}

pub struct Model<'p> {
    program: &'p Program,
    /// `Φ^n(I/O-hist)`, by `n` and predicate.
    levels: BTreeMap<(usize, PredicateId), BTreeSet<History>>,
    steps_left: u64,
    /// Whether a clause has needed `X = Y`, which the paper does not have.
    pub has_aliases: bool,
}

impl<'p> Model<'p> {
    pub fn new(program: &'p Program, steps: u64) -> Model<'p> {
        Model { program, levels: BTreeMap::new(), steps_left: steps, has_aliases: false }
    }

    /// The histories of `query` in Φ applied `depth` times to the top element.
    pub fn histories(&mut self, query: &Query, depth: usize) -> Result<BTreeSet<History>, GaveUp> {
        let mut clause = Clause { variables: query.shown.len(), ..Clause::default() };
        clause.places.extend(query.shown.iter().enumerate().map(|(index, &var)| (var, vec![index])));
        clause.add_body(&query.body);
        self.of_clause(&clause, query.shown.len(), depth)
    }

    /// Definition 26, for one predicate.
    fn phi(&mut self, id: PredicateId, depth: usize) -> Result<BTreeSet<History>, GaveUp> {
        if let Some(known) = self.levels.get(&(depth, id)) {
            return Ok(known.clone());
        }
        let mut found = BTreeSet::from([History { is_open: true, ..History::default() }]);
        if depth == 0 {
            return Ok(found);
        }
        let predicate = &self.program.predicates[id];
        for written in &predicate.clauses {
            let mut clause = Clause { variables: predicate.arity, ..Clause::default() };
            for (index, pattern) in written.head.iter().enumerate() {
                let equations = clause.split(vec![index], pattern);
                clause.guard.extend(equations);
            }
            for guard in &written.guard {
                let Test::Match(var, pattern) = &guard.test else {
                    panic!("definition 14 has only equations")
                };
                let equations = clause.split(clause.places[var].clone(), pattern);
                clause.guard.extend(equations);
            }
            clause.add_body(&written.body);
            found.extend(self.of_clause(&clause, predicate.arity, depth - 1)?);
        }
        self.levels.insert((depth, id), found.clone());
        Ok(found)
    }

    /// `{<Ug | uni(X, τ)>} ∪ ((GU1 ∥ … ∥ GUk) $ Ug) ↓ Var(H)`, for each choice of the `GUi` from `Φ^depth`.
    fn of_clause(
        &mut self,
        clause: &Clause,
        arity: usize,
        depth: usize,
    ) -> Result<BTreeSet<History>, GaveUp> {
        self.has_aliases |= clause.equations.iter().any(|it| matches!(it.value, Value::Variable(_)));
        let undecided = clause.equations.iter().map(|it| (clause.guard.clone(), it.clone())).collect();
        let mut choices = vec![Streams { undecided, awaited: clause.guard.clone(), ..Streams::default() }];
        for (id, arguments) in &clause.calls {
            let histories = self.phi(*id, depth)?;
            for before in std::mem::take(&mut choices) {
                for history in &histories {
                    self.tick()?;
                    let mut streams = before.clone();
                    streams.add(history, arguments, &clause.guard);
                    // Definition 12 (3), early.
                    if everything(&streams).is_consistent {
                        choices.push(streams);
                    }
                }
            }
        }
        let mut found = BTreeSet::new();
        for streams in choices {
            found.extend(self.merge(streams, arity)?);
        }
        Ok(found)
    }

    fn tick(&mut self) -> Result<(), GaveUp> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(GaveUp::TooManySteps)?;
        Ok(())
    }

    /// Definition 13, for each way of reading `uni` as `=` or `?=`, restricted to the first `arity` variables.
    pub fn merge(&mut self, streams: Streams, arity: usize) -> Result<BTreeSet<History>, GaveUp> {
        let (mut all, mut found) = (everything(&streams), BTreeSet::new());
        if all.is_consistent {
            let visible = all.places(arity).ok_or(GaveUp::CyclicTerm)?;
            let nodes = BTreeSet::from_iter(visible.iter().map(|place| all.node(place)));
            let awaited = streams.awaited.iter().filter(|it| nodes.contains(&all.node(&it.variable)));
            let merge = Merge { arity, suppliable: awaited.cloned().collect() };
            self.grow(&merge, streams, Guard::new(), Guard::new(), &mut found)?;
        }
        Ok(found)
    }

    /// From `Gu_k` on. An element joins once each equation of its guard is an input, or is bound by one that has joined. The
    /// equations in `refused` are not to be inputs.
    fn grow(
        &mut self,
        merge: &Merge,
        mut streams: Streams,
        inputs: Guard,
        mut refused: Guard,
        found: &mut BTreeSet<History>,
    ) -> Result<(), GaveUp> {
        self.tick()?;
        let mut known = Solved::given(&inputs, &streams.bindings);
        while let Some(index) = streams.undecided.iter().position(|(guard, _)| known.entails_all(guard)) {
            let element = streams.undecided.remove(index);
            if known.entails(&element.1) {
                streams.tests.push(element);
                continue;
            }
            if let Some(functor) = known.functor_of_both(&element.1) {
                streams.split(element, functor)?;
                continue;
            }
            let mut without = known.clone();
            for rival in streams.undecided.iter().map(|(_, it)| it).chain(&merge.suppliable) {
                without.add(rival);
            }
            if let Some(functor) = without.functor_of_both(&element.1) {
                let mut yielded = streams.clone();
                yielded.split(element.clone(), functor)?;
                self.grow(merge, yielded, inputs.clone(), refused.clone(), found)?;
            } else if without.entails(&element.1) {
                let mut yielded = streams.clone();
                yielded.tests.push(element.clone());
                self.grow(merge, yielded, inputs.clone(), refused.clone(), found)?;
            }
            known.add(&element.1);
            streams.bindings.push(element);
        }
        if known.entails_all(&streams.awaited) {
            // U1 = U2, and each test has something to test.
            if streams.tests.iter().all(|(_, tested)| known.entails(tested)) {
                found.extend(restrict(&streams, inputs, merge.arity));
            }
            return Ok(());
        }
        let visible = known.places(merge.arity).ok_or(GaveUp::CyclicTerm)?;
        for awaited in &merge.suppliable {
            if known.entails(awaited) {
                continue;
            }
            for place in &visible {
                let input = Equation { variable: place.clone(), value: awaited.value.clone() };
                if known.node(place) == known.node(&awaited.variable) && !refused.contains(&input) {
                    let more = inputs.iter().chain([&input]).cloned().collect();
                    self.grow(merge, streams.clone(), more, refused.clone(), found)?;
                    refused.insert(input);
                }
            }
        }
        Ok(())
    }
}

struct Merge {
    arity: usize,
    /// The equations of guards whose variables the head may come to reach.
    suppliable: Guard,
}

fn everything(streams: &Streams) -> Solved {
    let elements = streams.undecided.iter().chain(&streams.bindings).chain(&streams.tests);
    Solved::new(elements.map(|(_, equation)| equation).chain(&streams.awaited))
}

/// Definition 23, of a merge in which all elements have joined. `None` if it is no guarded stream.
fn restrict(streams: &Streams, inputs: Guard, arity: usize) -> Option<History> {
    // The σ of definition 13: the least input from which the bindings, and never the tests, lead to `wanted`.
    let mut cache = BTreeMap::new();
    let mut least = |wanted: &Guard| {
        let mut sigma = inputs.clone();
        for input in &inputs {
            sigma.remove(input);
            let given =
                cache.entry(sigma.clone()).or_insert_with(|| Solved::given(&sigma, &streams.bindings));
            if !given.entails_all(wanted) {
                sigma.insert(input.clone());
            }
        }
        sigma
    };
    let mut history = History { is_open: streams.is_open, ..History::default() };

    // A test of an input has no binding to race with until a later merge brings one.
    let mut supplied = Solved::new(&inputs);
    let rivalled = streams.tests.iter().filter(|(_, tested)| !supplied.entails(tested));
    let own_races = rivalled.map(|(guard, tested)| (guard.clone(), Guard::from([tested.clone()])));
    for (test, binding) in own_races.chain(streams.races.iter().cloned()) {
        let (test, binding) = (least(&test), least(&binding));
        if !binding.is_subset(&test) {
            // Definition 12 (1).
            if test.is_subset(&binding) {
                return None;
            }
            history.races.insert((test, binding));
        }
    }

    for (guard, equation) in &streams.read {
        if least(guard) != least(&Guard::from([equation.clone()])) {
            return None;
        }
    }

    let mut end = Solved::given(&inputs, &streams.bindings);
    let places = end.places(arity).expect("the merge has looked for cycles");
    let mut facts = Vec::new();
    for (index, place) in places.iter().enumerate() {
        let node = end.node(place);
        let functor = end.functor(place).map(Value::Simple);
        let aliases = places[..index].iter().filter(|other| end.node(other) == node);
        for value in functor.into_iter().chain(aliases.cloned().map(Value::Variable)) {
            let fact = Equation { variable: place.clone(), value };
            facts.push((least(&Guard::from([fact.clone()])), fact));
        }
        for (guard, tested) in &streams.tests {
            if matches!(tested.value, Value::Simple(_)) && end.node(&tested.variable) == node {
                let mut guard = guard.clone();
                guard.insert(Equation {
                    variable: place.clone(),
                    value: Value::Variable(tested.variable.clone()),
                });
                history.tests.insert((least(&guard), Equation { variable: place.clone(), ..tested.clone() }));
            }
        }
    }
    facts.sort_by_key(|(guard, fact)| (guard.len(), matches!(fact.value, Value::Variable(_))));
    for (guard, fact) in facts {
        if !Solved::given(&guard, &history.bindings).entails(&fact) {
            let mut read = streams.awaited.iter().chain(streams.read.iter().map(|(_, it)| it));
            if read.any(|it| *it == fact) {
                history.read.insert((guard.clone(), fact.clone()));
            }
            history.bindings.insert((guard, fact));
        }
    }
    Some(History { inputs, ..history })
}

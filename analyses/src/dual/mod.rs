//! The dual of a program, after Kumon and Hirata: a process and its messages swap roles.
//!
//! The consumer of a stream becomes a term, each kind of message becomes a predicate, and the stream's
//! variable carries the consumer to the producer:
//!
//! ```text
//! app([E|Xs], Y, Z) :- Z = [E|T], app(Xs, Y, T).             L = [N|Rest]
//! p_cons(app(Y, Z), E, Xs) :- Z = [E|T], Xs = app(Y, T).     p_cons(L, N, Rest)
//! ```
//!
//! A predicate that writes or passes on such a stream gets a version for the reversed direction. Where a
//! stream must stay data, two adapters convert: `replay` makes the calls for a list, and `collect` is the
//! consumer that builds one.

mod adapters;
mod consumer;
mod exclusive;
mod prune;
mod rewrite;
pub(crate) mod source;
mod syntax;
#[cfg(test)]
mod tests;

use consumer::{Reading, Role, untested};
use indexmap::IndexMap;
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::*;
use rewrite::{Reversed, rewrite};
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{apply, as_clause, blank_clause, call, unify, variable, variants};

use crate::flat::Functor;

/// The source text of the dual of `program` at one argument, which counts from 0.
pub fn dual(program: &Program, predicate: PredicateId, argument: usize) -> Result<String, Diagnostic> {
    crate::flat::refuse_unknown_builtins(program, "dual")?;
    // Which messages become predicates is found along the way, so the work is redone until none is new.
    let mut messages = Vec::new();
    loop {
        let mut dualiser = Dualiser::new(program, Target { predicate, argument }, &messages);
        dualiser.roles(predicate, argument)?;
        dualiser.run();
        if dualiser.messages.is_empty() {
            let Predicate { name, arity, span, .. } = &program.predicates[predicate];
            let message =
                format!("{name}/{arity} has no dual: it takes no message from argument {}", argument + 1);
            return Err(dualiser.refusal.unwrap_or_else(|| Diagnostic::error(*span, message)));
        }
        if dualiser.messages.len() == messages.len() {
            return Ok(source::program(&dualiser.dual, &prune::needed(program, &dualiser.dual), program));
        }
        messages = dualiser.messages.into_keys().collect();
    }
}

/// The consumer that was asked for, and which of its arguments is the stream.
#[derive(Clone, Copy)]
struct Target {
    predicate: PredicateId,
    argument: usize,
}

/// A predicate with some of its arguments reversed.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Version {
    predicate: PredicateId,
    /// The stream that it consumes.
    input: Option<usize>,
    /// The streams that it produces.
    outputs: Vec<usize>,
}

/// What stands for a [`Version`] in the dual: one of these, or both.
#[derive(Clone, Copy)]
struct Counterpart {
    /// For the clauses that wait for no message.
    predicate: Option<PredicateId>,
    /// For those that wait for one.
    state: Option<State>,
}

/// The term that stands for a process while it waits for a message. It holds the other arguments.
#[derive(Clone, Copy)]
struct State {
    name: Atom,
    /// Which argument of the process is the stream.
    input: usize,
}

impl State {
    /// The call `p(X, Y, Z)` as `X = p(Y, Z)`.
    fn send(self, mut arguments: Vec<Term>) -> Goal {
        let stream = arguments.remove(self.input);
        let state = apply(Functor::Named(self.name, arguments.len()), arguments, stream.span);
        unify(stream, state)
    }
}

struct Dualiser<'p> {
    source: &'p Program,
    target: Target,
    /// It starts as a copy of `source`, so the original's predicates and atoms keep their numbers.
    dual: Program,
    state_names: FxHashSet<String>,
    /// The arguments of structures that hold the rest of a stream, as a list's tail does.
    rests: FxHashSet<(Functor, usize)>,
    /// The predicate that each kind of message has become.
    messages: IndexMap<Functor, PredicateId>,
    versions: IndexMap<Version, Counterpart>,
    /// The adapters, once they are needed.
    replay: Option<PredicateId>,
    collect: Option<Atom>,
    /// Why a predicate that is passed the stream has no dual.
    refusal: Option<Diagnostic>,
}

impl<'p> Dualiser<'p> {
    fn new(source: &'p Program, target: Target, messages: &[Functor]) -> Dualiser<'p> {
        let mut dualiser = Dualiser {
            source,
            target,
            dual: source.clone(),
            state_names: FxHashSet::default(),
            rests: rests(source, target),
            messages: IndexMap::new(),
            versions: IndexMap::new(),
            replay: None,
            collect: None,
            refusal: None,
        };
        for &functor in messages {
            dualiser.add_message(functor);
        }
        dualiser
    }

    fn run(&mut self) {
        for (id, predicate) in &self.source.predicates {
            let originals = if id == self.target.predicate {
                // What is left of the consumer is a way in for callers that have a list.
                let mut entry = blank_clause(predicate.arity, predicate.span);
                entry.body.push(call(id, entry.head.clone(), predicate.span));
                vec![entry]
            } else {
                predicate.clauses.clone()
            };
            let mut clauses = Vec::new();
            for clause in originals {
                clauses.push(rewrite(self, clause, Reversed::default()));
            }
            self.dual.predicates[id].clauses = clauses;
        }
        if let Some(query) = self.dual.query.take() {
            let Clause { variables, body, .. } = rewrite(self, as_clause(&query), Reversed::default());
            self.dual.query = Some(Query { variables, body, ..query });
        }
        // Writing one version may ask for more.
        let mut next = 0;
        while let Some((version, &counterpart)) = self.versions.get_index(next) {
            self.write_version(&version.clone(), counterpart);
            next += 1;
        }
        self.write_adapters();
    }

    /// Whether this argument of a message is the rest of the stream.
    fn continues(&self, functor: Functor, index: usize) -> bool {
        self.rests.contains(&(functor, index))
    }

    fn roles(&self, id: PredicateId, argument: usize) -> Result<Vec<Role<'p>>, Diagnostic> {
        consumer::roles(&self.source.predicates[id], argument, |functor, index| {
            self.continues(functor, index)
        })
    }

    /// Whether a predicate can become a message at this argument. The first refusal is kept.
    fn can_consume(&mut self, id: PredicateId, argument: usize) -> bool {
        let Err(refusal) = self.roles(id, argument) else { return true };
        self.refusal.get_or_insert(refusal);
        false
    }

    fn message(&self, functor: Functor) -> Option<PredicateId> {
        self.messages.get(&functor).copied()
    }

    fn add_message(&mut self, functor: Functor) -> PredicateId {
        if let Some(id) = self.message(functor) {
            return id;
        }
        let name = match functor {
            Functor::Cons => "cons",
            Functor::NIL => "nil",
            Functor::Named(name, _) => &self.source.atoms[name],
        };
        let id = self.add_predicate(&format!("p_{name}"), functor.arity() + 1, self.target.predicate);
        self.messages.insert(functor, id);
        id
    }

    /// A new predicate in the module of `beside`.
    fn add_predicate(&mut self, name: &str, arity: usize, beside: PredicateId) -> PredicateId {
        let is_free = |name: &String| self.dual.predicates.values().all(|other| other.name != *name);
        let name = variants(name).find(is_free).expect("there is no end to the variants");
        let beside = &self.source.predicates[beside];
        self.dual.predicates.push(Predicate {
            module: beside.module.clone(),
            name,
            arity,
            clauses: Vec::new(),
            conditional: false,
            span: beside.span,
        })
    }

    fn add_state(&mut self, name: &str) -> Atom {
        let is_free = |name: &String| !self.state_names.contains(name);
        let name = variants(name).find(is_free).expect("there is no end to the variants");
        self.state_names.insert(name.clone());
        self.dual.atoms.push(name)
    }

    /// For each clause, how it treats the version's input, if there is one.
    fn version_roles(&self, version: &Version) -> Vec<Option<Role<'p>>> {
        match version.input {
            Some(input) => self.roles(version.predicate, input).into_iter().flatten().map(Some).collect(),
            None => self.source.predicates[version.predicate].clauses.iter().map(|_| None).collect(),
        }
    }

    /// Names what stands for `version`. Its clauses are written later.
    fn counterpart(&mut self, version: Version) -> Counterpart {
        if let Some(&known) = self.versions.get(&version) {
            return known;
        }
        let Predicate { name, arity, .. } = &self.source.predicates[version.predicate];
        let roles = self.version_roles(&version);
        let reading = roles.iter().filter(|role| matches!(role, Some(Role::Reads(_)))).count();
        let mut counterpart = Counterpart { predicate: None, state: None };
        if reading < roles.len() {
            counterpart.predicate =
                Some(self.add_predicate(&format!("{name}_dual"), *arity, version.predicate));
        }
        if reading > 0
            && let Some(input) = version.input
        {
            counterpart.state = Some(State { name: self.add_state(name), input });
        }
        self.versions.insert(version, counterpart);
        counterpart
    }

    /// Moves each clause of a version to its new predicate, or to that of the message that it waits for.
    fn write_version(&mut self, version: &Version, counterpart: Counterpart) {
        let predicate = &self.source.predicates[version.predicate];
        let groups = predicate.groups().enumerate();
        let clauses = groups.flat_map(|(number, group)| group.iter().map(move |clause| (number, clause)));
        // For each predicate that clauses have gone to, the group of the last one.
        let mut last_groups = FxHashMap::default();
        for ((group, original), role) in clauses.zip(self.version_roles(version)) {
            let mut clause = original.clone();
            let outputs =
                version.outputs.iter().filter_map(|&index| untested(original, &original.head[index]));
            let mut reversed = Reversed { inputs: Vec::new(), outputs: outputs.collect() };
            if let Some(Role::Passes(stream)) = role {
                reversed.inputs.push(stream);
            }
            let destination = if let Some(Role::Reads(reading)) = role {
                let parts = reading.pattern.arguments().iter().enumerate();
                let rests = parts.filter(|&(index, _)| self.continues(reading.functor, index));
                reversed.inputs.extend(rests.filter_map(|(_, rest)| untested(original, rest)));
                let state = counterpart.state.expect("there is one for the clauses that wait for a message");
                turn_inside_out(&mut clause, &reading, state);
                self.add_message(reading.functor)
            } else {
                counterpart.predicate.expect("there is one for the clauses that wait for no message")
            };
            clause.after = match last_groups.insert(destination, group) {
                Some(last) if last != group => Some(Separator::Otherwise),
                Some(_) => clause.after,
                None => None,
            };
            let clause = rewrite(self, clause, reversed);
            self.dual.predicates[destination].clauses.push(clause);
        }
        // When none of the clauses that need no message applies, the process waits for one.
        if let Counterpart { predicate: Some(destination), state: Some(state) } = counterpart {
            let mut clause = blank_clause(predicate.arity, predicate.span);
            clause.after = Some(Separator::Otherwise);
            clause.body.push(state.send(clause.head.clone()));
            self.dual.predicates[destination].clauses.push(clause);
        }
    }
}

/// A list's tail, and each argument of a message that the consumer passes straight back to itself.
fn rests(program: &Program, target: Target) -> FxHashSet<(Functor, usize)> {
    let mut rests = FxHashSet::from_iter([(Functor::Cons, 1)]);
    for clause in &program.predicates[target.predicate].clauses {
        let Ok(Role::Reads(Reading { functor, pattern, .. })) = consumer::role(clause, target.argument)
        else {
            continue;
        };
        for goal in &clause.body {
            if let GoalKind::Call(Callee::Predicate(callee), arguments, _) = &goal.kind
                && *callee == target.predicate
                && let TermKind::Var(var) = arguments[target.argument].kind
                && functor != Functor::Cons
                && let Some(index) =
                    pattern.arguments().iter().position(|part| untested(clause, part) == Some(var))
            {
                rests.insert((functor, index));
            }
        }
    }
    rests
}

/// Makes the head `p(f(A, B), Y)` into `p_f(p(Y), A, B)`. A body that names the whole stream builds it again.
fn turn_inside_out(clause: &mut Clause, reading: &Reading, state: State) {
    let span = clause.head.remove(state.input).span;
    let others = std::mem::replace(&mut clause.head, reading.pattern.arguments().to_vec());
    clause.head.insert(0, apply(Functor::Named(state.name, others.len()), others, span));
    if let Some((whole, test)) = reading.named {
        clause.guard.remove(test);
        let mut is_used = false;
        for goal in &clause.body {
            goal.each_variable(&mut |var, _| is_used |= var == whole);
        }
        if is_used {
            clause.body.push(unify(variable(whole, span), reading.pattern.clone()));
        }
    }
}

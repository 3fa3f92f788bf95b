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

mod consumer;
mod exclusive;
mod prune;
mod rewrite;
pub(crate) mod source;
#[cfg(test)]
mod tests;

use consumer::{Reading, Role, untested};
use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;
use rewrite::{Reversed, become_message, rewrite};
use rustc_hash::FxHashSet;

use crate::flat::{Functor, each_variable};

/// The source text of the dual of `program` at one argument, which counts from 0.
pub fn dual(program: &Program, predicate: PredicateId, argument: usize) -> Result<String, Diagnostic> {
    // Which messages become predicates is found along the way, so the work is redone until none is new.
    let mut messages = Vec::new();
    loop {
        let mut dualiser = Dualiser::new(program, (predicate, argument), &messages);
        dualiser.roles(predicate, argument)?;
        dualiser.run();
        if dualiser.messages.is_empty() {
            let Predicate { name, arity, span, .. } = &program.predicates[predicate];
            let message =
                format!("{name}/{arity} has no dual: it takes no message from argument {}", argument + 1);
            return Err(dualiser.refusal.unwrap_or_else(|| Diagnostic::error(*span, message)));
        }
        if dualiser.messages.len() == messages.len() {
            return Ok(source::program(&dualiser.made, &prune::needed(program, &dualiser.made), program));
        }
        messages = dualiser.messages.into_keys().collect();
    }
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

/// What stands for a [`Version`].
#[derive(Clone, Copy)]
struct Made {
    /// For the clauses that wait for no message.
    predicate: Option<PredicateId>,
    /// The name of the term that stands for the process while it waits for one.
    state: Option<Atom>,
}

struct Dualiser<'p> {
    source: &'p Program,
    target: (PredicateId, usize),
    made: Program,
    /// The names of the states.
    taken: FxHashSet<String>,
    /// The arguments of structures that hold the rest of a stream, as a list's tail does.
    rests: FxHashSet<(Functor, usize)>,
    messages: IndexMap<Functor, PredicateId>,
    versions: IndexMap<Version, Made>,
    replay: Option<PredicateId>,
    collect: Option<Atom>,
    /// Why a predicate that is passed the stream has no dual.
    refusal: Option<Diagnostic>,
}

impl<'p> Dualiser<'p> {
    fn new(source: &'p Program, target: (PredicateId, usize), messages: &[Functor]) -> Dualiser<'p> {
        let mut dualiser = Dualiser {
            source,
            target,
            made: source.clone(),
            taken: FxHashSet::default(),
            rests: rests(&source.predicates[target.0], target),
            messages: IndexMap::new(),
            versions: IndexMap::new(),
            replay: None,
            collect: None,
            refusal: None,
        };
        messages.iter().for_each(|&functor| _ = dualiser.add_message(functor));
        dualiser
    }

    fn run(&mut self) {
        for (id, predicate) in &self.source.predicates {
            let mut clauses = predicate.clauses.clone();
            if id == self.target.0 {
                // What is left of the consumer is a way in for callers that have a list.
                let (mut entry, arguments) = blank(predicate.arity, predicate.span);
                entry.body.push(call(id, arguments, predicate.span));
                clauses = vec![entry];
            }
            let clauses = clauses.into_iter().map(|clause| rewrite(self, clause, Reversed::default()));
            self.made.predicates[id].clauses = clauses.collect();
        }
        if let Some(query) = self.made.query.take() {
            let Clause { variables, body, .. } = rewrite(self, as_clause(&query), Reversed::default());
            self.made.query = Some(Query { variables, body, ..query });
        }
        let mut next = 0;
        while let Some((version, &made)) = self.versions.get_index(next) {
            self.fill(&version.clone(), made);
            next += 1;
        }
        self.write_adapters();
    }

    fn continues(&self, functor: Functor, index: usize) -> bool {
        self.rests.contains(&(functor, index))
    }

    fn roles(&self, id: PredicateId, argument: usize) -> Result<Vec<Role<'p>>, Diagnostic> {
        consumer::roles(&self.source.predicates[id], argument, |functor, index| {
            self.continues(functor, index)
        })
    }

    fn can_consume(&mut self, id: PredicateId, argument: usize) -> bool {
        self.roles(id, argument).map_err(|refusal| _ = self.refusal.get_or_insert(refusal)).is_ok()
    }

    fn message(&self, functor: Functor) -> Option<PredicateId> {
        self.messages.get(&functor).copied()
    }

    fn add_message(&mut self, functor: Functor) -> PredicateId {
        self.message(functor).unwrap_or_else(|| {
            let name = match functor {
                Functor::Cons => "cons",
                Functor::NIL => "nil",
                Functor::Named(name, _) => &self.source.atoms[name],
            };
            let id = self.add_predicate(&format!("p_{name}"), functor.arity() + 1, self.target.0);
            *self.messages.entry(functor).or_insert(id)
        })
    }

    /// A new predicate in the module of `beside`.
    fn add_predicate(&mut self, name: &str, arity: usize, beside: PredicateId) -> PredicateId {
        let is_free = |name: &String| self.made.predicates.values().all(|other| other.name != *name);
        let name = variants(name).find(is_free).expect("there is no end to the variants");
        let Predicate { module, span, .. } = &self.source.predicates[beside];
        let (module, clauses) = (module.clone(), Vec::new());
        self.made.predicates.push(Predicate { module, name, arity, clauses, conditional: false, span: *span })
    }

    fn add_state(&mut self, name: &str) -> Atom {
        let name = variants(name).find(|name| self.taken.insert(name.clone()));
        self.made.atoms.push(name.expect("there is no end to the variants"))
    }

    fn version_roles(&self, version: &Version) -> Vec<Option<Role<'p>>> {
        match version.input {
            Some(input) => self.roles(version.predicate, input).into_iter().flatten().map(Some).collect(),
            None => self.source.predicates[version.predicate].clauses.iter().map(|_| None).collect(),
        }
    }

    fn version(&mut self, version: Version) -> Made {
        if let Some(&made) = self.versions.get(&version) {
            return made;
        }
        let Predicate { name, arity, .. } = &self.source.predicates[version.predicate];
        let roles = self.version_roles(&version);
        let reading = roles.iter().filter(|role| matches!(role, Some(Role::Reads(_)))).count();
        let made = Made {
            predicate: (reading < roles.len())
                .then(|| self.add_predicate(&format!("{name}_dual"), *arity, version.predicate)),
            state: (reading > 0).then(|| self.add_state(name)),
        };
        *self.versions.entry(version).or_insert(made)
    }

    /// Moves each clause of a version to its new predicate, or to that of the message that it waits for.
    fn fill(&mut self, version: &Version, made: Made) {
        let predicate = &self.source.predicates[version.predicate];
        let clauses = predicate
            .groups()
            .enumerate()
            .flat_map(|(number, group)| group.iter().map(move |it| (number, it)));
        // For each new home, the group of the last clause that went there.
        let mut groups = IndexMap::new();
        for ((group, original), role) in clauses.zip(self.version_roles(version)) {
            let mut clause = original.clone();
            let outputs = version.outputs.iter().flat_map(|&index| untested(original, &original.head[index]));
            let mut reversed = Reversed { inputs: Vec::new(), outputs: outputs.collect() };
            let home = match (role, made.state.zip(version.input)) {
                (Some(Role::Reads(reading)), Some(state)) => {
                    let parts = reading.pattern.arguments().iter().enumerate();
                    let rests = parts.filter(|&(index, _)| self.continues(reading.functor, index));
                    reversed.inputs.extend(rests.flat_map(|(_, rest)| untested(original, rest)));
                    turn_inside_out(&mut clause, &reading, state);
                    self.add_message(reading.functor)
                }
                (role, _) => {
                    reversed.inputs.extend(if let Some(Role::Passes(var)) = role { Some(var) } else { None });
                    made.predicate.expect("there is one for the clauses that wait for no message")
                }
            };
            clause.after = match groups.insert(home, group) {
                Some(last) if last != group => Some(Separator::Otherwise),
                Some(_) => clause.after,
                None => None,
            };
            let clause = rewrite(self, clause, reversed);
            self.made.predicates[home].clauses.push(clause);
        }
        if let (Some(home), Some(state)) = (made.predicate, made.state.zip(version.input)) {
            let (clause, arguments) = blank(predicate.arity, predicate.span);
            let body = vec![become_message(state, arguments)];
            self.made.predicates[home].clauses.push(Clause {
                after: Some(Separator::Otherwise),
                body,
                ..clause
            });
        }
    }

    /// The goal that gives `consumer` the messages in the data `stream`.
    fn replay(&mut self, stream: Term, consumer: Var) -> Goal {
        let id = self.replay.unwrap_or_else(|| self.add_predicate("replay", 2, self.target.0));
        let span = stream.span;
        call(*self.replay.insert(id), vec![stream, variable(consumer, span)], span)
    }

    /// The consumer that writes its messages to `stream` as data.
    fn collect(&mut self, stream: Term) -> Term {
        let name = self.collect.unwrap_or_else(|| self.add_state("collect"));
        let span = stream.span;
        apply(Functor::Named(*self.collect.insert(name), 1), vec![stream], span)
    }

    fn write_adapters(&mut self) {
        let span = self.source.predicates[self.target.0].span;
        let mut replaying = Vec::new();
        if self.collect.is_some() {
            // This lets `replay` end when its consumer does, though the stream goes on.
            let (mut clause, streams) = blank(2, span);
            clause.head[1] = self.collect(streams[1].clone());
            clause.body.push(unify(streams[1].clone(), streams[0].clone()));
            replaying.push(clause);
        }
        for (functor, predicate) in self.messages.clone() {
            let (mut template, data) = blank(functor.arity(), span);
            let mut fresh = |name: &str| template.variables.push(Variable { name: name.into(), span });
            let (stream, consumer) = (variable(fresh("S"), span), variable(fresh("K"), span));
            let (mut arguments, mut replays, mut collects) = (data.clone(), Vec::new(), Vec::new());
            for index in 0..data.len() {
                if self.continues(functor, index) {
                    let rest = fresh("K");
                    arguments[index] = variable(rest, span);
                    replays.push(self.replay(data[index].clone(), rest));
                    if self.collect.is_some() {
                        collects.push(unify(variable(rest, span), self.collect(data[index].clone())));
                    }
                }
            }
            let message = apply(functor, data, span);
            let after = |first: Term| [vec![first], arguments.clone()].concat();
            if self.collect.is_some() {
                let head = after(self.collect(stream.clone()));
                collects.insert(0, unify(stream, message.clone()));
                self.made.predicates[predicate].clauses.push(Clause {
                    head,
                    body: collects,
                    ..template.clone()
                });
            }
            replays.insert(0, call(predicate, after(consumer.clone()), span));
            replaying.push(Clause { head: vec![message, consumer], body: replays, ..template });
        }
        if let Some(id) = self.replay {
            self.made.predicates[id].clauses = replaying;
        }
    }
}

/// A list's tail, and each argument of a message that the consumer passes straight back to itself.
fn rests(predicate: &Predicate, (id, argument): (PredicateId, usize)) -> FxHashSet<(Functor, usize)> {
    let mut rests = FxHashSet::from_iter([(Functor::Cons, 1)]);
    for clause in &predicate.clauses {
        let Ok(Role::Reads(Reading { functor, pattern, .. })) = consumer::role(clause, argument) else {
            continue;
        };
        for goal in &clause.body {
            if let GoalKind::Call(Callee::Predicate(callee), arguments, _) = &goal.kind
                && *callee == id
                && let TermKind::Var(var) = arguments[argument].kind
                && functor != Functor::Cons
            {
                let index = pattern.arguments().iter().position(|part| untested(clause, part) == Some(var));
                rests.extend(index.map(|index| (functor, index)));
            }
        }
    }
    rests
}

/// Makes the head `p(f(A, B), Y)` into `p_f(p(Y), A, B)`. A body that names the whole stream builds it again.
fn turn_inside_out(clause: &mut Clause, reading: &Reading, (state, argument): (Atom, usize)) {
    let span = clause.head.remove(argument).span;
    let others = std::mem::replace(&mut clause.head, reading.pattern.arguments().to_vec());
    clause.head.insert(0, apply(Functor::Named(state, others.len()), others, span));
    if let Some((whole, test)) = reading.named {
        clause.guard.remove(test);
        let mut is_used = false;
        clause.body.iter().for_each(|goal| each_variable(goal, &mut |var, _| is_used |= var == whole));
        clause.body.extend(is_used.then(|| unify(variable(whole, span), reading.pattern.clone())));
    }
}

/// A goal clause, with the variables of its answer as a head.
fn as_clause(query: &Query) -> Clause {
    let Query { variables, body, shown, span } = query.clone();
    let head = shown.into_iter().map(|var| variable(var, span)).collect();
    Clause { after: None, variables, head, guard: Vec::new(), body, span }
}

/// `name`, `name2`, `name3` and so on.
fn variants(name: &str) -> impl Iterator<Item = String> {
    (1..).map(move |number| if number == 1 { name.to_owned() } else { format!("{name}{number}") })
}

/// A clause whose head has a variable for each argument, and those variables.
fn blank(arity: usize, span: Span) -> (Clause, Vec<Term>) {
    let variables: PrimaryMap<_, _> =
        (1..=arity).map(|it| Variable { name: format!("X{it}"), span }).collect();
    let head: Vec<_> = variables.keys().map(|var| variable(var, span)).collect();
    (Clause { after: None, variables, head: head.clone(), guard: Vec::new(), body: Vec::new(), span }, head)
}

fn variable(var: Var, span: Span) -> Term {
    Term { kind: TermKind::Var(var), span }
}

fn apply(functor: Functor, arguments: Vec<Term>, span: Span) -> Term {
    let kind = match functor {
        Functor::Cons => TermKind::Cons(arguments.try_into().expect("a list cell has two arguments")),
        Functor::Named(name, 0) => TermKind::Atom(name),
        Functor::Named(name, _) => TermKind::Struct(name, arguments),
    };
    Term { kind, span }
}

fn unify(left: Term, right: Term) -> Goal {
    Goal { span: left.span, kind: GoalKind::Unify(left, right) }
}

fn call(predicate: PredicateId, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { kind: GoalKind::Call(Callee::Predicate(predicate), arguments, None), span }
}

//! What converts between a stream as data and a stream that is reversed.
//!
//! Each kind of message gives each adapter a clause. For a list cell they are
//!
//! ```text
//! replay([X1|X2], K) :- p_cons(K, X1, K2), replay(X2, K2).
//! p_cons(collect(S), X1, K) :- S = [X1|X2], K = collect(X2).
//! ```

use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;

use super::Dualiser;
use super::syntax::{apply, blank_clause, call, unify, variable};
use crate::flat::Functor;

/// What the two clauses for one kind of message are made of.
struct Pieces {
    /// Has the variables.
    template: Clause,
    /// `[X1|X2]`.
    message: Term,
    /// The message's arguments as its predicate takes them, with a consumer in place of each rest.
    arguments: Vec<Term>,
    /// Each rest as data, and its consumer.
    rests: Vec<(Term, Var)>,
    stream: Term,
    consumer: Term,
}

impl Dualiser<'_> {
    /// The goal that gives `consumer` the messages in the data `stream`.
    pub(super) fn replay(&mut self, stream: Term, consumer: Var) -> Goal {
        let id = self.replay.unwrap_or_else(|| self.add_predicate("replay", 2, self.target.predicate));
        self.replay = Some(id);
        let span = stream.span;
        call(id, vec![stream, variable(consumer, span)], span)
    }

    /// The consumer that writes its messages to `stream` as data.
    pub(super) fn collect(&mut self, stream: Term) -> Term {
        let name = self.collect.unwrap_or_else(|| self.add_state("collect"));
        self.collect = Some(name);
        let span = stream.span;
        apply(Functor::Named(name, 1), vec![stream], span)
    }

    pub(super) fn write_adapters(&mut self) {
        let span = self.source.predicates[self.target.predicate].span;
        let mut replay_clauses = Vec::new();
        if self.collect.is_some() {
            // `replay(X1, collect(X2)) :- X2 = X1` lets `replay` end when its consumer does, though the stream goes on.
            let mut clause = blank_clause(2, span);
            clause.body.push(unify(clause.head[1].clone(), clause.head[0].clone()));
            clause.head[1] = self.collect(clause.head[1].clone());
            replay_clauses.push(clause);
        }
        for (functor, predicate) in self.messages.clone() {
            let pieces = self.pieces(functor, span);
            replay_clauses.push(self.replay_clause(&pieces, predicate));
            if self.collect.is_some() {
                let clause = self.collect_clause(pieces);
                self.dual.predicates[predicate].clauses.push(clause);
            }
        }
        if let Some(id) = self.replay {
            self.dual.predicates[id].clauses = replay_clauses;
        }
    }

    fn pieces(&self, functor: Functor, span: Span) -> Pieces {
        let mut template = blank_clause(functor.arity(), span);
        let data = std::mem::take(&mut template.head);
        let mut fresh = |name: &str| template.variables.push(Variable { name: name.into(), span });
        let stream = variable(fresh("S"), span);
        let consumer = variable(fresh("K"), span);
        let mut arguments = data.clone();
        let mut rests = Vec::new();
        for (index, part) in data.iter().enumerate() {
            if self.continues(functor, index) {
                let next_consumer = fresh("K");
                arguments[index] = variable(next_consumer, span);
                rests.push((part.clone(), next_consumer));
            }
        }
        Pieces { template, message: apply(functor, data, span), arguments, rests, stream, consumer }
    }

    /// `predicate` is the message's.
    fn replay_clause(&mut self, pieces: &Pieces, predicate: PredicateId) -> Clause {
        let Pieces { template, message, arguments, rests, consumer, .. } = pieces;
        let mut all_arguments = vec![consumer.clone()];
        all_arguments.extend_from_slice(arguments);
        let mut body = vec![call(predicate, all_arguments, template.span)];
        for (rest, next_consumer) in rests {
            body.push(self.replay(rest.clone(), *next_consumer));
        }
        Clause { head: vec![message.clone(), consumer.clone()], body, ..template.clone() }
    }

    fn collect_clause(&mut self, pieces: Pieces) -> Clause {
        let Pieces { template, message, arguments, rests, stream, .. } = pieces;
        let mut head = vec![self.collect(stream.clone())];
        head.extend(arguments);
        let mut body = vec![unify(stream, message)];
        for (rest, next_consumer) in rests {
            body.push(unify(variable(next_consumer, template.span), self.collect(rest)));
        }
        Clause { head, body, ..template }
    }
}

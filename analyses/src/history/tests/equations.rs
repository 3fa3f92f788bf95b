//! What follows from a set of simple equations. This is all the unification that the model has.

use std::collections::{BTreeMap, BTreeSet};

use crate::history::stream::{Equation, Guard, Path, Value};
use nagare_semantics::fghc::term::Functor;

#[derive(Clone, Default)]
struct Node {
    same_as: Option<usize>,
    functor: Option<Functor>,
    /// They have their names even before there is a functor (definition 16).
    arguments: BTreeMap<usize, usize>,
}

/// A congruence closure over places. Node 0 is the head, whose arguments are the variables.
#[derive(Clone)]
pub struct Solved {
    nodes: Vec<Node>,
    pub is_consistent: bool,
}

impl Solved {
    pub fn new<'e>(equations: impl IntoIterator<Item = &'e Equation>) -> Solved {
        let mut solved = Solved { nodes: vec![Node::default()], is_consistent: true };
        for equation in equations {
            solved.add(equation);
        }
        solved
    }

    /// `input`, and the equation of each of `elements` whose guard follows.
    pub fn given<'e>(
        input: impl IntoIterator<Item = &'e Equation>,
        elements: impl IntoIterator<Item = &'e (Guard, Equation)>,
    ) -> Solved {
        let (mut solved, mut rest) = (Solved::new(input), Vec::from_iter(elements));
        while let Some(index) = rest.iter().position(|(guard, _)| solved.entails_all(guard)) {
            solved.add(&rest.remove(index).1);
        }
        solved
    }

    fn find(&self, mut node: usize) -> usize {
        while let Some(next) = self.nodes[node].same_as {
            node = next;
        }
        node
    }

    /// Two places are one variable if they have the same node.
    pub fn node(&mut self, path: &[usize]) -> usize {
        let mut node = 0;
        for &index in path {
            let new = self.nodes.len();
            node = *self.nodes[node].arguments.entry(index).or_insert(new);
            if node == new {
                self.nodes.push(Node::default());
            }
            node = self.find(node);
        }
        node
    }

    pub fn functor(&mut self, path: &[usize]) -> Option<Functor> {
        let node = self.node(path);
        self.nodes[node].functor.clone()
    }

    /// The functor that both sides have, if `equation` is `X = Y`.
    pub fn functor_of_both(&mut self, equation: &Equation) -> Option<Functor> {
        let Value::Variable(other) = &equation.value else { return None };
        self.functor(other).and(self.functor(&equation.variable))
    }

    /// Whether `place` is one variable with a place above it.
    pub fn is_in_a_cycle(&mut self, place: &[usize]) -> bool {
        (1..place.len()).any(|length| self.node(&place[..length]) == self.node(place))
    }

    pub fn add(&mut self, equation: &Equation) {
        let left = self.node(&equation.variable);
        match &equation.value {
            Value::Simple(functor) => self.label(left, functor),
            Value::Variable(path) => {
                let right = self.node(path);
                self.join(left, right);
            }
        }
    }

    fn label(&mut self, node: usize, functor: &Functor) {
        self.is_consistent &= self.nodes[node].functor.get_or_insert(functor.clone()) == functor;
    }

    fn join(&mut self, left: usize, right: usize) {
        let (left, right) = (self.find(left), self.find(right));
        if left == right {
            return;
        }
        let old = std::mem::replace(&mut self.nodes[left], Node { same_as: Some(right), ..Node::default() });
        if let Some(functor) = old.functor {
            self.label(right, &functor);
        }
        for (index, argument) in old.arguments {
            let right = self.find(right);
            let other = *self.nodes[right].arguments.entry(index).or_insert(argument);
            self.join(argument, other);
        }
    }

    pub fn entails(&mut self, equation: &Equation) -> bool {
        match &equation.value {
            Value::Simple(functor) => self.functor(&equation.variable).as_ref() == Some(functor),
            Value::Variable(other) => self.are_equal(&equation.variable, other, &mut BTreeSet::new()),
        }
    }

    pub fn entails_all(&mut self, equations: &Guard) -> bool {
        equations.iter().all(|equation| self.entails(equation))
    }

    fn are_equal(&mut self, left: &[usize], right: &[usize], assumed: &mut BTreeSet<[usize; 2]>) -> bool {
        let nodes = [self.node(left), self.node(right)];
        if nodes[0] == nodes[1] || !assumed.insert(nodes) {
            return true;
        }
        match (self.functor(left), self.functor(right)) {
            (Some(a), Some(b)) if a == b => {
                (0..a.arity()).all(|index| self.are_equal(&below(left, index), &below(right, index), assumed))
            }
            _ => false,
        }
    }

    /// Definition 15: the places that the first `variables` variables reach. `None` if there is no end to them.
    pub fn places(&mut self, variables: usize) -> Option<Vec<Path>> {
        let mut places = Vec::from_iter((0..variables).map(|index| vec![index]));
        let mut next = 0;
        while let Some(place) = places.get(next).cloned() {
            if self.is_in_a_cycle(&place) {
                return None;
            }
            let arity = self.functor(&place).map_or(0, |functor| functor.arity());
            places.extend((0..arity).map(|index| below(&place, index)));
            next += 1;
        }
        Some(places)
    }
}

pub fn below(path: &[usize], index: usize) -> Path {
    [path, &[index]].concat()
}

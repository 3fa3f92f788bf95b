//! Goals and their terms as plain data, equal if they differ only in the names of variables.
//!
//! The goals are sorted by a hash that ignores variables, and the terms are numbered in the order in which a walk from
//! them meets them. So `q(X), p([a|X])` and `p([a|Y]), q(Y)` both come out as, say, the goals `p(#0), q(#1)` with the
//! nodes `#0 = [a|#1]` and `#1` unbound. Goals with equal hashes keep their order, so some equal states look different.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use nagare_frontend::fghc::program::Atom;
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use super::goal::{Goal, Work};
use super::term::{Functor, State, Term};

/// How deep into their arguments goals are compared to put them in order.
const HASH_DEPTH: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Snapshot<'p> {
    roots: Vec<Link>,
    goals: Vec<(Work<'p>, Vec<Link>)>,
    /// In the order in which a breadth-first walk meets them.
    nodes: Vec<Node>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Link {
    Constant(Functor),
    Node(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Unbound { marked: bool },
    Compound(Option<Atom>, SmallVec<[Link; 2]>),
    Shared(Link),
}

/// Hashes the functors at the top of `term`. All unbound variables hash alike.
fn hash_top(term: &Term, depth: usize, hasher: &mut FxHasher) {
    let term = term.resolve();
    term.functor().hash(hasher);
    if depth > 0 {
        for argument in term.arguments() {
            hash_top(argument, depth - 1, hasher);
        }
    }
}

/// The terms that get a node, by their addresses, in the order in which they were met.
#[derive(Default)]
struct Numbering(IndexMap<usize, Term, FxBuildHasher>);

impl Numbering {
    fn link(&mut self, term: &Term) -> Link {
        let term = term.resolve();
        match term.functor().filter(|functor| functor.arity() == 0) {
            Some(constant) => Link::Constant(constant),
            None => Link::Node(self.0.insert_full(term.address(), term).0),
        }
    }

    fn links<C: FromIterator<Link>>(&mut self, terms: &[Term]) -> C {
        terms.iter().map(|term| self.link(term)).collect()
    }

    fn get(&self, number: usize) -> Option<Term> {
        self.0.get_index(number).map(|(_, term)| term.clone())
    }
}

impl<'p> Snapshot<'p> {
    /// Unbound variables that are `marked` differ from those that are not.
    pub fn new<'a>(
        roots: &[Term],
        goals: impl IntoIterator<Item = &'a Goal<'p>>,
        marked: impl Fn(&Term) -> bool,
    ) -> Snapshot<'p>
    where
        'p: 'a,
    {
        let mut goals: Vec<_> = goals.into_iter().collect();
        goals.sort_by_cached_key(|goal| {
            let mut hasher = FxHasher::default();
            goal.work.hash(&mut hasher);
            for argument in &goal.arguments {
                hash_top(argument, HASH_DEPTH, &mut hasher);
            }
            hasher.finish()
        });
        let mut numbering = Numbering::default();
        let roots = numbering.links(roots);
        let goals = goals.iter().map(|goal| (goal.work, numbering.links(&goal.arguments))).collect();
        let mut nodes = Vec::new();
        while let Some(term) = numbering.get(nodes.len()) {
            nodes.push(match &term {
                Term::Compound(compound) => {
                    Node::Compound(compound.name, numbering.links(&compound.arguments))
                }
                Term::Shared(cell) => {
                    Node::Shared(numbering.link(&cell.value().expect("a cell is never empty")))
                }
                _ => Node::Unbound { marked: marked(&term) },
            });
        }
        Snapshot { roots, goals, nodes }
    }

    pub fn size(&self) -> usize {
        self.goals.len() + self.nodes.len()
    }

    /// A fresh copy of the roots and the goals.
    pub fn restore(&self) -> (Vec<Term>, Vec<Goal<'p>>) {
        // Each node starts as a variable and is bound afterwards, since terms may be cyclic.
        let variables: Vec<_> = self.nodes.iter().map(|_| Term::fresh()).collect();
        let term = |link: &Link| match link {
            Link::Constant(constant) => constant.apply(|_| unreachable!("a constant has no arguments")),
            Link::Node(index) => variables[*index].clone(),
        };
        for (node, variable) in self.nodes.iter().zip(&variables) {
            let value = match node {
                Node::Unbound { .. } => continue,
                Node::Compound(name, links) => Term::compound(*name, links.iter().map(term).collect()),
                Node::Shared(link) => Term::shared(term(link)),
            };
            if let Term::Variable(variable) = variable {
                variable.state.replace(State::Bound(value));
            }
        }
        let goal = |(work, links): &(_, Vec<_>)| Goal {
            work: *work,
            arguments: links.iter().map(term).collect(),
            priority: 0,
        };
        (self.roots.iter().map(term).collect(), self.goals.iter().map(goal).collect())
    }
}

//! Goals and their terms as plain data, equal if they differ only in the names of variables.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use nagare_frontend::fghc::program::Atom;
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use super::goal::{Goal, Work};
use super::term::{Functor, State, Term};

/// How deep into their arguments goals are compared to put them in order.
const SKETCH_DEPTH: usize = 3;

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

fn sketch(term: &Term, depth: usize, hasher: &mut FxHasher) {
    let term = term.resolve();
    term.functor().hash(hasher);
    if depth > 0 {
        term.arguments().iter().for_each(|argument| sketch(argument, depth - 1, hasher));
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
            goal.arguments.iter().for_each(|argument| sketch(argument, SKETCH_DEPTH, &mut hasher));
            hasher.finish()
        });
        let mut met = IndexMap::<usize, Term, FxBuildHasher>::default();
        let link = |term: &Term, met: &mut IndexMap<_, _, _>| {
            let term = term.resolve();
            match term.functor().filter(|functor| functor.arity() == 0) {
                Some(constant) => Link::Constant(constant),
                None => Link::Node(met.insert_full(term.address(), term).0),
            }
        };
        let mut links = |terms: &[Term]| terms.iter().map(|term| link(term, &mut met)).collect::<Vec<_>>();
        let roots = links(roots);
        let goals = goals.iter().map(|goal| (goal.work, links(&goal.arguments))).collect();
        let mut nodes = Vec::new();
        while let Some(term) = met.get_index(nodes.len()).map(|(_, term)| term.clone()) {
            nodes.push(match &term {
                Term::Compound(it) => {
                    Node::Compound(it.name, it.arguments.iter().map(|part| link(part, &mut met)).collect())
                }
                Term::Shared(cell) => {
                    Node::Shared(link(&cell.value().expect("a cell is never empty"), &mut met))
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

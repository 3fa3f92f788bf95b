//! Dominators, by Lengauer and Tarjan's "A Fast Algorithm for Finding Dominators in a Flowgraph", in its simple form.
//!
//! The usual iteration takes quadratic time on a long run of checks that share one way out, which is what a long
//! body is.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::Cont;
use crate::cfg::Cfg;

/// A place in the preorder of the search.
type Number = usize;

/// The part of the search tree that has been linked so far, with its paths compressed.
struct Forest {
    semi: Vec<Number>,
    ancestor: Vec<Number>,
    /// The node with the least semidominator on the way to the ancestor.
    best: Vec<Number>,
    path: Vec<Number>,
}

impl Forest {
    /// The paper's `EVAL`, once the nodes from `linked` on have been linked to their parents.
    fn eval(&mut self, node: Number, linked: Number) -> Number {
        let mut top = node;
        while top >= linked && self.ancestor[top] >= linked {
            self.path.push(top);
            top = self.ancestor[top];
        }
        while let Some(below) = self.path.pop() {
            if self.semi[self.best[top]] < self.semi[self.best[below]] {
                self.best[below] = self.best[top];
            }
            self.ancestor[below] = self.ancestor[top];
            top = below;
        }
        self.best[node]
    }
}

impl Cfg {
    /// Each continuation's immediate dominator. The entry's is itself.
    pub fn dominators(&self) -> SecondaryMap<Cont, Cont> {
        let count = self.search.len();
        let mut number = SecondaryMap::<Cont, Number>::with_capacity(count);
        self.search.iter().enumerate().for_each(|(index, &(cont, _))| number[cont] = index);
        let ancestor = self.search.iter().map(|&(_, parent)| number[parent]).collect();
        let mut forest =
            Forest { semi: (0..count).collect(), ancestor, best: (0..count).collect(), path: Vec::new() };
        let mut buckets = vec![SmallVec::<[Number; 2]>::new(); count];
        let mut dominator = vec![0; count];
        for (node, &(cont, parent)) in self.search.iter().enumerate().skip(1).rev() {
            for &from in &self.predecessors[cont] {
                let best = forest.eval(number[from], node + 1);
                forest.semi[node] = forest.semi[node].min(forest.semi[best]);
            }
            buckets[forest.semi[node]].push(node);
            for other in std::mem::take(&mut buckets[number[parent]]) {
                let best = forest.eval(other, node);
                dominator[other] = if forest.semi[best] < forest.semi[other] { best } else { number[parent] };
            }
        }
        let mut dominators = SecondaryMap::with_default(Cont::ENTRY);
        for node in 1..count {
            if dominator[node] != forest.semi[node] {
                dominator[node] = dominator[dominator[node]];
            }
            dominators[self.search[node].0] = self.search[dominator[node]].0;
        }
        dominators
    }

    /// The dominator tree: each continuation's children, in order.
    pub fn dominator_tree(&self) -> SecondaryMap<Cont, SmallVec<[Cont; 2]>> {
        let parent = self.dominators();
        let mut children = SecondaryMap::<_, SmallVec<_>>::with_capacity(self.order.len());
        for &cont in &self.order[1..] {
            children[parent[cont]].push(cont);
        }
        children
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Exit, Fun, Transfer};

    /// By the definition: `outer` dominates what cannot be reached without it.
    fn dominates(fun: &Fun, outer: Cont, inner: Cont) -> bool {
        let mut cut = fun.clone();
        cut.conts[outer].exit = Exit::unreachable();
        outer != inner && !Cfg::new(&cut).reaches(inner)
    }

    #[test]
    fn they_meet_the_definition_on_random_graphs() {
        for seed in 0..300 {
            let (mut random, mut fun) = (fastrand::Rng::with_seed(seed), Fun::new("f", &[], &[]));
            let conts: Vec<_> = (0..random.usize(1..20)).map(|_| fun.add_cont(&[])).collect();
            for &cont in conts.iter().chain(&[Cont::ENTRY]) {
                let next: Vec<_> =
                    (0..random.usize(1..4)).map(|_| conts[random.usize(..conts.len())]).collect();
                fun.conts[cont].exit = Exit::new(Transfer::Switch(Vec::new()), &[], &next);
            }
            let cfg = Cfg::new(&fun);
            let dominators = cfg.dominators();
            for &cont in &cfg.order[1..] {
                let nearest = cfg.order.iter().rfind(|&&outer| dominates(&fun, outer, cont));
                assert_eq!(Some(&dominators[cont]), nearest, "seed {seed}");
            }
        }
    }
}

//! Dominators, by Lengauer and Tarjan's "A Fast Algorithm for Finding Dominators in a Flowgraph", in its simple form.
//!
//! The usual iterative algorithm takes quadratic time on a long run of checks that share one way out, and a long
//! body of arithmetic is such a run.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::Cont;
use crate::cfg::{Cfg, Found};

/// Each continuation's children in the dominator tree, in [`Cfg::order`].
pub type DominatorTree = SecondaryMap<Cont, SmallVec<[Cont; 2]>>;

pub enum Visit {
    Enter(Cont),
    Leave(Cont),
}

/// Walks the tree depth first. What a continuation dominates comes between its two visits.
pub fn walk(tree: &DominatorTree) -> impl Iterator<Item = Visit> {
    let mut stack = vec![Visit::Enter(Cont::ENTRY)];
    std::iter::from_fn(move || {
        let visit = stack.pop()?;
        if let Visit::Enter(cont) = visit {
            stack.push(Visit::Leave(cont));
            stack.extend(tree[cont].iter().copied().map(Visit::Enter));
        }
        Some(visit)
    })
}

/// A place in the preorder of the search.
type Number = usize;

/// The part of the search tree that has been linked so far, with its paths compressed.
struct Forest {
    /// Each node's semidominator.
    semi: Vec<Number>,
    ancestor: Vec<Number>,
    /// The node with the least semidominator on the way to the ancestor.
    best: Vec<Number>,
    /// Room for `eval` to work in.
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
        let count = self.preorder.len();
        let mut number = SecondaryMap::<Cont, Number>::with_capacity(count);
        for (index, found) in self.preorder.iter().enumerate() {
            number[found.cont] = index;
        }
        let ancestor = self.preorder.iter().map(|found| number[found.parent]).collect();
        let mut forest =
            Forest { semi: (0..count).collect(), ancestor, best: (0..count).collect(), path: Vec::new() };
        let mut buckets = vec![SmallVec::<[Number; 2]>::new(); count];
        let mut dominator = vec![0; count];
        // The paper's steps 2 and 3: find the semidominators, and for each node its dominator or a node with the same one.
        for (node, &Found { cont, parent }) in self.preorder.iter().enumerate().skip(1).rev() {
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
        // Step 4: fill in the dominators that were given by another node.
        let mut dominators = SecondaryMap::with_default(Cont::ENTRY);
        for node in 1..count {
            if dominator[node] != forest.semi[node] {
                dominator[node] = dominator[dominator[node]];
            }
            dominators[self.preorder[node].cont] = self.preorder[dominator[node]].cont;
        }
        dominators
    }

    pub fn dominator_tree(&self) -> DominatorTree {
        let parent = self.dominators();
        let mut children = DominatorTree::with_capacity(self.order.len());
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
            let mut random = fastrand::Rng::with_seed(seed);
            let mut fun = Fun::new("f", &[], &[]);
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

//! Ueda's mode graph: a union-find structure whose nodes are submodes and whose arcs lead to arguments.
//!
//! A cycle stands for infinitely many paths, as when the tail of a stream has the mode of the stream.
//! A reference to a node may be inverted, which swaps `in` and `out` at every path below it.
//!
//! For a predicate that copies a stream from its first argument to its second, the graph is
//!
//! ```text
//! argument 1 ───────────► (in) ─ head ─► ( )
//! argument 2 ─ inverted ─► │ ▲
//!                          └─┘ tail
//! ```

use std::ops::Not;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::flat::Functor;

/// One step of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feature {
    Argument(Functor, usize),
    /// What a shared cell holds.
    Content,
}

impl Feature {
    pub const HEAD: Feature = Feature::Argument(Functor::Cons, 0);
    pub const TAIL: Feature = Feature::Argument(Functor::Cons, 1);
}

/// Whether the caller writes the function symbol at a path, or the callee does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    In,
    Out,
}

impl Mode {
    fn invert_if(self, invert: bool) -> Mode {
        match (self, invert) {
            (_, false) => self,
            (Mode::In, true) => Mode::Out,
            (Mode::Out, true) => Mode::In,
        }
    }
}

/// The modes of one path and of all paths below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Submode {
    node: usize,
    pub inverted: bool,
}

impl Submode {
    /// `in` at every path.
    pub const IN: Submode = Submode { node: 0, inverted: false };
    pub const OUT: Submode = Submode { node: 0, inverted: true };

    /// The same node, not inverted.
    pub fn upright(self) -> Submode {
        Submode { inverted: false, ..self }
    }

    /// Whether it is [`Submode::IN`] or [`Submode::OUT`].
    pub fn is_constant(self) -> bool {
        self.upright() == Submode::IN
    }

    fn invert_if(self, invert: bool) -> Submode {
        Submode { inverted: self.inverted ^ invert, ..self }
    }
}

impl Not for Submode {
    type Output = Submode;

    fn not(self) -> Submode {
        self.invert_if(true)
    }
}

/// Some path would have to be both `in` and `out`.
#[derive(Clone, Copy, Debug)]
pub struct Conflict;

/// One that has been merged into another has only its `parent`.
#[derive(Clone, Default)]
struct Node {
    parent: Option<Submode>,
    rank: u8,
    mode: Option<Mode>,
    arcs: IndexMap<Feature, Submode, FxBuildHasher>,
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Grows whenever something new is learnt.
    pub changes: usize,
}

impl Graph {
    pub fn new() -> Graph {
        // Its rank keeps the node of `IN` a root.
        Graph { nodes: vec![Node { rank: u8::MAX, mode: Some(Mode::In), ..Node::default() }], changes: 0 }
    }

    pub fn fresh(&mut self) -> Submode {
        self.nodes.push(Node::default());
        Submode { node: self.nodes.len() - 1, inverted: false }
    }

    /// The submodes that have been made, oldest first.
    pub fn all(&self) -> impl Iterator<Item = Submode> + use<> {
        (0..self.nodes.len()).map(|node| Submode { node, inverted: false })
    }

    /// Two submodes are known to be equal if this gives the same for both.
    pub fn find(&self, mut submode: Submode) -> Submode {
        while let Some(parent) = self.nodes[submode.node].parent {
            submode = parent.invert_if(submode.inverted);
        }
        submode
    }

    /// The mode at the top, if it is known.
    pub fn mode(&self, submode: Submode) -> Option<Mode> {
        let root = self.find(submode);
        self.nodes[root.node].mode.map(|mode| mode.invert_if(root.inverted))
    }

    pub fn arcs(&self, submode: Submode) -> impl Iterator<Item = (Feature, Submode)> {
        let root = self.find(submode);
        self.nodes[root.node].arcs.iter().map(move |(&feature, to)| (feature, to.invert_if(root.inverted)))
    }

    /// The submode one step down, if anything is known of it.
    pub fn follow(&self, submode: Submode, feature: Feature) -> Option<Submode> {
        let root = self.find(submode);
        if root.is_constant() {
            return Some(root);
        }
        self.nodes[root.node].arcs.get(&feature).map(|&to| self.find(to).invert_if(root.inverted))
    }

    /// The submode one step down, which gets a node if it has none.
    pub fn child(&mut self, submode: Submode, feature: Feature) -> Submode {
        if let Some(child) = self.follow(submode, feature) {
            return child;
        }
        let root = self.find(submode);
        let child = self.fresh();
        self.nodes[root.node].arcs.insert(feature, child);
        child.invert_if(root.inverted)
    }

    /// Makes the mode at the top `in`.
    pub fn set_in(&mut self, submode: Submode) -> Result<(), Conflict> {
        match self.mode(submode) {
            Some(Mode::In) => {}
            Some(Mode::Out) => return Err(Conflict),
            None => {
                let root = self.find(submode);
                self.nodes[root.node].mode = Some(Mode::In.invert_if(root.inverted));
                self.changes += 1;
            }
        }
        Ok(())
    }

    /// Makes two submodes equal at every path.
    pub fn unify(&mut self, a: Submode, b: Submode) -> Result<(), Conflict> {
        let mut pairs = vec![(a, b)];
        while let Some((a, b)) = pairs.pop() {
            let (mut kept, mut merged) = (self.find(a), self.find(b));
            if kept == merged {
                continue;
            } else if kept == !merged {
                return Err(Conflict);
            }
            if self.nodes[kept.node].rank < self.nodes[merged.node].rank {
                std::mem::swap(&mut kept, &mut merged);
            }
            let old = std::mem::take(&mut self.nodes[merged.node]);
            let parent = kept.invert_if(merged.inverted);
            self.nodes[merged.node].parent = Some(parent);
            self.nodes[kept.node].rank = self.nodes[kept.node].rank.max(old.rank + 1);
            self.changes += 1;
            if let Some(mode) = old.mode {
                self.set_in(parent.invert_if(mode == Mode::Out))?;
            }
            for (feature, to) in old.arcs {
                match self.follow(parent, feature) {
                    Some(other) => pairs.push((to, other)),
                    None => {
                        self.nodes[kept.node].arcs.insert(feature, to.invert_if(parent.inverted));
                    }
                }
            }
        }
        Ok(())
    }
}

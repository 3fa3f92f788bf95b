//! The control-flow graph of a function.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::{Cont, Fun, Var};

pub struct Cfg {
    /// The continuations that can be reached, without [`Cont::RETURN`], in reverse postorder. Where the order
    /// is free, an exit's earlier continuations come first.
    pub order: Vec<Cont>,
    /// In order, with one entry for each edge, so a continuation that two arms share lists its predecessor twice.
    pub predecessors: SecondaryMap<Cont, SmallVec<[Cont; 2]>>,
    /// A continuation's place in `order`, counted from 1; 0 if it is not there.
    rank: SecondaryMap<Cont, u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Binds,
    Uses,
}

impl Cfg {
    pub fn new(fun: &Fun) -> Cfg {
        let mut seen = vec![false; fun.conts.len()];
        let mut order = Vec::new();
        let mut stack = vec![(Cont::ENTRY, fun.conts[Cont::ENTRY].exit.conts.len())];
        (seen[Cont::RETURN.index()], seen[Cont::ENTRY.index()]) = (true, true);
        while let Some((cont, left)) = stack.last_mut() {
            if *left == 0 {
                order.push(*cont);
                stack.pop();
                continue;
            }
            *left -= 1;
            let next = fun.conts[*cont].exit.conts[*left];
            if !std::mem::replace(&mut seen[next.index()], true) {
                stack.push((next, fun.conts[next].exit.conts.len()));
            }
        }
        order.reverse();

        let mut predecessors = SecondaryMap::<_, SmallVec<_>>::with_capacity(fun.conts.len());
        let mut rank = SecondaryMap::with_capacity(fun.conts.len());
        for (index, &cont) in order.iter().enumerate() {
            rank[cont] = index as u32 + 1;
            for &next in &fun.conts[cont].exit.conts {
                predecessors[next].push(cont);
            }
        }
        Cfg { order, predecessors, rank }
    }

    pub fn reaches(&self, cont: Cont) -> bool {
        self.rank[cont] != 0
    }

    /// Whether the edge goes against the order, and so closes a loop.
    pub fn is_back_edge(&self, from: Cont, to: Cont) -> bool {
        to != Cont::RETURN && self.rank[to] <= self.rank[from]
    }

    pub fn is_loop_header(&self, cont: Cont) -> bool {
        self.predecessors[cont].last().is_some_and(|&from| self.is_back_edge(from, cont))
    }

    /// The continuations that only cold ones lead to, and those.
    pub fn cold(&self, fun: &Fun) -> SecondaryMap<Cont, bool> {
        let mut cold = SecondaryMap::with_capacity(fun.conts.len());
        for &cont in &self.order[1..] {
            let mut forward = self.predecessors[cont].iter().filter(|&&from| !self.is_back_edge(from, cont));
            cold[cont] = fun.conts[cont].cold || forward.all(|&from| cold[from]);
        }
        cold
    }

    /// Each continuation's immediate dominator, by Cooper, Harvey and Kennedy's iteration. The entry's is
    /// itself.
    pub fn dominators(&self) -> SecondaryMap<Cont, Cont> {
        let unknown = Cont::RETURN;
        let mut parent = SecondaryMap::with_default(unknown);
        parent[Cont::ENTRY] = Cont::ENTRY;
        loop {
            let mut changed = false;
            for &cont in &self.order[1..] {
                // Latest first: on a long chain of tests that share one way out, each step is then short.
                let known =
                    self.predecessors[cont].iter().rev().copied().filter(|&from| parent[from] != unknown);
                let meet = known.reduce(|mut a, mut b| {
                    while a != b {
                        if self.rank[a] > self.rank[b] { a = parent[a] } else { b = parent[b] }
                    }
                    a
                });
                let meet = meet.expect("a predecessor comes earlier in the order");
                changed |= std::mem::replace(&mut parent[cont], meet) != meet;
            }
            if !changed {
                return parent;
            }
        }
    }

    /// The dominator tree: each continuation's children, in order.
    pub fn dominator_tree(&self) -> SecondaryMap<Cont, SmallVec<[Cont; 2]>> {
        let parent = self.dominators();
        let mut children = SecondaryMap::<_, SmallVec<_>>::new();
        for &cont in &self.order[1..] {
            children[parent[cont]].push(cont);
        }
        children
    }

    /// For each continuation, the `wanted` variables that it or a later one uses and that are bound before it,
    /// in ascending order.
    pub fn live_in(&self, fun: &Fun, wanted: impl Fn(Var) -> bool) -> SecondaryMap<Cont, Vec<Var>> {
        let mut events = Vec::new();
        for &cont in &self.order {
            let def = &fun.conts[cont];
            events.extend(def.bound().filter(|&var| wanted(var)).map(|var| (var, Event::Binds, cont)));
            let used = def.operands().filter_map(|value| value.var());
            events.extend(used.filter(|&var| wanted(var)).map(|var| (var, Event::Uses, cont)));
        }
        events.sort_unstable();

        let mut live = SecondaryMap::<Cont, Vec<Var>>::with_capacity(fun.conts.len());
        // The variable in hand, for the continuations that bind it or have been found to need it.
        let mut settled = SecondaryMap::<Cont, Option<Var>>::with_capacity(fun.conts.len());
        let mut pending = Vec::new();
        for (var, event, cont) in events {
            match event {
                Event::Binds => settled[cont] = Some(var),
                Event::Uses => pending.push(cont),
            }
            while let Some(cont) = pending.pop() {
                if settled[cont].replace(var) != Some(var) {
                    live[cont].push(var);
                    pending.extend(&self.predecessors[cont]);
                }
            }
        }
        live
    }
}

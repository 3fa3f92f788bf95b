//! The control-flow graph of a function.

use std::ops::ControlFlow;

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
    /// The same continuations in the preorder of the search, each with the one from which it was found.
    pub(crate) search: Vec<(Cont, Cont)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Binds,
    Uses,
}

/// [`Cfg::order`], for those who need no more.
pub fn order(fun: &Fun) -> Vec<Cont> {
    search(fun, |_, _| {})
}

/// Searches depth first, tells `found` of each continuation and where it was found from, and gives the order.
fn search(fun: &Fun, mut found: impl FnMut(Cont, Cont)) -> Vec<Cont> {
    let mut seen = vec![false; fun.conts.len()];
    let mut order = Vec::with_capacity(fun.conts.len());
    let mut stack = Vec::with_capacity(fun.conts.len());
    stack.push((Cont::ENTRY, fun.conts[Cont::ENTRY].exit.conts.iter()));
    (seen[Cont::RETURN.index()], seen[Cont::ENTRY.index()]) = (true, true);
    found(Cont::ENTRY, Cont::ENTRY);
    while let Some((cont, rest)) = stack.last_mut() {
        match rest.rfind(|next| !std::mem::replace(&mut seen[next.index()], true)) {
            Some(&next) => {
                found(next, *cont);
                stack.push((next, fun.conts[next].exit.conts.iter()));
            }
            None => order.extend(stack.pop().map(|(cont, _)| cont)),
        }
    }
    order.reverse();
    order
}

impl Cfg {
    pub fn new(fun: &Fun) -> Cfg {
        let mut preorder = Vec::with_capacity(fun.conts.len());
        let order = search(fun, |cont, from| preorder.push((cont, from)));
        let mut predecessors = SecondaryMap::<_, SmallVec<_>>::with_capacity(fun.conts.len());
        let mut rank = SecondaryMap::with_capacity(fun.conts.len());
        predecessors.resize(fun.conts.len());
        rank.resize(fun.conts.len());
        for (index, &cont) in order.iter().enumerate() {
            rank[cont] = index as u32 + 1;
            for &next in &fun.conts[cont].exit.conts {
                predecessors[next].push(cont);
            }
        }
        Cfg { order, predecessors, rank, search: preorder }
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

    /// For each continuation, the `wanted` variables that it or a later one uses and that are bound before it,
    /// in ascending order.
    pub fn live_in(&self, fun: &Fun, wanted: impl Fn(Var) -> bool) -> SecondaryMap<Cont, Vec<Var>> {
        let mut live = SecondaryMap::<Cont, Vec<Var>>::with_capacity(fun.conts.len());
        self.walk_live_ranges(fun, wanted, |var, cont| {
            live[cont].push(var);
            ControlFlow::Continue(())
        });
        live
    }

    /// Takes the `wanted` variables in ascending order, and visits each continuation at whose start one is live. A
    /// break ends the walk for that variable.
    pub fn walk_live_ranges(
        &self,
        fun: &Fun,
        wanted: impl Fn(Var) -> bool,
        mut visit: impl FnMut(Var, Cont) -> ControlFlow<()>,
    ) {
        let mut events = Vec::new();
        for &cont in &self.order {
            let def = &fun.conts[cont];
            events.extend(def.bound().filter(|&var| wanted(var)).map(|var| (var, Event::Binds, cont)));
            let used = def.operands().filter_map(|value| value.var());
            events.extend(used.filter(|&var| wanted(var)).map(|var| (var, Event::Uses, cont)));
        }
        events.sort_unstable();

        // The variable in hand, for the continuations that bind it or have been found to need it.
        let mut settled = SecondaryMap::<Cont, Option<Var>>::with_capacity(fun.conts.len());
        let mut pending = Vec::new();
        for events in events.chunk_by(|a, b| a.0 == b.0) {
            let var = events[0].0;
            pending.clear();
            for &(_, event, cont) in events {
                match event {
                    Event::Binds => settled[cont] = Some(var),
                    Event::Uses => pending.push(cont),
                }
            }
            while let Some(cont) = pending.pop() {
                if settled[cont].replace(var) != Some(var) {
                    if visit(var, cont).is_break() {
                        break;
                    }
                    pending.extend(&self.predecessors[cont]);
                }
            }
        }
    }
}

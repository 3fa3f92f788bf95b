//! The control-flow graph of a function.

use std::ops::ControlFlow;

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::{Cont, Fun, Value, Var};

pub struct Cfg {
    /// The continuations that can be reached, without [`Cont::RETURN`], in reverse postorder. Where the order
    /// is free, an exit's earlier continuations come first.
    pub order: Vec<Cont>,
    /// In order, with one entry for each edge, so a continuation that two arms share lists its predecessor twice.
    pub predecessors: SecondaryMap<Cont, SmallVec<[Cont; 2]>>,
    /// A continuation's place in `order`, counted from 1; 0 if it is not there.
    rank: SecondaryMap<Cont, u32>,
    /// The same continuations in the preorder of the depth-first search.
    pub(crate) preorder: Vec<Found>,
}

/// An edge of the search tree. The entry is its own parent.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub cont: Cont,
    pub parent: Cont,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Binds,
    Uses,
}

/// A variable in a continuation. The order of the fields sorts a variable's occurrences together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Occurrence {
    var: Var,
    role: Role,
    cont: Cont,
}

/// [`Cfg::order`], for those who need no more.
pub fn order(fun: &Fun) -> Vec<Cont> {
    search(fun, |_| false, |_| {})
}

/// Searches depth first, tells `found` of each continuation, and gives the reverse postorder.
fn search(fun: &Fun, is_left_out: impl Fn(Cont) -> bool, mut found: impl FnMut(Found)) -> Vec<Cont> {
    let mut seen = vec![false; fun.conts.len()];
    seen[Cont::RETURN.index()] = true;
    seen[Cont::ENTRY.index()] = true;
    let mut order = Vec::with_capacity(fun.conts.len());
    let mut stack = Vec::with_capacity(fun.conts.len());
    stack.push((Cont::ENTRY, fun.conts[Cont::ENTRY].exit.conts.iter()));
    found(Found { cont: Cont::ENTRY, parent: Cont::ENTRY });
    while let Some((cont, successors)) = stack.last_mut() {
        // From the last successor to the first, since the order is reversed at the end.
        if let Some(&next) = successors.rfind(|&&next| !seen[next.index()] && !is_left_out(next)) {
            seen[next.index()] = true;
            found(Found { cont: next, parent: *cont });
            stack.push((next, fun.conts[next].exit.conts.iter()));
        } else {
            order.push(*cont);
            stack.pop();
        }
    }
    order.reverse();
    order
}

impl Cfg {
    pub fn new(fun: &Fun) -> Cfg {
        Cfg::without(fun, |_| false)
    }

    /// Without the continuations that are marked cold. No frame is resumed in it, so each of its loops has one way in.
    pub fn hot(fun: &Fun) -> Cfg {
        Cfg::without(fun, |cont| fun.conts[cont].cold)
    }

    fn without(fun: &Fun, is_left_out: impl Fn(Cont) -> bool) -> Cfg {
        let mut preorder = Vec::with_capacity(fun.conts.len());
        let order = search(fun, is_left_out, |found| preorder.push(found));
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
        Cfg { order, predecessors, rank, preorder }
    }

    pub fn reaches(&self, cont: Cont) -> bool {
        self.rank[cont] != 0
    }

    /// Whether the edge goes against the order, and so closes a loop.
    pub fn is_back_edge(&self, from: Cont, to: Cont) -> bool {
        to != Cont::RETURN && self.rank[to] <= self.rank[from]
    }

    /// The predecessors are in order, so if any edge goes back, the last does.
    pub fn is_loop_header(&self, cont: Cont) -> bool {
        self.predecessors[cont].last().is_some_and(|&from| self.is_back_edge(from, cont))
    }

    /// The continuations that are marked cold, and those that only cold ones lead to.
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
        let mut occurrences = Vec::new();
        for &cont in &self.order {
            let def = &fun.conts[cont];
            for var in def.bound().filter(|&var| wanted(var)) {
                occurrences.push(Occurrence { var, role: Role::Binds, cont });
            }
            for var in def.operands().filter_map(Value::var).filter(|&var| wanted(var)) {
                occurrences.push(Occurrence { var, role: Role::Uses, cont });
            }
        }
        occurrences.sort_unstable();

        // The walk goes backwards from the uses, and stops at a continuation that binds the variable or has been visited.
        // Marking those with the variable itself spares clearing the marks for the next.
        let mut stops = SecondaryMap::<Cont, Option<Var>>::with_capacity(fun.conts.len());
        let mut pending = Vec::new();
        for of_one_var in occurrences.chunk_by(|a, b| a.var == b.var) {
            let var = of_one_var[0].var;
            pending.clear();
            for occurrence in of_one_var {
                match occurrence.role {
                    Role::Binds => stops[occurrence.cont] = Some(var),
                    Role::Uses => pending.push(occurrence.cont),
                }
            }
            while let Some(cont) = pending.pop() {
                if stops[cont] == Some(var) {
                    continue;
                }
                stops[cont] = Some(var);
                if visit(var, cont).is_break() {
                    break;
                }
                pending.extend(&self.predecessors[cont]);
            }
        }
    }
}

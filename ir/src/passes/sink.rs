//! Code sinking: moves pure work, calls included, into the arms that need it.
//!
//! After `and(p, member(x, xs))` is inlined, one arm does without the search:
//!
//! ```text
//!   call member(x, xs) -> test            test
//! test(q: term):                        test:
//!   case p: true -> yes, false -> no      case p: true -> yes, false -> no
//! yes:                                  yes:
//!                                         call member(x, xs) -> found
//!                                       found(q: term):
//!   return(q)                             return(q)
//! no:                                   no:
//!   return('false)                        return('false)
//! ```
//!
//! Likewise, a node that is taken apart at once is often needed whole only for a stuck term, on a cold path.
//!
//! Work moves down the dominator tree, and never into a loop. It is only noted at its new places until all has moved,
//! since a call needs a new continuation there, which would change the graph.

use cranelift_entity::SecondaryMap;

use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::dominators::{self, DominatorTree, Visit};
use crate::{Cont, ContDef, Effect, Exit, Fun, Op, Program, Stmt, Transfer, Value, Values, Var};

/// How many copies of one piece of work there may be.
const COPIES: usize = 4;
/// How many levels of the dominator tree it may go down, and how many uses its result may have. These bound the time.
const DISTANCE: usize = 48;
const MOST_USES: usize = 48;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    for id in calls.funs() {
        let mut sinker = Sinker::new(&mut program.funs[id]);
        let order = sinker.cfg.order.clone();
        // Users first, so that what they use can follow them.
        for &cont in order.iter().rev() {
            sinker.sink_call(cont, &calls);
            sinker.sink_body(cont);
        }
        for cont in order {
            sinker.insert_arrivals(cont);
        }
    }
}

#[derive(Clone)]
enum Work {
    Stmt(Stmt),
    Call(Exit),
}

impl Work {
    fn args_mut(&mut self) -> &mut Values {
        match self {
            Work::Stmt(stmt) => &mut stmt.args,
            Work::Call(exit) => &mut exit.args,
        }
    }
}

/// Work that has moved to the start of a continuation, and the variable that it binds there.
#[derive(Clone)]
struct Arrival {
    result: Var,
    work: Work,
}

/// The numbers that a walk of the dominator tree gives to a continuation and to the last one that it dominates.
#[derive(Clone, Copy, Default)]
struct Span {
    first: u32,
    last: u32,
}

/// How far a piece of work may still go.
#[derive(Clone, Copy)]
struct Limits {
    may_cross_calls: bool,
    copies: usize,
    distance: usize,
}

struct Sinker<'a> {
    fun: &'a mut Fun,
    cfg: Cfg,
    children: DominatorTree,
    spans: SecondaryMap<Cont, Span>,
    /// The continuation of each use of each variable, counting the arrivals.
    users: SecondaryMap<Var, Vec<Cont>>,
    /// For each continuation, from the last to run to the first.
    arrivals: SecondaryMap<Cont, Vec<Arrival>>,
}

impl Sinker<'_> {
    fn new(fun: &mut Fun) -> Sinker<'_> {
        let cfg = Cfg::new(fun);
        let children = cfg.dominator_tree();
        let mut spans = SecondaryMap::<Cont, Span>::new();
        let mut users = SecondaryMap::<Var, Vec<Cont>>::new();
        let mut number = 0;
        for visit in dominators::walk(&children) {
            match visit {
                Visit::Enter(cont) => {
                    number += 1;
                    spans[cont].first = number;
                    for var in fun.conts[cont].operands().filter_map(Value::var) {
                        users[var].push(cont);
                    }
                }
                Visit::Leave(cont) => spans[cont].last = number,
            }
        }
        Sinker { fun, cfg, children, spans, users, arrivals: SecondaryMap::new() }
    }

    fn dominates(&self, outer: Cont, inner: Cont) -> bool {
        (self.spans[outer].first..=self.spans[outer].last).contains(&self.spans[inner].first)
    }

    fn sink_call(&mut self, cont: Cont, calls: &Calls) {
        let exit = &self.fun.conts[cont].exit;
        if !exit.callee().is_some_and(|callee| calls.info[callee].optional) {
            return;
        }
        let next = exit.conts[0];
        if next == Cont::RETURN || self.cfg.predecessors[next].len() != 1 {
            return;
        }
        let &[result] = &self.fun.conts[next].params[..] else { return };
        if self.sink(result, Work::Call(exit.clone()), cont, next) {
            self.fun.conts[cont].exit = Exit::jump(next, &[]);
            self.fun.conts[next].params.clear();
        }
    }

    fn sink_body(&mut self, cont: Cont) {
        let mut kept = Vec::new();
        for stmt in std::mem::take(&mut self.fun.conts[cont].body).into_iter().rev() {
            if let Some(result) = stmt.result
                && stmt.op.effect() == Effect::Pure
                && self.sink(result, Work::Stmt(stmt.clone()), cont, cont)
            {
                continue;
            }
            kept.push(stmt);
        }
        kept.reverse();
        self.fun.conts[cont].body = kept;
    }

    /// Moves work that stands in `home`, and whose result is in scope from `start` on, if some path then does without it.
    /// Says whether it did.
    fn sink(&mut self, result: Var, mut work: Work, home: Cont, start: Cont) -> bool {
        // To read a field after a call would keep the whole node alive during it.
        let may_cross_calls = !matches!(&work, Work::Stmt(Stmt { op: Op::Field(..), .. }));
        let limits = Limits { may_cross_calls, copies: COPIES, distance: DISTANCE };
        let Some(places) = self.places(start, &self.users[result], limits) else { return false };

        for arg in work.args_mut().iter().filter_map(|arg| arg.var()) {
            let users = &mut self.users[arg];
            if let Some(index) = users.iter().rposition(|&user| user == home) {
                users.swap_remove(index);
            }
            users.extend(&places);
        }
        let users = std::mem::take(&mut self.users[result]);
        for place in places {
            let copy = self.fun.copy_var(result);
            for &user in &users {
                if self.dominates(place, user) {
                    self.replace_uses(user, result, copy);
                }
            }
            self.arrivals[place].push(Arrival { result: copy, work: work.clone() });
        }
        true
    }

    fn replace_uses(&mut self, cont: Cont, old: Var, new: Var) {
        let arrived = self.arrivals[cont].iter_mut().flat_map(|arrival| arrival.work.args_mut());
        for operand in self.fun.conts[cont].operands_mut().chain(arrived) {
            if *operand == old.into() {
                *operand = new.into();
            }
        }
    }

    /// Continuations below `from` that between them dominate `users`, if some path that is not cold avoids them all.
    fn places(&self, from: Cont, users: &[Cont], limits: Limits) -> Option<Vec<Cont>> {
        if limits.distance == 0 || users.is_empty() || users.len() > MOST_USES || users.contains(&from) {
            return None;
        }
        let exit = &self.fun.conts[from].exit;
        let may_call =
            !exit.transfer.is_test() && !matches!(exit.transfer, Transfer::Jump | Transfer::Checked(_));
        if may_call && !limits.may_cross_calls {
            return None;
        }

        let is_needed_in = |&child: &Cont| users.iter().any(|&user| self.dominates(child, user));
        let needing: Vec<_> = self.children[from].iter().copied().filter(is_needed_in).collect();
        if needing.len() > limits.copies || needing.iter().any(|&child| self.cfg.is_loop_header(child)) {
            return None;
        }
        // A child that is not an arm is a join of the arms. A copy there and another in an arm could both run, and
        // there may be calls on the way to it.
        let is_arm = |&child: &Cont| self.cfg.predecessors[child].iter().all(|&source| source == from);
        let are_arms = needing.iter().all(is_arm);
        if !are_arms && (needing.len() > 1 || !limits.may_cross_calls) {
            return None;
        }

        let is_spared = |arm: &Cont| !needing.contains(arm) && !self.fun.conts[*arm].cold;
        let mut gains = are_arms && exit.conts.iter().any(is_spared);
        let mut places = Vec::new();
        for (index, &child) in needing.iter().enumerate() {
            let below: Vec<_> = users.iter().copied().filter(|&user| self.dominates(child, user)).collect();
            // Each later child needs a copy at least.
            let copies = limits.copies - places.len() - (needing.len() - index - 1);
            match self.places(child, &below, Limits { copies, distance: limits.distance - 1, ..limits }) {
                Some(deeper) => {
                    gains = true;
                    places.extend(deeper);
                }
                None => places.push(child),
            }
        }
        gains.then_some(places)
    }

    /// Puts the work that has moved here in front of the continuation's own.
    fn insert_arrivals(&mut self, cont: Cont) {
        for Arrival { result, work } in std::mem::take(&mut self.arrivals[cont]) {
            let def = &mut self.fun.conts[cont];
            match work {
                Work::Stmt(stmt) => def.body.insert(0, Stmt { result: Some(result), ..stmt }),
                Work::Call(call) => {
                    let body = std::mem::take(&mut def.body);
                    let exit = std::mem::replace(&mut def.exit, call);
                    let rest = self.fun.conts.push(ContDef { params: vec![result], body, exit, cold: false });
                    self.fun.conts[cont].exit.conts[0] = rest;
                }
            }
        }
    }
}

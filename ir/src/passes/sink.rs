//! Moves pure work into the arms that need it.
//!
//! After `and(p, q)` is inlined, `q` is needed in one arm only, so the call that computes it need not be made in the
//! other. And a node that is taken apart at once is often needed whole only for a stuck term, on a cold path.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, ContDef, Effect, Exit, Fun, Op, Program, Stmt, Transfer, Value, Var};

/// How many copies of one piece of work there may be, and how far down it is moved.
const COPIES: usize = 4;
const DISTANCE: usize = 48;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    calls.funs().for_each(|id| function(&mut program.funs[id], &calls));
}

#[derive(Clone)]
enum Work {
    Stmt(Stmt),
    Call(Exit),
}

struct Sinker<'a> {
    fun: &'a mut Fun,
    cfg: Cfg,
    children: SecondaryMap<Cont, SmallVec<[Cont; 2]>>,
    /// Each continuation's interval in a walk of the dominator tree.
    spans: SecondaryMap<Cont, (u32, u32)>,
    /// The continuations that use each variable, counting the work that has moved to their starts.
    users: SecondaryMap<Var, Vec<Cont>>,
    /// What has moved to the start of each continuation, the last first, and the variable that it binds.
    arrived: SecondaryMap<Cont, Vec<(Var, Work)>>,
}

fn function(fun: &mut Fun, calls: &Calls) {
    let cfg = Cfg::new(fun);
    let children = cfg.dominator_tree();
    let (mut spans, mut users) =
        (SecondaryMap::<Cont, (u32, u32)>::new(), SecondaryMap::<Var, Vec<Cont>>::new());
    let (mut stack, mut clock) = (vec![(Cont::ENTRY, true)], 0);
    while let Some((cont, entering)) = stack.pop() {
        if entering {
            clock += 1;
            spans[cont].0 = clock;
            fun.conts[cont].operands().filter_map(Value::var).for_each(|var| users[var].push(cont));
            stack.push((cont, false));
            stack.extend(children[cont].iter().map(|&child| (child, true)));
        } else {
            spans[cont].1 = clock;
        }
    }
    let order = cfg.order.clone();
    let mut sinker = Sinker { fun, cfg, children, spans, users, arrived: SecondaryMap::new() };
    // Users first, so that what they use can follow them.
    order.iter().rev().for_each(|&cont| sinker.cont(cont, calls));
    order.into_iter().for_each(|cont| sinker.settle(cont));
}

impl Sinker<'_> {
    fn cont(&mut self, cont: Cont, calls: &Calls) {
        let exit = self.fun.conts[cont].exit.clone();
        if let (Transfer::Call(callee), &[next]) = (&exit.transfer, &exit.conts[..])
            && calls.info[*callee].optional
            && self.cfg.predecessors[next].len() == 1
            && let (true, &[result]) = (next != Cont::RETURN, &self.fun.conts[next].params[..])
            && self.sink(result, Work::Call(exit), cont, next)
        {
            self.fun.conts[cont].exit = Exit::jump(next, &[]);
            self.fun.conts[next].params.clear();
        }
        let mut body = std::mem::take(&mut self.fun.conts[cont].body);
        body.reverse();
        body.retain(|stmt| match stmt.result.filter(|_| stmt.op.effect() == Effect::Pure) {
            Some(result) => !self.sink(result, Work::Stmt(stmt.clone()), cont, cont),
            None => true,
        });
        body.reverse();
        self.fun.conts[cont].body = body;
    }

    fn dominates(&self, outer: Cont, inner: Cont) -> bool {
        (self.spans[outer].0..=self.spans[outer].1).contains(&self.spans[inner].0)
    }

    /// Moves work that stands in `home`, and whose result is in scope from `start` on, if some path then does without it.
    fn sink(&mut self, result: Var, work: Work, home: Cont, start: Cont) -> bool {
        // A node would be kept alive for a field that is read late.
        let crosses_calls = !matches!(&work, Work::Stmt(Stmt { op: Op::Field(..), .. }));
        let Some(places) = self.places(start, &self.users[result], crosses_calls, COPIES, DISTANCE) else {
            return false;
        };
        let args = match &work {
            Work::Stmt(stmt) => &stmt.args,
            Work::Call(exit) => &exit.args,
        };
        for arg in args.iter().filter_map(|arg| arg.var()) {
            let users = &mut self.users[arg];
            users.iter().rposition(|&user| user == home).inspect(|&index| _ = users.swap_remove(index));
            users.extend(&places);
        }
        let users = std::mem::take(&mut self.users[result]);
        for place in places {
            let copy = self.fun.copy_var(result);
            for &user in users.iter().filter(|&&user| self.dominates(place, user)).collect::<Vec<_>>() {
                let moved = self.arrived[user].iter_mut().flat_map(|(_, work)| match work {
                    Work::Stmt(stmt) => &mut stmt.args,
                    Work::Call(exit) => &mut exit.args,
                });
                let operands = self.fun.conts[user].operands_mut().chain(moved);
                operands
                    .filter(|operand| **operand == result.into())
                    .for_each(|operand| *operand = copy.into());
            }
            self.arrived[place].push((copy, work.clone()));
        }
        true
    }

    /// Continuations below `from` that between them dominate `users`, if some path from it avoids them all.
    fn places(
        &self,
        from: Cont,
        users: &[Cont],
        crosses_calls: bool,
        copies: usize,
        distance: usize,
    ) -> Option<Vec<Cont>> {
        let exit = &self.fun.conts[from].exit;
        let is_call =
            !exit.transfer.is_test() && !matches!(exit.transfer, Transfer::Jump | Transfer::Checked(_));
        if distance == 0
            || users.len() > DISTANCE
            || users.is_empty()
            || users.contains(&from)
            || (is_call && !crosses_calls)
        {
            return None;
        }
        let needing = self.children[from]
            .iter()
            .copied()
            .filter(|&child| users.iter().any(|&user| self.dominates(child, user)));
        let needing: Vec<_> = needing.collect();
        let is_arm = |&child: &Cont| self.cfg.predecessors[child].iter().all(|&source| source == from);
        let are_arms = needing.iter().all(is_arm);
        if needing.len() > copies
            || needing.iter().any(|&child| self.cfg.is_loop_header(child))
            || !are_arms && (needing.len() > 1 || !crosses_calls)
        {
            return None;
        }
        let mut gains =
            are_arms && exit.conts.iter().any(|cont| !needing.contains(cont) && !self.fun.conts[*cont].cold);
        let mut places = Vec::new();
        for (index, &child) in needing.iter().enumerate() {
            let below: Vec<_> = users.iter().copied().filter(|&user| self.dominates(child, user)).collect();
            let spare = copies - places.len() - (needing.len() - index - 1);
            let deeper = self.places(child, &below, crosses_calls, spare, distance - 1);
            gains |= deeper.is_some();
            places.extend(deeper.unwrap_or_else(|| vec![child]));
        }
        gains.then_some(places)
    }

    /// Puts the work that has moved here in front of the continuation's own.
    fn settle(&mut self, cont: Cont) {
        for (result, work) in std::mem::take(&mut self.arrived[cont]) {
            let def = &mut self.fun.conts[cont];
            match work {
                Work::Stmt(stmt) => def.body.insert(0, Stmt { result: Some(result), ..stmt }),
                Work::Call(call) => {
                    let (body, exit) =
                        (std::mem::take(&mut def.body), std::mem::replace(&mut def.exit, call));
                    let rest = self.fun.conts.push(ContDef { params: vec![result], body, exit, cold: false });
                    self.fun.conts[cont].exit.conts[0] = rest;
                }
            }
        }
    }
}

//! Deciding which loops of a process spend fuel, as a Java compiler decides which have a safepoint.
//!
//! The front end ends every trip of every loop with a `poll`. A loop that is known to end soon needs none, and the loop
//! around it pays for its work. A longer one whose trips can be counted beforehand pays for them all on its way in. Any
//! other poll becomes a test and a subtraction.
//!
//! ```text
//! while true do                       poll fuel, 4, 0      spends (4 + 33 * 10) / 4 = 84
//!   for 32 values of k do ...           poll fuel, 10, 0   removed
//! ```

use cranelift_entity::SecondaryMap;

use crate::cfg::Cfg;
use crate::induction::Induction;
use crate::loop_nest::LoopNest;
use crate::network::Transfer::Poll;
use crate::ranges::Ranges;
use crate::{Arith, Builder, Compare, Cont, Fun, Op, Program, Stmt, Transfer, Value};

/// A loop that is known to end within this much work spends no fuel of its own.
const BRIEF: i64 = 4096;
/// A loop that is known to end within this much may pay beforehand.
const BOUNDED: i64 = 1 << 18;
/// The work that one unit of fuel pays for.
const WORK_PER_FUEL: i64 = 4;

pub fn run(program: &mut Program) {
    for fun in program.funs.values_mut() {
        if !fun.conts.values().any(|def| def.exit.transfer == Transfer::Network(Poll)) {
            continue;
        }
        let (costs, advances) = costs(fun);
        let mut b = Builder::new(std::mem::take(fun));
        for advance in advances {
            pay_in_advance(&mut b, advance);
        }
        for (cont, cost) in costs {
            expand(&mut b, cont, cost);
        }
        *fun = b.fun;
    }
}

/// A loop that counts up by 1, and that nothing but its counter ends.
struct Advance {
    /// It ends with the jump into the loop.
    entrance: Cont,
    /// Which of the arguments of that jump are the counter and the fuel.
    counter: usize,
    fuel: usize,
    limit: Value,
    /// Of a trip.
    cost: i64,
}

fn fuel_for(work: i64) -> i64 {
    (work + WORK_PER_FUEL - 1) / WORK_PER_FUEL
}

/// Each continuation that ends in a poll, with the fuel that it is to spend, and the loops that pay beforehand.
fn costs(fun: &Fun) -> (Vec<(Cont, i64)>, Vec<Advance>) {
    let cfg = Cfg::new(fun);
    let nest = LoopNest::new(&cfg).expect("before closure conversion, each loop has one way in");
    let (ranges, induction) = (Ranges::new(fun, &cfg), Induction::new(fun, &cfg));
    let is_poll = |cont: &Cont| fun.conts[*cont].exit.transfer == Transfer::Network(Poll);
    let own_conts = nest.own_conts(&cfg);

    let (mut costs, mut advances) = (Vec::new(), Vec::new());
    // Whether a loop has one in it that pays beforehand, and so may be in debt at the end of any trip.
    let mut must_poll = SecondaryMap::<Cont, bool>::new();
    // The work of the brief loops in each loop.
    let mut unpaid = SecondaryMap::<Cont, i64>::new();
    for &header in &nest.headers {
        let trips = most_trips(fun, header, &ranges, &induction);
        for &cont in own_conts[header].iter().filter(|cont| is_poll(cont)) {
            let &[_, Value::Int(own_work), Value::Int(prepaid)] = &fun.conts[cont].exit.args[..] else {
                unreachable!("the verifier has checked the operands")
            };
            let work = own_work + unpaid[header];
            let total = trips.and_then(|trips| trips.checked_mul(work)).filter(|_| !must_poll[header]);
            let mut is_free = work <= prepaid && !must_poll[header];
            match (total, nest.parent[header]) {
                (Some(total @ ..=BRIEF), outer) => {
                    is_free = true;
                    outer.into_iter().for_each(|outer| unpaid[outer] += total);
                }
                (Some(..=BOUNDED), Some(outer)) if !is_free => {
                    let finder = Finder { fun, cfg: &cfg, nest: &nest, induction: &induction };
                    if let Some(advance) = finder.advance(header, &own_conts[header], cont, fuel_for(work)) {
                        advances.push(advance);
                        (is_free, must_poll[outer]) = (true, true);
                    }
                }
                _ => {}
            }
            costs.push((cont, if is_free { 0 } else { fuel_for(work) }));
        }
    }
    let outside_loops = cfg.order.iter().copied().filter(|&cont| nest.innermost[cont].is_none());
    costs.extend(outside_loops.filter(is_poll).map(|cont| (cont, 0)));
    (costs, advances)
}

struct Finder<'a> {
    fun: &'a Fun,
    cfg: &'a Cfg,
    nest: &'a LoopNest,
    induction: &'a Induction<'a>,
}

impl Finder<'_> {
    /// `own` are the continuations of the loop, of which `poll` ends a trip.
    fn advance(&self, header: Cont, own: &[Cont], poll: Cont, cost: i64) -> Option<Advance> {
        let (conts, head) = (&self.fun.conts, &self.fun.conts[header]);
        let [Stmt { op: Op::Compare(Compare::Lt | Compare::Le), args, result }] = &head.body[..] else {
            return None;
        };
        let counter = head.params.iter().position(|&param| Value::from(param) == args[0])?;
        let is_inside = |cont: Cont| {
            self.nest.innermost[cont].is_some_and(|it| it == header || self.nest.parent[it] == Some(header))
        };
        let stays =
            |&cont: &Cont| conts[cont].exit.conts.iter().all(|&next| is_inside(next) || conts[next].cold);
        let is_counted = head.exit.transfer == Transfer::If
            && result.map(Value::from) == Some(head.exit.args[0])
            && is_inside(head.exit.conts[0])
            && self.induction.step(header, counter)?.constant() == Some(1)
            && head.params.iter().all(|&param| Value::from(param) != args[1])
            && own[1..].iter().filter(|&&cont| !conts[cont].cold).all(stays);
        let mut entrances =
            self.cfg.predecessors[header].iter().filter(|&&from| !self.cfg.is_back_edge(from, header));
        let (&entrance, None) = (entrances.next()?, entrances.next()) else { return None };
        let go_on = &conts[conts[poll].exit.conts[0]];
        let fuel = go_on.exit.args.iter().position(|&arg| arg == go_on.params[0].into())?;
        let is_plain = conts[entrance].exit.is_jump() && go_on.exit.conts[..] == [header];
        (is_counted && is_plain).then_some(Advance { entrance, counter, fuel, limit: args[1], cost })
    }
}

fn pay_in_advance(b: &mut Builder, Advance { entrance, counter, fuel, limit, cost }: Advance) {
    let args = b.fun.conts[entrance].exit.args.clone();
    b.enter(entrance);
    let end = b.arith(Arith::Max, limit, args[counter]);
    let trips = b.arith(Arith::Sub, end, args[counter]);
    let price = b.arith(Arith::Mul, trips, Value::Int(cost));
    b.fun.conts[entrance].exit.args[fuel] = b.arith(Arith::Sub, args[fuel], price);
}

/// A bound on the trips round a loop, from a counter that moves one way on each and stays within a range.
fn most_trips(fun: &Fun, header: Cont, ranges: &Ranges, induction: &Induction) -> Option<i64> {
    let bound = |(index, &param)| {
        let (step, range) = (induction.step(header, index)?, ranges.bound[param]?);
        if step.contains(0) {
            return None;
        }
        let (least, most) = (step.low.abs().min(step.high.abs()), step.low.abs().max(step.high.abs()));
        // Only where a step cannot wrap round and land in the range again.
        i64::try_from(range.high - range.low + most).ok()?;
        Some(((range.high - range.low) / least + 1) as i64)
    };
    fun.conts[header].params.iter().enumerate().filter_map(bound).min()
}

fn expand(b: &mut Builder, cont: Cont, cost: i64) {
    let exit = &b.fun.conts[cont].exit;
    let (fuel, go_on, spent) = (exit.args[0], exit.conts[0], exit.conts[1]);
    b.enter(cont);
    if cost == 0 {
        return b.jump(go_on, &[fuel]);
    }
    let is_left = b.compare(Compare::Gt, fuel, Value::Int(cost));
    b.require(is_left, spent);
    let left = b.arith(Arith::Sub, fuel, Value::Int(cost));
    b.jump(go_on, &[left]);
}

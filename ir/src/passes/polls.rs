//! Deciding which loops of a process spend fuel, as a Java compiler decides which have a safepoint.
//!
//! The front end ends every trip of every loop with a `poll`. A loop that is known to end soon needs none, and the loop
//! around it pays for its work. Any other poll becomes a subtraction and a test.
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
use crate::{Arith, Builder, Compare, Cont, Fun, Program, Transfer, Value};

/// A loop that is known to end within this much work spends no fuel of its own.
const BRIEF: i64 = 4096;
/// The work that one unit of fuel pays for.
const WORK_PER_FUEL: i64 = 4;

pub fn run(program: &mut Program) {
    for fun in program.funs.values_mut() {
        if !fun.conts.values().any(|def| def.exit.transfer == Transfer::Network(Poll)) {
            continue;
        }
        let costs = costs(fun);
        let mut b = Builder::new(std::mem::take(fun));
        for (cont, cost) in costs {
            expand(&mut b, cont, cost);
        }
        *fun = b.fun;
    }
}

/// Each continuation that ends in a poll, with the fuel that it is to spend.
fn costs(fun: &Fun) -> Vec<(Cont, i64)> {
    let cfg = Cfg::new(fun);
    let nest = LoopNest::new(&cfg).expect("before closure conversion, each loop has one way in");
    let (ranges, induction) = (Ranges::new(fun, &cfg), Induction::new(fun, &cfg));
    let is_poll = |cont: &Cont| fun.conts[*cont].exit.transfer == Transfer::Network(Poll);
    let own_conts = nest.own_conts(&cfg);

    let mut costs = Vec::new();
    // The work of the brief loops in each loop.
    let mut unpaid = SecondaryMap::<Cont, i64>::new();
    for &header in &nest.headers {
        let trips = most_trips(fun, header, &ranges, &induction);
        for &cont in own_conts[header].iter().filter(|cont| is_poll(cont)) {
            let &[_, Value::Int(own_work), Value::Int(prepaid)] = &fun.conts[cont].exit.args[..] else {
                unreachable!("the verifier has checked the operands")
            };
            let work = own_work + unpaid[header];
            let total = trips.and_then(|trips| trips.checked_mul(work)).filter(|&total| total <= BRIEF);
            if let (Some(total), Some(outer)) = (total, nest.parent[header]) {
                unpaid[outer] += total;
            }
            let is_free = total.is_some() || work <= prepaid;
            costs.push((cont, if is_free { 0 } else { (work + WORK_PER_FUEL - 1) / WORK_PER_FUEL }));
        }
    }
    let outside_loops = cfg.order.iter().copied().filter(|&cont| nest.innermost[cont].is_none());
    costs.extend(outside_loops.filter(is_poll).map(|cont| (cont, 0)));
    costs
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
    let left = b.arith(Arith::Sub, fuel, Value::Int(cost));
    let is_left = b.compare(Compare::Gt, left, Value::Int(0));
    b.require(is_left, spent);
    b.jump(go_on, &[left]);
}

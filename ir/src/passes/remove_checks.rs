//! Using [value ranges](crate::ranges): checks that cannot fail go, and so do divisions that need no divider.
//!
//! ```text
//! body:                 ; i is in [0, 31]          body:
//!   inside = below i, 32                             j = add i, 1
//!   if inside -> count, out_of_bounds                r = and j, 7
//! count:
//!   checked add i, 1 -> divide, overflow
//! divide(j: int):
//!   r = rem j, 8
//! ```

use super::copy::compact;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::ranges::{Range, Ranges, may_fail};
use crate::{Arith, Builder, Cont, Exit, Fun, Kinds, Op, Program, Stmt, Transfer, Type, Value};

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        let fun = &mut program.funs[id];
        if !has_arithmetic(fun) {
            continue;
        }
        let ranges = Ranges::new(fun, &Cfg::new(fun));
        let mut b = Builder::new(std::mem::take(fun));
        for (cont, operands) in ranges.operands.iter() {
            if let Some(operands) = operands {
                rewrite(&mut b, cont, operands);
            }
        }
        *fun = b.fun;
        compact(fun);
    }
}

fn has_arithmetic(fun: &Fun) -> bool {
    fun.conts.values().any(|def| {
        matches!(def.exit.transfer, Transfer::Checked(_))
            || def.body.iter().any(|stmt| matches!(stmt.op, Op::Arith(_) | Op::Compare(_)))
    })
}

/// `ranges` has one for each operand in the continuation.
fn rewrite(b: &mut Builder, cont: Cont, mut ranges: &[Range]) {
    let mut def = std::mem::take(&mut b.fun.conts[cont]);
    for (operand, range) in def.operands_mut().zip(ranges) {
        match (range.constant(), b.fun.type_of(*operand)) {
            (Some(number), Type::Int) => *operand = Value::Int(number),
            (Some(number), Type::Term) => *operand = Value::Small(number),
            _ => {}
        }
    }
    let (body, exit) = (std::mem::take(&mut def.body), std::mem::take(&mut def.exit));
    b.fun.conts[cont] = def;
    b.enter(cont);
    for mut stmt in body {
        let own = ranges.split_off(..stmt.args.len()).expect("each operand has a range");
        if let Op::Arith(op) = stmt.op {
            (stmt.op, stmt.args) = cheapest(b, op, [stmt.args[0], stmt.args[1]], own[0]);
        }
        b.fun.conts[cont].body.push(stmt);
    }
    b.fun.conts[cont].exit = decided(b, &exit, ranges).unwrap_or(exit);
}

/// The jump that an exit comes to, if its operands are within `ranges`.
fn decided(b: &mut Builder, exit: &Exit, ranges: &[Range]) -> Option<Exit> {
    let arm = match &exit.transfer {
        Transfer::If if !ranges[0].contains(0) => 0,
        Transfer::If if ranges[0].constant() == Some(0) => 1,
        Transfer::Switch(keys) => match keys.iter().position(|&key| ranges[0].contains(key)) {
            None => keys.len(),
            Some(arm) => ranges[0].constant().map(|_| arm)?,
        },
        &Transfer::Checked(op) => {
            let ty = b.fun.type_of(exit.args[0]);
            if may_fail(op, ranges[0], ranges[1], Range::of_type(ty)) {
                return None;
            }
            let (op, args) = cheapest(b, op, [exit.args[0], exit.args[1]], ranges[0]);
            let (result, cont) = (b.fun.add_var(ty), b.current());
            if ty == Type::Term {
                b.fun.vars[result].kinds = Kinds::SMALL;
            }
            b.fun.conts[cont].body.push(Stmt { result: Some(result), op, args });
            return Some(Exit::jump(exit.conts[0], &[result.into()]));
        }
        _ => return None,
    };
    Some(Exit::jump(exit.conts[arm], &[]))
}

/// The last operation of the cheapest way to compute `x op y`, where `x` is within `range`. It appends any others.
fn cheapest(b: &mut Builder, op: Arith, [x, y]: [Value; 2], range: Range) -> (Op, crate::Values) {
    let last = |op, x, y| (Op::Arith(op), [x, y][..].into());
    let divisor = y.number().filter(|&divisor| divisor > 0 && range.low >= 0 && x.var().is_some());
    let is_power = |divisor: i64| divisor.count_ones() == 1;
    match (op, y, divisor) {
        (Arith::Rem, Value::Small(_), Some(power)) if is_power(power) => {
            last(Arith::And, x, Value::Small(power - 1))
        }
        (Arith::Rem, Value::Int(_), Some(power)) if is_power(power) => {
            last(Arith::And, x, Value::Int(power - 1))
        }
        (Arith::Div, Value::Int(_), Some(power)) if is_power(power) => {
            last(Arith::ShiftRight, x, Value::Int(power.ilog2().into()))
        }
        (Arith::Div | Arith::Rem, Value::Int(_), Some(divisor))
            if let Some((factor, shift)) = range.reciprocal(divisor) =>
        {
            let scaled = b.arith(Arith::Mul, x, Value::Int(factor));
            if op == Arith::Div {
                return last(Arith::ShiftRight, scaled, Value::Int(shift));
            }
            let quotient = b.arith(Arith::ShiftRight, scaled, Value::Int(shift));
            last(Arith::Sub, x, b.arith(Arith::Mul, quotient, y))
        }
        _ => last(op, x, y),
    }
}

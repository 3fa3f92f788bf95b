//! Cutting a huge function into pieces that tail-call each other.
//!
//! Some passes and the register allocator take more than linear time in the size of a function, and a generated source
//! can have a rule, a table or a body of any length. With every function bounded, compile time grows as the source does.
//!
//! `chop` makes the continuations small and `spill` the variables that live across them few. `partition` then finds
//! the pieces, and `outline` makes a function of each.

mod chop;
mod outline;
mod partition;
mod spill;

use rustc_hash::FxHashSet;

use self::partition::{Partition, size};
use crate::cfg::Cfg;
use crate::{Op, Program, Value};

/// Sets the size of a piece. A small one lets the tests try this pass on small programs.
const PIECE_SIZE: &str = "NAGARE_PIECE_SIZE";
const DEFAULT_PIECE_SIZE: usize = 1000;
/// A function stays whole unless it would make more pieces than this.
const FEWEST_PIECES: usize = 4;

pub fn run(program: &mut Program) {
    let setting = std::env::var(PIECE_SIZE).ok().and_then(|text| text.parse().ok());
    run_with(program, setting.unwrap_or(DEFAULT_PIECE_SIZE));
}

pub fn run_with(program: &mut Program, piece_size: usize) {
    let most_statements = (piece_size / 8).max(2);
    let most_live_terms = piece_size / 32;
    let selectors = code_of_selectors(program);
    for id in program.funs.keys() {
        let fun_size: usize = program.funs[id].conts.values().map(size).sum();
        if fun_size / FEWEST_PIECES <= piece_size || selectors.contains(&Value::Fun(id)) {
            continue;
        }
        let mut fun = std::mem::take(&mut program.funs[id]);
        chop::run(&mut fun, most_statements);
        spill::run(&mut fun, &mut program.shapes, most_live_terms);
        let cfg = Cfg::new(&fun);
        let partition = Partition::new(&fun, &cfg, piece_size);
        program.funs[id] = outline::run(fun, &cfg, &partition, &mut program.funs);
    }
}

/// The collector may replace a selector closure until its code has made it busy. So that code, which is short anyway,
/// must not start by allocating a record for spilt variables.
fn code_of_selectors(program: &Program) -> FxHashSet<Value> {
    let mut code = FxHashSet::default();
    for stmt in program.funs.values().flat_map(|fun| fun.conts.values()).flat_map(|def| &def.body) {
        if matches!(stmt.op, Op::Closure(shape) if program.shapes[shape].selector.is_some()) {
            code.insert(stmt.args[0]);
        }
    }
    code
}

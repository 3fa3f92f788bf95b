//! Induction variables: the parameters of a loop's header that each trip moves by a constant.
//!
//! ```text
//! head(i: int):
//!   if ... -> short, long
//! short:
//!   a = add i, 1             a is i + 1
//!   join(a)
//! long:
//!   b = add i, 3             b is i + 3
//!   join(b)
//! join(c: int):              c is between i + 1 and i + 3,
//!   head(c)                  so the step of i is 1 to 3
//! ```

use cranelift_entity::SecondaryMap;

use crate::cfg::Cfg;
use crate::ranges::Range;
use crate::{Arith, Cont, Fun, Op, Transfer, Value, Var};

/// A value that is a parameter of a loop's header plus something within a range. The sum may wrap.
#[derive(Clone, Copy)]
pub struct Offset {
    pub base: Var,
    pub by: Range,
}

pub struct Induction<'a> {
    fun: &'a Fun,
    cfg: &'a Cfg,
    offsets: SecondaryMap<Var, Option<Offset>>,
}

impl<'a> Induction<'a> {
    pub fn new(fun: &'a Fun, cfg: &'a Cfg) -> Induction<'a> {
        let mut induction = Induction { fun, cfg, offsets: SecondaryMap::new() };
        for &cont in &cfg.order {
            let def = &fun.conts[cont];
            for (index, &param) in def.params.iter().enumerate() {
                induction.offsets[param] = if cfg.is_loop_header(cont) {
                    Some(Offset { base: param, by: Range::exactly(0) })
                } else {
                    induction.passed(cfg.predecessors[cont].iter().copied(), index)
                };
            }
            for stmt in &def.body {
                if let (Some(result), Op::Arith(op)) = (stmt.result, stmt.op) {
                    induction.offsets[result] = induction.sum(op, &stmt.args);
                }
            }
        }
        induction
    }

    pub fn offset(&self, value: Value) -> Option<Offset> {
        self.offsets[value.var()?]
    }

    /// What a trip round the loop adds to the parameter of `header` at `index`.
    pub fn step(&self, header: Cont, index: usize) -> Option<Range> {
        let sources = self.cfg.predecessors[header].iter().copied();
        let Offset { base, by } =
            self.passed(sources.filter(|&from| self.cfg.is_back_edge(from, header)), index)?;
        (base == self.fun.conts[header].params[index]).then_some(by)
    }

    /// What all of `sources` pass as their argument at `index`.
    fn passed(&self, sources: impl Iterator<Item = Cont>, index: usize) -> Option<Offset> {
        let mut all: Option<Offset> = None;
        for exit in sources.map(|from| &self.fun.conts[from].exit) {
            let one = match exit.transfer {
                Transfer::Jump => self.offset(exit.args[index])?,
                Transfer::Checked(op) => self.sum(op, &exit.args)?,
                _ => return None,
            };
            all = match all {
                None => Some(one),
                Some(others) if others.base == one.base => {
                    Some(Offset { by: others.by.union(one.by), ..one })
                }
                Some(_) => return None,
            };
        }
        all
    }

    fn sum(&self, op: Arith, args: &[Value]) -> Option<Offset> {
        let (value, added) = match (op, args[0].number(), args[1].number()) {
            (Arith::Add, _, Some(number)) => (args[0], number),
            (Arith::Add, Some(number), _) => (args[1], number),
            (Arith::Sub, _, Some(number)) => (args[0], number.checked_neg()?),
            _ => return None,
        };
        let Offset { base, by } = self.offset(value)?;
        Some(Offset { base, by: by.plus(Range::exactly(added)) }).filter(|sum| sum.by.is_within(Range::INT))
    }
}

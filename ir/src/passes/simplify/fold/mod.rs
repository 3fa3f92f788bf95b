//! One walk down the dominator tree, which simplifies each continuation by what the code above it has shown. It folds
//! constants, shares common subexpressions, and decides tests on known constructors and known cases.
//!
//! ```text
//!   pair = construct cons x, xs       ; learns that `pair` is a `cons`, with these fields
//!   case xs: nil -> last, _ -> more
//! last:                               ; learns that `xs` is `'nil`
//!   case pair: cons -> take, _ -> no  ; becomes a jump to `take`
//! take:
//!   rest = field cons.1 pair          ; goes, and `rest` is `'nil` from here on
//!   return(rest)
//! more:                               ; forgets what `last` has learnt
//! ```
//!
//! `facts` holds what is known. `edges` adds what an arm implies, and `stmts` and `exits` make use of it.

mod edges;
mod exits;
mod facts;
mod stmts;

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use self::facts::Facts;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::passes::patterns::{Shapes, any_covers, any_overlaps, kinds_of};
use crate::{Cont, Fun, Kinds, Op, Pattern, Statics, Value, Values, Var};

#[derive(Default)]
pub struct Folded {
    pub changed: bool,
    /// Continuations that jump to a test whose outcome they know.
    pub threadable: Vec<Cont>,
}

pub fn run(fun: &mut Fun, shapes: &Shapes, statics: &mut Statics, calls: &Calls) -> Folded {
    let cfg = Cfg::new(fun);
    let children = cfg.dominator_tree();
    let mut folder = Folder {
        fun,
        shapes,
        statics,
        calls,
        cfg: &cfg,
        facts: Facts::default(),
        definitions: SecondaryMap::new(),
        arms: SecondaryMap::new(),
        folded: Folded::default(),
    };
    // Each continuation, with the facts that held at the end of its dominator.
    let mut stack = vec![(Cont::ENTRY, folder.facts.checkpoint())];
    while let Some((cont, checkpoint)) = stack.pop() {
        folder.facts.roll_back(checkpoint);
        folder.fold_cont(cont);
        for &child in children[cont].iter().rev() {
            stack.push((child, folder.facts.checkpoint()));
        }
    }
    folder.folded
}

struct Folder<'a> {
    fun: &'a mut Fun,
    shapes: &'a Shapes,
    statics: &'a mut Statics,
    calls: &'a Calls,
    /// As it was at the start. Edges only go away, so what dominated then still does.
    cfg: &'a Cfg,
    facts: Facts,
    /// The operator and operands of each variable that a pure statement binds.
    definitions: SecondaryMap<Var, Option<(Op, Values)>>,
    /// The indices at which each continuation stands in its predecessor's exit, once that has been folded.
    arms: SecondaryMap<Cont, SmallVec<[usize; 2]>>,
    folded: Folded,
}

impl Folder<'_> {
    fn fold_cont(&mut self, cont: Cont) {
        if let Some((&from, others)) = self.cfg.predecessors[cont].split_first()
            && others.iter().all(|&other| other == from)
        {
            self.learn_from_edge(from, cont);
        }
        let mut body = std::mem::take(&mut self.fun.conts[cont].body);
        body.retain_mut(|stmt| self.fold_stmt(stmt));
        self.fun.conts[cont].body = body;

        let mut exit = std::mem::take(&mut self.fun.conts[cont].exit);
        self.substitute(&mut exit.args);
        if let Some(simpler) = self.simpler_exit(&exit, &exit.args) {
            exit = simpler;
            self.folded.changed = true;
        }
        if exit.is_jump() && self.is_threadable(&exit) {
            self.folded.threadable.push(cont);
            self.folded.changed = true;
        }
        for (index, &next) in exit.conts.iter().enumerate() {
            self.arms[next].push(index);
        }
        self.fun.conts[cont].exit = exit;
    }

    /// Replaces each operand by what it is known to equal.
    fn substitute(&mut self, args: &mut [Value]) {
        for arg in args {
            let value = self.facts.resolve(*arg);
            if value != *arg {
                *arg = value;
                self.folded.changed = true;
            }
        }
    }

    fn definition(&self, value: Value) -> Option<(Op, &[Value])> {
        let (op, args) = self.definitions[value.var()?].as_ref()?;
        Some((*op, args))
    }

    fn may_be_cell(&self, value: Value) -> bool {
        let Value::Var(var) = value else { return false };
        self.fun.vars[var].kinds.meets(Kinds::CELL) && !self.facts.of(var).is_no_cell
    }

    fn may_match(&self, var: Var, pattern: Pattern) -> bool {
        let fact = self.facts.of(var);
        let kinds = kinds_of(pattern, self.shapes);
        if !self.fun.vars[var].kinds.meets(kinds) || (fact.is_no_cell && kinds == Kinds::CELL) {
            return false;
        }
        let is_allowed = fact.one_of.is_empty() || any_overlaps(&fact.one_of, pattern, self.shapes);
        is_allowed && !any_covers(&fact.none_of, pattern, self.shapes)
    }

    /// Whether a case with these patterns may take its default.
    fn may_match_none(&self, var: Var, patterns: &[Pattern]) -> bool {
        let is_missed =
            |&class: &Pattern| self.may_match(var, class) && !any_covers(patterns, class, self.shapes);
        let one_of = &self.facts.of(var).one_of;
        if !one_of.is_empty() {
            return one_of.iter().any(is_missed);
        }
        // No pattern covers all nodes.
        self.fun.vars[var].kinds.meets(Kinds::NODE)
            || [Pattern::Small, Pattern::Atom, Pattern::Cell].iter().any(is_missed)
    }
}

//! Growing the sets to their least fixed point. A function is walked again whenever its parameters grow, or a field or a
//! result that it has read.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use cranelift_entity::{EntitySet, SecondaryMap};
use nagare_manifest::ShapeKind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::set::TermSet;
use crate::calls::Calls;
use crate::cfg;
use crate::passes::patterns::pattern_of;
use crate::routines::HeapUse;
use crate::{
    Cont, Exit, Fun, FunId, Op, Pattern, Program, Shape, Static, StaticId, Stmt, Transfer, Value, Var,
};

/// Sets that grow a shape at a time could take as many visits of each edge as there are shapes. So the solver has a
/// budget: this many visits of each edge, and a fixed number more, which small programs never use up. After that it
/// widens the sets that pass between functions.
const VISITS_PER_EDGE: usize = 8;
const FREE_VISITS: usize = 100_000;

/// A place that one function writes and others read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Global {
    Field(Shape, u32),
    Result(FunId, usize),
}

#[derive(Default)]
struct GlobalFlow {
    set: TermSet,
    /// The functions to walk again when the set grows.
    readers: FxHashSet<FunId>,
}

#[derive(Clone, Default)]
struct FunFlow {
    order: Vec<Cont>,
    reached: EntitySet<Cont>,
    sets: SecondaryMap<Var, TermSet>,
}

/// The result of the analysis.
#[derive(Default)]
pub struct Flow {
    funs: SecondaryMap<FunId, FunFlow>,
    globals: FxHashMap<Global, GlobalFlow>,
}

impl Flow {
    pub fn new(program: &Program, calls: &Calls) -> Flow {
        let mut solver = Solver::new(program, calls);
        for id in calls.funs() {
            let fun = &program.funs[id];
            solver.flow.funs[id].order = cfg::order(fun);
            // Not all calls of these are followed, so anything may reach them.
            if calls.info[id].escapes || fun.forces {
                solver.enter(id, &vec![TermSet::everything(); fun.params().len()]);
            }
        }
        solver.solve();
        solver.flow
    }

    pub fn of(&self, id: FunId, var: Var) -> &TermSet {
        &self.funs[id].sets[var]
    }

    pub(super) fn first_result(&self, id: FunId) -> TermSet {
        self.globals.get(&Global::Result(id, 0)).map(|global| global.set.clone()).unwrap_or_default()
    }

    /// The function's [`cfg::order`].
    pub(super) fn order(&self, id: FunId) -> &[Cont] {
        &self.funs[id].order
    }

    pub(super) fn reaches(&self, id: FunId, cont: Cont) -> bool {
        self.funs[id].reached.contains(cont)
    }
}

/// A function's place in the worklist. Callees come first, so that a caller finds their results when it is walked again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    group: Option<usize>,
    id: FunId,
}

impl Turn {
    fn of(id: FunId, calls: &Calls) -> Turn {
        Turn { group: calls.info[id].group, id }
    }
}

struct Solver<'a> {
    program: &'a Program,
    calls: &'a Calls,
    flow: Flow,
    worklist: BTreeSet<Turn>,
    /// The constants whose fields have been added to the sets of their shapes.
    seen_statics: EntitySet<StaticId>,
    /// What the tables hold. One may be far larger than the code, so each is read once.
    tables: FxHashMap<StaticId, TermSet>,
    /// Then a field can hold anything.
    runtime_builds_nodes: bool,
    /// The function that is being walked.
    current: FunId,
    /// Its continuations that this walk has passed.
    visited: EntitySet<Cont>,
    /// Whether something new has reached one of those.
    must_walk_again: bool,
    visits_left: usize,
}

fn edge_count(fun: &Fun) -> usize {
    fun.conts.values().map(|def| def.exit.conts.len()).sum()
}

fn calls_a_routine_that_builds(fun: &Fun) -> bool {
    let mut stmts = fun.conts.values().flat_map(|def| &def.body);
    stmts.any(|stmt| matches!(stmt.op, Op::Runtime(routine) if routine.heap == HeapUse::Builds))
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program, calls: &'a Calls) -> Solver<'a> {
        let edges: usize = calls.funs().map(|id| edge_count(&program.funs[id])).sum();
        Solver {
            program,
            calls,
            flow: Flow::default(),
            worklist: BTreeSet::new(),
            seen_statics: EntitySet::new(),
            tables: FxHashMap::default(),
            runtime_builds_nodes: calls.funs().any(|id| calls_a_routine_that_builds(&program.funs[id])),
            current: Program::MAIN,
            visited: EntitySet::new(),
            must_walk_again: false,
            visits_left: FREE_VISITS + VISITS_PER_EDGE * edges,
        }
    }

    /// Takes the worklist in sweeps from end to end, so that a set has gathered what it can before it is passed on.
    fn solve(&mut self) {
        while let Some(&first) = self.worklist.first() {
            let mut next = Some(first);
            while let Some(turn) = next {
                self.worklist.remove(&turn);
                self.walk(turn.id);
                next = self.worklist.range((Excluded(turn), Unbounded)).next().copied();
            }
        }
    }

    fn is_late(&self) -> bool {
        self.visits_left == 0
    }

    /// Passes arguments to a function.
    fn enter(&mut self, id: FunId, args: &[TermSet]) {
        let is_late = self.is_late();
        let callee = &mut self.flow.funs[id];
        let mut grew = callee.reached.insert(Cont::ENTRY);
        for (&param, arg) in self.program.funs[id].params().iter().zip(args) {
            grew |= callee.sets[param].add_or_widen(arg, is_late);
        }
        if grew {
            self.worklist.insert(Turn::of(id, self.calls));
        }
    }

    fn read(&mut self, place: Global) -> TermSet {
        if self.runtime_builds_nodes && matches!(place, Global::Field(..)) {
            return TermSet::everything();
        }
        let global = self.flow.globals.entry(place).or_default();
        global.readers.insert(self.current);
        global.set.clone()
    }

    fn write(&mut self, place: Global, more: &TermSet) {
        let is_late = self.is_late();
        let global = self.flow.globals.entry(place).or_default();
        if global.set.add_or_widen(more, is_late) {
            self.worklist.extend(global.readers.iter().map(|&reader| Turn::of(reader, self.calls)));
        }
    }

    fn write_fields(&mut self, shape: Shape, fields: &[Value]) {
        for (&field, index) in fields.iter().zip(0..) {
            let set = self.operand(field);
            self.write(Global::Field(shape, index), &set);
        }
    }

    /// What an operand may be. If it is a constant node, its fields count from now on.
    fn operand(&mut self, value: Value) -> TermSet {
        if let Value::Var(var) = value {
            return self.flow.of(self.current, var).clone();
        }
        self.write_fields_of_constant(value);
        self.constant(value)
    }

    /// Does nothing for other operands.
    fn write_fields_of_constant(&mut self, value: Value) {
        let Value::Static(outermost) = value else { return };
        let mut pending = vec![outermost];
        while let Some(id) = pending.pop() {
            if self.seen_statics.insert(id)
                && let Static::Node(shape, fields) = &self.program.statics[id]
            {
                for (&field, index) in fields.iter().zip(0..) {
                    self.write(Global::Field(*shape, index), &self.constant(field));
                    if let Value::Static(inner) = field {
                        pending.push(inner);
                    }
                }
            }
        }
    }

    fn constant(&self, value: Value) -> TermSet {
        match pattern_of(value, &self.program.statics) {
            Some(Pattern::Shape(shape)) => TermSet::of(shape),
            _ => TermSet::small(),
        }
    }

    fn union(&mut self, values: &[Value]) -> TermSet {
        let mut union = TermSet::default();
        for &value in values {
            union.add(&self.operand(value));
        }
        union
    }

    fn table_entries(&mut self, table: StaticId) -> TermSet {
        if let Some(set) = self.tables.get(&table) {
            return set.clone();
        }
        let set = self.union(self.program.statics[table].parts());
        self.tables.insert(table, set.clone());
        set
    }

    /// Walks a function until its own sets stop growing.
    fn walk(&mut self, id: FunId) {
        let fun = &self.program.funs[id];
        let order = std::mem::take(&mut self.flow.funs[id].order);
        self.current = id;
        self.must_walk_again = true;
        while self.must_walk_again {
            self.must_walk_again = false;
            self.visits_left = self.visits_left.saturating_sub(edge_count(fun));
            self.visited = EntitySet::with_capacity(fun.conts.len());
            for &cont in &order {
                self.visited.insert(cont);
                if !self.flow.reaches(id, cont) {
                    continue;
                }
                for stmt in &fun.conts[cont].body {
                    let set = self.stmt(stmt);
                    if let Some(result) = stmt.result {
                        self.flow.funs[id].sets[result].add(&set);
                    }
                }
                self.exit(&fun.conts[cont].exit);
            }
        }
        self.flow.funs[id].order = order;
    }

    /// Gives what its result may be, if it has one.
    fn stmt(&mut self, stmt: &Stmt) -> TermSet {
        let args = &stmt.args[..];
        match stmt.op {
            Op::Construct(shape) | Op::Allocate(shape) | Op::Closure(shape) => {
                self.write_fields(shape, args);
                if let (Op::Closure(_), [Value::Fun(code), ..]) = (stmt.op, args) {
                    self.read(Global::Result(*code, 0)).with_cells()
                } else if self.program.shapes[shape].kind == ShapeKind::Node {
                    TermSet::of(shape)
                } else {
                    // Another cell, such as a logic variable, may get any value that some cell is resolved to.
                    self.read(Global::Field(Shape::RESOLVED, 0)).with_cells()
                }
            }
            Op::Field(shape, index) | Op::Read(shape, index) => {
                self.write_fields_of_constant(args[0]);
                self.read(Global::Field(shape, index))
            }
            // What a function that forces writes is the value of what was there, and so is in the set already.
            Op::Write(shape, index) if !self.program.funs[self.current].forces => {
                let set = self.operand(args[1]);
                self.write(Global::Field(shape, index), &set);
                TermSet::default()
            }
            Op::Become(shape) => {
                self.write_fields(shape, &args[1..]);
                TermSet::default()
            }
            Op::Select => self.union(&args[1..]),
            Op::Lookup(table) => self.table_entries(table),
            Op::Arith(_) | Op::Compare(_) | Op::Unary(_) => TermSet::small(),
            Op::Runtime(routine) if routine.heap == HeapUse::Integers => TermSet::integers(),
            _ => {
                // A constant that is handed to the runtime may come back.
                for &arg in args {
                    self.write_fields_of_constant(arg);
                }
                TermSet::everything()
            }
        }
    }

    fn exit(&mut self, exit: &Exit) {
        let program = self.program;
        let fun = &program.funs[self.current];
        let args: Vec<_> = exit.args.iter().map(|&arg| self.operand(arg)).collect();
        match &exit.transfer {
            Transfer::Jump => self.pass(exit.conts[0], &args),
            Transfer::Call(callee) if !program.funs[*callee].forces => {
                self.enter(*callee, &args);
                let count = fun.conts[exit.conts[0]].params.len();
                let results: Vec<_> =
                    (0..count).map(|index| self.read(Global::Result(*callee, index))).collect();
                self.pass(exit.conts[0], &results);
            }
            Transfer::Call(_) | Transfer::Force => {
                self.pass(exit.conts[0], &[args[0].clone().without_cells()])
            }
            Transfer::Case(patterns) => {
                for arm in args[0].prune_case(exit, patterns, &program.shapes).conts {
                    self.pass(arm, &[]);
                }
            }
            transfer => {
                let given = if let Transfer::Checked(_) = transfer {
                    TermSet::small()
                } else {
                    TermSet::everything()
                };
                for &cont in &exit.conts {
                    self.pass(cont, &vec![given.clone(); fun.conts[cont].params.len()]);
                }
            }
        }
    }

    /// Passes arguments to a continuation of the current function.
    fn pass(&mut self, cont: Cont, args: &[TermSet]) {
        if cont == Cont::RETURN {
            for (index, set) in args.iter().enumerate() {
                self.write(Global::Result(self.current, index), set);
            }
            return;
        }
        let flow = &mut self.flow.funs[self.current];
        let mut grew = flow.reached.insert(cont);
        for (&param, arg) in self.program.funs[self.current].conts[cont].params.iter().zip(args) {
            grew |= flow.sets[param].add(arg);
        }
        if grew && self.visited.contains(cont) {
            self.must_walk_again = true;
        }
    }
}

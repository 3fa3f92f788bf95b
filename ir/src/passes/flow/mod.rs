//! Which shapes can reach each variable, over the whole program: a flow analysis with one set for each variable, each
//! field of each shape, and each function's results. An arm counts only once something can match it.
//!
//! The languages are untyped, and a call that no rule matches is a value too, so the front ends guard every step.
//! This pass finds the guards that cannot fail. It removes them, and records the kinds of each variable.

mod set;

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use cranelift_entity::{EntitySet, SecondaryMap};
use nagare_manifest::ShapeKind;
use rustc_hash::{FxHashMap, FxHashSet};

use self::set::Set;
use super::constants::narrowed;
use crate::calls::Calls;
use crate::cfg;
use crate::routines::HeapUse;
use crate::{
    Cont, Exit, Fun, FunId, Op, Pattern, Program, Shape, Static, StaticId, Stmt, Transfer, Type, Value, Var,
};

/// Sets that grow a shape at a time could take as many visits of each edge. After this many on average, and a grace
/// that small programs never use up, the sets that pass between functions are widened in haste.
const VISITS: usize = 8;
const GRACE: usize = 100_000;

/// A set that one function writes and others read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    Field(Shape, u32),
    Result(FunId, usize),
}

#[derive(Clone, Default)]
struct Local {
    order: Vec<Cont>,
    reached: EntitySet<Cont>,
    sets: SecondaryMap<Var, Set>,
}

pub struct Flow {
    locals: SecondaryMap<FunId, Local>,
    shared: FxHashMap<Shared, (Set, FxHashSet<FunId>)>,
}

impl Flow {
    pub fn new(program: &Program, calls: &Calls) -> Flow {
        let stmts = calls.funs().flat_map(|id| program.funs[id].conts.values()).flat_map(|def| &def.body);
        let open_fields =
            { stmts }.any(|stmt| matches!(stmt.op, Op::Runtime(routine) if routine.heap == HeapUse::Builds));
        let flow = Flow { locals: SecondaryMap::new(), shared: FxHashMap::default() };
        let (pending, statics, tables) = Default::default();
        let mut solver = Solver {
            program,
            calls,
            flow,
            pending,
            statics,
            tables,
            open_fields,
            current: Program::MAIN,
            grew: false,
            visits_left: GRACE + VISITS * calls.funs().map(|id| edges(&program.funs[id])).sum::<usize>(),
        };
        for id in calls.funs() {
            solver.flow.locals[id].order = cfg::order(&program.funs[id]);
            if calls.info[id].escapes || program.funs[id].forces {
                solver.enter(id, &vec![Set::everything(); program.funs[id].params().len()]);
            }
        }
        // In sweeps, so that a set has gathered what it can before it is passed on.
        let mut last = (None, Program::MAIN);
        while let Some(&next) =
            solver.pending.range((Excluded(last), Unbounded)).next().or(solver.pending.first())
        {
            solver.pending.remove(&next);
            solver.function(next.1);
            last = next;
        }
        solver.flow
    }

    pub fn of(&self, id: FunId, var: Var) -> &Set {
        &self.locals[id].sets[var]
    }
}

fn edges(fun: &Fun) -> usize {
    fun.conts.values().map(|def| def.exit.conts.len()).sum()
}

struct Solver<'a> {
    program: &'a Program,
    calls: &'a Calls,
    flow: Flow,
    /// Callees first, so that a caller finds their results when it is looked at again.
    pending: BTreeSet<(Option<usize>, FunId)>,
    /// The constants whose fields have been counted.
    statics: EntitySet<StaticId>,
    /// What the tables hold. One may be far larger than the code.
    tables: FxHashMap<StaticId, Set>,
    /// Whether the runtime builds nodes, so that a field can hold anything.
    open_fields: bool,
    current: FunId,
    /// Whether a set has grown behind the walk over the current function.
    grew: bool,
    visits_left: usize,
}

impl Solver<'_> {
    fn schedule(&mut self, id: FunId) {
        self.pending.insert((self.calls.info[id].group, id));
    }

    fn enter(&mut self, id: FunId, args: &[Set]) {
        let local = &mut self.flow.locals[id];
        let mut grew = local.reached.insert(Cont::ENTRY);
        self.program.funs[id]
            .params()
            .iter()
            .zip(args)
            .for_each(|(&param, arg)| grew |= local.sets[param].widen(arg, self.visits_left == 0));
        if grew {
            self.schedule(id);
        }
    }

    fn read(&mut self, shared: Shared) -> Set {
        if self.open_fields && matches!(shared, Shared::Field(..)) {
            return Set::everything();
        }
        let (set, readers) = self.flow.shared.entry(shared).or_default();
        readers.insert(self.current);
        set.clone()
    }

    fn write(&mut self, shared: Shared, more: &Set) {
        let (set, readers) = self.flow.shared.entry(shared).or_default();
        if set.widen(more, self.visits_left == 0) {
            self.pending.extend(readers.iter().map(|&reader| (self.calls.info[reader].group, reader)));
        }
    }

    fn write_fields(&mut self, shape: Shape, fields: &[Value]) {
        for (&field, index) in fields.iter().zip(0..) {
            let set = self.set(field);
            self.write(Shared::Field(shape, index), &set);
        }
    }

    fn set(&mut self, value: Value) -> Set {
        match value {
            Value::Var(var) => self.flow.locals[self.current].sets[var].clone(),
            Value::Static(id) => {
                let mut pending = vec![id];
                while let Some(id) = pending.pop() {
                    if let (true, Static::Node(shape, fields)) =
                        (self.statics.insert(id), &self.program.statics[id])
                    {
                        for (&field, index) in fields.iter().zip(0..) {
                            self.write(Shared::Field(*shape, index), &self.constant(field));
                            pending.extend(if let Value::Static(inner) = field { Some(inner) } else { None });
                        }
                    }
                }
                self.constant(value)
            }
            _ => self.constant(value),
        }
    }

    fn constant(&self, value: Value) -> Set {
        match super::constants::pattern_of(value, &self.program.statics) {
            Some(Pattern::Shape(shape)) => Set::of(shape),
            _ => Set::small(),
        }
    }

    fn function(&mut self, id: FunId) {
        let (fun, order) = (&self.program.funs[id], std::mem::take(&mut self.flow.locals[id].order));
        (self.current, self.grew) = (id, true);
        while std::mem::take(&mut self.grew) {
            self.visits_left = self.visits_left.saturating_sub(edges(fun));
            let mut visited = EntitySet::with_capacity(fun.conts.len());
            for &cont in &order {
                visited.insert(cont);
                if self.flow.locals[id].reached.contains(cont) {
                    for stmt in &fun.conts[cont].body {
                        let set = self.stmt(stmt);
                        stmt.result.inspect(|&result| _ = self.flow.locals[id].sets[result].add(&set));
                    }
                    self.exit(&fun.conts[cont].exit, &visited);
                }
            }
        }
        self.flow.locals[id].order = order;
    }

    fn stmt(&mut self, stmt: &Stmt) -> Set {
        let args = &stmt.args[..];
        match stmt.op {
            Op::Construct(shape) | Op::Allocate(shape) | Op::Closure(shape) => {
                self.write_fields(shape, args);
                match (stmt.op, args) {
                    (Op::Closure(_), [Value::Fun(code), ..]) => {
                        self.read(Shared::Result(*code, 0)).with_cells(true)
                    }
                    _ if self.program.shapes[shape].kind == ShapeKind::Node => Set::of(shape),
                    _ => self.read(Shared::Field(Shape::RESOLVED, 0)).with_cells(true),
                }
            }
            Op::Field(shape, index) | Op::Read(shape, index) => {
                self.set(args[0]);
                self.read(Shared::Field(shape, index))
            }
            Op::Write(shape, index) if !self.program.funs[self.current].forces => {
                let set = self.set(args[1]);
                self.write(Shared::Field(shape, index), &set);
                set
            }
            Op::Become(shape) => {
                self.write_fields(shape, &args[1..]);
                Set::default()
            }
            Op::Select => self.union(&args[1..]),
            Op::Lookup(table) => self.entries(table),
            Op::Arith(_) | Op::Compare(_) | Op::Unary(_) => Set::small(),
            Op::Runtime(routine) if routine.heap == HeapUse::Integers => Set::integers(),
            _ => {
                // A constant that is handed over may come back, so its fields count.
                self.union(args);
                Set::everything()
            }
        }
    }

    fn entries(&mut self, table: StaticId) -> Set {
        if let Some(set) = self.tables.get(&table) {
            return set.clone();
        }
        let Static::Table(_, entries) = &self.program.statics[table] else { unreachable!("it is looked up") };
        let set = self.union(entries);
        self.tables.insert(table, set.clone());
        set
    }

    fn union(&mut self, values: &[Value]) -> Set {
        let mut union = Set::default();
        values.iter().for_each(|&value| _ = union.add(&self.set(value)));
        union
    }

    fn exit(&mut self, exit: &Exit, visited: &EntitySet<Cont>) {
        let (program, shapes) = (self.program, &self.program.shapes);
        let args: Vec<_> = exit.args.iter().map(|&arg| self.set(arg)).collect();
        let arity = |cont: Cont| program.funs[self.current].conts[cont].params.len();
        match &exit.transfer {
            Transfer::Jump => self.pass(exit.conts[0], &args, visited),
            Transfer::Call(callee) if !program.funs[*callee].forces => {
                let count = arity(exit.conts[0]);
                self.enter(*callee, &args);
                let results: Vec<_> =
                    (0..count).map(|index| self.read(Shared::Result(*callee, index))).collect();
                self.pass(exit.conts[0], &results, visited);
            }
            Transfer::Call(_) | Transfer::Force => {
                self.pass(exit.conts[0], &[args[0].clone().with_cells(false)], visited)
            }
            Transfer::Case(patterns) => {
                let possible = narrowed(
                    exit,
                    patterns,
                    |it| args[0].may_match(it, shapes),
                    args[0].may_match_none(patterns, shapes),
                );
                possible.conts.iter().for_each(|&cont| self.pass(cont, &[], visited));
            }
            transfer => {
                let given =
                    if let Transfer::Checked(_) = transfer { Set::small() } else { Set::everything() };
                let counts: Vec<_> = exit.conts.iter().map(|&cont| (cont, arity(cont))).collect();
                counts
                    .into_iter()
                    .for_each(|(cont, count)| self.pass(cont, &vec![given.clone(); count], visited));
            }
        }
    }

    fn pass(&mut self, cont: Cont, args: &[Set], visited: &EntitySet<Cont>) {
        if cont == Cont::RETURN {
            return args
                .iter()
                .enumerate()
                .for_each(|(index, set)| self.write(Shared::Result(self.current, index), set));
        }
        let (params, local) =
            (&self.program.funs[self.current].conts[cont].params, &mut self.flow.locals[self.current]);
        let mut grew = local.reached.insert(cont);
        params.iter().zip(args).for_each(|(&param, arg)| grew |= local.sets[param].add(arg));
        self.grew |= grew && visited.contains(cont);
    }
}

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let flow = Flow::new(program, &calls);
    let Program { funs, shapes, .. } = program;
    for id in calls.funs() {
        let (fun, local) = (&mut funs[id], &flow.locals[id]);
        for (var, def) in fun.vars.iter_mut().filter(|(_, def)| def.ty == Type::Term) {
            def.kinds = local.sets[var].kinds(shapes);
        }
        let result = flow.shared.get(&Shared::Result(id, 0)).map(|(set, _)| set.clone()).unwrap_or_default();
        fun.foreseen |=
            result == Set::default() || result.atoms(shapes).is_some_and(|atoms| atoms.len() == 1);
        for &cont in &local.order {
            let def = &mut fun.conts[cont];
            if !local.reached.contains(cont) {
                (def.body, def.exit) = (Vec::new(), Exit::unreachable());
            }
            if let (Transfer::Case(patterns), Some(var)) =
                (&def.exit.transfer, def.exit.args.first().and_then(|arg| arg.var()))
            {
                let set = &local.sets[var];
                def.exit = narrowed(
                    &def.exit,
                    patterns,
                    |it| set.may_match(it, shapes),
                    set.may_match_none(patterns, shapes),
                );
            }
            for operand in def.operands_mut() {
                if let Some(&[atom]) = operand.var().and_then(|var| local.sets[var].atoms(shapes)) {
                    *operand = Value::Atom(atom);
                }
            }
        }
    }
}

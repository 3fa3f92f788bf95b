//! The call graph of a program.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::graph::DiGraph;

use crate::cfg;
use crate::{Effect, Fun, FunId, Program, Transfer, Value};

pub struct Calls {
    /// The functions that `main` can reach, grouped by mutual recursion, callees before their callers.
    pub groups: Vec<Vec<FunId>>,
    pub info: SecondaryMap<FunId, CallInfo>,
}

#[derive(Clone, Debug, Default)]
pub struct CallInfo {
    /// Its index in [`Calls::groups`], if it can be reached.
    pub group: Option<usize>,
    /// How many calls name it.
    pub sites: usize,
    /// Whether its address is taken, so that not all of its calls are known.
    pub escapes: bool,
    /// Whether a chain of direct calls leads from it back to it.
    pub recursive: bool,
    /// Whether a call of it can do nothing but give a result, run for ever or reach a limit.
    pub pure: bool,
    /// Whether a call of it can be left out on a path that does not use its result.
    pub optional: bool,
}

/// For each function, the callee of each of its calls.
type Callees = SecondaryMap<FunId, Vec<FunId>>;

impl Calls {
    pub fn new(program: &Program) -> Calls {
        let count = program.funs.len();
        let mut calls = Calls { groups: Vec::new(), info: SecondaryMap::with_capacity(count) };
        let mut callees = Callees::with_capacity(count);
        let mut reached = EntitySet::with_capacity(count);
        let mut pending = vec![Program::MAIN];
        calls.info[Program::MAIN].escapes = true;
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                callees[id] = calls.scan(id, &program.funs[id], &mut pending);
            }
        }
        for group in strong_components(count, &callees) {
            if reached.contains(group[0]) {
                calls.add_group(group, &callees);
            }
        }
        // Last, since a function does not inherit this from its callees.
        for (id, fun) in &program.funs {
            if fun.foreseen {
                calls.info[id].optional = false;
            }
        }
        calls
    }

    /// Records what the function's own code does, and gives its callees. Each function that it names goes into `named`.
    fn scan(&mut self, id: FunId, fun: &Fun, named: &mut Vec<FunId>) -> Vec<FunId> {
        let mut callees = Vec::new();
        let (mut pure, mut optional) = (true, true);
        for cont in cfg::order(fun) {
            let def = &fun.conts[cont];
            for value in def.operands() {
                if let Value::Fun(other) = value {
                    self.info[other].escapes = true;
                    named.push(other);
                }
            }
            pure &= def.body.iter().all(|stmt| stmt.op.effect() == Effect::Pure);
            match def.exit.transfer {
                Transfer::Call(callee) => {
                    self.info[callee].sites += 1;
                    callees.push(callee);
                    named.push(callee);
                }
                Transfer::Fail(routine) => {
                    pure &= routine.effect != Effect::Writes;
                    optional &= routine.effect == Effect::Pure;
                }
                Transfer::Jump | Transfer::Checked(_) | Transfer::Unreachable => {}
                ref other => pure &= other.is_test(),
            }
        }
        self.info[id].pure = pure;
        self.info[id].optional = optional;
        callees
    }

    /// A group is pure if its members and their callees are. The callees outside it have been settled already.
    fn add_group(&mut self, group: Vec<FunId>, callees: &Callees) {
        let involved = || group.iter().chain(group.iter().flat_map(|&id| &callees[id]));
        let pure = involved().all(|&id| self.info[id].pure);
        let optional = pure && involved().all(|&id| self.info[id].optional);
        for &id in &group {
            let info = &mut self.info[id];
            info.group = Some(self.groups.len());
            info.recursive = group.len() > 1 || callees[id].contains(&id);
            info.pure = pure;
            info.optional = optional;
        }
        self.groups.push(group);
    }

    /// The functions that `main` can reach, callees first.
    pub fn funs(&self) -> impl Iterator<Item = FunId> + '_ {
        self.groups.iter().flatten().copied()
    }
}

/// The strongly connected components of the graph of `count` functions, callees first.
fn strong_components(count: usize, callees: &Callees) -> impl Iterator<Item = Vec<FunId>> + use<> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, 0);
    for _ in 0..count {
        graph.add_node(());
    }
    for (id, callees) in callees.iter() {
        graph.extend_with_edges(callees.iter().map(|callee| (id.as_u32(), callee.as_u32())));
    }
    let components = petgraph::algo::kosaraju_scc(&graph);
    components.into_iter().map(|nodes| nodes.into_iter().map(|node| FunId::new(node.index())).collect())
}

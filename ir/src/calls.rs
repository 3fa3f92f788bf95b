//! The call graph of a program.

use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::cfg;
use crate::{Effect, FunId, Program, Transfer, Value};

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

impl Calls {
    pub fn new(program: &Program) -> Calls {
        let mut info = SecondaryMap::<FunId, CallInfo>::with_capacity(program.funs.len());
        let mut callees = SecondaryMap::<FunId, Vec<FunId>>::with_capacity(program.funs.len());
        let mut reached = vec![false; program.funs.len()];
        let mut pending = vec![Program::MAIN];
        info[Program::MAIN].escapes = true;
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut reached[id.index()], true) {
                continue;
            }
            let fun = &program.funs[id];
            let (mut pure, mut optional) = (true, true);
            for cont in cfg::order(fun) {
                let def = &fun.conts[cont];
                for value in def.operands() {
                    if let Value::Fun(other) = value {
                        info[other].escapes = true;
                        pending.push(other);
                    }
                }
                pure &= def.body.iter().all(|stmt| stmt.op.effect() == Effect::Pure);
                match def.exit.transfer {
                    Transfer::Call(callee) => {
                        info[callee].sites += 1;
                        callees[id].push(callee);
                        pending.push(callee);
                    }
                    Transfer::Fail(routine) => {
                        pure &= routine.effect != Effect::Writes;
                        optional &= routine.effect == Effect::Pure;
                    }
                    Transfer::Jump | Transfer::Checked(_) | Transfer::Unreachable => {}
                    ref other => pure &= other.is_test(),
                }
            }
            (info[id].pure, info[id].optional) = (pure, optional);
        }

        let mut graph = DiGraph::<(), ()>::with_capacity(program.funs.len(), 0);
        program.funs.keys().for_each(|_| _ = graph.add_node(()));
        for (id, callees) in callees.iter() {
            graph.extend_with_edges(callees.iter().map(|callee| (id.as_u32(), callee.as_u32())));
        }
        let mut groups = Vec::new();
        for nodes in petgraph::algo::kosaraju_scc(&graph) {
            let group: Vec<_> = nodes.into_iter().map(NodeIndex::index).map(FunId::new).collect();
            if reached[group[0].index()] {
                let within = || group.iter().flat_map(|&id| callees[id].iter().copied().chain([id]));
                let pure = within().all(|id| info[id].pure);
                let optional = pure && within().all(|id| info[id].optional);
                for &id in &group {
                    let recursive = group.len() > 1 || callees[id].contains(&id);
                    info[id] = CallInfo { group: Some(groups.len()), recursive, pure, optional, ..info[id] };
                }
                groups.push(group);
            }
        }
        // Only now, since this does not pass on to its callers.
        program.funs.iter().for_each(|(id, fun)| info[id].optional &= !fun.foreseen);
        Calls { groups, info }
    }

    /// The functions that `main` can reach, callees first.
    pub fn funs(&self) -> impl Iterator<Item = FunId> + '_ {
        self.groups.iter().flatten().copied()
    }
}

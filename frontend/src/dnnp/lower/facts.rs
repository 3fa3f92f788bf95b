//! What the lowering must know of a process before it looks at a call of it.

use cranelift_entity::SecondaryMap;

use crate::dnnp::program::{ProcessId, Program, Stmt, StmtKind};

/// The most statements that a call is replaced by.
const INLINE_LIMIT: usize = 48;

#[derive(Clone, Copy, Default)]
pub struct Facts {
    pub is_recursive: bool,
    /// It is small, does not recur, and starts no branch and declares no channel, which would need a frame.
    pub is_inlined: bool,
    /// Whether it can reach a `[]`, in any branch.
    pub chooses: bool,
    /// Whether it can advance its caller's generator.
    pub draws: bool,
    size: usize,
}

pub struct Table(SecondaryMap<ProcessId, Facts>);

impl std::ops::Index<ProcessId> for Table {
    type Output = Facts;

    fn index(&self, process: ProcessId) -> &Facts {
        &self.0[process]
    }
}

impl Table {
    pub fn new(program: &Program) -> Table {
        let mut table = Table(SecondaryMap::new());
        for (group, is_recursive) in program.call_groups() {
            let members = || group.iter().copied();
            let mut facts = Facts { is_recursive, is_inlined: !is_recursive, ..Facts::default() };
            for process in members().map(|id| &program.processes[id]) {
                facts.is_inlined &= process.locals().all(|(_, variable)| !variable.ty.is_channel());
                table.add(&process.body, &mut facts);
            }
            facts.is_inlined &= facts.size <= INLINE_LIMIT;
            members().for_each(|id| table.0[id] = facts);
        }
        table
    }

    fn add(&self, body: &Stmt, facts: &mut Facts) {
        for stmt in body.descendants() {
            facts.size += 1;
            match stmt.kind {
                StmtKind::Choice(_) => (facts.chooses, facts.draws) = (true, true),
                StmtKind::Parallel(_) => (facts.is_inlined, facts.draws) = (false, true),
                StmtKind::Call(callee, _) => {
                    let callee = self[callee];
                    facts.chooses |= callee.chooses;
                    facts.draws |= callee.draws;
                    facts.size += if callee.is_inlined { callee.size } else { 0 };
                }
                _ => {}
            }
        }
    }

    pub fn chooses(&self, body: &Stmt) -> bool {
        let mut facts = Facts::default();
        self.add(body, &mut facts);
        facts.chooses
    }
}

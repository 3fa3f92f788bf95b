//! What the lowering must know of a process before it looks at a call of it.

use cranelift_entity::SecondaryMap;

use crate::dnnp::program::{ProcessId, Program, Stmt, StmtKind};

/// The most statements that a call is replaced by.
const INLINE_LIMIT: usize = 48;

#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub is_recursive: bool,
    /// It is small, does not recur, and starts no branch and declares no channel, which would need a frame.
    pub is_inlined: bool,
    /// Whether it can reach a `[]`, in any branch.
    pub chooses: bool,
    /// Whether it can advance its caller's generator.
    pub draws: bool,
    /// In statements, with those of the calls that are inlined in it.
    size: usize,
}

pub struct Summaries(SecondaryMap<ProcessId, Summary>);

impl std::ops::Index<ProcessId> for Summaries {
    type Output = Summary;

    fn index(&self, process: ProcessId) -> &Summary {
        &self.0[process]
    }
}

impl Summaries {
    pub fn new(program: &Program) -> Summaries {
        let mut all = Summaries(SecondaryMap::new());
        for (group, is_recursive) in program.call_groups() {
            let members = || group.iter().copied();
            let mut summary = Summary { is_recursive, is_inlined: !is_recursive, ..Summary::default() };
            for process in members().map(|id| &program.processes[id]) {
                summary.is_inlined &= process.locals().all(|(_, variable)| variable.ty.end().is_none());
                all.add(&process.body, &mut summary);
            }
            summary.is_inlined &= summary.size <= INLINE_LIMIT;
            for id in members() {
                all.0[id] = summary;
            }
        }
        all
    }

    fn add(&self, body: &Stmt, summary: &mut Summary) {
        for stmt in body.descendants() {
            summary.size += 1;
            match stmt.kind {
                StmtKind::Choice(_) => {
                    summary.chooses = true;
                    summary.draws = true;
                }
                StmtKind::Parallel(_) | StmtKind::Par(_) => {
                    summary.is_inlined = false;
                    summary.draws = true;
                }
                StmtKind::Call(callee, _) => {
                    let callee = self[callee];
                    summary.chooses |= callee.chooses;
                    summary.draws |= callee.draws;
                    if callee.is_inlined {
                        summary.size += callee.size;
                    }
                }
                _ => {}
            }
        }
    }

    pub fn chooses(&self, body: &Stmt) -> bool {
        let mut summary = Summary::default();
        self.add(body, &mut summary);
        summary.chooses
    }
}

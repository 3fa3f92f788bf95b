//! Runs the statements that compute a constant, and the functions that they call.

use cranelift_entity::{EntityRef, PrimaryMap};
use nagare_manifest::fault::Fault;

use crate::diagnostic::{Diagnostic, Severity};
use crate::dnnp::memory::Memory;
use crate::dnnp::program::{
    Argument, Constant, ConstantId, Place, Process, ProcessId, Root, Stmt, StmtKind, Type, VarId,
};
use crate::dnnp::sequential::{Location, State};
use crate::source::Span;

/// Checking must end, so a constant gets only this many steps. Memory costs a step for each [`BYTES_PER_STEP`].
const MAX_STEPS: u64 = 1 << 24;
const BYTES_PER_STEP: u64 = 16;

/// The content of `result` once `process` has run.
pub(super) fn run<'p>(
    process: &'p Process,
    result: VarId,
    constants: &'p PrimaryMap<ConstantId, Constant>,
    function: &dyn Fn(ProcessId) -> &'p Process,
) -> Result<Memory, Diagnostic> {
    let mut machine = Machine {
        constants,
        cells: Vec::new(),
        calls: Vec::new(),
        tasks: Vec::new(),
        steps: 0,
        span: process.span,
    };
    machine.enter(process, &[])?;
    while let Some(task) = machine.tasks.pop() {
        machine.reserve(BYTES_PER_STEP)?;
        match task {
            Task::Run([]) => {}
            Task::Run([first, rest @ ..]) => {
                machine.tasks.extend((!rest.is_empty()).then_some(Task::Run(rest)));
                machine.run(first, function)?;
            }
            Task::Repeat(stmt) => machine.repeat(stmt, false)?,
            Task::Leave(_) if machine.tasks.is_empty() => {}
            Task::Leave(cells) => {
                machine.calls.pop();
                machine.cells.truncate(cells);
            }
        }
    }
    Ok(machine.cells.swap_remove(result.index()))
}

enum Task<'p> {
    Run(&'p [Stmt]),
    /// The next round of a loop.
    Repeat(&'p Stmt),
    /// The end of a call, with the number of cells before it.
    Leave(usize),
}

struct Machine<'p> {
    /// These are the first cells.
    constants: &'p PrimaryMap<ConstantId, Constant>,
    cells: Vec<Memory>,
    /// Each with the locations of its variables.
    calls: Vec<(&'p Process, Vec<Location>)>,
    tasks: Vec<Task<'p>>,
    steps: u64,
    span: Span,
}

impl<'p> Machine<'p> {
    fn push(&mut self, stmt: &'p Stmt) {
        self.tasks.push(Task::Run(std::slice::from_ref(stmt)));
    }

    fn new_cell(&mut self, ty: &Type) -> Result<Location, Diagnostic> {
        let size = if let Type::Data(data) = ty { data.size() } else { 0 };
        self.reserve(size + size_of::<Memory>() as u64)?;
        self.cells.push(Memory::zeros(size));
        Ok(Location { cell: self.constants.len() + self.cells.len() - 1, offset: 0 })
    }

    fn enter(&mut self, process: &'p Process, arguments: &[Argument]) -> Result<(), Diagnostic> {
        self.tasks.push(Task::Leave(self.cells.len()));
        let mut locations = Vec::new();
        for (id, variable) in &process.variables {
            locations.push(match arguments.get(id.index()) {
                Some(Argument::Place(place)) => self.locate(place)?,
                Some(Argument::Value(value)) => {
                    let (location, value) = (self.new_cell(&variable.ty)?, self.evaluate(value)?);
                    self.set(
                        location,
                        variable.ty.scalar().expect("only a scalar is passed by value"),
                        value,
                    );
                    location
                }
                None => self.new_cell(&variable.ty)?,
            });
        }
        self.calls.push((process, locations));
        self.push(&process.body);
        Ok(())
    }

    fn repeat(&mut self, stmt: &'p Stmt, is_first: bool) -> Result<(), Diagnostic> {
        let body = match &stmt.kind {
            StmtKind::While(condition, body) => self.holds(condition)?.then_some(&**body),
            StmtKind::For(each) => self.count(each, is_first)?.then_some(&each.body),
            _ => unreachable!("it is a loop"),
        };
        if let Some(body) = body {
            self.tasks.push(Task::Repeat(stmt));
            self.push(body);
        }
        Ok(())
    }

    fn run(&mut self, stmt: &'p Stmt, function: &dyn Fn(ProcessId) -> &'p Process) -> Result<(), Diagnostic> {
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assert(condition) => {
                if !self.holds(condition)? {
                    return Err(self.fault(Fault::Assertion, stmt.span));
                }
            }
            StmtKind::Fail(fault) => return Err(self.fault(*fault, stmt.span)),
            StmtKind::Sequence(parts) => self.tasks.push(Task::Run(parts)),
            StmtKind::If(condition, then, otherwise) => {
                let taken = if self.holds(condition)? { then } else { otherwise };
                self.push(taken);
            }
            StmtKind::While(..) | StmtKind::For(_) => self.repeat(stmt, true)?,
            StmtKind::Break => while !matches!(self.tasks.pop(), Some(Task::Repeat(_)) | None) {},
            StmtKind::Return => while self.tasks.pop_if(|task| !matches!(task, Task::Leave(_))).is_some() {},
            StmtKind::Assign(places, values) => self.assign(places, values)?,
            StmtKind::Update(update) => self.update(update, stmt.span)?,
            StmtKind::Call(callee, arguments) => self.enter(function(*callee), arguments)?,
            _ => unreachable!("a function is pure"),
        }
        Ok(())
    }

    fn call(&self) -> &(&'p Process, Vec<Location>) {
        self.calls.last().expect("a statement runs in a call")
    }
}

impl State for Machine<'_> {
    type Halt = Diagnostic;

    fn location(&self, root: Root) -> Location {
        match root {
            Root::Constant(constant) => Location { cell: constant.index(), offset: 0 },
            Root::Variable(variable) => self.call().1[variable.index()],
        }
    }

    fn memory(&self, cell: usize) -> &Memory {
        match cell.checked_sub(self.constants.len()) {
            Some(cell) => &self.cells[cell],
            None => &self.constants[ConstantId::new(cell)].memory,
        }
    }

    fn memory_mut(&mut self, cell: usize) -> &mut Memory {
        &mut self.cells[cell - self.constants.len()]
    }

    fn eof(&mut self, _: &Place, _: Span) -> Result<bool, Diagnostic> {
        unreachable!("a function has no channel")
    }

    fn allocate(&mut self, array: VarId, length: u64) -> Result<(), Diagnostic> {
        let size = self.call().0.variables[array].ty.data().size().saturating_mul(length);
        self.reserve(size)?;
        *self.memory_mut(self.location(Root::Variable(array)).cell) = Memory::zeros(size);
        Ok(())
    }

    fn reserve(&mut self, bytes: u64) -> Result<(), Diagnostic> {
        self.steps += bytes.div_ceil(BYTES_PER_STEP);
        if self.steps > MAX_STEPS {
            let message = format!("this is past the limit of {MAX_STEPS} steps for a constant");
            return Err(Diagnostic::new(Severity::Limit, self.span, message)
                .hint("compute it into a variable instead"));
        }
        Ok(())
    }

    fn error(&self, message: String, span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("{message} in a constant"))
    }
}

//! The warning for a choice that is written as if it were Go's `select` or occam's `ALT`.
//!
//! `[]` picks an alternative without looking at it. So it is suspect when two alternatives start by reading different
//! channels, unless `eof` has shown that neither will wait:
//!
//! ```text
//! a ? x [] b ? x                                          may wait on a while b has a value
//! if not eof(a) and not eof(b) then (a ? x [] b ? x)      both have one: no warning
//! ```

use cranelift_entity::SecondaryMap;

use crate::diagnostic::Diagnostic;
use crate::dnnp::MAX_ERRORS;
use crate::dnnp::mentions::Access;
use crate::dnnp::program::{
    Argument, End, Expr, ExprKind, Place, Process, ProcessId, Program, Stmt, StmtKind, Type, Unary, VarId,
};
use crate::source::Span;

pub(super) fn warnings(program: &Program) -> Vec<Diagnostic> {
    let first_reads = first_reads(program);
    let mut warnings = Vec::new();
    for process in program.processes.values() {
        let mut bits = SecondaryMap::new();
        let inputs = process
            .variables
            .iter()
            .filter(|(_, variable)| matches!(variable.ty, Type::Channel(End::Read, _)));
        for ((channel, _), place) in inputs.zip(0..Ready::BITS) {
            bits[channel] = 1 << place;
        }
        let mut has_writer = SecondaryMap::new();
        for (parameter, _) in process.parameters() {
            has_writer[parameter] = true;
        }
        Walk { program, process, first_reads: &first_reads, bits, has_writer, warnings: &mut warnings }
            .stmt(&process.body, 0);
    }
    warnings.sort_by_key(|warning| warning.span);
    warnings
}

/// What a statement starts with, after any work on its own variables.
#[derive(Clone, Copy)]
enum Opening<'a> {
    /// It only computes, so the next statement decides.
    Nothing,
    /// A receive or an `eof`.
    Read(VarId, Span),
    Call(ProcessId, &'a [Argument], Span),
    /// Something else. After a send, a receive may well be for the reply.
    Other,
}

impl<'a> Opening<'a> {
    fn of(stmt: &'a Stmt, program: &Program) -> Opening<'a> {
        let mut first = Opening::Nothing;
        stmt.mentions(&mut |mention| {
            if mention.access == Access::Await {
                // Which element of an array it is may differ each time.
                let is_whole = mention.steps.is_empty();
                first = first.or(|| {
                    if is_whole { Opening::Read(mention.variable, mention.span) } else { Opening::Other }
                });
            }
        });
        let of = |stmt| Opening::of(stmt, program);
        first.or(|| match &stmt.kind {
            StmtKind::Call(callee, _) if program.processes[*callee].is_function => Opening::Nothing,
            StmtKind::Call(callee, arguments) => Opening::Call(*callee, arguments, stmt.span),
            StmtKind::Sequence(parts) => Opening::first(parts.iter().map(of)),
            StmtKind::If(_, then, otherwise) => of(then).or(|| of(otherwise)),
            StmtKind::While(_, body) => of(body),
            StmtKind::For(each) => of(&each.body),
            StmtKind::Skip | StmtKind::Assert(_) | StmtKind::Assign(..) | StmtKind::Update(_) => {
                Opening::Nothing
            }
            _ => Opening::Other,
        })
    }

    fn or(self, next: impl FnOnce() -> Opening<'a>) -> Opening<'a> {
        if matches!(self, Opening::Nothing) { next() } else { self }
    }

    fn first(mut openings: impl Iterator<Item = Opening<'a>>) -> Opening<'a> {
        openings.find(|opening| !matches!(opening, Opening::Nothing)).unwrap_or(Opening::Nothing)
    }

    /// The channel that is read first, and where.
    fn read(self, first_reads: &FirstReads) -> Option<(VarId, Span)> {
        match self {
            Opening::Read(channel, span) => Some((channel, span)),
            Opening::Call(callee, arguments, span) => {
                match arguments.get(first_reads[callee]?.as_u32() as usize)? {
                    Argument::Place(place) => Some((place.whole()?, span)),
                    Argument::Value(_) => None,
                }
            }
            Opening::Nothing | Opening::Other => None,
        }
    }
}

/// The channel that each process starts by reading, itself or through calls.
type FirstReads = SecondaryMap<ProcessId, Option<VarId>>;

fn first_reads(program: &Program) -> FirstReads {
    let (mut reads, mut seen) = (FirstReads::new(), SecondaryMap::<ProcessId, bool>::new());
    for mut process in program.processes.keys() {
        // Each of these starts by calling the next, so they are settled from the last to the first.
        let mut chain = Vec::new();
        while !std::mem::replace(&mut seen[process], true) {
            let opening = Opening::of(&program.processes[process].body, program);
            chain.push((process, opening));
            if let Opening::Call(callee, ..) = opening {
                process = callee;
            }
        }
        for (process, opening) in chain.into_iter().rev() {
            reads[process] = opening.read(&reads).map(|(channel, _)| channel);
        }
    }
    reads
}

/// The channels that are known to have a value, a bit each. Of a process with more, the rest are never known to.
type Ready = u128;

struct Walk<'a> {
    program: &'a Program,
    process: &'a Process,
    first_reads: &'a FirstReads,
    bits: SecondaryMap<VarId, Ready>,
    /// The parameters, and the channels that have been linked. Reading any other is a way to stop for good.
    has_writer: SecondaryMap<VarId, bool>,
    warnings: &'a mut Vec<Diagnostic>,
}

impl Walk<'_> {
    fn bit(&self, channel: &Place) -> Ready {
        channel.whole().map_or(0, |channel| self.bits[channel])
    }

    /// Checks the choices in `stmt`, and gives what is ready after it.
    fn stmt(&mut self, stmt: &Stmt, mut ready: Ready) -> Ready {
        match &stmt.kind {
            StmtKind::Skip
            | StmtKind::Assign(..)
            | StmtKind::Update(_)
            | StmtKind::Send(..)
            | StmtKind::Close(_) => {}
            // Nothing comes after these.
            StmtKind::Break | StmtKind::Return | StmtKind::Fail(_) => ready = Ready::MAX,
            StmtKind::Assert(condition) => ready |= self.shown_by(condition, true),
            StmtKind::Receive(channel, _) => ready &= !self.bit(channel),
            StmtKind::Call(_, arguments) => {
                for argument in arguments {
                    if let Argument::Place(place) = argument {
                        ready &= !self.bit(place);
                    }
                }
            }
            StmtKind::Sequence(parts) => {
                for part in parts {
                    ready = self.stmt(part, ready);
                }
            }
            StmtKind::If(condition, then, otherwise) => {
                ready = self.stmt(then, ready | self.shown_by(condition, true))
                    & self.stmt(otherwise, ready | self.shown_by(condition, false));
            }
            StmtKind::While(condition, body) => {
                // An earlier round may have taken any value, so only the condition counts.
                self.stmt(body, self.shown_by(condition, true));
                ready = self.shown_by(condition, false);
            }
            StmtKind::For(each) => {
                self.stmt(&each.body, 0);
                ready = 0;
            }
            StmtKind::Par(par) => _ = self.stmt(&par.branch.body, 0),
            StmtKind::Chan(links, body) => {
                for link in links {
                    self.has_writer[link.input] = true;
                }
                ready = self.stmt(body, ready);
            }
            StmtKind::Parallel(branches) => {
                let before = ready;
                for branch in branches {
                    ready &= self.stmt(&branch.body, before);
                }
            }
            StmtKind::Choice(alternatives) => {
                self.choice(alternatives, ready);
                let before = ready;
                for alternative in alternatives {
                    ready &= self.stmt(alternative, before);
                }
            }
        }
        ready
    }

    /// The channels that have a value if `condition` comes out as `outcome`.
    fn shown_by(&self, condition: &Expr, outcome: bool) -> Ready {
        match (&condition.kind, outcome) {
            (ExprKind::Eof(channel), false) => self.bit(channel),
            (ExprKind::Unary(Unary::Not, operand), _) => self.shown_by(operand, !outcome),
            (ExprKind::And(left, right), true) | (ExprKind::Or(left, right), false) => {
                self.shown_by(left, outcome) | self.shown_by(right, outcome)
            }
            _ => 0,
        }
    }

    fn choice(&mut self, alternatives: &[Stmt], ready: Ready) {
        if self.warnings.len() == MAX_ERRORS {
            return;
        }
        let mut reads: Vec<_> = alternatives
            .iter()
            .filter_map(|it| Opening::of(it, self.program).read(self.first_reads))
            .collect();
        reads.retain(|&(channel, _)| self.has_writer[channel]);
        let Some(&(waiting, span)) = reads.iter().find(|(channel, _)| ready & self.bits[*channel] == 0)
        else {
            return;
        };
        let Some(&(other, other_span)) = reads.iter().find(|(channel, _)| *channel != waiting) else {
            return;
        };
        let [waiting, other] = [waiting, other].map(|channel| &self.process.variables[channel].name);
        let message =
            format!("choice is blind: this may wait on `{waiting}` for good while `{other}` has a value");
        self.warnings.push(
            Diagnostic::warning(span, message)
                .label(other_span, format!("this alternative reads `{other}`"))
                .hint(
                    "`[]` is no `select`: it picks without looking at the channels, and stays with its pick",
                ),
        );
    }
}

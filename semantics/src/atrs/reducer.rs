//! What every equation works with: the rules, the substitutions in force, the stack and the host.

use cranelift_entity::PrimaryMap;
use nagare_frontend::atrs::system::{Annotation, Rule, Symbol, System, TermKind};
use nagare_frontend::source::Span;

use super::Outcome;
use super::print::{Line, Printer, Progress};
use super::term::{Slots, Term, filled};
use super::world::World;

const STEPS_PER_POLL: usize = 1000;
const STACK_SEGMENT: usize = 4 << 20;
/// More than is used between two calls of [`Reducer::deeper`], by big-integer arithmetic or the host.
const STACK_RED_ZONE: usize = 256 << 10;

pub struct Reducer<'a> {
    pub system: &'a System,
    pub host: &'a mut dyn World,
    /// The left side's annotations, for each rule of each symbol.
    pub annotations: PrimaryMap<Symbol, Vec<Annotations>>,
    /// The values of the substitutions in force, innermost last.
    pub bindings: Vec<Option<Term>>,
    pub line: Line,
    pub trace: Option<Trace>,
    /// Each symbol without arguments, which is meaningful for the constants.
    constants: PrimaryMap<Symbol, Term>,
    steps: usize,
    /// How many more rules may be applied for the present query.
    pub steps_left: u64,
}

/// The paper's θ: where its values start in [`Reducer::bindings`].
#[derive(Clone, Copy)]
pub struct Theta(pub usize);

/// The last term that the trace has shown at each level of indentation.
#[derive(Default)]
pub struct Trace {
    /// The levels but the current one, outermost first.
    pub outer: Vec<Option<Term>>,
    pub last: Option<Term>,
}

/// The annotated variables of a left side, from left to right. Where a variable has several, the first
/// leaves a normal form for the others.
type Annotations = Vec<(usize, Annotation)>;

fn annotations(rule: &Rule) -> Annotations {
    let mut found = Vec::new();
    let mut pending: Vec<_> = rule.patterns.iter().rev().collect();
    while let Some(pattern) = pending.pop() {
        match (&pattern.kind, pattern.annotation) {
            (&TermKind::Variable(variable), Some(annotation)) => found.push((variable, annotation)),
            (TermKind::Apply(_, patterns), _) => pending.extend(patterns.iter().rev()),
            _ => {}
        }
    }
    found
}

impl<'a> Reducer<'a> {
    pub fn new(system: &'a System, host: &'a mut dyn World) -> Reducer<'a> {
        let symbols = || system.symbols.iter();
        Reducer {
            system,
            annotations: symbols().map(|(_, info)| info.rules.iter().map(annotations).collect()).collect(),
            bindings: Vec::new(),
            line: Line::default(),
            trace: host.traces().then(Trace::default),
            constants: symbols()
                .map(|(symbol, info)| Term::apply(symbol, Slots::new(), None, info.rules.is_empty()))
                .collect(),
            steps: 0,
            steps_left: u64::MAX,
            host,
        }
    }

    pub fn is_constructor(&self, symbol: Symbol) -> bool {
        self.system.symbols[symbol].rules.is_empty()
    }

    pub fn constant(&self, symbol: Symbol) -> Term {
        self.constants[symbol].clone()
    }

    /// The paper's `f(t1, ..., tn)`.
    #[inline(never)]
    pub fn build(&self, symbol: Symbol, slots: Slots, origin: Option<Span>) -> Term {
        if slots.is_empty() {
            return self.constant(symbol);
        }
        let normal = self.is_constructor(symbol) && slots.iter().all(|slot| filled(slot).nf());
        Term::apply(symbol, slots, origin, normal)
    }

    /// Starts an empty substitution.
    pub fn theta(&self) -> Theta {
        Theta(self.bindings.len())
    }

    pub fn value(&self, theta: Theta, variable: usize) -> Term {
        self.bindings[theta.0 + variable].clone().expect("a bound variable")
    }

    pub fn discard(&mut self, theta: Theta) {
        self.bindings.truncate(theta.0);
    }

    /// Prints up to the next hole, and says whether that completed the answer.
    pub fn print(&mut self, printer: &mut Printer) -> Outcome<bool> {
        loop {
            match printer.advance(self.system, &mut self.line.text) {
                Progress::Printed if self.line.is_full() => self.line.flush(self.host)?,
                Progress::Printed => self.work(1)?,
                Progress::Final => {
                    self.line.end(self.host)?;
                    self.work(1)?;
                }
                Progress::AtHole => return Ok(false),
                Progress::NotText => return Err(self.host.not_text().into()),
                Progress::Done => {
                    self.line.end(self.host)?;
                    return Ok(true);
                }
            }
        }
    }

    /// Counts the application of a rule.
    pub fn step(&mut self) -> Outcome<()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(|| self.host.out_of_steps())?;
        Ok(())
    }

    /// Counts work, and every so often polls the host, which may stop the run.
    pub fn work(&mut self, steps: usize) -> Outcome<()> {
        self.steps += steps;
        if self.steps < STEPS_PER_POLL { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&mut self) -> Outcome<()> {
        self.host.poll()?;
        self.line.age(std::mem::take(&mut self.steps), self.host)
    }

    /// Every recursive call goes through here, so that memory alone bounds the depth.
    #[inline(always)]
    pub fn deeper<T>(&mut self, call: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        match stacker::remaining_stack() {
            Some(bytes) if bytes > STACK_RED_ZONE => call(self),
            _ => self.on_new_segment(call),
        }
    }

    /// The host is asked first, since a descent can fill many segments without counting any work.
    #[cold]
    #[inline(never)]
    fn on_new_segment<T>(&mut self, call: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.host.poll()?;
        stacker::grow(STACK_SEGMENT, || call(self))
    }
}

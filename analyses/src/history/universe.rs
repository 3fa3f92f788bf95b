//! The values that the environment may supply, and the effort that a command may spend.
//!
//! The paper's terms are built from a finite `Fun` (definition 1). Ours are not: a comparison, a type test or an
//! `otherwise` accepts endlessly many values. There a finite sample stands in for `Fun`.

use std::collections::BTreeSet;

use nagare_frontend::fghc::program::{self as ast, Callee, ExprKind, GoalKind, Kind, Program, Query, Test};
use rustc_hash::FxHashMap;

use super::Unfinished;
use super::store::Position;
use nagare_semantics::fghc::guard::Need;
use nagare_semantics::fghc::term::{Atoms, Functor, Term};
use nagare_semantics::stop::Host;

/// What all the searches of one command share.
pub struct Universe<'p> {
    pub program: &'p Program,
    pub atoms: Atoms,
    sample: BTreeSet<Functor>,
    /// Whether the sample has stood in for more.
    pub sampled: bool,
    host: &'p mut dyn Host,
    pub steps: u64,
    /// The number of steps at which to give up.
    pub max_steps: u64,
    positions: FxHashMap<(Position, usize, usize), Position>,
}

impl<'p> Universe<'p> {
    /// The sample has what the clauses that `queries` can reach look for, the integers around those they compare with,
    /// and an atom that none of them knows.
    pub fn new(program: &'p Program, queries: &[&Query], host: &'p mut dyn Host) -> Universe<'p> {
        let mut atoms = Atoms::new(program);
        let mut names = (0..).map(|count| format!("other{}", "_".repeat(count)));
        let other = names.find(|name| atoms.find(name).is_none()).expect("a program has finitely many atoms");
        let mut sample =
            BTreeSet::from([Functor::Atom(atoms.intern(&other)), Functor::Integer(0), Functor::Integer(1)]);
        let (mut patterns, mut exprs) = (Vec::new(), Vec::new());
        for clause in reachable(program, queries).into_iter().flat_map(|id| &program.predicates[id].clauses) {
            patterns.extend(&clause.head);
            for guard in &clause.guard {
                match &guard.test {
                    Test::Match(_, term) | Test::Let(_, term) => patterns.push(term),
                    Test::Differ(left, right) => patterns.extend([left, right]),
                    Test::Compare(_, left, right) => exprs.extend([left, right]),
                    Test::Assign(_, expr) => exprs.push(expr),
                    Test::Is(Kind::List, _) => _ = sample.insert(Functor::Compound(None, 2)),
                    Test::Is(..) | Test::Call(..) | Test::Fail => {}
                }
            }
        }
        while let Some(pattern) = patterns.pop() {
            sample.extend(Functor::of_pattern(pattern));
            patterns.extend(pattern.arguments());
        }
        while let Some(expr) = exprs.pop() {
            match &expr.kind {
                ExprKind::Integer(near) => sample.extend((near - 1..=near + 1).map(Functor::Integer)),
                ExprKind::Binary(_, operands) => exprs.extend(&**operands),
                ExprKind::Var(_) => {}
            }
        }
        let positions = FxHashMap::default();
        Universe { program, atoms, sample, sampled: false, host, steps: 0, max_steps: u64::MAX, positions }
    }

    /// The position of part `index` of what is at `parent`: a goal of the clause that it commits to, or an argument.
    pub(super) fn position(&mut self, parent: Position, clause: usize, index: usize) -> Position {
        let next = Position(self.positions.len() + 1);
        *self.positions.entry((parent, clause, index)).or_insert(next)
    }

    pub fn tick(&mut self) -> Result<(), Unfinished> {
        self.steps += 1;
        if self.steps.is_multiple_of(256) {
            self.host.poll().map_err(|_| Unfinished::Stopped)?;
        }
        if self.steps > self.max_steps { Err(Unfinished::OutOfSteps) } else { Ok(()) }
    }

    /// The values that the environment tries for a variable, to satisfy a test or else to decide it either way.
    pub(super) fn candidates(&mut self, need: &Need, satisfy: bool) -> Vec<Term> {
        let simple = |functor: &Functor| functor.apply(|_| Term::fresh());
        let (own, other) = match need {
            Need::Pattern(pattern) => (Functor::of_pattern(pattern), None),
            Need::Kind(Kind::List) => (Some(Functor::Compound(None, 2)), None),
            Need::Kind(_) => (None, None),
            Need::Equal(other) | Need::Different(other) => (other.functor(), Some(other)),
        };
        if satisfy && !matches!(need, Need::Different(_)) && (own.is_some() || other.is_some()) {
            return own.as_ref().map(simple).or(other.cloned()).into_iter().collect();
        }
        self.sampled = true;
        let fits = |functor: &&Functor| match need {
            Need::Kind(Kind::Integer) if satisfy => matches!(functor, Functor::Integer(_)),
            Need::Kind(Kind::Atom) if satisfy => matches!(functor, Functor::Atom(_)),
            _ => Some(*functor) != own.as_ref(),
        };
        // Two unknown terms could be unfolded side by side for ever.
        let is_open = |other: &Term| other.arguments().iter().any(|part| part.resolve().functor().is_none());
        let same = if other.is_some_and(|it| own.is_none() || is_open(it)) {
            other.cloned()
        } else {
            own.as_ref().map(simple)
        };
        self.sample.iter().filter(fits).map(simple).chain(same).collect()
    }
}

fn reachable(program: &Program, queries: &[&Query]) -> BTreeSet<ast::PredicateId> {
    let (mut found, mut goals) =
        (BTreeSet::new(), Vec::from_iter(queries.iter().flat_map(|query| &query.body)));
    while let Some(goal) = goals.pop() {
        if let GoalKind::Call(Callee::Predicate(id), ..) = goal.kind
            && found.insert(id)
        {
            goals.extend(program.predicates[id].clauses.iter().flat_map(|clause| &clause.body));
        }
    }
    found
}

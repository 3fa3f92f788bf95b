//! What the whole program says about each predicate: how it uses its arguments, and how it recurs.
//!
//! One thing here must be true: an argument that is not [`Use::Needs`] is a variable that no head or guard looks
//! at, so a new variable may be left for the callee to make. The rest are guesses, which change only the speed and
//! the order in which goals run.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fghc::program::{
    Builtin, Callee, Clause, Goal, GoalKind, PredicateId, Program, Term, TermKind, Test, Var,
};

/// A guess may pass along a cycle of calls by one predicate a round. This bounds the time spent on a long cycle.
const ROUNDS: usize = 16;

/// What a goal does with a variable. Of two goals that share one, the greater should run first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Needs,
    Holds,
    Binds,
}

#[derive(Clone, Copy, Default)]
struct Argument {
    /// A head or guard looks at it.
    tested: bool,
    /// A body computes with it, or passes it to where it is tested.
    needed: bool,
    /// Some caller passes a term that it has in hand.
    given: bool,
    /// Some caller passes its variable in another argument too, so the callee may read what it binds. A binding
    /// that was put off until the callee returns would then make it wait.
    aliased: bool,
    bound: bool,
    /// It is bound to a list whose tail comes from a recursive call.
    stream: bool,
}

impl Argument {
    fn is_input(self) -> bool {
        self.tested || self.needed || self.given
    }
}

pub struct Plan {
    arguments: SecondaryMap<PredicateId, Vec<Argument>>,
    /// Predicates that call each other have the same number.
    group: SecondaryMap<PredicateId, usize>,
    producers: EntitySet<PredicateId>,
    pub prioritised: bool,
}

pub fn variable(term: &Term) -> Option<Var> {
    if let TermKind::Var(var) = term.kind { Some(var) } else { None }
}

/// The variable in which a list of at least one element ends.
pub fn open_end(mut list: &Term) -> Option<Var> {
    while let TermKind::Cons(pair) = &list.kind {
        list = &pair[1];
        if let Some(var) = variable(list) {
            return Some(var);
        }
    }
    None
}

/// The calls of predicates in a body.
fn calls(body: &[Goal]) -> impl Iterator<Item = (PredicateId, &[Term])> {
    body.iter().filter_map(|goal| match &goal.kind {
        GoalKind::Call(Callee::Predicate(callee), arguments, _) => Some((*callee, &arguments[..])),
        _ => None,
    })
}

/// How often each variable occurs in some terms.
pub fn mentions<'t>(terms: impl IntoIterator<Item = &'t Term>) -> FxHashMap<Var, usize> {
    let mut counts = FxHashMap::default();
    terms.into_iter().for_each(|term| term.each_variable(&mut |var, _| *counts.entry(var).or_default() += 1));
    counts
}

/// Whether a clause calls nothing.
pub fn is_leaf(clause: &Clause) -> bool {
    clause.body.iter().all(|goal| !matches!(goal.kind, GoalKind::Call(..)))
}

/// The groups of nodes that lead to each other, each after those that it leads to.
fn groups(program: &Program, follows: impl Fn(&Clause, &[Term]) -> bool) -> Vec<(Vec<PredicateId>, bool)> {
    let mut graph = DiGraph::<(), ()>::new();
    program.predicates.keys().for_each(|_| _ = graph.add_node(()));
    for (id, predicate) in &program.predicates {
        for clause in &predicate.clauses {
            let followed = calls(&clause.body).filter(|(_, arguments)| follows(clause, arguments));
            graph.extend_with_edges(followed.map(|(callee, _)| (id.as_u32(), callee.as_u32())));
        }
    }
    let group = |nodes: Vec<petgraph::graph::NodeIndex>| {
        let is_cycle = nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
        (nodes.iter().map(|node| PredicateId::new(node.index())).collect(), is_cycle)
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(group).collect()
}

/// How often each variable occurs in the head and guard of a clause.
fn occurrences(clause: &Clause) -> FxHashMap<Var, usize> {
    let mut counts = FxHashMap::default();
    let mut count = |var, _| *counts.entry(var).or_default() += 1;
    clause.head.iter().for_each(|term| term.each_variable(&mut count));
    for guard in &clause.guard {
        match &guard.test {
            Test::Match(var, term) | Test::Let(var, term) => {
                count(*var, guard.span);
                term.each_variable(&mut count);
            }
            Test::Assign(var, expr) => {
                count(*var, guard.span);
                expr.each_variable(&mut count);
            }
            Test::Compare(_, a, b) => [a, b].iter().for_each(|expr| expr.each_variable(&mut count)),
            Test::Differ(a, b) => [a, b].iter().for_each(|term| term.each_variable(&mut count)),
            Test::Is(_, term) => term.each_variable(&mut count),
            Test::Fail => {}
        }
    }
    counts
}

impl Plan {
    pub fn new(program: &Program) -> Plan {
        let clauses = || program.predicates.values().flat_map(|predicate| &predicate.clauses);
        let bodies =
            || clauses().map(|clause| &clause.body).chain(program.query.iter().map(|query| &query.body));
        let mut plan = Plan {
            arguments: SecondaryMap::new(),
            group: SecondaryMap::new(),
            producers: EntitySet::new(),
            prioritised: bodies().flatten().any(|goal| matches!(goal.kind, GoalKind::Call(.., Some(_)))),
        };
        for (id, predicate) in &program.predicates {
            plan.arguments[id] = vec![Argument::default(); predicate.arity];
            for clause in &predicate.clauses {
                let counts = occurrences(clause);
                for (argument, term) in plan.arguments[id].iter_mut().zip(&clause.head) {
                    argument.tested |= variable(term).is_none_or(|var| counts[&var] > 1);
                }
            }
        }
        for (callee, terms) in bodies().flat_map(|body| calls(body)) {
            let counts = mentions(terms);
            for (argument, term) in plan.arguments[callee].iter_mut().zip(terms) {
                argument.given |= variable(term).is_none();
                argument.aliased |= variable(term).is_some_and(|var| counts[&var] > 1);
            }
        }

        let mut emitters = EntitySet::new();
        for (number, (group, _)) in groups(program, |_, _| true).iter().enumerate() {
            group.iter().for_each(|&id| plan.group[id] = number);
            let clauses =
                || group.iter().flat_map(|&id| program.predicates[id].clauses.iter().map(move |it| (id, it)));
            for evidence in [Evidence::Direct, Evidence::Contrast, Evidence::Habit] {
                for _ in 0..ROUNDS {
                    if !clauses()
                        .fold(false, |changed, (id, clause)| plan.learn(id, clause, evidence) | changed)
                    {
                        break;
                    }
                }
            }
            if clauses().flat_map(|(_, clause)| &clause.body).any(|goal| emits(goal, &emitters)) {
                emitters.extend(group.iter().copied());
            }
        }
        let endless = groups(program, |clause, arguments| !descends(clause, arguments));
        let endless = endless.into_iter().filter(|&(_, is_cycle)| is_cycle).flat_map(|(group, _)| group);
        plan.producers.extend(endless.filter(|&id| emitters.contains(id)));
        plan
    }

    /// Adds what one clause shows about the arguments of its predicate. Says whether that was anything new.
    fn learn(&mut self, id: PredicateId, clause: &Clause, evidence: Evidence) -> bool {
        let places = clause.head.iter().enumerate().filter(|&(index, _)| !self.arguments[id][index].tested);
        let places: FxHashMap<_, _> =
            places.filter_map(|(index, term)| Some((variable(term)?, index))).collect();
        let place = |term: &Term| places.get(&variable(term)?).copied();
        let recursive = calls(&clause.body).filter(|&(callee, _)| self.recurs(id, callee));
        let tails: FxHashSet<_> = recursive
            .flat_map(|(callee, terms)| terms.iter().zip(&self.arguments[callee]))
            .filter_map(|(term, argument)| variable(term).filter(|_| argument.bound))
            .collect();

        let mut changed = false;
        let mut set = |flag: &mut bool, holds: bool| changed |= holds && !std::mem::replace(flag, true);
        for goal in &clause.body {
            match &goal.kind {
                GoalKind::Unify(left, right) => {
                    for (side, other) in [(left, right), (right, left)] {
                        let Some(index) = place(side) else { continue };
                        let other_argument = place(other).map(|index| self.arguments[id][index]);
                        let own = &mut self.arguments[id][index];
                        let binds = match other_argument {
                            _ if variable(other).is_none() => true,
                            _ if evidence == Evidence::Direct || own.is_input() => false,
                            Some(other) => other.is_input() || evidence == Evidence::Habit && !other.bound,
                            None => true,
                        };
                        set(&mut own.bound, binds);
                        set(&mut own.stream, open_end(other).is_some_and(|tail| tails.contains(&tail)));
                    }
                }
                GoalKind::Assign(target, expr) => {
                    let own = &mut self.arguments[id];
                    place(target).inspect(|&index| set(&mut own[index].bound, true));
                    expr.each_variable(&mut |var, _| {
                        _ = places.get(&var).map(|&at| set(&mut own[at].needed, true))
                    });
                }
                GoalKind::Call(callee, terms, _) => {
                    for (at, index) in
                        terms.iter().enumerate().filter_map(|(at, term)| Some((at, place(term)?)))
                    {
                        let usage = self.usage(*callee, at);
                        set(&mut self.arguments[id][index].bound, usage == Use::Binds);
                        set(&mut self.arguments[id][index].needed, usage == Use::Needs);
                        // A stream is one all the way round a recursion, so that the calls stay tail calls.
                        if let (&Callee::Predicate(callee), Use::Binds) = (callee, usage)
                            && self.recurs(id, callee)
                        {
                            let stream =
                                self.arguments[id][index].stream || self.arguments[callee][at].stream;
                            set(&mut self.arguments[id][index].stream, stream);
                            set(&mut self.arguments[callee][at].stream, stream);
                        }
                    }
                }
            }
        }
        changed
    }

    pub fn usage(&self, callee: Callee, index: usize) -> Use {
        use Use::{Binds, Holds, Needs};
        let uses: &[Use] = match callee {
            Callee::Predicate(id) => {
                return match self.arguments[id][index] {
                    Argument { tested: false, aliased: false, bound: true, .. } => Binds,
                    Argument { tested: false, needed: false, .. } => Holds,
                    _ => Needs,
                };
            }
            Callee::Builtin(Builtin::Print | Builtin::Display | Builtin::Klicio) => &[Needs],
            Callee::Builtin(Builtin::AllocSd | Builtin::OpenPort) => &[Binds, Holds],
            Callee::Builtin(Builtin::SwapSd) => &[Needs, Binds, Holds, Binds],
            Callee::Builtin(Builtin::Send) => &[Needs, Holds],
            Callee::Builtin(Builtin::StreamAppend) => &[Holds, Needs, Binds],
        };
        uses[index]
    }

    pub fn is_stream(&self, predicate: PredicateId, index: usize) -> bool {
        self.arguments[predicate][index].stream
    }

    /// Whether it can go on adding to a stream without reading one.
    pub fn is_producer(&self, predicate: PredicateId) -> bool {
        self.producers.contains(predicate)
    }

    /// Whether a call may lead back to its caller.
    pub fn recurs(&self, caller: PredicateId, callee: PredicateId) -> bool {
        self.group[caller] == self.group[callee]
    }

    /// Whether it recurs as a tree, and has leaves that take few tests to tell and little code to run.
    pub fn has_cheap_leaves(&self, program: &Program, id: PredicateId) -> bool {
        let clauses = &program.predicates[id].clauses;
        let forks = |clause: &Clause| calls(&clause.body).filter(|&(callee, _)| callee == id).count() > 1;
        let is_cheap =
            |clause: &Clause| clause.guard.len() <= 2 && (!is_leaf(clause) || clause.body.len() <= 1);
        let is_small = clauses.len() <= 3 && clauses.iter().all(is_cheap);
        !self.prioritised && is_small && clauses.iter().any(forks) && clauses.iter().any(is_leaf)
    }

    /// Whether a clause calls nothing but its own predicate, once, and nothing else can end the slice meanwhile.
    pub fn has_tight_loop(&self, program: &Program, id: PredicateId) -> bool {
        let loops = |clause: &Clause| calls(&clause.body).map(|(callee, _)| callee).eq([id]);
        !self.prioritised && program.predicates[id].clauses.iter().any(loops)
    }

    /// Whether a reduction counts against the time slice. Each cycle of calls has one that does, since it cannot
    /// lead to a later predicate at every step. With priorities, each is a chance to give way.
    pub fn is_timed(&self, predicate: PredicateId, clause: &Clause) -> bool {
        self.prioritised
            || calls(&clause.body).any(|(callee, _)| callee <= predicate && self.recurs(predicate, callee))
    }
}

/// The grounds for taking `X = Y` to bind the argument `X`, from the strongest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// `Y` is no variable.
    Direct,
    /// `Y` is an input, and `X` is not.
    Contrast,
    /// `X` is written on the left.
    Habit,
}

/// Whether a goal may add to a stream.
fn emits(goal: &Goal, emitters: &EntitySet<PredicateId>) -> bool {
    match &goal.kind {
        GoalKind::Unify(a, b) => [a, b].iter().flat_map(|term| term.arguments()).any(|term| {
            let mut is_open = false;
            term.each_variable(&mut |_, _| is_open = true);
            is_open
        }),
        GoalKind::Call(Callee::Predicate(callee), ..) => emitters.contains(*callee),
        GoalKind::Call(Callee::Builtin(builtin), ..) => {
            matches!(builtin, Builtin::Send | Builtin::StreamAppend)
        }
        GoalKind::Assign(..) => false,
    }
}

/// Whether a call is given a part of something that its clause has matched.
fn descends(clause: &Clause, arguments: &[Term]) -> bool {
    let matched = clause.guard.iter().filter_map(|guard| match &guard.test {
        Test::Match(_, pattern) => Some(pattern),
        _ => None,
    });
    let mut parts = FxHashSet::default();
    for part in clause.head.iter().chain(matched).flat_map(Term::arguments) {
        part.each_variable(&mut |var, _| _ = parts.insert(var));
    }
    arguments.iter().filter_map(variable).any(|var| parts.contains(&var))
}

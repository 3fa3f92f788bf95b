//! What the whole program says about each predicate: how it uses its arguments, and how it recurs.
//!
//! One thing here must be true: an argument that is not [`Use::Needs`] is a variable that no head or guard looks
//! at, so a new variable may be left for the callee to make. The rest are guesses, which change only the speed and
//! the order in which goals run.

mod outputs;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use nagare_manifest::goals::builtins::{self, Effect};
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use crate::fghc::program::{Callee, Clause, Goal, GoalKind, PredicateId, Program, Term, TermKind, Test, Var};

/// What a goal does with a variable. Of two goals that share one, the greater should run first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// It cannot go on without the value.
    Needs,
    /// It passes the variable on, or may either read or bind it.
    Holds,
    Binds,
}

/// What is known of one argument of a predicate.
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
    /// A body binds it, or passes it to a goal that does.
    bound: bool,
    /// It is bound to a list whose tail comes from a recursive call.
    stream: bool,
}

impl Argument {
    fn is_input(self) -> bool {
        self.tested || self.needed || self.given
    }
}

pub struct CallPlan {
    arguments: SecondaryMap<PredicateId, Vec<Argument>>,
    /// Predicates that call each other have the same number.
    component: SecondaryMap<PredicateId, usize>,
    producers: EntitySet<PredicateId>,
    /// Whether any goal has a priority pragma.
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
    for term in terms {
        term.each_variable(&mut |var, _| *counts.entry(var).or_default() += 1);
    }
    counts
}

/// Whether a clause calls nothing.
pub fn is_leaf(clause: &Clause) -> bool {
    clause.body.iter().all(|goal| !matches!(goal.kind, GoalKind::Call(..)))
}

/// A strongly connected component of the call graph.
struct Component {
    members: Vec<PredicateId>,
    is_cycle: bool,
}

/// The components of the graph of those calls that it `follows`, each after those that it leads to.
fn components(program: &Program, follows: impl Fn(&Clause, &[Term]) -> bool) -> Vec<Component> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in program.predicates.keys() {
        graph.add_node(());
    }
    for (id, predicate) in &program.predicates {
        for clause in &predicate.clauses {
            let followed = calls(&clause.body).filter(|(_, arguments)| follows(clause, arguments));
            graph.extend_with_edges(followed.map(|(callee, _)| (id.as_u32(), callee.as_u32())));
        }
    }
    let component = |nodes: Vec<petgraph::graph::NodeIndex>| Component {
        members: nodes.iter().map(|node| PredicateId::new(node.index())).collect(),
        is_cycle: nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]),
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(component).collect()
}

/// How often each variable occurs in the head and guard of a clause.
fn occurrences(clause: &Clause) -> FxHashMap<Var, usize> {
    let mut counts = mentions(&clause.head);
    for guard in &clause.guard {
        if let Some(subject) = guard.test.subject() {
            *counts.entry(subject).or_default() += 1;
        }
        guard.test.each_operand(&mut |var, _| *counts.entry(var).or_default() += 1);
    }
    counts
}

impl CallPlan {
    pub fn new(program: &Program) -> CallPlan {
        let mut plan = CallPlan {
            arguments: SecondaryMap::new(),
            component: SecondaryMap::new(),
            producers: EntitySet::new(),
            prioritised: program.goals().any(|goal| matches!(goal.kind, GoalKind::Call(.., Some(_)))),
        };
        plan.note_heads(program);
        plan.note_calls(program);
        let components = components(program, |_, _| true);
        for (number, component) in components.iter().enumerate() {
            for &id in &component.members {
                plan.component[id] = number;
            }
            plan.infer_outputs(program, &component.members);
        }
        plan.producers = producers(program, &components);
        plan
    }

    fn note_heads(&mut self, program: &Program) {
        for (id, predicate) in &program.predicates {
            self.arguments[id] = vec![Argument::default(); predicate.arity];
            for clause in &predicate.clauses {
                let counts = occurrences(clause);
                for (argument, term) in self.arguments[id].iter_mut().zip(&clause.head) {
                    argument.tested |= variable(term).is_none_or(|var| counts[&var] > 1);
                }
            }
        }
    }

    fn note_calls(&mut self, program: &Program) {
        for goal in program.goals() {
            let GoalKind::Call(Callee::Predicate(callee), terms, _) = &goal.kind else { continue };
            let counts = mentions(terms);
            for (argument, term) in self.arguments[*callee].iter_mut().zip(terms) {
                argument.given |= variable(term).is_none();
                argument.aliased |= variable(term).is_some_and(|var| counts[&var] > 1);
            }
        }
    }

    /// What a call does with the argument at `index`.
    pub fn usage(&self, callee: Callee, index: usize) -> Use {
        match callee {
            Callee::Predicate(id) => match self.arguments[id][index] {
                Argument { tested: false, aliased: false, bound: true, .. } => Use::Binds,
                Argument { tested: false, needed: false, .. } => Use::Holds,
                _ => Use::Needs,
            },
            Callee::Builtin(builtin) => match builtin.signature().arguments[index] {
                builtins::Argument::Awaited | builtins::Argument::Read => Use::Needs,
                builtins::Argument::Stored => Use::Holds,
                builtins::Argument::Written => Use::Binds,
            },
        }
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
        self.component[caller] == self.component[callee]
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

/// The predicates that may add to a stream, and lie on a cycle of calls in which no argument gets smaller.
fn producers(program: &Program, callees_first: &[Component]) -> EntitySet<PredicateId> {
    let mut emitters = EntitySet::new();
    for Component { members, .. } in callees_first {
        let clauses = members.iter().flat_map(|&id| &program.predicates[id].clauses);
        if clauses.flat_map(|clause| &clause.body).any(|goal| emits(goal, &emitters)) {
            emitters.extend(members.iter().copied());
        }
    }
    let mut producers = EntitySet::new();
    for component in components(program, |clause, arguments| !descends(clause, arguments)) {
        if component.is_cycle {
            producers.extend(component.members.into_iter().filter(|&id| emitters.contains(id)));
        }
    }
    producers
}

fn has_variable(term: &Term) -> bool {
    variable(term).is_some() || term.arguments().iter().any(has_variable)
}

/// Whether a goal may add to a stream.
fn emits(goal: &Goal, emitters: &EntitySet<PredicateId>) -> bool {
    match &goal.kind {
        GoalKind::Unify(a, b) => a.arguments().iter().chain(b.arguments()).any(has_variable),
        GoalKind::Call(Callee::Predicate(callee), ..) => emitters.contains(*callee),
        GoalKind::Call(Callee::Builtin(builtin), ..) => builtin.signature().effect == Effect::Sends,
        GoalKind::Assign(..) => false,
    }
}

/// Whether a call is given a part of something that its clause has matched.
fn descends(clause: &Clause, arguments: &[Term]) -> bool {
    let matched = clause.guard.iter().filter_map(|guard| match &guard.test {
        Test::Match(_, pattern) => Some(pattern),
        _ => None,
    });
    let parts = mentions(clause.head.iter().chain(matched).flat_map(Term::arguments));
    arguments.iter().filter_map(variable).any(|var| parts.contains_key(&var))
}

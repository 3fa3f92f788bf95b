//! What each occurrence in a program demands of the modes. The letters are Ueda's names for the rules.
//!
//! With `p1` and `p2` for the submodes of the arguments, and `u` for that of the unification's right side, the clause
//! `p([X|_], Y) :- Y = f(X)` demands:
//!
//! | rule | of | that |
//! | --- | --- | --- |
//! | HF | `[X\|_]` | the top of `p1` is `in` |
//! | BU, BF | `Y = f(X)` | `Y` has the submode `!u`, and the top of `u` is `in` |
//! | BV | `X` | exactly one of `!p1.head` and `u.f/1#1` is `out`, at every path |
//! | BV | `Y` | so is exactly one of `!p2` and `!u` |
//! | BV | `_` | `!p1.tail` is `out` throughout |
//!
//! A head's submodes are inverted in BV because, to the body, the caller is one more process: it writes what the head
//! reads.

use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Owner;
use super::graph::{Feature, Graph, Submode};
use crate::flat::{Flat, Functor, Step, closes_port};

#[derive(Clone)]
pub enum Rule {
    /// The mode at the top is `in`.
    In(Submode),
    Same(Submode, Submode),
    OneWriter(Sharing),
}

/// Exactly one of the members is `out`.
#[derive(Clone)]
pub struct Sharing {
    pub members: Vec<Submode>,
    /// Whether that holds at every path, or only at the top because the value is known to have no parts.
    pub deep: bool,
}

pub struct Constraint {
    pub rules: Vec<Rule>,
    /// For the report of a conflict.
    pub reason: String,
    /// The occurrences that it comes from, at least one.
    pub spans: Vec<Span>,
}

/// An occurrence of a variable in a body.
pub struct Occurrence {
    pub owner: Owner,
    pub var: Var,
    /// An index into the body.
    pub goal: usize,
    pub span: Span,
    pub submode: Submode,
}

pub struct Constraints {
    /// A node for each path that the program mentions, with nothing known of it.
    pub paths: Graph,
    pub arguments: PrimaryMap<PredicateId, Vec<Submode>>,
    pub list: Vec<Constraint>,
    pub occurrences: Vec<Occurrence>,
}

/// A goal on a shared cell.
struct CellUse {
    /// The arguments that are the cell.
    cells: Vec<Submode>,
    content: Submode,
    span: Span,
}

struct Collector<'p> {
    atoms: FxHashMap<&'p str, Atom>,
    found: Constraints,
    cells: Vec<CellUse>,
}

/// What is known of the variables of one clause.
#[derive(Default)]
struct Scope {
    /// Where the head or the guard gives each its value.
    sources: FxHashMap<Var, Submode>,
    /// Those that are integers or atoms.
    atomic: FxHashSet<Var>,
    /// The occurrences in the goal at hand.
    uses: Vec<(Var, Member)>,
    /// Those that need no writer if they occur only once.
    exempt: FxHashSet<Var>,
}

/// An occurrence of a variable, as one of those among which there must be one writer.
#[derive(Clone, Copy)]
struct Member {
    span: Span,
    submode: Submode,
}

/// The occurrences of each variable of a clause. If the head or the guard gives it its value, that comes first.
type Members = IndexMap<Var, Vec<Member>>;

pub fn collect(program: &Program) -> Constraints {
    let mut paths = Graph::new();
    let arguments = program.predicates.values().map(|it| (0..it.arity).map(|_| paths.fresh()).collect());
    let found = Constraints { arguments: arguments.collect(), paths, list: vec![], occurrences: vec![] };
    let atoms = program.atoms.iter().map(|(atom, name)| (name.as_str(), atom)).collect();
    let mut collector = Collector { atoms, found, cells: Vec::new() };
    for (id, predicate) in &program.predicates {
        for (index, clause) in predicate.clauses.iter().enumerate() {
            let flat = Flat::new(clause);
            let scope = collector.guard(id, &flat);
            collector.body(Owner::Clause(id, index), &flat, &clause.body, scope);
        }
    }
    if let Some(query) = &program.query {
        collector.body(Owner::Query, &Flat::query(query), &query.body, Scope::default());
    }
    collector.connect_cells();
    collector.found
}

impl Collector<'_> {
    fn add(&mut self, rules: Vec<Rule>, span: Span, reason: impl Into<String>) {
        self.found.list.push(Constraint { rules, reason: reason.into(), spans: vec![span] });
    }

    /// HF, HV and GV: what a head or a guard looks at is `in`.
    fn guard(&mut self, predicate: PredicateId, flat: &Flat) -> Scope {
        let mut scope = Scope::default();
        scope.sources.extend(flat.parameters.iter().copied().zip(self.found.arguments[predicate].clone()));
        for &(ref step, span) in &flat.steps {
            match *step {
                Step::Read(subject, functor, ref parts) => {
                    let source = scope.sources[&subject];
                    self.add(vec![Rule::In(source)], span, "this pattern reads its place");
                    for (index, &part) in parts.iter().enumerate() {
                        let child = self.found.paths.child(source, Feature::Argument(functor, index));
                        scope.sources.insert(part, child);
                    }
                    if parts.is_empty() {
                        scope.atomic.insert(subject);
                    }
                }
                Step::Is(kind, subject) => {
                    self.add(vec![Rule::In(scope.sources[&subject])], span, "this test reads its operand");
                    if matches!(kind, Kind::Integer | Kind::Atom) {
                        scope.atomic.insert(subject);
                    }
                }
                Step::Same(a, b) | Step::Differ(a, b) => {
                    let shallow = scope.atomic.contains(&a) || scope.atomic.contains(&b);
                    let read = |side| if shallow { Rule::In(side) } else { Rule::Same(side, Submode::IN) };
                    let rules = vec![read(scope.sources[&a]), read(scope.sources[&b])];
                    self.add(rules, span, "this comparison reads both its sides");
                }
                Step::Build(var, term) => {
                    let mut rules = Vec::new();
                    term.each_variable(&mut |part, _| {
                        rules.push(Rule::Same(scope.sources[&flat.resolve(part)], Submode::IN));
                    });
                    self.add(rules, span, "a term in a guard only reads its variables");
                    scope.sources.insert(var, Submode::IN);
                    if term.arguments().is_empty() {
                        scope.atomic.insert(var);
                    }
                }
                Step::Assign(var, _) => {
                    scope.sources.insert(var, Submode::IN);
                    scope.atomic.insert(var);
                }
                Step::Compare(..) | Step::Fail => {}
            }
        }
        scope
    }

    fn body(&mut self, owner: Owner, flat: &Flat, goals: &[Goal], mut scope: Scope) {
        let mut members = Members::new();
        for var in flat.each_var() {
            if let Some(&source) = scope.sources.get(&var) {
                members.insert(var, vec![Member { span: flat.variables[var].span, submode: !source }]);
            }
        }
        for (index, goal) in goals.iter().enumerate() {
            self.goal(goal, flat, &mut scope);
            // The paper's `dum` drops the variable that a new cell holds.
            if let GoalKind::Call(Callee::Builtin(Builtin::SwapSd), arguments, _) = &goal.kind
                && let TermKind::Var(old) = arguments[1].kind
                && !flat.is_known(old)
            {
                scope.exempt.insert(old);
            }
            for (var, Member { span, submode }) in scope.uses.drain(..) {
                let var = flat.resolve(var);
                members.entry(var).or_default().push(Member { span, submode });
                self.found.occurrences.push(Occurrence { owner, var, goal: index, span, submode });
            }
        }
        self.wholes_and_parts(flat, &members, &mut scope);
        self.one_writer_each(flat, members, &scope);
    }

    /// A pattern stands for its parts. But if the body has the whole, the parts are only looked at.
    fn wholes_and_parts(&mut self, flat: &Flat, members: &Members, scope: &mut Scope) {
        let is_in_body = |var: Var| members[&var].len() > 1;
        let mut within_used_whole = FxHashSet::<Var>::default();
        for (step, _) in &flat.steps {
            let Step::Read(whole, _, parts) = step else { continue };
            if within_used_whole.contains(whole) || is_in_body(*whole) {
                within_used_whole.extend(parts);
            }
            if !is_in_body(*whole) {
                scope.exempt.insert(*whole);
            }
        }
        for (&part, occurrences) in members.iter().filter(|(var, _)| within_used_whole.contains(*var)) {
            if !is_in_body(part) {
                scope.exempt.insert(part);
            } else if !scope.atomic.contains(&part) {
                let reason = "the body has the whole term too, so it only reads this part";
                self.add(vec![Rule::Same(scope.sources[&part], Submode::IN)], occurrences[0].span, reason);
            }
        }
    }

    /// BV: of the occurrences of a variable, exactly one writes.
    fn one_writer_each(&mut self, flat: &Flat, members: Members, scope: &Scope) {
        for (var, occurrences) in members {
            let name = &flat.variables[var].name;
            let from_head = flat.is_known(var);
            let reason = match occurrences.len() {
                1 if scope.exempt.contains(&var) => continue,
                1 if from_head => "the body does not use this, so the caller must write all of it".into(),
                1 => format!("`{name}` occurs only here, so this goal must write it"),
                2 if from_head => format!("`{name}` has the same mode in the head and in the body"),
                _ if from_head => format!("`{name}` needs exactly one writer: the caller or a goal"),
                _ => format!("`{name}` needs exactly one writer"),
            };
            let (spans, members) = occurrences.iter().map(|member| (member.span, member.submode)).unzip();
            let rules = vec![Rule::OneWriter(Sharing { members, deep: !scope.atomic.contains(&var) })];
            self.found.list.push(Constraint { rules, reason, spans });
        }
    }

    fn goal(&mut self, goal: &Goal, flat: &Flat, scope: &mut Scope) {
        match &goal.kind {
            // BU. Each unification has a mode of its own.
            GoalKind::Unify(left, right) => {
                let submode = self.found.paths.fresh();
                if let (&TermKind::Var(a), &TermKind::Var(b)) = (&left.kind, &right.kind)
                    && flat.resolve(a) == flat.resolve(b)
                {
                    self.add(
                        vec![Rule::Same(submode, !submode)],
                        goal.span,
                        "a variable cannot write itself",
                    );
                }
                self.term(left, !submode, scope);
                self.term(right, submode, scope);
            }
            GoalKind::Assign(target, expr) => {
                let result = self.found.paths.fresh();
                self.add(vec![Rule::Same(result, Submode::OUT)], goal.span, "`:=` writes its left side");
                self.term(target, result, scope);
                target.each_variable(&mut |var, _| {
                    scope.atomic.insert(flat.resolve(var));
                });
                expr.each_variable(&mut |var, span| {
                    scope.atomic.insert(flat.resolve(var));
                    scope.uses.push((var, Member { span, submode: Submode::IN }));
                });
            }
            GoalKind::Call(callee, arguments, priority) => {
                let mut submodes = match *callee {
                    Callee::Predicate(id) => self.found.arguments[id].clone(),
                    Callee::Builtin(builtin) => self.builtin(builtin, arguments.len(), goal.span),
                };
                if closes_port(*callee, arguments) {
                    submodes[2] = Submode::IN;
                }
                for (term, submode) in std::iter::zip(arguments, submodes) {
                    self.term(term, submode, scope);
                }
                if let Some(Priority::Absolute(amount) | Priority::Lower(amount)) = priority {
                    self.term(amount, Submode::IN, scope);
                }
            }
        }
    }

    /// BF: a goal is given what is written out in its arguments.
    fn term(&mut self, term: &Term, submode: Submode, scope: &mut Scope) {
        if let TermKind::Var(var) = term.kind {
            scope.uses.push((var, Member { span: term.span, submode }));
            return;
        }
        self.add(vec![Rule::In(submode)], term.span, "this term is written to its place");
        let Some(functor) = Functor::of(term) else { return };
        for (index, argument) in term.arguments().iter().enumerate() {
            let child = self.found.paths.child(submode, Feature::Argument(functor, index));
            self.term(argument, child, scope);
        }
    }

    /// Each call of a built-in has modes of its own.
    fn builtin(&mut self, builtin: Builtin, arity: usize, span: Span) -> Vec<Submode> {
        use Rule::Same;
        let paths = &mut self.found.paths;
        let arguments: Vec<_> = (0..arity).map(|_| paths.fresh()).collect();
        let content = paths.fresh();
        let (reads, writes) = (|it| Same(it, Submode::IN), |it| Same(it, Submode::OUT));
        let mut sends = |message| {
            let [head, tail] = [Feature::HEAD, Feature::TAIL].map(|feature| paths.child(content, feature));
            vec![Rule::In(!content), Same(tail, content), Same(message, !head)]
        };
        let (rules, cells, reason) = match (builtin, &arguments[..]) {
            (Builtin::Print | Builtin::Display, &[term]) => {
                (vec![reads(term)], vec![], "reads all of its argument")
            }
            (Builtin::Klicio, &[requests]) => {
                (self.klicio(requests), vec![], "reads requests and writes answers")
            }
            (Builtin::AllocSd, &[cell]) => (vec![writes(cell)], vec![cell], "writes its argument"),
            (Builtin::SwapSd, &[cell, old, new, done]) => (
                vec![reads(cell), Same(old, !content), Same(new, content), writes(done)],
                vec![cell, done],
                "reads the cell, writes its last argument, and has opposite modes for the other two",
            ),
            (Builtin::OpenPort, &[port, stream]) => (
                vec![writes(port), Rule::In(!content), Same(stream, content)],
                vec![port],
                "writes the port and its stream",
            ),
            (Builtin::Send, &[port, message]) => (
                [sends(message), vec![reads(port)]].concat(),
                vec![port],
                "reads the port and writes its stream",
            ),
            (Builtin::StreamAppend, &[message, port, done]) => (
                [sends(message), vec![reads(port), writes(done)]].concat(),
                vec![port, done],
                "reads the port, and writes its stream and its last argument",
            ),
            _ => unreachable!("the checker has seen to the arity"),
        };
        self.add(rules, span, format!("{} {reason}", builtin.name()));
        if !cells.is_empty() {
            self.cells.push(CellUse { cells, content, span });
        }
        arguments
    }

    fn klicio(&mut self, requests: Submode) -> Vec<Rule> {
        let mut rules = Vec::new();
        let request = self.stream(requests, &mut rules);
        for name in ["stdin", "stdout", "stderr"] {
            let answer = self.only_argument(request, name);
            rules.push(Rule::In(!answer));
            let stream = self.only_argument(answer, "normal");
            let message = self.stream(stream, &mut rules);
            for name in ["putt", "putq", "puttq", "putc", "fwrite"] {
                rules.push(Rule::Same(self.only_argument(message, name), Submode::IN));
            }
            for name in ["fflush", "gett", "getc"] {
                rules.push(Rule::Same(self.only_argument(message, name), Submode::OUT));
            }
        }
        rules
    }

    /// Makes `list` a stream that is read, and gives the submode of its elements.
    fn stream(&mut self, list: Submode, rules: &mut Vec<Rule>) -> Submode {
        let [head, tail] = [Feature::HEAD, Feature::TAIL].map(|it| self.found.paths.child(list, it));
        rules.extend([Rule::In(list), Rule::In(head), Rule::Same(tail, list)]);
        head
    }

    /// The submode of `X` in `name(X)`. If the program never writes `name`, it is one that nothing else refers to.
    fn only_argument(&mut self, structure: Submode, name: &str) -> Submode {
        match self.atoms.get(name) {
            Some(&atom) => self.found.paths.child(structure, Feature::Argument(Functor::Named(atom, 1), 0)),
            None => self.found.paths.fresh(),
        }
    }

    /// All holders of a cell agree on the mode of its content, whichever way the cell reached them. To find
    /// the goals that may hold the same cell, the paths that exchange data are merged, without directions.
    fn connect_cells(&mut self) {
        let mut flow = self.found.paths.clone();
        let merge = |flow: &mut Graph, a: Submode, b: Submode| {
            if !a.is_constant() && !b.is_constant() {
                flow.unify(a.upright(), b.upright()).expect("there are no directions to disagree");
            }
        };
        for rule in self.found.list.iter().flat_map(|constraint| &constraint.rules) {
            match rule {
                Rule::Same(a, b) => merge(&mut flow, *a, *b),
                Rule::OneWriter(Sharing { members, deep: true }) => {
                    let varying: Vec<_> = members.iter().filter(|member| !member.is_constant()).collect();
                    for &[a, b] in varying.array_windows() {
                        merge(&mut flow, *a, *b);
                    }
                }
                _ => {}
            }
        }
        for CellUse { cells, content, .. } in &self.cells {
            for &cell in cells {
                let held = flow.child(cell, Feature::Content);
                merge(&mut flow, held, *content);
                merge(&mut flow, cell, cells[0]);
            }
        }
        let mut shared = FxHashMap::default();
        for CellUse { cells, content, span } in std::mem::take(&mut self.cells) {
            let common = *shared.entry(flow.find(cells[0])).or_insert_with(|| self.found.paths.fresh());
            self.add(vec![Rule::Same(content, common)], span, "the goals on one cell agree on its content");
        }
    }
}

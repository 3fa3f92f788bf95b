//! Body goals: calls, pragmas and conditionals.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::term::Scope;
use super::{Checker, Parts, Place, refusals, separator};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fghc::parse::Syntax;
use crate::fghc::program::*;
use crate::source::Span;

/// Variables are passed down through each level, so the program grows with the square of this.
const MAX_CONDITIONAL_DEPTH: usize = 200;

const BUILTINS: [(&str, &str, usize, Builtin); 8] = [
    ("builtin", "print", 1, Builtin::Print),
    ("klicio", "klicio", 1, Builtin::Klicio),
    ("builtin", "alloc_sd", 1, Builtin::AllocSd),
    ("builtin", "swap_sd", 4, Builtin::SwapSd),
    ("builtin", "open_port", 2, Builtin::OpenPort),
    ("builtin", "allocate_mutual_reference", 2, Builtin::OpenPort),
    ("builtin", "send", 2, Builtin::Send),
    ("builtin", "stream_append", 3, Builtin::StreamAppend),
];

/// Whether a built-in can be called without its module.
fn is_everywhere(builtin: Builtin) -> bool {
    !matches!(builtin, Builtin::Print | Builtin::Klicio)
}

/// A goal without its module and pragmas.
struct Bare<'a> {
    syntax: Syntax<'a>,
    module: Option<&'a str>,
    priority: Option<Priority>,
}

fn is_conditional(syntax: Syntax) -> bool {
    matches!(syntax.functor(), Some((";" | "->", 2)))
}

impl<'a> Checker<'a, '_> {
    pub(super) fn body(&mut self, body: Syntax<'a>, scope: &mut Scope<'a>, place: Place<'a>) -> Vec<Goal> {
        let written = body.separated(",");
        // How many goals each variable occurs in, which tells what a conditional shares.
        let mut uses = FxHashMap::<&str, usize>::default();
        for goal in &written {
            variables(*goal).into_keys().for_each(|name| *uses.entry(name).or_default() += 1);
        }
        let mut goals = Vec::new();
        for goal in written {
            let bare = self.strip(goal, scope);
            let kind = if is_conditional(bare.syntax) {
                let mut shared = variables(bare.syntax);
                shared.retain(|name, _| uses[name] > 1 || scope.names.contains_key(name));
                let arguments = shared.iter().map(|(name, &span)| scope.term(name, span)).collect();
                let inner =
                    Place { module: bare.module.unwrap_or(place.module), depth: place.depth + 1, ..place };
                let callee = self.conditional(bare.syntax, &shared, inner);
                callee.map(|id| GoalKind::Call(Callee::Predicate(id), arguments, bare.priority))
            } else {
                self.goal(bare, scope, place)
            };
            let assign = |(target, expr): (Term, Expr)| Goal {
                span: target.span,
                kind: GoalKind::Assign(target, expr),
            };
            goals.extend(scope.computed.drain(..).map(assign));
            goals.extend(kind.map(|kind| Goal { kind, span: goal.span() }));
        }
        goals
    }

    fn strip(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Bare<'a> {
        let mut bare = Bare { syntax, module: None, priority: None };
        loop {
            if let Some((goal, pragmas)) = bare.syntax.infix("@") {
                bare.syntax = goal;
                for pragma in pragmas.separated("@") {
                    if self
                        .pragma(pragma, scope)
                        .and_then(|priority| bare.priority.replace(priority))
                        .is_some()
                    {
                        self.error(pragma.span(), "this goal has a priority already");
                    }
                }
            } else if let Some((module, goal)) = bare.syntax.infix(":")
                && let Some((module, 0)) = module.functor()
            {
                (bare.syntax, bare.module) = (goal, Some(module));
            } else {
                return bare;
            }
        }
    }

    fn pragma(&mut self, pragma: Syntax<'a>, scope: &mut Scope<'a>) -> Option<Priority> {
        let mut amount = || {
            let term = self.term(pragma.child(0), scope);
            if !matches!(term.kind, TermKind::Var(_) | TermKind::Integer(_)) {
                let error = Diagnostic::error(term.span, "a pragma takes an integer or a variable");
                self.report.add(error.hint("`~(Expr)` computes one"));
            }
            term
        };
        match pragma.functor() {
            Some(("priority", 1)) => return Some(Priority::Absolute(amount())),
            Some(("lower_priority", 1)) => return Some(Priority::Lower(amount())),
            Some(("lower_priority", 0)) => {
                return Some(Priority::Lower(Term { kind: TermKind::Integer(1), span: pragma.span() }));
            }
            Some(("node", 1)) => _ = amount(),
            _ => {
                self.report.add(Diagnostic::error(pragma.span(), "unknown pragma").hint(
                    "the pragmas are `priority(N)`, `lower_priority`, `lower_priority(N)` and `node(N)`",
                ))
            }
        }
        None
    }

    /// Nothing for `true`, or after an error.
    fn goal(&mut self, bare: Bare<'a>, scope: &mut Scope<'a>, place: Place<'a>) -> Option<GoalKind> {
        let Bare { syntax, module, priority } = bare;
        if let Some(callee) =
            syntax.functor().and_then(|(name, arity)| self.callee(module, name, arity, place))
        {
            return Some(GoalKind::Call(callee, self.terms(syntax, scope), priority));
        }
        let kind = match (module, syntax.functor()) {
            (None | Some("builtin"), Some(("true", 0))) => return None,
            (None | Some("builtin"), Some(("=", 2))) => {
                GoalKind::Unify(self.term(syntax.child(0), scope), self.term(syntax.child(1), scope))
            }
            (None | Some("builtin"), _) if let Some((target, expr)) = self.assignment(syntax, scope) => {
                GoalKind::Assign(target, expr)
            }
            _ => {
                self.undefined(syntax, module, place);
                return None;
            }
        };
        if priority.is_some() {
            self.error(syntax.span(), "only a call can have a priority");
        }
        Some(kind)
    }

    fn callee(
        &self,
        module: Option<&'a str>,
        name: &'a str,
        arity: usize,
        place: Place<'a>,
    ) -> Option<Callee> {
        if let Some(&id) = self.defined.get(&(module.unwrap_or(place.module), name, arity)) {
            return Some(Callee::Predicate(id));
        }
        let &(home, .., builtin) = BUILTINS.iter().find(|it| (it.1, it.2) == (name, arity))?;
        module.map_or(is_everywhere(builtin), |module| module == home).then_some(Callee::Builtin(builtin))
    }

    fn undefined(&mut self, goal: Syntax<'a>, written: Option<&'a str>, place: Place<'a>) {
        let module = written.unwrap_or(place.module);
        let is_ours = self.modules.contains(module);
        if let Some(error) = refusals::body(goal, written.filter(|_| !is_ours)) {
            return self.report.add(error);
        }
        let Some((name, arity)) = goal.functor().filter(|_| self.complete) else { return };
        if written.is_some() && !is_ours && BUILTINS.iter().all(|it| it.0 != module) {
            let error = Diagnostic::error(goal.span(), format!("there is no module `{module}`"));
            let known = self.modules.iter().copied().chain(["builtin", "klicio"]);
            return self.report.unknown(error.hint("give its file on the command line too"), module, known);
        }
        let mut error = Diagnostic::error(goal.span(), format!("{name}/{arity} is not defined"));
        if self.report.may_suggest() {
            let builtins = BUILTINS.iter().map(|&(home, name, arity, _)| (home, name, arity));
            let known = || self.defined.keys().copied().chain(builtins.clone());
            let namesakes = known().filter(|it| it.1 == name);
            error = match namesakes
                .min_by_key(|&(home, _, other)| (home != module, other.abs_diff(arity), home, other))
            {
                Some((home, _, other)) if home == module || other != arity => {
                    error.hint(format!("there is {name}/{other}"))
                }
                Some((home, ..)) => error.hint(format!("did you mean `{home}:{name}`?")),
                None => error
                    .suggest(name, known().filter(|it| it.0 == module || it.0 == "builtin").map(|it| it.1)),
            };
        }
        self.report.add(error);
    }

    /// Makes the predicate that stands for a conditional.
    fn conditional(
        &mut self,
        whole: Syntax<'a>,
        shared: &IndexMap<&'a str, Span>,
        place: Place<'a>,
    ) -> Option<PredicateId> {
        let span = whole.span();
        if place.depth > MAX_CONDITIONAL_DEPTH {
            let message = format!("this is past the limit of {MAX_CONDITIONAL_DEPTH} nested conditionals");
            self.report.add(Diagnostic::new(Severity::Limit, span, message));
            return None;
        }
        let number = self.conditionals.entry(place.host).and_modify(|count| *count += 1).or_insert(1);
        let (module, name) = (place.module.to_owned(), format!("{}${number}", place.host));
        let predicate =
            Predicate { module, name, arity: shared.len(), clauses: Vec::new(), conditional: true, span };
        let id = self.predicates.push(predicate);
        let (branches, mut after) = (whole.separated(";"), None);
        for (index, &branch) in branches.iter().enumerate() {
            if let Some(separator) = separator(branch) {
                if after.replace(separator).is_some() || index == 0 || index + 1 == branches.len() {
                    self.error(branch.span(), "this must stand between two branches");
                }
            } else if let Some((guard, body)) = branch.infix("->") {
                let mut scope = Scope::default();
                let head = shared.iter().map(|(name, &span)| scope.term(name, span)).collect();
                let parts = Parts {
                    after: after.take(),
                    head,
                    guard: Some(guard),
                    body: Some(body),
                    span: branch.span(),
                };
                let clauses = self.clauses(parts, scope, place);
                self.predicates[id].clauses.extend(clauses);
            } else {
                let error = Diagnostic::error(branch.span(), "a branch is `Guard -> Body`");
                self.report.add(error.hint("for an else, write `; otherwise ; true -> Body`"));
            }
        }
        Some(id)
    }
}

/// The first occurrence of each variable.
fn variables<'a>(syntax: Syntax<'a>) -> IndexMap<&'a str, Span> {
    let mut first = IndexMap::new();
    syntax.variables().into_iter().for_each(|(name, span)| _ = first.entry(name).or_insert(span));
    first
}

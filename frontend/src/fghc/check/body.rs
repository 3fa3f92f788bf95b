//! Body goals: calls, pragmas and conditionals.

use indexmap::IndexMap;
use nagare_manifest::goals::builtins::{Called, signatures};
use rustc_hash::FxHashMap;

use super::term::Scope;
use super::{Checker, ClauseParts, Context, is_builtin_module, refusals, separator};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fghc::parse::Syntax;
use crate::fghc::program::*;
use crate::source::Span;

/// Variables are passed down through each level, so the program grows with the square of this.
const MAX_CONDITIONAL_DEPTH: usize = 200;

/// A name that a body can call.
#[derive(Clone, Copy)]
struct Callable<'a> {
    module: &'a str,
    name: &'a str,
    arity: usize,
}

/// Each name of each built-in that a body can call.
fn builtin_goals<'a>() -> impl Iterator<Item = Callable<'a>> {
    signatures().filter(|row| row.called != Called::InGuard).flat_map(|row| {
        row.names.iter().map(move |&name| Callable { module: row.module, name, arity: row.arity() })
    })
}

/// A goal without its module and pragmas.
struct BareGoal<'a> {
    syntax: Syntax<'a>,
    module: Option<&'a str>,
    priority: Option<Priority>,
}

fn is_conditional(syntax: Syntax) -> bool {
    matches!(syntax.functor(), Some((";" | "->", 2)))
}

impl<'a> Checker<'a, '_> {
    pub(super) fn body(
        &mut self,
        body: Syntax<'a>,
        scope: &mut Scope<'a>,
        context: Context<'a>,
    ) -> Vec<Goal> {
        let written = body.separated(",");
        // How many goals each variable occurs in, which tells what a conditional shares.
        let mut uses = FxHashMap::<&str, usize>::default();
        for goal in &written {
            for name in variables(*goal).into_keys() {
                *uses.entry(name).or_default() += 1;
            }
        }
        let mut goals = Vec::new();
        for goal in written {
            let bare = self.strip(goal, scope);
            let kind = if is_conditional(bare.syntax) {
                let mut shared = variables(bare.syntax);
                shared.retain(|name, _| uses[name] > 1 || scope.names.contains_key(name));
                let arguments = shared.iter().map(|(name, &span)| scope.term(name, span)).collect();
                let inner = Context {
                    module: bare.module.unwrap_or(context.module),
                    depth: context.depth + 1,
                    ..context
                };
                let callee = self.conditional(bare.syntax, &shared, inner);
                callee.map(|id| GoalKind::Call(Callee::Predicate(id), arguments, bare.priority))
            } else {
                self.goal(bare, scope, context)
            };
            for (target, expr) in scope.computed.drain(..) {
                goals.push(Goal { span: target.span, kind: GoalKind::Assign(target, expr) });
            }
            if let Some(kind) = kind {
                goals.push(Goal { kind, span: goal.span() });
            }
        }
        goals
    }

    fn strip(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> BareGoal<'a> {
        let mut bare = BareGoal { syntax, module: None, priority: None };
        loop {
            if let Some((goal, pragmas)) = bare.syntax.infix("@") {
                bare.syntax = goal;
                for pragma in pragmas.separated("@") {
                    if let Some(priority) = self.pragma(pragma, scope)
                        && bare.priority.replace(priority).is_some()
                    {
                        self.error(pragma.span(), "this goal has a priority already");
                    }
                }
            } else if let Some((module, goal)) = bare.syntax.infix(":")
                && let Some((module, 0)) = module.functor()
            {
                bare.syntax = goal;
                bare.module = Some(module);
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
            Some(("node", 1)) => {
                // There is one node, so the number is only checked.
                amount();
            }
            _ => {
                self.report.add(Diagnostic::error(pragma.span(), "unknown pragma").hint(
                    "the pragmas are `priority(N)`, `lower_priority`, `lower_priority(N)` and `node(N)`",
                ))
            }
        }
        None
    }

    /// Nothing for `true`, or after an error.
    fn goal(&mut self, bare: BareGoal<'a>, scope: &mut Scope<'a>, context: Context<'a>) -> Option<GoalKind> {
        let BareGoal { syntax, module, priority } = bare;
        if let Some(callee) =
            syntax.functor().and_then(|(name, arity)| self.callee(module, name, arity, context))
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
                self.undefined(syntax, module, context);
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
        context: Context<'a>,
    ) -> Option<Callee> {
        if let Some(&id) = self.defined.get(&(module.unwrap_or(context.module), name, arity)) {
            return Some(Callee::Predicate(id));
        }
        let mut in_body = Builtin::ALL.iter().filter(|it| it.signature().called != Called::InGuard);
        in_body.find(|it| it.signature().answers_to(module, name, arity)).map(|&it| Callee::Builtin(it))
    }

    /// Reports a goal that calls nothing known. `written` is the module before its `:`.
    fn undefined(&mut self, goal: Syntax<'a>, written: Option<&'a str>, context: Context<'a>) {
        let module = written.unwrap_or(context.module);
        let is_ours = self.modules.contains(module);
        if let Some(error) = refusals::body(goal, written.filter(|_| !is_ours)) {
            return self.report.add(error);
        }
        if !self.complete {
            return;
        }
        let Some((name, arity)) = goal.functor() else { return };
        if written.is_some() && !is_ours && !is_builtin_module(module) {
            let error = Diagnostic::error(goal.span(), format!("there is no module `{module}`"));
            let known = self.modules.iter().copied().chain(builtin_goals().map(|it| it.module));
            return self.report.unknown(error.hint("give its file on the command line too"), module, known);
        }
        let mut error = Diagnostic::error(goal.span(), format!("{name}/{arity} is not defined"));
        if self.report.may_suggest() {
            error = self.suggest_callee(error, Callable { module, name, arity });
        }
        self.report.add(error);
    }

    /// Hints at the same name with another arity or in another module, or else at a similar name.
    fn suggest_callee(
        &self,
        error: Diagnostic,
        Callable { module, name, arity }: Callable<'a>,
    ) -> Diagnostic {
        let known = || {
            let defined = self.defined.keys().map(|&(module, name, arity)| Callable { module, name, arity });
            defined.chain(builtin_goals())
        };
        let distance =
            |it: &Callable<'a>| (it.module != module, it.arity.abs_diff(arity), it.module, it.arity);
        match known().filter(|it| it.name == name).min_by_key(distance) {
            Some(it) if it.module == module || it.arity != arity => {
                error.hint(format!("there is {name}/{}", it.arity))
            }
            Some(it) => error.hint(format!("did you mean `{}:{name}`?", it.module)),
            None => {
                let visible = known().filter(|it| it.module == module || it.module == "builtin");
                error.suggest(name, visible.map(|it| it.name))
            }
        }
    }

    /// Makes the predicate that stands for a conditional.
    fn conditional(
        &mut self,
        whole: Syntax<'a>,
        shared: &IndexMap<&'a str, Span>,
        context: Context<'a>,
    ) -> Option<PredicateId> {
        let span = whole.span();
        if context.depth > MAX_CONDITIONAL_DEPTH {
            let message = format!("this is past the limit of {MAX_CONDITIONAL_DEPTH} nested conditionals");
            self.report.add(Diagnostic::new(Severity::Limit, span, message));
            return None;
        }
        let number = self.conditionals.entry(context.host).and_modify(|count| *count += 1).or_insert(1);
        let module = context.module.to_owned();
        let name = format!("{}${number}", context.host);
        let predicate =
            Predicate { module, name, arity: shared.len(), clauses: Vec::new(), conditional: true, span };
        let id = self.predicates.push(predicate);
        let branches = whole.separated(";");
        let mut after = None;
        for (index, &branch) in branches.iter().enumerate() {
            if let Some(separator) = separator(branch) {
                if after.replace(separator).is_some() || index == 0 || index + 1 == branches.len() {
                    self.error(branch.span(), "this must stand between two branches");
                }
            } else if let Some((guard, body)) = branch.infix("->") {
                let mut scope = Scope::default();
                let head = shared.iter().map(|(name, &span)| scope.term(name, span)).collect();
                let parts = ClauseParts {
                    after: after.take(),
                    head,
                    guard: Some(guard),
                    body: Some(body),
                    span: branch.span(),
                };
                let clauses = self.clauses(parts, scope, context);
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
    for (name, span) in syntax.variables() {
        first.entry(name).or_insert(span);
    }
    first
}

//! A checked program as source text again.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use nagare_frontend::fghc::program::*;
use nagare_text::kl1::operators::{self, ARGUMENT};
use nagare_text::kl1::{Shape, View, Writer, quoted_atom};
use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{as_clause, each_in_head_and_guard, variants};

const WIDTH: usize = 100;
/// The highest priority of an operand of `=`.
const OPERAND: u16 = 699;

/// The given predicates, module by module. A goal that is not that of `original` is shown in a comment.
pub fn program(program: &Program, predicates: &[PredicateId], original: &Program) -> String {
    let modules: IndexSet<_> = predicates.iter().map(|&id| &program.predicates[id].module[..]).collect();
    let home = modules.get("main").or(modules.first()).copied().unwrap_or("main");
    let [old, new] = [original, program].map(|program| {
        let clause = as_clause(program.query.as_ref()?);
        let printer = Printer::new(program, home, &clause);
        Some(clause.body.iter().map(|goal| printer.goal(goal)).collect::<Vec<_>>().join(", "))
    });
    let mut paragraphs = Vec::new();
    if new != old
        && let Some(goal) = new
    {
        paragraphs.push(format!("% The dual goal: {goal}\n"));
    }
    for &module in &modules {
        if modules.len() > 1 || module != "main" {
            paragraphs.push(format!(":- module {}.\n", name(module)));
        }
        for predicate in predicates.iter().map(|&id| &program.predicates[id]).filter(|it| it.module == module)
        {
            let clause = |it: &Clause| Printer::new(program, module, it).clause(&predicate.name, it);
            paragraphs.push(predicate.clauses.iter().map(clause).collect());
        }
    }
    paragraphs.join("\n")
}

/// An atom that may stand before `(` or `:`.
fn name(atom: &str) -> String {
    if atom == "[]" { "'[]'".into() } else { quoted_atom(atom).into_owned() }
}

pub fn comparison(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Less => "<",
        Comparison::LessOrEqual => "=<",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
        Comparison::Equal => "=:=",
        Comparison::NotEqual => "=\\=",
    }
}

pub fn expression<'a>(expr: &Expr, variable: &dyn Fn(Var) -> &'a str) -> String {
    let mut text = String::new();
    write_expression(expr, OPERAND, variable, &mut text);
    text
}

/// In parentheses if its priority is over `limit`.
fn write_expression<'a>(expr: &Expr, limit: u16, variable: &dyn Fn(Var) -> &'a str, out: &mut String) {
    let (operator, sides) = match &expr.kind {
        ExprKind::Var(var) => return out.push_str(variable(*var)),
        ExprKind::Integer(value) => return out.push_str(&value.to_string()),
        ExprKind::Binary(operator, sides) => (operator, sides),
    };
    let symbol = match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Modulo => "mod",
        Operator::And => "/\\",
        Operator::Or => "\\/",
        Operator::Xor => "xor",
        Operator::ShiftLeft => "<<",
        Operator::ShiftRight => ">>",
    };
    let syntax = operators::infix(symbol).expect("each is an infix operator");
    let (open, close) = if syntax.priority > limit { ("(", ")") } else { ("", "") };
    out.push_str(open);
    write_expression(&sides[0], syntax.left, variable, out);
    out.extend([" ", symbol, " "]);
    write_expression(&sides[1], syntax.right, variable, out);
    out.push_str(close);
}

struct Printer<'a> {
    program: &'a Program,
    module: &'a str,
    /// No two are the same, but for `_`.
    names: SecondaryMap<Var, String>,
}

impl<'a> View for &'a Printer<'a> {
    type Term = &'a Term;

    fn shape<'b>(&'b self, term: &'b &'a Term) -> Shape<'b> {
        match &term.kind {
            TermKind::Var(var) => Shape::Named(&self.names[*var]),
            TermKind::Integer(value) => Shape::Integer(*value),
            TermKind::Atom(atom) => Shape::Atom(&self.program.atoms[*atom]),
            TermKind::String(text) => Shape::String(text),
            TermKind::Cons(_) => Shape::Cons,
            TermKind::Struct(atom, arguments) => Shape::Struct(&self.program.atoms[*atom], arguments.len()),
        }
    }

    fn argument(&self, term: &&'a Term, index: usize) -> &'a Term {
        &term.arguments()[index]
    }

    fn identity(&self, term: &&'a Term) -> usize {
        std::ptr::from_ref(*term).addr()
    }
}

/// A name for each variable that occurs. An anonymous one that occurs twice needs one too.
fn variable_names(clause: &Clause) -> SecondaryMap<Var, String> {
    let mut counts = SecondaryMap::<Var, usize>::new();
    each_in_head_and_guard(clause, &mut |var, _| counts[var] += 1);
    for goal in &clause.body {
        goal.each_variable(&mut |var, _| counts[var] += 1);
    }
    // The names of the source are given out first, so that they stay as they are.
    let mut variables: Vec<_> = clause.variables.iter().filter(|&(var, _)| counts[var] > 0).collect();
    variables.sort_by_key(|(_, variable)| variable.name == "_");
    let mut names = SecondaryMap::new();
    let mut taken = FxHashSet::default();
    // For each stem, the variants that have not been tried.
    let mut untried = FxHashMap::default();
    for (var, Variable { name, .. }) in variables {
        if name == "_" && counts[var] == 1 {
            names[var] = name.clone();
            continue;
        }
        let stem = if name == "_" { "V" } else { name };
        let candidates = untried.entry(stem).or_insert_with(|| variants(stem));
        let name = candidates.find(|name| !taken.contains(name)).expect("there is no end to the variants");
        taken.insert(name.clone());
        names[var] = name;
    }
    names
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program, module: &'a str, clause: &Clause) -> Printer<'a> {
        Printer { program, module, names: variable_names(clause) }
    }

    fn term(&self, term: &Term, limit: u16) -> String {
        Writer::new(&self).text(&term, limit, usize::MAX)
    }

    fn expr(&self, expr: &Expr) -> String {
        expression(expr, &|var| &self.names[var])
    }

    fn apply(&self, functor: &str, arguments: &[Term]) -> String {
        let arguments: Vec<_> = arguments.iter().map(|argument| self.term(argument, ARGUMENT)).collect();
        if arguments.is_empty() {
            name(functor)
        } else {
            format!("{}({})", name(functor), arguments.join(", "))
        }
    }

    fn clause(&self, predicate: &str, clause: &Clause) -> String {
        let separator = match clause.after {
            Some(Separator::Otherwise) => "otherwise.\n",
            Some(Separator::Alternatively) => "alternatively.\n",
            None => "",
        };
        let mut guard: Vec<_> = clause.guard.iter().map(|guard| self.test(&guard.test)).collect();
        let mut body = Vec::new();
        for goal in &clause.body {
            // `display_console` runs with the body, but is written in the guard.
            if matches!(goal.kind, GoalKind::Call(Callee::Builtin(Builtin::Display), ..)) {
                guard.push(self.goal(goal));
            } else {
                body.push(self.goal(goal));
            }
        }
        let head = self.apply(predicate, &clause.head);
        let neck = match (guard.is_empty(), body.is_empty()) {
            (true, true) => return format!("{separator}{head}.\n"),
            (true, false) => format!("{head} :-"),
            (false, _) => format!("{head} :- {} |", guard.join(", ")),
        };
        if body.is_empty() {
            body.push("true".to_owned());
        }
        let fits = neck.len() + body.iter().map(|goal| goal.len() + 2).sum::<usize>() <= WIDTH;
        let space = if fits { " " } else { "\n    " };
        let body = body.join(&format!(",{space}"));
        // A full stop would join a name that is made of symbols.
        let ends_safely = body.ends_with(|last: char| last.is_alphanumeric() || ")]'\"_".contains(last));
        let gap = if ends_safely { "" } else { " " };
        format!("{separator}{neck}{space}{body}{gap}.\n")
    }

    fn test(&self, test: &Test) -> String {
        match test {
            Test::Match(var, term) | Test::Let(var, term) => {
                format!("{} = {}", self.names[*var], self.term(term, OPERAND))
            }
            Test::Call(..) => unreachable!("`refuse_unknown_builtins` has refused it"),
            Test::Assign(var, expr) => format!("{} := {}", self.names[*var], self.expr(expr)),
            Test::Compare(how, left, right) => {
                format!("{} {} {}", self.expr(left), comparison(*how), self.expr(right))
            }
            Test::Differ(left, right) => {
                format!("{} \\= {}", self.term(left, OPERAND), self.term(right, OPERAND))
            }
            Test::Is(kind, term) => {
                let name = match kind {
                    Kind::Any => "wait",
                    Kind::Integer => "integer",
                    Kind::Atom => "atom",
                    Kind::List => "list",
                };
                self.apply(name, std::slice::from_ref(term))
            }
            Test::Fail => "0 = 1".into(),
        }
    }

    fn goal(&self, goal: &Goal) -> String {
        let (callee, arguments, priority) = match &goal.kind {
            GoalKind::Unify(left, right) => {
                return format!("{} = {}", self.term(left, OPERAND), self.term(right, OPERAND));
            }
            GoalKind::Assign(target, expr) => {
                return format!("{} := {}", self.term(target, OPERAND), self.expr(expr));
            }
            GoalKind::Call(callee, arguments, priority) => (callee, arguments, priority),
        };
        let (module, functor) = match *callee {
            Callee::Predicate(id) => {
                let Predicate { module, name, .. } = &self.program.predicates[id];
                (Some(&module[..]).filter(|&module| module != self.module), &name[..])
            }
            Callee::Builtin(builtin) => match builtin.name().split_once(':') {
                Some((module, functor)) => (Some(module), functor),
                None => {
                    let is_hidden = self.program.predicates.values().any(|it| it.name == builtin.name());
                    (is_hidden.then_some("builtin"), builtin.name())
                }
            },
        };
        let module = module.map(|module| name(module) + ":").unwrap_or_default();
        let pragma = match priority {
            Some(Priority::Absolute(amount)) => format!("@priority({})", self.term(amount, ARGUMENT)),
            Some(Priority::Lower(amount)) => format!("@lower_priority({})", self.term(amount, ARGUMENT)),
            None => String::new(),
        };
        format!("{module}{}{pragma}", self.apply(functor, arguments))
    }
}

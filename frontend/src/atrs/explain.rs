//! What `check` says about a system: the evaluator that each symbol gets, and why.

use cranelift_entity::EntitySet;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::calls::calls_in;
use super::classify::{Argument, Classes, Reason};
use super::matching::Matcher;
use super::overlap::Conflict;
use super::system::{Annotation, Dialect, Right, Spelling, Symbol, System, Term};

pub fn explain(system: &System) -> String {
    let classes = Classes::new(system);
    let is_lazy = system.dialect == Dialect::Atrs;
    let explainer = is_lazy.then(|| Explainer {
        system,
        unmet: classes.unmet(),
        called: classes.called(),
        eager: reached_eagerly(system, &classes),
        classes: &classes,
    });
    let verdict = |symbol: Symbol| match (&explainer, system.spelling) {
        (Some(explainer), _) => explainer.verdict(symbol),
        (None, Spelling::Ari) => "by value: a conditional system is eager".to_owned(),
        (None, _) => "by value: REC is eager".to_owned(),
    };
    let mut own: Vec<_> =
        system.symbols.iter().filter(|(_, info)| !info.rules.is_empty() && !info.prelude).collect();
    own.sort_by_key(|(_, info)| info.rules[0].span);
    let width = own.iter().map(|&(symbol, _)| name(system, symbol).chars().count()).max().unwrap_or(0);
    own.into_iter()
        .map(|(symbol, _)| format!("{:width$}  {}\n", name(system, symbol), verdict(symbol)))
        .collect()
}

fn name(system: &System, symbol: Symbol) -> String {
    format!("{}/{}", system.symbols[symbol].name, system.symbols[symbol].arity)
}

struct Explainer<'a> {
    system: &'a System,
    classes: &'a Classes<'a>,
    unmet: FxHashSet<Argument>,
    called: EntitySet<Symbol>,
    eager: EntitySet<Symbol>,
}

impl Explainer<'_> {
    fn verdict(&self, symbol: Symbol) -> String {
        let mut verdict = self.own_calls(symbol);
        let islands = self.islands(symbol);
        if !islands.is_empty() && self.classes.of[symbol].timed_by.is_none() {
            let names: Vec<_> = islands.into_iter().map(|root| name(self.system, root)).collect();
            verdict += &format!("; it calls {} in rounds", names.join(" and "));
        }
        if self.eager.contains(symbol) {
            verdict += "; by value under an eager annotation";
        }
        verdict
    }

    /// How the calls of the symbol itself are evaluated.
    fn own_calls(&self, symbol: Symbol) -> String {
        let class = &self.classes.of[symbol];
        let required: Vec<_> =
            class.required.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?))).collect();
        let is_unmet = |&&(argument, _): &&(usize, Reason)| self.unmet.contains(&(symbol, argument));
        if let Some(&(argument, reason)) = required.iter().find(is_unmet) {
            let rest = if class.timed_by.is_some() { "" } else { "; by need once it is" };
            let number = argument + 1;
            return format!(
                "in rounds: {}, and argument {number} is not normal at some call{rest}",
                self.because(reason)
            );
        }
        if let Some(root) = class.timed_by {
            return format!(
                "in rounds: it recurses through a call of {} that is in rounds",
                name(self.system, root)
            );
        }
        let Some(&(_, reason)) = required.first() else {
            return format!("by need: {}", self.left_sides(symbol));
        };
        let numbers: Vec<_> = required.iter().map(|(argument, _)| (argument + 1).to_string()).collect();
        let arguments = match &numbers[..] {
            [number] => format!("argument {number} is"),
            _ => format!("arguments {} are", numbers.join(", ")),
        };
        if self.called.contains(symbol) {
            format!("by need: {}, but {arguments} normal at each call", self.because(reason))
        } else {
            format!("in rounds: {}; by need once {arguments} normal", self.because(reason))
        }
    }

    fn because(&self, reason: Reason) -> String {
        match reason {
            Reason::Decides(Conflict::Overlap) => "its rules overlap".to_owned(),
            Reason::Decides(Conflict::RepeatedVariable) => "a left side repeats a variable".to_owned(),
            Reason::Decides(Conflict::Inner(inner)) => {
                format!("a left side has {}", name(self.system, inner))
            }
            Reason::PassedTo(callee) => format!("it calls {}", name(self.system, callee)),
        }
    }

    /// Why no argument decides.
    fn left_sides(&self, symbol: Symbol) -> String {
        let (rules, conflicts) = (&self.system.symbols[symbol].rules, &self.classes.conflicts[symbol]);
        let overlap = if conflicts.has_agreement {
            "its rules agree where they overlap"
        } else if !conflicts.shadowed.is_empty() {
            "its rules overlap only where one never fires"
        } else {
            "left-linear, without overlap"
        };
        let is_sequential = Matcher::by_need(rules, &[], &conflicts.settled()).races.is_empty();
        format!("{overlap}, {}", if is_sequential { "sequential" } else { "and no argument is needed first" })
    }

    /// The roots of the outermost islands in the symbol's right sides.
    fn islands(&self, symbol: Symbol) -> IndexSet<Symbol> {
        let mut roots = IndexSet::new();
        for rule in &self.system.symbols[symbol].rules {
            let Right::Term(right) = &rule.right else { continue };
            let is_island = |term: &&Term| self.classes.is_island(term);
            if is_island(&right) {
                roots.extend(right.symbol());
            } else {
                roots.extend(right.walk(|term| !is_island(&term)).filter(is_island).filter_map(Term::symbol));
            }
        }
        roots
    }
}

/// The symbols under an eager annotation, and all that they call outside lazy ones.
fn reached_eagerly(system: &System, classes: &Classes) -> EntitySet<Symbol> {
    let in_rules = system.symbols.keys().flat_map(|symbol| classes.calls.of(symbol));
    let all = in_rules.chain(system.queries.iter().flat_map(calls_in));
    let mut pending: Vec<_> = all.filter(|call| call.under == Some(Annotation::Eager)).collect();
    let mut reached = EntitySet::new();
    while let Some(call) = pending.pop() {
        if call.under != Some(Annotation::Lazy) && reached.insert(call.symbol) {
            pending.extend(classes.calls.of(call.symbol));
        }
    }
    reached
}

//! Random rewrite systems, as source text.
//!
//! A program is a small library and then random functions, all well sorted so that they do real work.
//! A function's left sides are the leaves of a random case split: `f(*a, *b)` splits into `f(z, *b)` and
//! `f(s(*c), *b)`, and so on. That makes it orthogonal and inductively sequential. Leaving a leaf out
//! makes it partial, and adding an altered copy of one makes it overlap. A right side calls only earlier
//! functions, or its own on a smaller argument, so most programs terminate.

mod counting;
mod library;
mod lisp;
mod patterns;
mod terms;

use std::fmt;

use library::{ATRS, Dialect, REC, Sort, Symbol};
use patterns::Pattern;

use super::Choices;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A-TRS that is orthogonal and inductively sequential.
    Sequential,
    /// A-TRS with overlapping, non-linear and parallel rules, whose results depend on timing.
    Overlapping,
    /// A-TRS whose overlapping rules are mostly under `otherwise`.
    Otherwise,
    /// A-TRS whose rules agree where they overlap, with arguments that loop or fail beside one that decides.
    Agreeing,
    Rec,
}

/// A program's text, cut around its queries.
pub struct System {
    before: String,
    queries: String,
    after: &'static str,
}

impl Family {
    /// Whether it has the rules that need no argument first.
    fn is_parallel(self) -> bool {
        matches!(self, Family::Otherwise | Family::Agreeing)
    }
}

impl System {
    /// The queries as `--queries` takes them.
    pub fn queries(&self) -> &str {
        &self.queries
    }

    pub fn with_queries_repeated(&self, times: usize) -> String {
        [&self.before, &self.queries.repeat(times), self.after].concat()
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.with_queries_repeated(1))
    }
}

pub fn program(family: Family, choices: &Choices) -> System {
    let dialect = if family == Family::Rec { &REC } else { &ATRS };
    // Innermost reduction diverges on streams and on recursion guarded by `if`, so they seldom meet.
    let style = choices.below(10);
    let mut generator = Generator {
        family,
        dialect,
        lazy: family != Family::Rec && style < 6,
        eager: family != Family::Rec && style >= 5,
        partial: choices.chance(33),
        choices: choices.clone(),
        constructors: library::symbols(dialect.constructors),
        functions: Vec::new(),
        own: Vec::new(),
        gaps: Vec::new(),
        defuns: 0,
        rules: dialect.rules.to_owned(),
    };
    generator.add_library();
    for number in 0..choices.count(3..=7) {
        generator.function(format!("f{number}"));
    }
    let mut queries = generator.queries();
    if family != Family::Rec {
        let queries = queries.iter().map(|query| format!("?- {query}\n")).collect();
        return System { before: generator.rules, queries, after: "" };
    }
    if !choices.is_left_out() {
        queries.extend(generator.counting_function());
    }
    System {
        before: generator.respell(&library::specification_until_terms(&generator.own, &generator.rules)),
        queries: generator.respell(&(queries.join("\n") + "\n")),
        after: "END-SPEC\n",
    }
}

/// What a right side may mention.
#[derive(Default)]
struct Scope {
    variables: Vec<(String, Sort)>,
    /// The function being defined, and the argument that its recursive calls make smaller.
    recursion: Option<(Symbol, usize)>,
    /// The variables that are proper parts of that argument.
    smaller: Vec<String>,
}

impl Scope {
    fn of_sort(&self, sort: Sort) -> Vec<String> {
        self.variables.iter().filter(|(_, own)| *own == sort).map(|(name, _)| name.clone()).collect()
    }
}

struct Generator {
    family: Family,
    dialect: &'static Dialect,
    /// Whether the program has streams, and terms that are fatal unless they are thrown away.
    lazy: bool,
    /// Whether it has eager annotations.
    eager: bool,
    /// Whether it has calls that no rule matches.
    partial: bool,
    choices: Choices,
    constructors: Vec<Symbol>,
    /// Those of the library.
    functions: Vec<Symbol>,
    /// The random functions so far.
    own: Vec<Symbol>,
    /// The left sides that were left out. Other patterns may hold them without overlap.
    gaps: Vec<Pattern>,
    /// How many Lisp functions there are so far.
    defuns: usize,
    rules: String,
}

impl Generator {
    fn sort(&mut self) -> Sort {
        if self.lazy && self.choices.chance(15) { "Stream" } else { self.choices.pick(self.dialect.sorts) }
    }

    /// Mixes the competition's spelling into a REC text.
    fn respell(&self, text: &str) -> String {
        let _part = self.choices.part("spelling");
        let mut text = text.replace("f1", "f1'").replace("Nat1", "Nat1\"");
        let spellings =
            [(", ", "; "), (" = ", " -><- "), (" <> ", " ->/<- "), ("(", " ("), ("\n", " % (it's so\n")];
        for (usual, other) in spellings {
            let mut parts = text.split(usual);
            let mut mixed = parts.next().expect("there is a first part").to_owned();
            for part in parts {
                mixed += if self.choices.chance(30) { other } else { usual };
                mixed += part;
            }
            text = mixed;
        }
        text
    }

    fn add_library(&mut self) {
        let _part = self.choices.part("library");
        self.functions = library::symbols(self.dialect.functions);
        if self.partial {
            self.functions.extend(library::symbols(self.dialect.partial_functions));
        }
        if self.lazy {
            self.functions.extend(library::symbols(library::STREAM_FUNCTIONS));
        }
        if matches!(self.family, Family::Overlapping | Family::Otherwise) {
            self.functions.extend(library::symbols(library::RACING_FUNCTIONS));
            self.rules += library::RACING_RULES;
        }
        if self.family.is_parallel() {
            self.functions.extend(library::symbols(library::PARALLEL_FUNCTIONS));
            self.rules += library::PARALLEL_RULES;
        }
        if self.family == Family::Otherwise {
            self.functions.extend(library::symbols(library::OTHERWISE_FUNCTIONS));
            self.rules += library::OTHERWISE_RULES;
        }
        if self.family != Family::Rec {
            for _ in 0..self.choices.below(3) {
                self.defun();
            }
        }
    }

    fn function(&mut self, name: String) {
        let _part = self.choices.part("function");
        if self.choices.is_left_out() {
            return;
        }
        let arity = self.choices.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4]);
        let arguments = (0..arity).map(|_| self.sort()).collect();
        let symbol = Symbol { name, arguments, result: self.sort() };
        let mut lefts = self.left_sides(&symbol);
        let mut agreeing = Vec::new();
        if self.family == Family::Agreeing {
            if let Some(cases) = self.absorbing_cases(&symbol) {
                (agreeing, lefts) = cases;
            }
        } else if self.family != Family::Sequential && self.choices.chance(55) {
            self.add_overlap(&mut lefts);
        }
        let agreed =
            if agreeing.is_empty() { String::new() } else { self.term(symbol.result, 1, &Scope::default()) };
        for left in agreeing {
            self.rules += &format!("{} -> {agreed}\n", left.plain(&mut 0));
        }
        let shrinking =
            symbol.arguments.iter().position(|sort| ["Nat", "Pos", "List", "Tree"].contains(sort));
        for left in lefts {
            let rule = self.rule(&symbol, &left, shrinking);
            if self.family == Family::Otherwise && self.choices.chance(80) {
                self.rules += "otherwise ";
            }
            self.rules += &rule;
        }
        self.own.push(symbol);
    }

    /// Recursive calls make the argument at `shrinking` smaller.
    fn rule(&mut self, symbol: &Symbol, left: &Pattern, shrinking: Option<usize>) -> String {
        let _part = self.choices.part("rule");
        let mut scope = Scope { recursion: shrinking.map(|at| (symbol.clone(), at)), ..Scope::default() };
        let integers = left.variables().contains(&"Int");
        let calls_lisp = symbol.result == "Int" && integers && self.choices.chance(35);
        let left = self.left_side(left, calls_lisp, &mut scope);
        let right = if calls_lisp {
            self.lisp_call(&scope.of_sort("Int"))
        } else if symbol.result == "Stream" && self.choices.chance(70) {
            let arguments = symbol.arguments.iter().map(|sort| self.term(sort, 1, &scope)).collect();
            format!("next({}, {})", self.term("Int", 2, &scope), symbol.apply(arguments))
        } else {
            self.right_side(symbol.result, &scope)
        };
        if self.family != Family::Rec || !self.choices.chance(30) {
            return format!("{left} -> {right}\n");
        }
        // A second rule usually catches what the conditions let through.
        let conditions: Vec<_> = (0..self.choices.between(1..=2)).map(|_| self.condition(&scope)).collect();
        let mut rules = format!("{left} -> {right} if {}\n", conditions.join(" and-if "));
        if !self.partial || self.choices.chance(70) {
            rules += &format!("{left} -> {}\n", self.right_side(symbol.result, &scope));
        }
        rules
    }

    fn condition(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("condition");
        let sort = if self.choices.chance(50) { "Bool" } else { self.sort() };
        format!(
            "{} {} {}",
            self.term(sort, 2, scope),
            self.choices.pick(&["=", "<>"]),
            self.term(sort, 0, scope)
        )
    }

    /// Calls of the random functions, the last ones above all, since those reach the others.
    fn queries(&mut self) -> Vec<String> {
        let _part = self.choices.part("queries");
        let called: Vec<Symbol> = self.own.iter().rev().take(3).cloned().collect();
        let ground = Scope::default();
        let mut queries = Vec::new();
        for symbol in called.iter().cycle().take(5) {
            let _part = self.choices.part("query");
            if self.choices.is_left_out() {
                continue;
            }
            let arguments = symbol.arguments.iter().map(|sort| self.term(sort, 2, &ground)).collect();
            let call = symbol.apply(arguments);
            queries.push(if symbol.result == "Stream" {
                format!("take(6, {call})")
            } else {
                self.annotate(call, 20)
            });
        }
        queries
    }
}

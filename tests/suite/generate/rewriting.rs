//! Random rewrite systems, as source text.
//!
//! A program is a small library and then random functions, all well sorted so that they do real work.
//! A function's left sides are the leaves of a random case split: `f(*a, *b)` splits into `f(z, *b)` and
//! `f(s(*c), *b)`, and so on. That makes it orthogonal and inductively sequential. Leaving a leaf out
//! makes it partial, and adding a blurred copy of one makes it overlap. A right side calls only earlier
//! functions, or its own on a smaller argument, so most programs terminate.

mod counting;
mod library;
mod lisp;
mod patterns;
mod terms;

use fastrand::Rng;
use library::{ATRS, Dialect, REC, Sort, Symbol};
use patterns::Pattern;
use terms::Scope;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A-TRS that is orthogonal and inductively sequential.
    Sequential,
    /// A-TRS with overlapping, non-linear and parallel rules, whose results depend on timing.
    Overlapping,
    Rec,
}

pub fn program(family: Family, seed: u64) -> String {
    with_queries_repeated(family, seed, 1)
}

/// The same program, with all its queries this many times over.
pub fn with_queries_repeated(family: Family, seed: u64, times: usize) -> String {
    let mut rng = Rng::with_seed(seed);
    let dialect = if family == Family::Rec { &REC } else { &ATRS };
    // Innermost reduction diverges on streams and on recursion guarded by `if`, so they seldom meet.
    let style = rng.u8(..10);
    let mut generator = Generator {
        family,
        dialect,
        lazy: family != Family::Rec && style < 6,
        eager: family != Family::Rec && style >= 5,
        partial: rng.u8(..3) == 0,
        rng,
        constructors: library::symbols(dialect.constructors),
        functions: Vec::new(),
        own: Vec::new(),
        gaps: Vec::new(),
        defuns: 0,
        rules: dialect.rules.to_owned(),
    };
    generator.add_library();
    for number in 0..generator.rng.usize(3..8) {
        generator.function(format!("f{number}"));
    }
    let mut queries = generator.queries();
    if family == Family::Rec {
        queries.extend(generator.counting_function());
    }
    let queries = vec![queries; times].concat();
    match family {
        Family::Rec => generator.respell(&library::specification(&generator.own, &generator.rules, &queries)),
        _ => queries.iter().fold(generator.rules, |text, query| format!("{text}?- {query}\n")),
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
    rng: Rng,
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
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn sort(&mut self) -> Sort {
        if self.lazy && self.chance(15) { "Stream" } else { self.pick(self.dialect.sorts) }
    }

    /// Mixes the competition's spelling into a REC text.
    fn respell(&mut self, text: &str) -> String {
        let mut text = text.replace("f1", "f1'").replace("Nat1", "Nat1\"");
        let spellings =
            [(", ", "; "), (" = ", " -><- "), (" <> ", " ->/<- "), ("(", " ("), ("\n", " % (it's so\n")];
        for (usual, other) in spellings {
            let mut parts = text.split(usual);
            let mut mixed = parts.next().expect("there is a first part").to_owned();
            for part in parts {
                mixed.extend([if self.chance(30) { other } else { usual }, part]);
            }
            text = mixed;
        }
        text
    }

    fn add_library(&mut self) {
        self.functions = library::symbols(self.dialect.functions);
        if self.partial {
            self.functions.extend(library::symbols(self.dialect.partial_functions));
        }
        if self.lazy {
            self.functions.extend(library::symbols(library::STREAM_FUNCTIONS));
        }
        if self.family == Family::Overlapping {
            self.functions.extend(library::symbols(library::RACING_FUNCTIONS));
            self.rules += library::RACING_RULES;
        }
        if self.family != Family::Rec {
            (0..self.rng.usize(..3)).for_each(|_| self.defun());
        }
    }

    fn function(&mut self, name: String) {
        let arity = self.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4]);
        let arguments = (0..arity).map(|_| self.sort()).collect();
        let symbol = Symbol { name, arguments, result: self.sort() };
        let mut lefts = self.left_sides(&symbol);
        if self.family != Family::Sequential && self.chance(55) {
            self.add_overlap(&mut lefts);
        }
        let shrinking =
            symbol.arguments.iter().position(|sort| ["Nat", "Pos", "List", "Tree"].contains(sort));
        for left in lefts {
            let rule = self.rule(&symbol, &left, shrinking);
            self.rules += &rule;
        }
        self.own.push(symbol);
    }

    /// Recursive calls make the argument at `shrinking` smaller.
    fn rule(&mut self, symbol: &Symbol, left: &Pattern, shrinking: Option<usize>) -> String {
        let mut scope = Scope { recursion: shrinking.map(|at| (symbol.clone(), at)), ..Scope::default() };
        let integers = left.variables().contains(&"Int");
        let calls_lisp = symbol.result == "Int" && integers && self.chance(35);
        let left = self.left_side(left, calls_lisp, &mut scope);
        let right = if calls_lisp {
            self.lisp_call(&scope.of_sort("Int"))
        } else if symbol.result == "Stream" && self.chance(70) {
            let arguments = symbol.arguments.iter().map(|sort| self.term(sort, 1, &scope)).collect();
            format!("next({}, {})", self.term("Int", 2, &scope), symbol.apply(arguments))
        } else {
            self.right_side(symbol.result, &scope)
        };
        if self.family != Family::Rec || !self.chance(30) {
            return format!("{left} -> {right}\n");
        }
        // A second rule usually catches what the conditions let through.
        let conditions: Vec<_> = (0..self.rng.usize(1..3)).map(|_| self.condition(&scope)).collect();
        let mut rules = format!("{left} -> {right} if {}\n", conditions.join(" and-if "));
        if !self.partial || self.chance(70) {
            rules += &format!("{left} -> {}\n", self.right_side(symbol.result, &scope));
        }
        rules
    }

    fn condition(&mut self, scope: &Scope) -> String {
        let sort = if self.chance(50) { "Bool" } else { self.sort() };
        format!("{} {} {}", self.term(sort, 2, scope), self.pick(&["=", "<>"]), self.term(sort, 0, scope))
    }

    /// Calls of the random functions, the last ones above all, since those reach the others.
    fn queries(&mut self) -> Vec<String> {
        let called: Vec<Symbol> = self.own.iter().rev().take(3).cloned().collect();
        let ground = Scope::default();
        let mut query = |symbol: &Symbol| {
            let arguments = symbol.arguments.iter().map(|sort| self.term(sort, 2, &ground)).collect();
            let call = symbol.apply(arguments);
            if symbol.result == "Stream" { format!("take(6, {call})") } else { self.annotate(call, 20) }
        };
        called.iter().cycle().take(5).map(&mut query).collect()
    }
}

//! Random Flat GHC programs whose answer and exit code do not depend on the schedule.
//!
//! Each predicate has typed inputs and outputs, and recurses only on a part of its first input, so a program ends.
//! Clauses exclude each other or have `otherwise` between them. Goals are written in the order of their data flow and
//! then shuffled, so many must suspend. One program in four has mistakes, which may make it fail or deadlock.

use std::fmt;

use super::Choices;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Integer,
    List,
    Tree,
}

#[derive(Clone)]
struct Signature {
    inputs: Vec<Type>,
    outputs: Vec<Type>,
}

/// Variables, with their types.
type Pool = Vec<(String, Type)>;

/// How a clause takes its first input apart.
struct FirstArgument {
    pattern: String,
    guard: String,
    /// Terms that are smaller than the argument, on which the predicate calls itself.
    smaller: Vec<String>,
}

struct Generator {
    choices: Choices,
    /// Of the predicates so far, which are named `p0`, `p1` and so on.
    signatures: Vec<Signature>,
    /// How many have been made up so far.
    variables: usize,
    has_mistakes: bool,
}

pub struct Case {
    pub clauses: String,
    /// The goal clause to run.
    pub goal: String,
}

/// As a file in `tests/cases`.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "% args: --eval '{}'\n{}", self.goal.replace('\'', r"'\''"), self.clauses)
    }
}

pub fn program(choices: &Choices) -> Case {
    let has_mistakes = choices.chance(25);
    let mut generator =
        Generator { choices: choices.clone(), signatures: Vec::new(), variables: 0, has_mistakes };
    let mut clauses = String::new();
    for _ in 0..choices.count(2..=5) {
        clauses += &generator.predicate();
    }
    Case { clauses, goal: generator.query() }
}

fn conjunction(goals: &[String]) -> String {
    if goals.is_empty() { "true".into() } else { goals.join(", ") }
}

impl Generator {
    fn makes_mistake(&self) -> bool {
        self.has_mistakes && self.choices.chance(4)
    }

    fn types(&mut self, most: usize) -> Vec<Type> {
        let _part = self.choices.part("types");
        (0..self.choices.between(1..=most))
            .map(|_| self.choices.pick(&[Type::Integer, Type::List, Type::Tree]))
            .collect()
    }

    fn fresh(&mut self, of: Type, pool: &mut Pool) -> String {
        self.variables += 1;
        pool.push((format!("_V{}", self.variables), of));
        format!("_V{}", self.variables)
    }

    fn known(&mut self, of: Type, pool: &Pool) -> Option<String> {
        let fitting = pool.iter().filter(|(_, it)| *it == of);
        if self.choices.chance(83) {
            self.choices.pick_if_any(fitting).map(|(name, _)| name.clone())
        } else {
            None
        }
    }

    fn operand(&mut self, pool: &Pool) -> String {
        self.known(Type::Integer, pool).unwrap_or_else(|| self.choices.signed(-3..=19).to_string())
    }

    fn expr(&mut self, pool: &Pool) -> String {
        let _part = self.choices.part("expression");
        let [a, b, c] = [(); 3].map(|()| self.operand(pool));
        if self.makes_mistake() {
            return self.choices.pick(&[format!("{a} / ({b} mod 2)"), format!("{a} << 58")]);
        }
        match self.choices.below(6) {
            0 => format!("{a} + 1"),
            1 => format!("({a} * {b} - {c}) mod 23"),
            2 => format!("{a} / {}", self.choices.pick(&[2, 3, -2])),
            3 => format!("({a} << 2) >> ({b} /\\ 3)"),
            4 => format!("- ({a})"),
            _ => format!("{a} {} {b}", self.choices.pick(&["+", "-", "xor", "/\\", "\\/"])),
        }
    }

    fn term(&mut self, of: Type, pool: &Pool, depth: usize) -> String {
        let _part = self.choices.part("term");
        let depth = if self.choices.is_left_out() { 0 } else { depth };
        if let Some(known) = self.known(of, pool)
            && (depth == 0 || self.choices.chance(33))
        {
            return known;
        }
        let mut part = |of| self.term(of, pool, depth.saturating_sub(1));
        match of {
            Type::Integer if depth > 0 => format!("~({})", self.expr(pool)),
            Type::Integer => self.operand(pool),
            Type::List if depth > 0 => format!("[{} | {}]", part(Type::Integer), part(Type::List)),
            Type::List => "[]".into(),
            Type::Tree if depth > 0 => {
                format!("node({}, {}, {})", part(Type::Tree), part(Type::Integer), part(Type::Tree))
            }
            Type::Tree => self.choices.pick(&["leaf", "leaf", "'Bud'", "\"twig\"", "7"]).into(),
        }
    }

    /// A guard, and one that succeeds exactly when it fails, if that is easy to write.
    fn test(&mut self, pool: &Pool) -> (String, Option<String>) {
        let _part = self.choices.part("guard");
        let (variable, of) = self.choices.pick(pool);
        let a = self.expr(pool);
        let b = self.operand(pool);
        let other = self.term(of, pool, 0);
        let (yes, no) = self.choices.pick(&[("<", ">="), ("=<", ">"), ("=:=", "=\\=")]);
        match self.choices.below(7) {
            0 => (format!("{variable} = {other}"), Some(format!("{variable} \\= {other}"))),
            1 => (format!("{}({variable})", self.choices.pick(&["integer", "atom", "list", "wait"])), None),
            2 => (format!("( {b} {yes} 5 ; {variable} = {other} )"), None),
            3 => (format!("_T > {b}, _T := {a}"), Some(format!("{a} =< {b}"))),
            4 => (
                format!(
                    "{variable} = {}",
                    self.choices.pick(&["[_, _ | _]", "node(leaf, _, _)", "node(_S, _, _S)", "0"])
                ),
                None,
            ),
            _ => (format!("{a} {yes} {b}"), Some(format!("{a} {no} {b}"))),
        }
    }

    /// A goal whose outputs are fresh variables, which join `pool`, or are taken from `open`.
    fn call(&mut self, callee: usize, first: Option<String>, pool: &mut Pool, open: &mut Pool) -> String {
        let _part = self.choices.part("call");
        let Signature { inputs, outputs } = self.signatures[callee].clone();
        let mut arguments = Vec::from_iter(first);
        for &of in &inputs[arguments.len()..] {
            let depth = self.choices.below(2);
            arguments.push(self.term(of, pool, depth));
        }
        for of in outputs {
            arguments.push(match open.iter().position(|(_, it)| *it == of) {
                Some(place) if self.choices.chance(33) => open.remove(place).0,
                _ => self.fresh(of, pool),
            });
        }
        let pragma = if self.choices.chance(12) {
            self.choices.pick(&["@lower_priority", "@priority(5)", "@node(0)"])
        } else {
            ""
        };
        format!("p{callee}({}){pragma}", arguments.join(", "))
    }

    /// Goals that bind each of `open`. The predicate may call itself on each of `smaller`.
    fn body(&mut self, mut pool: Pool, mut open: Pool, smaller: &[String]) -> String {
        let _part = self.choices.part("body");
        let own = self.signatures.len() - 1;
        let mut goals = Vec::new();
        if self.makes_mistake() {
            // No goal will bind this variable.
            self.fresh(Type::Integer, &mut pool);
        }
        for argument in smaller {
            if !self.choices.is_left_out() {
                goals.push(self.call(own, Some(argument.clone()), &mut pool, &mut open));
            }
        }
        if own > 0 && self.choices.chance(33) {
            let callee = self.choices.below(own);
            goals.push(self.call(callee, None, &mut pool, &mut open));
        }
        for (output, of) in open {
            let [a, b] = [(); 2].map(|()| self.term(of, &pool, 1));
            if self.makes_mistake() {
                // The output is bound twice.
                goals.extend([format!("{output} = {a}"), format!("{output} = {b}")]);
            } else if self.makes_mistake() {
                // It is never bound.
                continue;
            } else {
                goals.push(match self.choices.below(8) {
                    7 => format!(
                        "( {} -> {output} = {a} ; otherwise ; true -> {b} = {output} )",
                        self.test(&pool).0
                    ),
                    4..7 if of == Type::Integer => format!("{output} := {}", self.expr(&pool)),
                    4 => format!("{a} = {output}"),
                    _ => format!("{output} = {a}"),
                });
            }
            pool.push((output, of));
        }
        self.choices.shuffle(&mut goals);
        conjunction(&goals)
    }

    fn first_argument(&mut self, of: Type, is_base: bool, pool: &mut Pool) -> FirstArgument {
        let mut fresh = |of| self.fresh(of, pool);
        match (of, is_base) {
            (Type::Integer, false) => {
                let n = fresh(Type::Integer);
                FirstArgument { guard: format!("{n} >= 1"), smaller: vec![format!("~({n} / 3)")], pattern: n }
            }
            (Type::Integer, true) => {
                let n = fresh(Type::Integer);
                FirstArgument { guard: format!("{n} < 1"), smaller: vec![], pattern: n }
            }
            (Type::List, false) => {
                let [head, tail] = [Type::Integer, Type::List].map(fresh);
                FirstArgument {
                    pattern: format!("[{head} | {tail}]"),
                    guard: "true".into(),
                    smaller: vec![tail],
                }
            }
            (Type::List, true) => {
                let list = fresh(Type::List);
                FirstArgument { guard: format!("{list} = []"), smaller: vec![], pattern: list }
            }
            (Type::Tree, false) => {
                let [left, value, right] = [Type::Tree, Type::Integer, Type::Tree].map(fresh);
                let pattern = format!("node({left}, {value}, {right})");
                FirstArgument { pattern, guard: "true".into(), smaller: vec![left, right] }
            }
            (Type::Tree, true) => {
                FirstArgument { pattern: fresh(Type::Tree), guard: "true".into(), smaller: vec![] }
            }
        }
    }

    /// The clauses for the recursive case, and then those for the base case.
    fn predicate(&mut self) -> String {
        let _part = self.choices.part("predicate");
        if self.choices.is_left_out() {
            return String::new();
        }
        let inputs = self.types(3);
        let outputs = self.types(2);
        let name = format!("p{}", self.signatures.len());
        self.signatures.push(Signature { inputs: inputs.clone(), outputs: outputs.clone() });
        let mut text = String::new();
        for is_base in [false, true] {
            if is_base && self.makes_mistake() {
                break;
            }
            let (mut pool, mut open) = (Pool::new(), Pool::new());
            let FirstArgument { pattern, guard, smaller } =
                self.first_argument(inputs[0], is_base, &mut pool);
            if is_base && inputs[0] == Type::Tree {
                text += "otherwise.\n";
            }
            let mut arguments = vec![pattern];
            for &of in &inputs[1..] {
                arguments.push(self.fresh(of, &mut pool));
            }
            for &of in &outputs {
                arguments.push(self.fresh(of, &mut open));
            }
            let head = format!("{name}({}) :- {guard}", arguments.join(", "));
            let first = self.body(pool.clone(), open.clone(), &smaller);
            if !self.choices.chance(50) {
                text += &format!("{head} | {first}.\n");
                continue;
            }
            let (test, opposite) = self.test(&pool);
            let second = self.body(pool, open, &smaller);
            text += &format!("{head}, {test} | {first}.\n");
            text += &match opposite {
                Some(opposite) if self.choices.chance(50) => format!("{head}, {opposite} | {second}.\n"),
                _ => format!("otherwise.\n{head} | {second}.\n"),
            };
        }
        text
    }

    /// Makes a value of each type, and calls each predicate.
    fn query(&mut self) -> String {
        let _part = self.choices.part("query");
        let (mut pool, mut goals) = (Pool::new(), Vec::new());
        for (of, depth) in [(Type::Integer, 0), (Type::List, 5), (Type::Tree, 2)] {
            if self.choices.is_left_out() {
                continue;
            }
            let value = self.term(of, &pool, depth);
            // A conditional is a goal of its own, so the value comes late.
            goals.push(format!("( true -> {} = {value} )", self.fresh(of, &mut pool)));
        }
        for callee in 0..self.signatures.len() {
            if !self.choices.is_left_out() {
                goals.push(self.call(callee, None, &mut pool, &mut Pool::new()));
            }
        }
        self.choices.shuffle(&mut goals);
        conjunction(&goals).replace("_V", "V")
    }
}

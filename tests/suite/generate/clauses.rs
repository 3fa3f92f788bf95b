//! Random Flat GHC programs whose answer and exit code do not depend on the schedule.
//!
//! Each predicate has typed inputs and outputs, and recurses only on a part of its first input, so a program ends.
//! Clauses exclude each other or have `otherwise` between them. Goals are written in the order of their data flow and
//! then shuffled, so many must suspend. One program in four has slips, which may make it fail or deadlock.

use fastrand::Rng;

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

struct Generator {
    rng: Rng,
    signatures: Vec<Signature>,
    variables: usize,
    careless: bool,
}

/// A program, and the goal clause to run.
pub fn program(seed: u64) -> (String, String) {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator { careless: rng.u8(..4) == 0, rng, signatures: Vec::new(), variables: 0 };
    let text = (0..generator.rng.usize(2..6)).map(|_| generator.predicate()).collect();
    (text, generator.query())
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.rng.u8(..count) == 0
    }

    fn slips(&mut self) -> bool {
        self.careless && self.one_in(25)
    }

    fn types(&mut self, most: usize) -> Vec<Type> {
        (0..self.rng.usize(1..=most)).map(|_| self.pick(&[Type::Integer, Type::List, Type::Tree])).collect()
    }

    fn fresh(&mut self, of: Type, pool: &mut Pool) -> String {
        self.variables += 1;
        pool.push((format!("_V{}", self.variables), of));
        format!("_V{}", self.variables)
    }

    fn known(&mut self, of: Type, pool: &Pool) -> Option<String> {
        let fitting: Vec<_> = pool.iter().filter(|(_, it)| *it == of).collect();
        (!fitting.is_empty() && !self.one_in(6)).then(|| self.pick(&fitting).0.clone())
    }

    fn operand(&mut self, pool: &Pool) -> String {
        self.known(Type::Integer, pool).unwrap_or_else(|| self.rng.i8(-3..20).to_string())
    }

    fn expr(&mut self, pool: &Pool) -> String {
        let [a, b, c] = [(); 3].map(|()| self.operand(pool));
        match self.rng.u8(..6) {
            _ if self.slips() => self.pick(&[format!("{a} / ({b} mod 2)"), format!("{a} << 58")]),
            0 => format!("{a} {} {b}", self.pick(&["+", "-", "xor", "/\\", "\\/"])),
            1 => format!("({a} * {b} - {c}) mod 23"),
            2 => format!("{a} / {}", self.pick(&[2, 3, -2])),
            3 => format!("({a} << 2) >> ({b} /\\ 3)"),
            4 => format!("- ({a})"),
            _ => format!("{a} + 1"),
        }
    }

    fn term(&mut self, of: Type, pool: &Pool, depth: u8) -> String {
        if let Some(known) = self.known(of, pool).filter(|_| depth == 0 || self.one_in(3)) {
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
            Type::Tree => self.pick(&["leaf", "leaf", "'Bud'", "\"twig\"", "7"]).into(),
        }
    }

    /// A guard, and one that succeeds exactly when it fails, if that is easy to write.
    fn test(&mut self, pool: &Pool) -> (String, Option<String>) {
        let (variable, of) = self.pick(pool);
        let (a, b, other) = (self.expr(pool), self.operand(pool), self.term(of, pool, 0));
        let (yes, no) = self.pick(&[("<", ">="), ("=<", ">"), ("=:=", "=\\=")]);
        match self.rng.u8(..7) {
            0 => (format!("{variable} = {other}"), Some(format!("{variable} \\= {other}"))),
            1 => (format!("{}({variable})", self.pick(&["integer", "atom", "list", "wait"])), None),
            2 => (format!("( {b} {yes} 5 ; {variable} = {other} )"), None),
            3 => (format!("_T > {b}, _T := {a}"), Some(format!("{a} =< {b}"))),
            4 => (
                format!(
                    "{variable} = {}",
                    self.pick(&["[_, _ | _]", "node(leaf, _, _)", "node(_S, _, _S)", "0"])
                ),
                None,
            ),
            _ => (format!("{a} {yes} {b}"), Some(format!("{a} {no} {b}"))),
        }
    }

    fn call(&mut self, callee: usize, first: Option<String>, pool: &mut Pool, open: &mut Pool) -> String {
        let Signature { inputs, outputs } = self.signatures[callee].clone();
        let mut arguments = Vec::from_iter(first);
        for &of in &inputs[arguments.len()..] {
            let depth = self.rng.u8(..2);
            arguments.push(self.term(of, pool, depth));
        }
        for of in outputs {
            arguments.push(match open.iter().position(|(_, it)| *it == of).filter(|_| self.one_in(3)) {
                Some(place) => open.remove(place).0,
                None => self.fresh(of, pool),
            });
        }
        let pragma =
            if self.one_in(8) { self.pick(&["@lower_priority", "@priority(5)", "@node(0)"]) } else { "" };
        format!("p{callee}({}){pragma}", arguments.join(", "))
    }

    /// Goals that bind each of `open`. The predicate may call itself on each of `parts`.
    fn body(&mut self, mut pool: Pool, mut open: Pool, parts: &[String]) -> String {
        let own = self.signatures.len() - 1;
        let mut goals = Vec::new();
        if self.slips() {
            self.fresh(Type::Integer, &mut pool);
        }
        for part in parts {
            goals.push(self.call(own, Some(part.clone()), &mut pool, &mut open));
        }
        if own > 0 && self.one_in(3) {
            let callee = self.rng.usize(..own);
            goals.push(self.call(callee, None, &mut pool, &mut open));
        }
        for (output, of) in open {
            let [a, b] = [(); 2].map(|()| self.term(of, &pool, 1));
            match self.rng.u8(..8) {
                _ if self.slips() => goals.extend([format!("{output} = {a}"), format!("{output} = {b}")]),
                _ if self.slips() => continue,
                0 => goals.push(format!(
                    "( {} -> {output} = {a} ; otherwise ; true -> {b} = {output} )",
                    self.test(&pool).0
                )),
                1..4 if of == Type::Integer => goals.push(format!("{output} := {}", self.expr(&pool))),
                1 => goals.push(format!("{a} = {output}")),
                _ => goals.push(format!("{output} = {a}")),
            }
            pool.push((output, of));
        }
        self.rng.shuffle(&mut goals);
        if goals.is_empty() { "true".into() } else { goals.join(", ") }
    }

    fn predicate(&mut self) -> String {
        let Signature { inputs, outputs } = Signature { inputs: self.types(3), outputs: self.types(2) };
        let name = format!("p{}", self.signatures.len());
        self.signatures.push(Signature { inputs: inputs.clone(), outputs: outputs.clone() });
        let mut text = String::new();
        for is_base in [false, true] {
            let (mut pool, mut open) = (Pool::new(), Pool::new());
            let mut fresh = |of| self.fresh(of, &mut pool);
            let (pattern, guard, parts) = match (inputs[0], is_base) {
                (Type::Integer, _) => {
                    let n = fresh(Type::Integer);
                    let guard = format!("{n} {} 1", if is_base { "<" } else { ">=" });
                    (n.clone(), guard, if is_base { vec![] } else { vec![format!("~({n} / 3)")] })
                }
                (Type::List, false) => {
                    let [head, tail] = [Type::Integer, Type::List].map(fresh);
                    (format!("[{head} | {tail}]"), "true".into(), vec![tail])
                }
                (Type::Tree, false) => {
                    let [left, value, right] = [Type::Tree, Type::Integer, Type::Tree].map(fresh);
                    (format!("node({left}, {value}, {right})"), "true".into(), vec![left, right])
                }
                (Type::List, true) => {
                    let list = fresh(Type::List);
                    (list.clone(), format!("{list} = []"), vec![])
                }
                (Type::Tree, true) => (fresh(Type::Tree), "true".into(), vec![]),
            };
            if is_base && self.slips() {
                break;
            }
            if is_base && inputs[0] == Type::Tree {
                text += "otherwise.\n";
            }
            let mut arguments = vec![pattern];
            arguments.extend(inputs[1..].iter().map(|&of| self.fresh(of, &mut pool)));
            arguments.extend(outputs.iter().map(|&of| self.fresh(of, &mut open)));
            let head = format!("{name}({}) :- {guard}", arguments.join(", "));
            let (test, opposite) = self.test(&pool);
            let [first, second] = [(); 2].map(|()| self.body(pool.clone(), open.clone(), &parts));
            text += &match opposite {
                _ if self.one_in(2) => format!("{head} | {first}.\n"),
                Some(opposite) if self.rng.bool() => {
                    format!("{head}, {test} | {first}.\n{head}, {opposite} | {second}.\n")
                }
                _ => format!("{head}, {test} | {first}.\notherwise.\n{head} | {second}.\n"),
            };
        }
        text
    }

    fn query(&mut self) -> String {
        let (mut pool, mut goals) = (Pool::new(), Vec::new());
        for (of, depth) in [(Type::Integer, 0), (Type::List, 5), (Type::Tree, 2)] {
            let value = self.term(of, &pool, depth);
            // A conditional is a goal of its own, so the value comes late.
            goals.push(format!("( true -> {} = {value} )", self.fresh(of, &mut pool)));
        }
        for callee in 0..self.signatures.len() {
            goals.push(self.call(callee, None, &mut pool, &mut Pool::new()));
        }
        self.rng.shuffle(&mut goals);
        goals.join(", ").replace("_V", "V")
    }
}

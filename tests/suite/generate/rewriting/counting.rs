//! Random REC rules that count down on either argument, among others that can cut a count short.

use super::Generator;
use super::library::Symbol;

fn successors(count: usize, base: &str) -> String {
    format!("{}{base}{}", "s(".repeat(count), ")".repeat(count))
}

impl Generator {
    /// Adds such a function, and gives calls of it.
    pub(super) fn counting_function(&mut self) -> Vec<String> {
        let _part = self.choices.part("counting");
        let symbol = Symbol { name: "counts".to_owned(), arguments: vec!["Nat", "Nat"], result: "Nat" };
        for number in 0..self.choices.count(3..=7) {
            let _part = self.choices.part("rule");
            if self.choices.is_left_out() {
                continue;
            }
            let rule =
                if self.choices.chance(50) { self.counting_rule() } else { self.stopping_rule(number) };
            self.rules += &rule;
        }
        if !self.partial {
            self.rules += "counts(Nat0, Nat1) -> plus(Nat0, Nat1)\n";
        }
        let mut queries = Vec::new();
        for _ in 0..6 {
            let _part = self.choices.part("query");
            if self.choices.is_left_out() {
                continue;
            }
            queries.push(symbol.apply((0..2).map(|_| successors(self.choices.below(14), "z")).collect()));
        }
        self.own.push(symbol);
        queries
    }

    /// The first argument shrinks, or else it stays and the second shrinks, so the rules terminate.
    fn counting_rule(&mut self) -> String {
        // For each argument, how many successors it has on the left side and how many in the recursive call.
        let [first, second] = self.choices.pick(&[
            [(1, 0), (0, 0)],
            [(2, 0), (0, 0)],
            [(2, 1), (1, 1)],
            [(1, 0), (0, 1)],
            [(1, 0), (1, 3)],
            [(1, 0), (1, 0)],
            [(1, 0), (2, 0)],
            [(0, 0), (1, 0)],
            [(1, 1), (3, 1)],
        ]);
        let call = |a, b| format!("counts({}, {})", successors(a, "Nat0"), successors(b, "Nat1"));
        let around = self.choices.pick(&["_", "s(_)", "s(s(_))", "plus(Nat0, _)", "monus(_, Nat1)"]);
        let right = around.replace('_', &call(first.1, second.1));
        format!("{} -> {right}{}\n", call(first.0, second.0), self.test_of(&["Nat0", "Nat1"]))
    }

    fn stopping_rule(&mut self, number: usize) -> String {
        let bases = self.choices.pick(&[
            ["z", "Nat1"],
            ["Nat0", "z"],
            ["Nat0", "Nat0"],
            ["Nat0", "Nat1"],
            ["z", "z"],
        ]);
        let [first, second] = bases.map(|base| successors(self.choices.below(7), base));
        let variables: Vec<_> = bases.into_iter().filter(|&base| base != "z").collect();
        let result = successors(number + 20, variables.first().unwrap_or(&"z"));
        format!("counts({first}, {second}) -> {result}{}\n", self.test_of(&variables))
    }

    /// Mostly nothing, or else a condition on one of the variables.
    fn test_of(&mut self, variables: &[&str]) -> String {
        if variables.is_empty() || !self.choices.chance(25) {
            return String::new();
        }
        format!(" if hue({}) {} red", self.choices.pick(variables), self.choices.pick(&["=", "<>"]))
    }
}

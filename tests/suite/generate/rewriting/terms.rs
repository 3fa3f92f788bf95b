//! Random right sides and queries.

use super::library::{Sort, Symbol};
use super::patterns::Pattern;
use super::{Family, Generator, Scope};

impl Generator {
    /// Where it can, this recurses: in a tail call, under a constructor or under another call.
    pub(super) fn right_side(&mut self, sort: Sort, scope: &Scope) -> String {
        let _part = self.choices.part("right side");
        if scope.smaller.is_empty() || !self.choices.chance(80) {
            let depth = self.choices.below(4);
            return self.term(sort, depth, scope);
        }
        let call = self.recursive_call(scope);
        let all = self.constructors.iter().chain(&self.functions).chain(&self.own);
        let around: Vec<_> =
            all.filter(|s| s.result == sort && s.arguments.contains(&sort)).cloned().collect();
        if around.is_empty() || !self.choices.chance(75) {
            return call;
        }
        let symbol = self.choices.pick(&around);
        let mut arguments: Vec<_> = symbol.arguments.iter().map(|sort| self.term(sort, 1, scope)).collect();
        let places: Vec<_> = (0..arguments.len()).filter(|&at| symbol.arguments[at] == sort).collect();
        arguments[self.choices.pick(&places)] = call;
        symbol.apply(arguments)
    }

    fn recursive_call(&mut self, scope: &Scope) -> String {
        let (symbol, shrinking) = scope.recursion.as_ref().expect("something is smaller");
        let plain = Scope { variables: scope.variables.clone(), ..Scope::default() };
        let mut arguments: Vec<_> = symbol.arguments.iter().map(|sort| self.term(sort, 1, &plain)).collect();
        arguments[*shrinking] = self.choices.pick(&scope.smaller);
        symbol.apply(arguments)
    }

    pub(super) fn term(&mut self, sort: Sort, depth: usize, scope: &Scope) -> String {
        let _part = self.choices.part("term");
        let variables = scope.of_sort(sort);
        let term = if !variables.is_empty() && !self.choices.chance(if depth == 0 { 10 } else { 65 }) {
            self.choices.pick(&variables)
        } else if depth == 0 || self.choices.is_left_out() {
            // Large in a query, where it drives the recursion, and small in a rule.
            return self.value(sort, if scope.variables.is_empty() { 5 } else { 2 });
        } else {
            self.compound(sort, depth - 1, scope)
        };
        if sort == "Stream" { term } else { self.annotate(term, 10) }
    }

    fn compound(&mut self, sort: Sort, depth: usize, scope: &Scope) -> String {
        let atrs = self.family != Family::Rec;
        let recursive = !scope.smaller.is_empty() && scope.recursion.iter().any(|(s, _)| s.result == sort);
        let gap = self.gaps.iter().find(|gap| gap.sort() == sort).cloned();
        // Each kind of term has a range of percentages. Where it does not apply, a plain call takes its place.
        match (self.choices.below(100), gap) {
            (0..15, _) if recursive => self.recursive_call(scope),
            (15..25, _) if atrs => {
                let [test, then, otherwise] = ["Bool", sort, sort].map(|sort| self.term(sort, depth, scope));
                format!("if({test}, {then}, {otherwise})")
            }
            (25..28, _) if self.lazy && !self.eager => {
                format!(
                    "first({}, {})",
                    self.term(sort, depth, scope),
                    self.choices.pick(&["loop", "1 / 0", "from(0)"])
                )
            }
            (28..40, _) if self.family == Family::Overlapping => {
                format!("delay({}, {})", self.value("Nat", 3), self.term(sort, depth, scope))
            }
            (28..33, _) if self.family.is_parallel() => {
                let steps = self.choices.pick(&[0, 1, 3, 700, 2500]);
                format!("slowly({steps}, {})", self.term(sort, depth, scope))
            }
            (33..40, _) if self.family.is_parallel() && !self.eager => {
                self.beside_a_fatal_term(sort, depth, scope)
            }
            (40..52, _) if sort == "Int" => {
                let dividend = self.term(sort, depth, scope);
                let divisor = self.divisor();
                if self.choices.chance(50) {
                    format!("({dividend} / {divisor})")
                } else {
                    format!("mod({dividend}, {divisor})")
                }
            }
            (52..60, Some(gap)) => self.instance(&gap, scope),
            (roll, _) => {
                let callee = if sort == "Int" || roll % 3 > 0 { self.callee(sort) } else { None };
                let symbol = callee.unwrap_or_else(|| self.constructor(sort));
                symbol.apply(symbol.arguments.iter().map(|sort| self.term(sort, depth, scope)).collect())
            }
        }
    }

    /// A term of this sort, under a test that one argument decides while the other loops, or fails later.
    fn beside_a_fatal_term(&mut self, sort: Sort, depth: usize, scope: &Scope) -> String {
        let fatal = self.choices.pick(&["loop", "spin(0)", "sink(0)", "late", "either(loop, late)"]);
        let (symbol, deciding) = self.choices.pick(&[("either", "true"), ("neither", "true")]);
        // Beside `sink`, the reducer's time grows with the square of the wait, and it would run out of fuel.
        let longest = if fatal == "sink(0)" { 40 } else { 900 };
        let deciding = format!("slowly({}, {deciding})", self.choices.pick(&[0, 2, longest]));
        let mut arguments = [fatal, &deciding];
        self.choices.shuffle(&mut arguments);
        let term = self.term(sort, depth, scope);
        let branches = if symbol == "either" { format!("{term}, loop") } else { format!("loop, {term}") };
        format!("if({symbol}({}), {branches})", arguments.join(", "))
    }

    /// A term that `pattern` matches.
    fn instance(&mut self, pattern: &Pattern, scope: &Scope) -> String {
        match pattern {
            Pattern::Apply(symbol, arguments) => {
                symbol.apply(arguments.iter().map(|argument| self.instance(argument, scope)).collect())
            }
            _ => self.term(pattern.sort(), 0, scope),
        }
    }

    pub(super) fn callee(&mut self, sort: Sort) -> Option<Symbol> {
        let of_sort =
            |all: &[Symbol]| -> Vec<_> { all.iter().filter(|s| s.result == sort).cloned().collect() };
        let (own, library) = (of_sort(&self.own), of_sort(&self.functions));
        let callees = if !own.is_empty() && self.choices.chance(45) { own } else { library };
        self.choices.pick_if_any(callees)
    }

    fn constructor(&mut self, sort: Sort) -> Symbol {
        let all: Vec<_> = self.constructors.iter().filter(|symbol| symbol.result == sort).cloned().collect();
        // The others get a second chance against the smallest, or most numerals would be 0 or 1.
        let index = if sort == "Bool" { 0 } else { self.choices.below(all.len()) };
        all[index.max(self.choices.below(all.len()))].clone()
    }

    /// Constructors only, but for the `from` that a stream needs.
    fn value(&mut self, sort: Sort, depth: usize) -> String {
        let _part = self.choices.part("value");
        let symbol = match sort {
            "Int" => return self.integer(),
            "Stream" => return format!("from({})", self.integer()),
            _ if depth == 0 => {
                self.constructors.iter().find(|s| s.result == sort).expect("a base case").clone()
            }
            _ => self.constructor(sort),
        };
        let depth = if symbol.arguments.len() == 1 && self.choices.chance(50) {
            depth
        } else {
            depth.saturating_sub(1)
        };
        symbol.apply(symbol.arguments.iter().map(|sort| self.value(sort, depth)).collect())
    }

    /// Small, or beside a power of two at which a representation may change.
    pub(super) fn integer(&mut self) -> String {
        if !self.choices.chance(20) {
            return self.choices.signed(-3..=9).to_string();
        }
        let power = 1i128 << self.choices.pick(&[30, 31, 32, 59, 60, 61, 62, 63, 64]);
        (self.choices.pick(&[1, -1]) * power + i128::from(self.choices.signed(-2..=2))).to_string()
    }

    pub(super) fn divisor(&mut self) -> String {
        let divisor = self.integer();
        if divisor == "0" { "-1".to_owned() } else { divisor }
    }

    /// Now and then puts `term` in the brackets of an A-TRS annotation.
    pub(super) fn annotate(&mut self, term: String, percent: u8) -> String {
        if self.family == Family::Rec || !self.choices.chance(percent) {
            term
        } else if self.eager && self.choices.chance(60) {
            format!("{{{term}}}")
        } else {
            format!("[{term}]")
        }
    }
}

//! Random left sides.

use super::library::{Sort, Symbol};
use super::{Family, Generator, Scope};

#[derive(Clone)]
pub enum Pattern {
    Variable(Sort),
    /// An earlier variable of this sort again, if there is one.
    Repeat(Sort),
    Apply(Symbol, Vec<Pattern>),
}

impl Pattern {
    fn general(symbol: &Symbol) -> Pattern {
        Pattern::Apply(symbol.clone(), symbol.arguments.iter().copied().map(Pattern::Variable).collect())
    }

    pub fn sort(&self) -> Sort {
        match self {
            Pattern::Variable(sort) | Pattern::Repeat(sort) => sort,
            Pattern::Apply(symbol, _) => symbol.result,
        }
    }

    /// The sort of each variable, from left to right.
    pub fn variables(&self) -> Vec<Sort> {
        match self {
            Pattern::Variable(sort) => vec![sort],
            Pattern::Repeat(_) => Vec::new(),
            Pattern::Apply(_, arguments) => arguments.iter().flat_map(Pattern::variables).collect(),
        }
    }

    /// Its text, without annotations. The variables are numbered from `next` on.
    pub fn plain(&self, next: &mut usize) -> String {
        match self {
            Pattern::Apply(symbol, arguments) => {
                symbol.apply(arguments.iter().map(|one| one.plain(next)).collect())
            }
            _ => {
                *next += 1;
                format!("*v{next}")
            }
        }
    }

    /// This pattern with its variables replaced, from left to right.
    fn substitute(&self, replace: &mut impl FnMut(Sort) -> Pattern) -> Pattern {
        match self {
            Pattern::Variable(sort) => replace(sort),
            Pattern::Repeat(_) => self.clone(),
            Pattern::Apply(symbol, arguments) => {
                Pattern::Apply(symbol.clone(), arguments.iter().map(|one| one.substitute(replace)).collect())
            }
        }
    }

    /// This pattern with `case` in the place of its variable number `index`.
    fn with_variable(&self, index: usize, case: &Pattern) -> Pattern {
        let mut indices = 0..;
        self.substitute(&mut |sort| {
            if indices.next() == Some(index) { case.clone() } else { Pattern::Variable(sort) }
        })
    }
}

impl Generator {
    pub(super) fn left_sides(&mut self, symbol: &Symbol) -> Vec<Pattern> {
        let mut leaves = self.split(Pattern::general(symbol), 95);
        // A stuck integer would end the run at the next sum.
        if self.partial
            && leaves.len() > 1
            && !["Int", "Stream"].contains(&symbol.result)
            && self.choices.chance(50)
        {
            let gap = leaves.remove(self.choices.below(leaves.len()));
            self.gaps.push(gap);
        }
        self.choices.shuffle(&mut leaves);
        leaves
    }

    /// Splits a variable into its cases with a chance of `percent`, and those again with half that chance.
    fn split(&mut self, pattern: Pattern, percent: u8) -> Vec<Pattern> {
        let _part = self.choices.part("split");
        let sorts = pattern.variables();
        if sorts.is_empty() || !self.choices.chance(percent) {
            return vec![pattern];
        }
        let index = self.choices.below(sorts.len());
        let cases = self.cases(sorts[index]);
        cases.iter().flat_map(|case| self.split(pattern.with_variable(index, case), percent / 2)).collect()
    }

    /// Patterns of this sort, no two of which match the same term.
    fn cases(&mut self, sort: Sort) -> Vec<Pattern> {
        if sort == "Int" {
            let literals = ["0", "1", "-1", "2", "18446744073709551616"];
            let has_literals = self.partial && self.choices.chance(15);
            return if has_literals { literals.map(integer).to_vec() } else { vec![Pattern::Variable(sort)] };
        }
        let mut cases: Vec<_> =
            self.constructors.iter().filter(|symbol| symbol.result == sort).map(Pattern::general).collect();
        if ["Nat", "Pos"].contains(&sort) && self.choices.chance(20) {
            let (zero, successor) = (cases[0].clone(), cases[1].clone());
            for _ in 0..self.choices.between(1..=3) {
                let last = cases.pop().expect("the open case");
                cases.extend([last.with_variable(0, &zero), last.with_variable(0, &successor)]);
            }
        }
        if let Some(gap) = self.gaps.iter().find(|gap| gap.sort() == sort) {
            cases.push(gap.clone());
        }
        cases
    }

    /// For two arguments, a case of each that decides the call whatever the other is, as `true` does for `or`. Gives
    /// the two left sides for those, and then the left sides for all other cases of both.
    pub(super) fn absorbing_cases(&mut self, symbol: &Symbol) -> Option<(Vec<Pattern>, Vec<Pattern>)> {
        let _part = self.choices.part("absorbing cases");
        let general = Pattern::general(symbol);
        let has_cases = |&at: &usize| !["Int", "Stream"].contains(&symbol.arguments[at]);
        let mut places: Vec<_> = (0..symbol.arguments.len()).filter(has_cases).collect();
        self.choices.shuffle(&mut places);
        let &[a, b, ..] = &places[..] else { return None };
        let (first, second) = (a.min(b), a.max(b));
        let [mut firsts, mut seconds] = [first, second].map(|at| self.cases(symbol.arguments[at]));
        let absorbing = [(first, &mut firsts), (second, &mut seconds)]
            .map(|(at, cases)| general.with_variable(at, &cases.remove(self.choices.below(cases.len()))));
        let mut others = Vec::new();
        for case in &seconds {
            // The later variable goes first, since a case may bring variables of its own.
            others.extend(
                firsts.iter().map(|one| general.with_variable(second, case).with_variable(first, one)),
            );
        }
        Some((absorbing.into(), others))
    }

    /// Adds left sides that overlap the others, at random places in the order.
    pub(super) fn add_overlap(&mut self, lefts: &mut Vec<Pattern>) {
        let _part = self.choices.part("overlap");
        for _ in 0..self.choices.between(1..=2) {
            let Pattern::Apply(symbol, arguments) = self.choices.pick(lefts) else {
                unreachable!("a left side")
            };
            let arguments = arguments.iter().map(|argument| self.alter(argument)).collect();
            lefts.insert(self.choices.between(0..=lefts.len()), Pattern::Apply(symbol, arguments));
        }
    }

    /// A pattern that tends to match some of the same terms.
    fn alter(&mut self, pattern: &Pattern) -> Pattern {
        let sort = pattern.sort();
        match pattern {
            _ if sort != "Stream" && self.choices.chance(20) => Pattern::Repeat(sort),
            Pattern::Apply(symbol, arguments) if self.choices.chance(60) => {
                Pattern::Apply(symbol.clone(), arguments.iter().map(|one| self.alter(one)).collect())
            }
            _ if sort == "Int" && self.choices.chance(40) => integer(self.choices.pick(&["0", "1", "7"])),
            // A call as a pattern matches only until a round reduces it.
            _ if self.family != Family::Rec && self.choices.chance(15) => {
                self.callee(sort).map_or(Pattern::Variable(sort), |symbol| Pattern::general(&symbol))
            }
            _ => Pattern::Variable(sort),
        }
    }

    /// Writes the left side, and puts its variables in `scope`.
    pub(super) fn left_side(&mut self, left: &Pattern, calls_lisp: bool, scope: &mut Scope) -> String {
        let _part = self.choices.part("left side");
        let Pattern::Apply(symbol, arguments) = left else { unreachable!("a left side") };
        let mut written = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            let before = scope.variables.len();
            written.push(self.pattern(argument, calls_lisp, scope));
            let is_shrinking = scope.recursion.as_ref().is_some_and(|(_, place)| *place == at);
            if is_shrinking && matches!(argument, Pattern::Apply(..)) {
                let parts = scope.variables[before..].iter().filter(|(_, sort)| *sort == argument.sort());
                scope.smaller = parts.map(|(name, _)| name.clone()).collect();
            }
        }
        symbol.apply(written)
    }

    fn pattern(&mut self, pattern: &Pattern, calls_lisp: bool, scope: &mut Scope) -> String {
        let earlier = scope.of_sort(pattern.sort());
        match *pattern {
            Pattern::Apply(ref symbol, ref arguments) => {
                symbol.apply(arguments.iter().map(|one| self.pattern(one, calls_lisp, scope)).collect())
            }
            Pattern::Repeat(_) if !earlier.is_empty() => self.choices.pick(&earlier),
            Pattern::Variable(sort) | Pattern::Repeat(sort) => {
                let star = if self.family == Family::Rec { "" } else { "*" };
                let name = format!("{star}{sort}{}", earlier.len());
                scope.variables.push((name.clone(), sort));
                match sort {
                    "Stream" => name,
                    "Int" if calls_lisp => self.annotate(name, 100),
                    _ => self.annotate(name, 20),
                }
            }
        }
    }
}

fn integer(text: &str) -> Pattern {
    Pattern::Apply(Symbol { name: text.to_owned(), arguments: Vec::new(), result: "Int" }, Vec::new())
}

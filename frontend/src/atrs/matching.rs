//! Decision trees for the left sides of one symbol, after Maranget's "Compiling Pattern Matching to Good Decision
//! Trees". All three evaluators match with these.
//!
//! ```text
//! le(z, *y)          inspect 0:  z    -> rule 1
//! le(s(*x), z)                   s(2) -> inspect 1:  z    -> rule 2
//! le(s(*x), s(*y))                                   s(3) -> rule 3, *x at 2, *y at 3
//! ```
//!
//! Where every remaining rule has a symbol at some position, the tree inspects that position. If it can always
//! do so, the rules are inductively sequential, and the tree evaluates only what is needed. Otherwise a rule
//! may be able to *bypass* the position, by firing whatever is there. Call by need must then not wait for it for ever.

use std::collections::VecDeque;

use dashu_int::IBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::system::{Rule, Symbol, Term, TermKind};

/// How often the rules of one symbol may be copied into several arms, beyond once for each rule. After that the
/// tree backtracks, which tests some positions twice but keeps its size linear.
const COPIES: usize = 64;

/// This many of a rule's tests are searched for one that no rule bypasses, and this many rules are listed that do.
const FEW: usize = 8;

/// A place in the term being matched. The arguments are positions 0, 1 and so on, and their fields come after them.
pub type Position = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head<'s> {
    Symbol(Symbol),
    Integer(&'s IBig),
}

impl<'s> Head<'s> {
    /// A variable has none.
    pub fn of(pattern: &'s Term) -> Option<Head<'s>> {
        match &pattern.kind {
            TermKind::Variable(_) => None,
            TermKind::Integer(number) => Some(Head::Integer(number)),
            TermKind::Apply(symbol, _) => Some(Head::Symbol(*symbol)),
        }
    }
}

/// Zero and the successor of a sort whose chains are held as integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chain {
    pub zero: Symbol,
    pub successor: Symbol,
}

impl Chain {
    /// How many successors a term starts with, and what is under them.
    pub fn peel(self, mut term: &Term) -> (i64, &Term) {
        let mut count = 0;
        while term.symbol() == Some(self.successor) {
            count += 1;
            term = &term.arguments()[0];
        }
        (count, term)
    }
}

/// Where a variable of a left side finds its value.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub variable: usize,
    pub position: Position,
    /// If present, the position holds an integer, and the variable is that many successors below it.
    pub below: Option<i64>,
}

#[derive(Debug)]
pub enum Tree<'s> {
    Fail,
    /// The symbols of this rule match. If a repeated variable or a condition does not, go on with `otherwise`.
    Fire {
        rule: &'s Rule,
        bindings: Vec<Binding>,
        otherwise: Box<Tree<'s>>,
    },
    Inspect {
        position: Position,
        need: Need<'s>,
        arms: Vec<Arm<'s>>,
        default: Box<Tree<'s>>,
    },
    /// A switch on a successor chain that is held as an integer. Each arm lists its numbers, and `boxed` is for a
    /// term that is no integer.
    Count {
        position: Position,
        arms: Vec<(Vec<i64>, Tree<'s>)>,
        default: Box<Tree<'s>>,
        boxed: Box<Tree<'s>>,
    },
    /// The second tree is for when the first fails.
    Try(Box<Tree<'s>>, Box<Tree<'s>>),
}

/// Whether a rule can fire before the head at a position is known.
#[derive(Debug)]
pub enum Need<'s> {
    /// None can, or the position is in an argument that is normal from the start.
    Needed,
    BypassedBy(Vec<&'s Rule>),
    /// Any may.
    Unknown,
}

#[derive(Debug)]
pub struct Arm<'s> {
    pub head: Head<'s>,
    /// The position of its first field, which the others follow.
    pub first: Position,
    pub tree: Tree<'s>,
}

#[derive(Debug)]
pub struct Matcher<'s> {
    pub tree: Tree<'s>,
    /// How many positions the tree uses.
    pub positions: usize,
    /// Whether each test in the tree is needed by every rule that can still match there.
    pub sequential: bool,
    /// The positions that the tree inspects somewhere though they are not needed.
    pub races: Vec<Position>,
    /// Whether each rule repeats one variable at most, once, and no rule can fire until the two terms have been compared.
    pub comparisons_are_needed: bool,
}

/// A row of Maranget's clause matrix: what is left to match of one left side.
#[derive(Clone)]
struct Row<'s> {
    /// `None` for a pattern of another symbol's rule that has this symbol at its root. A call that matches it must
    /// be found stuck without evaluating more than it needs.
    rule: Option<&'s Rule>,
    tests: VecDeque<Test<'s>>,
    bindings: Vec<Binding>,
}

/// A pattern that is no variable, and the position that must match it.
#[derive(Clone, Copy)]
struct Test<'s> {
    position: Position,
    pattern: &'s Term,
}

impl<'s> Row<'s> {
    fn new(rule: Option<&'s Rule>, patterns: &'s [Term]) -> Row<'s> {
        let mut row = Row { rule, tests: VecDeque::new(), bindings: Vec::new() };
        row.add(0, patterns);
        row
    }

    /// Adds patterns for the positions from `first` on. Their tests go in front, so that positions are inspected
    /// from left to right.
    fn add(&mut self, first: Position, patterns: &'s [Term]) {
        for (position, pattern) in (first..).zip(patterns) {
            if let Some(variable) = pattern.variable() {
                self.bindings.push(Binding { variable, position, below: None });
            }
        }
        for (index, pattern) in patterns.iter().enumerate().rev() {
            if pattern.variable().is_none() {
                self.tests.push_front(Test { position: first + index, pattern });
            }
        }
    }

    fn test(&self, position: Position) -> Option<&'s Term> {
        self.tests.iter().find(|test| test.position == position).map(|test| test.pattern)
    }

    fn without(mut self, position: Position) -> Row<'s> {
        if let Some(index) = self.tests.iter().position(|test| test.position == position) {
            self.tests.remove(index);
        }
        self
    }
}

impl<'s> Matcher<'s> {
    /// For arguments that are all normal forms. `chain` tells the chain, if any, that a symbol belongs to.
    pub fn by_value(rules: &'s [Rule], chain: &dyn Fn(Symbol) -> Option<Chain>) -> Matcher<'s> {
        Matcher::new(rules, &[], None, chain)
    }

    /// `inner` are the calls of this symbol inside other left sides. `settled` tells the arguments that are normal from
    /// the start.
    pub fn by_need(rules: &'s [Rule], inner: &[&'s Term], settled: &[bool]) -> Matcher<'s> {
        Matcher::new(rules, inner, Some(settled), &|_| None)
    }

    fn new(
        rules: &'s [Rule],
        inner: &[&'s Term],
        settled: Option<&[bool]>,
        chain: &dyn Fn(Symbol) -> Option<Chain>,
    ) -> Matcher<'s> {
        let own_rows = rules.iter().map(|rule| Row::new(Some(rule), &rule.patterns));
        let rows = own_rows.chain(inner.iter().map(|term| Row::new(None, term.arguments())));
        let arity = rules.first().map_or(0, |rule| rule.patterns.len());
        let mut compiler = Compiler {
            chain,
            is_lazy: settled.is_some(),
            fields: FxHashMap::default(),
            boxed: vec![false; arity],
            settled: settled.map_or(vec![true; arity], |settled| settled[..arity].to_vec()),
            copies: COPIES + rules.len(),
            has_later_rows: false,
            sequential: true,
            races: Vec::new(),
            comparisons_are_needed: true,
        };
        let tree = compiler.tree(rows.collect());
        let Compiler { boxed, sequential, races, comparisons_are_needed, .. } = compiler;
        Matcher { tree, positions: boxed.len(), sequential, races, comparisons_are_needed }
    }
}

struct Compiler<'c> {
    chain: &'c dyn Fn(Symbol) -> Option<Chain>,
    is_lazy: bool,
    /// The first of the positions of a symbol's fields, when it stands at a position.
    fields: FxHashMap<(Position, Symbol), Position>,
    /// For each position, whether it is under a successor that is a node, and so holds no integer.
    boxed: Vec<bool>,
    /// For each position, whether it holds a normal form from the start.
    settled: Vec<bool>,
    /// How many more times a row may be copied into an arm.
    copies: usize,
    /// Whether the tree being built is the first of a [`Tree::Try`].
    has_later_rows: bool,
    sequential: bool,
    races: Vec<Position>,
    comparisons_are_needed: bool,
}

/// The rules that may fire whatever is at `position`.
fn bypassing<'s>(position: Position, rows: &VecDeque<Row<'s>>) -> Need<'s> {
    // Whether `earlier` can clash only at `position` with a term that `row` matches.
    let holds_up = |earlier: &Row, row: &Row| {
        let is_implied = |test: &Test| row.test(test.position).is_some_and(|own| test.pattern.covers(own));
        earlier.test(position).is_some()
            && earlier.tests.iter().all(|test| test.position == position || is_implied(test))
            && earlier.rule.is_some_and(Rule::is_linear)
    };
    let mut rules = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        if let Some(rule) = row.rule
            && row.test(position).is_none()
            && !(rule.is_otherwise && rows.iter().take(index).any(|earlier| holds_up(earlier, row)))
        {
            rules.push(rule);
        }
        if rules.len() > FEW {
            return Need::Unknown;
        }
    }
    if rules.is_empty() { Need::Needed } else { Need::BypassedBy(rules) }
}

/// The position of the first row that the longest run of rows tests, the leftmost of equals, and the length of that
/// run.
fn best_position(rows: &VecDeque<Row>) -> (Position, usize) {
    let run = |position| rows.iter().take_while(|row| row.test(position).is_some()).count();
    let candidates = rows[0].tests.iter().map(|test| (test.position, run(test.position)));
    let needed_by_all = candidates.clone().find(|&(_, run)| run == rows.len());
    needed_by_all.or_else(|| candidates.rev().max_by_key(|&(_, run)| run)).expect("the first row has a test")
}

impl Compiler<'_> {
    fn tree<'s>(&mut self, mut rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let Some(rule) = rows.front().and_then(|row| row.rule) else { return Tree::Fail };
        if let Some(Row { bindings, .. }) = rows.pop_front_if(|row| row.tests.is_empty()) {
            self.sequential &= rows.is_empty();
            if !rule.is_linear() {
                self.comparisons_are_needed &= bindings.len() == rule.variables.len() + 1
                    && !self.has_later_rows
                    && rows.iter().all(|row| row.rule.is_some_and(|later| later.is_otherwise));
            }
            let may_fail = !rule.conditions.is_empty() || !rule.is_linear() || rule.is_otherwise;
            return Tree::Fire {
                rule,
                bindings,
                otherwise: Box::new(if may_fail { self.tree(rows) } else { Tree::Fail }),
            };
        }

        if self.drop_rows_that_agree(&mut rows) {
            self.sequential = false;
            return self.tree(rows);
        }

        let (mut position, run) = best_position(&rows);
        if run < rows.len() {
            self.sequential = false;
            let is_needed = |&it: &Position| self.settled[it] || matches!(bypassing(it, &rows), Need::Needed);
            if self.is_lazy && !is_needed(&position) {
                position = rows[0]
                    .tests
                    .iter()
                    .take(FEW)
                    .map(|test| test.position)
                    .find(is_needed)
                    .unwrap_or(position);
            }
            let indifferent = rows.iter().filter(|row| row.test(position).is_none()).count();
            let copies = indifferent.saturating_mul(rows.len() - indifferent);
            if copies > self.copies {
                // Cutting short runs off a long list, one by one, would take quadratic time.
                let rest = rows.split_off(if rows.len() > COPIES { run.max(rows.len() / 2) } else { run });
                let before = std::mem::replace(&mut self.has_later_rows, true);
                let first = self.tree(rows);
                self.has_later_rows = before;
                return Tree::Try(Box::new(first), Box::new(self.tree(rest)));
            }
            self.copies -= copies;
        }
        match rows.iter().find_map(|row| row.test(position)?.symbol().and_then(self.chain)) {
            Some(chain) if !self.boxed[position] => self.count(position, chain, rows),
            _ => self.inspect(position, rows),
        }
    }

    /// Once `and(false, *y)` matches, nothing need wait to see whether an earlier `and(*x, true)` does. Had the two
    /// disagreed, all that tells them apart would be settled. Says whether any row was dropped.
    fn drop_rows_that_agree(&self, rows: &mut VecDeque<Row>) -> bool {
        let is_sure = |rule: &Rule| rule.is_linear() && !rule.is_otherwise && rule.conditions.is_empty();
        let Some(matched) = rows.iter().position(|row| row.tests.is_empty() && row.rule.is_some_and(is_sure))
        else {
            return false;
        };
        let (before, mut indices) = (rows.len(), 0..);
        rows.retain(|row| {
            indices.next() >= Some(matched) || row.tests.iter().all(|test| self.settled[test.position])
        });
        rows.len() < before
    }

    fn inspect<'s>(&mut self, position: Position, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let need = match (self.settled[position], self.has_later_rows) {
            (true, _) => Need::Needed,
            (false, true) => Need::Unknown,
            (false, false) => bypassing(position, &rows),
        };
        if !matches!(need, Need::Needed) {
            self.races.push(position);
        }
        let mut arms = IndexMap::<Head, (Position, VecDeque<Row>), FxBuildHasher>::default();
        let mut others = VecDeque::new();
        for row in rows {
            let Some(pattern) = row.test(position) else {
                // A variable matches every head, so its row goes into each arm.
                for (_, rows) in arms.values_mut() {
                    rows.push_back(row.clone());
                }
                others.push_back(row);
                continue;
            };
            let head = Head::of(pattern).expect("a test is no variable");
            let (first, rows) =
                arms.entry(head).or_insert_with(|| (self.fields(position, pattern), others.clone()));
            let mut row = row.without(position);
            row.add(*first, pattern.arguments());
            rows.push_back(row);
        }
        let arms = arms
            .into_iter()
            .map(|(head, (first, rows))| Arm { head, first, tree: self.tree(rows) })
            .collect();
        Tree::Inspect { position, need, arms, default: Box::new(self.tree(others)) }
    }

    fn fields(&mut self, position: Position, pattern: &Term) -> Position {
        let Some(symbol) = pattern.symbol() else { return 0 };
        *self.fields.entry((position, symbol)).or_insert_with(|| {
            let first = self.boxed.len();
            self.boxed.resize(first + pattern.arguments().len(), (self.chain)(symbol).is_some());
            self.settled.resize(self.boxed.len(), self.settled[position]);
            first
        })
    }

    /// Switches on a number. The patterns `z`, `s(z)` and `s(s(X))` give arms for 0 and for 1, and a default in which
    /// `X` is the number less 2.
    fn count<'s>(&mut self, position: Position, chain: Chain, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let peeled: Vec<_> = rows.iter().map(|row| row.test(position).map(|test| chain.peel(test))).collect();
        let is_numeral = |base: &Term| base.symbol() == Some(chain.zero);
        // The keys are the numerals in the patterns, and the numbers that are too small for some `s(...s(X))`.
        let over_variables = peeled.iter().flatten().filter(|(_, base)| base.variable().is_some());
        let mut keys: Vec<i64> = (0..over_variables.map(|(count, _)| *count).max().unwrap_or(0)).collect();
        keys.extend(peeled.iter().flatten().filter(|(_, base)| is_numeral(base)).map(|(count, _)| *count));
        keys.sort_unstable();
        keys.dedup();

        // The rows that match a number, or `None`: any number that is no key.
        let matching = |key: Option<i64>| -> Vec<usize> {
            let matches = |&(count, base): &(i64, &Term)| match base.variable() {
                Some(_) => key.is_none_or(|key| key >= count),
                None => is_numeral(base) && key == Some(count),
            };
            (0..rows.len()).filter(|&index| peeled[index].as_ref().is_none_or(matches)).collect()
        };
        // Numbers that match the same rows share an arm.
        let mut groups = IndexMap::<Vec<usize>, Vec<i64>, FxBuildHasher>::default();
        for key in keys {
            groups.entry(matching(Some(key))).or_default().push(key);
        }
        let mut subtree = |indices: Vec<usize>| {
            let specialise = |index: usize| {
                let mut row = rows[index].clone().without(position);
                if let Some((count, base)) = peeled[index]
                    && let Some(variable) = base.variable()
                {
                    row.bindings.push(Binding { variable, position, below: Some(count) });
                }
                row
            };
            self.tree(indices.into_iter().map(specialise).collect())
        };
        let arms = groups.into_iter().map(|(indices, keys)| (keys, subtree(indices))).collect();
        let default = Box::new(subtree(matching(None)));

        let may_be_boxed =
            |(_, peeled): &(Row, &Option<(i64, &Term)>)| peeled.is_none_or(|(_, base)| !is_numeral(base));
        let rows = rows.into_iter().zip(&peeled).filter(may_be_boxed).map(|(row, _)| row).collect();
        Tree::Count { position, arms, default, boxed: Box::new(self.boxed_tree(position, rows)) }
    }

    /// The tree for when `position` is known to hold no integer.
    fn boxed_tree<'s>(&mut self, position: Position, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let before = std::mem::replace(&mut self.boxed[position], true);
        let tree = self.tree(rows);
        self.boxed[position] = before;
        tree
    }
}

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
//! do so, the rules are inductively sequential, and the tree evaluates only what is needed.

use std::collections::VecDeque;

use dashu_int::IBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::system::{Rule, Symbol, Term, TermKind};

/// How often the rules of one symbol may be copied into several arms, beyond once for each rule. After that the
/// tree backtracks, which tests some positions twice but keeps its size linear.
const COPIES: usize = 64;

/// A place in the term being matched. The arguments are the first ones.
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
            (count, term) = (count + 1, &term.arguments()[0]);
        }
        (count, term)
    }
}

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
        arms: Vec<Arm<'s>>,
        default: Box<Tree<'s>>,
    },
    /// On a successor chain: `boxed` is for a term that is no integer.
    Count {
        position: Position,
        arms: Vec<(Vec<i64>, Tree<'s>)>,
        default: Box<Tree<'s>>,
        boxed: Box<Tree<'s>>,
    },
    /// The second tree is for when the first fails.
    Try(Box<Tree<'s>>, Box<Tree<'s>>),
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
    pub positions: usize,
    pub sequential: bool,
}

#[derive(Clone)]
struct Row<'s> {
    /// `None` for a pattern of another symbol's rule that has this symbol at its root. A call that matches it must
    /// be found stuck without evaluating more than it needs.
    rule: Option<&'s Rule>,
    tests: VecDeque<(Position, &'s Term)>,
    bindings: Vec<Binding>,
}

impl<'s> Row<'s> {
    /// Puts the tests in front, so that positions are inspected from left to right.
    fn add(&mut self, first: Position, patterns: &'s [Term]) {
        let variable = |(position, pattern): (_, &Term)| {
            Some(Binding { variable: pattern.variable()?, position, below: None })
        };
        self.bindings.extend((first..).zip(patterns).filter_map(variable));
        let tests = (first..first + patterns.len()).zip(patterns).filter(|test| test.1.variable().is_none());
        tests.rev().for_each(|test| self.tests.push_front(test));
    }

    fn test(&self, position: Position) -> Option<&'s Term> {
        self.tests.iter().find(|test| test.0 == position).map(|test| test.1)
    }

    fn without(mut self, position: Position) -> Row<'s> {
        self.tests.iter().position(|test| test.0 == position).and_then(|index| self.tests.remove(index));
        self
    }
}

impl<'s> Matcher<'s> {
    /// `inner` are the calls of this symbol inside other left sides. `chain` tells the chain, if any, that a
    /// symbol belongs to.
    pub fn new(
        rules: &'s [Rule],
        inner: &[&'s Term],
        chain: &dyn Fn(Symbol) -> Option<Chain>,
    ) -> Matcher<'s> {
        let sides = rules.iter().map(|rule| (Some(rule), &rule.patterns[..]));
        let sides = sides.chain(inner.iter().map(|term| (None, term.arguments())));
        let rows = sides.map(|(rule, patterns)| {
            let mut row = Row { rule, tests: VecDeque::new(), bindings: Vec::new() };
            row.add(0, patterns);
            row
        });
        let arity = rules.first().map_or(0, |rule| rule.patterns.len());
        let boxed = vec![false; arity];
        let copies = COPIES + rules.len();
        let mut compiler = Compiler { chain, fields: FxHashMap::default(), boxed, copies, sequential: true };
        let tree = compiler.tree(rows.collect());
        Matcher { tree, positions: compiler.boxed.len(), sequential: compiler.sequential }
    }
}

struct Compiler<'c> {
    chain: &'c dyn Fn(Symbol) -> Option<Chain>,
    /// The first of the positions of a symbol's fields, when it stands at a position.
    fields: FxHashMap<(Position, Symbol), Position>,
    /// For each position, whether it is under a successor that is a node, and so holds no integer.
    boxed: Vec<bool>,
    copies: usize,
    sequential: bool,
}

impl Compiler<'_> {
    fn tree<'s>(&mut self, mut rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let Some(rule) = rows.front().and_then(|row| row.rule) else { return Tree::Fail };
        if let Some(Row { bindings, .. }) = rows.pop_front_if(|row| row.tests.is_empty()) {
            self.sequential &= rows.is_empty();
            let may_fail = !rule.conditions.is_empty() || !rule.is_linear();
            return Tree::Fire {
                rule,
                bindings,
                otherwise: Box::new(if may_fail { self.tree(rows) } else { Tree::Fail }),
            };
        }

        // The position of the first row that the longest run of rows needs, the leftmost of equals.
        let run = |position| rows.iter().take_while(|row| row.test(position).is_some()).count();
        let candidates = rows[0].tests.iter().map(|&(position, _)| (position, run(position)));
        let best = candidates.clone().find(|candidate| candidate.1 == rows.len());
        let (position, run) = best.or_else(|| candidates.rev().max_by_key(|it| it.1)).expect("it has a test");
        if run < rows.len() {
            self.sequential = false;
            let indifferent = rows.iter().filter(|row| row.test(position).is_none()).count();
            let copies = indifferent.saturating_mul(rows.len() - indifferent);
            if copies > self.copies {
                // Cutting short runs off a long list, one by one, would take quadratic time.
                let rest = rows.split_off(if rows.len() > COPIES { run.max(rows.len() / 2) } else { run });
                return Tree::Try(Box::new(self.tree(rows)), Box::new(self.tree(rest)));
            }
            self.copies -= copies;
        }
        match rows.iter().find_map(|row| row.test(position)?.symbol().and_then(self.chain)) {
            Some(chain) if !self.boxed[position] => self.count(position, chain, rows),
            _ => self.inspect(position, rows),
        }
    }

    fn inspect<'s>(&mut self, position: Position, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let mut arms = IndexMap::<Head, (Position, VecDeque<Row>), FxBuildHasher>::default();
        let mut others = VecDeque::new();
        for row in rows {
            let Some(pattern) = row.test(position) else {
                arms.values_mut().for_each(|(_, rows)| rows.push_back(row.clone()));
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
        Tree::Inspect { position, arms, default: Box::new(self.tree(others)) }
    }

    fn fields(&mut self, position: Position, pattern: &Term) -> Position {
        let Some(symbol) = pattern.symbol() else { return 0 };
        *self.fields.entry((position, symbol)).or_insert_with(|| {
            let first = self.boxed.len();
            self.boxed.resize(first + pattern.arguments().len(), (self.chain)(symbol).is_some());
            first
        })
    }

    fn count<'s>(&mut self, position: Position, chain: Chain, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let peeled: Vec<_> = rows.iter().map(|row| row.test(position).map(|test| chain.peel(test))).collect();
        let is_numeral = |base: &Term| base.symbol() == Some(chain.zero);
        let open = peeled.iter().flatten().filter(|(_, base)| base.variable().is_some());
        let mut keys: Vec<i64> = (0..open.map(|(count, _)| *count).max().unwrap_or(0)).collect();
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
        let mut groups = IndexMap::<Vec<usize>, Vec<i64>, FxBuildHasher>::default();
        keys.into_iter().for_each(|key| groups.entry(matching(Some(key))).or_default().push(key));
        let mut subtree = |indices: Vec<usize>| {
            let specialise = |index: usize| {
                let mut row = rows[index].clone().without(position);
                let variable = peeled[index].and_then(|(count, base)| Some((count, base.variable()?)));
                row.bindings.extend(variable.map(|(count, variable)| Binding {
                    variable,
                    position,
                    below: Some(count),
                }));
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

    fn boxed_tree<'s>(&mut self, position: Position, rows: VecDeque<Row<'s>>) -> Tree<'s> {
        let before = std::mem::replace(&mut self.boxed[position], true);
        let tree = self.tree(rows);
        self.boxed[position] = before;
        tree
    }
}

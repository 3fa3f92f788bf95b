//! I/O histories: what a goal does, as its environment sees it.
//!
//! A history is a set of guarded unifications `<σ | U>`, each saying that given the input `σ` the goal does `U`. With
//!
//! ```text
//! p(X, Y) :- X = a | Y = b.
//! ```
//!
//! `p(X, Y)` has the one history `{<{X = a} | Y = b>}`.
//!
//! The numbers of definitions are those of Murakami's *A Declarative Semantics of Parallel Logic Programs with Perpetual
//! Processes*. It defines histories from the bottom up, as a greatest fixed point. The commands find them from the top
//! down, by a derivation with the environment as one more process, and so look only at calls that are made.
//!
//! | definitions | what | where |
//! | --- | --- | --- |
//! | 1 | `Fun` | `universe` |
//! | 3, 8 to 12, 16 to 18 | simple equations, guarded streams, renaming | `stream` |
//! | 13 | the synchronised merge, `∥` | `store`, and `traces` for who wins a race |
//! | 14, 24, 25 | a clause, and `$` | `open` |
//! | 15 | the variables that the environment can bind | `entry` |
//! | 21, 22 | truth | `holds` |
//! | 23 | restriction, `↓` | `restrict` |
//! | 26 | `Φ`, which the tests hold all this against | `tests/model` |

mod entry;
mod equiv;
mod holds;
mod open;
mod print;
mod replay;
mod restrict;
mod store;
pub mod stream;
#[cfg(test)]
mod tests;
mod traces;
mod universe;

use nagare_frontend::fghc::program::{Query, Var};
use nagare_frontend::source::{Sources, Span};
use nagare_text::kl1::lex::{Token, Tokens};

pub use holds::Truth;
use print::Printer;
use stream::GuardedStream;
use traces::{Cut, Inputs};
pub use universe::Universe;

/// Where no depth is given: the depth of a listing that would not end, and the greatest to try.
const SHORT_DEPTH: usize = 4;
const MAX_DEPTH: usize = 512;
/// The effort that goes into looking deeper than was asked for, and into each search for a proof.
const SPARE_STEPS: u64 = 30_000;
const PROOF_STEPS: u64 = 200_000;

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unfinished {
    Unsupported(String, Span),
    Limit(String),
    /// By the host.
    Stopped,
    /// A search used up [`Universe::max_steps`]. The functions of this module never end so.
    OutOfSteps,
}

/// The searches recurse as deep as a derivation is long.
fn deeper<T>(search: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, search)
}

/// A goal clause as the head of its histories.
pub struct Head<'p> {
    query: &'p Query,
    text: String,
    variables: Vec<Var>,
    names: Vec<String>,
}

impl<'p> Head<'p> {
    pub fn new(sources: &Sources, query: &'p Query) -> Head<'p> {
        let (source, mut text, mut end) =
            (&sources.text(query.span.file)[query.span.range()], String::new(), 0);
        for (token, range) in Tokens::new(source).filter(|(token, _)| *token != Token::Comment) {
            if range.start > end && token != Token::Comma || text.ends_with(',') {
                text.push(' ');
            }
            end = range.end;
            text += &source[range];
        }
        let names = query.shown.iter().map(|&var| query.variables[var].name.clone()).collect();
        Head { query, text, variables: query.shown.clone(), names }
    }

    /// Pairs its variables with those of `other`: by name if they have the same names, or else in order of appearance.
    /// `false` if their numbers differ.
    pub fn align(&mut self, other: &Head) -> bool {
        let places = other.names.iter().map(|name| self.names.iter().position(|own| own == name));
        let is_even = self.names.len() == other.names.len();
        if let Some(places) = places.collect::<Option<Vec<_>>>().filter(|_| is_even) {
            self.variables = places.iter().map(|&place| self.variables[place]).collect();
            self.names.clone_from(&other.names);
        }
        is_even
    }

    /// `p(X, Y) :- {<{X = a} | Y = b>}`.
    pub fn line(&self, universe: &Universe, stream: &GuardedStream) -> String {
        format!("{} :- {}", self.text, Printer::new(&universe.atoms, &self.names, stream).body())
    }

    /// The partial order of each history, in Graphviz's DOT.
    pub fn drawing(&self, universe: &Universe, streams: &[GuardedStream]) -> String {
        let cluster =
            |(number, stream)| Printer::new(&universe.atoms, &self.names, stream).cluster(number, &self.text);
        format!(
            "digraph histories {{\n  node [shape=box];\n{}}}\n",
            streams.iter().enumerate().map(cluster).collect::<String>()
        )
    }
}

/// An answer, and the depth that it is good for unless it is good for all.
pub struct Bounded<T> {
    pub answer: T,
    pub depth: Option<usize>,
}

/// Tries `search` at `depth`. Without one it starts short and goes deeper, for as long as that is cheap and the answer
/// is bounded. The first answer and the last are returned.
fn deepen<'p, T: Clone>(
    universe: &mut Universe<'p>,
    depth: Option<usize>,
    mut search: impl FnMut(&mut Universe<'p>, usize) -> Result<(T, bool), Unfinished>,
) -> Result<[Bounded<T>; 2], Unfinished> {
    let mut at = |universe: &mut _, depth| {
        search(universe, depth)
            .map(|(answer, is_final)| Bounded { answer, depth: (!is_final).then_some(depth) })
    };
    let first = at(universe, depth.unwrap_or(SHORT_DEPTH))?;
    let mut last = Bounded { answer: first.answer.clone(), depth: first.depth };
    universe.max_steps = universe.steps + SPARE_STEPS;
    while let Some(reached) = last.depth.filter(|&reached| depth.is_none() && reached < MAX_DEPTH) {
        let sampled = universe.sampled;
        match at(universe, 2 * reached) {
            Ok(deeper) => last = deeper,
            Err(Unfinished::Stopped) => return Err(Unfinished::Stopped),
            Err(_) => {
                universe.sampled = sampled;
                break;
            }
        }
    }
    universe.max_steps = u64::MAX;
    Ok([first, last])
}

pub fn histories<'p>(
    universe: &mut Universe<'p>,
    head: &Head<'p>,
    depth: Option<usize>,
) -> Result<Bounded<Vec<GuardedStream>>, Unfinished> {
    let [short, deep] = deepen(universe, depth, |universe, depth| {
        let traces = traces::traces(universe, head, Cut::At(depth), Inputs::Needed)?;
        let streams: Vec<_> = traces.into_iter().map(|trace| trace.stream).collect();
        let is_final = streams.iter().all(GuardedStream::is_complete);
        Ok((streams, is_final))
    })?;
    Ok(if deep.depth.is_none() { deep } else { short })
}

/// Which of two goals has a history that the other has not, and that history.
pub type Difference = Option<(usize, GuardedStream)>;

pub fn difference<'p>(
    universe: &mut Universe<'p>,
    heads: &[Head<'p>; 2],
    depth: Option<usize>,
) -> Result<Bounded<Difference>, Unfinished> {
    let [_, deep] = deepen(universe, depth, |universe, depth| {
        let mut compare = |depth, inputs| {
            let mut traces = |head| traces::traces(universe, head, Cut::At(depth), inputs);
            let sides = [traces(&heads[0])?, traces(&heads[1])?];
            let is_complete = sides.iter().flatten().all(|trace| trace.stream.is_complete());
            Ok((equiv::witness(universe, heads, &sides)?, is_complete))
        };
        let (mut witness, is_complete) = compare(depth, Inputs::Needed)?;
        if witness.is_none() {
            // Each race that the environment can win doubles the histories, and a visible stream has one for each cell.
            (witness, _) = compare(if is_complete { depth } else { depth.min(SHORT_DEPTH) }, Inputs::Racing)?;
        }
        let is_final = witness.is_some() || is_complete;
        Ok((witness, is_final))
    })?;
    Ok(deep)
}

pub fn holds<'p>(
    universe: &mut Universe<'p>,
    query: &'p Query,
    depth: Option<usize>,
) -> Result<Truth, Unfinished> {
    holds::holds(universe, query, depth.unwrap_or(usize::MAX / 4), PROOF_STEPS)
}

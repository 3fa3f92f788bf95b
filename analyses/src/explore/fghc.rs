//! Every outcome of a goal clause, over all commits and schedules.
//!
//! The search is breadth first over the states in which there is a choice: see [`nagare_semantics::fghc::moves`]. Priorities are not kept to,
//! so the outcomes include those of any engine.

use std::io::Cursor;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_text::kl1::{Input, Writer, operators, survey};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Coverage, shortest_cycle};

use nagare_semantics::fghc::derive::Derivation;
use nagare_semantics::fghc::goal::Work;
use nagare_semantics::fghc::moves::Configuration;
use nagare_semantics::fghc::snapshot::Snapshot;
use nagare_semantics::fghc::{Replay, World};
use nagare_semantics::stop::{Host, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Status {
    Done,
    Deadlock,
    /// A fair schedule comes back to a state.
    Diverges,
    Error,
}

/// What tells outcomes apart. An error and a divergence have only their status.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Outcome {
    pub status: Status,
    /// The value of each variable that the query shows.
    pub results: Vec<String>,
    pub output: String,
}

impl Outcome {
    fn without_values(status: Status) -> Outcome {
        Outcome { status, results: Vec::new(), output: String::new() }
    }
}

pub struct Evidence {
    /// The first error or deadlock that was found with this outcome.
    pub cause: Option<Stop>,
    pub replay: Replay,
}

pub struct Exploration {
    pub states: usize,
    pub coverage: Coverage,
    pub outcomes: IndexMap<Outcome, Evidence>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State<'p> {
    terms: Snapshot<'p>,
    output: String,
    /// The bytes of input that are used up.
    read: usize,
}

/// The world as one path of the search sees it: the output so far, and the rest of the input.
struct PathWorld<'h> {
    host: &'h mut dyn Host,
    output: String,
    text: Rc<[u8]>,
    /// Reads `text` from `skipped`.
    input: Input,
    skipped: usize,
}

impl PathWorld<'_> {
    /// Goes to a state that has written `output` and used up `read` bytes.
    fn enter(&mut self, output: &str, read: usize) {
        let mut rest = Cursor::new(self.text.clone());
        rest.set_position(read as u64);
        self.output = output.to_owned();
        self.input = Input::new(rest);
        self.skipped = read;
    }
}

impl Host for PathWorld<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.print(text)
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.host.poll()
    }
}

impl World for PathWorld<'_> {
    fn print_error(&mut self, _: &str) -> Result<(), Stop> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn input(&mut self) -> &mut Input {
        &mut self.input
    }
}

/// A state, and the number of one of its moves.
#[derive(Clone, Copy)]
struct Origin {
    state: NodeIndex,
    choice: usize,
}

struct Visit<'p> {
    /// How the state was first reached.
    origin: Option<Origin>,
    /// The goals that can move in it.
    ready: Vec<Work<'p>>,
}

struct Edge<'p> {
    choice: usize,
    /// The goals that took a step on the way.
    moved: FxHashSet<Work<'p>>,
}

struct Search<'p, 'h> {
    derivation: Derivation<'p>,
    query: &'p Query,
    world: PathWorld<'h>,
    /// Numbered as the nodes of `graph`.
    states: IndexSet<State<'p>, FxBuildHasher>,
    graph: DiGraph<Visit<'p>, Edge<'p>>,
    outcomes: IndexMap<Outcome, Evidence>,
}

/// `input` is all of standard input, and `progress` hears the numbers of states and outcomes.
pub fn explore(
    sources: &Sources,
    program: &Program,
    query: &Query,
    input: &str,
    max_states: usize,
    host: &mut dyn Host,
    progress: &mut dyn FnMut(usize, usize),
) -> Exploration {
    let world = PathWorld {
        host,
        output: String::new(),
        text: input.as_bytes().into(),
        input: Input::new(Cursor::new("")),
        skipped: 0,
    };
    let mut search = Search {
        derivation: Derivation::for_any_schedule(sources, program),
        query,
        world,
        states: IndexSet::default(),
        graph: DiGraph::default(),
        outcomes: IndexMap::default(),
    };
    let coverage = search.run(max_states, progress).unwrap_or(Coverage::Stopped);
    search.find_divergence();
    search.outcomes.sort_keys();
    Exploration { states: search.states.len(), coverage, outcomes: search.outcomes }
}

/// The only [`Stop`] that these methods return is the host's. The program's own become outcomes.
impl<'p> Search<'p, '_> {
    fn run(&mut self, max_states: usize, progress: &mut dyn FnMut(usize, usize)) -> Result<Coverage, Stop> {
        self.world.enter("", 0);
        let shown = self.derivation.prepare(self.query);
        let first = self.derivation.start(self.query, shown, &mut self.world);
        self.arrive(first, None)?;
        let mut next = 0;
        while let Some(state) = self.states.get_index(next).cloned() {
            if self.states.len() > max_states {
                return Ok(Coverage::PastMaxStates);
            }
            self.world.poll()?;
            progress(self.states.len(), self.outcomes.len());
            self.expand(NodeIndex::new(next), &state)?;
            next += 1;
        }
        Ok(Coverage::Complete)
    }

    fn expand(&mut self, node: NodeIndex, state: &State<'p>) -> Result<(), Stop> {
        let mut configuration = Configuration::restore(&state.terms);
        let moves = match self.derivation.moves(&mut configuration) {
            Ok(moves) if moves.all.is_empty() => return self.conclude(configuration, &state.output, node),
            Ok(moves) => moves,
            Err(error) => return self.fail(error, self.graph[node].origin),
        };
        self.graph[node].ready = moves.ready;
        // Around a cycle, moves that are put off would be put off for ever.
        let mut may_close_cycle = false;
        for (choice, &chosen) in moves.all.iter().enumerate() {
            if choice >= moves.enough && !may_close_cycle {
                break;
            }
            self.world.enter(&state.output, state.read);
            let mut moved = FxHashSet::default();
            let reached = self.derivation.follow(&state.terms, chosen, &mut moved, &mut self.world);
            if let Some(next) = self.arrive(reached, Some(Origin { state: node, choice }))? {
                may_close_cycle |= next <= node;
                self.graph.add_edge(node, next, Edge { choice, moved });
            }
        }
        Ok(())
    }

    /// The node of the state that a move has reached, unless it met an error.
    fn arrive(
        &mut self,
        reached: Result<Configuration<'p>, Stop>,
        origin: Option<Origin>,
    ) -> Result<Option<NodeIndex>, Stop> {
        let terms = match reached {
            Ok(configuration) => configuration.snapshot(),
            Err(error) => {
                self.fail(error, origin)?;
                return Ok(None);
            }
        };
        let output = std::mem::take(&mut self.world.output);
        let read = self.world.skipped + self.world.input.used();
        let (index, is_new) = self.states.insert_full(State { terms, output, read });
        if is_new {
            self.graph.add_node(Visit { origin, ready: Vec::new() });
        }
        Ok(Some(NodeIndex::new(index)))
    }

    fn fail(&mut self, error: Stop, origin: Option<Origin>) -> Result<(), Stop> {
        if error == Stop::Host {
            return Err(error);
        }
        self.record(Outcome::without_values(Status::Error), Some(error), origin, &[]);
        Ok(())
    }

    /// Records the outcome of a state that has no moves.
    fn conclude(&mut self, last: Configuration<'p>, output: &str, node: NodeIndex) -> Result<(), Stop> {
        let origin = self.graph[node].origin;
        let left = self.derivation.suspended_goals(last.goals);
        let (status, cause) = match self.derivation.conclude(self.query, &last.shown, &left, &mut self.world)
        {
            Ok(()) => (Status::Done, None),
            Err(deadlock @ Stop::Deadlock { .. }) => (Status::Deadlock, Some(deadlock)),
            Err(error) => return self.fail(error, origin),
        };
        let atoms = &self.derivation.atoms;
        let mut writer = Writer::new(atoms);
        let results = last.shown.iter().map(|term| term.resolve()).map(|term| {
            if survey(atoms, &term).is_cyclic {
                writer.brief(&term)
            } else {
                writer.text(&term, operators::TERM, usize::MAX)
            }
        });
        let outcome = Outcome { status, results: results.collect(), output: output.to_owned() };
        self.record(outcome, cause, origin, &[]);
        Ok(())
    }

    /// Keeps the first way to each outcome. `cycle` has the choices that are then repeated for ever.
    fn record(&mut self, outcome: Outcome, cause: Option<Stop>, origin: Option<Origin>, cycle: &[usize]) {
        if self.outcomes.contains_key(&outcome) {
            return;
        }
        let back = std::iter::successors(origin, |origin| self.graph[origin.state].origin);
        let mut choices: Vec<_> = back.map(|origin| origin.choice).collect();
        choices.reverse();
        self.outcomes.insert(outcome, Evidence { cause, replay: Replay::new(&choices, cycle) });
    }

    fn find_divergence(&mut self) {
        let components = petgraph::algo::kosaraju_scc(&self.graph);
        let Some(component) = components.iter().find(|component| self.has_fair_cycle(component)) else {
            return;
        };
        let start = component[0];
        let cycle: Vec<_> = shortest_cycle(&self.graph, start).iter().map(|edge| edge.choice).collect();
        self.record(Outcome::without_values(Status::Diverges), None, self.graph[start].origin, &cycle);
    }

    /// Whether a strongly connected set of states has a cycle, and no goal is ready in all of them without ever moving.
    fn has_fair_cycle(&self, component: &[NodeIndex]) -> bool {
        let graph = &self.graph;
        let inside: FxHashSet<_> = component.iter().copied().collect();
        let inner_edges = || {
            component
                .iter()
                .flat_map(|&node| graph.edges(node))
                .filter(|edge| inside.contains(&edge.target()))
        };
        let starves = |work| {
            component.iter().all(|&node| graph[node].ready.contains(work))
                && !inner_edges().any(|edge| edge.weight().moved.contains(work))
        };
        inner_edges().next().is_some() && !graph[component[0]].ready.iter().any(starves)
    }
}

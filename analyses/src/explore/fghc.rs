//! Every outcome of a goal clause, over all commits and schedules.
//!
//! The search is breadth first over the states in which there is a choice: see [`nagare_semantics::fghc::moves`]. Priorities are not kept to,
//! so the outcomes include those of any engine.

use std::collections::VecDeque;
use std::io::Cursor;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_text::kl1::{Input, Writer, operators, survey};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use nagare_semantics::fghc::derive::Derivation;
use nagare_semantics::fghc::goal::Work;
use nagare_semantics::fghc::moves::Live;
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

pub struct Evidence {
    /// The first error or deadlock that was found with this outcome.
    pub cause: Option<Stop>,
    pub replay: Replay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Complete,
    PastMaxStates,
    /// By the host.
    Stopped,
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

/// The world of one branch of the search.
struct Branch<'h> {
    host: &'h mut dyn Host,
    output: String,
    text: Rc<[u8]>,
    /// Reads `text` from `skipped`.
    input: Input,
    skipped: usize,
}

impl Branch<'_> {
    fn enter(&mut self, output: &str, read: usize) {
        let mut rest = Cursor::new(self.text.clone());
        rest.set_position(read as u64);
        (self.output, self.input, self.skipped) = (output.to_owned(), Input::new(rest), read);
    }
}

impl Host for Branch<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.print(text)
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.host.poll()
    }
}

impl World for Branch<'_> {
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

struct Visit<'p> {
    /// The state that it was first reached from, and by which move.
    origin: Option<(NodeIndex, usize)>,
    ready: Vec<Work<'p>>,
}

struct Edge<'p> {
    choice: usize,
    moved: FxHashSet<Work<'p>>,
}

struct Search<'p, 'h> {
    derivation: Derivation<'p>,
    query: &'p Query,
    world: Branch<'h>,
    /// Numbered as the nodes of `graph`.
    states: IndexSet<State<'p>, FxBuildHasher>,
    graph: DiGraph<Visit<'p>, Edge<'p>>,
    outcomes: IndexMap<Outcome, Evidence>,
}

/// `input` is all of standard input, and `progress` hears the numbers of states and outcomes.
pub fn explore(
    (sources, program, query): (&Sources, &Program, &Query),
    input: &str,
    max_states: usize,
    host: &mut dyn Host,
    progress: &mut dyn FnMut(usize, usize),
) -> Exploration {
    let (text, nothing) = (input.as_bytes().into(), Input::new(Cursor::new("")));
    let world = Branch { host, output: String::new(), text, input: nothing, skipped: 0 };
    let (states, graph, outcomes) = Default::default();
    let mut search = Search {
        derivation: Derivation::for_any_schedule(sources, program),
        query,
        world,
        states,
        graph,
        outcomes,
    };
    let coverage = search.run(max_states, progress).unwrap_or(Coverage::Stopped);
    search.find_divergence();
    search.outcomes.sort_keys();
    Exploration { states: search.states.len(), coverage, outcomes: search.outcomes }
}

impl<'p> Search<'p, '_> {
    fn run(&mut self, max_states: usize, progress: &mut dyn FnMut(usize, usize)) -> Result<Coverage, Stop> {
        self.world.enter("", 0);
        let shown = self.derivation.prepare(self.query);
        let first = self.derivation.start(self.query, shown, &mut self.world);
        self.arrive(first, None)?;
        for index in 0.. {
            let Some(state) = self.states.get_index(index).cloned() else { break };
            if self.states.len() > max_states {
                return Ok(Coverage::PastMaxStates);
            }
            self.world.poll()?;
            progress(self.states.len(), self.outcomes.len());
            self.expand(NodeIndex::new(index), &state)?;
        }
        Ok(Coverage::Complete)
    }

    fn expand(&mut self, node: NodeIndex, state: &State<'p>) -> Result<(), Stop> {
        let (shown, goals) = state.terms.restore();
        let mut live = Live { shown, goals };
        let moves = match self.derivation.moves(&mut live) {
            Ok(moves) if moves.all.is_empty() => return self.conclude(live, &state.output, node),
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
            let next = self.derivation.follow(&state.terms, chosen, &mut moved, &mut self.world);
            if let Some(next) = self.arrive(next, Some((node, choice)))? {
                may_close_cycle |= next <= node;
                self.graph.add_edge(node, next, Edge { choice, moved });
            }
        }
        Ok(())
    }

    fn arrive(
        &mut self,
        live: Result<Live<'p>, Stop>,
        origin: Option<(NodeIndex, usize)>,
    ) -> Result<Option<NodeIndex>, Stop> {
        let terms = match live {
            Ok(live) => Snapshot::new(&live.shown, &live.goals, |_| false),
            Err(error) => return self.fail(error, origin).map(|()| None),
        };
        let (output, read) =
            (std::mem::take(&mut self.world.output), self.world.skipped + self.world.input.used());
        let (index, is_new) = self.states.insert_full(State { terms, output, read });
        if is_new {
            self.graph.add_node(Visit { origin, ready: Vec::new() });
        }
        Ok(Some(NodeIndex::new(index)))
    }

    fn fail(&mut self, error: Stop, origin: Option<(NodeIndex, usize)>) -> Result<(), Stop> {
        if error == Stop::Host {
            return Err(error);
        }
        self.record(
            Outcome { status: Status::Error, results: Vec::new(), output: String::new() },
            Some(error),
            origin,
            &[],
        );
        Ok(())
    }

    fn conclude(
        &mut self,
        Live { shown, goals }: Live<'p>,
        output: &str,
        node: NodeIndex,
    ) -> Result<(), Stop> {
        let (left, origin) = (self.derivation.left(goals), self.graph[node].origin);
        let (status, cause) = match self.derivation.conclude(self.query, &shown, &left, &mut self.world) {
            Ok(()) => (Status::Done, None),
            Err(deadlock @ Stop::Deadlock { .. }) => (Status::Deadlock, Some(deadlock)),
            Err(error) => return self.fail(error, origin),
        };
        let atoms = &self.derivation.atoms;
        let mut writer = Writer::new(atoms);
        let results = shown.iter().map(|term| term.resolve()).map(|term| {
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

    fn record(
        &mut self,
        outcome: Outcome,
        cause: Option<Stop>,
        origin: Option<(NodeIndex, usize)>,
        cycle: &[usize],
    ) {
        self.outcomes.entry(outcome).or_insert_with(|| {
            let back = std::iter::successors(origin, |&(node, _)| self.graph[node].origin);
            let mut choices: Vec<_> = back.map(|(_, choice)| choice).collect();
            choices.reverse();
            Evidence { cause, replay: Replay::new(&choices, cycle) }
        });
    }

    /// Looks for a cycle that is fair: no goal is ready all the way round without ever moving.
    fn find_divergence(&mut self) {
        let graph = &self.graph;
        let cycle = petgraph::algo::kosaraju_scc(graph).into_iter().find_map(|nodes| {
            let inside: FxHashSet<_> = nodes.iter().copied().collect();
            let edges = || {
                nodes
                    .iter()
                    .flat_map(|&node| graph.edges(node))
                    .filter(|edge| inside.contains(&edge.target()))
            };
            let starves = |work| {
                nodes.iter().all(|&node| graph[node].ready.contains(work))
                    && !edges().any(|edge| edge.weight().moved.contains(work))
            };
            (edges().next().is_some() && !graph[nodes[0]].ready.iter().any(starves))
                .then(|| (nodes[0], self.round_trip(nodes[0])))
        });
        if let Some((node, cycle)) = cycle {
            let outcome = Outcome { status: Status::Diverges, results: Vec::new(), output: String::new() };
            self.record(outcome, None, self.graph[node].origin, &cycle);
        }
    }

    /// The choices along a shortest cycle through `start`.
    fn round_trip(&self, start: NodeIndex) -> Vec<usize> {
        let (mut origins, mut queue) = (FxHashMap::default(), VecDeque::from([start]));
        while !origins.contains_key(&start) {
            for edge in self.graph.edges(queue.pop_front().expect("the state is on a cycle")) {
                origins.entry(edge.target()).or_insert_with(|| {
                    queue.push_back(edge.target());
                    (edge.source(), edge.weight().choice)
                });
            }
        }
        let back = std::iter::successors(Some(origins[&start]), |&(node, _)| {
            (node != start).then(|| origins[&node])
        });
        let mut choices: Vec<_> = back.map(|(_, choice)| choice).collect();
        choices.reverse();
        choices
    }
}

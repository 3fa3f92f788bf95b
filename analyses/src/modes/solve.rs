//! Solving mode constraints.
//!
//! Most constraints are equations, which go straight into the [`Graph`]. The hard one is a [`Sharing`]: of the
//! occurrences of a variable, its *members*, exactly one is `out` at each path. With one member or two that is an
//! equation too. With more it is not, so it is delayed until enough is known of them. Take
//!
//! ```text
//! main :- make(X), use(X), builtin:print(X).
//! make(A) :- A = f(1).
//! use(_).
//! ```
//!
//! and write `make`, `use` and `print` for the submodes of the three arguments.
//!
//! | what is known | the members of `X` | so |
//! | --- | --- | --- |
//! | nothing yet | `make`, `use`, `print` | it is delayed |
//! | `print` is `IN`, as that built-in demands | `make`, `use` | `use` is the opposite of `make` |
//! | `use` is `IN`, since its clause writes nothing | `make` | `make` is `OUT`, which suits `A = f(1)` |
//!
//! That is [`Solver::reduce`]. It gets nowhere while three members are open at some paths, so a delayed sharing is also
//! enforced path by path. Of `p(X), q(X), r(X)`, if `p` writes the top, then `q` and `r` read the top; if `p` and `q`
//! read the head, then `r` writes the head. That is [`enforce_at_each_path`].
//!
//! The two are repeated until neither learns anything. Nothing is guessed, so a conflict is always a real one.

use indexmap::IndexSet;
use nagare_frontend::source::Span;

use super::constraints::{Constraint, Rule, Sharing};
use super::graph::{Conflict, Graph, Mode, Submode};

pub struct Solver {
    pub graph: Graph,
    /// Those that the graph does not imply yet.
    delayed: Vec<Sharing>,
}

/// What has become of a [`Sharing`].
#[derive(PartialEq)]
enum Reduced {
    /// The graph now holds all that it demands.
    Solved,
    Delayed,
}

/// A variable whose writer the constraints may have left open.
#[derive(Clone, Copy)]
struct SharedVariable<'c> {
    sharing: &'c Sharing,
    occurrences: &'c [Span],
}

impl Solver {
    /// `paths` has the nodes that the constraints refer to.
    pub fn solve<'c>(
        paths: &Graph,
        constraints: impl IntoIterator<Item = &'c Constraint>,
    ) -> Result<Solver, Conflict> {
        let mut solver = Solver { graph: paths.clone(), delayed: Vec::new() };
        for rule in constraints.into_iter().flat_map(|constraint| &constraint.rules) {
            match rule {
                Rule::In(submode) => solver.graph.set_in(*submode)?,
                Rule::Same(a, b) => solver.graph.unify(*a, *b)?,
                Rule::OneWriter(sharing) => solver.delayed.push(sharing.clone()),
            }
        }
        solver.propagate()?;
        Ok(solver)
    }

    /// Draws conclusions from the delayed sharings until there are no more.
    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            let before = self.graph.changes;
            // Each round goes the other way, so that a chain of consequences takes few of them.
            for mut sharing in std::mem::take(&mut self.delayed).into_iter().rev() {
                if self.reduce(&mut sharing)? == Reduced::Delayed {
                    self.delayed.push(sharing);
                }
            }
            // The walk over all paths costs more, so it waits until nothing else helps.
            if self.graph.changes == before {
                for sharing in self.delayed.iter().filter(|sharing| sharing.deep) {
                    enforce_at_each_path(&mut self.graph, &sharing.members)?;
                }
            }
            if self.graph.changes == before {
                return Ok(());
            }
        }
    }

    /// Drops the members that only read, and turns the rest into equations if it can.
    fn reduce(&mut self, Sharing { members, deep }: &mut Sharing) -> Result<Reduced, Conflict> {
        let graph = &mut self.graph;
        if !*deep {
            enforce_at_top(graph, &all_known(members))?;
            let is_decided = members.iter().all(|&member| graph.mode(member).is_some());
            return Ok(if is_decided { Reduced::Solved } else { Reduced::Delayed });
        }
        for member in members.iter_mut() {
            *member = graph.find(*member);
        }
        members.retain(|&member| member != Submode::IN);
        // This puts `OUT` first, and members with the same node side by side.
        members.sort_unstable();
        match members[..] {
            [] => return Err(Conflict),
            [only] => graph.unify(only, Submode::OUT)?,
            [a, b] if a != b => graph.unify(a, !b)?,
            [Submode::OUT, ref others @ ..] => make_readers(graph, others)?,
            _ => {
                let Some(at) = members.array_windows().position(|[a, b]| a.upright() == b.upright()) else {
                    return Ok(Reduced::Delayed);
                };
                if members[at] == members[at + 1] {
                    // Equal members would write together, so neither does.
                    graph.unify(members[at], Submode::IN)?;
                    return Ok(Reduced::Delayed);
                }
                // Of opposite members one always writes, so no other does.
                members.drain(at..at + 2);
                make_readers(graph, members)?;
            }
        }
        Ok(Reduced::Solved)
    }

    /// Decides what the constraints leave open, so that a variable with several readers has one writer for
    /// all its parts. The error is the occurrences of a variable for which that cannot be.
    pub fn make_one_way<'c>(&mut self, constraints: &'c [Constraint]) -> Result<(), &'c [Span]> {
        let mut open = Vec::new();
        for constraint in constraints {
            if let [Rule::OneWriter(sharing)] = &constraint.rules[..]
                && (!sharing.deep || sharing.members.len() > 2)
            {
                open.push(SharedVariable { sharing, occurrences: &constraint.spans });
            }
        }
        while let Some(&first) = open.first() {
            // Whoever writes the top of a variable must write all of it.
            let mut undecided = Vec::new();
            for &variable in &open {
                match self.first_member(variable.sharing, Some(Mode::Out)) {
                    Some(writer) => {
                        self.make_sole_writer(variable.sharing, writer).map_err(|_| variable.occurrences)?
                    }
                    None => undecided.push(variable),
                }
            }
            // If no writer is known, one is picked.
            if undecided.len() == open.len() {
                let writer = self.first_member(first.sharing, None).ok_or(first.occurrences)?;
                self.make_sole_writer(first.sharing, writer).map_err(|_| first.occurrences)?;
            }
            self.propagate().map_err(|_| first.occurrences)?;
            open = undecided;
        }
        for submode in self.graph.all() {
            // Only equations are left, which either mode satisfies. This fails where the mode is `out` already.
            let _ = self.graph.set_in(submode);
        }
        Ok(())
    }

    /// The index of the first member whose top has this mode, or none yet.
    fn first_member(&self, sharing: &Sharing, mode: Option<Mode>) -> Option<usize> {
        sharing.members.iter().position(|&member| self.graph.mode(member) == mode)
    }

    fn make_sole_writer(&mut self, sharing: &Sharing, writer: usize) -> Result<(), Conflict> {
        for (index, &member) in sharing.members.iter().enumerate() {
            let reader = if index == writer { !member } else { member };
            if sharing.deep {
                self.graph.unify(reader, Submode::IN)?;
            } else {
                self.graph.set_in(reader)?;
            }
        }
        Ok(())
    }
}

fn make_readers(graph: &mut Graph, members: &[Submode]) -> Result<(), Conflict> {
    for &member in members {
        graph.unify(member, Submode::IN)?;
    }
    Ok(())
}

fn all_known(members: &[Submode]) -> Vec<Option<Submode>> {
    members.iter().copied().map(Some).collect()
}

/// Walks down from all members in step. A member is `None` at a path of which nothing is known.
fn enforce_at_each_path(graph: &mut Graph, members: &[Submode]) -> Result<(), Conflict> {
    let mut reached = IndexSet::from([all_known(members)]);
    let mut next = 0;
    while let Some(here) = reached.get_index(next).cloned() {
        next += 1;
        enforce_at_top(graph, &here)?;
        let arcs = here.iter().flatten().flat_map(|&member| graph.arcs(member));
        let features: IndexSet<_> = arcs.map(|(feature, _)| feature).collect();
        for feature in features {
            reached.insert(here.iter().map(|member| graph.follow((*member)?, feature)).collect());
        }
    }
    Ok(())
}

/// If one member writes the top, the others read it. If all but one read it, that one writes.
fn enforce_at_top(graph: &mut Graph, members: &[Option<Submode>]) -> Result<(), Conflict> {
    let modes: Vec<_> = members.iter().map(|member| graph.mode((*member)?)).collect();
    if let Some(writer) = modes.iter().position(|&mode| mode == Some(Mode::Out)) {
        for &reader in members[..writer].iter().chain(&members[writer + 1..]).flatten() {
            graph.set_in(reader)?;
        }
        return Ok(());
    }
    let mut candidates = std::iter::zip(members, modes).filter(|(_, mode)| mode.is_none());
    match (candidates.next(), candidates.next()) {
        (None, _) => Err(Conflict),
        (Some((&Some(writer), _)), None) => graph.set_in(!writer),
        _ => Ok(()),
    }
}

/// Of constraints that conflict, some that still do, and no longer do if any one is left out.
pub fn minimal_conflict<'c>(paths: &Graph, constraints: &'c [Constraint]) -> Vec<&'c Constraint> {
    let mut needed = Vec::new();
    let mut candidates = constraints;
    loop {
        // The shortest prefix that completes a conflict ends in a constraint that the conflict needs.
        let holds = |&length: &usize| {
            Solver::solve(paths, needed.iter().copied().chain(&candidates[..length])).is_ok()
        };
        let lengths: Vec<_> = (0..candidates.len()).collect();
        let shortest = lengths.partition_point(holds);
        let Some((last, earlier)) = candidates[..shortest].split_last() else { return needed };
        needed.push(last);
        candidates = earlier;
    }
}

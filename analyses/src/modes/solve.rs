//! Solving mode constraints.
//!
//! A variable with one or two occurrences is a unification in the graph. With more, "exactly one writes" is
//! no equation, so it waits: members that turn out to be `IN` drop out, and meanwhile it is enforced path by
//! path. Nothing is guessed, so a conflict is always a real one.

use indexmap::IndexSet;
use nagare_frontend::source::Span;

use super::constraints::{Constraint, Rule, Sharing};
use super::graph::{Conflict, Graph, Submode};

pub struct Solver {
    pub graph: Graph,
    waiting: Vec<Sharing>,
}

impl Solver {
    pub fn solve<'c>(
        paths: &Graph,
        constraints: impl IntoIterator<Item = &'c Constraint>,
    ) -> Result<Solver, Conflict> {
        let mut solver = Solver { graph: paths.clone(), waiting: Vec::new() };
        for rule in constraints.into_iter().flat_map(|constraint| &constraint.rules) {
            match rule {
                Rule::In(submode) => solver.graph.set_in(*submode)?,
                Rule::Same(a, b) => solver.graph.unify(*a, *b)?,
                Rule::OneWriter(sharing) => solver.waiting.push(sharing.clone()),
            }
        }
        solver.propagate()?;
        Ok(solver)
    }

    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            let before = self.graph.changes;
            // Each round goes the other way, so that a chain of consequences takes few of them.
            for mut sharing in std::mem::take(&mut self.waiting).into_iter().rev() {
                if !self.reduce(&mut sharing)? {
                    self.waiting.push(sharing);
                }
            }
            if self.graph.changes == before {
                for sharing in self.waiting.iter().filter(|sharing| sharing.deep) {
                    at_each_path(&mut self.graph, &sharing.members)?;
                }
            }
            if self.graph.changes == before {
                return Ok(());
            }
        }
    }

    /// Says whether the graph now holds all that `sharing` demands.
    fn reduce(&mut self, Sharing { members, deep }: &mut Sharing) -> Result<bool, Conflict> {
        let graph = &mut self.graph;
        if !*deep {
            at_the_top(graph, &members.iter().copied().map(Some).collect::<Vec<_>>())?;
            return Ok(members.iter().all(|&member| graph.is_in(member).is_some()));
        }
        members.iter_mut().for_each(|member| *member = graph.find(*member));
        members.retain(|&member| member != Submode::IN);
        members.sort_unstable();
        match members[..] {
            [] => return Err(Conflict),
            [only] => graph.unify(only, Submode::OUT)?,
            [a, b] if a != b => graph.unify(a, !b)?,
            [Submode::OUT, ref others @ ..] => {
                others.iter().try_for_each(|&other| graph.unify(other, Submode::IN))?;
            }
            _ => {
                // Equal members would write together. Of opposite ones, one always writes.
                let Some(at) = members.windows(2).position(|it| it[0].upright() == it[1].upright()) else {
                    return Ok(false);
                };
                if members[at] == members[at + 1] {
                    graph.unify(members[at], Submode::IN)?;
                    return Ok(false);
                }
                members.drain(at..at + 2);
                members.iter().try_for_each(|&other| graph.unify(other, Submode::IN))?;
            }
        }
        Ok(true)
    }

    /// Decides what the constraints leave open, so that a variable with several readers has one writer for
    /// all its parts. The error is the occurrences of a variable for which that cannot be.
    pub fn make_one_way<'c>(&mut self, constraints: &'c [Constraint]) -> Result<(), &'c [Span]> {
        let mut open: Vec<_> = constraints
            .iter()
            .filter_map(|constraint| match &constraint.rules[..] {
                [Rule::OneWriter(it)] if !it.deep || it.members.len() > 2 => {
                    Some((it, &constraint.spans[..]))
                }
                _ => None,
            })
            .collect();
        while let Some(&(first, first_spans)) = open.first() {
            let (before, mut undecided) = (open.len(), Vec::new());
            for (sharing, spans) in open {
                match sharing.members.iter().position(|&it| self.graph.is_in(it) == Some(false)) {
                    Some(writer) => self.elect(sharing, writer).map_err(|_| spans)?,
                    None => undecided.push((sharing, spans)),
                }
            }
            if undecided.len() == before {
                let writer = first.members.iter().position(|&it| self.graph.is_in(it).is_none());
                self.elect(first, writer.ok_or(first_spans)?).map_err(|_| first_spans)?;
            }
            self.propagate().map_err(|_| first_spans)?;
            open = undecided;
        }
        for submode in self.graph.all() {
            // Only equations are left, which either mode satisfies.
            let _ = self.graph.set_in(submode);
        }
        Ok(())
    }

    fn elect(&mut self, sharing: &Sharing, writer: usize) -> Result<(), Conflict> {
        for (index, &member) in sharing.members.iter().enumerate() {
            let reader = if index == writer { !member } else { member };
            if sharing.deep { self.graph.unify(reader, Submode::IN)? } else { self.graph.set_in(reader)? }
        }
        Ok(())
    }
}

/// Walks down from all members in step. A member is `None` at a path of which nothing is known.
fn at_each_path(graph: &mut Graph, members: &[Submode]) -> Result<(), Conflict> {
    let mut reached = IndexSet::from([members.iter().copied().map(Some).collect::<Vec<_>>()]);
    let mut next = 0;
    while let Some(here) = reached.get_index(next).cloned() {
        next += 1;
        at_the_top(graph, &here)?;
        let features: IndexSet<_> =
            here.iter().flatten().flat_map(|&member| graph.arcs(member)).map(|arc| arc.0).collect();
        for feature in features {
            reached.insert(here.iter().map(|member| graph.follow((*member)?, feature)).collect());
        }
    }
    Ok(())
}

fn at_the_top(graph: &mut Graph, members: &[Option<Submode>]) -> Result<(), Conflict> {
    let modes: Vec<_> = members.iter().map(|member| graph.is_in((*member)?)).collect();
    if let Some(writer) = modes.iter().position(|&mode| mode == Some(false)) {
        let readers = members[..writer].iter().chain(&members[writer + 1..]);
        return readers.flatten().try_for_each(|&reader| graph.set_in(reader));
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
    let (mut needed, mut candidates) = (Vec::new(), constraints);
    loop {
        let holds =
            |count: usize| Solver::solve(paths, needed.iter().copied().chain(&candidates[..count])).is_ok();
        // The shortest prefix that completes a conflict ends in a constraint that the conflict needs.
        let counts: Vec<_> = (0..candidates.len()).collect();
        let Some(last) = counts.partition_point(|&count| holds(count)).checked_sub(1) else { return needed };
        needed.push(&candidates[last]);
        candidates = &candidates[..last];
    }
}

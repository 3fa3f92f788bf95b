//! The mode graph as a table of paths. A path that leads to a node already shown refers back to it.

use std::collections::hash_map::Entry;
use std::fmt;

use nagare_frontend::fghc::program::PredicateId;
use nagare_text::kl1::quoted_atom;
use rustc_hash::FxHashMap;

use super::Modes;
use super::graph::{Feature, Submode};
use crate::flat::Functor;

/// A longer path shows this many bytes of its end, so that a long literal does not make a square of text.
const MAX_PATH: usize = 200;

impl fmt::Display for Modes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The open modes, each as it was first seen.
        let mut open = FxHashMap::default();
        for (index, id) in self.program.predicates.keys().enumerate() {
            f.write_str(if index == 0 { "" } else { "\n" })?;
            self.predicate(id, &mut open, f)?;
        }
        Ok(())
    }
}

impl Modes<'_> {
    fn predicate(
        &self,
        id: PredicateId,
        open: &mut FxHashMap<Submode, usize>,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        let (graph, arguments) = (&self.solver.graph, &self.constraints.arguments[id]);
        let name = self.program.predicates[id].qualified();
        if arguments.is_empty() {
            return writeln!(f, "{name}");
        }
        let tops: Vec<_> = arguments.iter().map(|&argument| self.top(argument, open)).collect();
        writeln!(f, "{name}({})", tops.join(", "))?;

        let mut rows = Vec::new();
        let mut shown = FxHashMap::<Submode, (String, bool)>::default();
        let mut paths: Vec<_> = (1..).zip(arguments).map(|(number, &it)| (format!("{number}"), it)).collect();
        paths.reverse();
        while let Some((path, submode)) = paths.pop() {
            let root = graph.find(submode);
            let note = match shown.entry(root.upright()) {
                _ if root.upright() == Submode::IN => "throughout".to_owned(),
                Entry::Occupied(first) => {
                    let (first, inverted) = first.get();
                    format!("{} {first}", if *inverted == root.inverted { "like" } else { "opposite of" })
                }
                Entry::Vacant(entry) => {
                    entry.insert((path.clone(), root.inverted));
                    let arcs = graph.arcs(root).map(|(feature, to)| (self.extend(&path, feature), to));
                    let mut arcs: Vec<_> = arcs.collect();
                    arcs.sort();
                    paths.extend(arcs.into_iter().rev());
                    String::new()
                }
            };
            rows.push((path, self.top(root, open), note));
        }
        let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
        for (path, top, note) in rows {
            writeln!(f, "{}", format!("  {path:width$}  {top:3}  {note}").trim_end())?;
        }
        Ok(())
    }

    fn top(&self, submode: Submode, open: &mut FxHashMap<Submode, usize>) -> String {
        let root = self.solver.graph.find(submode);
        match (self.solver.graph.is_in(root), open.get(&!root)) {
            (Some(true), _) => "in".into(),
            (Some(false), _) => "out".into(),
            (None, Some(number)) => format!("~m{number}"),
            (None, None) => {
                let next = open.len() + 1;
                format!("m{}", open.entry(root).or_insert(next))
            }
        }
    }

    fn extend(&self, path: &str, feature: Feature) -> String {
        let path = match feature {
            Feature::HEAD => format!("{path}.head"),
            Feature::Argument(Functor::Cons, _) => format!("{path}.tail"),
            Feature::Argument(Functor::Named(name, arity), index) => {
                format!("{path}.{}/{arity}#{}", quoted_atom(&self.program.atoms[name]), index + 1)
            }
            Feature::Content => format!("{path}.content"),
        };
        match path.len().checked_sub(MAX_PATH) {
            Some(excess) => format!("…{}", &path[path.ceil_char_boundary(excess)..]),
            None => path,
        }
    }
}

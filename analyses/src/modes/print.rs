//! The mode graph as a table of paths. A path that leads to a node already shown refers back to it.

use std::fmt;

use nagare_frontend::fghc::program::PredicateId;
use nagare_text::kl1::quoted_atom;
use rustc_hash::FxHashMap;

use super::Modes;
use super::graph::{Feature, Mode, Submode};
use crate::flat::Functor;

/// A longer path shows this many bytes of its end, so that a long literal does not make a square of text.
const MAX_PATH: usize = 200;

/// The number of each open mode, `m1` and so on, under the submode that it was first seen as.
type OpenModes = FxHashMap<Submode, usize>;

struct Row {
    path: String,
    mode: String,
    note: String,
}

/// Where a node was first shown.
struct Shown {
    path: String,
    inverted: bool,
}

impl fmt::Display for Modes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut open = OpenModes::default();
        for (index, id) in self.program.predicates.keys().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            self.predicate(id, &mut open, f)?;
        }
        Ok(())
    }
}

impl Modes<'_> {
    fn predicate(&self, id: PredicateId, open: &mut OpenModes, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments = &self.constraints.arguments[id];
        let name = self.program.predicates[id].qualified();
        if arguments.is_empty() {
            return writeln!(f, "{name}");
        }
        let tops: Vec<_> = arguments.iter().map(|&argument| self.top(argument, open)).collect();
        writeln!(f, "{name}({})", tops.join(", "))?;

        let rows = self.rows(arguments, open);
        let width = rows.iter().map(|row| row.path.chars().count()).max().unwrap_or(0);
        for Row { path, mode, note } in rows {
            writeln!(f, "{}", format!("  {path:width$}  {mode:3}  {note}").trim_end())?;
        }
        Ok(())
    }

    /// The paths under `arguments`, depth first.
    fn rows(&self, arguments: &[Submode], open: &mut OpenModes) -> Vec<Row> {
        let graph = &self.solver.graph;
        let mut rows = Vec::new();
        let mut shown = FxHashMap::<Submode, Shown>::default();
        let mut pending: Vec<_> =
            (1..).zip(arguments).map(|(number, &it)| (format!("{number}"), it)).collect();
        pending.reverse();
        while let Some((path, submode)) = pending.pop() {
            let root = graph.find(submode);
            let note = if root.is_constant() {
                "throughout".to_owned()
            } else if let Some(first) = shown.get(&root.upright()) {
                let relation = if first.inverted == root.inverted { "like" } else { "opposite of" };
                format!("{relation} {}", first.path)
            } else {
                shown.insert(root.upright(), Shown { path: path.clone(), inverted: root.inverted });
                let mut below: Vec<_> =
                    graph.arcs(root).map(|(feature, to)| (self.extend(&path, feature), to)).collect();
                below.sort();
                pending.extend(below.into_iter().rev());
                String::new()
            };
            rows.push(Row { path, mode: self.top(root, open), note });
        }
        rows
    }

    fn top(&self, submode: Submode, open: &mut OpenModes) -> String {
        let root = self.solver.graph.find(submode);
        match (self.solver.graph.mode(root), open.get(&!root)) {
            (Some(Mode::In), _) => "in".into(),
            (Some(Mode::Out), _) => "out".into(),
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

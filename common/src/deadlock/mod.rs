//! The report of a deadlocked network, worded once for every engine.
//!
//! Each waiting process points at the one that should have written to it. Following the pointers ends at
//! a cause: a cycle, or a channel that nobody holds. The report puts causes first and describes only a
//! few processes, so an engine gives a small [`Wait`] for each and a [`Waiter`] on demand.
//!
//! A run that ends well may still leave some processes waiting for each other. [`partial`] finds those.

use std::collections::HashMap;
use std::fmt::Write;

use nagare_manifest::Position;

pub mod partial;

/// The most processes that a report describes.
const LISTED: usize = 12;
/// When that leaves some out, the most that it describes at one place in the source.
const LISTED_PER_SITE: usize = 3;
/// The most calls that it shows of one chain, once repeats are merged.
const CALLS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wait {
    /// Any number that is equal for waits at one place in the source.
    pub site: usize,
    pub writer: Writer,
}

/// Who should have written to the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writer {
    /// The wait with this index, which may be the wait itself.
    Waits(usize),
    /// The branch that held the linked `outch` has finished without closing it.
    Finished,
    /// No running branch holds the linked `outch`.
    Nobody,
    /// No `chan` links the channel.
    Unlinked,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiter {
    pub chain: Chain,
    /// The label of the receive.
    pub label: Option<String>,
    pub position: Position,
    /// The `inpch`, as the waiting process names it.
    pub channel: String,
    /// The linked `outch`, as the `chan` statement names it.
    pub linked: Option<String>,
    /// For [`Writer::Finished`], where that branch starts, if the engine knows.
    pub finished: Option<Position>,
}

/// The calls that led to a wait, innermost first, with direct recursion counted instead of listed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Chain {
    calls: Vec<(String, Option<String>, u64)>,
    omitted: u64,
}

impl Chain {
    /// Adds the next process outward, with the label of the call that started it. The program comes last.
    pub fn push(&mut self, process: &str, label: Option<&str>) {
        match self.calls.last_mut() {
            Some((last, its, count)) if last == process && its.as_deref() == label => *count += 1,
            _ => {
                if self.calls.len() == CALLS {
                    self.omitted += self.calls.pop().map_or(0, |(_, _, count)| count);
                }
                self.calls.push((process.to_owned(), label.map(str::to_owned), 1));
            }
        }
    }
}

impl std::fmt::Display for Chain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (at, (process, label, count)) in self.calls.iter().rev().enumerate() {
            if at == 1 && self.omitted > 0 {
                write!(f, " > ({} more)", self.omitted)?;
            }
            f.write_str(if at == 0 { "" } else { " > " })?;
            label.iter().try_for_each(|label| write!(f, "{label}: "))?;
            f.write_str(process)?;
            if *count > 1 {
                write!(f, " ({count} deep)")?;
            }
        }
        Ok(())
    }
}

/// Words the deadlock of `waits`, calling `describe` with the index of each wait that it lists.
pub fn report(waits: &[Wait], describe: impl FnMut(usize) -> Waiter) -> String {
    format!("deadlock: {}{}", processes_wait(waits.len()), listing(waits, describe))
}

fn processes_wait(count: usize) -> String {
    if count == 1 { "1 process waits".to_owned() } else { format!("{count} processes wait") }
}

/// The lines under a heading, each with a line break before it.
fn listing(waits: &[Wait], mut describe: impl FnMut(usize) -> Waiter) -> String {
    let cycles = cycles(waits);
    let listed = listed(waits, &cycles);
    let name = |wait: usize| listed.iter().position(|&other| other == wait).map(|at| format!("[{}]", at + 1));

    let mut text = String::new();
    for (number, &wait) in (1..).zip(&listed) {
        let Waiter { chain, label, position, channel, linked, finished } = describe(wait);
        let label = label.map(|label| format!(" (label {label})")).unwrap_or_default();
        let linked = linked.map_or("its output end".to_owned(), |name| format!("`{name}`"));
        let cause = match waits[wait].writer {
            Writer::Waits(writer) if writer == wait => format!("only this process could write to {linked}"),
            Writer::Waits(writer) => {
                let writer = name(writer).unwrap_or("another process".to_owned());
                format!("{writer} should write to {linked}, but waits too")
            }
            Writer::Finished => {
                let place = finished.map(|position| format!(" at {position}")).unwrap_or_default();
                format!("the writer of {linked}{place} finished without `close`")
            }
            Writer::Nobody => format!("no running process writes to {linked}, and it is not closed"),
            Writer::Unlinked => format!("no `chan` links `{channel}` to an output channel"),
        };
        let _ = write!(
            text,
            "\n  [{number}] {chain}\n      waits on `{channel}` at {position}{label}\n      {cause}"
        );
    }
    if listed.len() < waits.len() {
        let _ = write!(text, "\n  and {} more", waits.len() - listed.len());
    }
    for cycle in cycles.iter().filter(|cycle| cycle.len() > 1) {
        let Some(first) = name(cycle[0]) else { continue };
        let mut names: Vec<_> = cycle.iter().map_while(|&wait| name(wait)).collect();
        if names.len() < cycle.len() {
            names.push(format!("({} more)", cycle.len() - names.len()));
        }
        let _ = write!(text, "\n  each waits for the next in the cycle {} -> {first}", names.join(" -> "));
    }
    text
}

fn cycles(waits: &[Wait]) -> Vec<Vec<usize>> {
    let next = |&wait: &usize| match waits[wait].writer {
        Writer::Waits(writer) => Some(writer),
        _ => None,
    };
    let mut seen = vec![false; waits.len()];
    let mut cycles = Vec::new();
    for start in 0..waits.len() {
        let walk = || std::iter::successors(Some(start), next);
        let length = walk().take_while(|&wait| !std::mem::replace(&mut seen[wait], true)).count();
        let again = walk().nth(length);
        if let Some(entry) = walk().take(length).position(|wait| Some(wait) == again) {
            cycles.push(walk().take(length).skip(entry).collect());
        }
    }
    cycles
}

/// The waits to describe: causes, then those that wait because of them.
fn listed(waits: &[Wait], cycles: &[Vec<usize>]) -> Vec<usize> {
    let unserved = (0..waits.len()).filter(|&wait| !matches!(waits[wait].writer, Writer::Waits(_)));
    let per_site = if waits.len() <= LISTED { LISTED } else { LISTED_PER_SITE };
    let mut at_site = HashMap::new();
    let mut listed = Vec::new();
    for wait in unserved.chain(cycles.iter().flatten().copied()).chain(0..waits.len()) {
        if listed.len() == LISTED {
            break;
        }
        let count = at_site.entry(waits[wait].site).or_insert(0);
        if *count < per_site && !listed.contains(&wait) {
            *count += 1;
            listed.push(wait);
        }
    }
    listed
}

/// The name of a channel, which may be an element of an array.
pub fn element(name: &str, index: Option<usize>) -> String {
    index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"))
}

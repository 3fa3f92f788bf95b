//! What `explore` finds, in any language, and how it is written.

use std::fmt;

use nagare_rt::{Failure, Status};
use serde::{Serialize, Serializer};

pub struct SearchOptions<'a> {
    pub max_states: usize,
    /// Hears the numbers of states and outcomes so far.
    pub progress: &'a mut dyn FnMut(usize, usize),
}

impl SearchOptions<'_> {
    pub fn past_limit(&self) -> Failure {
        let limit = counted(self.max_states, "state");
        Failure::new(Status::Limit, format!("the search reached its limit of {limit} (--max-states)"))
    }
}

pub struct Outcomes {
    pub states: usize,
    /// Why there may be more outcomes.
    pub cut_short: Option<Failure>,
    pub outcomes: Vec<Outcome>,
    /// On a run that the search has not followed to its outcome.
    pub note: Option<Note>,
}

/// What is amiss in one run, though its outcome does not show it.
#[derive(Serialize)]
pub struct Note {
    pub text: String,
    pub replay: String,
}

#[derive(Serialize)]
pub struct Outcome {
    pub status: End,
    #[serde(serialize_with = "as_object")]
    pub channels: Vec<Named>,
    #[serde(serialize_with = "as_object")]
    pub results: Vec<Named>,
    /// What went wrong, for the listing.
    #[serde(skip)]
    pub cause: Option<String>,
    pub replay: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<Note>,
}

/// In the order of the listing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub enum End {
    Done,
    Waiting,
    Deadlock,
    Diverges,
    Error,
}

impl From<End> for &str {
    fn from(end: End) -> &'static str {
        match end {
            End::Done => "done",
            End::Waiting => "waiting",
            End::Deadlock => "deadlock",
            End::Diverges => "diverges",
            End::Error => "error",
        }
    }
}

/// A channel or a result, with its value as the listing shows it and as JSON.
pub struct Named {
    pub name: String,
    pub text: String,
    pub json: serde_json::Value,
}

fn as_object<S: Serializer>(all: &[Named], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(all.iter().map(|each| (&each.name, &each.json)))
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Outcomes {
    /// The lowest exit code that applies, unless that is 0. An interrupt comes before all.
    pub fn status(&self) -> Option<Status> {
        let status_of = |outcome: &Outcome| match outcome.status {
            End::Done | End::Waiting => None,
            End::Deadlock | End::Diverges => Some(Status::Deadlock),
            End::Error => Some(Status::Error),
        };
        match self.cut_short.as_ref().map(|failure| failure.status) {
            Some(Status::Interrupted) => Some(Status::Interrupted),
            limit => {
                self.outcomes.iter().filter_map(status_of).chain(limit).min_by_key(|&status| status as u8)
            }
        }
    }

    /// One JSON object, with an outcome a line.
    pub fn to_json(&self) -> String {
        let line = |outcome| format!("\n  {}", serde_json::to_string(outcome).expect("the keys are strings"));
        let lines: Vec<_> = self.outcomes.iter().map(line).collect();
        let (complete, states) = (self.cut_short.is_none(), self.states);
        let note = self.note.as_ref().map(|note| serde_json::to_string(note).expect("it is two strings"));
        let note = note.map(|note| format!(",\n  \"note\":{note}")).unwrap_or_default();
        format!("{{\"complete\":{complete},\"states\":{states},\"outcomes\":[{}]{note}}}\n", lines.join(","))
    }
}

fn replay_option(replay: &str) -> String {
    // A shell would take `*` for a pattern.
    let quote = if replay.contains('*') { "'" } else { "" };
    format!("--replay {quote}{replay}{quote}")
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "note: {}\n  {}", self.text, replay_option(&self.replay))
    }
}

impl fmt::Display for Outcomes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Outcome { status, channels, results, cause, replay, note } in &self.outcomes {
            write!(f, "{}", <&str>::from(*status))?;
            if let Some(cause) = cause {
                write!(f, ": {cause}")?;
            }
            for Named { name, text, .. } in channels.iter().chain(results) {
                write!(f, "\n  {name} = {text}")?;
            }
            writeln!(f, "\n  {}", replay_option(replay))?;
            if let Some(note) = note {
                writeln!(f, "  {}", note.to_string().replace('\n', "\n  "))?;
            }
            writeln!(f)?;
        }
        if let Some(note) = &self.note {
            writeln!(f, "{note}\n")?;
        }
        let coverage = if self.cut_short.is_some() { "incomplete: there may be more" } else { "complete" };
        writeln!(
            f,
            "{} in {}; {coverage}",
            counted(self.outcomes.len(), "outcome"),
            counted(self.states, "state")
        )
    }
}

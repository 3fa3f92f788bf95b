//! `nagare dual`.

use nagare_analyses::dual::dual;
use nagare_frontend::diagnostic::did_you_mean;
use nagare_frontend::fghc::program::{PredicateId, Program};
use nagare_rt::Failure;

use super::clauses::Clauses;
use super::source::Modules;
use super::{Exit, usage};

/// Prints a Flat GHC program in which a process and its messages have swapped roles
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare dual dictionary.ghc leaf/1 1
  nagare dual buffers.ghc second/2 1 > dual.ghc

Exits 1, with the reason, if the predicate has no dual.")]
pub struct Arguments {
    #[command(flatten)]
    program: Clauses,

    /// The predicate that consumes the stream
    #[arg(value_name = "NAME/ARITY")]
    predicate: String,

    /// Which of its arguments is the stream, counted from 1
    argument: usize,

    #[command(flatten)]
    more: Modules,
}

pub fn main(Arguments { program, predicate, argument, more }: Arguments) -> Result<(), Exit> {
    program.show(more, |program| {
        let id = find(program, &predicate)?;
        if !(1..=program.predicates[id].arity).contains(&argument) {
            return Err(usage(format!("{predicate} has no argument {argument}; the first is 1")).into());
        }
        Ok(dual(program, id, argument - 1)?)
    })
}

/// The module may be left out if it is `main`, or the only one with such a predicate.
fn find(program: &Program, wanted: &str) -> Result<PredicateId, Failure> {
    let titles: Vec<_> =
        program.predicates.values().map(|it| format!("{}/{}", it.qualified(), it.arity)).collect();
    let titled = || program.predicates.keys().zip(&titles);
    let exact = titled().find(|(_, title)| *title == wanted.strip_prefix("main:").unwrap_or(wanted));
    let elsewhere: Vec<_> = titled().filter(|(_, title)| title.ends_with(&format!(":{wanted}"))).collect();
    match (exact, &elsewhere[..]) {
        (Some((id, _)), _) | (None, &[(id, _)]) => Ok(id),
        (None, [(_, first), (_, second), ..]) => Err(usage(format!("{wanted} could be {first} or {second}"))),
        (None, []) => {
            let near = did_you_mean(wanted, titles.iter().map(String::as_str));
            let hint =
                near.map_or("name a predicate as in app/3".into(), |near| format!("did you mean {near}?"));
            Err(usage(format!("{wanted} is not defined; {hint}")))
        }
    }
}

//! Compiled code against the reference interpreter, from source text on.
//!
//! Under `cfg(fuzzing)` an interpreter is interrupted after a fixed number of steps. Compiled code has no such
//! bound, so it runs only if the interpreter came to an end.

#![no_main]

use libfuzzer_sys::Corpus;
use nagare::{Engine, Language, Options, Outcome, Status};
use nagare_fuzz::{Case, clauses, mutate};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::program(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| -> Corpus {
    let case = Case::new(text);
    let Some(program) = case.compile() else { return Corpus::Reject };
    let run = |engine, replay| program.run(engine, &case.input, Options { replay, ..case.options() });

    let expected = run(Engine::Interp, None);
    if matches!(status(&expected), Some(Status::Interrupted | Status::Limit | Status::Usage)) {
        return Corpus::Reject;
    }
    let found = run(Engine::Jit, None);
    let is_allowed = are_alike(&found, &expected)
        || match case.language {
            Language::Dnnp => networks_may_differ(text, &expected, &found),
            Language::Ghc => match clauses::outcomes(&case) {
                Some(replays) => replays.into_iter().any(|replay| {
                    let other = run(Engine::Interp, Some(replay));
                    are_alike(&found, &other) || (fails(&found) && fails(&other))
                }),
                // The search was cut short, so it rules nothing out.
                None => true,
            },
            _ => skips_an_error(&expected, &found),
        };
    assert!(is_allowed, "interpreted: {expected:?}\ncompiled: {found:?}");
    Corpus::Keep
});

/// The schedule decides how far other branches get before one fails, or closes the last output.
fn networks_may_differ(text: &str, expected: &Outcome, found: &Outcome) -> bool {
    let both_fail = fails(expected) && fails(found);
    let either_fails = fails(expected) || fails(found);
    text.contains("//") && (both_fail || (either_fails && text.contains("close")))
}

/// Compiled rewriting skips a subterm that the result does not need, and so its error.
fn skips_an_error(expected: &Outcome, found: &Outcome) -> bool {
    let (whole_lines, _) = expected.output.rsplit_once('\n').unwrap_or_default();
    fails(expected) && found.output.starts_with(whole_lines)
}

fn are_alike(one: &Outcome, other: &Outcome) -> bool {
    one.output == other.output && status(one) == status(other)
}

fn fails(outcome: &Outcome) -> bool {
    status(outcome) == Some(Status::Error)
}

fn status(outcome: &Outcome) -> Option<Status> {
    outcome.ending.as_ref().err().map(|failure| failure.status)
}

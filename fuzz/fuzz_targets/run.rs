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
    let is_like = |other: &Outcome| (&found.output, status(&found)) == (&other.output, status(other));
    let fails = |outcome: &Outcome| status(outcome) == Some(Status::Error);
    let is_allowed = is_like(&expected)
        || match case.language {
            // The schedule decides how far other branches get before one fails, or closes the last output.
            Language::Dnnp => {
                let ends = [fails(&expected), fails(&found)];
                text.contains("//") && (ends == [true; 2] || ends.contains(&true) && text.contains("close"))
            }
            Language::Ghc => clauses::outcomes(&case).is_none_or(|replays| {
                let mut others = replays.into_iter().map(|replay| run(Engine::Interp, Some(replay)));
                others.any(|other| is_like(&other) || fails(&other) && fails(&found))
            }),
            // Compiled code skips a subterm that the result does not need, and so its error.
            _ => {
                fails(&expected)
                    && found.output.starts_with(expected.output.rsplit_once('\n').unwrap_or_default().0)
            }
        };
    assert!(is_allowed, "interpreted: {expected:?}\ncompiled: {found:?}");
    Corpus::Keep
});

fn status(outcome: &Outcome) -> Option<Status> {
    outcome.ending.as_ref().err().map(|failure| failure.status)
}

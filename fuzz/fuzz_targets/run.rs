//! Compiled code against the reference interpreter, from source text on.
//!
//! Under `cfg(fuzzing)` an interpreter is interrupted after a fixed number of steps. Compiled code has no such
//! bound, so it runs only if the interpreter came to an end.

#![no_main]

use libfuzzer_sys::Corpus;
use nagare::{Engine, Language, Options, Outcome, Program, Status};

const INPUT: &str = "3 1 4 1 5 9 2 6\n";

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    nagare_fuzz::mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| -> Corpus {
    let language = language(text);
    let (arguments, eval) = command_line(text);
    let Ok(program) = Program::compile_named(language, "input", text, eval) else { return Corpus::Reject };
    let options = || Options {
        arguments: arguments.clone(),
        threads: Some(1),
        max_memory: Some(32 << 20),
        nursery: Some(1024),
        ..Options::default()
    };

    let expected = program.run(Engine::Interp, INPUT, options());
    if matches!(status(&expected), Some(Status::Interrupted | Status::Limit)) {
        return Corpus::Reject;
    }
    let found = program.run(Engine::Jit, INPUT, options());
    // Where processes run side by side, how far the others get before one fails is up to the schedule.
    let is_concurrent = matches!(language, Language::Dnnp | Language::Ghc);
    if !(is_concurrent && expected.ending.is_err() && found.ending.is_err()) {
        assert_eq!((&found.output, status(&found)), (&expected.output, status(&expected)), "{found:?}");
    }
    Corpus::Keep
});

/// Going by looks lets every example be a seed as it stands.
fn language(text: &str) -> Language {
    let marks = [("REC-SPEC", Language::Rec), ("\nprogram ", Language::Dnnp), (":-", Language::Ghc)];
    let text = format!("\n{text}");
    marks.into_iter().find(|(mark, _)| text.contains(mark)).map_or(Language::Atrs, |(_, language)| language)
}

/// The parameters and the `--eval` text in a case's `args:` comment.
fn command_line(text: &str) -> (Vec<(String, String)>, Option<&str>) {
    let line = text.lines().find_map(|line| line.split_once(" args: ")).map_or("", |(_, line)| line);
    match line.split_once("--eval '") {
        Some((_, rest)) => (Vec::new(), rest.split('\'').next()),
        None => {
            let bindings = line.split(' ').filter_map(|word| word.split_once('='));
            (bindings.map(|(name, value)| (name.into(), value.into())).collect(), None)
        }
    }
}

fn status(outcome: &Outcome) -> Option<Status> {
    outcome.ending.as_ref().err().map(|failure| failure.status)
}

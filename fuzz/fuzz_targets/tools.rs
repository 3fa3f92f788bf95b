//! The tools that take a checked program: `explore`, `graph`, `history`, `equiv`, `modes`, `pi` and `dual`.

#![no_main]

use libfuzzer_sys::Corpus;
use nagare::Language;
use nagare_fuzz::{Case, clauses, mutate, network};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::program(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| -> Corpus {
    let case = Case::new(text);
    match case.language {
        Language::Dnnp => network::try_tools(&case),
        Language::Ghc => clauses::try_tools(&case),
        _ => return Corpus::Reject,
    }
    Corpus::Keep
});

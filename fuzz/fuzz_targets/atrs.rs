//! Everything that reads A-TRS source.

#![no_main]

use nagare_editor::{format, index, prompt};
use nagare_frontend::atrs;
use nagare_fuzz::{FrontEnd, mutate};

const FRONT_END: FrontEnd = FrontEnd {
    check: |sources, file, diagnostics| {
        atrs::load(sources, file, None, diagnostics).map(|system| atrs::explain(&system))
    },
    format: format::atrs,
    index: index::atrs,
    prompt: Some(prompt::atrs),
};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::text(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| FRONT_END.read(text));

//! Everything that reads Flat GHC source.

#![no_main]

use nagare_editor::{format, index, prompt};
use nagare_frontend::fghc;
use nagare_fuzz::{FrontEnd, mutate};

const FRONT_END: FrontEnd = FrontEnd {
    check: |sources, file, diagnostics| {
        fghc::load(sources, &[file], None, diagnostics).map(|program| fghc::explain(&program))
    },
    format: format::fghc,
    index: index::fghc,
    prompt: Some(prompt::fghc),
};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::text(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| FRONT_END.read(text));

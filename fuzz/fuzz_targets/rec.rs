//! Everything that reads REC source.

#![no_main]

use nagare_editor::{format, index};
use nagare_frontend::atrs;
use nagare_fuzz::{FrontEnd, mutate};

const FRONT_END: FrontEnd = FrontEnd {
    check: |sources, file, diagnostics| {
        atrs::load_rec(sources, file, None, diagnostics).map(|system| atrs::explain(&system))
    },
    format: format::rec,
    index: index::rec,
    prompt: None,
};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::text(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| FRONT_END.read(text));

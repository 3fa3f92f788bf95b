//! Everything that reads DNNP source.

#![no_main]

use nagare_editor::{format, index};
use nagare_frontend::dnnp;
use nagare_fuzz::{FrontEnd, mutate};

const FRONT_END: FrontEnd = FrontEnd {
    check: |sources, file, diagnostics| {
        dnnp::load(sources, file, diagnostics).map(|program| dnnp::explain(&program))
    },
    format: format::dnnp,
    index: index::dnnp,
    prompt: None,
};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::text(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|text: &str| FRONT_END.read(text));

//! What the targets share.

mod bench;
mod case;
pub mod clauses;
#[expect(dead_code, unused_imports, reason = "libFuzzer has its own way of shrinking")]
#[path = "../../tests/suite/generate/mod.rs"]
mod generate;
pub mod mutate;
pub mod network;
mod read;

use std::thread;

use nagare_frontend::source::{FileId, Sources};

pub use case::Case;
pub use read::FrontEnd;

/// The front ends and the tools recurse on the source's nesting, and leave the stack to their caller.
fn deep<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(256 << 20).spawn_scoped(scope, job);
        thread.expect("there is room for a stack").join().expect("under libFuzzer a panic aborts")
    })
}

fn source(text: &str) -> (Sources, FileId) {
    let mut sources = Sources::default();
    let file = sources.add("input", text);
    (sources, file)
}

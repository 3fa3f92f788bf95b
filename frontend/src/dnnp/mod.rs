//! DNNP: Kahn networks with process creation and choice.

pub mod program;
mod value;

//! Runs a process network.

pub mod ports;
mod source;
pub mod values;

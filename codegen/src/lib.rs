//! The nagare code generator: CPS to native code through Cranelift.

pub mod link;

//! The continuation semantics of DNNP.

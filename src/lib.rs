//! A native compiler for three stream languages: DNNP, A-TRS and Flat GHC.

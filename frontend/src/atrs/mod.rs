//! A-TRS: term rewriting with strategy annotations. REC is an eager A-TRS with conditions.

pub mod system;

//! The reference reducer of A-TRS.

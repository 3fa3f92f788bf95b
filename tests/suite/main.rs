//! The end-to-end tests. They are one binary, since each binary costs a slow link.

mod build;
mod cases;
mod clauses;
mod cli;
mod endings;
mod explore;
mod files;
mod generate;
mod library;
mod network;
mod rewriting;
mod support;
mod threads;

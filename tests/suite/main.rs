//! The end-to-end tests. They are one binary, since each binary costs a slow link.

mod build;
mod cases;
mod clauses;
mod cli;
mod closing;
mod deadlocks;
mod diagnostics;
mod duality;
mod endings;
mod explore;
mod files;
mod fmt;
mod generate;
mod graph;
mod histories;
mod imports;
mod jobs;
mod large;

mod library;
mod lsp;
mod manners;
mod manual;
mod network;
mod network_data;
mod network_memory;
mod outputs;
mod outside;
mod random;
mod rec;
mod repl;
mod rewriting;
mod support;
mod threads;

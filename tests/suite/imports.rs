//! No source files of a crate import each other in a circle, unless one is inside the other's module.
//!
//! A file imports another if it names a path into it, in a `use` or anywhere else. A name that a parent only
//! re-exports counts as that of the file which defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

use crate::support::{files_under, root};

/// A path as its segments, such as `["super", "lex", "Token"]`.
type Segments = Vec<String>;

/// What one file says of other modules.
#[derive(Default)]
struct File {
    /// Its paths. Those in an inline module are as the file itself would write them.
    paths: Vec<Segments>,
    /// The paths of its `use` items, by the name that each brings in.
    imported: BTreeMap<String, Segments>,
    /// The modules from which it imports `*`.
    globs: Vec<Segments>,
    /// The names of its items.
    defined: BTreeSet<String>,
}

const ITEM_KEYWORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

impl File {
    fn parse(text: &str) -> File {
        let mut file = File::default();
        file.scan(text.parse().expect("the file is Rust"), true, 0);
        file
    }

    /// `inline_modules` is how many `mod name { ... }` are around `tokens`.
    fn scan(&mut self, tokens: TokenStream, is_top: bool, inline_modules: usize) {
        let tokens = Vec::from_iter(tokens);
        let word_before = |at: usize, distance: usize| match tokens.get(at.checked_sub(distance)?) {
            Some(TokenTree::Ident(word)) => Some(word.to_string()),
            _ => None,
        };
        for (at, token) in tokens.iter().enumerate() {
            let previous = word_before(at, 1).unwrap_or_default();
            let continues_path = at >= 2 && is_separator(&tokens[at - 2..]);
            match token {
                _ if continues_path => {}
                TokenTree::Group(group) => {
                    let is_module = word_before(at, 2).as_deref() == Some("mod");
                    self.scan(group.stream(), false, inline_modules + usize::from(is_module));
                }
                TokenTree::Ident(name) if is_top && ITEM_KEYWORDS.contains(&&*previous) => {
                    self.defined.insert(name.to_string());
                }
                TokenTree::Ident(_) if is_separator(&tokens[at + 1..]) => {
                    for (mut path, name) in expand(&tokens[at..]) {
                        let climbs = path.iter().take_while(|segment| *segment == "super").count();
                        path.drain(..climbs.min(inline_modules));
                        if is_top && previous == "use" {
                            if name == "*" {
                                self.globs.push(path.clone());
                            } else {
                                self.imported.insert(name, path.clone());
                            }
                        }
                        self.paths.push(path);
                    }
                }
                _ => {}
            }
        }
    }
}

/// Whether `tokens` start with `::`.
fn is_separator(tokens: &[TokenTree]) -> bool {
    let [TokenTree::Punct(first), TokenTree::Punct(second), ..] = tokens else { return false };
    first.as_char() == ':' && first.spacing() == Spacing::Joint && second.as_char() == ':'
}

/// The paths at the start of `tokens`, each with its last name: `a::{b, c as d}` is `a::b` as `b` and `a::c` as `d`.
fn expand(tokens: &[TokenTree]) -> Vec<(Segments, String)> {
    match tokens {
        [TokenTree::Ident(first), rest @ ..] if is_separator(rest) => {
            let mut paths = expand(&rest[2..]);
            for (path, name) in &mut paths {
                path.insert(0, first.to_string());
                if name == "self" {
                    *name = first.to_string();
                }
            }
            paths
        }
        [TokenTree::Ident(last), TokenTree::Ident(word), alias, ..] if word == "as" => {
            vec![(vec![last.to_string()], alias.to_string())]
        }
        [TokenTree::Ident(last), ..] => vec![(vec![last.to_string()], last.to_string())],
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            let tokens = Vec::from_iter(group.stream());
            tokens.split(|token| token.to_string() == ",").flat_map(expand).collect()
        }
        // A `*`, or the start of generic arguments.
        [other, ..] => vec![(Vec::new(), other.to_string())],
        [] => Vec::new(),
    }
}

/// The files of a crate, by their module paths.
struct Crate(BTreeMap<Segments, File>);

impl Crate {
    /// Each file comes as its path in the crate's folder, and its text.
    fn new(files: impl IntoIterator<Item = (PathBuf, String)>) -> Crate {
        let mut modules = BTreeMap::new();
        for (path, text) in files {
            let mut module: Segments =
                path.with_extension("").iter().map(|name| name.to_string_lossy().into_owned()).collect();
            module.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
            modules.insert(module, File::parse(&text));
        }
        Crate(modules)
    }

    /// The module of the file that defines what `path` means in `module`, or else the last module on the way.
    fn resolve(&self, module: &[String], path: &[String]) -> Segments {
        let Some((first, rest)) = path.split_first() else { return module.to_vec() };
        let file = &self.0[module];
        let child = [module, std::slice::from_ref(first)].concat();
        if first == "crate" {
            self.resolve(&[], rest)
        } else if first == "self" {
            self.resolve(module, rest)
        } else if first == "super" {
            self.resolve(&module[..module.len() - 1], rest)
        } else if self.0.contains_key(&child) {
            self.resolve(&child, rest)
        } else if let Some(imported) = file.imported.get(first)
            && imported[0] != *first
        {
            self.resolve(module, &[imported, rest].concat())
        } else {
            let mut sources = file.globs.iter().map(|glob| self.resolve_module(module, glob));
            sources.find(|source| self.0[source].defined.contains(first)).unwrap_or_else(|| module.to_vec())
        }
    }

    /// As `resolve`, but without following imports, since globs may import each other.
    fn resolve_module(&self, module: &[String], path: &[String]) -> Segments {
        let mut reached = module.to_vec();
        for segment in path {
            match segment.as_str() {
                "crate" => reached.clear(),
                "super" => reached.truncate(reached.len() - 1),
                "self" => {}
                _ => reached.push(segment.clone()),
            }
        }
        if self.0.contains_key(&reached) { reached } else { module.to_vec() }
    }

    /// Each circle, as the imports that make it.
    fn circles(&self) -> Vec<String> {
        let mut graph = DiGraph::<(), String>::new();
        let nodes: BTreeMap<&[String], _> =
            self.0.keys().map(|module| (&module[..], graph.add_node(()))).collect();
        for (from, file) in &self.0 {
            let imported: BTreeSet<_> = file.paths.iter().map(|path| self.resolve(from, path)).collect();
            for to in imported.iter().filter(|to| !to.starts_with(from) && !from.starts_with(to)) {
                graph.add_edge(
                    nodes[&from[..]],
                    nodes[&to[..]],
                    format!("{} -> {}", from.join("::"), to.join("::")),
                );
            }
        }
        let mut circles = Vec::new();
        for component in tarjan_scc(&graph).iter().filter(|component| component.len() > 1) {
            let inside = |edge: &&petgraph::graph::Edge<String>| {
                component.contains(&edge.source()) && component.contains(&edge.target())
            };
            let imports: Vec<&str> =
                graph.raw_edges().iter().filter(inside).map(|edge| &*edge.weight).collect();
            circles.push(imports.join(", "));
        }
        circles
    }
}

#[test]
fn no_crate_has_an_import_circle() {
    let mut folders = vec![root().join("src"), root().join("tests/suite")];
    for entry in fs::read_dir(root()).unwrap() {
        let package = entry.unwrap().path();
        if package.join("Cargo.toml").exists() {
            folders.push(package.join("src"));
        }
    }
    assert!(folders.len() > 8, "{folders:?}");

    let mut circles = Vec::new();
    for folder in folders {
        let read =
            |path: &Path| (path.strip_prefix(&folder).unwrap().to_owned(), fs::read_to_string(path).unwrap());
        let paths = files_under(&folder);
        // The `main.rs` beside a `lib.rs` is a crate of its own.
        let is_module = |path: &&PathBuf| {
            path.extension().is_some_and(|it| it == "rs")
                && !(path.ends_with("main.rs") && path.with_file_name("lib.rs").exists())
        };
        for circle in Crate::new(paths.iter().filter(is_module).map(|path| read(path))).circles() {
            circles.push(format!("{}: {circle}", folder.display()));
        }
    }
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circles = |a: &str| {
        let files = [
            ("lib.rs", "mod a; mod b; mod c; pub use b::B as Renamed; pub use c::*; struct Root;"),
            ("a.rs", a),
            ("a/inner.rs", "use super::A;"),
            ("b.rs", "use crate::a::A; pub struct B;"),
            ("c.rs", "use super::b; pub fn globbed() {}"),
        ];
        Crate::new(files.map(|(path, text)| (path.into(), text.into()))).circles()
    };
    for a in [
        "use super::b::B;",
        "use crate::{b::{self}, Root};",
        "use crate::Renamed;",
        "fn f() { assert!(crate::b::B::<u8>::new()) }",
        "mod tests { use super::super::b::*; }",
    ] {
        assert_eq!(circles(a), ["a -> b, b -> a"], "{a}");
    }
    assert_eq!(circles("use crate::globbed;"), ["a -> c, b -> a, c -> b"]);
    for a in
        ["use crate::Root; use inner::*;", "/// See [`crate::b`].\nfn f() {}", "mod tests { use super::b; }"]
    {
        assert_eq!(circles(a), [""; 0], "{a}");
    }
}

//! Every program in `examples` and `tests/cases`, on every engine.
//!
//! `NAME.out` beside a program is its standard output. Comment lines in the program say the rest:
//!
//! ```text
//! # args: n=100 --seed 3
//! # stdin: 1 2\n3\n
//! # exit: 3
//! # stderr: text that must appear there
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use nagare::Language;

use crate::support::{Engine, Folder};

pub fn programs(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            programs(&path, found);
        } else if Language::of(&path).is_some() {
            found.push(path);
        }
    }
}

fn settings<'a>(text: &'a str, key: &str) -> Vec<&'a str> {
    let value = |line: &'a str| line.strip_prefix(['#', '%'])?.strip_prefix(&format!(" {key}: "));
    text.lines().filter_map(value).collect()
}

/// Whether `program` is a REC specification that another one beside it imports.
fn is_imported(program: &Path, all: &[PathBuf]) -> bool {
    let name = program.file_stem().unwrap().to_str().unwrap();
    all.iter().filter(|other| other.parent() == program.parent()).any(|other| {
        let text = fs::read_to_string(other).unwrap();
        let imports = text.lines().find_map(|line| line.strip_prefix("REC-SPEC")?.split_once(':'));
        imports.is_some_and(|(_, imports)| imports.split_whitespace().any(|it| it.eq_ignore_ascii_case(name)))
    })
}

/// What is wrong with `engine` on `program`.
pub fn fault(engine: Engine, program: &Path, expected: &str) -> Option<String> {
    let text = fs::read_to_string(program).unwrap();
    let input = settings(&text, "stdin").concat().replace("\\n", "\n").replace("\\r", "\r");
    let code = settings(&text, "exit").first().map_or(0, |code| code.parse().unwrap());
    let done = Folder::empty().run(engine, program, &settings(&text, "args").join(" "), input);
    if done.code != Some(code) {
        return Some(format!("exit {:?}, expected {code}: {:.500}", done.code, done.stderr));
    }
    if done.stdout != expected {
        return Some(format!("printed\n{:.500}\nexpected\n{expected:.500}", done.stdout));
    }
    let missing = settings(&text, "stderr").into_iter().find(|needle| !done.stderr.contains(needle))?;
    Some(format!("standard error lacks {missing:?}: {:.500}", done.stderr))
}

fn all_pass(engine: Engine) {
    let mut all = Vec::new();
    for folder in ["examples", "tests/cases"] {
        programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut all);
    }
    all.sort();
    assert!(!all.is_empty());
    let complaint = |program: &PathBuf| {
        let fault = match fs::read_to_string(program.with_extension("out")) {
            Ok(expected) => fault(engine, program, &expected)?,
            Err(_) if is_imported(program, &all) => return None,
            Err(error) => format!("its .out file: {error}"),
        };
        Some(format!("{}: {fault}", program.display()))
    };
    let complaints: Vec<String> = all.iter().filter_map(complaint).collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n\n"));
}

#[test]
fn jit() {
    all_pass(Engine::Jit);
}

#[test]
fn split() {
    all_pass(Engine::Split);
}

#[test]
fn build() {
    all_pass(Engine::Build);
}

#[test]
fn interp() {
    all_pass(Engine::Interp);
}

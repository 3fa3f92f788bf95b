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
//!
//! A program with binary output has `# tool: NAME` in place of a `.out` file, and [`crate::jobs`] compares it with that tool.

use std::fs;
use std::path::{Path, PathBuf};

use nagare::Language;

use crate::support::{Engine, Folder, files_under, finish, root};

pub fn programs() -> Vec<PathBuf> {
    let mut programs =
        [files_under(&root().join("examples")), files_under(&root().join("tests/cases"))].concat();
    programs.retain(|path| Language::of(path).is_some());
    assert!(!programs.is_empty());
    programs
}

/// The value of each comment line `key: value`.
fn settings<'a>(text: &'a str, key: &str) -> Vec<&'a str> {
    let value = |line: &'a str| line.strip_prefix(['#', '%', ';'])?.strip_prefix(&format!(" {key}: "));
    text.lines().filter_map(value).collect()
}

/// Whether `program` is one that another beside it imports.
fn is_imported(program: &Path, all: &[PathBuf]) -> bool {
    let name = program.file_stem().unwrap().to_str().unwrap();
    all.iter().filter(|other| other.parent() == program.parent()).any(|other| {
        let text = fs::read_to_string(other).unwrap();
        let imports = text.lines().find_map(|line| line.strip_prefix("REC-SPEC")?.split_once(':'));
        text.lines().any(|line| {
            line.strip_prefix("import ").is_some_and(|it| it.split([' ', ',', ';']).any(|it| it == name))
        }) || imports
            .is_some_and(|(_, imports)| imports.split_whitespace().any(|it| it.eq_ignore_ascii_case(name)))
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
    let all = programs();
    let mut faults = Vec::new();
    for program in &all {
        let found = match fs::read_to_string(program.with_extension("out")) {
            Ok(expected) => fault(engine, program, &expected),
            Err(_) if is_imported(program, &all) => None,
            Err(_) if !settings(&fs::read_to_string(program).unwrap(), "tool").is_empty() => None,
            Err(error) => Some(format!("its .out file: {error}")),
        };
        if let Some(found) = found {
            faults.push(format!("{}: {found}", program.display()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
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

/// What is wrong with `printed` as the text of a program in the IR.
fn round_trip(printed: &str) -> Result<(), String> {
    let parsed: nagare_ir::Program =
        printed.parse().map_err(|error| format!("it does not parse: {error}"))?;
    nagare_ir::verify(&parsed).map_err(|error| format!("it does not verify: {error}"))?;
    let again = parsed.to_string();
    if again == printed {
        return Ok(());
    }
    let difference = printed.lines().zip(again.lines()).find(|(before, after)| before != after);
    Err(format!("it prints differently: {difference:?}"))
}

#[test]
fn the_printed_ir_parses_back() {
    let all = programs();
    let mut faults = Vec::new();
    let mut compiled = 0;
    for program in &all {
        let text = fs::read_to_string(program).unwrap();
        let options = shlex::split(&settings(&text, "args").join(" ")).unwrap();
        let folder = Folder::empty();
        let mut build = folder.prepare("build --emit cps");
        build.arg(program);
        if let Some(at) = options.iter().position(|option| option == "--eval") {
            build.args(&options[at..at + 2]);
        }
        let done = finish(build, "");
        // Only a program that is not meant to run, or not by itself, may be refused.
        let is_runnable = settings(&text, "exit").is_empty() && !is_imported(program, &all);
        let result = match done.code {
            Some(0) => {
                compiled += 1;
                round_trip(&done.stdout)
            }
            Some(1 | 2 | 5) if !is_runnable => Ok(()),
            code => Err(format!("exit {code:?}: {:.500}", done.stderr)),
        };
        if let Err(fault) = result {
            faults.push(format!("{}: {fault}", program.display()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(2 * compiled > all.len(), "only {compiled} programs compile");
}

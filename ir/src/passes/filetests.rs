//! The tests of the passes, which are the files `ir/filetests/PASS/NAME.cps`.
//!
//! Each holds a program, and then a line `---` and the code that the pass makes of it, or else the line `--- unchanged`.
//! `NAGARE_BLESS=1 cargo test -p nagare-ir` writes that second part.
//!
//! `split` and `pack_arguments` act only on huge functions. A line `; threshold = 8` in one of their files sets the size
//! of a piece, or the most terms that a function may take.

use std::fs;
use std::path::Path;

use super::{PASSES, Pass, pack_arguments, split};
use crate::{Program, verify};

const UNCHANGED: &str = "--- unchanged\n";

/// Runs the pass as the file `text` asks.
fn run(pass: &Pass, text: &str, program: &mut Program) -> Result<(), String> {
    let Some(threshold) = text.lines().find_map(|line| line.strip_prefix("; threshold = ")) else {
        (pass.run)(program);
        return Ok(());
    };
    let threshold = threshold.parse().map_err(|error| format!("in the threshold: {error}"))?;
    match pass.name {
        "split" => split::run_with(program, threshold),
        "pack_arguments" => pack_arguments::run_with(program, threshold),
        name => return Err(format!("`{name}` takes no threshold")),
    }
    Ok(())
}

/// The file as it should be.
fn expected(text: &str, pass: &Pass) -> Result<String, String> {
    let before = text.find("\n---").map_or(text, |at| &text[..=at]);
    let mut program: Program = before.parse().map_err(|error| format!("{error}"))?;
    verify(&program).map_err(|fault| format!("before the pass: {fault}"))?;
    let old = program.code().to_string();
    run(pass, before, &mut program)?;
    verify(&program).map_err(|fault| format!("after the pass: {fault}"))?;
    let new = program.code().to_string();
    Ok(if new == old { format!("{before}{UNCHANGED}") } else { format!("{before}---\n{new}") })
}

#[test]
fn each_pass_does_what_its_files_say() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("filetests");
    let is_blessing = std::env::var_os("NAGARE_BLESS").is_some();
    let mut faults = Vec::new();
    for folder in fs::read_dir(&root).unwrap().map(Result::unwrap) {
        let pass =
            PASSES.iter().find(|pass| folder.file_name() == pass.name).expect("each folder names a pass");
        for path in fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()) {
            let text = fs::read_to_string(&path).unwrap();
            match expected(&text, pass) {
                Ok(expected) if expected == text => {}
                Ok(expected) if is_blessing => fs::write(path, expected).unwrap(),
                Ok(expected) => faults.push(format!("{} would now be:\n{expected}", path.display())),
                Err(fault) => faults.push(format!("{}: {fault}", path.display())),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_pass_has_a_file_where_it_fires_and_one_where_it_must_not() {
    let lacks_one = |name: &&str| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("filetests").join(name);
        let files = fs::read_dir(folder).into_iter().flatten();
        let texts: Vec<String> =
            files.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
        let unchanged = texts.iter().filter(|text| text.ends_with(UNCHANGED)).count();
        unchanged == 0 || unchanged == texts.len()
    };
    assert_eq!(PASSES.iter().map(|pass| pass.name).filter(lacks_one).collect::<Vec<_>>(), [""; 0]);
}

//! `nagare build`: its products, and what it leaves when it fails.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Folder, finish};

const TWICE: &str = "twice(*x) -> *x + *x\n?- twice(21)\n";

/// A target that is not this machine, with its ELF machine number.
const FOREIGN: (&str, u8) = match cfg!(target_arch = "aarch64") {
    true => ("x86_64-unknown-linux-gnu", 62),
    false => ("aarch64-unknown-linux-gnu", 183),
};

#[test]
fn an_executable_is_small_and_stands_alone() {
    let folder = Folder::with("twice.atrs", TWICE);
    assert_eq!(folder.nagare("build twice.atrs").ok(), "");
    fs::remove_file(folder.path("twice.atrs")).unwrap();
    assert_eq!(folder.names(), ["twice"]);
    assert!(fs::metadata(folder.path("twice")).unwrap().len() < 2_000_000);

    let run = |arguments: &[&str]| {
        let mut command = folder.command(folder.path("twice"));
        command.env_clear().args(arguments);
        finish(command, "")
    };
    assert_eq!(run(&[]).ok(), "42\n");
    assert!(run(&["--help"]).ok().contains("--max-memory"));
    run(&["--engine", "interp"]).fails(2, "--engine");
    run(&["--trace"]).fails(2, "nagare run --trace");
    run(&["n=1"]).fails(2, "no parameter `n`");
}

#[test]
fn each_stage_can_be_emitted() {
    let folder = Folder::with("twice.atrs", TWICE);
    for (stage, mark) in [("cps", "fun "), ("clif", "block0"), ("asm", "ret")] {
        let text = folder.nagare(&format!("build twice.atrs --emit {stage}")).ok();
        assert!(text.contains(mark), "{text}");
        folder.nagare(&format!("build twice.atrs --emit {stage} -o stage")).ok();
        assert_eq!(fs::read_to_string(folder.path("stage")).unwrap(), text);
    }
}

#[test]
fn another_target_gets_an_object_or_a_list_of_what_is_missing() {
    let (folder, (triple, machine)) = (Folder::with("twice.atrs", TWICE), FOREIGN);
    folder.nagare(&format!("build twice.atrs --target {triple} --emit obj")).ok();
    let object = fs::read(folder.path("twice.o")).unwrap();
    assert_eq!((&object[..4], object[18]), (&b"\x7fELF"[..], machine));

    let mut command = folder.prepare(&format!("build twice.atrs --target {triple}"));
    command.env("PATH", "").env_remove("NAGARE_LINKER");
    finish(command, "").fails(2, "-linux-gnu-gcc").fails(2, "NAGARE_RUNTIMES");
    assert_eq!(folder.names(), ["twice.atrs", "twice.o"]);
}

#[test]
fn another_target_is_linked_with_its_own_runtime_and_linker() {
    let (folder, (triple, _)) = (Folder::with("twice.atrs", TWICE), FOREIGN);
    fs::create_dir_all(folder.path(&format!("{triple}/release"))).unwrap();
    folder.write(&format!("{triple}/release/libnagare_rt.a"), "its runtime");
    folder.write("linker", "#!/bin/sh\nfor last; do :; done\ncp \"$2\" \"$last\"\n");
    fs::set_permissions(folder.path("linker"), fs::Permissions::from_mode(0o755)).unwrap();
    let build = folder.prepare(&format!("build twice.atrs --target {triple}"));
    folder.in_shell("NAGARE_RUNTIMES=. NAGARE_LINKER=./linker \"$@\"", &build).ok();
    assert_eq!(fs::read_to_string(folder.path("twice")).unwrap(), "its runtime");
}

#[test]
fn without_a_linker_it_says_what_to_install() {
    let folder = Folder::with("twice.atrs", TWICE);
    let mut command = folder.prepare("build twice.atrs");
    command.env("PATH", "").env_remove("NAGARE_LINKER");
    finish(command, "").fails(2, "apt install gcc");
    assert_eq!(folder.names(), ["twice.atrs"]);
}

#[test]
fn a_failed_build_leaves_the_old_file() {
    let folder = Folder::with("twice.atrs", TWICE);
    folder.write("twice", "old");
    let build = folder.prepare("build twice.atrs");
    folder.in_shell("NAGARE_LINKER=false \"$@\"", &build).fails(3, "the linker false failed");
    let emit = folder.prepare("build twice.atrs --emit obj -o twice");
    folder.in_shell("ulimit -f 0; \"$@\"", &emit).fails(3, "cannot write twice");
    folder.nagare("build twice.atrs --emit obj -o absent/twice").fails(2, "cannot write absent/twice");
    assert_eq!(fs::read_to_string(folder.path("twice")).unwrap(), "old");
    assert_eq!(folder.names(), ["twice", "twice.atrs"]);
}

#[test]
fn a_source_is_never_overwritten() {
    let folder = Folder::with("twice.atrs", TWICE);
    folder.write("other.atrs", TWICE);
    folder.write("bare", TWICE);
    symlink("twice.atrs", folder.path("link")).unwrap();
    for line in
        ["twice.atrs -o ./twice.atrs", "twice.atrs -o link", "twice.atrs -o other.atrs", "bare --lang atrs"]
    {
        folder.nagare(&format!("build {line}")).fails(2, "is a source file");
    }
    for name in folder.names() {
        assert_eq!(fs::read_to_string(folder.path(&name)).unwrap(), TWICE);
    }
}

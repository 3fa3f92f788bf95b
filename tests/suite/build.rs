//! `nagare build`: its products, and what it leaves when it fails.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use crate::support::{Done, Folder, finish};

const TWICE: &str = "twice(*x) -> *x + *x\n?- twice(21)\n";

/// A target that is not this machine, with its ELF machine number.
const FOREIGN: (&str, u8) = match cfg!(target_arch = "aarch64") {
    true => ("x86_64-unknown-linux-gnu", 62),
    false => ("aarch64-unknown-linux-gnu", 183),
};

#[test]
fn an_executable_stands_alone() {
    let folder = Folder::with("twice.atrs", TWICE);
    assert_eq!(folder.nagare("build twice.atrs").ok(), "");
    fs::remove_file(folder.path("twice.atrs")).unwrap();
    assert_eq!(folder.names(), ["twice"]);

    let run = |arguments: &[&str]| {
        let mut command = folder.command(folder.path("twice"));
        command.env_clear().args(arguments);
        finish(command, "")
    };
    assert_eq!(run(&[]).ok(), "42\n");
    assert!(run(&["--help"]).ok().contains("--max-memory"));
    run(&["--engine", "interp"]).fails(2, "--engine");
    run(&["n=1"]).fails(2, "no parameter `n`");
}

/// Checks that the executable built with `source` does with each of `lines` what `nagare run` does, once every
/// source is gone.
#[track_caller]
fn runs_alike(folder: &Folder, source: &str, lines: &[&str], input: &str) -> Vec<Done> {
    folder.nagare(&format!("build {source} -o built")).ok();
    let run = |line| finish(folder.prepare(&format!("run {source} {line}")), input);
    let expected: Vec<_> = lines.iter().map(run).collect();
    for name in folder.names().into_iter().filter(|name| name != "built") {
        fs::remove_file(folder.path(&name)).unwrap();
    }
    for (line, expected) in lines.iter().zip(&expected) {
        let mut command = folder.command(folder.path("built"));
        command.env_clear().args(shlex::split(line).unwrap());
        assert_eq!(&finish(command, input), expected, "{line}");
    }
    expected
}

#[test]
fn an_executable_traces_rewriting() {
    let text =
        encoding_rs::WINDOWS_1252.encode("twice(*x) -> *x + *x\r\nhalf(*x) -> *x / 0 # caf\u{e9}\r\n").0;
    let source = "twice.atrs --encoding latin1 --eval 'half(twice(21))'";
    let done = runs_alike(&Folder::with("twice.atrs", text), source, &["--trace"], "").remove(0);
    done.fails(3, "21 + 21").fails(3, "caf\u{e9}");
}

#[test]
fn an_executable_traces_a_specification_with_imports() {
    let folder = Folder::with(
        "main.rec",
        "REC-SPEC Main : Bit\nSORTS\nCONS\nOPNS\nVARS\nRULES\nEVAL\n  on\nEND-SPEC\n",
    );
    let bit = "REC-SPEC Bit\nSORTS\n  B\nCONS\n  on : -> B\n  off : -> B\nOPNS\n  flip : B -> B\nVARS\n\
               RULES\n  flip(on) -> off\nEVAL\nEND-SPEC\n";
    folder.write("bit.rec", bit);
    let done = runs_alike(&folder, "main.rec --eval 'flip(on)'", &["--trace"], "").remove(0);
    assert_eq!(done.fails(0, "flip(on)").stdout, "off\n");
}

#[test]
fn an_executable_traces_a_network() {
    let text = "program Scale(xs: inpch; out: outch; by: integer); var x: integer; (xs ? x; out ! x div by)";
    let lines = ["--trace by=2", "--trace by=0", "--trace by=two"];
    let done = runs_alike(&Folder::with("scale.dnnp", text), "scale.dnnp", &lines, "84");
    assert_eq!(done.iter().flat_map(|done| done.code).collect::<Vec<_>>(), [0, 3, 2]);
    assert!(done[0].stdout.starts_with("42\n") && done[0].stderr.contains("sends 42 on out"), "{done:#?}");
}

#[test]
fn a_trace_does_not_race_with_its_input() {
    let text = "program Busy(xs: inpch; sum: integer); var c: inpch; d: outch; x, i, y: integer;
        chan c <- d: (while not eof(xs) do (xs ? x; sum := sum + x))
            // (while i < 3000 do (d ! i; i := i + 1); close(d))
            // (while not eof(c) do c ? y)";
    let done = runs_alike(&Folder::with("busy.dnnp", text), "busy.dnnp", &["--trace"; 3], "1 2 3\n");
    assert!(done.iter().all(|each| *each == done[0] && each.stdout == "sum = 6\n"));
}

#[test]
fn an_executable_traces_and_replays_goals() {
    let folder = Folder::with("main.ghc", "go(X) :- true | coin:toss(X).\n");
    folder.write("coin.ghc", ":- module coin.\ntoss(X) :- true | X = heads.\ntoss(X) :- true | X = tails.\n");
    let source = "main.ghc coin.ghc --eval 'go(X)'";
    let listing = folder.nagare(&format!("explore {source}")).ok();
    let mut lines: Vec<_> = listing.lines().filter(|line| line.contains("--replay")).collect();
    lines.extend(["--trace", "--replay nonsense"]);
    let [heads, tails, traced, refused] = runs_alike(&folder, source, &lines, "").try_into().unwrap();
    assert_eq!([heads.ok(), tails.ok()], ["X = heads\n", "X = tails\n"]);
    traced.fails(0, "toss(");
    refused.fails(2, "replay");
}

#[test]
#[cfg(target_os = "linux")]
fn a_static_executable_needs_no_other_file() {
    let text =
        "program P(c: inpch of real; out: outch of real); var x: real; while true do (c ? x; out ! cos(x))";
    let folder = Folder::with("p.dnnp", text);
    let needs_loader = |line| {
        assert_eq!(folder.nagare(line), Done { code: Some(0), stdout: String::new(), stderr: String::new() });
        assert_eq!(finish(folder.command(folder.path("p")), "0").ok(), "1.0\n");
        std::fs::read(folder.path("p")).unwrap().windows(8).any(|bytes| bytes == b".interp\0")
    };
    assert_eq!([needs_loader("build p.dnnp"), needs_loader("build p.dnnp --static")], [true, false]);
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
fn each_language_compiles_for_another_target() {
    let (folder, (triple, machine)) = (Folder::empty(), FOREIGN);
    for example in ["primes.dnnp", "queens.atrs", "gcd.rec", "calculator.kl1"] {
        let mut build = folder.prepare(&format!("build --target {triple} --emit obj -o object"));
        build.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(example));
        finish(build, "").ok();
        assert_eq!(fs::read(folder.path("object")).unwrap()[18], machine);
    }
}

#[test]
fn a_target_without_a_back_end_is_a_wrong_call() {
    let folder = Folder::with("twice.atrs", TWICE);
    for (triple, message) in [
        ("pdp11", "is not a target"),
        ("riscv64gc-unknown-linux-gnu", "no code generator"),
        ("aarch64-unknown-linux-gnu_ilp32", "32-bit pointers"),
        ("x86_64-unknown-linux-gnux32", "32-bit pointers"),
        ("aarch64-pc-windows-msvc", "object files"),
        ("x86_64-unknown-none", "object files"),
    ] {
        folder.nagare(&format!("build twice.atrs --emit obj --target {triple}")).fails(2, message);
    }
}

#[test]
fn another_target_is_linked_with_its_own_runtime_and_linker() {
    let (folder, (triple, _)) = (Folder::with("twice.atrs", TWICE), FOREIGN);
    fs::create_dir_all(folder.path(&format!("{triple}/release"))).unwrap();
    folder.write(&format!("{triple}/release/libnagare_host.a"), "its runtime");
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

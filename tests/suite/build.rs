//! `nagare build`: its products, and what it leaves when it fails.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use insta::assert_snapshot;

use crate::support::{Done, Folder, finish, root};

const TWICE: &str = "twice(*x) -> *x + *x\n?- twice(21)\n";

/// A target that is not this machine, with its ELF machine number.
const FOREIGN: (&str, u8) = if cfg!(target_arch = "aarch64") {
    ("x86_64-unknown-linux-gnu", 62)
} else {
    ("aarch64-unknown-linux-gnu", 183)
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
    run(&["--engine", "interp"]).fails_mentioning(2, "--engine");
    run(&["n=1"]).fails(2, "error: the program has no parameter `n`\n");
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
    assert_snapshot!(done.exits(3).stderr);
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
    assert_eq!(done.fails(0, "flip(on)\n→ off\n").stdout, "off\n");
}

#[test]
fn an_executable_traces_a_network() {
    let text = "program Scale(xs: inpch; out: outch; by: integer); var x: integer; (xs ? x; out ! x div by)";
    let lines = ["--trace by=2", "--trace by=0", "--trace by=two"];
    let done = runs_alike(&Folder::with("scale.dnnp", text), "scale.dnnp", &lines, "84");
    assert_eq!(done.iter().flat_map(|done| done.code).collect::<Vec<_>>(), [0, 3, 2]);
    assert_snapshot!(
        done.iter().map(|done| [&*done.stdout, &done.stderr].concat()).collect::<Vec<_>>().join("\n")
    );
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
    assert_snapshot!(traced.exits(0).stderr + &refused.exits(2).stderr);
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
        fs::read(folder.path("p")).unwrap().windows(8).any(|bytes| bytes == b".interp\0")
    };
    assert_eq!([needs_loader("build p.dnnp"), needs_loader("build p.dnnp --static")], [true, false]);
}

#[test]
fn each_stage_can_be_emitted() {
    let folder = Folder::with("one.dnnp", "program One(x: integer); x := x + 1");
    for stage in ["cps", "clif", "asm"] {
        let line = format!("build one.dnnp --target x86_64-unknown-linux-gnu --emit {stage}");
        let text = folder.nagare(&line).ok();
        assert_snapshot!(format!("emitted_{stage}"), text);
        folder.nagare(&format!("{line} -o stage")).ok();
        assert_eq!(fs::read_to_string(folder.path("stage")).unwrap(), text);
    }
}

#[test]
fn each_stage_of_a_program_on_terms_can_be_emitted() {
    let folder = Folder::with("twice.atrs", TWICE);
    let emit = |stage| {
        folder.nagare(&format!("build twice.atrs --target x86_64-unknown-linux-gnu --emit {stage}")).ok()
    };
    assert_snapshot!(emit("cps"));
    // These run to hundreds of lines even for the smallest program, so only their list of functions is pinned.
    let functions = |stage| {
        emit(stage)
            .lines()
            .filter(|line| line.starts_with("; nagare."))
            .map(|line| format!("{line}\n"))
            .collect::<String>()
    };
    assert_snapshot!("functions_on_terms", functions("clif"));
    assert_eq!(functions("asm"), functions("clif"));
}

#[test]
fn another_target_gets_an_object_or_a_list_of_what_is_missing() {
    let folder = Folder::with("twice.atrs", TWICE);
    let (triple, machine) = FOREIGN;
    folder.nagare(&format!("build twice.atrs --target {triple} --emit obj")).ok();
    let object = fs::read(folder.path("twice.o")).unwrap();
    assert_eq!((&object[..4], object[18]), (&b"\x7fELF"[..], machine));

    let mut command = folder.prepare(&format!("build twice.atrs --target {triple}"));
    command.env("PATH", "").env_remove("NAGARE_LINKER");
    finish(command, "").fails_mentioning(2, "-linux-gnu-gcc").fails_mentioning(2, "NAGARE_RUNTIMES");
    assert_eq!(folder.names(), ["twice.atrs", "twice.o"]);
}

#[test]
fn each_language_compiles_for_another_target() {
    let folder = Folder::empty();
    let (triple, machine) = FOREIGN;
    for example in ["primes.dnnp", "queens.atrs", "gcd.rec", "calculator.kl1"] {
        let mut build = folder.prepare(&format!("build --target {triple} --emit obj -o object"));
        build.arg(root().join("examples").join(example));
        finish(build, "").ok();
        assert_eq!(fs::read(folder.path("object")).unwrap()[18], machine);
    }
}

#[test]
fn a_target_without_a_back_end_is_a_wrong_call() {
    let folder = Folder::with("twice.atrs", TWICE);
    let triples = [
        "pdp11",
        "riscv64gc-unknown-linux-gnu",
        "aarch64-unknown-linux-gnu_ilp32",
        "x86_64-unknown-linux-gnux32",
        "aarch64-pc-windows-msvc",
        "x86_64-unknown-none",
    ];
    assert_snapshot!(
        folder.messages(2, triples.map(|triple| format!("build twice.atrs --emit obj --target {triple}")))
    );
}

#[test]
fn another_target_is_linked_with_its_own_runtime_and_linker() {
    let folder = Folder::with("twice.atrs", TWICE);
    let (triple, _) = FOREIGN;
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
    finish(command, "").fails_mentioning(2, "apt install gcc");
    assert_eq!(folder.names(), ["twice.atrs"]);
}

#[test]
fn a_failed_build_leaves_the_old_file() {
    let folder = Folder::with("twice.atrs", TWICE);
    folder.write("twice", "old");
    let build = folder.prepare("build twice.atrs");
    folder
        .in_shell("NAGARE_LINKER=false \"$@\"", &build)
        .fails(3, "error: the linker false failed (exit status: 1)\n");
    let emit = folder.prepare("build twice.atrs --emit obj -o twice");
    folder.in_shell("ulimit -f 0; \"$@\"", &emit).fails(3, "error: cannot write twice: File too large\n");
    folder
        .nagare("build twice.atrs --emit obj -o absent/twice")
        .fails(2, "error: cannot write absent/twice: No such file or directory\n");
    assert_eq!(fs::read_to_string(folder.path("twice")).unwrap(), "old");
    assert_eq!(folder.names(), ["twice", "twice.atrs"]);
}

#[test]
fn a_source_is_never_overwritten() {
    let folder = Folder::with("twice.atrs", TWICE);
    folder.write("other.atrs", TWICE);
    folder.write("bare", TWICE);
    symlink("twice.atrs", folder.path("link")).unwrap();
    let lines =
        ["twice.atrs -o ./twice.atrs", "twice.atrs -o link", "twice.atrs -o other.atrs", "bare --lang atrs"];
    assert_snapshot!(folder.messages(2, lines.map(|line| format!("build {line}"))));
    for name in folder.names() {
        assert_eq!(fs::read_to_string(folder.path(&name)).unwrap(), TWICE);
    }
}

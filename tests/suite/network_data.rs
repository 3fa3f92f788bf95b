//! DNNP's raw and line streams, its modules, and the memory of its strings and sized arrays.

use std::fs;

use crate::support::{ENGINES, Engine, Folder};

#[test]
fn raw_values_pass_untranslated_and_a_cut_one_is_an_error() {
    let folder = Folder::with(
        "swap.dnnp",
        "program Swap(input: inpch of Item; output: outch of Item; count: integer);
         type Item = record tag: byte; at: array[2] of int16; level: single end;
         var item: Item;
         while not eof(input) do begin
           input ? item; (item.at[0], item.at[1]) := (item.at[1], item.at[0]); output ! item; count := count + 1
         end",
    );
    let (item, swapped) = (b"\r\n\xff\x00\x80\x00\x00\xc0\x3f", b"\r\x00\x80\n\xff\x00\x00\xc0\x3f");
    for engine in ENGINES {
        let command = folder.launcher(engine, "swap.dnnp", "").unwrap();
        folder.write("in", item.repeat(20_000));
        folder.in_shell("\"$@\" < in > out", &command).fails(0, "count = 20000\n");
        assert!(fs::read(folder.path("out")).unwrap() == swapped.repeat(20_000), "{engine:?}");

        folder.write("in", [&item[..], item, &item[..4]].concat());
        let done = folder.in_shell("\"$@\" < in > out", &command).fails_mentioning(3, "channel `input`");
        assert!(done.stderr.contains("byte 18"), "{}", done.stderr);
        assert_eq!(fs::read(folder.path("out")).unwrap(), swapped.repeat(2), "{engine:?}");
    }
}

#[test]
fn raw_output_goes_to_a_terminal_only_on_request() {
    let folder = Folder::with("raw.dnnp", "program Raw(out: outch of byte); out ! \"shown\"");
    let on_terminal = |options| {
        let script = "python3 -c 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))' \"$@\"";
        folder.in_shell(script, &folder.launcher(Engine::Jit, "raw.dnnp", options).unwrap())
    };
    assert!(
        on_terminal("").exits(2).stdout.contains("`out` carries raw bytes, which a terminal cannot show")
    );
    assert_eq!(on_terminal("--output out=-").ok(), "shown");
}

#[test]
fn lines_have_any_end_and_any_length() {
    let folder = Folder::with(
        "lines.dnnp",
        "program Lines(lines: inpch of string; out: outch of string); var s: string;
         while not eof(lines) do (lines ? s; out ! str(length(s)) + copy(s, 0, 3))",
    );
    let input = format!("title\r\n\rab\r\n{}\n川", "x".repeat(3_000_000));
    for engine in ENGINES {
        assert_eq!(
            folder.run(engine, "lines.dnnp", "--skip-lines 1", &input).ok(),
            "0\n2ab\n3000000xxx\n3川\n"
        );
    }
    folder.write("a.atrs", "?- 1");
    folder.nagare("run a.atrs --skip-lines 1").fails(2, "error: --skip-lines is for DNNP programs\n");
}

#[test]
fn strings_and_sized_arrays_are_freed_and_counted() {
    let folder = Folder::with(
        "memory.dnnp",
        "program Memory(mode: integer; out: outch);
         function filled(n: integer): string; var s: string; s := \"x\"; while length(s) < n do s := s + s; return s
         process Use(n, left: integer);
           var names: array[n] of string; cells: array[n] of real; c: array[20] of inpch;
           names[n - 1] := filled(n); cells[n - 1] := 1.0;
           if left > 0 then Use(n, left - 1)
         var;
         if mode = 0 then (Use(20000, 1000); out ! 1)
         else if mode = 1 then out ! length(filled(1 << 40))
         else Use(1_000_000_000, 0)",
    );
    for engine in ENGINES {
        assert_eq!(folder.run(engine, "memory.dnnp", "mode=0 --max-memory 64M", "").ok(), "1\n");
        for mode in [1, 2] {
            folder
                .run(engine, "memory.dnnp", &format!("mode={mode} --max-memory 64M"), "")
                .fails_mentioning(5, "--max-memory");
        }
    }
}

fn with_modules() -> Folder {
    let folder = Folder::with(
        "main.dnnp",
        "program Main(out: outch);\nimport shapes;\nconst Sides = 3;\nvar c: inpch; d: outch; x: integer;\n\
         out ! Sides; out ! area(Unit);\nchan c <- d: Relay(c, d)",
    );
    folder.write(
        "shapes.dnnp",
        "module shapes;\nimport numbers;\nconst Sides = 4;\nconst Unit = [2, 5];\n\
         function area(size: array[2] of integer): integer; return twice(size[0] * size[1]) + Sides\n\
         process Relay(c: inpch; d: outch); var x: integer; c ? x; d ! x",
    );
    folder.write("numbers.dnnp", "module numbers;\nfunction twice(n: integer): integer; return 2 * n");
    folder
}

#[test]
fn modules_work_on_every_engine_and_in_reports() {
    let folder = with_modules();
    for engine in ENGINES {
        let done =
            folder.run(engine, "main.dnnp", "", "").fails_mentioning(4, "waits on `c` at shapes.dnnp:6:52");
        assert_eq!(done.stdout, "3\n24\n");
    }
    // An executable that interprets has its modules with it.
    let traced = folder.launcher(Engine::Build, "main.dnnp", "--trace").unwrap();
    fs::remove_file(folder.path("shapes.dnnp")).unwrap();
    folder.in_shell("\"$@\"", &traced).fails_mentioning(4, "shapes.dnnp:6:52: Relay#0 waits on c");
}

#[test]
fn wrong_uses_of_modules_are_explained() {
    let folder = with_modules();
    folder.write("other.dnnp", "module other;\nconst Unit = 1;");
    folder.write("a.dnnp", "module a;\nimport b;");
    folder.write("b.dnnp", "module b;\nimport a;");
    folder.write("missing.dnnp", "program P();\nimport nowhere;\nskip");
    folder.write(
        "names.dnnp",
        "program P(out: outch);\nimport shapes, other, main;\nout ! Unit; out ! twice(1)",
    );
    let refused = folder.messages(1, ["check a.dnnp", "check missing.dnnp", "check names.dnnp"]);
    let idle = folder
        .messages(2, ["run shapes.dnnp", "build shapes.dnnp", "explore shapes.dnnp", "graph shapes.dnnp"]);
    insta::assert_snapshot!(refused + &idle);
    folder.nagare("check shapes.dnnp").ok();
}

#[test]
fn the_tools_show_elements_records_and_strings() {
    let folder = Folder::with(
        "pool.dnnp",
        "program Pool(out: outch of string);
type Job = record id: byte; at: array[2] of int16 end;
function twice(n: integer): integer; return 2 * n
process Work(k: integer; d: outch of Job); var job: Job; (job.id := k [] job.id := twice(k)); d ! job
var c: array[2] of inpch of Job; d: array[2] of outch of Job; job: Job; i, k: integer;
chan c <- d: par i := 0 to 1 do Work(i, d[i]) // for k := 0 to 1 do (c[k] ? job; out ! \"job \" + str(job.id))",
    );
    let trace = folder.nagare("run pool.dnnp --trace").exits(0).stderr;
    let shown = ["explore pool.dnnp", "explore pool.dnnp --json", "graph pool.dnnp"]
        .map(|line| folder.nagare(line).ok());
    insta::assert_snapshot!(trace + &shown.join("\n"));
}

#[test]
fn stats_name_the_bottleneck_and_graph_shows_it() {
    let folder = Folder::with(
        "slow.dnnp",
        "program Slow(n: integer; out: outch);
         process Count(n: integer; d: outch); var i: integer; for i := 1 to n do d ! i; close(d)
         process Grind(c: inpch; out: outch);
           var x, k, sum: integer;
           while not eof(c) do (c ? x; for k := 1 to 500 do sum := (sum * 31 + x) mod 1000003);
           out ! sum
         function same(n: integer): integer; return n
         var c: inpch; d: outch;
         chan c <- d: Count(same(n), d) // Grind(c, out)",
    );
    let stats = folder.nagare("run slow.dnnp n=100000 --threads 1 --stats").exits(0).stderr;
    let first_time = stats.lines().find(|line| line.starts_with("time in "));
    assert!(first_time.is_some_and(|line| line.starts_with("time in Grind: ")), "{stats}");
    assert!(stats.contains("channel d of Count: 100000 sent, full "), "{stats}");
    assert!(stats.contains("channel out of Grind: 1 sent, full 0 times\n"), "{stats}");
    folder.write("real", stats);
    assert!(folder.nagare("graph slow.dnnp n=2 --load real").ok().contains("%\", shape=box"));

    let json = r#"{"severity":"note","message":"time in Count: 4%"}"#;
    folder.write("fixed", format!("time in Grind: 96%\n{json}\nchannel d of Count: 9 sent, full 2 times\n"));
    let drawn = folder.nagare("graph slow.dnnp n=2 --load fixed").ok();
    insta::assert_snapshot!(drawn + &folder.messages(2, ["graph slow.dnnp n=2 --load slow.dnnp"]));
}

#[test]
fn an_executable_may_be_built_for_this_very_processor() {
    let folder = Folder::with("bits.dnnp", "program Bits(n: integer; out: outch); out ! popcount(n << n)");
    folder.nagare("build bits.dnnp --target-cpu native").ok();
    assert_eq!(folder.in_shell("./bits n=7", &folder.command("true")).ok(), "3\n");
    let both = "build bits.dnnp --target-cpu native --target aarch64-unknown-linux-gnu --emit obj";
    folder.nagare(both).fails_mentioning(2, "takes no --target");
}

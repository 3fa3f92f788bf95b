//! DNNP's standard modules and its examples of real jobs, against the tools that people use for them: `sox`, `sha256sum`
//! and Python.

use std::f64::consts::TAU;
use std::fs;

use crate::support::{ENGINES, Engine, Folder, finish, root};

/// Runs a line of shell in the folder, and gives what it prints.
#[track_caller]
fn tool(folder: &Folder, script: &str) -> String {
    let mut shell = folder.command("sh");
    shell.args(["-ec", script]);
    finish(shell, "").ok()
}

/// Runs `program` as the `"$@"` of a line of shell.
#[track_caller]
fn piped(folder: &Folder, engine: Engine, program: &str, options: &str, script: &str) -> String {
    folder.in_shell(script, &folder.launcher(engine, program, options).unwrap()).ok()
}

fn example(name: &str) -> String {
    root().join("examples").join(name).display().to_string()
}

/// As `sox` reads them.
fn samples(folder: &Folder, file: &str) -> Vec<f64> {
    tool(folder, &format!("sox -V1 {file} -t f64 samples"));
    let bytes = fs::read(folder.path("samples")).unwrap();
    bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
}

fn reals(text: &str) -> Vec<f64> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let worst = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap();
    assert!(worst <= tolerance, "they differ by {worst}");
}

const READ: &str = "program Read(input: inpch of byte; out: outch of real); import wav;
    var format: Format; ReadHeader(input, format); ReadSamples(format, input, out)";
const COPY: &str = "program Copy(input: inpch of byte; output: outch of byte); import wav;
    var format: Format; c: inpch of real; d: outch of real;
    ReadHeader(input, format); chan c <- d: ReadSamples(format, input, d) // WriteWav(format, c, output)";
const SOUND: &str = "synth 301s sine 440 whitenoise square 90 vol 0.9";

#[test]
fn wav_reads_and_writes_what_sox_does() {
    let folder = Folder::with("read.dnnp", READ);
    folder.write("copy.dnnp", COPY);
    tool(&folder, &format!("for p in read copy; do {} build $p.dnnp; done", env!("CARGO_BIN_EXE_nagare")));
    for encoding in ["8 -c 1", "16 -c 2", "24 -c 3", "32 -c 2", "32 -e float -c 2", "64 -e float -c 1"] {
        // To a pipe, sox writes a header that has no length.
        for output in ["in.wav", "-t wav -"] {
            let saved = if output == "in.wav" { "" } else { "| cat > in.wav" };
            tool(
                &folder,
                &format!("sox -V1 -R -r 8000 -n -b {encoding} {output} synth 302s sine 440 vol 0.9 {saved}"),
            );
            let expected = samples(&folder, "in.wav");
            assert_near(&reals(&tool(&folder, "./read < in.wav")), &expected, 1e-9);
            tool(&folder, "./copy < in.wav > out.wav");
            assert_eq!(samples(&folder, "out.wav"), expected, "{encoding} {output}");
            let format =
                |file| tool(&folder, &format!("for field in r c b e; do sox --i -V1 -$field {file}; done"));
            assert_eq!(format("out.wav"), format("in.wav"));
        }
    }
}

#[test]
fn wav_passes_over_other_chunks_and_refuses_a_bad_file() {
    let folder = Folder::with("read.dnnp", READ);
    tool(
        &folder,
        &format!("sox -R -r 8000 -c 3 -n -b 8 plain.wav {SOUND}; sox plain.wav -e a-law packed.wav"),
    );
    let (plain, expected) = (fs::read(folder.path("plain.wav")).unwrap(), samples(&folder, "plain.wav"));
    let chunked = [&plain[..12], b"LIST\x03\0\0\0abc\0", &plain[12..], b"id3 \x02\0\0\0xy"].concat();
    for engine in ENGINES {
        assert_near(&reals(&folder.run(engine, "read.dnnp", "", &chunked).ok()), &expected, 0.0);
    }
    let refusal =
        |input: &[u8], reason| folder.run(Engine::Jit, "read.dnnp", "", input).fails_mentioning(3, reason);
    refusal(b"ID3 and so on", "This is no WAV file");
    refusal(&fs::read(folder.path("packed.wav")).unwrap(), "Compressed WAV files are not supported");
    assert_eq!(reals(&refusal(&plain[..plain.len() - 4], "ends too early").stdout), expected[..900]);
}

#[test]
fn the_effect_chain_is_that_of_sox() {
    let folder = Folder::empty();
    tool(&folder, &format!("sox -R -r 22050 -c 3 -n -b 24 in.wav {SOUND} vol 0.3"));
    tool(&folder, "sox in.wav expected.wav highpass 80 equalizer 3000 1q 4 gain -4");
    for engine in ENGINES {
        piped(&folder, engine, &example("effects.dnnp"), "boost=4", "\"$@\" < in.wav > out.wav");
        assert_near(&samples(&folder, "out.wav"), &samples(&folder, "expected.wav"), 1e-6);
    }
}

/// What `stage`, a call with the channels `input` and `out`, makes of `signal`.
fn processed(variables: &str, stage: &str, signal: &[f64]) -> Vec<f64> {
    let text =
        format!("program P(input: inpch of real; out: outch of real); import dsp; var {variables}; {stage}");
    let input: String = signal.iter().map(|x| format!("{x:?}\n")).collect();
    reals(&Folder::with("p.dnnp", text).run(Engine::Jit, "p.dnnp", "", input).ok())
}

#[test]
fn the_filters_are_those_of_sox() {
    let folder = Folder::empty();
    tool(&folder, "sox -R -r 8000 -n -b 32 in.wav synth 400s whitenoise vol 0.3");
    let signal = samples(&folder, "in.wav");
    for (ours, theirs) in [
        ("Filter(lowPass(0.125, 2.0), input, out)", "lowpass 1000 2q"),
        ("Filter(bandPass(0.125, 2.0), input, out)", "bandpass 1000 2q"),
        ("Filter(notch(0.125, 2.0), input, out)", "bandreject 1000 2q"),
        (
            "(a[0], a[1], a[2]) := (0.5, -0.25, 0.125); Fir(a, 2, input, out)",
            "biquad 0.5 -0.25 0.125 1 0 0 downsample 2",
        ),
        ("Echo(2, 0.5, input, out)", "biquad 1 0 0 1 0 -0.5"),
    ] {
        let rate = if theirs.contains("downsample") { 4000 } else { 8000 };
        tool(&folder, &format!("sox in.wav -r {rate} out.wav {theirs}"));
        assert_near(&processed("a: array[3] of real", ours, &signal), &samples(&folder, "out.wav"), 1e-8);
    }
}

fn tone(frequency: f64, rate: usize, count: usize) -> Vec<f64> {
    (0..count).map(|i| (TAU * frequency * i as f64 / rate as f64).sin()).collect()
}

#[test]
fn resampling_keeps_a_tone_and_drops_what_would_alias() {
    for (old, new, frequency, gain) in
        [(4410, 4800, 1800.0, 1.0), (4800, 800, 330.0, 1.0), (4800, 800, 410.0, 0.0)]
    {
        let found = processed("", &format!("Resample({old}, {new}, input, out)"), &tone(frequency, old, old));
        let expected: Vec<_> = tone(frequency, new, new).iter().map(|x| gain * x).collect();
        assert_eq!(found.len(), new);
        assert_near(&found[50..new - 50], &expected[50..new - 50], 1e-3);
    }
    let designed = |signal: &[f64]| {
        processed("a: array[61] of real", "DesignLowPass(0.1, a); Fir(a, 1, input, out)", signal)
    };
    assert_near(&designed(&tone(5.0, 100, 200))[60..], &tone(5.0, 100, 170)[30..], 1e-2);
    assert_near(&designed(&tone(15.0, 100, 200))[60..], &[0.0; 140], 1e-2);
}

#[test]
fn the_fft_is_the_fourier_transform() {
    let signal: Vec<_> = (0..32).map(|i| f64::from(i * i % 7) - 2.5).collect();
    let found = processed(
        "re, im: array[32] of real; i: integer",
        "for i := 0 to 31 do (input ? re[i]; re[i] := re[i] * hann(i, 32));
         Fft(re, im); for i := 0 to 31 do (out ! re[i]; out ! im[i]);
         InverseFft(re, im); for i := 0 to 31 do out ! re[i]",
        &signal,
    );
    let windowed: Vec<_> = (0..32).map(|i| signal[i] * (0.5 - 0.5 * (TAU * i as f64 / 31.0).cos())).collect();
    let sum = |k: usize, wave: fn(f64) -> f64| {
        (0..32).map(|i| windowed[i] * wave(-TAU * (i * k) as f64 / 32.0)).sum::<f64>()
    };
    let spectrum: Vec<_> = (0..32).flat_map(|k| [sum(k, f64::cos), sum(k, f64::sin)]).collect();
    assert_near(&found, &[spectrum, windowed].concat(), 1e-9);
}

#[test]
fn csv_is_read_and_written_as_python_does() {
    let folder = Folder::with(
        "convert.dnnp",
        r#"program Convert(lines: inpch of string; out: outch of string); import text;
           var cells: array[40] of string; count: integer;
           while not eof(lines) do (ReadRow(lines, ",", cells, count); out ! csvRow(cells, count, ";"))"#,
    );
    folder.write(
        "make.py",
        r#"
import csv, random
random.seed(1)
cell = lambda: "".join(random.choices(['a', '川', ' ', ',', ';', '"', '\n'], k=random.randrange(5)))
with open("in.csv", "w", encoding="utf-8", newline="") as file:
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
        csv.writer(file, quoting=quoting).writerows([cell() for _ in range(random.randrange(5))] for _ in range(300))
    file.write('a"b,"c"d"e, "f"\n')
with open("in.csv", encoding="utf-8", newline="") as given, open("expected", "w", encoding="utf-8", newline="") as file:
    csv.writer(file, delimiter=";", lineterminator="\n").writerows(csv.reader(given))
"#,
    );
    tool(&folder, "python3 make.py");
    for engine in ENGINES {
        piped(&folder, engine, "convert.dnnp", "", "\"$@\" < in.csv | cmp - expected");
    }
    folder.run(Engine::Jit, "convert.dnnp", "", "a,\"b\n").fails_mentioning(3, "ends inside quotes");
}

#[test]
fn the_report_is_that_of_a_python_script() {
    let folder = Folder::with(
        "make.py",
        r#"
import csv, random
random.seed(2)
rows = [(random.choice(["a, b", "c"]) + str(random.randrange(60)), random.randrange(-999, 99999) / 8) for _ in range(2000)]
with open("in.csv", "w", newline="") as file:
    csv.writer(file).writerows([("shop", "sales"), *rows])
groups = {}
for name, amount in rows:
    groups.setdefault(name, []).append(amount)
for name, amounts in sorted(groups.items(), key=lambda group: -sum(group[1])):
    print(f"{name:6}{len(amounts):7}{sum(amounts):14.2f}")
"#,
    );
    let expected = tool(&folder, "python3 make.py");
    assert_eq!(
        piped(&folder, Engine::Jit, &example("report.dnnp"), "by=shop sum=sales", "\"$@\" < in.csv"),
        expected
    );
}

#[test]
fn the_checksum_is_that_of_sha256sum() {
    let folder = Folder::empty();
    let command = folder.launcher(Engine::Build, example("sha256.dnnp"), "").unwrap();
    for size in [0, 55, 56, 64, 200_001] {
        folder.write("in", (0..size).map(|i: u32| (i.wrapping_mul(i) >> 3) as u8).collect::<Vec<_>>());
        assert_eq!(folder.in_shell("\"$@\" < in", &command).ok(), tool(&folder, "sha256sum < in"));
    }
}

#[test]
fn the_picture_is_that_of_a_python_script_with_any_pool() {
    let folder = Folder::with(
        "draw.py",
        r#"
import sys
def steps(c):
    z, n = 0j, 0
    while n < 255 and z.real * z.real + z.imag * z.imag <= 4:
        z, n = z * z + c, n + 1
    return n
pixels = [255 - steps(complex(3 * x / 24 - 2.25, 3 * y / 24 - 1.5)) for y in range(24) for x in range(24)]
sys.stdout.buffer.write(b"P5\n24 24\n255\n" + bytes(pixels))
"#,
    );
    tool(&folder, "python3 draw.py > expected");
    for (engine, workers) in ENGINES.into_iter().zip([1, 5, 30]) {
        let options = format!("size=24 workers={workers}");
        piped(&folder, engine, &example("mandelbrot.dnnp"), &options, "\"$@\" | cmp - expected");
    }
}

"""Measures A-TRS: against Haskell and the interpreter, as it scales, and the time to start."""

import argparse
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benches import harness
from benches.harness import Measurement, Table
from benches.rewriting import comparison
from benches.rewriting.peers import GHC

FOLDER = Path(__file__).resolve().parent / "programs"


@dataclass(frozen=True)
class Program:
    name: str
    query: str
    """A term with `{}` for the size."""
    size: int
    small: int
    """The size at which the interpreter takes about a second."""

    @property
    def source(self) -> Path:
        return FOLDER / f"{self.name}.atrs"

    def term(self, size: int) -> str:
        return self.query.format(size)


# Each has a Haskell twin, which takes the size as its argument.
LAZY = (
    Program("fib", "fib({})", 37, 27),
    Program("tak", "takeuchi({})", 10, 7),
    Program("queens", "queens({})", 12, 9),
    Program("sieve", "prime({})", 5_000, 250),
    Program("hamming", "hamming({})", 60_000, 300),
    Program("pipeline", "pipeline({})", 4_000_000, 70_000),
)
# So has each of these, whose rules overlap or leak in ways that people's do.
EVERYDAY = (
    Program("imp", "imp({})", 10_000_000, 0),
    Program("msort", "msort({})", 300_000, 0),
    Program("simplify", "simplify({})", 11, 0),
    Program("split", "split({})", 20_000_000, 0),
    Program("fibs", "fibs({})", 10_000_000, 0),
    Program("zip", "dot({})", 20_000_000, 0),
    Program("redblack", "redblack({})", 500_000, 0),
    Program("quick", "quick({})", 300_000, 0),
    Program("safe", "placements({})", 11, 0),
)
TOKENS = Program("tokens", "tokens({})", 1_000_000, 150_000)
WALK = Program("walk", "walk({})", 100_000_000, 500_000)
DEEP = Program("deep", "deep({})", 10_000_000, 300_000)
LOADED = Program("tokens", "loaded(1000000, {})", 10_000, 0)

# How time and memory should change from a tenth of the size to the whole.
GROWTH = (
    (WALK, "time 10, memory 1"),
    (DEEP, "time 10, memory 10"),
    (TOKENS, "time 10, memory 1"),
    (LOADED, "time 1, memory 1"),
)


@dataclass(frozen=True)
class Bench:
    nagare: Path
    runs: int
    limit: float
    scratch: Path
    cache: Path
    rec: Path | None

    def compiled(self, program: Program, size: int) -> Measurement:
        executable = self.scratch / program.name
        harness.build(self.nagare, program.source, executable, "--eval", program.term(size))
        return harness.measure([executable], self.runs, self.limit)

    def milliseconds(self, command: harness.Command, runs: int) -> str:
        """The best time, without `harness.measure`, whose own process would count at this scale."""
        times = []
        for _ in range(runs):
            start = time.perf_counter()
            harness.call(command)
            times.append(time.perf_counter() - start)
        return f"{1000 * min(times):.1f} ms"


def against_haskell(bench: Bench, programs: tuple[Program, ...] = LAZY) -> None:
    peers = [GHC.program] if harness.installed(GHC.program) else []

    def results() -> Iterator[tuple[str, comparison.Results]]:
        for program in programs:
            row = {comparison.NAGARE: bench.compiled(program, program.size)}
            if peers:
                text = program.source.with_suffix(GHC.suffix).read_text()
                command = [*GHC.prepare(program.name, text, bench.cache), str(program.size)]
                row[GHC.program] = harness.measure(command, bench.runs, bench.limit)
            yield program.term(program.size), row

    comparison.report(peers, results())


def against_interpreter(bench: Bench) -> None:
    table = Table(
        "Speed-up over the interpreter", ["query", "interpreter, seconds", "JIT", "executable"]
    )
    for program in (*LAZY, TOKENS, WALK, DEEP):
        term = program.term(program.small)
        options = ["--eval", term, "--runs", str(bench.runs), "--json"]
        report = json.loads(harness.call([bench.nagare, "bench", program.source, *options]))
        engines = {row["engine"]: row for row in report["engines"]}
        speedups = (f"{engines[name]['speedup']:.0f}" for name in ("jit", "executable"))
        table.row(term, f"{engines['interp']['seconds']:.3f}", *speedups)


def scaling(bench: Bench) -> None:
    table = Table("Scaling", ["query", "seconds", "peak MB", "growth", "the algorithm's"])
    for program, expected in GROWTH:
        tenth = program.size // 10
        small, large = bench.compiled(program, tenth), bench.compiled(program, program.size)
        growth = "-"
        if small.finished and large.finished:
            slower, larger = large.seconds / small.seconds, large.peak_mb / small.peak_mb
            growth = f"time {slower:.1f}, memory {larger:.1f}"
        table.row(program.term(tenth), small.time_cell(), small.memory_cell())
        table.row(
            program.term(program.size), large.time_cell(), large.memory_cell(), growth, expected
        )


def latency(bench: Bench) -> None:
    source, executable = FOLDER / "calculator.atrs", bench.scratch / "calculator"
    lines = len(source.read_text().splitlines())
    table = Table("Compiling and starting", ["step", "measured"])
    run = bench.milliseconds([bench.nagare, "run", source], 5 * bench.runs)
    table.row(f"`nagare run` on {lines} lines", run)
    harness.build(bench.nagare, source, executable)
    table.row("its executable, start to exit", bench.milliseconds([executable], 5 * bench.runs))
    table.row("its executable's size", f"{executable.stat().st_size / 2**20:.2f} MB")
    if bench.rec:
        build = bench.milliseconds([bench.nagare, "build", bench.rec, "-o", executable], bench.runs)
        table.row(f"`nagare build {bench.rec.name}`", build)


def streams(bench: Bench) -> None:
    table = Table("Terms from outside", ["work", "seconds", "millions a second", "peak MB"])
    running = harness.build(bench.nagare, FOLDER / "running.atrs", bench.scratch / "running")
    served = harness.build(bench.nagare, FOLDER / "fib.atrs", bench.scratch / "served", "--open")
    for work, count, line, command in (
        ("lines through a filter", 100, "{}\n", [running, "--input", "numbers=-", "--each"]),
        ("queries", 5, "fib(mod({}, 5) + 4)\n", [served, "--queries", "-"]),
    ):
        source = bench.scratch / "input"
        million = "".join(line.format(number % 1000 - 499) for number in range(1_000_000))
        with source.open("w") as file:
            file.writelines([million] * count)
        run = harness.measure(
            [str(part) for part in command], bench.runs, bench.limit, stdin=source
        )
        rate = f"{count / run.seconds:.1f}"
        table.row(f"{count} million {work}", run.time_cell(), rate, run.memory_cell())


PARTS: dict[str, Callable[[Bench], None]] = {
    "haskell": against_haskell,
    "everyday": lambda bench: against_haskell(bench, EVERYDAY),
    "streams": streams,
    "interpreter": against_interpreter,
    "scaling": scaling,
    "latency": latency,
}


def parse_options() -> argparse.Namespace:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="a part; may be repeated")
    parser.add_argument("--rec", type=Path, help="a REC file whose build to time")
    parser.add_argument("--cache", type=Path, help="keep GHC's executables in this folder")
    options = parser.parse_args()
    if options.rec and not options.rec.is_file():
        parser.error(f"{options.rec} does not exist")
    return options


def main() -> None:
    options = parse_options()
    nagare = harness.find_nagare(options.nagare)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        cache = options.cache or scratch
        bench = Bench(nagare, options.runs, options.limit, scratch, cache, options.rec)
        for part in options.only or PARTS:
            PARTS[part](bench)


if __name__ == "__main__":
    main()

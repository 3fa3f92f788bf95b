#!/usr/bin/env python3
"""Times the networks in this folder beside Go with buffered channels, and beside hand-fused C.

Each figure is the least wall time of a whole process over several runs, and Go's is at the better of
GOMAXPROCS=1 and all cores. Every program must print what nagare's does. A peer that is not installed is skipped.
"""

import argparse
import hashlib
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
INPUT_NUMBERS = 10_000_000


@dataclass(frozen=True)
class Benchmark:
    name: str
    arguments: dict[str, int]
    # The argument that --scale multiplies. The benchmark without one reads standard input.
    size: str | None
    is_communication: bool


BENCHMARKS = [
    Benchmark("pipeline", {"n": 20_000_000}, "n", True),
    Benchmark("ring", {"size": 500, "laps": 40_000}, "laps", True),
    Benchmark("tree", {"leaves": 1_000_000}, "leaves", True),
    Benchmark("sieve", {"n": 300_000}, "n", True),
    Benchmark("bank", {"n": 4_000_000}, "n", False),
    Benchmark("filter", {}, None, False),
]


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float
    digest: str


@dataclass(frozen=True)
class Bench:
    nagare: str
    folder: Path
    runs: int
    scale: float

    def build(self, source: Path) -> Path | None:
        executable = self.folder / source.name.replace(".", "-")
        command = {
            ".dnnp": [self.nagare, "build", str(source), "-o", str(executable)],
            ".go": ["go", "build", "-o", str(executable), str(source)],
            ".c": ["cc", "-O2", "-ffp-contract=off", "-o", str(executable), str(source)],
        }[source.suffix]
        if source.suffix != ".dnnp" and not (source.exists() and shutil.which(command[0])):
            return None
        subprocess.run(command, check=True)
        return executable

    def once(self, command: list[str], stdin: Path, environment: dict[str, str]) -> Measure:
        with stdin.open("rb") as source, tempfile.TemporaryFile(dir=self.folder) as sink:
            started = time.perf_counter()
            process = subprocess.Popen(command, stdin=source, stdout=sink, env=os.environ | environment)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode != 0:
                sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
            sink.seek(0)
            return Measure(seconds, usage.ru_maxrss * 1024 / 1e6, hashlib.file_digest(sink, "sha256").hexdigest())

    def best(self, command: list[str], stdin: Path, **environment: str) -> Measure:
        measures = (self.once(command, stdin, environment) for _ in range(self.runs))
        return min(measures, key=lambda measure: measure.seconds)

    def numbers(self) -> Path:
        path, generator = self.folder / "numbers.txt", random.Random(0)
        with path.open("w") as file:
            file.writelines(f"{generator.getrandbits(30)}\n" for _ in range(int(INPUT_NUMBERS * self.scale)))
        return path

    def measure(self, benchmark: Benchmark) -> dict[str, Measure]:
        values = {
            name: max(1, int(value * self.scale)) if name == benchmark.size else value
            for name, value in benchmark.arguments.items()
        }
        named, plain = [f"{name}={value}" for name, value in values.items()], list(map(str, values.values()))
        stdin = Path(os.devnull) if benchmark.size else self.numbers()
        ours, go, c = (self.build(HERE / f"{benchmark.name}.{suffix}") for suffix in ("dnnp", "go", "c"))
        found = {threads: self.best([str(ours), *named, "--threads", threads], stdin) for threads in "12"}
        if go:
            each = (self.best([str(go), *plain], stdin, GOMAXPROCS=str(cores)) for cores in {1, os.cpu_count()})
            found["go"] = min(each, key=lambda measure: measure.seconds)
        if c:
            found["c"] = self.best([str(c), *plain], stdin)
        if wrong := [name for name, measure in found.items() if measure.digest != found["1"].digest]:
            sys.exit(f"{benchmark.name}: the output of {', '.join(wrong)} differs from that of one thread")
        return found

    def waiting(self) -> float:
        """The peak memory of a ring of a million processes, all of which wait for the token."""
        ring = self.build(HERE / "ring.dnnp")
        return self.once([str(ring), "size=1000000", "laps=1"], Path(os.devnull), {}).megabytes


def main() -> None:
    names = [benchmark.name for benchmark in BENCHMARKS] + ["waiting"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nagare", help="the compiler, such as target/release/nagare")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(names)}; default: all")
    parser.add_argument("--runs", type=int, default=3, help="runs of each program; default: 3")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of each problem")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    chosen = options.names or names

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.nagare, Path(folder), options.runs, options.scale)
        print("| | 1 thread (s) | 2 threads (s) | gain | Go (s) | Go / nagare | C (s) | 1 thread / C | MB | Go MB |")
        print("| --- " * 10 + "|")
        leads = []
        for benchmark in (benchmark for benchmark in BENCHMARKS if benchmark.name in chosen):
            found = bench.measure(benchmark)
            one, two, go, c = found["1"], found["2"], found.get("go"), found.get("c")
            cells = [benchmark.name, f"{one.seconds:.3f}", f"{two.seconds:.3f}", f"{one.seconds / two.seconds:.2f}"]
            lead = go.seconds / min(one.seconds, two.seconds) if go else None
            cells += [f"{go.seconds:.3f}", f"{lead:.1f}"] if go else ["", ""]
            cells += [f"{c.seconds:.3f}", f"{one.seconds / c.seconds:.2f}"] if c else ["", ""]
            cells += [f"{max(one.megabytes, two.megabytes):.0f}", f"{go.megabytes:.0f}" if go else ""]
            print(f"| {' | '.join(cells)} |", flush=True)
            leads += [lead] if lead and benchmark.is_communication else []
        if len(leads) == sum(benchmark.is_communication for benchmark in BENCHMARKS):
            print(f"\nGo / nagare on the first four, geometric mean: {statistics.geometric_mean(leads):.1f}")
        if "waiting" in chosen:
            print(f"\nA million waiting processes: {bench.waiting():.0f} MB")


if __name__ == "__main__":
    main()

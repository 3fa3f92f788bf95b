"""Times the networks in this folder beside Go with buffered channels, and beside hand-fused C."""

import os
import random
import tempfile
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from benches import harness
from benches.harness import Command, Measurement

HERE = Path(__file__).resolve().parent
INPUT_NUMBERS = 10_000_000
COMPILERS = {"go": ["go", "build"], "c": ["cc", "-O2", "-ffp-contract=off"]}

# The arguments of each program. `--scale` multiplies the last; a program with none reads input.
ARGUMENTS: dict[str, dict[str, int]] = {
    "pipeline": {"n": 20_000_000},
    "ring": {"size": 500, "laps": 40_000},
    "tree": {"leaves": 1_000_000},
    "sieve": {"n": 300_000},
    "bank": {"n": 4_000_000},
    "filter": {},
}


@dataclass(frozen=True)
class Race:
    nagare: Path
    folder: Path
    peers: list[str]
    options: Namespace

    def ours(self, name: str) -> Path:
        return harness.build(self.nagare, HERE / f"{name}.dnnp", self.folder / name)

    def peer(self, name: str, language: str) -> Path | None:
        source, executable = HERE / f"{name}.{language}", self.folder / f"{name}-{language}"
        if language not in self.peers or not source.exists():
            return None
        harness.call([*COMPILERS[language], "-o", executable, source])
        return executable

    def numbers(self) -> Path:
        path, generator = self.folder / "numbers.txt", random.Random(0)
        count = int(INPUT_NUMBERS * self.options.scale)
        with path.open("w") as file:
            file.writelines(f"{generator.getrandbits(30)}\n" for _ in range(count))
        return path

    def run(self, name: str) -> dict[str, Measurement]:
        values = dict(ARGUMENTS[name])
        for size in list(values)[-1:]:
            values[size] = max(1, int(values[size] * self.options.scale))
        named = [f"{key}={value}" for key, value in values.items()]
        plain = [str(value) for value in values.values()]
        stdin = None if values else self.numbers()

        def measure(command: Command) -> Measurement:
            return harness.measure(command, self.options.runs, self.options.limit, stdin=stdin)

        ours = self.ours(name)
        found = {threads: measure([ours, *named, "--threads", threads]) for threads in "12"}
        if go := self.peer(name, "go"):
            each = [measure(["env", f"GOMAXPROCS={n}", go, *plain]) for n in {1, os.cpu_count()}]
            found["go"] = min(each, key=lambda run: run.seconds)
        if c := self.peer(name, "c"):
            found["c"] = measure([c, *plain])
        harness.require_agreement(name, found)
        return found


def compare(race: Race, names: list[str]) -> None:
    times = [
        "1 thread (s)",
        "2 threads (s)",
        "gain",
        "Go (s)",
        "Go / ours",
        "C (s)",
        "1 thread / C",
    ]
    table = harness.Table("Networks", ["", *times, "ours (MB)", "Go (MB)"])
    leads = {}
    for name in names:
        found = race.run(name)
        one, two, go, c = found["1"], found["2"], found.get("go"), found.get("c")
        best = min(one, two, key=lambda run: run.seconds)
        if go:
            leads[name] = go.seconds / best.seconds
        table.row(
            name,
            *[one.time_cell(), two.time_cell(), f"{one.seconds / two.seconds:.2f}"],
            *([go.time_cell(), f"{leads[name]:.1f}"] if go else ["", ""]),
            *([c.time_cell(), f"{one.seconds / c.seconds:.2f}"] if c else ["", ""]),
            *[best.memory_cell(), go.memory_cell() if go else ""],
        )
    if leads:
        table.row("geometric mean", *[""] * 4, f"{harness.geometric_mean(leads.values()):.1f}")


def waiting(race: Race) -> None:
    table = harness.Table("Waiting processes", ["processes", "time (s)", "memory (MB)"])
    command: Command = [race.ours("ring"), "size=1000000", "laps=1"]
    run = harness.measure(command, race.options.runs, race.options.limit)
    table.row("1,000,000", run.time_cell(), run.memory_cell())


def main() -> None:
    known = [*ARGUMENTS, "waiting"]
    parser = harness.argument_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(known)}")
    parser.add_argument("--scale", type=float, default=1, help="multiplies each problem's size")
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(known)):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    names = options.names or known
    peers = [language for language, command in COMPILERS.items() if harness.installed(command[0])]
    with tempfile.TemporaryDirectory() as folder:
        race = Race(harness.find_nagare(options.nagare), Path(folder), peers, options)
        if timed := [name for name in names if name in ARGUMENTS]:
            compare(race, timed)
        if "waiting" in names:
            waiting(race)


if __name__ == "__main__":
    main()

"""Times stream jobs beside the one loop in C that each would otherwise be."""

import random
import tempfile
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from benches import harness
from benches.harness import Command, Measurement

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent.parent / "examples"


@dataclass(frozen=True)
class Job:
    # The name of its input in `make_inputs`, if it reads any.
    reads: str | None = None
    arguments: dict[str, int] = field(default_factory=dict)
    folder: Path = HERE


JOBS = {
    "base64": Job("bytes"),
    "blur": Job("bytes", {"width": 4000}),
    "equaliser": Job("bytes"),
    "mandelbrot": Job(None, {"size": 1600, "workers": 8}, EXAMPLES),
    "sha256": Job("bytes", folder=EXAMPLES),
    "statuses": Job("log"),
    "tracker": Job("bytes"),
    "copy": Job("bytes"),
}


def make_inputs(folder: Path, scale: float) -> None:
    generator, repeats = random.Random(0), max(1, int(100 * scale))
    lines = [
        f"/pages/{generator.getrandbits(40):x}.html"
        f" {generator.choice([200, 200, 304, 404, 500])} {generator.getrandbits(18)}\n"
        for _ in range(50_000)
    ]
    for name, part in {
        "bytes": generator.randbytes(1_200_000),
        "log": "".join(lines).encode(),
    }.items():
        with (folder / name).open("wb") as file:
            file.writelines([part] * repeats)


def run(name: str, nagare: Path, folder: Path, options: Namespace) -> dict[str, Measurement]:
    job = JOBS[name]
    ours = harness.build(nagare, job.folder / f"{name}.dnnp", folder / name)
    twin: Command = ["cat"]
    if name != "copy":
        twin = [folder / "twin", *map(str, job.arguments.values())]
        harness.call(["cc", "-O2", "-ffp-contract=off", "-o", twin[0], HERE / f"{name}.c", "-lm"])
    named = [f"{key}={value}" for key, value in job.arguments.items()]
    commands: dict[str, Command] = {
        "1": [ours, *named, "--threads", "1"],
        "2": [ours, *named, "--threads", "2"],
        "c": twin,
    }
    stdin = folder / job.reads if job.reads else None
    found = {
        key: harness.measure(command, options.runs, options.limit, stdin=stdin)
        for key, command in commands.items()
    }
    harness.require_agreement(name, found)
    return found


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(JOBS)}")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of each input")
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(JOBS)):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    nagare = harness.find_nagare(options.nagare)
    table = harness.Table("Jobs", ["", "C (s)", "1 thread / C", "2 threads / C", "ours (MB)"])
    ratios: dict[str, list[float]] = {"1": [], "2": []}
    with tempfile.TemporaryDirectory() as folder:
        make_inputs(Path(folder), options.scale)
        for name in options.names or JOBS:
            found = run(name, nagare, Path(folder), options)
            for threads, each in ratios.items():
                each.append(found[threads].seconds / found["c"].seconds)
            cells = [f"{each[-1]:.2f}" for each in ratios.values()]
            table.row(name, found["c"].time_cell(), *cells, found["2"].memory_cell())
    means = [f"{harness.geometric_mean(each):.2f}" for each in ratios.values()]
    table.row("geometric mean", "", *means)


if __name__ == "__main__":
    main()

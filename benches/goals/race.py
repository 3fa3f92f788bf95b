"""Times the Flat GHC programs of this folder, and any others, as executables, beside `klic -O2 -n`."""

import shutil
import tempfile
from pathlib import Path

from benches import harness

FOLDER = Path(__file__).resolve().parent
NAMES = ["nrev", "sieve", "tak", "queens", "server"]


def build_with_klic(source: Path, work: Path) -> Path:
    """KLIC writes beside the source and into the current folder, so it gets a folder of its own."""
    folder = work / f"klic-{source.stem}"
    folder.mkdir()
    shutil.copy(source, folder)
    harness.call(["klic", "-O2", "-n", "-o", "program", source.name], cwd=folder)
    return folder / "program"


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument(
        "--also", nargs="+", type=Path, default=[], metavar="FILE", help="more KL1 programs"
    )
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {name}")
    nagare = harness.find_nagare(arguments.nagare)
    has_klic = harness.installed("klic")

    columns = ["program", "nagare s", "MB"] + (["KLIC s", "MB", "speed-up"] if has_klic else [])
    table = harness.Table("Flat GHC", columns)
    speedups: list[float] = []
    with tempfile.TemporaryDirectory() as work:
        own = [FOLDER / f"{name}.kl1" for name in arguments.names or NAMES]
        for source in own + arguments.also:
            name = source.stem
            executable = harness.build(nagare, source, Path(work) / name)
            ours = harness.measure([executable], arguments.runs, arguments.limit)
            cells = [name, ours.time_cell(4), ours.memory_cell()]
            if has_klic:
                peer = build_with_klic(source, Path(work))
                theirs = harness.measure([peer], arguments.runs, arguments.limit)
                harness.require_agreement(name, {"nagare": ours, "KLIC": theirs})
                speedups.append(theirs.seconds / ours.seconds)
                cells += [theirs.time_cell(4), theirs.memory_cell(), f"{speedups[-1]:.2f}"]
            table.row(*cells)
    if speedups:
        table.row("geometric mean", "", "", "", "", f"{harness.geometric_mean(speedups):.2f}")


if __name__ == "__main__":
    main()

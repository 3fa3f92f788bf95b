"""Measures what each optimising pass is worth, by building REC specifications without it."""

import os
import tempfile
from argparse import Namespace
from pathlib import Path

from benches import harness
from benches.rewriting.race import select

PASSES = ["flow", "inline", "tabulate", "specialise", "loops", "sink", "holes", "evaluate"]


def slowdown(nagare: Path, path: Path, skipped: str, options: Namespace) -> float:
    """The two builds take turns, so that a change in the machine's speed affects both."""
    with tempfile.TemporaryDirectory() as scratch:
        executables = {}
        for name, passes in {"with": "", "without": skipped}.items():
            os.environ["NAGARE_SKIP_PASSES"] = passes
            executables[name] = harness.build(nagare, path, Path(scratch) / name)
        turns = [
            {name: harness.measure([it], 1, options.limit) for name, it in executables.items()}
            for _ in range(options.runs)
        ]
    harness.require_agreement(path.stem, turns[0])
    best = {name: min(turn[name].seconds for turn in turns) for name in executables}
    return best["without"] / best["with"]


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .rec files")
    parser.add_argument("names", nargs="*", help="default: those in the folder's race.txt")
    options = parser.parse_intermixed_args()
    nagare, paths = harness.find_nagare(options.nagare), select(options.folder, options.names)

    table = harness.Table("Time without a pass, over time with all", ["pass", "mean", "most", "on"])
    for name in [*PASSES, "all"]:
        skipped = ",".join([*PASSES, "simplify"]) if name == "all" else name
        ratios = {path.stem: slowdown(nagare, path, skipped, options) for path in paths}
        most = max(ratios, key=ratios.__getitem__)
        mean = harness.geometric_mean(ratios.values())
        table.row(name, f"{mean:.2f}", f"{ratios[most]:.2f}", most)


if __name__ == "__main__":
    main()

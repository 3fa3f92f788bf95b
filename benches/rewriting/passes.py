"""Measures what each optimising pass is worth, by building REC specifications without it."""

import os
import tempfile
from pathlib import Path

from benches import harness
from benches.rewriting.race import select

PASSES = ["flow", "inline", "tabulate", "specialise", "loops", "sink", "holes", "evaluate"]


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .rec files")
    parser.add_argument("names", nargs="*", help="default: those in the folder's race.txt")
    options = parser.parse_intermixed_args()
    nagare, paths = harness.find_nagare(options.nagare), select(options.folder, options.names)

    def measure(path: Path, skipped: str) -> harness.Measurement:
        os.environ["NAGARE_SKIP_PASSES"] = skipped
        with tempfile.TemporaryDirectory() as scratch:
            executable = harness.build(nagare, path, Path(scratch) / "nagare")
            return harness.measure([executable], options.runs, options.limit)

    usual = {path: measure(path, "") for path in paths}
    table = harness.Table("Time without a pass, over time with all", ["pass", "mean", "most", "on"])
    for name in [*PASSES, "all"]:
        skipped = ",".join([*PASSES, "simplify"]) if name == "all" else name
        ratios = {}
        for path in paths:
            without = measure(path, skipped)
            harness.require_agreement(path.stem, {"with": usual[path], "without": without})
            ratios[path.stem] = without.seconds / usual[path].seconds
        most = max(ratios, key=ratios.__getitem__)
        mean = harness.geometric_mean(ratios.values())
        table.row(name, f"{mean:.2f}", f"{ratios[most]:.2f}", most)


if __name__ == "__main__":
    main()

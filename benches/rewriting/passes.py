"""Counts the instructions that each optimising pass saves, by building programs without it."""

import os
import tempfile
from pathlib import Path

from benches import harness
from benches.rewriting.race import select

PASSES = [
    "flow",
    "inline",
    "tabulate_functions",
    "switch_to_lookup",
    "specialise",
    "introduce_loops",
    "sink",
    "unbox_results",
    "tail_modulo_cons",
    "evaluate",
    "remove_restarts",
    "unroll",
    "remove_checks",
]


def costs(nagare: Path, path: Path, skips: list[str]) -> dict[str, float]:
    """For each list of passes to skip, the instructions without them over those with all."""
    counts: dict[bytes, harness.Count] = {}

    def count(skipped: str) -> harness.Count:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["NAGARE_SKIP_PASSES"] = skipped
            executable = harness.build(nagare, path, Path(scratch) / "program")
            code = executable.read_bytes()
            if code not in counts:
                counts[code] = harness.count_instructions([executable])
            return counts[code]

    with_all = count("")
    ratios = {}
    for skipped in skips:
        without = count(skipped)
        if without.digest != with_all.digest:
            raise SystemExit(f"{path.stem}: the output differs without {skipped}")
        ratios[skipped] = without.instructions / with_all.instructions
    return ratios


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .rec files")
    parser.add_argument("names", nargs="*", help="default: those in the folder's race.txt")
    options = parser.parse_intermixed_args()
    nagare, paths = harness.find_nagare(options.nagare), select(options.folder, options.names)
    found = {path.stem: costs(nagare, path, PASSES) for path in paths}

    title = "Instructions without a pass, over those with all"
    table = harness.Table(title, ["pass", "mean", "most", "on"])
    for name in PASSES:
        ratios = {program: of_program[name] for program, of_program in found.items()}
        most = max(ratios, key=ratios.__getitem__)
        mean = harness.geometric_mean(ratios.values())
        table.row(name, f"{mean:.3f}", f"{ratios[most]:.3f}", most)


if __name__ == "__main__":
    main()

"""Times `nagare run` on sources of one size and of ten times that."""

import statistics
import tempfile
from argparse import Namespace
from pathlib import Path

from benches import harness
from benches.compiling.sources import sources


def measure(nagare: Path, name: str, text: str, options: Namespace) -> harness.Measurement:
    """On the JIT, whose output must be the interpreter's."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / name
        path.write_text(text)
        command: harness.Command = [
            nagare,
            "run",
            path,
            *(["x=7"] if name.endswith(".dnnp") else []),
        ]
        compiled = harness.measure(command, options.runs, options.limit)
        interpreted = harness.measure([*command, "--engine", "interp"], 1, options.limit)
    harness.require_agreement(name, {"jit": compiled, "interp": interpreted})
    return compiled


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("names", nargs="*", help="such as table.rec; default: all")
    parser.add_argument("--size", type=int, default=1000, help="the parts of the smaller source")
    options = parser.parse_args()
    nagare = harness.find_nagare(options.nagare)
    small, large = sources(options.size), sources(10 * options.size)

    columns = ["source", f"{options.size} parts, s", "ten times, s", "MB", "growth"]
    table = harness.Table("Compile time", columns)
    growths: dict[str, list[float]] = {}
    for name in options.names or small:
        before, after = (measure(nagare, name, texts[name], options) for texts in (small, large))
        growth = after.seconds / before.seconds
        growths.setdefault(Path(name).suffix, []).append(growth)
        table.row(name, before.time_cell(), after.time_cell(), after.memory_cell(), f"{growth:.1f}")

    table = harness.Table("Growth", ["language", "sources", "median", "most"])
    for suffix, values in growths.items():
        median = statistics.median(values)
        table.row(suffix, str(len(values)), f"{median:.1f}", f"{max(values):.1f}")


if __name__ == "__main__":
    main()

"""Times REC specifications as nagare executables, beside Maude, GHC and OCaml."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benches import harness
from benches.rewriting import comparison, spec
from benches.rewriting.peers import PEERS, Peer


def parse_options() -> argparse.Namespace:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .rec files")
    parser.add_argument(
        "names", nargs="*", help="default: those in the folder's race.txt, or all with EVAL terms"
    )
    parser.add_argument("--peers", default=",".join(PEERS), help="default: %(default)s")
    parser.add_argument("--cache", type=Path, help="keep the peers' executables in this folder")
    parser.add_argument("--compile-only", action="store_true", help="only fill the cache")
    options = parser.parse_intermixed_args()
    options.peers = [name for name in options.peers.split(",") if name]
    if unknown := set(options.peers) - set(PEERS):
        parser.error(f"unknown peer {unknown.pop()}: choose from {', '.join(PEERS)}")
    if options.compile_only and not options.cache:
        parser.error("--compile-only needs --cache")
    return options


def select(folder: Path, names: list[str]) -> list[Path]:
    listing = folder / "race.txt"
    if not names and listing.exists():
        names = listing.read_text().split()
    paths = [folder / f"{name.removesuffix('.rec')}.rec" for name in names]
    if missing := [path for path in paths if not path.is_file()]:
        sys.exit(f"{missing[0]} does not exist")
    paths = paths or [path for path in sorted(folder.glob("*.rec")) if spec.has_queries(path)]
    if not paths:
        sys.exit(f"{folder} holds no .rec file with EVAL terms")
    return paths


def prepare(peer: Peer, path: Path, cache: Path) -> harness.Command:
    text = "".join(f"{line}\n" for line in peer.translate(spec.read(path)))
    return peer.prepare(path.stem, text, cache)


def race(
    paths: list[Path], peers: list[Peer], options: argparse.Namespace, scratch: Path
) -> Iterator[tuple[str, comparison.Results]]:
    for path in paths:
        executable = harness.build(options.nagare, path, scratch / "nagare")
        results = {comparison.NAGARE: harness.measure([executable], options.runs, options.limit)}
        for peer in peers:
            command = prepare(peer, path, options.cache or scratch)
            results[peer.program] = harness.measure(
                command, options.runs, options.limit, normalise=peer.normal_forms
            )
        yield path.stem, results


def main() -> None:
    options = parse_options()
    # Numerals in REC nest thousands deep.
    sys.setrecursionlimit(1_000_000)
    harness.lift_stack_limit()
    paths = select(options.folder, options.names)
    peers = [PEERS[name] for name in options.peers if harness.installed(name)]
    if options.compile_only:
        for path in paths:
            for peer in peers:
                prepare(peer, path, options.cache)
            print(path.stem, flush=True)
        return
    options.nagare = harness.find_nagare(options.nagare)
    with tempfile.TemporaryDirectory() as scratch:
        results = race(paths, peers, options, Path(scratch))
        comparison.report([peer.program for peer in peers], results)


if __name__ == "__main__":
    main()

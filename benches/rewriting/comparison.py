"""Tables of nagare's time and memory beside its peers'."""

from collections.abc import Iterable, Sequence

from benches import harness
from benches.harness import Measurement, Table

NAGARE = "nagare"

# Twice the peer's peak is allowed, or this many megabytes if that is more.
MEMORY_FLOOR = 32

Results = dict[str, Measurement]


def report(peers: Sequence[str], programs: Iterable[tuple[str, Results]]) -> None:
    """Prints times as `programs` yields them, and then memory. Outputs must agree."""
    field = [NAGARE, *peers]
    times = Table("Time in seconds", ["program", *field, "nagare / best peer"])
    rows: list[tuple[str, Results]] = []
    for name, results in programs:
        times.row(name, *(results[who].time_cell() for who in field), _ratio_cell(results))
        harness.require_agreement(name, results)
        rows.append((name, results))
    if peers and rows:
        means = [
            harness.geometric_mean(row[NAGARE].seconds / row[peer].seconds for _, row in rows)
            for peer in peers
        ]
        means.append(harness.geometric_mean(_ratio(row) for _, row in rows))
        times.row("nagare / peer, geometric mean", "", *(f"{mean:.3f}" for mean in means))

    memory = Table("Peak memory in MB", ["program", *field, "allowed", "within"])
    for name, results in rows:
        memory.row(name, *(results[who].memory_cell() for who in field), *_allowance(results))


def _best_peer(results: Results) -> Measurement | None:
    peers = (run for who, run in results.items() if who != NAGARE)
    return min(peers, key=lambda run: run.seconds, default=None)


def _ratio(results: Results) -> float:
    return results[NAGARE].seconds / (_best_peer(results) or results[NAGARE]).seconds


def _ratio_cell(results: Results) -> str:
    best, ours = _best_peer(results), results[NAGARE]
    if not best or not (best.finished or ours.finished):
        return "-"
    bound = ">" if not ours.finished else "<" if not best.finished else ""
    return f"{bound}{_ratio(results):.2f}"


def _allowance(results: Results) -> tuple[str, str]:
    best, ours = _best_peer(results), results[NAGARE]
    if not (best and best.finished and ours.finished):
        return "-", "-"
    allowed = max(2 * best.peak_mb, MEMORY_FLOOR)
    return f"{allowed:.1f}", "yes" if ours.peak_mb <= allowed else "NO"

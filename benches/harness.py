"""What the benchmark scripts share: building, measuring a process, and printing tables."""

import argparse
import hashlib
import os
import resource
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# A run that takes longer than this many seconds is not repeated.
LONG_RUN = 3.0

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Measurement:
    """A whole process. One that was stopped has the time limit as its time, and no digest."""

    seconds: float
    peak_mb: float
    digest: str | None

    @property
    def finished(self) -> bool:
        return self.digest is not None

    def time_cell(self, decimals: int = 3) -> str:
        return f"{self.seconds:.{decimals}f}" if self.finished else f">{self.seconds:g}"

    def memory_cell(self) -> str:
        return f"{self.peak_mb:.1f}" if self.finished else "-"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every benchmark takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--nagare", type=Path, help="default: a release build of this checkout")
    parser.add_argument("--runs", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--limit", type=float, default=30, help="seconds allowed for a run")
    return parser


def find_nagare(given: Path | None) -> Path:
    """The compiler that `--nagare` names, or else a fresh release build."""
    if given:
        return given.resolve()
    call(["cargo", "build", "--release", "--locked"], cwd=ROOT)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "nagare"


def installed(program: str) -> bool:
    """Whether a peer is on the PATH; if not, says that it is skipped."""
    found = shutil.which(program) is not None
    if not found:
        print(f"{program} is not installed: skipped", file=sys.stderr)
    return found


def call(command: Command, cwd: Path | None = None) -> str:
    """Runs a step such as a build and returns its output. A failure ends the benchmark."""
    try:
        done = subprocess.run(
            command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
        )
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}")
    if done.returncode:
        sys.exit(_failure(command, done.returncode, done.stdout + done.stderr))
    return done.stdout


def build(nagare: Path, source: Path, executable: Path, *options: str) -> Path:
    call([nagare, "build", source, "-o", executable, *options])
    return executable


def measure(
    command: Command,
    runs: int,
    limit: float,
    *,
    stdin: Path | None = None,
    normalise: Callable[[bytes], bytes] = bytes,
) -> Measurement:
    """The fastest of up to `runs` runs. The digest is of standard output after `normalise`."""
    best = _run(command, limit, stdin, normalise)
    for _ in range(runs - 1):
        if not best.finished or best.seconds > LONG_RUN:
            break
        best = min(best, _run(command, limit, stdin, normalise), key=lambda run: run.seconds)
    return best


def _run(
    command: Command, limit: float, stdin: Path | None, normalise: Callable[[bytes], bytes]
) -> Measurement:
    # A child's peak memory starts from its parent's, so the parent is GNU time and not Python.
    if not shutil.which("time"):
        sys.exit("measuring memory needs GNU time (Debian's package `time`)")
    with (
        open(stdin or os.devnull, "rb") as source,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        tempfile.NamedTemporaryFile("r") as peak,
    ):
        timed: Command = ["time", "-f", "%M", "-o", peak.name, *command]
        start = time.perf_counter()
        child = subprocess.Popen(
            timed, stdin=source, stdout=output, stderr=errors, start_new_session=True
        )
        # `wait` with a timeout polls, which would round the time up.
        alarm = threading.Timer(limit, os.killpg, (child.pid, signal.SIGKILL))
        alarm.start()
        try:
            code = child.wait()
            seconds = time.perf_counter() - start
        finally:
            alarm.cancel()
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
        if seconds >= limit:
            return Measurement(limit, 0, None)
        if code:
            errors.seek(0)
            sys.exit(_failure(command, code, errors.read()))
        output.seek(0)
        digest = hashlib.sha256(normalise(output.read())).hexdigest()
        return Measurement(seconds, int(peak.read()) / 1024, digest)


@dataclass(frozen=True)
class Count:
    """The instructions of a whole process, which do not depend on what else the machine does."""

    instructions: int
    digest: str


def count_instructions(command: Command, stdin: Path | None = None) -> Count:
    if not shutil.which("valgrind"):
        sys.exit("counting instructions needs Valgrind (Debian's package `valgrind`)")
    with open(stdin or os.devnull, "rb") as source, tempfile.NamedTemporaryFile("r") as report:
        valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no"]
        counted: Command = [*valgrind, f"--cachegrind-out-file={report.name}", *command]
        done = subprocess.run(counted, stdin=source, capture_output=True, check=False)
        if done.returncode:
            sys.exit(_failure(command, done.returncode, done.stderr.decode(errors="replace")))
        instructions = int(report.read().rpartition("summary:")[2])
    return Count(instructions, hashlib.sha256(done.stdout).hexdigest())


def _failure(command: Command, code: int, messages: str) -> str:
    return f"`{' '.join(map(str, command))}` ended with code {code}\n{messages}"


def require_agreement(name: str, measurements: dict[str, Measurement]) -> None:
    """Ends the benchmark unless all who finished printed the same."""
    digests = {who: run.digest[:8] for who, run in measurements.items() if run.digest}
    if len(set(digests.values())) > 1:
        sys.exit(f"{name}: the outputs differ: {digests}")


def lift_stack_limit() -> None:
    """Lets peers that recurse on the C stack go as deep as the system allows."""
    hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
    resource.setrlimit(resource.RLIMIT_STACK, (hard, hard))


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


class Table:
    """A Markdown table that is printed a row at a time, so that a long run shows progress."""

    def __init__(self, title: str, columns: Sequence[str]) -> None:
        self.width = len(columns)
        print(f"\n### {title}\n")
        self.row(*columns)
        self.row("---", *["---:"] * (self.width - 1))

    def row(self, *cells: str) -> None:
        padded = [*cells, *[""] * (self.width - len(cells))]
        print(f"| {' | '.join(padded)} |", flush=True)

"""The systems that nagare is compared with, and a cache of their executables."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benches import harness
from benches.rewriting import translate
from benches.rewriting.spec import Spec


@dataclass(frozen=True)
class Peer:
    program: str
    options: tuple[str, ...]
    suffix: str
    translate: Callable[[Spec], Iterator[str]]
    compiles: bool = True
    normal_forms: Callable[[bytes], bytes] = bytes

    def prepare(self, name: str, text: str, cache: Path) -> harness.Command:
        """The command that runs the source `text`, which is compiled unless `cache` has it."""
        version = harness.call([self.program, "--version"])
        key = hashlib.sha256(repr((version, self.options, text)).encode()).hexdigest()[:12]
        executable = cache.resolve() / f"{name}-{self.program}-{key}"
        source = executable.with_name(executable.name + self.suffix)
        cache.mkdir(parents=True, exist_ok=True)
        source.write_text(text)
        if not self.compiles:
            return [self.program, *self.options, source]
        if not executable.exists():
            # Compiling aside means that an interrupted build leaves nothing to be taken as done.
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                main = shutil.copy(source, Path(scratch, f"main{self.suffix}").resolve())
                harness.call([self.program, *self.options, main, "-o", "main"], cwd=Path(scratch))
                Path(scratch, "main").replace(executable)
        return [executable]


MAUDE = Peer(
    "maude",
    ("-no-banner", "-no-wrap", "-no-advise", "-batch"),
    ".maude",
    translate.maude,
    compiles=False,
    normal_forms=translate.maude_normal_forms,
)
GHC = Peer("ghc", ("-O2", "-w", "-with-rtsopts=-A8m -K0"), ".hs", translate.haskell)
OCAML = Peer("ocamlopt", ("-w", "-a", "-inline", "200"), ".ml", translate.ocaml)

PEERS = {peer.program: peer for peer in (MAUDE, GHC, OCAML)}

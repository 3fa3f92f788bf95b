"""Reads a REC specification for translation. It is taken to be valid: `nagare check` finds errors.

This reader shares nothing with the compiler's, so that the peers check that too.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

SECTIONS = ("SORTS", "CONS", "OPNS", "VARS", "RULES", "EVAL")
TOKEN = re.compile(r"and-if|-><-|->/<-|->|<>|[\w'\"]+|\S")
INCLUDE = re.compile(r'(?m)^[ \t]*#include[ \t]*"(.+?)".*')


@dataclass(frozen=True)
class Term:
    name: str
    arguments: list["Term"]
    sort: str | None = None
    """Only a variable carries its sort, since variables belong to their own file."""

    @property
    def is_variable(self) -> bool:
        return self.sort is not None


@dataclass(frozen=True)
class Condition:
    left: Term
    equal: bool
    right: Term


@dataclass(frozen=True)
class Rule:
    left: Term
    right: Term
    conditions: list[Condition]


@dataclass(frozen=True)
class Symbol:
    name: str
    arguments: list[str]
    result: str


@dataclass
class Spec:
    """A specification with its imports merged in."""

    sorts: list[str] = field(default_factory=list)
    constructors: dict[str, Symbol] = field(default_factory=dict)
    operations: dict[str, Symbol] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    queries: list[Term] = field(default_factory=list)

    def sort_of(self, term: Term) -> str:
        return term.sort or (self.constructors.get(term.name) or self.operations[term.name]).result

    def constructors_of(self, sort: str) -> list[Symbol]:
        return [symbol for symbol in self.constructors.values() if symbol.result == sort]

    def rules_of(self, operation: Symbol) -> list[Rule]:
        return [rule for rule in self.rules if rule.left.name == operation.name]


class Parser:
    """Reads the terms or the rules of one section."""

    def __init__(self, lines: list[str], variables: dict[str, str]) -> None:
        self.unread: list[str] = TOKEN.findall(" ".join(lines))[::-1]
        self.variables = variables

    def accept(self, *tokens: str) -> bool:
        found = bool(self.unread) and self.unread[-1] in tokens
        if found:
            self.unread.pop()
        return found

    def term(self) -> Term:
        name, arguments = self.unread.pop(), []
        if self.accept("("):
            arguments.append(self.term())
            while self.unread.pop() != ")":
                arguments.append(self.term())
        return Term(name, arguments, self.variables.get(name))

    def rule(self) -> Rule:
        left = self.term()
        self.accept("->")
        right, conditions = self.term(), []
        while self.accept("if", "and-if"):
            tested = self.term()
            is_equal = self.unread.pop() in ("=", "-><-")
            conditions.append(Condition(tested, is_equal, self.term()))
        return Rule(left, right, conditions)


def read(path: Path) -> Spec:
    spec = Spec()
    queries = Parser(_merge(spec, path, set())["EVAL"], {})
    while queries.unread:
        spec.queries.append(queries.term())
    return spec


def has_queries(path: Path) -> bool:
    return "REC-SPEC" in _text(path) and bool(_split(_text(path))[1]["EVAL"])


def _merge(spec: Spec, path: Path, seen: set[Path]) -> dict[str, list[str]]:
    """Adds a file's declarations and rules after those of its imports. Returns its sections."""
    seen.add(path.resolve())
    imports, sections = _split(_text(path))
    for name in imports:
        imported = _find(path, f"{name.lower()}.rec")
        if imported not in seen:
            _merge(spec, imported, seen)
    spec.sorts += " ".join(sections["SORTS"]).split()
    spec.constructors |= {symbol.name: symbol for symbol in map(_symbol, sections["CONS"])}
    spec.operations |= {symbol.name: symbol for symbol in map(_symbol, sections["OPNS"])}
    variables: dict[str, str] = {}
    for line in sections["VARS"]:
        names, _, sort = line.partition(":")
        variables |= dict.fromkeys(names.split(), sort.strip())
    rules = Parser(sections["RULES"], variables)
    while rules.unread:
        spec.rules.append(rules.rule())
    return sections


def _find(source: Path, name: str) -> Path:
    beside = source.parent / name
    return (beside if beside.exists() else source.parent / "../REC-LIB" / name).resolve()


def _text(path: Path) -> str:
    """With its includes pasted in."""
    return INCLUDE.sub(lambda line: _text(_find(path, line[1])), path.read_text(errors="replace"))


def _split(text: str) -> tuple[list[str], dict[str, list[str]]]:
    """The names that a file imports, and the lines of each section."""
    text = re.sub(r"[#%].*", "", re.sub(r"(?ms)^\s*META\b.*?^\s*END-META", "", text))
    header, *lines = [line.strip() for line in text.splitlines() if line.strip()]
    sections: dict[str, list[str]] = {name: [] for name in SECTIONS}
    current = SECTIONS[0]
    for line in lines:
        if line in sections:
            current = line
        elif line != "END-SPEC":
            sections[current].append(line)
    return header.partition(":")[2].split(), sections


def _symbol(line: str) -> Symbol:
    name, _, signature = line.partition(":")
    arguments, _, result = signature.partition("->")
    return Symbol(name.strip(), arguments.replace(";", " ").split(), result.strip())

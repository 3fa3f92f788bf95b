"""Translates a REC specification for Maude, Haskell and OCaml.

Each translation is what a competent user of the peer would write: one data type per sort, native
pattern matching, buffered output. A prefix keeps names apart from the peer's keywords: `S` for a
sort, `C` for a constructor, `f_` for an operation, `v` for a variable, and `p` and `e` for a
sort's printer and equality.
"""

import re
from collections.abc import Iterator

from benches.rewriting.spec import Condition, Spec, Symbol, Term

ESCAPES = {"_": "zu", "'": "zp", '"': "zq"}


def _name(prefix: str, name: str) -> str:
    return prefix + name.translate(str.maketrans(ESCAPES))


def _literal(name: str) -> str:
    return '"' + name.replace('"', '\\"') + '"'


def _fields(letter: str, symbol: Symbol) -> list[str]:
    return [f"{letter}{index}" for index in range(len(symbol.arguments))]


def _print_fields(constructor: Symbol) -> list[str]:
    return [f"{_name('p', sort)} x{index}" for index, sort in enumerate(constructor.arguments)]


def maude(spec: Spec) -> Iterator[str]:
    yield from (f"set show {what} off ." for what in ("command", "stats", "advisories"))
    yield "fmod SPEC is"
    for sort in spec.sorts:
        yield f"sort {_name('S', sort)} ."
    for symbol in (spec.constructors | spec.operations).values():
        arguments = " ".join(_name("S", sort) for sort in symbol.arguments)
        yield f"op {_name('m', symbol.name)} : {arguments} -> {_name('S', symbol.result)} ."
    for rule in spec.rules:
        equation = f"{_maude_term(rule.left)} = {_maude_term(rule.right)}"
        tests = " /\\ ".join(
            f"{_maude_term(test.left)} {'=' if test.equal else '=/='} {_maude_term(test.right)}"
            for test in rule.conditions
        )
        yield f"ceq {equation} if {tests} ." if tests else f"eq {equation} ."
    yield "endfm"
    for query in spec.queries:
        yield f"red {_maude_term(query)} ."
    yield "quit"


def _maude_term(term: Term) -> str:
    if term.sort:
        return f"{_name('V', term.name)}:{_name('S', term.sort)}"
    arguments = ", ".join([_maude_term(argument) for argument in term.arguments])
    return _name("m", term.name) + (f"({arguments})" if arguments else "")


def maude_normal_forms(output: bytes) -> bytes:
    """Maude's results, as the others print them."""
    results = (line for line in output.splitlines() if line.startswith(b"result"))
    terms = b"".join(line.partition(b": ")[2] + b"\n" for line in results)
    terms = re.sub(rb"\bm", b"", terms).replace(b" ", b"")
    for character, escape in ESCAPES.items():
        terms = terms.replace(escape.encode(), character.encode())
    return terms


def haskell(spec: Spec) -> Iterator[str]:
    yield "module Main (main) where"
    yield "import Data.ByteString.Builder"
    yield "import System.IO"
    for sort in spec.sorts:
        yield from _haskell_sort(sort, spec.constructors_of(sort))
    for operation in spec.operations.values():
        yield from _haskell_operation(spec, operation)
    yield "main :: IO ()"
    yield "main = do"
    for query in spec.queries:
        printer = _name("p", spec.sort_of(query))
        yield f"  hPutBuilder stdout ({printer} {_haskell_term(spec, query)} <> char7 '\\n')"


def _haskell_sort(sort: str, constructors: list[Symbol]) -> Iterator[str]:
    variants = " | ".join(
        " ".join([_name("C", symbol.name), *(_name("S", field) for field in symbol.arguments)])
        for symbol in constructors
    )
    printer = _name("p", sort)
    yield f"data {_name('S', sort)} = {variants or _name('N', sort)} deriving Eq"
    yield f"{printer} :: {_name('S', sort)} -> Builder"
    for symbol in constructors:
        pattern = " ".join([_name("C", symbol.name), *_fields("x", symbol)])
        fields = " <> char7 ',' <> ".join(_print_fields(symbol))
        rest = f" <> char7 '(' <> {fields} <> char7 ')'" if fields else ""
        yield f"{printer} ({pattern}) = string7 {_literal(symbol.name)}{rest}"
    if not constructors:
        yield f"{printer} _ = mempty"


def _haskell_operation(spec: Spec, operation: Symbol) -> Iterator[str]:
    function, rules = _name("f_", operation.name), spec.rules_of(operation)
    sorts = [*operation.arguments, operation.result]
    yield f"{function} :: {' -> '.join(_name('S', sort) for sort in sorts)}"
    for index, rule in enumerate(rules):
        # A constant has one equation, with a guard for each rule.
        head = function if operation.arguments or index == 0 else " "
        patterns = " ".join(_haskell_term(spec, pattern) for pattern in rule.left.arguments)
        tests = ", ".join(_haskell_test(spec, test) for test in rule.conditions)
        guard = f" | {tests}" if tests else ""
        yield f"{head} {patterns}{guard} = {_haskell_term(spec, rule.right)}"
    if not rules:
        yield f"{function} = undefined"


def _haskell_test(spec: Spec, test: Condition) -> str:
    left, right = _haskell_term(spec, test.left), _haskell_term(spec, test.right)
    return f"{left} {'==' if test.equal else '/='} {right}"


def _haskell_term(spec: Spec, term: Term) -> str:
    prefix = "v" if term.is_variable else "C" if term.name in spec.constructors else "f_"
    head = _name(prefix, term.name)
    arguments = " ".join([_haskell_term(spec, argument) for argument in term.arguments])
    return f"({head} {arguments})" if arguments else head


def ocaml(spec: Spec) -> Iterator[str]:
    yield "let () = Gc.set { (Gc.get ()) with Gc.minor_heap_size = 1048576; space_overhead = 400 }"
    # The unused definitions open recursive groups, so that all others can start with `and`.
    yield "type unused = unit"
    for sort in spec.sorts:
        variants = " | ".join(map(_ocaml_variant, spec.constructors_of(sort)))
        yield f"and {_name('s', sort)} = {variants or 'unit'}"
    yield "let out = Buffer.create 65536"
    yield "let rec unused () = ()"
    for sort in spec.sorts:
        yield from _ocaml_printer(sort, spec.constructors_of(sort))
        yield from _ocaml_equality(sort, spec.constructors_of(sort))
    for operation in spec.operations.values():
        yield from _ocaml_operation(spec, operation)
    for query in spec.queries:
        printer = _name("p", spec.sort_of(query))
        yield f"let () = {printer} {_ocaml_term(spec, query)}; Buffer.add_char out '\\n'"
    yield "let () = Buffer.output_buffer stdout out"


def _ocaml_variant(constructor: Symbol) -> str:
    fields = " * ".join(_name("s", sort) for sort in constructor.arguments)
    return _name("C", constructor.name) + (f" of {fields}" if fields else "")


def _ocaml_pattern(letter: str, constructor: Symbol) -> str:
    fields = ", ".join(_fields(letter, constructor))
    return _name("C", constructor.name) + (f" ({fields})" if fields else "")


def _ocaml_printer(sort: str, constructors: list[Symbol]) -> Iterator[str]:
    yield f"and {_name('p', sort)} (x : {_name('s', sort)}) = match x with"
    for symbol in constructors:
        fields = "; Buffer.add_char out ','; ".join(_print_fields(symbol))
        rest = f"; Buffer.add_char out '('; {fields}; Buffer.add_char out ')'" if fields else ""
        name = _literal(symbol.name)
        yield f"| {_ocaml_pattern('x', symbol)} -> Buffer.add_string out {name}{rest}"
    if not constructors:
        yield "_ -> ()"


def _ocaml_equality(sort: str, constructors: list[Symbol]) -> Iterator[str]:
    yield f"and {_name('e', sort)} (x : {_name('s', sort)}) y = x == y || match x, y with"
    for symbol in constructors:
        tests = [f"{_name('e', field)} x{i} y{i}" for i, field in enumerate(symbol.arguments)]
        if tests:
            patterns = f"{_ocaml_pattern('x', symbol)}, {_ocaml_pattern('y', symbol)}"
            yield f"| {patterns} -> {' && '.join(tests)}"
    yield "| _ -> false"


def _ocaml_operation(spec: Spec, operation: Symbol) -> Iterator[str]:
    function, parameters = _name("f_", operation.name), _fields("a", operation) or ["()"]
    yield f"and {function} {' '.join(parameters)} = match {', '.join(parameters)} with"
    for rule in spec.rules_of(operation):
        patterns = ", ".join(_ocaml_term(spec, pattern) for pattern in rule.left.arguments)
        tests = " && ".join(_ocaml_test(spec, test) for test in rule.conditions)
        guard = f" when {tests}" if tests else ""
        yield f"| {patterns or '()'}{guard} -> {_ocaml_term(spec, rule.right)}"
    yield "| _ -> raise Not_found"


def _ocaml_test(spec: Spec, test: Condition) -> str:
    left, right = _ocaml_term(spec, test.left), _ocaml_term(spec, test.right)
    if test.right.name in spec.constructors and not test.right.arguments:
        return f"{left} {'==' if test.equal else '!='} {right}"
    equality = _name("e", spec.sort_of(test.left))
    return f"{'' if test.equal else 'not '}({equality} {left} {right})"


def _ocaml_term(spec: Spec, term: Term) -> str:
    if term.is_variable:
        return _name("v", term.name)
    arguments = [_ocaml_term(spec, argument) for argument in term.arguments]
    if term.name not in spec.constructors:
        return f"({_name('f_', term.name)} {' '.join(arguments) or '()'})"
    constructor = _name("C", term.name)
    return f"({constructor} ({', '.join(arguments)}))" if arguments else constructor

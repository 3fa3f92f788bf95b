"""Sources that grow in one direction each. All of them end at once when they run."""

from collections.abc import Callable

Source = Callable[[int], str]


def each(n: int, template: str, separator: str = "") -> str:
    """`template` n times, with `@` for the count so far and `$` for one more."""
    return separator.join(template.replace("@", str(i)).replace("$", str(i + 1)) for i in range(n))


def nest(n: int, opening: str, core: str, closing: str = ")") -> str:
    return each(n, opening) + core + closing * n


# `slow(7)` is 7, but the compiler cannot know that.
SLOW = "slow([*n]) -> if(*n > 2000, *n - 2000, slow(*n + 1000))\n"

ATRS: dict[str, Source] = {
    "symbols": lambda n: each(n, "f@(*x) -> f$(*x + @)\n") + f"f{n}(*x) -> *x\n?- f0(slow(7))",
    "cycle": lambda n: (
        each(n, "f@(z, *y) -> *y\nf@(s(*x), *y) -> f$(*x, c@(*y))\n")
        + f"f{n}(*x, *y) -> f0(*x, *y)\n?- f0(s(s(z)), slow(7))"
    ),
    "numbers": lambda n: each(n, "f(@) -> v@\n") + "?- f(slow(7))",
    "constructors": lambda n: each(n, "f(c@(*x)) -> c$(*x)\n") + "?- f(f(c0(slow(7))))",
    "pairs": lambda n: each(n, "f(k, p(k, v@)) -> w@\n") + "?- f(k, p(k, v7))",
    "overlaps": lambda n: each(n, "f(@, *y) -> v@\nf(*x, @) -> w@\n") + "?- f(a, [slow(7)])",
    "queries": lambda n: each(n, "?- slow(@)\n"),
    "calls": lambda n: "h(*x) -> slow(*x) + 1\n?- " + nest(n, "h(", "7"),
    "sum": lambda n: "f(*x) -> " + each(n, "*x", " + ") + "\n?- f(slow(7))",
    "ifs": lambda n: "f([*x]) -> " + nest(n, "if(*x == @, v@, ", "0") + "\n?- f(slow(7))",
    "list": lambda n: "f(*x) -> (" + each(n, "slow(*x + @)", ", ") + ")\n?- f(slow(7))",
    "annotations": lambda n: "f(*x) -> (" + each(n, "[slow(*x + @)]", ", ") + ")\n?- f(slow(7))",
    "data": lambda n: "?- (" + each(n, "p(@, v@)", ", ") + ")",
    "pattern": lambda n: f"f({nest(n, 's(', '*x')}) -> *x\n?- f({nest(n, 's(', 'slow(7)')})",
    "elements": lambda n: (
        f"f(({each(n, '*x@', ', ')})) -> g(({each(n, '*x@', ', ')}))\n"
        f"g(*x) -> h(*x)\n?- f(({each(n, '@', ', ')}))"
    ),
    "constants": lambda n: f"f({each(n, 'k@', ', ')}) -> slow(7)\n?- f({each(n, 'k@', ', ')})",
    "arguments": lambda n: (
        f"f({each(n, '*x@', ', ')}) -> c({each(n, '*x@', ', ')})\n?- f({each(n, 'slow(@)', ', ')})"
    ),
    "lisp": lambda n: f"f([*x]) -> (COND {each(n, '((EQ *x @) (PLUS *x @))')})\n?- f(slow(7))",
    "lets": lambda n: (
        f"f([*x]) -> (LET ((A *x)) {nest(n, '(LET ((A (ADD1 A))) ', 'A')})\n?- f(slow(7))"
    ),
    "defuns": lambda n: (
        each(n, "(DEFUN F@ (A) (IF (LESSP A @) A (F$ A)))\nf@([*x]) -> (F@ *x)\n")
        + f"(DEFUN F{n} (A) A)\n?- f0(slow(7))"
    ),
}


def rec(constructors: str, operations: str, rules: str, query: str) -> str:
    return f"""REC-SPEC Grown
        SORTS N L
        CONS z : -> N  s : N -> N  nil : -> L  c : N L -> L {constructors}
        OPNS p : N -> N  f : N -> N  g : N -> L {operations}
        VARS X : N
        RULES p(z) -> s(z)  p(s(z)) -> z  p(s(s(X))) -> s(p(X)) {rules}
        EVAL {query}
        END-SPEC"""


REC: dict[str, Source] = {
    "symbols": lambda n: rec(
        "",
        each(n + 1, "f@ : N -> N\n"),
        each(n, "f@(z) -> z\nf@(s(X)) -> s(f$(p(X)))\n") + f"f{n}(X) -> f0(X)",
        "f0(z)",
    ),
    "numeral": lambda n: rec(
        "", "", f"f({nest(n, 's(', 'X')}) -> {nest(n, 's(', 'p(X)')}", f"f({nest(n, 's(', 'z')})"
    ),
    "arguments": lambda n: rec(
        "",
        f"h : {'N ' * n} -> N",
        f"h({each(n, 'z', ', ')}) -> z",
        f"h({each(n, 'p(s(z))', ', ')})",
    ),
    "calls": lambda n: rec("", "", f"f(X) -> {nest(n, 'p(', 'X')}", "f(z) f(s(z))"),
    "list": lambda n: rec(
        each(n, "k@ : -> N\n"), "", f"g(X) -> {nest(n, 'c(p(k@), ', 'c(X, nil)')}", "g(z)"
    ),
    "table": lambda n: rec(each(n + 1, "k@ : -> N\n"), "", each(n, "f(k@) -> k$\n"), "f(f(k0))"),
    "conditions": lambda n: rec(
        each(n + 1, "k@ : -> N\n"), "", each(n, "f(X) -> k$ if p(X) = k@\n"), "f(s(k7))"
    ),
    "queries": lambda n: rec(each(n, "k@ : -> N\n"), "", "", each(n, "p(s(k@))\n")),
}


def dnnp(processes: str, variables: str, body: str) -> str:
    return f"program Grown(x: integer; out: outch);\n{processes}\nvar {variables}\n{body}; out ! x"


STAGE = "process P@(c: inpch; d: outch); var y: integer; while not eof(c) do (c ? y; d ! y + @); close(d)\n"

DNNP: dict[str, Source] = {
    "statements": lambda n: dnnp("", "i: integer;", each(n, "x := (x * 3 + @) mod 1009", ";\n")),
    "branches": lambda n: dnnp(
        "", "i: integer;", each(n, "if x mod 7 < 3 then x := x + @ else i := i + x", ";\n")
    ),
    "cases": lambda n: dnnp("", "i: integer;", each(n, "if x = @ then x := x * @ else\n") + "skip"),
    "loops": lambda n: dnnp("", "i: integer;", each(n, "while i < x + @ do i := i + 1", ";\n")),
    "sum": lambda n: dnnp("", "i: integer;", "x := " + each(n, "x * @", " + ")),
    "horner": lambda n: dnnp("", "i: integer;", "x := " + nest(n, "x * @ - (", "1")),
    "nests": lambda n: dnnp("", "i: integer;", nest(n, "while i < x do (", "i := i + 1")),
    "choices": lambda n: dnnp("", "i: integer;", "(" + each(n, "x := x + @", " [] ") + ")"),
    "sends": lambda n: dnnp("", "i: integer;", each(n, "out ! x + @", ";\n")),
    "exchanges": lambda n: dnnp(
        "",
        "i, y: integer; c: inpch; d: outch;",
        f"(chan c <- d: while i < 2 do ({each(n, 'd ! @; c ? y; x := x + y', ';')}; i := i + 1))",
    ),
    "variables": lambda n: dnnp(
        "",
        each(n + 1, "y@", ", ") + ": integer;",
        each(n, "if x > @ then y$ := y@ + 1; out ! y$", ";\n") + ";" + each(n, "x := x + y@", ";"),
    ),
    "arguments": lambda n: dnnp(
        f"process P(x, {each(n, 'y@', ', ')}: integer);"
        f" if x < 9 then (x := x + 1; P(x, {each(n, 'y@ + 1', ', ')}))",
        "i: integer;",
        f"P(x, {each(n, 'x + @', ', ')})",
    ),
    "processes": lambda n: dnnp(
        each(n, "process P@(x: integer); if x < 99 then (x := x + @; P$(x); x := x + 1)\n")
        + f"process P{n}(x: integer); skip",
        "i: integer;",
        "P0(x)",
    ),
    "forks": lambda n: dnnp("", "i: integer;", nest(n, "(assert x > 0 // ", "i := 1")),
    "links": lambda n: dnnp(
        "",
        f"{each(n, 'c@', ', ')}: inpch; {each(n, 'd@', ', ')}: outch;",
        nest(n, "(chan c@ <- d@: d@ ! x + 1; c@ ? x; ", "skip"),
    ),
    "pipeline": lambda n: dnnp(
        each(n, STAGE),
        f"{each(n + 1, 'c@', ', ')}: inpch; {each(n + 1, 'd@', ', ')}: outch;",
        f"(chan {each(n + 1, 'c@ <- d@', ', ')}: (d0 ! 1; close(d0)) //"
        f" {each(n, 'P@(c@, d$) // ')} c{n} ? x)",
    ),
}

MAIN = "main :- slow(7, X), p(X, Y), builtin:print(Y).\n" + (
    "slow(N, M) :- N > 2000 | M := N - 2000.\nslow(N, M) :- N =< 2000 | slow(~(N + 1000), M).\n"
)

GHC: dict[str, Source] = {
    "predicates": lambda n: (
        "p(X, Y) :- p0(X, Y).\n"
        + each(n, "p@(X, Y) :- X > 99 | Y = X.\np@(X, Y) :- X =< 99 | p$(~(X + @), Y).\n")
        + f"p{n}(X, Y) :- Y = X."
    ),
    "cycle": lambda n: (
        "p(X, Y) :- p0([X], Y).\np0([], Y) :- Y = [].\n"
        + each(n, "p@([X|Xs], Y) :- p$([X|Xs], Y).\n")
        + f"p{n}([X|Xs], Y) :- Y = [X|Ys], p0(Xs, Ys)."
    ),
    "facts": lambda n: each(n, "p(@, Y) :- Y = v@.\n"),
    "structures": lambda n: "p(X, Y) :- q(c7(X), Y).\n" + each(n, "q(c@(X), Y) :- Y = c$(X).\n"),
    "guards": lambda n: each(n, "p(X, Y) :- X >= @, X < $ | Y = v@.\n"),
    "equations": lambda n: each(n, "p(X, Y) :- X - @ =:= 0 | Y = v@.\n"),
    "tests": lambda n: f"p(X, Y) :- {each(n, 'X + @ > 0', ', ')} | Y = X.",
    "goals": lambda n: f"p(X0, X{n}) :- {each(n, 'slow(X@, X$)', ', ')}.",
    "arguments": lambda n: (
        f"p(X, Y) :- q(Y, {each(n, 'X', ', ')}).\n"
        f"q(Y, {each(n, 'X@', ', ')}) :- {each(n, 'X@ > 0', ', ')} | Y = X0."
    ),
    "steps": lambda n: f"p(X0, Y) :- {each(n, 'X$ := X@ + @', ', ')}, Y = X{n}.",
    "sum": lambda n: f"p(X, Y) :- Y := {each(n, 'X * @', ' + ')}.",
    "data": lambda n: f"p(X, Y) :- Y = [{each(n, 'f(@, X)', ', ')}].",
    "results": lambda n: f"p(X, Y) :- Y = [{each(n, 'Z@', ', ')}], {each(n, 'slow(X, Z@)', ', ')}.",
    "pattern": lambda n: (
        f"p(X, Y) :- q({nest(n, 's(', 'X')}, Y).\nq({nest(n, 's(', 'X')}, Y) :- Y = X."
    ),
}


def sources(n: int) -> dict[str, str]:
    """Each source with n parts, by the name of its file."""
    languages = {"atrs": (SLOW, ATRS), "rec": ("", REC), "dnnp": ("", DNNP), "ghc": (MAIN, GHC)}
    return {
        f"{name}.{extension}": f"{prelude}{source(n)}\n"
        for extension, (prelude, shapes) in languages.items()
        for name, source in shapes.items()
    }

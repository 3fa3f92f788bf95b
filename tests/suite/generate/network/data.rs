//! The types, and what only the narrow ones, strings, arrays and records can do.

use super::{Generator, Kind, Scope, Variable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Integer,
    Real,
    Boolean,
    Char,
    Byte,
    Int16,
    Int32,
    Uint32,
    Single,
    String,
    /// As large as a scalar.
    Pair,
    /// Of an odd size.
    Point,
    /// Too large to be copied without a call.
    Path,
    /// It holds strings.
    Person,
}

const NARROW: [Type; 5] = [Type::Byte, Type::Int16, Type::Int32, Type::Uint32, Type::Single];

/// What a program gets if it names the word. Each needs only those before it.
const DECLARATIONS: &[(&str, &str)] = &[
    ("padLeft", "import text;"),
    ("Names", "const Names = [\"one\", \"two, three\", \"\"];"),
    ("Pair", "type Pair = array[2] of int16;"),
    ("Point", "type Point = record tag: byte; at: Pair; weight: real end;"),
    ("Path", "type Path = array[7] of Point;"),
    ("Person", "type Person = record age: byte; names: array[2] of string; home: Point end;"),
    (
        "squares",
        "function squares(n: integer): array[8] of integer;\nvar all: array[8] of integer; i: integer;\nfor i := 0 to 7 do all[i] := i * i + n; return all",
    ),
    ("Squares", "const Squares = squares(1);"),
    (
        "sumOf",
        "function sumOf(a: array of integer): integer;\nvar i, sum: integer; for i := 0 to length(a) - 1 do sum := sum + a[i]; return sum",
    ),
    ("halve", "function halve(n: integer): integer; if n mod 2 = 0 then return n div 2"),
    (
        "hashstring",
        "function hashstring(s: string): integer;\nvar i, h: integer; for i := 0 to length(s) - 1 do h := (h * 31 + s[i]) mod 1009; return h",
    ),
    (
        "makePair",
        "function makePair(n: integer): Pair; var p: Pair; (p[0], p[1]) := (n mod 999, -3); return p",
    ),
    ("hashPair", "function hashPair(p: Pair): integer; return p[0] - p[1]"),
    (
        "makePoint",
        "function makePoint(n: integer): Point;\nvar p: Point; (p.tag, p.at, p.weight) := (n & 255, makePair(n), 0.5); return p",
    ),
    ("hashPoint", "function hashPoint(p: Point): integer; return p.tag + hashPair(p.at) + round(p.weight)"),
    (
        "makePath",
        "function makePath(n: integer): Path;\nvar p: Path; i: integer; for i := 0 to 6 do p[i] := makePoint(n + i); return p",
    ),
    (
        "hashPath",
        "function hashPath(p: Path): integer; return hashPoint(p[0]) + hashPoint(p[3]) + hashPoint(p[6])",
    ),
    (
        "makePerson",
        "function makePerson(n: integer): Person;\nvar p: Person; p.names[n & 1] := \"number \" + str(n); p.home := makePoint(n); return p",
    ),
    (
        "hashPerson",
        "function hashPerson(p: Person): integer;\nreturn p.age + hashstring(p.names[0] + p.names[1]) + hashPoint(p.home)",
    ),
];

/// Puts before `text` the declarations that it needs.
pub(super) fn with_declarations(mut text: String) -> String {
    for (name, declaration) in DECLARATIONS.iter().rev() {
        if text.split(|c: char| !c.is_alphanumeric()).any(|word| word == *name) {
            text = format!("{declaration}\n{text}");
        }
    }
    text
}

impl Type {
    pub fn name(self) -> &'static str {
        let names = "integer real boolean char byte int16 int32 uint32 single string Pair Point Path Person";
        names.split(' ').nth(self as usize).unwrap()
    }

    pub fn reads_as(self) -> Type {
        match self {
            Type::Byte | Type::Int16 | Type::Int32 | Type::Uint32 => Type::Integer,
            Type::Single => Type::Real,
            _ => self,
        }
    }

    pub fn is_compound(self) -> bool {
        matches!(self, Type::Pair | Type::Point | Type::Path | Type::Person)
    }

    /// Whether it can take each value that a program stores in an `other`.
    pub fn holds(self, other: Type) -> bool {
        self == other || self.reads_as() == other.reads_as() && !matches!(self, Type::Byte | Type::Uint32)
    }
}

impl Generator {
    pub(super) fn compared_type(&mut self) -> Type {
        match self.choices.below(9) {
            0..5 => Type::Integer,
            5 => Type::Real,
            6 => Type::Boolean,
            7 => Type::Char,
            _ => Type::String,
        }
    }

    pub(super) fn printed_type(&mut self) -> Type {
        if self.choices.chance(20) { self.choices.pick(&NARROW) } else { self.compared_type() }
    }

    pub(super) fn carried_type(&mut self) -> Type {
        if self.choices.chance(25) {
            self.choices.pick(&[Type::String, Type::Pair, Type::Point, Type::Path])
        } else {
            self.printed_type()
        }
    }

    pub(super) fn stored_type(&mut self) -> Type {
        if self.choices.chance(8) { Type::Person } else { self.carried_type() }
    }

    /// Bit operations, tables, and the functions of strings and of reals.
    pub(super) fn data_expression(&mut self, ty: Type, scope: &Scope, depth: usize) -> String {
        let [i, j] = [(); 2].map(|()| self.expression(Type::Integer, scope, depth));
        let mut of = |ty| self.expression(ty, scope, depth);
        let [x, y] = [(); 2].map(|()| of(if ty == Type::Real { Type::Real } else { Type::String }));
        match (ty, self.choices.below(9)) {
            (Type::Integer, 0) => format!("({i} {} ~{j})", self.choices.pick(&["&", "|", "^"])),
            (Type::Integer, 1) => format!("(({i} {} ({j} & 63)) mod 1009)", self.choices.pick(&["<<", ">>"])),
            (Type::Integer, 2) => format!("(lsr({i}, {j} & 0b11_1111) mod 1009)"),
            (Type::Integer, 3) => {
                format!("({}({i}, {j}) mod 1009)", self.choices.pick(&["rotl32", "rotr32"]))
            }
            (Type::Integer, 4) => {
                let wrapping = self.choices.pick(&["wrapadd", "wrapsub", "wrapmul"]);
                format!("({wrapping}(wrapmul({i}, 0x9E37_79B9_7F4A_7C15), 0x7FFF_FFFF_FFFF_FFFF) mod 1009)")
            }
            (Type::Integer, 5) => format!("(popcount({i}) + Squares[{j} & 7] + length({x}))"),
            (Type::Integer, 6) => {
                format!("{}(real({i}) / 4.0)", self.choices.pick(&["floor", "ceil", "round"]))
            }
            (Type::Integer, 7) => format!("integer(\" \" + str({i}))"),
            (Type::Integer, _) => {
                match self.variable(scope, |a| a.kind.is_array() && a.ty.reads_as() == ty) {
                    Some(a) => format!("(sumOf({a}) div length({a}))"),
                    None => "sumOf(Squares)".to_owned(),
                }
            }
            (Type::Real, 0..3) => format!("{}({x}, {y})", self.choices.pick(&["atan2", "pow"])),
            (Type::Real, 3..6) => format!("{}({x} * pi)", self.choices.pick(&["tan", "atan"])),
            (Type::Real, _) => format!("real(str(real({i}) / 7.0, {j} & 3))"),
            (Type::Boolean, 0..4) => format!("(length({x}) > 0 and hashstring({y}) > {i})"),
            (Type::Boolean, _) => format!("({i} > {j} or {x} + {y} < {y} + {x})"),
            (Type::String, 0..3) => format!("({x} + {y})"),
            (Type::String, 3) => format!("({} + {x})", self.expression(Type::Char, scope, depth)),
            (Type::String, 4 | 5) => format!("copy({x}, {i} & 3, abs({j}))"),
            (Type::String, 6) => format!("padLeft({x}, {i} & 15)"),
            (Type::String, _) => {
                let shown = self.choices.pick(&[Type::Integer, Type::Real, Type::Boolean, Type::Char]);
                format!("str({})", self.expression(shown, scope, depth))
            }
            _ => format!("chr(48 + (popcount({i}) & 7))"),
        }
    }

    /// An assignment to `x` as a whole array, or to a part of it.
    pub(super) fn assign_data(&mut self, x: &Variable, scope: &Scope) -> Option<String> {
        if x.kind.is_array()
            && let Some(a) = self.variable(scope, |a| a.kind.is_array() && x.ty.holds(a.ty))
            && self.choices.chance(50)
        {
            let can_swap = a.ty.holds(x.ty) && a.name != x.name && self.choices.chance(50);
            return Some(if can_swap { format!("({x}, {a}) := ({a}, {x})") } else { format!("{x} := {a}") });
        }
        let (place, index) = (self.place(x, scope), self.value(Type::Integer, scope));
        Some(match x.ty {
            Type::String => {
                format!("(if length({place}) < 90 then {place} := {place} + {})", self.value(x.ty, scope))
            }
            Type::Pair => format!("{place}[({index}) & 1] := {}", self.value(Type::Int16, scope)),
            Type::Point => format!("{place}.at := {}", self.value(Type::Pair, scope)),
            Type::Path => format!("{place}[({index}) & 3].tag := {}", self.value(Type::Byte, scope)),
            Type::Person => format!("{place}.names[({index}) & 1] := {}", self.value(Type::String, scope)),
            _ => return None,
        })
    }

    /// A statement that may fail, by the value of `e`. `x` is an integer variable.
    pub(super) fn data_fault(&mut self, x: &Variable, e: &str) -> String {
        let narrow = self.choices.pick(&NARROW[..4]);
        match self.choices.below(8) {
            0 => format!("{} := ({e}) * ({e}) * ({e}) * 40", self.local(Kind::Variable, narrow)),
            1 => format!("{} ! ({e}) * 70_000_000", self.local(Kind::Output, narrow)),
            2 => format!("{x} := 1 << ({e}) * 9"),
            3 => format!("{x} := length(copy(\"abc\", ({e}) mod 3 - 1, ({e}) mod 5))"),
            4 => format!("{x} := integer(copy(\"12x\", 0, ({e}) & 3))"),
            5 => format!("{} ! copy(\"é川\", ({e}) & 3, 9)", self.local(Kind::Output, Type::Char)),
            6 => format!("{x} := halve({e})"),
            _ => format!("{x} := Names[({e}) & 1][({e}) mod 7]"),
        }
    }
}

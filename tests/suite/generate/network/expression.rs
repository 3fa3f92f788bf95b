//! Expressions that cannot fail, since whatever is stored or sent is kept small.

use super::{Generator, Kind, LENGTH, Scalar, Scope, Variable};

impl Generator {
    fn one_of<'a>(&mut self, words: &[&'a str]) -> &'a str {
        words[self.rng.usize(..words.len())]
    }

    /// A value fit to be stored or sent.
    pub(super) fn value(&mut self, scalar: Scalar, scope: &Scope) -> String {
        let expression = self.expression(scalar, scope, 2);
        match scalar {
            Scalar::Integer if expression.contains(' ') => format!("{expression} mod 1009"),
            Scalar::Real => format!("max(-999.0, min(999.0, {expression}))"),
            _ => expression,
        }
    }

    pub(super) fn condition(&mut self, scope: &Scope) -> String {
        let condition = self.expression(Scalar::Boolean, scope, 2);
        match self.pick(scope, |each| each.kind == Kind::Input) {
            Some(c) if self.chance(25) => {
                format!("{condition} {} eof({c})", self.one_of(&["and", "or", "="]))
            }
            _ => condition,
        }
    }

    /// The scalar itself, or an element of the array.
    pub(super) fn place(&mut self, variable: &Variable, scope: &Scope) -> String {
        match (
            variable.kind,
            self.pick(scope, |each| (each.kind, each.scalar) == (Kind::Fixed, Scalar::Integer)),
        ) {
            (Kind::Array, Some(i)) if self.chance(70) => format!("{variable}[abs({i}) mod Length]"),
            (Kind::Array, _) => format!("{variable}[{}]", self.rng.usize(..LENGTH)),
            _ => variable.to_string(),
        }
    }

    pub(super) fn as_integer(&mut self, variable: &Variable) -> String {
        let index =
            if variable.kind == Kind::Array { format!("[{}]", self.rng.usize(..LENGTH)) } else { "".into() };
        match variable.scalar {
            Scalar::Integer => format!("{variable}{index}"),
            Scalar::Real => format!("trunc({variable}{index} * 8.0)"),
            Scalar::Boolean | Scalar::Char => format!("ord({variable}{index})"),
        }
    }

    fn operand(&mut self, scalar: Scalar, scope: &Scope) -> String {
        let is_data = |each: &Variable| !matches!(each.kind, Kind::Input | Kind::Output);
        match (self.pick(scope, |each| each.scalar == scalar && is_data(each)), scalar) {
            (Some(variable), _) if self.chance(75) => self.place(&variable, scope),
            (_, Scalar::Integer) => self.rng.i32(-4..20).to_string(),
            (_, Scalar::Real) => self.one_of(&["0.0", "0.1", "-1.5", "2.0", "1e2"]).to_owned(),
            (_, Scalar::Boolean) => self.rng.bool().to_string(),
            (_, Scalar::Char) => self.one_of(&["'a'", "'Z'", "'é'", "'\\n'", "'川'"]).to_owned(),
        }
    }

    pub(super) fn expression(&mut self, scalar: Scalar, scope: &Scope, depth: usize) -> String {
        if depth == 0 || self.chance(20) {
            return self.operand(scalar, scope);
        }
        let [a, b] = [(); 2].map(|()| self.expression(scalar, scope, depth - 1));
        let other = self.scalar();
        let [x, y] = [(); 2].map(|()| self.expression(other, scope, depth - 1));
        match (scalar, self.rng.u8(..8), other) {
            (Scalar::Integer | Scalar::Real, 0, _) => format!("{}({a}, {b})", self.one_of(&["min", "max"])),
            (Scalar::Integer | Scalar::Real, 1, _) => format!("{}({a})", self.one_of(&["abs", "-"])),
            (Scalar::Integer, 2, _) => format!("({a} {} (abs({b}) + 1))", self.one_of(&["div", "mod"])),
            (Scalar::Integer, 3, _) => {
                format!("({a} {} {})", self.one_of(&["div", "mod"]), self.one_of(&["2", "8", "7", "-3"]))
            }
            (Scalar::Integer, 4, Scalar::Real) => format!("trunc(max(-99.0, min(99.0, {x})))"),
            (Scalar::Integer, 4, Scalar::Boolean | Scalar::Char) => format!("(ord({x}) mod 100)"),
            (Scalar::Real, 2, _) => format!("({a} / (abs({b}) + 0.5))"),
            (Scalar::Real, 3, _) => format!("{}({a})", self.one_of(&["sqrt", "sin", "cos", "exp", "ln"])),
            (Scalar::Real, 4 | 5, Scalar::Integer) => format!("real({x})"),
            (Scalar::Integer | Scalar::Real, ..) => {
                format!("({a} {} {b})", self.one_of(&["+", "+", "-", "*"]))
            }
            (Scalar::Boolean, 0, _) => format!("(not {a})"),
            (Scalar::Boolean, 1 | 2, _) => format!("({a} {} {b})", self.one_of(&["and", "or"])),
            (Scalar::Boolean, ..) => format!("({x} {} {y})", self.one_of(&["=", "<>", "<", "<=", ">", ">="])),
            (Scalar::Char, _, Scalar::Integer) => format!("chr(97 + abs({x}) mod 26)"),
            (Scalar::Char, ..) => a,
        }
    }
}

//! Expressions that cannot fail, since whatever is stored or sent is kept small.

use super::{Generator, Kind, LENGTH, Scalar, Scope, Variable};

impl Generator {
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
        match self.variable(scope, |each| each.kind == Kind::Input) {
            Some(c) if self.choices.chance(25) => {
                format!("{condition} {} eof({c})", self.choices.pick(&["and", "or", "="]))
            }
            _ => condition,
        }
    }

    /// The scalar itself, or an element of the array.
    pub(super) fn place(&mut self, variable: &Variable, scope: &Scope) -> String {
        if variable.kind != Kind::Array {
            return variable.to_string();
        }
        match self.variable(scope, |each| (each.kind, each.scalar) == (Kind::Fixed, Scalar::Integer)) {
            Some(i) if self.choices.chance(70) => format!("{variable}[abs({i}) mod Length]"),
            _ => format!("{variable}[{}]", self.choices.below(LENGTH)),
        }
    }

    pub(super) fn as_integer(&mut self, variable: &Variable) -> String {
        let index = if variable.kind == Kind::Array {
            format!("[{}]", self.choices.below(LENGTH))
        } else {
            "".into()
        };
        match variable.scalar {
            Scalar::Integer => format!("{variable}{index}"),
            Scalar::Real => format!("trunc({variable}{index} * 8.0)"),
            Scalar::Boolean | Scalar::Char => format!("ord({variable}{index})"),
        }
    }

    fn operand(&mut self, scalar: Scalar, scope: &Scope) -> String {
        let is_data = |each: &Variable| !matches!(each.kind, Kind::Input | Kind::Output);
        match (self.variable(scope, |each| each.scalar == scalar && is_data(each)), scalar) {
            (Some(variable), _) if self.choices.chance(75) => self.place(&variable, scope),
            (_, Scalar::Integer) => self.choices.signed(-4..=19).to_string(),
            (_, Scalar::Real) => self.choices.pick(&["0.0", "0.1", "-1.5", "2.0", "1e2"]).to_owned(),
            (_, Scalar::Boolean) => self.choices.chance(50).to_string(),
            (_, Scalar::Char) => self.choices.pick(&["'a'", "'Z'", "'é'", "'\\n'", "'川'"]).to_owned(),
        }
    }

    pub(super) fn expression(&mut self, scalar: Scalar, scope: &Scope, depth: usize) -> String {
        let _part = self.choices.part("expression");
        if depth == 0 || !self.choices.chance(80) {
            return self.operand(scalar, scope);
        }
        let [a, b] = [(); 2].map(|()| self.expression(scalar, scope, depth - 1));
        let other = self.scalar();
        let [x, y] = [(); 2].map(|()| self.expression(other, scope, depth - 1));
        match (scalar, self.choices.below(8), other) {
            (Scalar::Integer | Scalar::Real, 0, _) => {
                format!("{}({a}, {b})", self.choices.pick(&["min", "max"]))
            }
            (Scalar::Integer | Scalar::Real, 1, _) => format!("{}({a})", self.choices.pick(&["abs", "-"])),
            (Scalar::Integer, 2, _) => format!("({a} {} (abs({b}) + 1))", self.choices.pick(&["div", "mod"])),
            (Scalar::Integer, 3, _) => {
                format!(
                    "({a} {} {})",
                    self.choices.pick(&["div", "mod"]),
                    self.choices.pick(&["2", "8", "7", "-3"])
                )
            }
            (Scalar::Integer, 4, Scalar::Real) => format!("trunc(max(-99.0, min(99.0, {x})))"),
            (Scalar::Integer, 4, Scalar::Boolean | Scalar::Char) => format!("(ord({x}) mod 100)"),
            (Scalar::Real, 2, _) => format!("({a} / (abs({b}) + 0.5))"),
            (Scalar::Real, 3, _) => {
                format!("{}({a})", self.choices.pick(&["sqrt", "sin", "cos", "exp", "ln"]))
            }
            (Scalar::Real, 4 | 5, Scalar::Integer) => format!("real({x})"),
            (Scalar::Integer | Scalar::Real, ..) => {
                format!("({a} {} {b})", self.choices.pick(&["+", "+", "-", "*"]))
            }
            (Scalar::Boolean, 0, _) => format!("(not {a})"),
            (Scalar::Boolean, 1 | 2, _) => format!("({a} {} {b})", self.choices.pick(&["and", "or"])),
            (Scalar::Boolean, ..) => {
                format!("({x} {} {y})", self.choices.pick(&["=", "<>", "<", "<=", ">", ">="]))
            }
            (Scalar::Char, _, Scalar::Integer) => format!("chr(97 + abs({x}) mod 26)"),
            (Scalar::Char, ..) => a,
        }
    }
}

//! Expressions that cannot fail, since whatever is stored or sent is kept small.

use super::{Generator, Kind, LENGTH, Scope, Type, Variable};

impl Generator {
    /// A value fit to be stored or sent.
    pub(super) fn value(&mut self, ty: Type, scope: &Scope) -> String {
        let expression = self.expression(ty.reads_as(), scope, 2);
        match ty {
            Type::Integer if expression.contains(' ') => format!("{expression} mod 1009"),
            Type::Real | Type::Single => format!("max(-999.0, min(999.0, {expression}))"),
            Type::Byte => format!("{expression} & 0xFF"),
            Type::Int16 | Type::Int32 => format!("{expression} mod 1009"),
            Type::Uint32 => format!("abs({expression}) mod 1009"),
            Type::String if expression.contains(' ') => format!("copy({expression}, 0, 40)"),
            _ => expression,
        }
    }

    pub(super) fn condition(&mut self, scope: &Scope) -> String {
        let condition = self.expression(Type::Boolean, scope, 2);
        match self.variable(scope, |each| each.kind == Kind::Input) {
            Some(c) if self.choices.chance(25) => {
                format!("{condition} {} eof({c})", self.choices.pick(&["and", "or", "="]))
            }
            _ => condition,
        }
    }

    /// The variable itself, or an element of the array.
    pub(super) fn place(&mut self, variable: &Variable, scope: &Scope) -> String {
        if !variable.kind.is_array() {
            return variable.to_string();
        }
        match self.variable(scope, |each| (each.kind, each.ty) == (Kind::Fixed, Type::Integer)) {
            Some(i) if self.choices.chance(70) => format!("{variable}[abs({i}) mod Length]"),
            _ => format!("{variable}[{}]", self.choices.below(LENGTH)),
        }
    }

    pub(super) fn as_integer(&mut self, variable: &Variable) -> String {
        let index =
            if variable.kind.is_array() { format!("[{}]", self.choices.below(LENGTH)) } else { "".into() };
        match variable.ty.reads_as() {
            Type::Integer => format!("{variable}{index}"),
            Type::Real => format!("trunc({variable}{index} * 8.0)"),
            Type::Boolean | Type::Char => format!("ord({variable}{index})"),
            other => format!("hash{}({variable}{index})", other.name()),
        }
    }

    fn operand(&mut self, ty: Type, scope: &Scope) -> String {
        let is_data = |each: &Variable| !matches!(each.kind, Kind::Input | Kind::Output);
        match (self.variable(scope, |each| each.ty.reads_as() == ty && is_data(each)), ty) {
            (Some(variable), _) if self.choices.chance(75) => self.place(&variable, scope),
            (_, Type::Integer) => self.choices.signed(-4..=19).to_string(),
            (_, Type::Real) => self.choices.pick(&["0.0", "0.1", "-1.5", "2.0", "1e2"]).to_owned(),
            (_, Type::Boolean) => self.choices.chance(50).to_string(),
            (_, Type::Char) => self.choices.pick(&["'a'", "'Z'", "'é'", "'\\n'", "'川'"]).to_owned(),
            (_, Type::String) => {
                self.choices.pick(&["\"\"", "\"a\"", "\"Words\"", "Names[1]", "\"川é\""]).to_owned()
            }
            _ => format!("make{}({})", ty.name(), self.choices.below(100)),
        }
    }

    pub(super) fn expression(&mut self, ty: Type, scope: &Scope, depth: usize) -> String {
        let (_part, ty) = (self.choices.part("expression"), ty.reads_as());
        if depth == 0 || !self.choices.chance(80) {
            return self.operand(ty, scope);
        }
        if self.choices.chance(6)
            && let Some(call) = self.call_function(ty, scope)
        {
            return call;
        }
        if ty.is_compound() {
            return format!("make{}({})", ty.name(), self.expression(Type::Integer, scope, depth - 1));
        }
        if ty == Type::String || self.choices.chance(20) {
            return self.data_expression(ty, scope, depth - 1);
        }
        let [a, b] = [(); 2].map(|()| self.expression(ty, scope, depth - 1));
        let other = self.compared_type();
        let [x, y] = [(); 2].map(|()| self.expression(other, scope, depth - 1));
        match (ty, self.choices.below(8), other) {
            (Type::Integer | Type::Real, 0, _) => {
                format!("{}({a}, {b})", self.choices.pick(&["min", "max"]))
            }
            (Type::Integer | Type::Real, 1, _) => format!("{}({a})", self.choices.pick(&["abs", "-"])),
            (Type::Integer, 2, _) => format!("({a} {} (abs({b}) + 1))", self.choices.pick(&["div", "mod"])),
            (Type::Integer, 3, _) => {
                format!(
                    "({a} {} {})",
                    self.choices.pick(&["div", "mod"]),
                    self.choices.pick(&["2", "8", "7", "-3"])
                )
            }
            (Type::Integer, 4, Type::String) => format!("pos({x}, {y}, abs({a}) mod 3)"),
            (Type::Integer, 4, Type::Real) => format!("trunc(max(-99.0, min(99.0, {x})))"),
            (Type::Integer, 4, Type::Boolean | Type::Char) => format!("(ord({x}) mod 100)"),
            (Type::Real, 2, _) => format!("({a} / (abs({b}) + 0.5))"),
            (Type::Real, 3, _) => {
                format!("{}({a})", self.choices.pick(&["sqrt", "sin", "cos", "exp", "ln"]))
            }
            (Type::Real, 4 | 5, Type::Integer) => format!("real({x})"),
            (Type::Integer | Type::Real, ..) => {
                format!("({a} {} {b})", self.choices.pick(&["+", "+", "-", "*"]))
            }
            (Type::Boolean, 0, _) => format!("(not {a})"),
            (Type::Boolean, 1 | 2, _) => format!("({a} {} {b})", self.choices.pick(&["and", "or"])),
            (Type::Boolean, ..) => {
                format!("({x} {} {y})", self.choices.pick(&["=", "<>", "<", "<=", ">", ">="]))
            }
            (Type::Char, _, Type::Integer) => format!("chr(97 + abs({x}) mod 26)"),
            _ => a,
        }
    }
}

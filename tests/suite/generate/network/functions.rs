//! Functions. One calls no other but itself, so that a call costs little.

use super::{Generator, Kind, Scope, Type, Variable, list};

pub(super) struct Function {
    name: String,
    /// Besides the first, which counts its recursion.
    parameters: Vec<Type>,
    result: Type,
    pub text: String,
}

impl Generator {
    pub(super) fn call_function(&mut self, ty: Type, scope: &Scope) -> Option<String> {
        let _part = self.choices.part("function");
        if self.result.is_some() {
            return None;
        }
        let known = (0..self.functions.len()).filter(|&index| self.functions[index].result.reads_as() == ty);
        let index = self.choices.pick_if_any(known).unwrap_or_else(|| self.define_function(ty));
        let mut arguments = vec![self.choices.below(3).to_string()];
        for ty in self.functions[index].parameters.clone() {
            let operands = Scope { depth: 0, ..scope.clone() };
            // No function is called in the arguments, which keeps them short.
            let outer = self.result.replace(ty);
            arguments.push(self.value(ty, &operands));
            self.result = outer;
        }
        Some(format!("{}({})", self.functions[index].name, arguments.join(", ")))
    }

    fn define_function(&mut self, wanted: Type) -> usize {
        let result = match wanted {
            Type::Integer => self.choices.pick(&[Type::Integer, Type::Byte, Type::Int16]),
            Type::Real => self.choices.pick(&[Type::Real, Type::Single]),
            _ => wanted,
        };
        let types: Vec<_> = (0..self.choices.between(0..=2)).map(|_| self.stored_type()).collect();
        let parameter = |ty| Variable { name: self.name("p"), kind: Kind::Fixed, ty };
        let parameters: Vec<_> =
            [Type::Integer].into_iter().chain(types.iter().copied()).map(parameter).collect();
        let (name, outer) = (self.name("f"), std::mem::take(&mut self.locals));
        self.result = Some(result);

        let scope = self.with_fresh_variables(&Scope {
            variables: parameters.clone(),
            depth: 2,
            work: 4,
            repeated: false,
        });
        let (level, work, value) = (&parameters[0], self.sequence(&scope), self.value(result, &scope));
        let passed: String = types.iter().map(|&ty| format!(", {}", self.value(ty, &scope))).collect();
        let again = match self.choices.below(3) {
            0 => "skip".to_owned(),
            1 => format!("return {name}({level} - 1{passed})"),
            _ => {
                let kept = self.local(Kind::Variable, result);
                format!("({kept} := {name}({level} - 1{passed}); return {kept})")
            }
        };
        let body = self.block(&parameters, &format!("{work};\nif {level} > 0 then {again};\nreturn {value}"));
        let text = format!(
            "function {name}({}): {};\n{body}",
            list(&parameters, Variable::parameter, "; "),
            result.name()
        );

        (self.locals, self.result) = (outer, None);
        self.functions.push(Function { name, parameters: types, result, text });
        self.functions.len() - 1
    }
}

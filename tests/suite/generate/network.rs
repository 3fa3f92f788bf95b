//! Random DNNP programs that end.
//!
//! A statement is drawn from a [`Scope`], the variables that it owns. `//` partitions a scope among its
//! branches, so the sharing rules hold by construction. Every loop and recursion is counted, and divides
//! the scope's work among its rounds.
//!
//! Scheduling may show only where an error or the closing of the last output cuts other branches short.
//! No family has both, so every engine must end a program in the same way.

mod data;
mod expression;
mod functions;
mod pools;
mod shapes;

use super::Choices;
use data::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Every stream is closed and every receive guarded, so the program is `done`.
    Sound,
    /// Processes may wait at an ended stream, or deadlock.
    Stuck,
    /// One statement may fail.
    Faulty,
    /// A source never stops, and the run ends by closing its outputs.
    Endless,
}

pub const FAMILIES: [Family; 4] = [Family::Sound, Family::Stuck, Family::Faulty, Family::Endless];

/// The program has an argument `n` and reads integers. `work` bounds the rounds of its loops, all told.
pub fn program(family: Family, work: usize, choices: &Choices) -> String {
    let generator = Generator {
        choices: choices.clone(),
        family,
        names: 0,
        processes: Vec::new(),
        functions: Vec::new(),
        locals: Vec::new(),
        result: None,
        may_fail: family == Family::Faulty,
    };
    generator.program(work)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Variable,
    /// A value that must not change.
    Fixed,
    Array,
    /// An array whose size is left out, or computed.
    Sized,
    Input,
    Output,
    /// Arrays of channels, which are in no scope.
    Inputs,
    Outputs,
}

impl Kind {
    fn is_array(self) -> bool {
        matches!(self, Kind::Array | Kind::Sized)
    }

    fn can_be_assigned(self) -> bool {
        self == Kind::Variable || self.is_array()
    }
}

/// The length of every array.
const LENGTH: usize = 5;

#[derive(Clone)]
struct Variable {
    name: String,
    kind: Kind,
    ty: Type,
}

impl Variable {
    fn parameter(&self) -> String {
        self.declaration("")
    }

    /// `size` is that of an array whose size need not be constant, with its brackets.
    fn declaration(&self, size: &str) -> String {
        let prefix = match self.kind {
            Kind::Variable | Kind::Fixed => String::new(),
            Kind::Array => "array[Length] of ".to_owned(),
            Kind::Sized => format!("array{size} of "),
            Kind::Input => "inpch of ".to_owned(),
            Kind::Output => "outch of ".to_owned(),
            Kind::Inputs => format!("array{size} of inpch of "),
            Kind::Outputs => format!("array{size} of outch of "),
        };
        format!("{}: {prefix}{}", self.name, self.ty.name())
    }
}

impl std::fmt::Display for Variable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

fn list(variables: &[Variable], show: impl Fn(&Variable) -> String, between: &str) -> String {
    variables.iter().map(show).collect::<Vec<_>>().join(between)
}

#[derive(Clone)]
struct Scope {
    variables: Vec<Variable>,
    /// How much deeper statements may nest.
    depth: usize,
    /// How many rounds its loops may make, all told.
    work: usize,
    /// Inside a loop of this process, where a channel closed in one round would be sent on in the next.
    repeated: bool,
}

impl Scope {
    fn with(&self, more: &[&Variable]) -> Scope {
        let variables = self.variables.iter().chain(more.iter().copied()).cloned().collect();
        Scope { variables, ..*self }
    }

    fn deeper(&self) -> Scope {
        Scope { depth: self.depth.saturating_sub(1), ..self.clone() }
    }

    fn round_of(&self, rounds: usize) -> Scope {
        Scope { work: self.work / rounds.max(1), repeated: true, ..self.deeper() }
    }
}

struct Process {
    name: String,
    parameters: Vec<Variable>,
    work: usize,
    text: String,
}

struct Generator {
    choices: Choices,
    family: Family,
    /// How many have been made up so far.
    names: usize,
    processes: Vec<Process>,
    functions: Vec<functions::Function>,
    /// Of the process being written.
    locals: Vec<Variable>,
    /// If that is a function.
    result: Option<Type>,
    /// Whether the one statement that may fail is still to be written.
    may_fail: bool,
}

impl Generator {
    /// Whether to leave out something that keeps the network moving.
    fn is_careless(&mut self) -> bool {
        self.family == Family::Stuck && self.choices.chance(12)
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn label(&mut self) -> String {
        if self.choices.chance(20) { self.name("l") + ": " } else { String::new() }
    }

    fn local(&mut self, kind: Kind, ty: Type) -> Variable {
        let prefix = match kind {
            Kind::Variable => "x",
            Kind::Fixed => "i",
            Kind::Array | Kind::Sized => "a",
            Kind::Input | Kind::Inputs => "c",
            Kind::Output | Kind::Outputs => "d",
        };
        let variable = Variable { name: self.name(prefix), kind, ty };
        self.locals.push(variable.clone());
        variable
    }

    fn variable(&self, scope: &Scope, fits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        self.choices.pick_if_any(scope.variables.iter().filter(|each| fits(each))).cloned()
    }

    fn rounds(&mut self, scope: &Scope) -> usize {
        let most = if self.choices.chance(35) { scope.work } else { scope.work.min(6) };
        self.choices.count(most / 4..=most)
    }

    fn program(mut self, work: usize) -> String {
        let parameter = |name: &str, kind, ty| Variable { name: name.to_owned(), kind, ty };
        let mut parameters = vec![
            parameter("n", Kind::Fixed, Type::Integer),
            parameter("input", Kind::Input, Type::Integer),
            parameter("out", Kind::Output, Type::Integer),
            parameter("log", Kind::Output, self.printed_type()),
        ];
        if self.family != Family::Endless {
            parameters.push(parameter("total", Kind::Variable, Type::Integer));
            parameters.push(parameter("last", Kind::Variable, self.printed_type()));
        }
        let scope =
            Scope { variables: parameters.clone(), depth: self.choices.count(2..=4), work, repeated: false };
        let scope = self.with_fresh_variables(&scope);
        let body = if self.family == Family::Endless {
            let (c, d) = self.channel();
            let i = self.local(Kind::Fixed, Type::Integer);
            let value = self.value(d.ty, &Scope { variables: vec![i.clone()], ..scope });
            let rest = self.network(&scope.with(&[&c]));
            let report = self.checksum(&scope);
            format!(
                "chan {c} <- {d}: while true do ({d}!{value}; {i} := ({i} + 1) mod 1000)\n\
                 // ({rest}; {report}; close(log); close(out))"
            )
        } else {
            let first = self.statement_or_network(&scope, true);
            let second = self.statement(&scope);
            let checksum = self.checksum(&scope);
            let fault = if self.may_fail { self.fault(&scope) } else { "skip".to_owned() };
            format!("{first};\n{second};\n{checksum};\n{fault};\n(total, last) := (total + 1, last)")
        };
        let processes: String = self.processes.iter().map(|process| process.text.as_str()).collect();
        let heading = list(&parameters, Variable::parameter, "; ");
        let functions: String = self.functions.iter().map(|function| function.text.as_str()).collect();
        let rest =
            data::with_declarations(format!("{functions}{processes}{}", self.block(&parameters, &body)));
        format!("program Random({heading});\nconst Length = {LENGTH};\n\n{rest}")
    }

    fn block(&self, parameters: &[Variable], body: &str) -> String {
        let size = match parameters.iter().find(|each| (each.kind, each.ty) == (Kind::Fixed, Type::Integer)) {
            Some(parameter) => format!("[Length + 0 * {parameter}]"),
            None => "[Length]".to_owned(),
        };
        format!("var {};\n{body}\n\n", list(&self.locals, |local| local.declaration(&size), "; "))
    }

    fn with_fresh_variables(&mut self, scope: &Scope) -> Scope {
        let _part = self.choices.part("variables");
        if self.choices.is_left_out() {
            return scope.clone();
        }
        let ty = self.stored_type();
        let kind = if self.choices.chance(35) {
            self.choices.pick(&[Kind::Array, Kind::Sized])
        } else {
            Kind::Variable
        };
        scope.with(&[&self.local(Kind::Variable, Type::Integer), &self.local(kind, ty)])
    }

    /// Sends or stores something of each variable, so that a wrong value anywhere tends to show.
    fn checksum(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("checksum");
        if self.choices.is_left_out() {
            return "skip".to_owned();
        }
        let data = scope.variables.iter().filter(|each| each.kind.can_be_assigned());
        let sum: String = data.map(|each| format!(" + {}", self.as_integer(each))).collect();
        let output = self.variable(scope, |each| (each.kind, each.ty) == (Kind::Output, Type::Integer));
        let first =
            scope.variables.iter().find(|each| (each.kind, each.ty) == (Kind::Variable, Type::Integer));
        match (output, first) {
            (Some(d), _) => format!("{d}!(0{sum}) mod 1009"),
            (None, Some(x)) => format!("{x} := ({x}{sum}) mod 1009"),
            (None, None) => "skip".to_owned(),
        }
    }

    fn sequence(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("sequence");
        let parts: Vec<_> = (0..self.choices.between(1..=3)).map(|_| self.statement(scope)).collect();
        if self.choices.chance(15) {
            format!("begin {} end", parts.join("; "))
        } else {
            format!("({})", parts.join("; "))
        }
    }

    fn statement(&mut self, scope: &Scope) -> String {
        self.statement_or_network(scope, false)
    }

    /// One that `is_network` draws as any other does, so that it can shrink to a statement from inside it.
    fn statement_or_network(&mut self, scope: &Scope, is_network: bool) -> String {
        let _part = self.choices.part("statement");
        if self.choices.is_left_out() {
            return "skip".to_owned();
        }
        if self.may_fail && self.result.is_none() && self.choices.chance(if is_network { 0 } else { 4 }) {
            return self.fault(scope);
        }
        if scope.depth == 0 || !self.choices.chance(if is_network { 100 } else { 55 }) {
            return self.action(scope);
        }
        let inner = &scope.deeper();
        let form = match self.result {
            // A function has only branches and loops.
            Some(_) => self.choices.pick(&[0, 4]),
            None if is_network => self.choices.count(10..=12) - 1,
            None => self.choices.below(12),
        };
        match form {
            0 | 1 => {
                let condition = self.condition(scope);
                let then = match self.result {
                    Some(ty) if self.choices.chance(40) => format!("return {}", self.value(ty, scope)),
                    _ => self.sequence(inner),
                };
                if self.choices.chance(60) {
                    format!("if {condition} then {then} else {}", self.sequence(inner))
                } else {
                    format!("if {condition} then {then}")
                }
            }
            2 | 3 => {
                let alternatives: Vec<_> =
                    (0..self.choices.between(2..=3)).map(|_| self.sequence(inner)).collect();
                format!("({})", alternatives.join(" [] "))
            }
            4..=6 => {
                let rounds = self.rounds(scope);
                self.repeat(scope, rounds, "", |this, round| {
                    let body = this.sequence(round);
                    if !this.choices.chance(30) {
                        return body;
                    }
                    format!("{body}; if {} then ({}; break)", this.condition(round), this.action(round))
                })
            }
            7 => self.call(scope, Self::sequence),
            8 => self.call_again(scope).unwrap_or_else(|| self.action(scope)),
            _ => self.network(scope),
        }
    }

    /// A loop of at most `rounds` rounds. `also` continues its condition.
    fn repeat(
        &mut self,
        scope: &Scope,
        rounds: usize,
        also: &str,
        body: impl FnOnce(&mut Self, &Scope) -> String,
    ) -> String {
        let i = self.local(Kind::Fixed, Type::Integer);
        let body = body(self, &scope.round_of(rounds).with(&[&i]));
        let test = if also.is_empty() { String::new() } else { format!("if not (true{also}) then break; ") };
        match self.choices.below(6) {
            0..3 => format!("({i} := 0; while {i} < {rounds}{also} do ({body}; {i} := {i} + 1))"),
            3 => format!("(for {i} := 1 to {rounds} do ({test}{body}))"),
            4 => format!("({i} := {rounds}; for {i} := 0 to {i} - 1 do ({test}{body}))"),
            _ => format!("(for {i} := {rounds} downto 1 do ({test}{body}))"),
        }
    }

    fn action(&mut self, scope: &Scope) -> String {
        let kind = self.choices.pick(&[Kind::Variable, Kind::Array, Kind::Input, Kind::Output, Kind::Output]);
        let target =
            self.variable(scope, |each| each.kind == kind || each.kind.is_array() && kind.is_array());
        let Some(target) = target.or_else(|| self.variable(scope, |each| each.kind == Kind::Variable)) else {
            return "skip".to_owned();
        };
        match target.kind {
            Kind::Output => self.send(&target, scope),
            Kind::Input => self.receive(&target, scope),
            _ => self.assign(&target, scope),
        }
    }

    fn receive(&mut self, c: &Variable, scope: &Scope) -> String {
        let fits = |each: &Variable| each.ty.holds(c.ty) && each.kind.can_be_assigned();
        let x = self.variable(scope, fits).unwrap_or_else(|| self.local(Kind::Variable, c.ty));
        let receive = format!("{}{c}?{}", self.label(), self.place(&x, scope));
        if self.is_careless() { receive } else { format!("(if not eof({c}) then {receive})") }
    }

    /// An assignment to `x`, alone or beside another, or now and then an assertion about it.
    fn assign(&mut self, x: &Variable, scope: &Scope) -> String {
        if self.choices.chance(35)
            && let Some(assignment) = self.assign_data(x, scope)
        {
            return assignment;
        }
        let place = self.place(x, scope);
        let value = self.value(x.ty, scope);
        let other =
            self.variable(scope, |y| y.kind.is_array() || (y.kind == Kind::Variable && y.name != x.name));
        if let Some(y) = other
            && self.choices.chance(25)
        {
            format!("({place}, {}) := ({value}, {})", self.place(&y, scope), self.value(y.ty, scope))
        } else if !x.ty.is_compound() && self.choices.chance(5) {
            format!("assert {place} = {place} or {place} <> {place}")
        } else {
            format!("{place} := {value}")
        }
    }

    fn send(&mut self, d: &Variable, scope: &Scope) -> String {
        if d.ty == Type::Char && self.choices.chance(30) {
            return format!("{d}!\"流れ\\n\"");
        }
        match d.ty {
            Type::Char if self.choices.chance(20) => {
                format!("{d}!\"é\" + str({})", self.value(Type::Real, scope))
            }
            Type::Byte if self.choices.chance(30) => format!("{d}!{}", self.value(Type::String, scope)),
            _ => format!("{d}!{}", self.value(d.ty, scope)),
        }
    }

    fn fault(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("fault");
        self.may_fail = false;
        let x = self.local(Kind::Variable, Type::Integer);
        let e = self.value(Type::Integer, scope);
        if self.choices.chance(45) {
            return self.data_fault(&x, &e);
        }
        match self.choices.below(9) {
            0 => format!("assert ({e}) mod 3 = 0"),
            1 => format!("{x} := 7 div (({e}) mod 2)"),
            2 => format!("{x} := 7 mod (({e}) mod 2)"),
            3 => format!("{x} := ({e}) * 4611686018427387904"),
            4 => format!("{x} := 9223372036854775800 + ({e})"),
            5 => format!("{x} := ord(chr(({e}) * 5000))"),
            6 => format!("{x} := trunc(exp(real({e})))"),
            7 => format!("{}[({e}) mod 9] := 1", self.local(Kind::Array, Type::Integer)),
            _ => format!(
                "(if ({e}) mod 2 = 0 then close({d}); {d}!1)",
                d = self.local(Kind::Output, Type::Integer)
            ),
        }
    }

    /// Defines a process. `body` gets its name, and the scope of its parameters.
    fn define(&mut self, scope: &Scope, body: impl FnOnce(&mut Self, &str, &Scope) -> String) -> String {
        let name = self.name("P");
        let outer = std::mem::take(&mut self.locals);
        let body = body(self, &name, &Scope { repeated: false, ..scope.deeper() });
        let heading = list(&scope.variables, Variable::parameter, "; ");
        let text = format!("process {name}({heading});\n{}", self.block(&scope.variables, &body));
        self.processes.push(Process {
            name: name.clone(),
            parameters: scope.variables.clone(),
            work: scope.work,
            text,
        });
        self.locals = outer;
        name
    }

    /// Moves `body` into a process of its own.
    fn call(&mut self, scope: &Scope, body: impl FnOnce(&mut Self, &Scope) -> String) -> String {
        let name = self.define(scope, |this, _, inner| {
            let inner = &this.with_fresh_variables(inner);
            format!("{};\n{}", body(this, inner), this.checksum(inner))
        });
        format!("{}{name}({})", self.label(), list(&scope.variables, Variable::to_string, ", "))
    }

    /// Calls an earlier process, with elements and expressions among its arguments.
    fn call_again(&mut self, scope: &Scope) -> Option<String> {
        let _part = self.choices.part("call");
        let affordable = self.processes.iter().filter(|process| process.work <= scope.work);
        let Process { name, parameters, text, .. } = self.choices.pick_if_any(affordable)?;
        let (name, parameters, text) = (name.clone(), parameters.clone(), text.clone());
        let mut unused = scope.clone();
        let mut arguments = Vec::new();
        for Variable { name, kind, ty } in parameters {
            let fits = |each: &Variable| {
                each.kind == kind
                    || matches!(
                        (kind, each.kind),
                        (Kind::Variable, Kind::Array | Kind::Sized) | (Kind::Sized, Kind::Array)
                    )
            };
            // Only a faulty program may go on to send on a channel that the callee has closed.
            let needs_its_own = self.family != Family::Faulty && text.contains(&format!("close({name})"));
            if needs_its_own && scope.repeated {
                return None;
            }
            let found = self.variable(&unused, |each| each.ty == ty && fits(each) && !needs_its_own);
            if let Some(found) = &found {
                unused.variables.retain(|each| each.name != found.name);
            }
            arguments.push(match (kind, found) {
                (Kind::Fixed, _) if name.starts_with("depth") => self.choices.below(2).to_string(),
                (Kind::Variable, Some(found)) => self.place(&found, scope),
                (_, Some(found)) => found.name,
                (Kind::Variable | Kind::Fixed, None) => format!("({})", self.value(ty, scope)),
                (Kind::Array | Kind::Sized | Kind::Output, None) => self.local(kind, ty).name,
                (Kind::Input | Kind::Inputs | Kind::Outputs, None) => return None,
            });
        }
        Some(format!("{name}({})", arguments.join(", ")))
    }
}

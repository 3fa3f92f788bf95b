//! Random DNNP programs that end.
//!
//! A statement is drawn from a [`Scope`], the variables that it owns. `//` partitions a scope among its
//! branches, so the sharing rules hold by construction. Every loop and recursion is counted, and divides
//! the scope's work among its rounds.
//!
//! Scheduling may show only where an error or the closing of the last output cuts other branches short.
//! No family has both, so every engine must end a program in the same way.

mod expression;
mod shapes;

use super::Choices;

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
        locals: Vec::new(),
        may_fail: family == Family::Faulty,
    };
    generator.program(work)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scalar {
    Integer,
    Real,
    Boolean,
    Char,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Variable,
    /// A scalar that must not change.
    Fixed,
    Array,
    Input,
    Output,
}

/// The length of every array.
const LENGTH: usize = 5;

#[derive(Clone)]
struct Variable {
    name: String,
    kind: Kind,
    scalar: Scalar,
}

impl Variable {
    fn declaration(&self) -> String {
        let scalar = match self.scalar {
            Scalar::Integer => "integer",
            Scalar::Real => "real",
            Scalar::Boolean => "boolean",
            Scalar::Char => "char",
        };
        let prefix = match self.kind {
            Kind::Variable | Kind::Fixed => "",
            Kind::Array => "array[Length] of ",
            Kind::Input => "inpch of ",
            Kind::Output => "outch of ",
        };
        format!("{}: {prefix}{scalar}", self.name)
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
    /// Of the process being written.
    locals: Vec<Variable>,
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

    fn scalar(&mut self) -> Scalar {
        match self.choices.below(8) {
            0..5 => Scalar::Integer,
            5 => Scalar::Real,
            6 => Scalar::Boolean,
            _ => Scalar::Char,
        }
    }

    fn local(&mut self, kind: Kind, scalar: Scalar) -> Variable {
        let prefix = match kind {
            Kind::Variable => "x",
            Kind::Fixed => "i",
            Kind::Array => "a",
            Kind::Input => "c",
            Kind::Output => "d",
        };
        let variable = Variable { name: self.name(prefix), kind, scalar };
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
        let parameter = |name: &str, kind, scalar| Variable { name: name.to_owned(), kind, scalar };
        let mut parameters = vec![
            parameter("n", Kind::Fixed, Scalar::Integer),
            parameter("input", Kind::Input, Scalar::Integer),
            parameter("out", Kind::Output, Scalar::Integer),
            parameter("log", Kind::Output, self.scalar()),
        ];
        if self.family != Family::Endless {
            parameters.push(parameter("total", Kind::Variable, Scalar::Integer));
            parameters.push(parameter("last", Kind::Variable, self.scalar()));
        }
        let scope =
            Scope { variables: parameters.clone(), depth: self.choices.count(2..=4), work, repeated: false };
        let scope = self.with_fresh_variables(&scope);
        let body = if self.family == Family::Endless {
            let (c, d) = self.channel();
            let i = self.local(Kind::Fixed, Scalar::Integer);
            let value = self.expression(d.scalar, &Scope { variables: vec![i.clone()], ..scope }, 2);
            let rest = self.network(&scope.with(&[&c]));
            let report = self.checksum(&scope);
            format!(
                "chan {c} <- {d}: while true do ({d}!{value}; {i} := ({i} + 1) mod 1000)\n\
                 // ({rest}; {report}; close(log); close(out))"
            )
        } else {
            let first = self.network(&scope);
            let second = self.statement(&scope);
            let checksum = self.checksum(&scope);
            let fault = if self.may_fail { self.fault(&scope) } else { "skip".to_owned() };
            format!("{first};\n{second};\n{checksum};\n{fault};\n(total, last) := (total + 1, last)")
        };
        let processes: String = self.processes.iter().map(|process| process.text.as_str()).collect();
        let heading = list(&parameters, Variable::declaration, "; ");
        format!("program Random({heading});\nconst Length = {LENGTH};\n\n{processes}{}", self.block(&body))
    }

    fn block(&self, body: &str) -> String {
        format!("var {};\n{body}\n\n", list(&self.locals, Variable::declaration, "; "))
    }

    fn with_fresh_variables(&mut self, scope: &Scope) -> Scope {
        let _part = self.choices.part("variables");
        if self.choices.is_left_out() {
            return scope.clone();
        }
        let scalar = self.scalar();
        let kind = if self.choices.chance(35) { Kind::Array } else { Kind::Variable };
        scope.with(&[&self.local(Kind::Variable, Scalar::Integer), &self.local(kind, scalar)])
    }

    /// Sends or stores something of each variable, so that a wrong value anywhere tends to show.
    fn checksum(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("checksum");
        if self.choices.is_left_out() {
            return "skip".to_owned();
        }
        let data = scope.variables.iter().filter(|each| matches!(each.kind, Kind::Variable | Kind::Array));
        let sum: String = data.map(|each| format!(" + {}", self.as_integer(each))).collect();
        let output = self.variable(scope, |each| (each.kind, each.scalar) == (Kind::Output, Scalar::Integer));
        let first =
            scope.variables.iter().find(|each| (each.kind, each.scalar) == (Kind::Variable, Scalar::Integer));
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
        let _part = self.choices.part("statement");
        if self.choices.is_left_out() {
            return "skip".to_owned();
        }
        if self.may_fail && self.choices.chance(4) {
            return self.fault(scope);
        }
        if scope.depth == 0 || !self.choices.chance(55) {
            return self.action(scope);
        }
        let inner = &scope.deeper();
        match self.choices.below(12) {
            0 | 1 => {
                let condition = self.condition(scope);
                let then = self.sequence(inner);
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
                self.repeat(scope, rounds, "", Self::sequence)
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
        let i = self.local(Kind::Fixed, Scalar::Integer);
        let body = body(self, &scope.round_of(rounds).with(&[&i]));
        format!("({i} := 0; while {i} < {rounds}{also} do ({body}; {i} := {i} + 1))")
    }

    fn action(&mut self, scope: &Scope) -> String {
        let kind = self.choices.pick(&[Kind::Variable, Kind::Array, Kind::Input, Kind::Output, Kind::Output]);
        let target = self.variable(scope, |each| each.kind == kind);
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
        let fits =
            |each: &Variable| each.scalar == c.scalar && matches!(each.kind, Kind::Variable | Kind::Array);
        let x = self.variable(scope, fits).unwrap_or_else(|| self.local(Kind::Variable, c.scalar));
        let receive = format!("{}{c}?{}", self.label(), self.place(&x, scope));
        if self.is_careless() { receive } else { format!("(if not eof({c}) then {receive})") }
    }

    /// An assignment to `x`, alone or beside another, or now and then an assertion about it.
    fn assign(&mut self, x: &Variable, scope: &Scope) -> String {
        let place = self.place(x, scope);
        let value = self.value(x.scalar, scope);
        let other =
            self.variable(scope, |y| y.kind == Kind::Array || (y.kind == Kind::Variable && y.name != x.name));
        if let Some(y) = other
            && self.choices.chance(25)
        {
            format!("({place}, {}) := ({value}, {})", self.place(&y, scope), self.value(y.scalar, scope))
        } else if self.choices.chance(5) {
            format!("assert {place} = {place} or {place} <> {place}")
        } else {
            format!("{place} := {value}")
        }
    }

    fn send(&mut self, d: &Variable, scope: &Scope) -> String {
        if d.scalar == Scalar::Char && self.choices.chance(30) {
            return format!("{d}!\"流れ\\n\"");
        }
        format!("{d}!{}", self.value(d.scalar, scope))
    }

    fn fault(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("fault");
        self.may_fail = false;
        let x = self.local(Kind::Variable, Scalar::Integer);
        let e = self.value(Scalar::Integer, scope);
        match self.choices.below(9) {
            0 => format!("assert ({e}) mod 3 = 0"),
            1 => format!("{x} := 7 div (({e}) mod 2)"),
            2 => format!("{x} := 7 mod (({e}) mod 2)"),
            3 => format!("{x} := ({e}) * 4611686018427387904"),
            4 => format!("{x} := 9223372036854775800 + ({e})"),
            5 => format!("{x} := ord(chr(({e}) * 5000))"),
            6 => format!("{x} := trunc(exp(real({e})))"),
            7 => format!("{}[({e}) mod 9] := 1", self.local(Kind::Array, Scalar::Integer)),
            _ => format!(
                "(if ({e}) mod 2 = 0 then close({d}); {d}!1)",
                d = self.local(Kind::Output, Scalar::Integer)
            ),
        }
    }

    /// Defines a process. `body` gets its name, and the scope of its parameters.
    fn define(&mut self, scope: &Scope, body: impl FnOnce(&mut Self, &str, &Scope) -> String) -> String {
        let name = self.name("P");
        let outer = std::mem::take(&mut self.locals);
        let body = body(self, &name, &Scope { repeated: false, ..scope.deeper() });
        let heading = list(&scope.variables, Variable::declaration, "; ");
        let text = format!("process {name}({heading});\n{}", self.block(&body));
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
        let Process { name, parameters, .. } = self.choices.pick_if_any(affordable)?;
        let (name, parameters) = (name.clone(), parameters.clone());
        let mut unused = scope.clone();
        let mut arguments = Vec::new();
        for Variable { name, kind, scalar } in parameters {
            let fits =
                |each: &Variable| each.kind == kind || (kind, each.kind) == (Kind::Variable, Kind::Array);
            let found = self.variable(&unused, |each| each.scalar == scalar && fits(each));
            if let Some(found) = &found {
                unused.variables.retain(|each| each.name != found.name);
            }
            arguments.push(match (kind, found) {
                (Kind::Fixed, _) if name.starts_with("depth") => self.choices.below(2).to_string(),
                (Kind::Variable, Some(found)) => self.place(&found, scope),
                (_, Some(found)) => found.name,
                (Kind::Variable | Kind::Fixed, None) => format!("({})", self.value(scalar, scope)),
                (Kind::Array | Kind::Output, None) => self.local(kind, scalar).name,
                (Kind::Input, None) => return None,
            });
        }
        Some(format!("{name}({})", arguments.join(", ")))
    }
}

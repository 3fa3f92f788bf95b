//! Printing a program.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::SecondaryMap;
use nagare_manifest::{Driver, Notation, Rules, ShapeInfo, reserved};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{KINDS, is_word_character};
use crate::calls::Calls;
use crate::cfg;
use crate::{
    Cont, Exit, Fun, FunId, Kinds, Op, Pattern, Program, Shape, Static, StaticId, Stmt, Transfer, Type,
    Value, Var,
};

/// A constant of more values than this is declared once, under a name.
const LARGEST_INLINE: usize = 16;

/// The whole program, which parses back. Functions that `main` cannot reach are left out.
impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let code = self.code();
        match &self.driver {
            Driver::Rewriting(system) if *system == Default::default() => writeln!(f, "runtime rewriting")?,
            Driver::Rewriting(system) => writeln!(f, "runtime rewriting {}", json(system))?,
            Driver::Goals(goals) => writeln!(f, "runtime goals {}", json(goals))?,
            Driver::Network(interface) => writeln!(f, "runtime network {}", json(interface))?,
        }
        if self.separator != Program::SEPARATOR {
            writeln!(f, "separator {}", json(&self.separator))?;
        }
        for numeral in &self.numerals {
            writeln!(f, "numeral {} {}", json(&numeral.zero), json(&numeral.successor))?;
        }
        for site in self.sites() {
            writeln!(f, "site {} {} {} {}", json(&site.file), site.line, site.column, json(&site.text))?;
        }
        for (shape, info) in self.shapes.iter().skip(reserved::shapes().len()) {
            writeln!(f, "shape {} {}", code.shapes[shape], shape_properties(info))?;
        }
        write!(f, "\n{code}")
    }
}

fn shape_properties(info: &ShapeInfo) -> String {
    let mut words = vec![snake_case(info.kind)];
    if info.arity > 0 {
        words.push(info.arity.to_string());
    }
    if info.notation != Notation::Prefix {
        words.push(snake_case(info.notation));
    }
    if info.rules != Rules::None {
        words.push(snake_case(info.rules));
    }
    if info.has_site {
        words.push("has_site".to_owned());
    }
    if let Some(selector) = &info.selector {
        words.push(format!("selector {}", json(selector)));
    }
    if !info.numerals.is_empty() {
        words.push(format!("numerals {}", json(&info.numerals)));
    }
    words.join(" ")
}

/// The functions of a program and their large constants, without the declarations that come before them.
pub struct Code<'a> {
    program: &'a Program,
    /// Those that are printed, in order.
    funs: Vec<FunId>,
    names: SecondaryMap<FunId, String>,
    shapes: SecondaryMap<Shape, String>,
    /// The constants that are declared, each after those that it refers to.
    large: Vec<StaticId>,
    numbers: SecondaryMap<StaticId, Option<usize>>,
}

impl Program {
    pub fn code(&self) -> Code<'_> {
        let calls = Calls::new(self);
        Code::new(self, self.funs.keys().filter(|&id| calls.info[id].group.is_some()).collect())
    }

    /// The text of one function.
    pub fn show(&self, id: FunId) -> String {
        Code::new(self, vec![id]).to_string()
    }
}

impl<'a> Code<'a> {
    fn new(program: &'a Program, funs: Vec<FunId>) -> Code<'a> {
        let (mut names, mut taken) = (SecondaryMap::<FunId, String>::new(), FxHashMap::default());
        for id in funs.iter().copied().chain(program.funs.keys()) {
            if names[id].is_empty() {
                names[id] = unique_name(&program.funs[id].name, &mut taken);
            }
        }
        let (mut shapes, mut taken) = (SecondaryMap::new(), FxHashMap::default());
        for (shape, info) in &program.shapes {
            shapes[shape] = unique_name(&info.name, &mut taken);
        }
        let large = large_constants(program, &funs);
        let mut numbers = SecondaryMap::new();
        for (number, &id) in large.iter().enumerate() {
            numbers[id] = Some(number);
        }
        Code { program, funs, names, shapes, large, numbers }
    }
}

/// `taken` counts the uses of each name so far.
fn unique_name<'a>(name: &'a str, taken: &mut FxHashMap<&'a str, usize>) -> String {
    let is_pattern = matches!(name, "_" | "%small" | "%atom" | "%cell");
    let is_plain = !name.is_empty() && name.chars().all(is_word_character) && !is_pattern;
    let spelling = if is_plain { name.to_owned() } else { json(&name) };
    let count = taken.entry(name).or_default();
    *count += 1;
    if *count == 1 { spelling } else { format!("{spelling}~{count}") }
}

/// The constants that `funs` use and that are too large to print at each use, each after its parts.
fn large_constants(program: &Program, funs: &[FunId]) -> Vec<StaticId> {
    let used = program.used_statics(funs.iter().copied());
    // A part that has a name of its own counts as one value.
    let mut sizes = SecondaryMap::<StaticId, usize>::with_default(1);
    let mut large = Vec::new();
    for (id, constant) in program.statics.iter().filter(|&(id, _)| used.contains(id)) {
        let size: usize = constant.parts().iter().map(|part| part.constant().map_or(1, |id| sizes[id])).sum();
        if size < LARGEST_INLINE {
            sizes[id] = size + 1;
        } else {
            large.push(id);
        }
    }
    large
}

impl Display for Code<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (number, &id) in self.large.iter().enumerate() {
            writeln!(f, "const ${number} = {}", self.definition(id))?;
        }
        for (index, &id) in self.funs.iter().enumerate() {
            if index > 0 || !self.large.is_empty() {
                writeln!(f)?;
            }
            FunPrinter::print(self, id, f)?;
        }
        Ok(())
    }
}

impl Code<'_> {
    /// An operand that is not a variable.
    fn constant(&self, value: Value) -> String {
        match value {
            Value::Var(_) => "unbound".to_owned(),
            Value::Int(number) => number.to_string(),
            Value::Real(bits) if f64::from_bits(bits).is_finite() => format!("{:?}", f64::from_bits(bits)),
            Value::Real(bits) => format!("0x{bits:x}"),
            Value::Small(number) => format!("#{number}"),
            Value::Atom(shape) => format!("'{}", self.shapes[shape]),
            Value::Static(id) => {
                self.numbers[id].map_or_else(|| self.definition(id), |number| format!("${number}"))
            }
            Value::Fun(id) => format!("&{}", self.names[id]),
        }
    }

    fn definition(&self, id: StaticId) -> String {
        let constant = &self.program.statics[id];
        let parts = list(constant.parts().iter().map(|&part| self.constant(part)));
        match constant {
            Static::Node(shape, _) => format!("'{}({parts})", self.shapes[*shape]),
            Static::Big(number) => format!("#{number}"),
            Static::Table(axes, _) => {
                let axes =
                    list(axes.iter().map(|axis| format!("{}:{}", self.constant(axis.first), axis.len)));
                format!("[{axes} | {parts}]")
            }
        }
    }
}

struct FunPrinter<'a> {
    code: &'a Code<'a>,
    fun: &'a Fun,
    conts: FxHashMap<Cont, usize>,
    vars: FxHashMap<Var, usize>,
}

impl FunPrinter<'_> {
    fn print(code: &Code, id: FunId, f: &mut Formatter<'_>) -> fmt::Result {
        let fun = &code.program.funs[id];
        let order = cfg::order(fun);
        // The entry has no label, so its number goes to the return continuation.
        let conts = std::iter::once(Cont::RETURN).chain(order[1..].iter().copied()).zip(0..).collect();
        let vars = order.iter().flat_map(|&cont| fun.conts[cont].bound()).zip(0..).collect();
        let printer = FunPrinter { code, fun, conts, vars };
        for cont in order {
            let heading = if cont == Cont::ENTRY { printer.heading(id) } else { printer.label(cont) };
            writeln!(f, "{heading}")?;
            for stmt in &fun.conts[cont].body {
                writeln!(f, "  {}", printer.stmt(stmt).trim_end())?;
            }
            writeln!(f, "  {}", printer.exit(&fun.conts[cont].exit))?;
        }
        Ok(())
    }

    fn heading(&self, id: FunId) -> String {
        let fun = self.fun;
        let results = list(fun.types(Cont::RETURN).into_iter().map(snake_case));
        let mut text = format!("fun {}({}) -> k0({results})", self.code.names[id], self.params(Cont::ENTRY));
        let is_cold = fun.conts[Cont::ENTRY].cold;
        let flags = [
            ("opaque", fun.opaque),
            ("seldom", fun.seldom),
            ("forces", fun.forces),
            ("foreseen", fun.foreseen),
            ("cold", is_cold),
        ];
        for (flag, is_set) in flags {
            if is_set {
                text = format!("{text} {flag}");
            }
        }
        text
    }

    fn label(&self, cont: Cont) -> String {
        let cold = if self.fun.conts[cont].cold { " cold" } else { "" };
        format!("{}:{cold}", self.applied(cont, &self.params(cont)))
    }

    fn params(&self, cont: Cont) -> String {
        let typed = |&var: &Var| format!("{}: {}", self.value(var.into()), self.type_of(var));
        list(self.fun.conts[cont].params.iter().map(typed))
    }

    fn type_of(&self, var: Var) -> String {
        self.kinds(var).unwrap_or_else(|| snake_case(self.fun.vars[var].ty))
    }

    /// Absent unless the variable is a term of which something is known.
    fn kinds(&self, var: Var) -> Option<String> {
        let def = self.fun.vars[var];
        if def.ty != Type::Term || def.kinds == Kinds::ANY {
            return None;
        }
        let names: Vec<&str> =
            KINDS.iter().filter(|(_, kind)| def.kinds.meets(*kind)).map(|(name, _)| *name).collect();
        Some(if names.is_empty() { "never".to_owned() } else { names.join("|") })
    }

    fn applied(&self, cont: Cont, args: &str) -> String {
        let name = self.conts.get(&cont).map_or("entry".to_owned(), |number| format!("k{number}"));
        if args.is_empty() { name } else { format!("{name}({args})") }
    }

    fn stmt(&self, stmt: &Stmt) -> String {
        let operation = format!("{} {}", self.op(stmt.op), self.values(&stmt.args));
        let Some(result) = stmt.result else { return operation };
        match self.kinds(result) {
            Some(kinds) => format!("{}: {kinds} = {operation}", self.value(result.into())),
            None => format!("{} = {operation}", self.value(result.into())),
        }
    }

    fn op(&self, op: Op) -> String {
        let shapes = &self.code.shapes;
        match op {
            Op::Arith(op) => snake_case(op),
            Op::Compare(op) => snake_case(op),
            Op::Unary(op) => snake_case(op),
            Op::Network(op) => snake_case(op),
            Op::Select | Op::Anchor => snake_case(op),
            Op::Lookup(table) => format!("lookup {}", self.code.constant(Value::Static(table))),
            Op::Load(ty, offset) => format!("load {} {offset} +", snake_case(ty)),
            Op::Store(offset) => format!("store {offset} +"),
            Op::Get(register) => format!("get {}", snake_case(register)),
            Op::Set(register) => format!("set {}", snake_case(register)),
            Op::Construct(shape) => format!("construct {}", shapes[shape]),
            Op::Allocate(shape) => format!("allocate {}", shapes[shape]),
            Op::Closure(shape) => format!("closure {}", shapes[shape]),
            Op::Become(shape) => format!("become {}", shapes[shape]),
            Op::Field(shape, index) => format!("field {}.{index}", shapes[shape]),
            Op::Read(shape, index) => format!("read {}.{index}", shapes[shape]),
            Op::Write(shape, index) => format!("write {}.{index}", shapes[shape]),
            Op::HasMark(mark) => format!("has_mark {}", snake_case(mark)),
            Op::SetMark(mark) => format!("set_mark {}", snake_case(mark)),
            Op::Runtime(routine) => routine.name.to_owned(),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        let args = self.values(&exit.args);
        let labels = || exit.conts.iter().map(|&cont| self.applied(cont, ""));
        let conts = list(labels());
        let arms = |keys: Vec<String>| {
            let keys = keys.into_iter().chain(["_".to_owned()]);
            list(keys.zip(labels()).map(|(key, label)| format!("{key} -> {label}")))
        };
        match &exit.transfer {
            Transfer::Jump => self.applied(exit.conts[0], &args),
            Transfer::Call(callee) => format!("call {}({args}) -> {conts}", self.code.names[*callee]),
            Transfer::Force => format!("force {args} -> {conts}"),
            Transfer::If => format!("if {args} -> {conts}"),
            Transfer::Switch(keys) => {
                format!("switch {args}: {}", arms(keys.iter().map(i64::to_string).collect()))
            }
            Transfer::Case(patterns) => {
                format!("case {args}: {}", arms(patterns.iter().map(|&it| self.pattern(it)).collect()))
            }
            Transfer::Checked(op) => format!("checked {} {args} -> {conts}", snake_case(op)),
            Transfer::Fail(routine) => format!("fail {}({args})", routine.name),
            Transfer::Network(transfer) => format!("{} {args} -> {conts}", snake_case(transfer)),
            Transfer::Unreachable => "unreachable".to_owned(),
        }
    }

    fn pattern(&self, pattern: Pattern) -> String {
        match pattern {
            Pattern::Shape(shape) => self.code.shapes[shape].clone(),
            class => format!("%{}", snake_case(class)),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn value(&self, value: Value) -> String {
        match value.var().and_then(|var| self.vars.get(&var)) {
            Some(number) => format!("v{number}"),
            None => self.code.constant(value),
        }
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn json(data: &impl Serialize) -> String {
    serde_json::to_string(data).expect("it is plain data")
}

/// `ShiftLeft` as `shift_left`.
fn snake_case(name: impl fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{name:?}").chars() {
        if letter.is_uppercase() && text.ends_with(char::is_alphanumeric) {
            text.push('_');
        }
        text.push(letter.to_ascii_lowercase());
    }
    text
}

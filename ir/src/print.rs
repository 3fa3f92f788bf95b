//! The text form of a program: what `--emit cps` shows and the tests of the passes compare.
//!
//! Variables and continuations are numbered afresh in order of appearance, so the text does not depend on
//! what a pass has left behind.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use crate::calls::Calls;
use crate::cfg;
use crate::{Cont, Exit, Fun, FunId, Op, Pattern, Program, Shape, Static, StaticId, Transfer, Value, Var};

/// How much of a constant is shown.
const CONSTANT_DEPTH: usize = 4;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let calls = Calls::new(self);
        let reached = self.funs.keys().filter(|&id| calls.info[id].group.is_some());
        let texts: Vec<_> = reached.map(|id| self.show(id)).collect();
        f.write_str(&texts.join("\n"))
    }
}

impl Program {
    /// The text of one function.
    pub fn show(&self, id: FunId) -> String {
        let fun = &self.funs[id];
        let order = cfg::order(fun);
        let conts = std::iter::once(Cont::RETURN).chain(order.iter().copied()).zip(0..).collect();
        let vars = order.iter().flat_map(|&cont| fun.conts[cont].bound()).zip(0..).collect();
        let printer = Printer { program: self, fun, conts, vars };
        order.iter().map(|&cont| printer.cont(cont)).collect()
    }
}

struct Printer<'a> {
    program: &'a Program,
    fun: &'a Fun,
    conts: FxHashMap<Cont, usize>,
    vars: FxHashMap<Var, usize>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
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

impl Printer<'_> {
    fn cont(&self, cont: Cont) -> String {
        let def = &self.fun.conts[cont];
        let mut text = if cont == Cont::ENTRY {
            let typed =
                |&var: &Var| format!("{}: {}", self.value(var.into()), snake_case(self.fun.vars[var].ty));
            let results = list(self.fun.types(Cont::RETURN).into_iter().map(snake_case));
            format!("fun {}({}) -> k0({results})\n", self.fun.name, list(def.params.iter().map(typed)))
        } else {
            let params: Vec<Value> = def.params.iter().map(|&var| var.into()).collect();
            format!("{}:{}\n", self.applied(cont, &params), if def.cold { " cold" } else { "" })
        };
        for stmt in &def.body {
            let result = stmt.result.map(|var| self.value(var.into()) + " = ").unwrap_or_default();
            text += format!("  {result}{} {}", self.op(stmt.op), self.values(&stmt.args)).trim_end();
            text.push('\n');
        }
        text + "  " + &self.exit(&def.exit) + "\n"
    }

    fn applied(&self, cont: Cont, args: &[Value]) -> String {
        let name = format!("k{}", self.conts[&cont]);
        if args.is_empty() { name } else { format!("{name}({})", self.values(args)) }
    }

    fn op(&self, op: Op) -> String {
        match op {
            Op::Arith(op) => snake_case(op),
            Op::Compare(op) => snake_case(op),
            Op::Unary(op) => snake_case(op),
            Op::Lookup(table) => format!("lookup {}", self.constant(table, CONSTANT_DEPTH)),
            Op::Load(ty, offset) => format!("load {} {offset} +", snake_case(ty)),
            Op::Store(offset) => format!("store {offset} +"),
            Op::Construct(shape) => format!("construct {}", self.shape(shape)),
            Op::Allocate(shape) => format!("allocate {}", self.shape(shape)),
            Op::Get(register) => format!("get {}", snake_case(register)),
            Op::Set(register) => format!("set {}", snake_case(register)),
            Op::Closure(_) => "closure".to_owned(),
            Op::Become(shape) => format!("become {}", self.shape(shape)),
            Op::Field(shape, index) => format!("field {}.{index}", self.shape(shape)),
            Op::Read(shape, index) => format!("read {}.{index}", self.shape(shape)),
            Op::Write(shape, index) => format!("write {}.{index}", self.shape(shape)),
            Op::Network(op) => snake_case(op),
            Op::Runtime(routine) => routine.name.to_owned(),
            other => snake_case(other),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        let args = self.values(&exit.args);
        let conts = || exit.conts.iter().map(|&cont| self.applied(cont, &[]));
        let arms = |keys: Vec<String>| {
            let keys = keys.into_iter().chain(["_".to_owned()]);
            list(keys.zip(conts()).map(|(key, cont)| format!("{key} -> {cont}")))
        };
        match &exit.transfer {
            Transfer::Jump => self.applied(exit.conts[0], &exit.args),
            Transfer::Call(callee) => {
                format!("call {}({args}) -> {}", self.program.funs[*callee].name, list(conts()))
            }
            Transfer::Switch(keys) => {
                format!("switch {args}: {}", arms(keys.iter().map(i64::to_string).collect()))
            }
            Transfer::Case(patterns) => {
                format!(
                    "case {args}: {}",
                    arms(patterns.iter().map(|&pattern| self.pattern(pattern)).collect())
                )
            }
            Transfer::Checked(op) => format!("checked {} {args} -> {}", snake_case(op), list(conts())),
            Transfer::Fail(routine) => format!("fail {}({args})", routine.name),
            Transfer::Network(transfer) => format!("{} {args} -> {}", snake_case(transfer), list(conts())),
            Transfer::Unreachable => "unreachable".to_owned(),
            other => format!("{} {args} -> {}", snake_case(other), list(conts())),
        }
    }

    fn pattern(&self, pattern: Pattern) -> String {
        match pattern {
            Pattern::Shape(shape) => self.shape(shape).to_owned(),
            class => format!("%{}", snake_case(class)),
        }
    }

    fn shape(&self, shape: Shape) -> &str {
        &self.program.shapes[shape].name
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn value(&self, value: Value) -> String {
        match value {
            Value::Var(var) => {
                self.vars.get(&var).map_or("unbound".to_owned(), |number| format!("v{number}"))
            }
            Value::Int(number) => number.to_string(),
            Value::Real(bits) => format!("{:?}", f64::from_bits(bits)),
            Value::Small(number) => format!("#{number}"),
            Value::Atom(shape) => format!("'{}", self.shape(shape)),
            Value::Static(id) => self.constant(id, CONSTANT_DEPTH),
            Value::Fun(id) => format!("&{}", self.program.funs[id].name),
        }
    }

    fn constant(&self, id: StaticId, depth: usize) -> String {
        let parts = |values: &[Value]| {
            list(values.iter().map(|&value| match value {
                Value::Static(_) if depth == 0 => "...".to_owned(),
                Value::Static(inner) => self.constant(inner, depth - 1),
                _ => self.value(value),
            }))
        };
        match &self.program.statics[id] {
            Static::Node(shape, fields) => format!("'{}({})", self.shape(*shape), parts(fields)),
            Static::Big(number) => format!("#{number}"),
            Static::Table(_, entries) => format!("[{}]", parts(entries)),
        }
    }
}

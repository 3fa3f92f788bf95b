//! Parsing one function. A variable is bound on an earlier line than any that uses it.

use rustc_hash::FxHashMap;

use super::KINDS;
use super::cursor::{Cursor, Parsed};
use super::scope::Scope;
use crate::routines::{self, Routine};
use crate::{Cont, Exit, Fun, Kinds, Op, Pattern, Shape, Stmt, Transfer, Type, Value, Var, VarDef};

/// `lines` starts with the heading. The function is left without its name.
pub fn parse(scope: &mut Scope, lines: &[Cursor]) -> Parsed<Fun> {
    let (vars, conts) = Default::default();
    let mut parser = Parser { scope, fun: Fun::new("", &[], &[]), vars, conts };
    let blocks: Vec<_> = lines.chunk_by(|_, next| next.is_indented()).collect();
    parser.heading(blocks[0][0])?;
    let mut conts = vec![Cont::ENTRY];
    for block in &blocks[1..] {
        let (mut label, cont) = (block[0], parser.fun.add_cont(&[]));
        if parser.conts.insert(label.word()?, cont).is_some() {
            return Err(block[0].error("this continuation is defined twice"));
        }
        conts.push(cont);
    }
    for (block, cont) in blocks.into_iter().zip(conts) {
        let [_, body @ .., exit] = block else { return Err(block[0].error("this continuation has no exit")) };
        if cont != Cont::ENTRY {
            parser.label(block[0], cont)?;
        }
        for &line in body {
            let stmt = parser.stmt(line)?;
            parser.fun.conts[cont].body.push(stmt);
        }
        parser.fun.conts[cont].exit = parser.exit(*exit)?;
    }
    Ok(parser.fun)
}

struct Parser<'s, 't> {
    scope: &'s mut Scope,
    fun: Fun,
    vars: FxHashMap<&'t str, Var>,
    conts: FxHashMap<&'t str, Cont>,
}

impl<'t> Parser<'_, 't> {
    fn heading(&mut self, mut line: Cursor<'t>) -> Parsed<()> {
        line.word()?;
        line.name()?;
        self.fun.conts[Cont::ENTRY].params = self.params(&mut line)?;
        line.expect("->")?;
        self.conts.insert(line.word()?, Cont::RETURN);
        self.fun.conts[Cont::RETURN].params =
            line.bracketed(|line| Ok(self.fun.vars.push(var_type(line)?)))?;
        self.fun.opaque = line.eat_word("opaque");
        self.fun.seldom = line.eat_word("seldom");
        self.fun.forces = line.eat_word("forces");
        self.fun.foreseen = line.eat_word("foreseen");
        self.fun.conts[Cont::ENTRY].cold = line.eat_word("cold");
        line.end()
    }

    fn label(&mut self, mut line: Cursor<'t>, cont: Cont) -> Parsed<()> {
        line.word()?;
        self.fun.conts[cont].params = self.params(&mut line)?;
        line.expect(":")?;
        self.fun.conts[cont].cold = line.eat_word("cold");
        line.end()
    }

    fn params(&mut self, line: &mut Cursor<'t>) -> Parsed<Vec<Var>> {
        line.bracketed(|line| {
            let name = *line;
            line.word()?;
            line.expect(":")?;
            self.bind(name, var_type(line)?)
        })
    }

    fn bind(&mut self, name: Cursor<'t>, def: VarDef) -> Parsed<Var> {
        let var = self.fun.vars.push(def);
        match self.vars.insert(name.peek_word(), var) {
            Some(_) => Err(name.error("this variable is bound twice")),
            None => Ok(var),
        }
    }

    fn stmt(&mut self, mut line: Cursor<'t>) -> Parsed<Stmt> {
        let start = line;
        line.word()?;
        let kinds = if line.eat(":") { var_type(&mut line)?.kinds } else { Kinds::ANY };
        let has_result = line.eat("=");
        if !has_result {
            line = start;
        }
        let op = self.op(&mut line)?;
        let args = line.list(";", |line| self.value(line))?;
        line.end()?;
        let result = match (has_result, op.result(args.last().map(|&arg| self.fun.type_of(arg)))) {
            (true, Some(ty)) => Some(self.bind(start, VarDef { ty, kinds })?),
            (false, None) => None,
            (true, None) => return Err(start.error("this operation has no result")),
            (false, Some(_)) => return Err(start.error("the result of this operation needs a name")),
        };
        Ok(Stmt { result, op, args: args.into() })
    }

    fn op(&mut self, line: &mut Cursor) -> Parsed<Op> {
        let simple = (line.eat_variant().map(Op::Arith))
            .or_else(|| line.eat_variant().map(Op::Compare))
            .or_else(|| line.eat_variant().map(Op::Unary))
            .or_else(|| line.eat_variant().map(Op::Network));
        if let Some(op) = simple {
            return Ok(op);
        }
        let mut start = *line;
        Ok(match line.word()? {
            "select" => Op::Select,
            "anchor" => Op::Anchor,
            "lookup" => {
                let table = self.scope.constant(line)?.constant();
                Op::Lookup(table.ok_or_else(|| start.error("`lookup` needs a table"))?)
            }
            "load" => Op::Load(line.variant("a type")?, offset(line)?),
            "store" => Op::Store(offset(line)?),
            "get" => Op::Get(line.variant("a register")?),
            "set" => Op::Set(line.variant("a register")?),
            "construct" => Op::Construct(self.scope.shape(line)?),
            "allocate" => Op::Allocate(self.scope.shape(line)?),
            "closure" => Op::Closure(self.scope.shape(line)?),
            "become" => Op::Become(self.scope.shape(line)?),
            "field" => self.field(line, Op::Field)?,
            "read" => self.field(line, Op::Read)?,
            "write" => self.field(line, Op::Write)?,
            "has_mark" => Op::HasMark(line.variant("a mark")?),
            "set_mark" => Op::SetMark(line.variant("a mark")?),
            _ => Op::Runtime(routine(&mut start)?),
        })
    }

    fn field(&self, line: &mut Cursor, op: fn(Shape, u32) -> Op) -> Parsed<Op> {
        let shape = self.scope.shape(line)?;
        line.expect(".")?;
        Ok(op(shape, line.integer()?))
    }

    fn exit(&mut self, mut line: Cursor) -> Parsed<Exit> {
        let start = line;
        let exit = if self.conts.contains_key(line.peek_word()) {
            Exit::jump(self.cont(&mut line)?, &self.arguments(&mut line)?)
        } else if let Some(transfer) = line.eat_variant() {
            self.branch(Transfer::Network(transfer), &mut line)?
        } else {
            match line.word()? {
                "call" => {
                    let (callee, args) = (self.scope.function(&mut line)?, self.arguments(&mut line)?);
                    line.expect("->")?;
                    Exit::new(Transfer::Call(callee), &args, &[self.cont(&mut line)?])
                }
                "force" => self.branch(Transfer::Force, &mut line)?,
                "if" => self.branch(Transfer::If, &mut line)?,
                "checked" => self.branch(Transfer::Checked(line.variant("an operator")?), &mut line)?,
                "switch" => self.arms(&mut line, |_, line| line.integer(), Transfer::Switch)?,
                "case" => self.arms(&mut line, pattern, Transfer::Case)?,
                "fail" => Exit::new(Transfer::Fail(routine(&mut line)?), &self.arguments(&mut line)?, &[]),
                "unreachable" => Exit::unreachable(),
                _ => return Err(start.error("expected an exit")),
            }
        };
        line.end()?;
        Ok(exit)
    }

    /// `a, b -> k1, k2`.
    fn branch(&mut self, transfer: Transfer, line: &mut Cursor) -> Parsed<Exit> {
        let args = line.list("->", |line| self.value(line))?;
        line.expect("->")?;
        Ok(Exit::new(transfer, &args, &line.list(";", |line| self.cont(line))?))
    }

    /// `a: key -> k1, _ -> k2`.
    fn arms<K>(
        &mut self,
        line: &mut Cursor,
        key: fn(&Scope, &mut Cursor) -> Parsed<K>,
        transfer: fn(Vec<K>) -> Transfer,
    ) -> Parsed<Exit> {
        let tested = self.value(line)?;
        line.expect(":")?;
        let (mut keys, mut has_default) = (Vec::new(), false);
        let conts = line.list(";", |line| {
            if has_default {
                return Err(line.error("the arm for `_` must be the last"));
            }
            has_default = line.eat_word("_");
            if !has_default {
                keys.push(key(self.scope, line)?);
            }
            line.expect("->")?;
            self.cont(line)
        })?;
        Ok(Exit::new(transfer(keys), &[tested], &conts))
    }

    fn cont(&self, line: &mut Cursor) -> Parsed<Cont> {
        let start = *line;
        self.conts.get(line.word()?).copied().ok_or_else(|| start.error("there is no such continuation"))
    }

    fn arguments(&mut self, line: &mut Cursor) -> Parsed<Vec<Value>> {
        line.bracketed(|line| self.value(line))
    }

    fn value(&mut self, line: &mut Cursor) -> Parsed<Value> {
        if line.is_at_number() || line.peek_word().is_empty() {
            return self.scope.constant(line);
        }
        let start = *line;
        let var =
            self.vars.get(line.word()?).ok_or_else(|| start.error("no earlier line binds this variable"))?;
        Ok(Value::Var(*var))
    }
}

/// `int`, `real`, `term`, or the kinds of a term.
fn var_type(line: &mut Cursor) -> Parsed<VarDef> {
    if let Some(ty) = line.eat_variant() {
        return Ok(VarDef { ty, kinds: Kinds::ANY });
    }
    let mut def = VarDef { ty: Type::Term, kinds: Kinds::NONE };
    if line.eat_word("never") {
        return Ok(def);
    }
    loop {
        let kind = KINDS.into_iter().find(|(name, _)| line.eat_word(name));
        def.kinds = def.kinds.or(kind.ok_or_else(|| line.error("expected a type"))?.1);
        if !line.eat("|") {
            return Ok(def);
        }
    }
}

fn offset(line: &mut Cursor) -> Parsed<i32> {
    let offset = line.integer()?;
    line.expect("+")?;
    Ok(offset)
}

fn routine(line: &mut Cursor) -> Parsed<&'static Routine> {
    let (start, name) = (*line, line.word()?);
    routines::all()
        .find(|routine| routine.name == name)
        .ok_or_else(|| start.error("there is no such operation"))
}

fn pattern(scope: &Scope, line: &mut Cursor) -> Parsed<Pattern> {
    for (name, class) in [("%small", Pattern::Small), ("%atom", Pattern::Atom), ("%cell", Pattern::Cell)] {
        if line.eat_word(name) {
            return Ok(class);
        }
    }
    Ok(Pattern::Shape(scope.shape(line)?))
}

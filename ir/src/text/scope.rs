//! Parsing what all functions share: declarations, and the names and constants that refer to them.

use dashu_int::IBig;
use nagare_manifest::{Driver, Numeral, Position, ShapeInfo};
use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Name, Parsed};
use crate::{Axis, Fun, FunId, Program, Shape, Static, Value};

/// A constant may nest this deep. The printer gives a name to any that is large, so it stays far below this.
const MAX_DEPTH: usize = 200;

/// The program so far, and the names that all its functions see.
pub struct Scope {
    pub program: Program,
    funs: FxHashMap<Name, FunId>,
    shapes: FxHashMap<Name, Shape>,
    constants: FxHashMap<usize, Value>,
}

impl Scope {
    pub fn new() -> Scope {
        let mut program = Program::new(Driver::Rewriting(Default::default()));
        program.funs.clear();
        let shapes = program.shapes.iter().map(|(shape, info)| ((info.name.clone(), 1), shape)).collect();
        Scope { program, funs: FxHashMap::default(), shapes, constants: FxHashMap::default() }
    }

    pub fn declare_function(&mut self, mut line: Cursor) -> Parsed<()> {
        line.word()?;
        let (start, name) = (line, line.name()?);
        let id = self.program.funs.push(Fun { name: name.0.clone(), ..Fun::default() });
        match self.funs.insert(name, id) {
            Some(_) => Err(start.error("this function is defined twice")),
            None => Ok(()),
        }
    }

    pub fn declaration(&mut self, mut line: Cursor) -> Parsed<()> {
        let start = line;
        match line.word()? {
            "runtime" => self.program.driver = driver(&mut line)?,
            "separator" => self.program.separator = line.json()?,
            "numeral" => self.program.numerals.push(Numeral { zero: line.json()?, successor: line.json()? }),
            "site" => {
                let (file, line, column, text) =
                    (line.json()?, line.integer()?, line.integer()?, line.json()?);
                self.program.site(Position { file, line, column, text });
            }
            "shape" => self.declare_shape(&mut line)?,
            "const" => {
                line.expect("$")?;
                let number = line.integer()?;
                line.expect("=")?;
                let value = self.constant(&mut line)?;
                self.constants.insert(number, value);
            }
            _ => return Err(start.error("expected a declaration or `fun`")),
        }
        line.end()
    }

    fn declare_shape(&mut self, line: &mut Cursor) -> Parsed<()> {
        let (start, name) = (*line, line.name()?);
        let kind = line.variant("`atom`, `node` or `cell`")?;
        let arity = if line.is_at_number() { line.integer::<u32>()? } else { 0 };
        let mut info = ShapeInfo::new(&name.0, arity as usize, kind);
        info.notation = line.eat_variant().unwrap_or(info.notation);
        info.rules = line.eat_variant().unwrap_or(info.rules);
        info.has_site = line.eat_word("has_site");
        if line.eat_word("selector") {
            info.selector = Some(line.json()?);
        }
        if line.eat_word("numerals") {
            info.numerals = line.json()?;
        }
        match self.shapes.insert(name, self.program.shapes.push(info)) {
            Some(_) => Err(start.error("this shape is declared twice")),
            None => Ok(()),
        }
    }

    pub fn function(&self, line: &mut Cursor) -> Parsed<FunId> {
        let start = *line;
        self.funs.get(&line.name()?).copied().ok_or_else(|| start.error("there is no such function"))
    }

    pub fn shape(&self, line: &mut Cursor) -> Parsed<Shape> {
        let start = *line;
        self.shapes.get(&line.name()?).copied().ok_or_else(|| start.error("there is no such shape"))
    }

    /// An operand that is not a variable.
    pub fn constant(&mut self, line: &mut Cursor) -> Parsed<Value> {
        self.nested_constant(line, 0)
    }

    fn nested_constant(&mut self, line: &mut Cursor, depth: usize) -> Parsed<Value> {
        let start = *line;
        if depth > MAX_DEPTH {
            return Err(start.error("this constant nests too deep; declare its parts with `const`"));
        }
        if line.eat("#") {
            return Ok(self.program.statics.integer(&line.integer::<IBig>()?));
        }
        if line.eat("&") {
            return Ok(Value::Fun(self.function(line)?));
        }
        if line.eat("$") {
            let constant = self.constants.get(&line.integer()?);
            return constant.copied().ok_or_else(|| start.error("there is no such constant"));
        }
        let constant = if line.eat("'") {
            let shape = self.shape(line)?;
            if !line.is_at("(") {
                return Ok(Value::Atom(shape));
            }
            Static::Node(shape, line.bracketed(|line| self.nested_constant(line, depth + 1))?)
        } else if line.eat("[") {
            let axes = line.list("|", |line| {
                let first = self.nested_constant(line, depth + 1)?;
                line.expect(":")?;
                Ok(Axis { first, len: line.integer()? })
            })?;
            line.expect("|")?;
            let entries = line.list("]", |line| self.nested_constant(line, depth + 1))?;
            line.expect("]")?;
            Static::Table(axes, entries)
        } else {
            return number(line.numeral()).ok_or_else(|| start.error("expected an operand"));
        };
        Ok(Value::Static(self.program.statics.intern(constant)))
    }
}

/// A real that is not finite is given by its bits.
fn number(text: &str) -> Option<Value> {
    match text.strip_prefix("0x") {
        Some(bits) => u64::from_str_radix(bits, 16).ok().map(Value::Real),
        None if text.contains(['.', 'e']) => text.parse().ok().map(Value::real),
        None => text.parse().ok().map(Value::Int),
    }
}

/// Without its JSON, a runtime's part of the manifest is empty.
fn driver(line: &mut Cursor) -> Parsed<Driver> {
    let start = *line;
    Ok(match (line.word()?, line.is_at_end()) {
        ("rewriting", true) => Driver::Rewriting(Default::default()),
        ("rewriting", false) => Driver::Rewriting(line.json()?),
        ("goals", true) => Driver::Goals(Default::default()),
        ("goals", false) => Driver::Goals(line.json()?),
        ("network", true) => Driver::Network(Default::default()),
        ("network", false) => Driver::Network(line.json()?),
        _ => return Err(start.error("expected `rewriting`, `goals` or `network`")),
    })
}

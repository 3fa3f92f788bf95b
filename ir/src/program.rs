//! Programs, functions, continuations and values.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use dashu_int::IBig;
use indexmap::IndexSet;
use nagare_manifest::{Driver, Numeral, Position, ShapeInfo, ShapeKind, reserved};
use rustc_hash::FxBuildHasher;
use serde::Deserialize;
use smallvec::SmallVec;

use crate::{Op, Transfer};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunId(u32);
entity_impl!(FunId, "f");

/// A continuation of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cont(u32);
entity_impl!(Cont, "k");

/// A variable of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shape(u32);
entity_impl!(Shape, "shape");

/// An index into [`Program::statics`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StaticId(u32);
entity_impl!(StaticId, "static");

impl Cont {
    /// The continuation that a function is called with. To jump to it is to return, and to pass it on in
    /// a call is a tail call. Its parameters give the types of the results; it has no body.
    pub const RETURN: Cont = Cont(0);
    /// Where a function starts. Its parameters are the function's, and nothing leads back to it.
    pub const ENTRY: Cont = Cont(1);
}

impl Shape {
    /// An integer outside [`SMALL`].
    pub const BIG: Shape = Shape(reserved::BIG);
    /// A cell that has its value, in field 0. The collector may replace a pointer to it by that value.
    pub const RESOLVED: Shape = Shape(reserved::RESOLVED);
    /// A closure that is running.
    pub const BUSY: Shape = Shape(reserved::BUSY);
    /// A record in which a routine returns several terms.
    pub const TRIPLE: Shape = Shape(reserved::TRIPLE);

    /// For the shapes to which a driver gives fixed numbers.
    pub const fn numbered(number: u32) -> Shape {
        Shape(number)
    }
}

/// The integers that a term holds without allocation.
pub const SMALL: std::ops::RangeInclusive<i64> = -(1 << 60)..=(1 << 60) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Type {
    /// 64 bits that the collector ignores: a number, a truth value (0 or 1) or an address.
    Int,
    Real,
    /// A small integer, an atom, or a pointer that the collector may move.
    Term,
}

/// What a term may be at run time. A variable's kinds hold wherever it is in scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const SMALL: Kinds = Kinds(1);
    pub const ATOM: Kinds = Kinds(2);
    pub const NODE: Kinds = Kinds(4);
    pub const CELL: Kinds = Kinds(8);
    pub const ANY: Kinds = Kinds(15);

    pub fn of(kind: ShapeKind) -> Kinds {
        match kind {
            ShapeKind::Atom => Kinds::ATOM,
            ShapeKind::Node => Kinds::NODE,
            ShapeKind::Cell => Kinds::CELL,
        }
    }

    pub fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    pub fn may_point(self) -> bool {
        self.meets(Kinds::NODE.or(Kinds::CELL))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Var(Var),
    Int(i64),
    /// The bits of an `f64`.
    Real(u64),
    /// A term that is an integer within [`SMALL`].
    Small(i64),
    Atom(Shape),
    Static(StaticId),
    /// The address of a function, an `Int`. It is aligned, so a field of a term may hold it too.
    Fun(FunId),
}

impl Value {
    /// Stands in a field of a new node until that is written.
    pub const HOLE: Value = Value::Atom(Shape::BUSY);

    pub fn real(value: f64) -> Value {
        Value::Real(value.to_bits())
    }

    pub fn var(self) -> Option<Var> {
        if let Value::Var(var) = self { Some(var) } else { None }
    }

    /// The `Int` or the small integer that it is.
    pub fn number(self) -> Option<i64> {
        if let Value::Int(number) | Value::Small(number) = self { Some(number) } else { None }
    }

    pub fn constant(self) -> Option<StaticId> {
        if let Value::Static(id) = self { Some(id) } else { None }
    }
}

impl From<Var> for Value {
    fn from(var: Var) -> Value {
        Value::Var(var)
    }
}

pub type Values = SmallVec<[Value; 3]>;

/// A constant that lives in the program's data.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Static {
    /// A term whose fields are constants.
    Node(Shape, Vec<Value>),
    /// A term that is an integer outside [`SMALL`].
    Big(IBig),
    /// Constant terms, for [`Op::Lookup`], with the last axis varying fastest.
    Table(Vec<Axis>, Vec<Value>),
}

impl Static {
    /// Its fields or its entries.
    pub fn parts(&self) -> &[Value] {
        match self {
            Static::Node(_, parts) | Static::Table(_, parts) => parts,
            Static::Big(_) => &[],
        }
    }
}

/// Consecutive atoms, or consecutive small integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Axis {
    pub first: Value,
    pub len: usize,
}

impl Axis {
    pub fn get(self, index: usize) -> Value {
        match self.first {
            Value::Atom(Shape(first)) => Value::Atom(Shape(first + index as u32)),
            Value::Small(first) => Value::Small(first + index as i64),
            _ => unreachable!("an axis starts with an atom or a small integer"),
        }
    }
}

#[derive(Clone, Debug, Hash)]
pub struct Stmt {
    pub result: Option<Var>,
    pub op: Op,
    pub args: Values,
}

/// How a continuation ends: by passing control to one of `conts`, in the way that `transfer` says.
#[derive(Clone, Debug, Hash)]
pub struct Exit {
    pub transfer: Transfer,
    pub args: Values,
    pub conts: SmallVec<[Cont; 2]>,
}

impl Exit {
    pub fn new(transfer: Transfer, args: &[Value], conts: &[Cont]) -> Exit {
        Exit { transfer, args: args.into(), conts: conts.into() }
    }

    pub fn jump(to: Cont, args: &[Value]) -> Exit {
        Exit::new(Transfer::Jump, args, &[to])
    }

    pub fn unreachable() -> Exit {
        Exit::new(Transfer::Unreachable, &[], &[])
    }
}

impl Default for Exit {
    fn default() -> Exit {
        Exit::unreachable()
    }
}

#[derive(Clone, Debug, Default, Hash)]
pub struct ContDef {
    pub params: Vec<Var>,
    pub body: Vec<Stmt>,
    pub exit: Exit,
    /// Seldom reached: kept out of line, and not worth inlining into.
    pub cold: bool,
}

impl ContDef {
    /// Every operand, in order of use.
    pub fn operands(&self) -> impl Iterator<Item = Value> + '_ {
        self.body.iter().flat_map(|stmt| &stmt.args).chain(&self.exit.args).copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.body.iter_mut().flat_map(|stmt| &mut stmt.args).chain(&mut self.exit.args)
    }

    /// Replaces each variable, where it is bound and where it is used.
    pub fn rename(&mut self, mut name: impl FnMut(Var) -> Var) {
        let results = self.body.iter_mut().filter_map(|stmt| stmt.result.as_mut());
        self.params.iter_mut().chain(results).for_each(|var| *var = name(*var));
        for operand in self.operands_mut() {
            *operand = operand.var().map_or(*operand, |var| name(var).into());
        }
    }

    /// The variables that it binds.
    pub fn bound(&self) -> impl Iterator<Item = Var> + '_ {
        self.params.iter().copied().chain(self.body.iter().filter_map(|stmt| stmt.result))
    }
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct VarDef {
    pub ty: Type,
    pub kinds: Kinds,
}

/// Invariants, which [`crate::verify`] checks:
/// - each variable is bound once, and its binding dominates its uses;
/// - a continuation gets values of the types of its parameters;
/// - only a jump or a call leads to [`Cont::RETURN`], and nothing to [`Cont::ENTRY`].
///
/// A continuation that cannot be reached is garbage, and need not keep them.
#[derive(Clone, Debug, Default)]
pub struct Fun {
    /// What a profiler shows: the name in the source, where there is one.
    pub name: String,
    pub conts: PrimaryMap<Cont, ContDef>,
    pub vars: PrimaryMap<Var, VarDef>,
    /// The passes neither inline it nor change its signature.
    pub opaque: bool,
    /// It runs once or hardly ever, so it is not worth making larger.
    pub seldom: bool,
    /// It gives its one argument back, evaluated, and writes to a field only the value of what was there.
    /// Analyses treat a call of it like [`Transfer::Force`]. Implies `opaque`.
    pub forces: bool,
    /// Its callers have been told its result, if it has one, so a call may be needed although nothing uses that.
    pub foreseen: bool,
}

impl Fun {
    pub fn new(name: impl Into<String>, params: &[Type], results: &[Type]) -> Fun {
        let mut fun = Fun { name: name.into(), ..Fun::default() };
        fun.add_cont(results);
        fun.add_cont(params);
        fun
    }

    pub fn add_var(&mut self, ty: Type) -> Var {
        self.vars.push(VarDef { ty, kinds: Kinds::ANY })
    }

    /// A new continuation, whose exit is still to be set.
    pub fn add_cont(&mut self, params: &[Type]) -> Cont {
        let params = params.iter().map(|&ty| self.add_var(ty)).collect();
        self.conts.push(ContDef { params, body: Vec::new(), exit: Exit::unreachable(), cold: false })
    }

    pub fn params(&self) -> &[Var] {
        &self.conts[Cont::ENTRY].params
    }

    /// A new variable like `var`.
    pub fn copy_var(&mut self, var: Var) -> Var {
        self.vars.push(self.vars[var])
    }

    /// The types of a continuation's parameters.
    pub fn types(&self, cont: Cont) -> Vec<Type> {
        self.conts[cont].params.iter().map(|&var| self.vars[var].ty).collect()
    }

    pub fn type_of(&self, value: Value) -> Type {
        match value {
            Value::Var(var) => self.vars[var].ty,
            Value::Int(_) | Value::Fun(_) => Type::Int,
            Value::Real(_) => Type::Real,
            Value::Small(_) | Value::Atom(_) | Value::Static(_) => Type::Term,
        }
    }
}

/// The constants of a program, each held once.
#[derive(Clone, Debug, Default)]
pub struct Statics(IndexSet<Static, FxBuildHasher>);

impl Statics {
    pub fn intern(&mut self, constant: Static) -> StaticId {
        StaticId(self.0.insert_full(constant).0 as u32)
    }

    /// The term for an integer of any size.
    pub fn integer(&mut self, value: &IBig) -> Value {
        match i64::try_from(value) {
            Ok(small) if SMALL.contains(&small) => Value::Small(small),
            _ => Value::Static(self.intern(Static::Big(value.clone()))),
        }
    }

    /// Each constant comes after those that it refers to.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (StaticId, &Static)> {
        self.0.iter().enumerate().map(|(index, constant)| (StaticId(index as u32), constant))
    }
}

impl std::ops::Index<StaticId> for Statics {
    type Output = Static;

    fn index(&self, id: StaticId) -> &Static {
        &self.0[id.0 as usize]
    }
}

/// What a program runs on, and so which operators it may use. The verifier checks that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runtime {
    /// A heap of terms and a checked stack.
    Rewriting,
    /// Those, and logic variables and a scheduler of goals.
    Goals,
    /// Frames, channels and a scheduler of processes. It has no terms.
    Network,
}

impl Runtime {
    pub fn has_terms(self) -> bool {
        self != Runtime::Network
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    pub funs: PrimaryMap<FunId, Fun>,
    pub shapes: PrimaryMap<Shape, ShapeInfo>,
    pub statics: Statics,
    pub driver: Driver,
    sites: IndexSet<Position, FxBuildHasher>,
    /// What prints between the arguments of a term.
    pub separator: String,
    pub numerals: Vec<Numeral>,
    /// A hash of each function as `simplify` left it.
    pub(crate) simplified: SecondaryMap<FunId, Option<u64>>,
}

impl Program {
    /// The function that the driver starts, from one `Int` to one `Int`.
    pub const MAIN: FunId = FunId(0);

    /// What [`Program::separator`] starts as.
    pub const SEPARATOR: &str = ", ";

    /// A program whose main function is still to be filled in.
    pub fn new(driver: Driver) -> Program {
        Program {
            funs: [Fun::new("main", &[Type::Int], &[Type::Int])].into_iter().collect(),
            shapes: reserved::shapes().into_iter().collect(),
            statics: Statics::default(),
            driver,
            sites: IndexSet::default(),
            separator: Program::SEPARATOR.to_owned(),
            numerals: Vec::new(),
            simplified: SecondaryMap::new(),
        }
    }

    pub fn runtime(&self) -> Runtime {
        match self.driver {
            Driver::Rewriting => Runtime::Rewriting,
            Driver::Goals(_) => Runtime::Goals,
            Driver::Network(_) => Runtime::Network,
        }
    }

    /// The number by which the runtime knows `position`.
    pub fn site(&mut self, position: Position) -> u32 {
        self.sites.insert_full(position).0 as u32
    }

    pub fn sites(&self) -> impl Iterator<Item = &Position> {
        self.sites.iter()
    }
}

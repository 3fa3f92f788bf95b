//! Functions, and the continuations that they are made of.

use cranelift_entity::PrimaryMap;
use smallvec::SmallVec;

use crate::{Cont, FunId, Kinds, Op, Transfer, Type, Value, Values, Var};

#[derive(Clone, Debug, Hash)]
pub struct Stmt {
    pub result: Option<Var>,
    pub op: Op,
    pub args: Values,
}

impl Stmt {
    pub fn new(result: Option<Var>, op: Op, args: &[Value]) -> Stmt {
        Stmt { result, op, args: args.into() }
    }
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

    pub fn is_jump(&self) -> bool {
        self.transfer == Transfer::Jump
    }

    /// The function that it calls, if it is a call.
    pub fn callee(&self) -> Option<FunId> {
        if let Transfer::Call(callee) = self.transfer { Some(callee) } else { None }
    }
}

impl Default for Exit {
    fn default() -> Exit {
        Exit::unreachable()
    }
}

/// A continuation: a basic block with parameters.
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
        for var in self.params.iter_mut().chain(results) {
            *var = name(*var);
        }
        for operand in self.operands_mut() {
            if let Value::Var(var) = operand {
                *var = name(*var);
            }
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
    /// Has a meaning only for a term.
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
    /// Its result was folded into its callers, or it never returns. A call must stay even so, since it may not terminate.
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

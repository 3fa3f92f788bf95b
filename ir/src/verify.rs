//! Checks the invariants stated at [`Fun`], the operands of each operator, and that the program's runtime has it.

use cranelift_entity::EntitySet;
use nagare_manifest::ShapeKind;

use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::dominators::{self, Visit};
use crate::network::Transfer::{Poll, Resume, Suspend};
use crate::{
    Arith, Cont, ContDef, Exit, Fun, Op, Program, Register, Runtime, Shape, Stmt, Transfer, Type, Unary,
    Value, Var,
};

/// On a fault, says what it is and shows the function.
pub fn verify(program: &Program) -> Result<(), String> {
    for id in Calls::new(program).funs() {
        let verifier = Verifier { program, fun: &program.funs[id] };
        verifier.check_fun().map_err(|fault| format!("{fault}\n{}", program.show(id)))?;
    }
    Ok(())
}

struct Verifier<'a> {
    program: &'a Program,
    fun: &'a Fun,
}

/// The operators on terms need no row here, since each has a term as an operand or a result.
fn offers_op(runtime: Runtime, op: Op) -> bool {
    match op {
        Op::Runtime(routine) => routine.runtimes.contains(&runtime),
        Op::Network(_) => runtime == Runtime::Network,
        Op::Get(Register::Fuel) | Op::Set(Register::Fuel) => runtime.has_terms(),
        Op::Get(Register::Races) => runtime == Runtime::Rewriting,
        Op::Get(_) | Op::Set(_) => runtime == Runtime::Goals,
        _ => true,
    }
}

fn offers_transfer(runtime: Runtime, transfer: &Transfer) -> bool {
    match transfer {
        Transfer::Network(_) => runtime == Runtime::Network,
        Transfer::Fail(routine) => routine.runtimes.contains(&runtime),
        _ => true,
    }
}

fn check_in_scope(args: &[Value], in_scope: &EntitySet<Var>) -> Result<(), String> {
    if args.iter().filter_map(|arg| arg.var()).all(|var| in_scope.contains(var)) {
        Ok(())
    } else {
        Err(format!("an operand in {args:?} is out of scope"))
    }
}

impl Verifier<'_> {
    fn check_fun(&self) -> Result<(), String> {
        let cfg = Cfg::new(self.fun);
        if !cfg.predecessors[Cont::ENTRY].is_empty() {
            return Err("the entry is a target".to_owned());
        }
        self.check_scopes(&cfg)?;
        for &cont in &cfg.order {
            self.check_cont(&self.fun.conts[cont])?;
        }
        Ok(())
    }

    fn check_cont(&self, def: &ContDef) -> Result<(), String> {
        let runtime = self.program.runtime();
        for stmt in &def.body {
            if !self.is_well_typed_stmt(stmt) {
                return Err(format!("ill-typed: {stmt:?}"));
            }
            if !offers_op(runtime, stmt.op) {
                return Err(format!("not in the runtime {runtime:?}: {:?}", stmt.op));
            }
        }
        if !offers_transfer(runtime, &def.exit.transfer) {
            return Err(format!("not in the runtime {runtime:?}: {:?}", def.exit.transfer));
        }
        let mut values = def.operands().chain(def.bound().map(Value::from));
        if !runtime.has_terms() && values.any(|value| self.fun.type_of(value) == Type::Term) {
            return Err(format!("the runtime {runtime:?} has no terms"));
        }
        if !self.is_well_typed_exit(&def.exit) {
            return Err(format!("ill-typed: {:?}", def.exit));
        }
        Ok(())
    }

    /// Each variable is bound once, and its binding dominates its uses.
    fn check_scopes(&self, cfg: &Cfg) -> Result<(), String> {
        let mut in_scope = EntitySet::new();
        let mut ever_bound = EntitySet::new();
        for visit in dominators::walk(&cfg.dominator_tree()) {
            match visit {
                Visit::Enter(cont) => {
                    let def = &self.fun.conts[cont];
                    for var in def.bound() {
                        if !ever_bound.insert(var) {
                            return Err(format!("{var} is bound twice"));
                        }
                    }
                    in_scope.extend(def.params.iter().copied());
                    for stmt in &def.body {
                        check_in_scope(&stmt.args, &in_scope)?;
                        in_scope.extend(stmt.result);
                    }
                    check_in_scope(&def.exit.args, &in_scope)?;
                }
                Visit::Leave(cont) => {
                    for var in self.fun.conts[cont].bound() {
                        in_scope.remove(var);
                    }
                }
            }
        }
        Ok(())
    }

    fn types(&self, values: &[Value]) -> Vec<Type> {
        values.iter().map(|&value| self.fun.type_of(value)).collect()
    }

    fn are_fields_of(&self, shape: Shape, values: &[Value]) -> bool {
        let fits = |&value: &Value| matches!(value, Value::Fun(_)) || self.fun.type_of(value) == Type::Term;
        let info = &self.program.shapes[shape];
        info.kind != ShapeKind::Atom && values.len() == info.arity as usize && values.iter().all(fits)
    }

    fn is_well_typed_stmt(&self, stmt: &Stmt) -> bool {
        use Type::{Int, Real, Term};
        let types = self.types(&stmt.args);
        let has_field = |shape: Shape, index: u32| index < self.program.shapes[shape].arity;
        let operands_fit = match (stmt.op, &types[..]) {
            (Op::Arith(_) | Op::Compare(_), [a, b]) | (Op::Select, [Int, a, b]) => a == b,
            (
                Op::Unary(Unary::Neg | Unary::Abs | Unary::Sqrt | Unary::ToSingle | Unary::RealToInt),
                [Real],
            )
            | (
                Op::Unary(Unary::IntAbs | Unary::PopCount | Unary::IntToReal | Unary::IntToSmall)
                | Op::Load(..),
                [Int],
            )
            | (Op::Unary(Unary::SmallToInt) | Op::HasMark(_) | Op::SetMark(_), [Term])
            | (Op::Anchor, [Int | Real])
            | (Op::Store(_), [Int, _]) => true,
            (Op::Construct(shape) | Op::Allocate(shape) | Op::Closure(shape), _) => {
                self.are_fields_of(shape, &stmt.args)
            }
            (Op::Become(shape), [Term, ..]) => self.are_fields_of(shape, &stmt.args[1..]),
            (Op::Field(shape, index) | Op::Read(shape, index), [Term])
            | (Op::Write(shape, index), [Term, Term]) => has_field(shape, index),
            (Op::Network(op), types) => op.takes(types),
            (Op::Lookup(_), types) => types.iter().all(|&ty| ty == Term),
            (Op::Get(_), []) => true,
            (Op::Set(register), &[ty]) => Op::Get(register).result(None) == Some(ty),
            (Op::Runtime(routine), types) => routine.params == types,
            _ => false,
        };
        operands_fit && stmt.op.result(types.last().copied()) == stmt.result.map(|var| self.fun.vars[var].ty)
    }

    fn is_well_typed_exit(&self, exit: &Exit) -> bool {
        use Type::{Int, Term};
        let types = self.types(&exit.args);
        let takes = |cont: Cont, types: &[Type]| self.fun.types(cont) == types;
        // A continuation that a test may choose.
        let plain = |cont: &Cont| *cont != Cont::RETURN && takes(*cont, &[]);
        match (&exit.transfer, &types[..], &exit.conts[..]) {
            (Transfer::Jump, types, &[to]) => takes(to, types),
            (Transfer::Call(callee), types, &[to]) => {
                let callee = &self.program.funs[*callee];
                callee.types(Cont::ENTRY) == types && takes(to, &callee.types(Cont::RETURN))
            }
            (Transfer::Unreachable, [], []) => true,
            (Transfer::Force, [Term], &[to]) => takes(to, &[Term]),
            (Transfer::If, [Int], conts @ [_, _]) => conts.iter().all(plain),
            (Transfer::Switch(keys), [Int | Term], conts) => {
                conts.len() == keys.len() + 1 && conts.iter().all(plain)
            }
            (Transfer::Case(patterns), [Term], conts @ [_, ..]) => {
                (patterns.len()..=patterns.len() + 1).contains(&conts.len()) && conts.iter().all(plain)
            }
            (Transfer::Checked(op), &[a, b], &[to, overflow]) => {
                let has_checked_form = match op {
                    Arith::Add | Arith::Sub | Arith::Mul => a != Type::Real,
                    Arith::Div | Arith::Rem => a == Int,
                    _ => false,
                };
                has_checked_form && a == b && to != Cont::RETURN && takes(to, &[a]) && plain(&overflow)
            }
            (Transfer::Network(Suspend(_)), [Int], conts @ [_, _])
            | (Transfer::Network(Resume), [Int, Int], conts @ [_]) => conts.iter().all(plain),
            (Transfer::Network(Poll), [Int, Int, Int], &[to, spent]) => {
                exit.args[1..].iter().all(|arg| arg.number().is_some()) && takes(to, &[Int]) && plain(&spent)
            }
            (Transfer::Fail(routine), types, []) => routine.params == types,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first line of the fault in a function with this body.
    fn fault(runtime: &str, body: &str) -> Option<String> {
        let program = format!("runtime {runtime}\nfun main(n: int) -> k(int)\n{body}").parse().unwrap();
        Some(verify(&program).err()?.lines().next()?.to_owned())
    }

    #[test]
    fn an_operator_needs_its_runtime() {
        let rows = [
            ("  m = get woken\n  k(n)", "goals", "not in the runtime Rewriting: Get(Woken)"),
            ("  m = parent n\n  k(m)", "network", "not in the runtime Rewriting: Network(Parent)"),
            ("  resume n, n -> a\na:\n  k(n)", "network", "not in the runtime Rewriting: Network(Resume)"),
        ];
        for (body, runtime, message) in rows {
            assert_eq!(fault(runtime, body), None);
            assert_eq!(fault("rewriting", body).unwrap(), message);
        }
        assert_eq!(
            fault("network", "  t = int_to_small n\n  k(n)").unwrap(),
            "the runtime Network has no terms"
        );
        assert!(fault("goals", "  nagare_open n\n  k(n)").unwrap().starts_with("not in the runtime Goals"));
    }

    #[test]
    fn a_variable_is_used_only_where_its_binding_dominates() {
        let body = "  if n -> a, b\na:\n  m = add n, 1\n  b\nb:\n  k(m)";
        assert_eq!(fault("rewriting", body).unwrap(), "an operand in [Var(v2)] is out of scope");
    }
}

//! Call-pattern specialisation: a recursive function that is called with a constant that it tests gets a version for
//! that constant.
//!
//! Inlining does as much for a small function, but not for a recursive one. In `le(one, p)` the version decides its
//! first test and is often small enough to inline; in `add(carry, p, q)` the carry becomes a choice of function.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::copy::copy_into;
use super::simplify;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Exit, Fun, FunId, Program, Transfer, Value};

/// The most versions of one function, and the most continuations in a function that gets any.
const MOST_VERSIONS: usize = 8;
const LARGEST: usize = 80;

#[derive(Clone, PartialEq, Eq, Hash)]
struct CallPattern {
    callee: FunId,
    /// For each parameter, the constant that a version has in its place, if any.
    constants: Vec<Option<Value>>,
}

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let may_have_versions = |&id: &FunId| {
        calls.info[id].recursive && program.funs[id].conts.len() <= LARGEST && !program.funs[id].opaque
    };
    let mut specialiser = Specialiser {
        calls: &calls,
        originals: calls.funs().filter(may_have_versions).map(|id| (id, program.funs[id].clone())).collect(),
        versions: FxHashMap::default(),
        version_counts: SecondaryMap::new(),
        pending: calls.funs().filter(|&id| !program.funs[id].seldom).collect(),
    };
    while let Some(id) = specialiser.pending.pop() {
        let cfg = Cfg::new(&program.funs[id]);
        let cold = cfg.cold(&program.funs[id]);
        for cont in cfg.order {
            if !cold[cont] {
                specialiser.redirect_call(program, id, cont);
            }
        }
    }
}

struct Specialiser<'a> {
    calls: &'a Calls,
    /// The functions that may have versions, as they were before any of their calls was redirected.
    originals: FxHashMap<FunId, Fun>,
    versions: FxHashMap<CallPattern, FunId>,
    version_counts: SecondaryMap<FunId, usize>,
    /// The functions whose calls are still to be looked at. Each new version is one.
    pending: Vec<FunId>,
}

impl Specialiser<'_> {
    /// If `cont` ends in a call with a pattern, lets it call the version for that.
    fn redirect_call(&mut self, program: &mut Program, id: FunId, cont: Cont) {
        let exit = &program.funs[id].conts[cont].exit;
        let Some(callee) = exit.callee() else { return };
        let Some(original) = self.originals.get(&callee) else { return };
        let constants = tested_constants(original, &exit.args);
        let mut args = Vec::new();
        for (&arg, constant) in exit.args.iter().zip(&constants) {
            if constant.is_none() {
                args.push(arg);
            }
        }
        let next = exit.conts[0];
        if args.len() < constants.len()
            && let Some(version) = self.version(program, CallPattern { callee, constants })
        {
            program.funs[id].conts[cont].exit = Exit::new(Transfer::Call(version), &args, &[next]);
        }
    }

    /// Finds or makes the version, unless the callee has too many.
    fn version(&mut self, program: &mut Program, pattern: CallPattern) -> Option<FunId> {
        if let Some(&version) = self.versions.get(&pattern) {
            return Some(version);
        }
        if self.version_counts[pattern.callee] == MOST_VERSIONS {
            return None;
        }
        self.version_counts[pattern.callee] += 1;
        let version = program.funs.push(with_constants(&self.originals[&pattern.callee], &pattern.constants));
        simplify::function(program, self.calls, version);
        self.pending.push(version);
        self.versions.insert(pattern, version);
        Some(version)
    }
}

/// A number other than 0 is left out, since a count would use up the versions and gain little by each.
fn tested_constants(callee: &Fun, args: &[Value]) -> Vec<Option<Value>> {
    let is_tested = |param: Value| {
        callee.conts.values().any(|def| def.exit.transfer.is_test() && def.exit.args[0] == param)
    };
    let mut constants = Vec::new();
    for (&param, &arg) in callee.params().iter().zip(args) {
        let is_worth_it = matches!(arg, Value::Atom(_) | Value::Static(_) | Value::Small(0));
        constants.push((is_worth_it && is_tested(param.into())).then_some(arg));
    }
    constants
}

/// A copy of `original` that takes only the parameters for which there is no constant.
fn with_constants(original: &Fun, constants: &[Option<Value>]) -> Fun {
    let mut fun = Fun::new(&original.name, &[], &original.types(Cont::RETURN));
    fun.foreseen = original.foreseen;
    let mut args = Vec::new();
    for (&param, &constant) in original.params().iter().zip(constants) {
        if let Some(constant) = constant {
            args.push(constant);
        } else {
            let param = fun.vars.push(original.vars[param]);
            fun.conts[Cont::ENTRY].params.push(param);
            args.push(param.into());
        }
    }
    let entry = copy_into(&mut fun, original, Cont::RETURN);
    fun.conts[Cont::ENTRY].exit = Exit::jump(entry, &args);
    fun
}

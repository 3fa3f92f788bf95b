//! Declaring a program's functions and data in a module, so that its functions can be translated side by side.

use cranelift_codegen::ir::{self as clif, AbiParam, ExternalName, Signature, UserExternalName, types};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::SecondaryMap;
use cranelift_module::{DataId, FuncId, Linkage, Module};
use nagare_ir::calls::Calls;
use nagare_ir::routines::{HeapUse, Routine};
use nagare_ir::{Cont, FunId, Op, Program, Transfer, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;

/// The namespaces in which a Cranelift module keeps functions and data.
const FUNCTIONS: u32 = 0;
const DATA: u32 = 1;

/// A function that has been declared in the module.
#[derive(Clone)]
pub struct Callee {
    pub id: FuncId,
    pub signature: Signature,
    /// Whether it is within reach of a direct call.
    near: bool,
}

impl Callee {
    pub fn import(&self, func: &mut clif::Function) -> clif::FuncRef {
        let signature = func.import_signature(self.signature.clone());
        let name = func.declare_imported_user_function(UserExternalName::new(FUNCTIONS, self.id.as_u32()));
        let name = ExternalName::user(name);
        func.import_function(clif::ExtFuncData { name, signature, colocated: self.near, patchable: false })
    }
}

/// The address `offset` bytes into a data object.
pub fn import_data(func: &mut clif::Function, id: DataId, offset: i64) -> clif::GlobalValue {
    let name =
        ExternalName::user(func.declare_imported_user_function(UserExternalName::new(DATA, id.as_u32())));
    func.create_global_value(clif::GlobalValueData::Symbol {
        name,
        offset: offset.into(),
        colocated: true,
        tls: false,
    })
}

pub fn machine_type(ty: Type) -> clif::Type {
    if ty == Type::Real { types::F64 } else { types::I64 }
}

pub fn signature(convention: CallConv, params: &[Type], results: &[Type]) -> Signature {
    let abi = |types: &[Type]| types.iter().map(|&ty| AbiParam::new(machine_type(ty))).collect();
    Signature { params: abi(params), returns: abi(results), call_conv: convention }
}

/// Escapes control characters. A NUL would end a symbol, and a line break would spoil the perf map and the listings.
fn printable(name: &str) -> String {
    let mut text = String::new();
    for character in name.chars() {
        if character.is_control() {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

/// Declares things under names that are unique, and as close to the source's as may be.
pub struct Declarer<'m, M> {
    pub module: &'m mut M,
    /// Whether the runtime is linked beside the code.
    runtime_is_near: bool,
    taken: FxHashSet<String>,
}

impl<'m, M: Module> Declarer<'m, M> {
    pub fn new(module: &'m mut M, runtime_is_near: bool) -> Self {
        Declarer { module, runtime_is_near, taken: FxHashSet::default() }
    }

    /// A function of the module. The prefix keeps a source name apart from those of the C library.
    pub fn local(&mut self, name: &str, signature: Signature) -> Result<Callee, Error> {
        let mut unique = format!("nagare.{}", printable(name));
        if self.taken.contains(&unique) {
            unique = format!("{unique}.{}", self.taken.len());
        }
        let id = self.module.declare_function(&unique, Linkage::Local, &signature)?;
        self.taken.insert(unique);
        Ok(Callee { id, signature, near: true })
    }

    /// A C function of the runtime.
    pub fn runtime(&mut self, name: &str, params: &[Type], results: &[Type]) -> Result<Callee, Error> {
        let signature = signature(self.module.isa().default_call_conv(), params, results);
        let id = self.module.declare_function(name, Linkage::Import, &signature)?;
        Ok(Callee { id, signature, near: self.runtime_is_near })
    }

    pub fn routine(&mut self, routine: &Routine) -> Result<Callee, Error> {
        let mut params = Vec::new();
        if routine.heap != HeapUse::None {
            // The address of the runtime's `Machine`.
            params.push(Type::Int);
        }
        params.extend(routine.params);
        self.runtime(routine.name, &params, routine.result.as_slice())
    }
}

pub struct Symbols {
    pub funs: SecondaryMap<FunId, Option<Callee>>,
    /// What to call for each routine, with its declared parameters: for one that uses the heap, a stub.
    pub routines: FxHashMap<&'static str, Callee>,
    pub registers: DataId,
    pub statics: DataId,
}

impl Symbols {
    pub fn new(
        program: &Program,
        calls: &Calls,
        declarer: &mut Declarer<impl Module>,
    ) -> Result<Symbols, Error> {
        let mut funs = SecondaryMap::new();
        for id in calls.funs() {
            let fun = &program.funs[id];
            let signature = signature(CallConv::Tail, &fun.types(Cont::ENTRY), &fun.types(Cont::RETURN));
            funs[id] = Some(declarer.local(&fun.name, signature)?);
        }
        let registers = declarer.module.declare_data("nagare_registers", Linkage::Local, true, false)?;
        let statics = declarer.module.declare_data("nagare_statics", Linkage::Local, true, false)?;
        Ok(Symbols { funs, routines: FxHashMap::default(), registers, statics })
    }

    pub fn fun(&self, id: FunId) -> &Callee {
        self.funs[id].as_ref().expect("each function that can be reached is declared")
    }
}

/// The routines that a program names, each once.
pub fn routines_of(program: &Program, calls: &Calls) -> Vec<&'static Routine> {
    let mut routines = Vec::new();
    let mut add = |routine| {
        if !routines.contains(&routine) {
            routines.push(routine);
        }
    };
    for def in calls.funs().flat_map(|id| program.funs[id].conts.values()) {
        for stmt in &def.body {
            if let Op::Runtime(routine) = stmt.op {
                add(routine);
            }
        }
        if let Transfer::Fail(routine) = def.exit.transfer {
            add(routine);
        }
    }
    routines
}

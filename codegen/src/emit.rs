//! Putting a whole program into a Cranelift module.

use std::sync::Mutex;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{Function, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_module::{DataId, FuncId, Linkage, Module, ModuleReloc};
use nagare_ir::calls::Calls;
use nagare_ir::{FunId, Program};
use nagare_manifest::Manifest;
use nagare_rt::terms::frames::CallSite;
use nagare_rt::terms::layout::{Layouts, WORD};

use crate::data::{self, Statics};
use crate::stubs::{SlowPaths, Stubs};
use crate::symbols::{Declarer, Symbols, routines_of};
use crate::{Error, Fallback, function, shapes};

/// A function's address must pass for a small integer; more than that helps the instruction fetch.
const FUNCTION_ALIGNMENT: u64 = 16;
/// With fewer continuations than this for each, another thread costs more than it saves.
const CONTS_PER_THREAD: usize = 200;

/// How often code on terms looks for an interrupt. A network always does, as it spends its fuel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Polling {
    /// Only when it calls the runtime, which costs nothing. A tight loop ends only with its process.
    InRuntime,
    EveryLoop,
}

/// Where the code is going.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose<'a> {
    Jit(Polling),
    Executable(Fallback<'a>),
    ShowClif,
    ShowAsm,
}

/// What the translation of each function reads.
pub struct Unit<'a> {
    pub program: &'a Program,
    pub calls: Calls,
    pub layouts: Layouts,
    pub symbols: Symbols,
    pub statics: Statics,
    /// Present if the program has terms.
    pub slow_paths: Option<SlowPaths>,
}

pub struct Emitted {
    pub image: DataId,
    /// Each function with the size of its code.
    pub functions: Vec<(FuncId, usize)>,
    /// The text that the purpose asked for.
    pub listing: String,
}

enum Job {
    Translate(FunId),
    Stub(FuncId, Box<Function>),
}

struct Compiled {
    id: FuncId,
    code: CompiledCode,
    relocations: Vec<ModuleReloc>,
    heap_slack: usize,
    frame_size: usize,
    listing: String,
}

pub fn emit(program: &Program, module: &mut impl Module, purpose: Purpose) -> Result<Emitted, Error> {
    let calls = Calls::new(program);
    let has_terms = program.runtime().has_terms();
    let image = module.declare_data("nagare_image", Linkage::Local, true, false)?;
    let mut declarer = Declarer::new(module, !matches!(purpose, Purpose::Jit(_)));
    let mut symbols = Symbols::new(program, &calls, &mut declarer)?;

    let mut stubs = Stubs { declarer: &mut declarer, registers: symbols.registers, bodies: Vec::new() };
    let enter = stubs.enter(has_terms)?;
    let slow_paths =
        has_terms.then(|| stubs.slow_paths(purpose == Purpose::Jit(Polling::EveryLoop))).transpose()?;
    for routine in routines_of(program, &calls) {
        symbols.routines.insert(routine.name, stubs.routine(routine)?);
    }
    if let Purpose::Executable(fallback) = purpose {
        stubs.main(image, fallback)?;
    }
    let stubs = stubs.bodies.into_iter().map(|(id, func)| Job::Stub(id, Box::new(func)));
    let jobs = calls.funs().map(Job::Translate).chain(stubs).collect();

    let layouts = shapes::layouts(program, &calls);
    let statics = Statics::new(program, &calls, &layouts, symbols.statics);
    let unit = Unit { program, calls, layouts, symbols, statics, slow_paths };
    let compiled = compile_all(&unit, module.isa(), jobs, purpose)?;

    let (mut frames, mut listing) = (Vec::new(), String::new());
    for (one, index) in compiled.iter().zip(0..) {
        let alignment = FUNCTION_ALIGNMENT.max(one.code.buffer.alignment.into());
        module.define_function_bytes(one.id, alignment, one.code.code_buffer(), &one.relocations)?;
        call_sites(&one.code).for_each(|site| site.encode(index, &mut frames));
        if !one.listing.is_empty() {
            let name = module.declarations().get_function_decl(one.id).linkage_name(one.id);
            listing += &format!("; {name} (u0:{})\n{}\n", one.id.as_u32(), one.listing);
        }
    }

    let sites = program.sites().cloned().collect();
    let manifest = Manifest { driver: program.driver.clone(), sites, terms: unit.layouts.terms };
    let largest_object = program.shapes.values().map(|shape| (shape.arity as usize + 1) * WORD);
    let contents = data::Contents {
        enter: enter.id,
        main: unit.symbols.fun(Program::MAIN).id,
        manifest: &manifest.to_bytes(),
        registers: unit.symbols.registers,
        statics: (unit.symbols.statics, &unit.statics),
        functions: &compiled.iter().map(|one| one.id).collect::<Vec<_>>(),
        frames: &frames,
        heap_slack: compiled.iter().map(|one| one.heap_slack).chain(largest_object).max().unwrap_or(0),
        // Between two checks no function is on the stack twice.
        stack_slack: compiled.iter().map(|one| one.frame_size).sum(),
    };
    data::define_image(module, image, contents)?;
    let functions = compiled.iter().map(|one| (one.id, one.code.code_buffer().len())).collect();
    Ok(Emitted { image, functions, listing })
}

/// Gives the functions in the order of their declarations, however many threads compile them.
fn compile_all(
    unit: &Unit,
    isa: &dyn TargetIsa,
    mut jobs: Vec<Job>,
    purpose: Purpose,
) -> Result<Vec<Compiled>, Error> {
    let size = |job: &Job| if let Job::Translate(id) = job { unit.program.funs[*id].conts.len() } else { 1 };
    jobs.sort_by_key(size);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = cores.min(jobs.iter().map(size).sum::<usize>() / CONTS_PER_THREAD);

    let jobs = Mutex::new(jobs);
    let work = || {
        let mut context = Context::new();
        let next = || jobs.lock().expect("taking a job cannot panic").pop();
        std::iter::from_fn(next).map(|job| compile(unit, isa, &mut context, job, purpose)).collect::<Vec<_>>()
    };
    let results = std::thread::scope(|scope| {
        // Where no thread can be had, this one does all the work.
        let others: Vec<_> =
            (1..threads).flat_map(|_| std::thread::Builder::new().spawn_scoped(scope, work)).collect();
        let mut results = work();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    let mut compiled = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    compiled.sort_by_key(|one| one.id);
    Ok(compiled)
}

fn compile(
    unit: &Unit,
    isa: &dyn TargetIsa,
    context: &mut Context,
    job: Job,
    purpose: Purpose,
) -> Result<Compiled, Error> {
    context.clear();
    let (id, heap_slack) = match job {
        Job::Translate(id) => {
            (unit.symbols.fun(id).id, function::translate(unit, id, isa, &mut context.func))
        }
        Job::Stub(id, func) => {
            context.func = *func;
            (id, 0)
        }
    };
    let clif = (purpose == Purpose::ShowClif).then(|| context.func.display().to_string());
    context.set_disasm(purpose == Purpose::ShowAsm);
    context
        .compile(isa, &mut ControlPlane::default())
        .map_err(|error| Error(format!("{:?}", error.inner)))?;
    let mut code = context.take_compiled_code().expect("it has just been compiled");
    let relocate = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, id);
    let relocations = code.buffer.relocs().iter().map(relocate).collect();
    let listing = clif.or(code.vcode.take()).unwrap_or_default();
    let frame_size = frame_size(&context.func, &code);
    Ok(Compiled { id, code, relocations, heap_slack, frame_size, listing })
}

/// With room for the link, the saved registers, and the arguments that a tail call passes to it on the stack.
fn frame_size(func: &Function, code: &CompiledCode) -> usize {
    let own = code.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
    own + (32 + func.signature.params.len()) * WORD
}

/// A stack map lists the roots as 64-bit entries and the mark as a 32-bit one.
fn call_sites(code: &CompiledCode) -> impl Iterator<Item = CallSite> {
    code.buffer.user_stack_maps().iter().map(|(return_offset, frame_size, map)| {
        let below_frame =
            |wanted| map.entries().filter(move |&(ty, _)| ty == wanted).map(|(_, at)| frame_size - at);
        CallSite {
            return_offset: *return_offset,
            mark: below_frame(types::I32).next(),
            roots: below_frame(types::I64).collect(),
        }
    })
}

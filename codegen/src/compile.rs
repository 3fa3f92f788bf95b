//! Running Cranelift on each function, on several threads.

use std::sync::Mutex;
use std::thread;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_module::{FuncId, ModuleReloc};
use nagare_ir::FunId;
use nagare_rt::terms::layout::WORD;

use crate::context::ProgramContext;
use crate::{Error, function};

/// With fewer continuations than this for each, another thread costs more than it saves.
const CONTS_PER_THREAD: usize = 200;
/// Enough for the return address, the frame pointer and the saved registers.
const FRAME_OVERHEAD_WORDS: usize = 32;

/// A text to make of each function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Asm,
}

pub enum FunctionSource {
    /// A function of the program, which is still to be translated.
    Cps(FunId),
    /// A stub, which is in Cranelift's IR already.
    Clif(FuncId, Box<Function>),
}

pub struct CompiledFunction {
    pub id: FuncId,
    pub code: CompiledCode,
    pub relocations: Vec<ModuleReloc>,
    /// The most bytes that it allocates after one check of the heap.
    pub heap_slack: usize,
    /// The most bytes that it takes on the stack.
    pub frame_size: usize,
    /// Empty unless one was asked for.
    pub listing: String,
}

/// Gives the functions in the order of their declarations, however many threads compile them.
pub fn compile_all(
    context: &ProgramContext,
    isa: &dyn TargetIsa,
    mut sources: Vec<FunctionSource>,
    listing: Option<Listing>,
) -> Result<Vec<CompiledFunction>, Error> {
    let size = |source: &FunctionSource| match source {
        FunctionSource::Cps(id) => context.program.funs[*id].conts.len(),
        FunctionSource::Clif(..) => 1,
    };
    // The largest are taken first, so that the threads end together.
    sources.sort_by_key(size);
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let threads = cores.min(sources.iter().map(size).sum::<usize>() / CONTS_PER_THREAD);

    let sources = Mutex::new(sources);
    let take_next = || sources.lock().expect("taking a function cannot panic").pop();
    let work = || {
        let mut cranelift = Context::new();
        let mut results = Vec::new();
        while let Some(source) = take_next() {
            results.push(compile(context, isa, &mut cranelift, source, listing));
        }
        results
    };
    let results = thread::scope(|scope| {
        let mut helpers = Vec::new();
        for _ in 1..threads {
            // Where no thread can be had, this one does all the work.
            if let Ok(helper) = thread::Builder::new().spawn_scoped(scope, work) {
                helpers.push(helper);
            }
        }
        let mut results = work();
        for helper in helpers {
            match helper.join() {
                Ok(more) => results.extend(more),
                Err(panic) => std::panic::resume_unwind(panic),
            }
        }
        results
    });
    let mut compiled = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    compiled.sort_by_key(|function| function.id);
    Ok(compiled)
}

fn compile(
    context: &ProgramContext,
    isa: &dyn TargetIsa,
    cranelift: &mut Context,
    source: FunctionSource,
    listing: Option<Listing>,
) -> Result<CompiledFunction, Error> {
    cranelift.clear();
    let (id, heap_slack) = match source {
        FunctionSource::Cps(id) => {
            let heap_slack = function::translate(context, id, isa, &mut cranelift.func);
            (context.symbols.fun(id).id, heap_slack)
        }
        FunctionSource::Clif(id, func) => {
            cranelift.func = *func;
            (id, 0)
        }
    };
    // Before Cranelift rewrites it.
    let clif = (listing == Some(Listing::Clif)).then(|| cranelift.func.display().to_string());
    cranelift.set_disasm(listing == Some(Listing::Asm));
    cranelift
        .compile(isa, &mut ControlPlane::default())
        .map_err(|error| Error(format!("{:?}", error.inner)))?;
    let mut code = cranelift.take_compiled_code().expect("it has just been compiled");
    let relocate = |relocation| ModuleReloc::from_mach_reloc(relocation, &cranelift.func, id);
    let relocations = code.buffer.relocs().iter().map(relocate).collect();
    let listing = clif.or(code.vcode.take()).unwrap_or_default();
    let frame_size = frame_size(&cranelift.func, &code);
    Ok(CompiledFunction { id, code, relocations, heap_slack, frame_size, listing })
}

/// With room for the arguments that a tail call passes to it on the stack.
fn frame_size(func: &Function, code: &CompiledCode) -> usize {
    let own = code.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
    own + (FRAME_OVERHEAD_WORDS + func.signature.params.len()) * WORD
}

//! Compiling into this process, and running the result.

use std::io::Write;
use std::sync::Mutex;

use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::Module;
use nagare_ir::Program;
use nagare_rt::{Failure, Image, Run};

use crate::Error;
use crate::emit::{Emitted, Polling, Purpose, emit};
use crate::target::native_isa;

/// Address space for code and data, which must lie within reach of each other: this much for each statement,
/// continuation, constant and site, on top of a fixed amount.
const ARENA_PER_ITEM: usize = 512;
const SMALLEST_ARENA: usize = 16 << 20;
const LARGEST_ARENA: usize = 1 << 30;

/// A program in executable memory.
pub struct Jit {
    /// Taken only to be freed. The lock lets one run at a time use the program's registers.
    module: Mutex<Option<JITModule>>,
    emitted: Emitted,
}

impl Jit {
    pub fn compile(program: &Program, polling: Polling) -> Result<Jit, Error> {
        let mut builder =
            JITBuilder::with_isa(native_isa(program)?, cranelift_module::default_libcall_names());
        builder.symbols(nagare_rt::routines());
        let arena = ArenaMemoryProvider::new_with_size(arena_size(program)).map_err(Error::new)?;
        builder.memory_provider(Box::new(arena));
        let mut module = JITModule::new(builder);
        let emitted = emit(program, &mut module, Purpose::Jit(polling))?;
        module.finalize_definitions()?;
        if std::env::var_os("NAGARE_PERF_MAP").is_some() {
            write_perf_map(&module, &emitted).map_err(Error::new)?;
        }
        Ok(Jit { module: Mutex::new(Some(module)), emitted })
    }

    pub fn run(&self, run: &mut Run) -> Result<(), Failure> {
        let guard = self.module.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let module = guard.as_ref().expect("it is freed only when dropped");
        let (image, _) = module.get_finalized_data(self.emitted.image);
        // SAFETY: `emit` wrote an image there, and the lock keeps its code mapped and other runs out.
        unsafe { nagare_rt::execute(&*image.cast::<Image>(), run) }
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        if let Ok(module) = self.module.get_mut()
            && let Some(module) = module.take()
        {
            // SAFETY: no run is under way, and a run leaves no pointer into the module behind.
            unsafe { module.free_memory() };
        }
    }
}

fn arena_size(program: &Program) -> usize {
    let conts = program.funs.values().flat_map(|fun| fun.conts.values());
    let code: usize = conts.map(|def| 1 + def.body.len() + def.operands().count()).sum();
    let items = code + program.statics.iter().count() + program.shapes.len() + program.sites().count();
    (SMALLEST_ARENA + items * ARENA_PER_ITEM).min(LARGEST_ARENA)
}

/// Tells `perf` the name of each function, in the file where it looks for them.
fn write_perf_map(module: &JITModule, emitted: &Emitted) -> std::io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let mut map = std::io::BufWriter::new(std::fs::File::options().create(true).append(true).open(path)?);
    for &(id, size) in &emitted.functions {
        let name = module.declarations().get_function_decl(id).linkage_name(id);
        writeln!(map, "{:x} {size:x} {name}", module.get_finalized_function(id) as usize)?;
    }
    map.flush()
}

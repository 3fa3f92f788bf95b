//! Putting a whole program into a Cranelift module: declare everything, compile the functions, and define the image.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::types;
use cranelift_module::{DataId, FuncId, Linkage, Module};
use nagare_ir::Program;
use nagare_ir::calls::Calls;
use nagare_manifest::Manifest;
use nagare_rt::terms::frames::CallSite;
use nagare_rt::terms::layout::WORD;

use crate::compile::{CompiledFunction, FunctionSource, Listing, compile_all};
use crate::context::ProgramContext;
use crate::data::{self, ImageContents, StaticData};
use crate::stubs::{Fallback, Stubs};
use crate::symbols::{Declarer, Symbols, routines_of};
use crate::{Error, shapes};

/// A function's address must pass for a small integer; more than that helps the instruction fetch.
const FUNCTION_ALIGNMENT: u64 = 16;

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
    Show(Listing),
}

pub struct Emitted {
    pub image: DataId,
    /// Each function with the size of its code.
    pub functions: Vec<(FuncId, usize)>,
    /// The text that the purpose asked for.
    pub listing: String,
}

pub fn emit(program: &Program, module: &mut impl Module, purpose: Purpose) -> Result<Emitted, Error> {
    let calls = Calls::new(program);
    let has_terms = program.runtime().has_terms();
    let image = module.declare_data("nagare_image", Linkage::Local, true, false)?;
    let runtime_is_near = !matches!(purpose, Purpose::Jit(_));
    let mut declarer = Declarer::new(module, runtime_is_near);
    let mut symbols = Symbols::new(program, &calls, &mut declarer)?;

    let mut stubs = Stubs { declarer: &mut declarer, registers: symbols.registers, bodies: Vec::new() };
    let enter = stubs.enter(has_terms)?;
    let polls = purpose == Purpose::Jit(Polling::EveryLoop);
    let slow_paths = if has_terms { Some(stubs.slow_paths(polls)?) } else { None };
    for routine in routines_of(program, &calls) {
        symbols.routines.insert(routine.name, stubs.routine(routine)?);
    }
    if let Purpose::Executable(fallback) = purpose {
        stubs.main(image, fallback)?;
    }
    let stubs = stubs.bodies.into_iter().map(|(id, func)| FunctionSource::Clif(id, Box::new(func)));
    let sources = calls.funs().map(FunctionSource::Cps).chain(stubs).collect();

    let layouts = shapes::layouts(program, &calls);
    let statics = StaticData::new(program, &calls, &layouts, symbols.statics);
    let context = ProgramContext { program, calls, layouts, symbols, statics, slow_paths };
    let listing = if let Purpose::Show(listing) = purpose { Some(listing) } else { None };
    let compiled = compile_all(&context, module.isa(), sources, listing)?;

    let mut frames = Vec::new();
    for (function, index) in compiled.iter().zip(0..) {
        let CompiledFunction { id, code, relocations, .. } = function;
        let alignment = FUNCTION_ALIGNMENT.max(code.buffer.alignment.into());
        module.define_function_bytes(*id, alignment, code.code_buffer(), relocations)?;
        for site in call_sites(code) {
            site.encode(index, &mut frames);
        }
    }

    let sites = program.sites().cloned().collect();
    let manifest = Manifest { driver: program.driver.clone(), sites, terms: context.layouts.terms };
    let object_sizes = program.shapes.values().map(|shape| (shape.arity as usize + 1) * WORD);
    let contents = ImageContents {
        enter: enter.id,
        main: context.symbols.fun(Program::MAIN).id,
        manifest: &manifest.to_bytes(),
        registers: context.symbols.registers,
        statics: &context.statics,
        functions: &compiled.iter().map(|function| function.id).collect::<Vec<_>>(),
        frames: &frames,
        heap_slack: compiled
            .iter()
            .map(|function| function.heap_slack)
            .chain(object_sizes)
            .max()
            .unwrap_or(0),
        // Between two checks no function is on the stack twice.
        stack_slack: compiled.iter().map(|function| function.frame_size).sum(),
    };
    data::define_image(module, image, contents)?;
    let functions =
        compiled.iter().map(|function| (function.id, function.code.code_buffer().len())).collect();
    Ok(Emitted { image, functions, listing: join_listings(module, &compiled) })
}

/// Each under a line with the function's symbol, and the name by which the others call it.
fn join_listings(module: &impl Module, compiled: &[CompiledFunction]) -> String {
    let mut text = String::new();
    for CompiledFunction { id, listing, .. } in compiled {
        if !listing.is_empty() {
            let name = module.declarations().get_function_decl(*id).linkage_name(*id);
            text += &format!("; {name} (u0:{})\n{listing}\n", id.as_u32());
        }
    }
    text
}

/// A stack map lists the roots as 64-bit entries and the mark as a 32-bit one.
fn call_sites(code: &CompiledCode) -> impl Iterator<Item = CallSite> {
    code.buffer.user_stack_maps().iter().map(|(return_offset, frame_size, map)| {
        // Cranelift counts up from the stack pointer, and the collector down from the frame pointer.
        let offsets =
            |wanted| map.entries().filter(move |&(ty, _)| ty == wanted).map(|(_, at)| frame_size - at);
        CallSite {
            return_offset: *return_offset,
            mark: offsets(types::I32).next(),
            roots: offsets(types::I64).collect(),
        }
    })
}

//! The small functions between compiled code and the runtime.
//!
//! Compiled code keeps the heap pointer in the pinned register, and has a calling convention of its own. The runtime is
//! called as C is, and finds the heap pointer and the frames in [`Registers`]. A stub leads from the one to the other.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, Signature, UserFuncName, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use nagare_ir::Type;
use nagare_ir::routines::{HeapUse, Routine};
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::WORD;

use crate::Error;
use crate::symbols::{Callee, Declarer, import_data, signature};

/// What an executable turns to for the options that compiled code cannot serve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fallback<'a> {
    /// The symbol of a [`nagare_rt::process::Interpreter`] in the runtime library.
    pub interpreter: &'a str,
    /// The program, in whatever form that interpreter takes.
    pub source: &'a [u8],
}

/// The slow paths that the code generator itself calls.
pub struct SlowPaths {
    /// Called when the nursery is full.
    pub collect: Callee,
    /// Takes the stack pointer. Like `note_write` it keeps all registers, so that a call costs its caller nothing.
    pub grow_stack: Callee,
    /// The write barrier. Takes the address of the field that was written.
    pub note_write: Callee,
    /// Present if the code is to look for an interrupt in every loop.
    pub poll: Option<Callee>,
}

/// Declares the stubs of a program, and keeps their bodies to be compiled with its functions.
pub struct Stubs<'d, 'm, M> {
    pub declarer: &'d mut Declarer<'m, M>,
    pub registers: DataId,
    pub bodies: Vec<(FuncId, Function)>,
}

/// Writes the body of one stub.
struct StubBuilder<'f> {
    b: FunctionBuilder<'f>,
    registers: DataId,
}

impl StubBuilder<'_> {
    fn address(&mut self, id: DataId) -> Value {
        let symbol = import_data(self.b.func, id, 0);
        self.b.ins().symbol_value(I64, symbol)
    }

    /// `register` is an offset into [`Registers`].
    fn get(&mut self, register: usize) -> Value {
        let registers = self.address(self.registers);
        self.b.ins().load(I64, MemFlagsData::trusted(), registers, register as i32)
    }

    fn set(&mut self, register: usize, value: Value) {
        let registers = self.address(self.registers);
        self.b.ins().store(MemFlagsData::trusted(), value, registers, register as i32);
    }

    fn call(&mut self, callee: &Callee, args: &[Value]) -> Vec<Value> {
        let callee = callee.import(self.b.func);
        let call = self.b.ins().call(callee, args);
        self.b.inst_results(call).to_vec()
    }

    fn save_heap_pointer(&mut self) {
        let pointer = self.b.ins().get_pinned_reg(I64);
        self.set(offset_of!(Registers, heap_pointer), pointer);
    }

    fn restore_heap_pointer(&mut self) {
        let pointer = self.get(offset_of!(Registers, heap_pointer));
        self.b.ins().set_pinned_reg(pointer);
    }

    fn save_frame(&mut self, register: usize) {
        let frame = self.b.ins().get_frame_pointer(I64);
        self.set(register, frame);
    }
}

impl<M: Module> Stubs<'_, '_, M> {
    /// `body` gets the parameters and gives the results.
    fn build(
        &mut self,
        id: FuncId,
        signature: Signature,
        body: impl FnOnce(&mut StubBuilder, &[Value]) -> Vec<Value>,
    ) {
        let mut func = Function::with_name_signature(UserFuncName::user(0, id.as_u32()), signature);
        let mut context = FunctionBuilderContext::new();
        let mut stub =
            StubBuilder { b: FunctionBuilder::new(&mut func, &mut context), registers: self.registers };
        let entry = stub.b.create_block();
        stub.b.append_block_params_for_function_params(entry);
        stub.b.switch_to_block(entry);
        let params = stub.b.block_params(entry).to_vec();
        let results = body(&mut stub, &params);
        stub.b.ins().return_(&results);
        stub.b.seal_all_blocks();
        stub.b.finalize(self.declarer.module.target_config());
        self.bodies.push((id, func));
    }

    /// Declares a stub and builds it.
    fn local(
        &mut self,
        name: &str,
        signature: Signature,
        body: impl FnOnce(&mut StubBuilder, &[Value]) -> Vec<Value>,
    ) -> Result<Callee, Error> {
        let callee = self.declarer.local(name, signature.clone())?;
        self.build(callee.id, signature, body);
        Ok(callee)
    }

    fn c_convention(&self) -> CallConv {
        self.declarer.module.isa().default_call_conv()
    }

    /// [`nagare_rt::Image::enter`].
    pub fn enter(&mut self, has_terms: bool) -> Result<Callee, Error> {
        let outer = signature(self.c_convention(), &[Type::Int; 2], &[Type::Int]);
        self.local("enter", outer, |stub, params| {
            // C code expects the pinned register to be preserved.
            let mut callers_register = None;
            if has_terms {
                callers_register = Some(stub.b.ins().get_pinned_reg(I64));
                stub.save_frame(offset_of!(Registers, outermost_frame));
                stub.restore_heap_pointer();
            }
            let inner = stub.b.import_signature(signature(CallConv::Tail, &[Type::Int], &[Type::Int]));
            let call = stub.b.ins().call_indirect(inner, params[0], &params[1..]);
            if let Some(value) = callers_register {
                stub.save_heap_pointer();
                stub.b.ins().set_pinned_reg(value);
            }
            stub.b.inst_results(call).to_vec()
        })
    }

    /// What to call for a routine.
    pub fn routine(&mut self, routine: &Routine) -> Result<Callee, Error> {
        let target = self.declarer.routine(routine)?;
        if routine.heap == HeapUse::None {
            return Ok(target);
        }
        let outer = signature(CallConv::Tail, routine.params, routine.result.as_slice());
        self.with_machine(routine.name, outer, &target, routine.heap.collects())
    }

    /// A stub that calls `target` with the runtime's `Machine` before its own parameters. If that call `collects`, the stub
    /// shows it the heap pointer and the innermost frame.
    fn with_machine(
        &mut self,
        name: &str,
        outer: Signature,
        target: &Callee,
        collects: bool,
    ) -> Result<Callee, Error> {
        self.local(name, outer, |stub, params| {
            if collects {
                stub.save_heap_pointer();
                stub.save_frame(offset_of!(Registers, innermost_frame));
            }
            let machine = stub.get(offset_of!(Registers, machine));
            let results = stub.call(target, &[&[machine], params].concat());
            if collects {
                stub.restore_heap_pointer();
            }
            results
        })
    }

    pub fn slow_paths(&mut self, polls: bool) -> Result<SlowPaths, Error> {
        let mut stub = |name: &str, convention: CallConv, params: &[Type], collects: bool| {
            let target = self.declarer.runtime(name, &[&[Type::Int], params].concat(), &[])?;
            self.with_machine(name, signature(convention, params, &[]), &target, collects)
        };
        let collect = stub("nagare_collect", CallConv::Tail, &[], true)?;
        let grow_stack = stub("nagare_grow_stack", CallConv::PreserveAll, &[Type::Int], false)?;
        let remember = stub("nagare_remember", CallConv::PreserveAll, &[], false)?;
        let poll = if polls { Some(stub("nagare_poll", CallConv::PreserveAll, &[], false)?) } else { None };
        let note_write = self.note_write(&remember)?;
        Ok(SlowPaths { collect, grow_stack, note_write, poll })
    }

    /// Appends an address to the runtime's buffer of written fields, and calls `remember` when that is full. Since
    /// `remember` keeps all registers too, this has just a few of its own to save.
    fn note_write(&mut self, remember: &Callee) -> Result<Callee, Error> {
        self.local("note_write", signature(CallConv::PreserveAll, &[Type::Int], &[]), |stub, params| {
            let entry = stub.get(offset_of!(Registers, written));
            stub.b.ins().store(MemFlagsData::trusted(), params[0], entry, 0);
            let next = stub.b.ins().iadd_imm_s(entry, WORD as i64);
            stub.set(offset_of!(Registers, written), next);
            let end = stub.get(offset_of!(Registers, written_end));
            let is_full = stub.b.ins().icmp(IntCC::Equal, next, end);
            let full = stub.b.create_block();
            let done = stub.b.create_block();
            stub.b.ins().brif(is_full, full, &[], done, &[]);
            stub.b.set_cold_block(full);
            stub.b.switch_to_block(full);
            stub.call(remember, &[]);
            stub.b.ins().jump(done, &[]);
            stub.b.switch_to_block(done);
            Vec::new()
        })
    }

    /// The C `main` of an executable.
    pub fn main(&mut self, image: DataId, fallback: Fallback) -> Result<(), Error> {
        let module = &mut *self.declarer.module;
        let interpreter = module.declare_data(fallback.interpreter, Linkage::Import, false, false)?;
        let source = module.declare_data("nagare_source", Linkage::Local, false, false)?;
        let mut bytes = DataDescription::new();
        bytes.define(fallback.source.into());
        module.define_data(source, &bytes)?;

        let start = self.declarer.runtime("nagare_main", &[Type::Int; 6], &[Type::Int])?;
        // `argc` and the exit status are C `int`s, which travel in the low halves of these registers.
        let outer = signature(self.c_convention(), &[Type::Int; 2], &[Type::Int]);
        let id = self.declarer.module.declare_function("main", Linkage::Export, &outer)?;
        self.build(id, outer, |stub, params| {
            let image = stub.address(image);
            let interpreter = stub.address(interpreter);
            let source = stub.address(source);
            let source_len = stub.b.ins().iconst(I64, fallback.source.len() as i64);
            stub.call(&start, &[params[0], params[1], image, interpreter, source, source_len])
        });
        Ok(())
    }
}

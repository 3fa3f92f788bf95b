//! Translating one function into Cranelift's IR: each continuation becomes a block.
//!
//! In a program with terms, the translator itself decides which variables are in registers and which in the frame, since
//! the collector must find and move them:
//!
//! ```text
//! fun main(x: term) -> return(term)         block0(v0: i64):
//!                                             stack_store v0, ss0
//!   call f(x) -> next                         v1 = call fn0(v0), stack_map=[i64 @ ss0+0]
//!                                             jump block1
//! next(y: term):                            block1:
//!                                             v2 = stack_load.i64 ss0
//!   call g(x, y) -> return                    return_call fn1(v2, v1)
//! ```
//!
//! `frame` keeps track of that, and `exits` leads from one continuation to the next. The other modules translate the
//! operators.

mod case;
mod exits;
mod frame;
mod layout;
mod network;
mod numbers;
mod objects;

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, Block, InstBuilder, MemFlagsData, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use nagare_ir::cfg::Cfg;
use nagare_ir::routines::Routine;
use nagare_ir::{Cont, Fun, FunId, Kinds, Op, Register, Stmt, Type, Value, Var};
use nagare_rt::terms::Registers;

use self::exits::{Arrival, PendingEdge};
use self::frame::{Call, PathState};
use crate::context::ProgramContext;
use crate::data;
use crate::symbols::{import_data, machine_type};

const MEMORY: MemFlagsData = MemFlagsData::trusted();

/// Fills in `func`, and gives the most bytes that it allocates after one check of the heap.
pub fn translate(
    context: &ProgramContext,
    id: FunId,
    isa: &dyn TargetIsa,
    func: &mut clif::Function,
) -> usize {
    let fun = &context.program.funs[id];
    let callee = context.symbols.fun(id);
    func.name = UserFuncName::user(0, callee.id.as_u32());
    func.signature = callee.signature.clone();
    let cfg = Cfg::new(fun);
    let mut builder_context = FunctionBuilderContext::new();
    let mut translator = Translator {
        b: FunctionBuilder::new(func, &mut builder_context),
        context,
        id,
        fun,
        cold: cfg.cold(fun),
        loop_depths: (!context.program.runtime().has_terms()).then(|| nagare_ir::hot_loop_depths(fun)),
        dominators: cfg.dominators(),
        live_in: cfg.live_in(fun, |_| context.program.runtime().has_terms()),
        cfg: &cfg,
        values: SecondaryMap::new(),
        state: PathState::default(),
        arrivals: SecondaryMap::new(),
        stack_checked: SecondaryMap::new(),
        edges: Vec::new(),
        slots: Vec::new(),
        mark: None,
        heap_slack: 0,
        current: Cont::ENTRY,
    };
    translator.function();
    translator.b.finalize(isa.frontend_config());
    translator.heap_slack
}

struct Translator<'a, 'f> {
    b: FunctionBuilder<'f>,
    context: &'a ProgramContext<'a>,
    id: FunId,
    fun: &'a Fun,
    cfg: &'a Cfg,
    cold: SecondaryMap<Cont, bool>,
    /// Only for a network. Code on terms has few loops, and its passes have put its arms in order.
    loop_depths: Option<SecondaryMap<Cont, u32>>,
    dominators: SecondaryMap<Cont, Cont>,
    /// Empty in a program without terms, whose variables stay where Cranelift puts them: in `values`.
    live_in: SecondaryMap<Cont, Vec<Var>>,
    values: SecondaryMap<Var, Option<clif::Value>>,
    /// That of the block that is being filled.
    state: PathState,
    arrivals: SecondaryMap<Cont, Option<Arrival>>,
    /// Whether the stack has been checked by the end of each continuation's body.
    stack_checked: SecondaryMap<Cont, bool>,
    /// Those of the current exit.
    edges: Vec<PendingEdge>,
    /// The slots that variables are saved in across calls.
    slots: Vec<clif::StackSlot>,
    /// The slot that tells the collector whether it has scanned this frame. See [`nagare_rt::terms::frames`].
    mark: Option<clif::StackSlot>,
    heap_slack: usize,
    current: Cont,
}

impl Translator<'_, '_> {
    fn function(&mut self) {
        let entry = self.b.create_block();
        self.b.append_block_params_for_function_params(entry);
        let params = self.b.block_params(entry).to_vec();
        self.bind_params(Cont::ENTRY, &params);
        self.arrivals[Cont::ENTRY] = Some(Arrival::Single(entry, std::mem::take(&mut self.state)));

        // The first edge to a join decides where its variables are, so the hot edges go first.
        let (cold, hot): (Vec<Cont>, Vec<Cont>) = self.cfg.order.iter().partition(|&&cont| self.cold[cont]);
        for cont in hot.into_iter().chain(cold) {
            self.cont(cont);
        }
        self.b.seal_all_blocks();
    }

    fn cont(&mut self, cont: Cont) {
        let def = &self.fun.conts[cont];
        self.current = cont;
        match self.arrivals[cont].take() {
            Some(Arrival::Single(block, state)) => {
                self.b.switch_to_block(block);
                self.state = state;
            }
            Some(Arrival::Join(join)) => {
                let params = self.enter_join(&join);
                self.bind_params(cont, &params);
                self.arrivals[cont] = Some(Arrival::Join(join));
            }
            // Only arms that can never be taken lead here.
            None => return,
        }
        if cont == Cont::ENTRY || self.cfg.is_loop_header(cont) {
            self.check_interrupt();
        }
        for (index, stmt) in def.body.iter().enumerate() {
            let result = self.stmt(stmt, index);
            if let (Some(var), Some(value)) = (stmt.result, result) {
                self.bind(var, value);
            }
        }
        self.stack_checked[cont] = self.state.stack_checked;
        self.exit(&def.exit);
    }

    fn bind_params(&mut self, cont: Cont, values: &[clif::Value]) {
        for (&var, &value) in self.fun.conts[cont].params.iter().zip(values) {
            self.bind(var, value);
        }
    }

    /// `index` is its place in the current continuation. Gives its result, if it has one.
    fn stmt(&mut self, stmt: &Stmt, index: usize) -> Option<clif::Value> {
        let args = &stmt.args[..];
        match stmt.op {
            Op::Arith(op) => Some(self.arith(op, args[0], args[1])),
            Op::Compare(op) => Some(self.compare(op, args[0], args[1])),
            Op::Unary(op) => Some(self.unary(op, args[0])),
            Op::Select => {
                let values = self.values(args);
                Some(self.b.ins().select(values[0], values[1], values[2]))
            }
            Op::Anchor => {
                let value = self.value(args[0]);
                let slot = self.new_slot();
                self.b.ins().stack_store(I64, value, slot, 0);
                None
            }
            Op::Lookup(table) => Some(self.lookup(table, args)),
            Op::Load(ty, offset) => {
                let address = self.value(args[0]);
                Some(self.b.ins().load(machine_type(ty), MEMORY, address, offset))
            }
            Op::Store(offset) => {
                let values = self.values(args);
                self.b.ins().store(MEMORY, values[1], values[0], offset);
                None
            }
            Op::Get(register) => Some(self.register(offset_of_register(register))),
            Op::Set(register) => {
                let value = self.value(args[0]);
                let registers = self.address(self.context.symbols.registers, 0);
                self.b.ins().store(MEMORY, value, registers, offset_of_register(register) as i32);
                None
            }
            Op::Construct(shape) | Op::Allocate(shape) | Op::Closure(shape) => {
                Some(self.allocate(shape, args, index))
            }
            Op::Field(shape, field) | Op::Read(shape, field) => Some(self.read(shape, field, args[0])),
            Op::Write(shape, field) => {
                self.write(shape, field, args[0], args[1]);
                None
            }
            Op::Become(shape) => {
                self.overwrite(shape, args[0], &args[1..]);
                None
            }
            Op::HasMark(mark) => Some(self.has_mark(mark, args[0])),
            Op::SetMark(mark) => {
                self.set_mark(mark, args[0]);
                None
            }
            Op::Network(op) => self.network(op, args),
            Op::Runtime(routine) => {
                let live = self.live_at(index + 1);
                self.call_routine(routine, args, &live)
            }
        }
    }

    /// A block that is as cold as the current continuation.
    fn block(&mut self) -> Block {
        self.block_cold_if(false)
    }

    fn block_cold_if(&mut self, cold: bool) -> Block {
        let block = self.b.create_block();
        if cold || self.cold[self.current] {
            self.b.set_cold_block(block);
        }
        block
    }

    fn call_routine(&mut self, routine: &Routine, args: &[Value], live: &[Var]) -> Option<clif::Value> {
        let callee = self.context.symbols.routines[routine.name].import(self.b.func);
        let values = self.values(args);
        self.call(Call::Direct(callee), &values, live, routine.heap.collects()).first().copied()
    }

    fn values(&mut self, values: &[Value]) -> Vec<clif::Value> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    fn value(&mut self, value: Value) -> clif::Value {
        match value {
            Value::Var(var) => self.fetch(var),
            Value::Real(bits) => self.b.ins().f64const(f64::from_bits(bits)),
            Value::Static(id) => self.address(self.context.symbols.statics, self.context.statics.offsets[id]),
            Value::Fun(id) => {
                let callee = self.context.symbols.fun(id).import(self.b.func);
                self.b.ins().func_addr(I64, callee)
            }
            _ => self.b.ins().iconst(I64, data::bits(value).expect("the rest are immediate") as i64),
        }
    }

    fn address(&mut self, object: cranelift_module::DataId, offset: i64) -> clif::Value {
        let symbol = import_data(self.b.func, object, offset);
        self.b.ins().symbol_value(I64, symbol)
    }

    /// Reads a field of the runtime's [`nagare_rt::terms::Registers`].
    fn register(&mut self, offset: usize) -> clif::Value {
        let registers = self.address(self.context.symbols.registers, 0);
        self.b.ins().load(I64, MEMORY, registers, offset as i32)
    }

    fn kinds(&self, value: Value) -> Kinds {
        match value {
            Value::Var(var) if self.fun.vars[var].ty == Type::Term => self.fun.vars[var].kinds,
            Value::Atom(_) => Kinds::ATOM,
            Value::Static(_) => Kinds::NODE,
            _ => Kinds::SMALL,
        }
    }
}

fn offset_of_register(register: Register) -> usize {
    match register {
        Register::Fuel => offset_of!(Registers, fuel),
        Register::Woken => offset_of!(Registers, woken),
        Register::Priority => offset_of!(Registers, priority),
        Register::Suspended => offset_of!(Registers, suspended),
        Register::Races => offset_of!(Registers, races),
    }
}

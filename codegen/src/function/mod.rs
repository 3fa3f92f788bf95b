//! Translating one function: each continuation becomes a block.

mod case;
mod frame;
mod network;
mod numbers;
mod objects;

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self as clif, Block, BlockArg, InstBuilder, MemFlagsData, TrapCode, UserFuncName,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use nagare_ir::cfg::Cfg;
use nagare_ir::routines::Routine;
use nagare_ir::{Arith, Cont, Exit, Fun, FunId, Kinds, Op, Register, Stmt, Transfer, Type, Value, Var};
use nagare_rt::terms::Registers;

use self::frame::{Call, Landing, State};
use crate::data;
use crate::emit::Unit;
use crate::symbols::{import_data, machine_type};

const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);
const MEMORY: MemFlagsData = MemFlagsData::trusted();

/// Fills in `func`, and gives the most bytes that it allocates after one check of the heap.
pub fn translate(unit: &Unit, id: FunId, isa: &dyn TargetIsa, func: &mut clif::Function) -> usize {
    let (fun, callee) = (&unit.program.funs[id], unit.symbols.fun(id));
    (func.name, func.signature) = (UserFuncName::user(0, callee.id.as_u32()), callee.signature.clone());
    let cfg = Cfg::new(fun);
    let mut context = FunctionBuilderContext::new();
    let mut translator = Translator {
        b: FunctionBuilder::new(func, &mut context),
        unit,
        id,
        fun,
        cold: cfg.cold(fun),
        dominators: cfg.dominators(),
        live_in: cfg.live_in(fun, |_| unit.program.runtime().has_terms()),
        cfg: &cfg,
        values: SecondaryMap::new(),
        state: State::default(),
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

/// How a continuation is reached, once some edge to it has been translated.
#[derive(Clone)]
enum Arrival {
    /// By one edge, whose state it inherits.
    Single(Block, State),
    Join(Landing),
}

struct Translator<'a, 'f> {
    b: FunctionBuilder<'f>,
    unit: &'a Unit<'a>,
    id: FunId,
    fun: &'a Fun,
    cfg: &'a Cfg,
    cold: SecondaryMap<Cont, bool>,
    dominators: SecondaryMap<Cont, Cont>,
    /// Empty in a program without terms, whose variables stay where Cranelift puts them: in `values`.
    live_in: SecondaryMap<Cont, Vec<Var>>,
    values: SecondaryMap<Var, Option<clif::Value>>,
    state: State,
    arrivals: SecondaryMap<Cont, Option<Arrival>>,
    /// Whether the stack has been checked by the end of each continuation's body.
    stack_checked: SecondaryMap<Cont, bool>,
    /// Blocks that the current exit branches to, and that still have to lead on to their continuations.
    edges: Vec<(Block, Cont, Vec<clif::Value>)>,
    slots: Vec<clif::StackSlot>,
    mark: Option<clif::StackSlot>,
    heap_slack: usize,
    current: Cont,
}

impl Translator<'_, '_> {
    fn function(&mut self) {
        let entry = self.b.create_block();
        self.b.append_block_params_for_function_params(entry);
        for (&var, value) in self.fun.params().iter().zip(self.b.block_params(entry).to_vec()) {
            self.bind(var, value);
        }
        self.arrivals[Cont::ENTRY] = Some(Arrival::Single(entry, std::mem::take(&mut self.state)));

        // The first edge to a join decides where its variables are, so the hot edges go first.
        let (cold, hot): (Vec<Cont>, Vec<Cont>) = self.cfg.order.iter().partition(|&&cont| self.cold[cont]);
        hot.into_iter().chain(cold).for_each(|cont| self.cont(cont));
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
            Some(Arrival::Join(landing)) => {
                let params = self.land(&landing);
                def.params.iter().zip(params).for_each(|(&var, value)| self.bind(var, value));
                self.arrivals[cont] = Some(Arrival::Join(landing));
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
                let (value, slot) = (self.value(args[0]), self.new_slot());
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
                let (value, registers) = (self.value(args[0]), self.address(self.unit.symbols.registers, 0));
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

    fn exit(&mut self, exit: &Exit) {
        let (args, conts) = (&exit.args[..], &exit.conts[..]);
        match &exit.transfer {
            Transfer::Jump => {
                let values = self.values(args);
                self.goto(conts[0], &values);
            }
            Transfer::Call(callee) => {
                let calls = &self.unit.calls;
                let recursive = calls.info[*callee].group == calls.info[self.id].group;
                let (callee, values) =
                    (self.unit.symbols.fun(*callee).import(self.b.func), self.values(args));
                self.call_then(Call::Direct(callee), &values, recursive, conts[0]);
            }
            Transfer::Force => self.force(args[0], conts[0]),
            Transfer::If => {
                let condition = self.value(args[0]);
                let (yes, no) = (self.edge(conts[0], &[]), self.edge(conts[1], &[]));
                self.b.ins().brif(condition, yes, &[], no, &[]);
            }
            Transfer::Switch(keys) => self.switch(args[0], keys, conts),
            Transfer::Case(patterns) => self.case(args[0], patterns, conts),
            &Transfer::Checked(op @ (Arith::Div | Arith::Rem)) => {
                let is_plain = self.is_plain_divisor(args[1]);
                let (divide, awkward) = (self.block(), self.edge(conts[1], &[]));
                self.b.ins().brif(is_plain, divide, &[], awkward, &[]);
                self.b.switch_to_block(divide);
                let result = self.arith(op, args[0], args[1]);
                let done = self.edge(conts[0], &[result]);
                self.b.ins().jump(done, &[]);
            }
            Transfer::Checked(op) => {
                let (result, overflowed) = self.checked(*op, args[0], args[1]);
                let (fits, overflow) = (self.edge(conts[0], &[result]), self.edge(conts[1], &[]));
                self.b.ins().brif(overflowed, overflow, &[], fits, &[]);
            }
            Transfer::Fail(routine) => {
                self.call_routine(routine, args, &[]);
                self.b.ins().trap(UNREACHABLE);
            }
            Transfer::Network(_) => unreachable!("closure conversion leaves none"),
            Transfer::Unreachable => _ = self.b.ins().trap(UNREACHABLE),
        }
        let state = std::mem::take(&mut self.state);
        for (block, cont, values) in std::mem::take(&mut self.edges) {
            self.b.switch_to_block(block);
            self.state = state.restricted(&self.live_in[cont]);
            self.goto(cont, &values);
        }
    }

    /// A block that is as cold as the current continuation.
    fn block(&mut self) -> Block {
        self.block_if(false)
    }

    fn block_if(&mut self, cold: bool) -> Block {
        let block = self.b.create_block();
        if cold || self.cold[self.current] {
            self.b.set_cold_block(block);
        }
        block
    }

    /// A block to branch to from the current exit, which passes `values` to `cont`.
    fn edge(&mut self, cont: Cont, values: &[clif::Value]) -> Block {
        let block = self.block_if(self.cold[cont]);
        self.edges.push((block, cont, values.to_vec()));
        block
    }

    /// Ends the current block by passing `values` to `cont`.
    fn goto(&mut self, cont: Cont, values: &[clif::Value]) {
        if cont == Cont::RETURN {
            self.b.ins().return_(values);
            return;
        }
        let is_join = match self.cfg.predecessors[cont][..] {
            [from] => self.fun.conts[from].exit.transfer == Transfer::Force,
            _ => true,
        };
        let arrival = self.arrivals[cont].take().unwrap_or_else(|| {
            let block = self.b.create_block();
            if self.cold[cont] {
                self.b.set_cold_block(block);
            }
            let mut state = self.state.restricted(&self.live_in[cont]);
            if is_join {
                state.stack_checked = self.stack_checked[self.dominators[cont]];
                return Arrival::Join(self.landing(block, state, &self.fun.types(cont)));
            }
            self.state = state;
            self.fun.conts[cont].params.iter().zip(values).for_each(|(&var, &value)| self.bind(var, value));
            Arrival::Single(block, std::mem::take(&mut self.state))
        });
        match &arrival {
            Arrival::Single(block, _) => _ = self.b.ins().jump(*block, &[]),
            Arrival::Join(landing) => self.jump_to(landing, values),
        }
        self.arrivals[cont] = Some(arrival);
    }

    /// Calls compiled code, and passes its results to `cont`.
    fn call_then(&mut self, call: Call, values: &[clif::Value], recursive: bool, cont: Cont) {
        if cont == Cont::RETURN {
            match call {
                Call::Direct(callee) => self.b.ins().return_call(callee, values),
                Call::Indirect(signature, code) => self.b.ins().return_call_indirect(signature, code, values),
            };
            return;
        }
        if recursive {
            self.check_stack();
        }
        let live = self.live_in[cont].clone();
        let results = self.call(call, values, &live, true);
        self.goto(cont, &results);
    }

    fn call_routine(&mut self, routine: &Routine, args: &[Value], live: &[Var]) -> Option<clif::Value> {
        let (callee, values) =
            (self.unit.symbols.routines[routine.name].import(self.b.func), self.values(args));
        self.call(Call::Direct(callee), &values, live, routine.heap.collects()).first().copied()
    }

    fn values(&mut self, values: &[Value]) -> Vec<clif::Value> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    fn value(&mut self, value: Value) -> clif::Value {
        match value {
            Value::Var(var) => self.fetch(var),
            Value::Real(bits) => self.b.ins().f64const(f64::from_bits(bits)),
            Value::Static(id) => self.address(self.unit.symbols.statics, self.unit.statics.offsets[id]),
            Value::Fun(id) => {
                let callee = self.unit.symbols.fun(id).import(self.b.func);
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
        let registers = self.address(self.unit.symbols.registers, 0);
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
    }
}

fn block_args(values: &[clif::Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

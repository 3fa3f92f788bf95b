//! Objects on the heap: allocating, reading and writing them, and forcing closures.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use cranelift_codegen::isa::CallConv;
use nagare_ir::{Cont, Kinds, Mark, Op, Shape, Static, StaticId, Type, Value};
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::{CELL_TAG, Layout, MARK_SHIFT, TAG_BITS, TAG_MASK, Term, WORD, YOUNG_WINDOW};

use super::frame::Call;
use super::{MEMORY, Translator};
use crate::data::bits;
use crate::stubs::SlowPaths;
use crate::symbols::signature;

/// One check of the heap covers the allocations after it up to this many bytes, or all of one continuation's.
const BYTES_PER_CHECK: usize = 1024;

/// How many statements, from the end of a body, are searched for the allocation of an object that is written.
const FRESHNESS_WINDOW: usize = 8;

/// From a tagged pointer to a field.
fn field_offset(layout: Layout, field: u32) -> i32 {
    ((layout.first_field + field as usize) * WORD) as i32 - layout.tag as i32
}

impl<'a> Translator<'a, '_> {
    pub(super) fn layout(&self, shape: Shape) -> Layout {
        self.context.layouts.of(shape.as_u32())
    }

    fn slow_paths(&self) -> &'a SlowPaths {
        self.context.slow_paths.as_ref().expect("only a program with terms has objects")
    }

    /// For the statement at `index`.
    pub(super) fn allocate(&mut self, shape: Shape, fields: &[Value], index: usize) -> clif::Value {
        let layout = self.layout(shape);
        let bytes = layout.words * WORD;
        let follows_another =
            index > 0 && self.fun.conts[self.current].body[index - 1].op.allocates().is_some();
        let total = match self.state.since_heap_check {
            Some(before) if follows_another || before + bytes <= BYTES_PER_CHECK => before + bytes,
            _ => {
                self.check_heap(index);
                bytes
            }
        };
        self.state.since_heap_check = Some(total);
        self.heap_slack = self.heap_slack.max(total);

        let object = self.b.ins().get_pinned_reg(I64);
        let header = (layout.first_field > 0).then_some(Value::Atom(shape));
        for (word, offset) in header.iter().chain(fields).zip((0..).step_by(WORD)) {
            let word = self.value(*word);
            self.b.ins().store(MEMORY, word, object, offset);
        }
        let next = self.b.ins().iadd_imm_s(object, bytes as i64);
        self.b.ins().set_pinned_reg(next);
        self.b.ins().iadd_imm_s(object, layout.tag as i64)
    }

    /// Collects if the heap pointer is past the limit. The limit leaves slack for what is allocated before the next check,
    /// so the size plays no part.
    fn check_heap(&mut self, index: usize) {
        let pointer = self.b.ins().get_pinned_reg(I64);
        let limit = self.register(offset_of!(Registers, heap_limit));
        let is_full = self.b.ins().icmp(IntCC::UnsignedGreaterThan, pointer, limit);
        let full = self.block_cold_if(true);
        let roomy = self.block();
        let next = self.block();
        self.b.ins().brif(is_full, full, &[], roomy, &[]);

        let live = self.live_at(index);
        let join = self.make_join(next, self.state.restricted(&live), &[]);
        self.b.switch_to_block(roomy);
        self.jump_to(&join, &[]);
        self.b.switch_to_block(full);
        let collect = self.slow_paths().collect.import(self.b.func);
        self.call(Call::Direct(collect), &[], &live, true);
        self.jump_to(&join, &[]);
        self.enter_join(&join);
    }

    pub(super) fn read(&mut self, shape: Shape, field: u32, object: Value) -> clif::Value {
        let object = self.value(object);
        let offset = field_offset(self.layout(shape), field);
        self.b.ins().load(I64, MEMORY, object, offset)
    }

    /// Neighbours on an axis differ by one word's size, so the operands serve as offsets just as they are.
    pub(super) fn lookup(&mut self, table: StaticId, operands: &[Value]) -> clif::Value {
        const _: () = assert!(1 << TAG_BITS == WORD);
        let Static::Table(axes, _) = &self.context.program.statics[table] else {
            unreachable!("it is looked up")
        };
        let mut entry = self.value(Value::Static(table));
        // The offset that the first value of each axis would give, which is taken off at the end.
        let mut origin = 0_i64;
        let mut stride = 1_i64;
        for (axis, &operand) in axes.iter().zip(operands).rev() {
            let word = self.value(operand);
            let offset = match stride {
                1 => word,
                _ if stride.count_ones() == 1 => self.b.ins().ishl_imm_u(word, i64::from(stride.ilog2())),
                _ => self.b.ins().imul_imm_s(word, stride),
            };
            entry = self.b.ins().iadd(entry, offset);
            let first = bits(axis.first).expect("it is immediate") as i64;
            origin = origin.wrapping_add(stride.wrapping_mul(first));
            stride *= axis.len as i64;
        }
        let entry = self.b.ins().iadd_imm_s(entry, origin.wrapping_neg());
        self.b.ins().load(I64, MEMORY, entry, 0)
    }

    /// Stores a field, and notes its address unless the object is surely young or the value no heap pointer.
    pub(super) fn write(&mut self, shape: Shape, field: u32, object: Value, value: Value) {
        let offset = field_offset(self.layout(shape), field);
        let address = self.value(object);
        let word = self.value(value);
        self.b.ins().store(MEMORY, word, address, offset);
        if value.var().is_some() && self.kinds(value).may_point() && !self.is_fresh(object) {
            let pointer = self.b.ins().get_pinned_reg(I64);
            let distance = self.b.ins().isub(pointer, address);
            let may_be_old =
                self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, distance, YOUNG_WINDOW as i64);
            self.call_stub_if(may_be_old, &self.slow_paths().note_write, |this| {
                Some(this.b.ins().iadd_imm_s(address, i64::from(offset)))
            });
        }
    }

    /// Whether the current continuation allocates the object, and nothing in it can collect afterwards.
    fn is_fresh(&self, object: Value) -> bool {
        let body = &self.fun.conts[self.current].body;
        let may_collect = |op: Op| op.allocates().is_some() || matches!(op, Op::Runtime(_));
        let last = body.iter().rev().take(FRESHNESS_WINDOW).find(|stmt| may_collect(stmt.op));
        last.is_some_and(|stmt| stmt.op.allocates().is_some() && stmt.result.map(Value::Var) == Some(object))
    }

    pub(super) fn overwrite(&mut self, shape: Shape, cell: Value, fields: &[Value]) {
        let address = self.value(cell);
        let header = self.value(Value::Atom(shape));
        let offset = -(self.layout(shape).tag as i32);
        self.b.ins().store(MEMORY, header, address, offset);
        for (&value, field) in fields.iter().zip(0..) {
            self.write(shape, field, cell, value);
        }
    }

    /// The half of a header that holds the shape, for an object with this tag.
    pub(super) fn header(&mut self, object: clif::Value, tag: u64) -> clif::Value {
        self.b.ins().load(I32, MEMORY, object, -(tag as i32))
    }

    /// The address of a node, and the byte of its header that holds the marks.
    fn marks(&mut self, node: Value) -> (clif::Value, clif::Value) {
        let node = self.value(node);
        let object = self.b.ins().band_imm_s(node, !TAG_MASK as i64);
        (object, self.b.ins().uload8(I64, MEMORY, object, (MARK_SHIFT / 8) as i32))
    }

    pub(super) fn has_mark(&mut self, mark: Mark, node: Value) -> clif::Value {
        let (_, marks) = self.marks(node);
        let bit = self.b.ins().band_imm_u(marks, mark as i64);
        let is_set = self.b.ins().icmp_imm_u(IntCC::NotEqual, bit, 0);
        self.b.ins().uextend(I64, is_set)
    }

    pub(super) fn set_mark(&mut self, mark: Mark, node: Value) {
        let (object, marks) = self.marks(node);
        let marks = self.b.ins().bor_imm_u(marks, mark as i64);
        self.b.ins().istore8(MEMORY, marks, object, (MARK_SHIFT / 8) as i32);
    }

    /// Passes on a term that is no cell, the content of a resolved cell, or the result of running a closure.
    pub(super) fn force(&mut self, term: Value, cont: Cont) {
        let word = self.value(term);
        if !self.kinds(term).meets(Kinds::CELL) {
            return self.goto(cont, &[word]);
        }
        let value = self.block();
        let cell = self.block();
        let resolved = self.block();
        let closure = self.block();
        let is_cell = self.has_tag(word, CELL_TAG);
        self.b.ins().brif(is_cell, cell, &[], value, &[]);
        let state = self.state.clone();
        self.b.switch_to_block(value);
        self.goto(cont, &[word]);

        self.b.switch_to_block(cell);
        let header = self.header(word, CELL_TAG);
        let is_resolved =
            self.b.ins().icmp_imm_u(IntCC::Equal, header, Term::atom(Shape::RESOLVED.as_u32()).0 as i64);
        // The value of a resolved cell and the code of a closure are in the same location.
        let offset = field_offset(self.layout(Shape::RESOLVED), 0);
        let content = self.b.ins().load(I64, MEMORY, word, offset);
        self.b.ins().brif(is_resolved, resolved, &[], closure, &[]);
        self.b.switch_to_block(resolved);
        self.state = state.clone();
        self.goto(cont, &[content]);

        self.b.switch_to_block(closure);
        self.state = state;
        let signature = self.b.import_signature(signature(CallConv::Tail, &[Type::Term], &[Type::Term]));
        self.call_then(Call::Indirect(signature, content), &[word], true, cont);
    }
}

//! The operators on channels and frames, by the layouts of [`nagare_rt::network`].

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use nagare_ir::Value;
use nagare_ir::network::{Narrow, Op};
use nagare_rt::network::{Channel, Frame, Worker};

use super::{MEMORY, Translator};

/// Data is packed, so it need not be aligned.
const PACKED: MemFlagsData = MemFlagsData::new().with_notrap();

impl Translator<'_, '_> {
    pub(super) fn network(&mut self, op: Op, args: &[Value]) -> Option<clif::Value> {
        let args = self.values(args);
        match op {
            Op::ReadCursor => Some(self.word(args[0], offset_of!(Channel, read))),
            Op::ReadLimit => Some(self.read_limit(args[0], args[1])),
            Op::SetReadCursor => {
                self.set_word(args[0], offset_of!(Channel, read), args[1]);
                None
            }
            Op::HasEnded => Some(self.has_ended(args[0], args[1])),
            Op::WriteCursor => {
                let state = self.channel_state(args[0]);
                Some(self.published(state))
            }
            Op::WriteLimit => Some(self.write_limit(args[0])),
            Op::FreeFrame(unit) => {
                let (lists, offset) = self.free_list(args[0], unit);
                Some(self.word(lists, offset))
            }
            Op::Claim(unit) => {
                self.claim_frame(args[0], unit, args[1], args[2]);
                None
            }
            Op::Release(unit) => {
                self.release_frame(args[0], unit, args[1]);
                None
            }
            Op::Parent => Some(self.word(args[0], offset_of!(Frame, parent))),
            Op::Point => Some(self.b.ins().uload32(MEMORY, args[0], offset_of!(Frame, point) as i32)),
            Op::CountBranches => {
                self.add_to_word(args[0], offset_of!(Worker, branches), args[1]);
                None
            }
            Op::CountMessage => {
                let (counts, offset) =
                    (self.word(args[0], offset_of!(Worker, sent)), self.b.ins().ishl_imm_u(args[1], 3));
                let (count, one) = (self.b.ins().iadd(counts, offset), self.b.ins().iconst(I64, 1));
                self.add_to_word(count, 0, one);
                None
            }
            Op::Constants => Some(self.word(args[0], offset_of!(Worker, constants))),
            Op::LoadNarrow(narrow) => Some(self.load_narrow(narrow, args[0])),
            Op::StoreNarrow(narrow) => {
                self.store_narrow(narrow, args[0], args[1]);
                None
            }
        }
    }

    fn load_narrow(&mut self, narrow: Narrow, address: clif::Value) -> clif::Value {
        let ins = self.b.ins();
        match narrow {
            Narrow::Byte => ins.uload8(I64, PACKED, address, 0),
            Narrow::Int16 => ins.sload16(I64, PACKED, address, 0),
            Narrow::Int32 => ins.sload32(PACKED, address, 0),
            Narrow::Uint32 => ins.uload32(PACKED, address, 0),
            Narrow::Single => {
                let single = ins.load(F32, PACKED, address, 0);
                self.b.ins().fpromote(F64, single)
            }
        }
    }

    fn store_narrow(&mut self, narrow: Narrow, address: clif::Value, value: clif::Value) {
        let ins = self.b.ins();
        match narrow {
            Narrow::Byte => ins.istore8(PACKED, value, address, 0),
            Narrow::Int16 => ins.istore16(PACKED, value, address, 0),
            Narrow::Int32 | Narrow::Uint32 => ins.istore32(PACKED, value, address, 0),
            Narrow::Single => {
                let single = ins.fdemote(F32, value);
                self.b.ins().store(PACKED, single, address, 0)
            }
        };
    }

    /// The nearer of the end of the published values and the end of the reader's chunk. If the values end in another
    /// chunk, the unsigned distance to there is the greater, wherever that chunk lies.
    fn read_limit(&mut self, channel: clif::Value, cursor: clif::Value) -> clif::Value {
        let state = self.channel_state(channel);
        let published_end = self.published(state);
        let chunk_end = self.word(channel, offset_of!(Channel, read_end));
        let to_published_end = self.b.ins().isub(published_end, cursor);
        let to_chunk_end = self.b.ins().isub(chunk_end, cursor);
        let distance = self.b.ins().umin(to_published_end, to_chunk_end);
        self.b.ins().iadd(cursor, distance)
    }

    fn has_ended(&mut self, channel: clif::Value, cursor: clif::Value) -> clif::Value {
        let state = self.channel_state(channel);
        let at_cursor = self.b.ins().ishl_imm_u(cursor, i64::from(Channel::FLAG_BITS));
        let closed_at_cursor = self.b.ins().iadd_imm_u(at_cursor, Channel::CLOSED as i64);
        let holds = self.b.ins().icmp(IntCC::Equal, state, closed_at_cursor);
        self.b.ins().uextend(I64, holds)
    }

    fn write_limit(&mut self, channel: clif::Value) -> clif::Value {
        let state = self.channel_state(channel);
        let is_closed = self.b.ins().band_imm_u(state, Channel::CLOSED as i64);
        let no_room = self.b.ins().iconst(I64, 0);
        let chunk_end = self.word(channel, offset_of!(Channel, write_end));
        self.b.ins().select(is_closed, no_room, chunk_end)
    }

    fn claim_frame(&mut self, worker: clif::Value, unit: u32, frame: clif::Value, parent: clif::Value) {
        let (lists, offset) = self.free_list(worker, unit);
        let next = self.word(frame, offset_of!(Frame, parent));
        self.set_word(lists, offset, next);
        self.set_word(frame, offset_of!(Frame, parent), parent);
    }

    fn release_frame(&mut self, worker: clif::Value, unit: u32, frame: clif::Value) {
        let (lists, offset) = self.free_list(worker, unit);
        let next = self.word(lists, offset);
        let free = self.b.ins().iconst(I32, i64::from(Frame::FREE));
        self.set_word(frame, offset_of!(Frame, parent), next);
        self.b.ins().store(MEMORY, free, frame, offset_of!(Frame, point) as i32);
        self.set_word(lists, offset, frame);
    }

    fn word(&mut self, object: clif::Value, offset: usize) -> clif::Value {
        self.b.ins().load(I64, MEMORY, object, offset as i32)
    }

    fn add_to_word(&mut self, object: clif::Value, offset: usize, added: clif::Value) {
        let old = self.word(object, offset);
        let sum = self.b.ins().iadd(old, added);
        self.set_word(object, offset, sum);
    }

    fn set_word(&mut self, object: clif::Value, offset: usize, value: clif::Value) {
        self.b.ins().store(MEMORY, value, object, offset as i32);
    }

    /// The other end may be changing it, and the values that it announces must be read after it.
    fn channel_state(&mut self, channel: clif::Value) -> clif::Value {
        let address = self.b.ins().iadd_imm_u(channel, offset_of!(Channel, state) as i64);
        self.b.ins().atomic_load(I64, MEMORY, address)
    }

    /// Where the published values end: the state without its flags.
    fn published(&mut self, state: clif::Value) -> clif::Value {
        self.b.ins().ushr_imm_u(state, i64::from(Channel::FLAG_BITS))
    }

    /// The address and offset of the head of the worker's free frames of this unit. They are linked through `parent`.
    fn free_list(&mut self, worker: clif::Value, unit: u32) -> (clif::Value, usize) {
        (self.word(worker, offset_of!(Worker, free_frames)), unit as usize * size_of::<usize>())
    }
}

//! The operators on channels and frames, by the layouts of [`nagare_rt::network`].

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use nagare_ir::Value;
use nagare_ir::network::Op;
use nagare_rt::network::{Channel, Frame, Worker};

use super::{MEMORY, Translator};

impl Translator<'_, '_> {
    pub(super) fn network(&mut self, op: Op, args: &[Value]) -> Option<clif::Value> {
        let args = self.values(args);
        match op {
            Op::ReadCursor => return Some(self.word(args[0], offset_of!(Channel, read))),
            Op::ReadLimit => {
                // If the published values end in another chunk, the distance to there is too great or wraps.
                let (state, cursor) = (self.channel_state(args[0]), args[1]);
                let ends = [self.published(state), self.word(args[0], offset_of!(Channel, read_end))];
                let [published, in_chunk] = ends.map(|end| self.b.ins().isub(end, cursor));
                let distance = self.b.ins().umin(published, in_chunk);
                return Some(self.b.ins().iadd(cursor, distance));
            }
            Op::HasEnded => {
                let state = self.channel_state(args[0]);
                let ended = self.b.ins().bor_imm_u(args[1], Channel::CLOSED as i64);
                let holds = self.b.ins().icmp(IntCC::Equal, state, ended);
                return Some(self.b.ins().uextend(I64, holds));
            }
            Op::WriteCursor => {
                let state = self.channel_state(args[0]);
                return Some(self.published(state));
            }
            Op::WriteLimit => {
                let state = self.channel_state(args[0]);
                let closed = self.b.ins().band_imm_u(state, Channel::CLOSED as i64);
                let (none, end) =
                    (self.b.ins().iconst(I64, 0), self.word(args[0], offset_of!(Channel, write_end)));
                return Some(self.b.ins().select(closed, none, end));
            }
            Op::FreeFrame(unit) => {
                let (lists, offset) = self.free_list(args[0], unit);
                return Some(self.word(lists, offset));
            }
            Op::Parent => return Some(self.word(args[0], offset_of!(Frame, parent))),
            Op::Point => return Some(self.b.ins().uload32(MEMORY, args[0], offset_of!(Frame, point) as i32)),
            Op::SetReadCursor => self.set_word(args[0], offset_of!(Channel, read), args[1]),
            Op::Claim(unit) => {
                let (lists, offset) = self.free_list(args[0], unit);
                let next = self.word(args[1], offset_of!(Frame, parent));
                self.set_word(lists, offset, next);
                self.set_word(args[1], offset_of!(Frame, parent), args[2]);
            }
            Op::Release(unit) => {
                let (lists, offset) = self.free_list(args[0], unit);
                let (next, free) =
                    (self.word(lists, offset), self.b.ins().iconst(I32, i64::from(Frame::FREE)));
                self.set_word(args[1], offset_of!(Frame, parent), next);
                self.b.ins().store(MEMORY, free, args[1], offset_of!(Frame, point) as i32);
                self.set_word(lists, offset, args[1]);
            }
            Op::CountBranches => {
                let count = self.word(args[0], offset_of!(Worker, branches));
                let count = self.b.ins().iadd(count, args[1]);
                self.set_word(args[0], offset_of!(Worker, branches), count);
            }
        }
        None
    }

    fn word(&mut self, object: clif::Value, offset: usize) -> clif::Value {
        self.b.ins().load(I64, MEMORY, object, offset as i32)
    }

    fn set_word(&mut self, object: clif::Value, offset: usize, value: clif::Value) {
        self.b.ins().store(MEMORY, value, object, offset as i32);
    }

    /// The other end may be changing it, and the values that it announces must be read after it.
    fn channel_state(&mut self, channel: clif::Value) -> clif::Value {
        let address = self.b.ins().iadd_imm_u(channel, offset_of!(Channel, state) as i64);
        self.b.ins().atomic_load(I64, MEMORY, address)
    }

    fn published(&mut self, state: clif::Value) -> clif::Value {
        self.b.ins().band_imm_s(state, !Channel::FLAGS as i64)
    }

    fn free_list(&mut self, worker: clif::Value, unit: u32) -> (clif::Value, usize) {
        (self.word(worker, offset_of!(Worker, free_frames)), unit as usize * size_of::<usize>())
    }
}

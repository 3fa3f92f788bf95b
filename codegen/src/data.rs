//! A program's data: its constants, and the image through which the runtime finds everything.

use std::mem::offset_of;

use cranelift_entity::SecondaryMap;
use cranelift_module::{DataDescription, DataId, FuncId, Module};
use nagare_ir::calls::Calls;
use nagare_ir::cfg;
use nagare_ir::{Op, Program, Static, StaticId, Value};
use nagare_rt::Image;
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::{Layouts, NODE_TAG, TAG_BITS, Term, WORD, big_words};

use crate::Error;

#[derive(Clone, Copy)]
pub enum Word {
    Bits(u64),
    /// An address within a data object.
    Data(DataId, i64),
    Code(FuncId),
}

/// The word for a constant that needs no address.
pub fn bits(value: Value) -> Option<u64> {
    match value {
        Value::Int(number) => Some(number as u64),
        Value::Real(bits) => Some(bits),
        Value::Small(number) => Some((number << TAG_BITS) as u64),
        Value::Atom(shape) => Some(Term::atom(shape.as_u32()).0),
        Value::Var(_) | Value::Static(_) | Value::Fun(_) => None,
    }
}

/// The constants that the code uses, side by side in one data object.
pub struct Statics {
    /// Where each starts, plus its tag.
    pub offsets: SecondaryMap<StaticId, i64>,
    pub words: Vec<Word>,
}

impl Statics {
    pub fn new(program: &Program, calls: &Calls, layouts: &Layouts, object: DataId) -> Statics {
        let used = used_statics(program, calls);
        // Never empty: the collector tells constants from the heap by their range.
        let mut statics = Statics { offsets: SecondaryMap::new(), words: vec![Word::Bits(0)] };
        for (id, constant) in program.statics.iter().filter(|&(id, _)| used[id]) {
            let start = (statics.words.len() * WORD) as i64;
            let (tag, values) = match constant {
                Static::Node(shape, fields) => {
                    let layout = layouts.of(shape.as_u32());
                    statics
                        .words
                        .extend((layout.first_field > 0).then_some(Word::Bits(Term::atom(shape.as_u32()).0)));
                    (layout.tag, &fields[..])
                }
                Static::Big(number) => {
                    statics.words.extend(big_words(number).map(Word::Bits));
                    (NODE_TAG, &[][..])
                }
                Static::Table(_, entries) => (0, &entries[..]),
            };
            statics.words.extend(values.iter().map(|&value| match value {
                Value::Static(inner) => Word::Data(object, statics.offsets[inner]),
                _ => Word::Bits(bits(value).expect("a constant holds no variable or function")),
            }));
            statics.offsets[id] = start + tag as i64;
        }
        statics
    }
}

fn used_statics(program: &Program, calls: &Calls) -> SecondaryMap<StaticId, bool> {
    let mut used = SecondaryMap::new();
    let ids = |value: Value| if let Value::Static(id) = value { Some(id) } else { None };
    for fun in calls.funs().map(|id| &program.funs[id]) {
        for def in cfg::order(fun).into_iter().map(|cont| &fun.conts[cont]) {
            let tables =
                def.body.iter().filter_map(|stmt| if let Op::Lookup(id) = stmt.op { Some(id) } else { None });
            def.operands().filter_map(ids).chain(tables).for_each(|id| used[id] = true);
        }
    }
    for (id, constant) in program.statics.iter().rev() {
        if let (true, Static::Node(_, values) | Static::Table(_, values)) = (used[id], constant) {
            values.iter().copied().filter_map(ids).for_each(|inner| used[inner] = true);
        }
    }
    used
}

pub fn define_words(module: &mut impl Module, id: DataId, words: &[Word]) -> Result<(), Error> {
    let mut data = DataDescription::new();
    data.set_align(WORD as u64);
    let plain = |word: &Word| if let Word::Bits(bits) = word { *bits } else { 0 };
    data.define(words.iter().flat_map(|word| plain(word).to_le_bytes()).collect());
    for (word, offset) in words.iter().zip((0..).step_by(WORD)) {
        match *word {
            Word::Bits(_) => {}
            Word::Data(target, addend) => {
                let target = module.declare_data_in_data(target, &mut data);
                data.write_data_addr(offset, target, addend);
            }
            Word::Code(target) => {
                let target = module.declare_func_in_data(target, &mut data);
                data.write_function_addr(offset, target);
            }
        }
    }
    Ok(module.define_data(id, &data)?)
}

fn anonymous(module: &mut impl Module, words: &[Word]) -> Result<Word, Error> {
    let id = module.declare_anonymous_data(true, false)?;
    define_words(module, id, if words.is_empty() { &[Word::Bits(0)] } else { words })?;
    Ok(Word::Data(id, 0))
}

fn anonymous_bytes(module: &mut impl Module, bytes: &[u8]) -> Result<Word, Error> {
    let word =
        |chunk: &[u8]| Word::Bits(chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
    anonymous(module, &bytes.chunks(WORD).map(word).collect::<Vec<_>>())
}

/// What goes into an [`Image`].
pub struct Contents<'a> {
    pub enter: FuncId,
    pub main: FuncId,
    pub manifest: &'a [u8],
    pub registers: DataId,
    pub statics: (DataId, &'a Statics),
    pub functions: &'a [FuncId],
    pub frames: &'a [u32],
    pub heap_slack: usize,
    pub stack_slack: usize,
}

pub fn define_image(module: &mut impl Module, id: DataId, contents: Contents) -> Result<(), Error> {
    let (statics_id, statics) = contents.statics;
    define_words(module, statics_id, &statics.words)?;
    define_words(module, contents.registers, &[Word::Bits(0); size_of::<Registers>() / WORD])?;
    let functions: Vec<_> = contents.functions.iter().copied().map(Word::Code).collect();
    let frames: Vec<_> = contents.frames.iter().flat_map(|entry| entry.to_le_bytes()).collect();
    let size = |size: usize| Word::Bits(size as u64);

    let mut words = [Word::Bits(0); size_of::<Image>() / WORD];
    for (offset, word) in [
        (offset_of!(Image, enter), Word::Code(contents.enter)),
        (offset_of!(Image, main), Word::Code(contents.main)),
        (offset_of!(Image, manifest), anonymous_bytes(module, contents.manifest)?),
        (offset_of!(Image, manifest_len), size(contents.manifest.len())),
        (offset_of!(Image, registers), Word::Data(contents.registers, 0)),
        (offset_of!(Image, statics), Word::Data(statics_id, 0)),
        (offset_of!(Image, statics_len), size(statics.words.len())),
        (offset_of!(Image, functions), anonymous(module, &functions)?),
        (offset_of!(Image, frames), anonymous_bytes(module, &frames)?),
        (offset_of!(Image, frames_len), size(contents.frames.len())),
        (offset_of!(Image, heap_slack), size(contents.heap_slack)),
        (offset_of!(Image, stack_slack), size(contents.stack_slack)),
    ] {
        words[offset / WORD] = word;
    }
    define_words(module, id, &words)
}

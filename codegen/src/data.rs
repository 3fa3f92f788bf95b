//! A program's data: its constants, and the image through which the runtime finds everything.

use std::mem::offset_of;

use cranelift_entity::SecondaryMap;
use cranelift_module::{DataDescription, DataId, FuncId, Module};
use nagare_ir::calls::Calls;
use nagare_ir::{Program, Static, StaticId, Value};
use nagare_rt::Image;
use nagare_rt::terms::Registers;
use nagare_rt::terms::layout::{Layouts, NODE_TAG, TAG_BITS, Term, WORD, big_words};

use crate::Error;

/// A word of a data object. The linker fills in the addresses.
#[derive(Clone, Copy)]
enum Word {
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
pub struct StaticData {
    object: DataId,
    /// Where each starts, plus its tag.
    pub offsets: SecondaryMap<StaticId, i64>,
    words: Vec<Word>,
}

impl StaticData {
    pub fn new(program: &Program, calls: &Calls, layouts: &Layouts, object: DataId) -> StaticData {
        let used = program.used_statics(calls.funs());
        // Never empty: the collector tells constants from the heap by their range.
        let mut data = StaticData { object, offsets: SecondaryMap::new(), words: vec![Word::Bits(0)] };
        for (id, constant) in program.statics.iter() {
            if used.contains(id) {
                data.append(id, constant, layouts);
            }
        }
        data
    }

    /// The constants that it refers to must be there already.
    fn append(&mut self, id: StaticId, constant: &Static, layouts: &Layouts) {
        let start = (self.words.len() * WORD) as i64;
        let tag = match constant {
            Static::Node(shape, _) => {
                let layout = layouts.of(shape.as_u32());
                if layout.first_field > 0 {
                    let header = Term::atom(shape.as_u32());
                    self.words.push(Word::Bits(header.0));
                }
                layout.tag
            }
            Static::Big(number) => {
                self.words.extend(big_words(number).map(Word::Bits));
                NODE_TAG
            }
            Static::Table(..) => 0,
        };
        for &part in constant.parts() {
            self.words.push(match part {
                Value::Static(inner) => Word::Data(self.object, self.offsets[inner]),
                _ => Word::Bits(bits(part).expect("a constant holds no variable or function")),
            });
        }
        self.offsets[id] = start + tag as i64;
    }
}

fn define_words(module: &mut impl Module, id: DataId, words: &[Word]) -> Result<(), Error> {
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

/// Defines a data object without a name, and gives its address.
fn anonymous(module: &mut impl Module, words: &[Word]) -> Result<Word, Error> {
    let id = module.declare_anonymous_data(true, false)?;
    define_words(module, id, if words.is_empty() { &[Word::Bits(0)] } else { words })?;
    Ok(Word::Data(id, 0))
}

fn anonymous_bytes(module: &mut impl Module, bytes: &[u8]) -> Result<Word, Error> {
    let mut words = Vec::new();
    for chunk in bytes.chunks(WORD) {
        let mut padded = [0; WORD];
        padded[..chunk.len()].copy_from_slice(chunk);
        words.push(Word::Bits(u64::from_le_bytes(padded)));
    }
    anonymous(module, &words)
}

/// What goes into an [`Image`].
pub struct ImageContents<'a> {
    pub enter: FuncId,
    pub main: FuncId,
    pub manifest: &'a [u8],
    pub registers: DataId,
    pub statics: &'a StaticData,
    pub functions: &'a [FuncId],
    pub frames: &'a [u32],
    pub heap_slack: usize,
    pub stack_slack: usize,
}

pub fn define_image(module: &mut impl Module, id: DataId, contents: ImageContents) -> Result<(), Error> {
    let statics = contents.statics;
    define_words(module, statics.object, &statics.words)?;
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
        (offset_of!(Image, statics), Word::Data(statics.object, 0)),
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

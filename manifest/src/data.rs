//! The types of DNNP's data, and how their values lie in bytes.
//!
//! Values are little-endian and packed, in variables, in channels and in raw files alike. So with
//! `type Pixel = record level: int16; alpha: byte end`, an `array[2] of Pixel` takes six bytes:
//!
//! ```text
//! level level alpha  level level alpha
//! ```
//!
//! Only a string differs. A variable has the three words of [`STRING_SIZE`], and a *message*, which is a value on its way
//! through a channel or the interface, has a word for the length and then the bytes.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A string variable holds the address of its bytes, their count, and the room that it owns there.
pub const STRING_SIZE: u64 = 24;
/// Where that count is.
pub const STRING_LENGTH: u64 = 8;

/// A *word* is a value as it is computed with: an `i64`, 0 or 1, the bits of an `f64`, or a Unicode scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    Integer,
    Boolean,
    Real,
    Char,
    Byte,
    Int16,
    Int32,
    Uint32,
    Single,
}

impl Scalar {
    /// The ways to store an integer or a real in less room.
    pub const NARROW: [Scalar; 5] =
        [Scalar::Byte, Scalar::Int16, Scalar::Int32, Scalar::Uint32, Scalar::Single];

    pub fn size(self) -> usize {
        match self {
            Scalar::Boolean | Scalar::Byte => 1,
            Scalar::Int16 => 2,
            Scalar::Char | Scalar::Int32 | Scalar::Uint32 | Scalar::Single => 4,
            Scalar::Integer | Scalar::Real => 8,
        }
    }

    /// The type of an expression that reads it.
    pub fn reads_as(self) -> Scalar {
        match self {
            Scalar::Byte | Scalar::Int16 | Scalar::Int32 | Scalar::Uint32 => Scalar::Integer,
            Scalar::Single => Scalar::Real,
            _ => self,
        }
    }

    /// The integers that it holds.
    pub fn range(self) -> RangeInclusive<i64> {
        match self {
            Scalar::Byte => 0..=u8::MAX.into(),
            Scalar::Int16 => i16::MIN.into()..=i16::MAX.into(),
            Scalar::Int32 => i32::MIN.into()..=i32::MAX.into(),
            Scalar::Uint32 => 0..=u32::MAX.into(),
            _ => i64::MIN..=i64::MAX,
        }
    }

    /// The word for the value that `bytes` start with.
    #[inline]
    pub fn load(self, bytes: &[u8]) -> u64 {
        fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
            *bytes.first_chunk().expect("a value is whole")
        }
        match self {
            Scalar::Boolean | Scalar::Byte => bytes[0].into(),
            Scalar::Int16 => i16::from_le_bytes(first(bytes)) as u64,
            Scalar::Int32 => i32::from_le_bytes(first(bytes)) as u64,
            Scalar::Char | Scalar::Uint32 => u32::from_le_bytes(first(bytes)).into(),
            Scalar::Single => f64::from(f32::from_le_bytes(first(bytes))).to_bits(),
            Scalar::Integer | Scalar::Real => u64::from_le_bytes(first(bytes)),
        }
    }

    /// The bytes for a word that fits, of which the first [`Scalar::size`] count.
    #[inline]
    pub fn store(self, word: u64) -> [u8; 8] {
        let word = if self == Scalar::Single { (f64::from_bits(word) as f32).to_bits().into() } else { word };
        word.to_le_bytes()
    }

    pub fn message(self, word: u64) -> Vec<u8> {
        self.store(word)[..self.size()].to_vec()
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Scalar::Integer => "integer",
            Scalar::Boolean => "boolean",
            Scalar::Real => "real",
            Scalar::Char => "char",
            Scalar::Byte => "byte",
            Scalar::Int16 => "int16",
            Scalar::Int32 => "int32",
            Scalar::Uint32 => "uint32",
            Scalar::Single => "single",
        })
    }
}

/// A type whose variables have a constant size.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Data {
    Scalar(Scalar),
    String,
    Array(Arc<Data>, u32),
    Record(Arc<Record>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    /// Tells each `record` in the source from all others.
    pub number: u32,
    pub name: Option<String>,
    pub fields: Vec<Field>,
    pub size: u64,
    pub has_strings: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub data: Data,
    pub offset: u64,
}

impl PartialEq for Record {
    fn eq(&self, other: &Record) -> bool {
        self.number == other.number
    }
}

impl Eq for Record {}

impl Data {
    /// Of a variable, in bytes.
    pub fn size(&self) -> u64 {
        match self {
            Data::Scalar(scalar) => scalar.size() as u64,
            Data::String => STRING_SIZE,
            Data::Array(element, length) => element.size().saturating_mul((*length).into()),
            Data::Record(record) => record.size,
        }
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Data::Scalar(scalar) = *self { Some(scalar) } else { None }
    }

    /// Whether it is a string, or holds any.
    pub fn has_strings(&self) -> bool {
        match self {
            Data::Scalar(_) => false,
            Data::String => true,
            Data::Array(element, _) => element.has_strings(),
            Data::Record(record) => record.has_strings,
        }
    }

    /// Whether a program's channel of it carries bytes as they are, and not text.
    pub fn is_raw(&self) -> bool {
        match self {
            Data::Scalar(scalar) => scalar.reads_as() != *scalar,
            Data::String => false,
            Data::Array(element, _) => element.is_raw(),
            Data::Record(record) => record.fields.iter().all(|field| field.data.is_raw()),
        }
    }

    /// Calls `visit` with the offset of each string in a variable that is at `start`.
    pub fn each_string(&self, start: u64, visit: &mut impl FnMut(u64)) {
        match self {
            Data::String => visit(start),
            Data::Array(element, length) if element.has_strings() => {
                for index in 0..u64::from(*length) {
                    element.each_string(start + index * element.size(), visit);
                }
            }
            Data::Record(record) if record.has_strings => {
                for field in &record.fields {
                    field.data.each_string(start + field.offset, visit);
                }
            }
            _ => {}
        }
    }

    /// The size of the message that `bytes` start with.
    pub fn message_size(&self, bytes: &[u8]) -> usize {
        match self {
            Data::String => size_of::<u64>() + Scalar::Integer.load(bytes) as usize,
            _ => self.size() as usize,
        }
    }
}

pub fn string_message(text: &[u8]) -> Vec<u8> {
    [&(text.len() as u64).to_le_bytes(), text].concat()
}

/// The reverse of [`string_message`].
pub fn text_of(message: &[u8]) -> &[u8] {
    &message[size_of::<u64>()..]
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Data::Scalar(scalar) => write!(f, "{scalar}"),
            Data::String => f.write_str("string"),
            Data::Array(element, length) => write!(f, "array[{length}] of {element}"),
            Data::Record(record) => f.write_str(record.name.as_deref().unwrap_or("record")),
        }
    }
}

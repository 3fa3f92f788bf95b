//! The content of one variable, for the interpreter and for constants.
//!
//! Its bytes are laid out as in compiled code, and a large one has memory only for the pages that have been written. Its
//! strings are kept apart, by their offsets.

use std::collections::BTreeMap;

use super::value::{Scalar, Value};

const PAGE: usize = 4096;

#[derive(Clone, Debug)]
pub struct Memory {
    bytes: Bytes,
    #[expect(clippy::box_collection, reason = "most variables have no strings, and so stay small")]
    strings: Option<Box<BTreeMap<u64, Vec<u8>>>>,
}

#[derive(Clone, Debug)]
enum Bytes {
    Word([u8; 8]),
    Small(Box<[u8]>),
    Large(Box<Pages>),
}

/// By their numbers.
type Pages = rustc_hash::FxHashMap<u64, Box<[u8; PAGE]>>;

/// Cuts a range at the edges of pages. Gives each part's page, its start there, and its place in the range.
fn parts(offset: u64, size: usize) -> impl Iterator<Item = (u64, usize, std::ops::Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset + done as u64;
        let start = at as usize % PAGE;
        let part = done..size.min(done + PAGE - start);
        done = part.end;
        (!part.is_empty()).then_some((at / PAGE as u64, start, part))
    })
}

impl Memory {
    pub fn zeros(size: u64) -> Memory {
        let bytes = match size as usize {
            ..=8 => Bytes::Word([0; 8]),
            small @ ..=PAGE => Bytes::Small(vec![0; small].into()),
            _ => Bytes::Large(Box::default()),
        };
        Memory { bytes, strings: None }
    }

    pub fn read(&self, offset: u64, to: &mut [u8]) {
        match &self.bytes {
            Bytes::Word(bytes) => to.copy_from_slice(&bytes[offset as usize..][..to.len()]),
            Bytes::Small(bytes) => to.copy_from_slice(&bytes[offset as usize..][..to.len()]),
            Bytes::Large(pages) => {
                for (number, start, part) in parts(offset, to.len()) {
                    let to = &mut to[part];
                    match pages.get(&number) {
                        Some(page) => to.copy_from_slice(&page[start..][..to.len()]),
                        None => to.fill(0),
                    }
                }
            }
        }
    }

    pub fn write(&mut self, offset: u64, from: &[u8]) {
        match &mut self.bytes {
            Bytes::Word(bytes) => bytes[offset as usize..][..from.len()].copy_from_slice(from),
            Bytes::Small(bytes) => bytes[offset as usize..][..from.len()].copy_from_slice(from),
            Bytes::Large(pages) => {
                for (number, start, part) in parts(offset, from.len()) {
                    let from = &from[part];
                    if pages.contains_key(&number) || from.iter().any(|&byte| byte != 0) {
                        let page = pages.entry(number).or_insert_with(|| Box::new([0; PAGE]));
                        page[start..][..from.len()].copy_from_slice(from);
                    }
                }
            }
        }
    }

    #[inline]
    pub fn get(&self, offset: u64, scalar: Scalar) -> Value {
        let word = match &self.bytes {
            Bytes::Word(bytes) => scalar.load(&bytes[offset as usize..]),
            Bytes::Small(bytes) => scalar.load(&bytes[offset as usize..]),
            Bytes::Large(_) => {
                let mut bytes = [0; 8];
                self.read(offset, &mut bytes[..scalar.size()]);
                scalar.load(&bytes)
            }
        };
        Value::from_bits(scalar, word)
    }

    #[inline]
    pub fn set(&mut self, offset: u64, scalar: Scalar, value: Value) {
        let bytes = scalar.store(value.to_bits());
        match &mut self.bytes {
            Bytes::Word(word) if scalar.size() == word.len() => *word = bytes,
            _ => self.write(offset, &bytes[..scalar.size()]),
        }
    }

    pub fn string(&self, offset: u64) -> &[u8] {
        self.strings.as_ref().and_then(|strings| strings.get(&offset)).map_or(&[], Vec::as_slice)
    }

    pub fn string_mut(&mut self, offset: u64) -> &mut Vec<u8> {
        self.strings.get_or_insert_default().entry(offset).or_default()
    }

    /// The strings that are not empty, with their offsets.
    pub fn strings(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let all = self.strings.iter().flat_map(|strings| strings.iter());
        all.filter(|(_, text)| !text.is_empty()).map(|(&offset, text)| (offset, &text[..]))
    }

    /// Runs of bytes with their offsets, in order. All other bytes are zeros, and equal contents give equal runs.
    pub fn runs(&self) -> Vec<(u64, &[u8])> {
        match &self.bytes {
            Bytes::Word(bytes) => vec![(0, bytes)],
            Bytes::Small(bytes) => vec![(0, bytes)],
            Bytes::Large(pages) => {
                let mut runs: Vec<_> =
                    pages.iter().map(|(number, page)| (number * PAGE as u64, &page[..])).collect();
                runs.retain(|(_, page)| page.iter().any(|&byte| byte != 0));
                runs.sort_unstable_by_key(|&(offset, _)| offset);
                runs
            }
        }
    }
}

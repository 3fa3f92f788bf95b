//! Reads a file of raw values, which are messages as they stand.

use std::io::{ErrorKind, Read};

use nagare_manifest::data::Data;

use crate::{Failure, Status};

const BYTES_PER_READ: usize = 128 << 10;

pub(super) struct Raw {
    /// What messages call the input.
    channel: String,
    data: Data,
    file: Box<dyn Read + Send>,
    /// The start of a value that the last read ended in.
    unfinished: Vec<u8>,
    /// Where in the file that starts.
    offset: u64,
}

impl Raw {
    pub(super) fn new(channel: String, data: Data, file: Box<dyn Read + Send>) -> Raw {
        Raw { channel, data, file, unfinished: Vec::new(), offset: 0 }
    }

    /// Reads once, fills `messages`, which is empty, with the values that are whole, and says whether the file goes on.
    pub(super) fn read(&mut self, messages: &mut Vec<u8>) -> Result<bool, Failure> {
        let (size, before) = (self.data.size() as usize, self.unfinished.len());
        std::mem::swap(messages, &mut self.unfinished);
        messages.resize(before + BYTES_PER_READ, 0);
        let read = self.file.read(&mut messages[before..]);
        let length = before + read.as_ref().map_or(0, |&count| count);
        messages.truncate(length);
        let whole = length / size * size;
        if whole == 0 {
            std::mem::swap(messages, &mut self.unfinished);
        } else {
            self.unfinished.extend(messages.drain(whole..));
        }
        match read {
            Ok(0) if before == 0 => return Ok(false),
            Ok(0) => {
                let Raw { channel, data, offset, .. } = self;
                let cause =
                    format!("the file ends inside a value of `{data}`, after {before} of its {size} bytes");
                return Err(Failure::new(
                    Status::Error,
                    format!("bad input on {channel}, byte {offset}: {cause}"),
                ));
            }
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                return Err(Failure::io(Status::Error, format_args!("cannot read {}", self.channel), &error));
            }
            _ => {}
        }
        self.offset += whole as u64;
        Ok(true)
    }
}

//! Opening a file that a program is to read.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Failure, Status, fifo};

/// The path that stands for standard input or output.
pub const STANDARD: &str = "-";

/// Does not wait for the writer of a named pipe.
pub fn open(path: &str) -> Result<Box<dyn Read + Send>, Failure> {
    if Path::new(path).is_dir() {
        return Err(Failure::new(Status::Usage, format!("cannot read {path}: it is a directory")));
    }
    let unreadable = |error| Failure::io(Status::Usage, format_args!("cannot read {path}"), &error);
    if fifo::is_fifo(path) {
        return Ok(Box::new(fifo::Reader::open(path).map_err(unreadable)?));
    }
    Ok(Box::new(File::open(path).map_err(unreadable)?))
}

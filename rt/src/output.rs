//! Buffered output.

use std::io::Write;
use std::sync::{Arc, Mutex};

use crate::{Failure, Status};

/// A handle to one output stream. Clones share its buffer.
#[derive(Clone)]
pub struct Output(Arc<Mutex<Box<dyn Write + Send>>>);

impl Output {
    pub fn new(sink: Box<dyn Write + Send>) -> Output {
        Output(Arc::new(Mutex::new(sink)))
    }

    /// Takes a lock, so callers with many small pieces gather them first.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        self.0
            .lock()
            .unwrap()
            .write_all(bytes)
            .map_err(|error| Failure::new(Status::Error, error.to_string()))
    }

    pub fn flush(&self) -> Result<(), Failure> {
        self.0.lock().unwrap().flush().map_err(|error| Failure::new(Status::Error, error.to_string()))
    }
}

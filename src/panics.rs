//! Carrying a panic of the host's `Read` or `Write` to the host.
//!
//! They are called on the runtime's threads and from under compiled code, which cannot be unwound. So a panic becomes an
//! I/O error that ends the run in good order, and is resumed afterwards.

use std::any::Any;
use std::io::{self, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Payload = Box<dyn Any + Send>;

/// Keeps the first panic of one run.
#[derive(Clone)]
pub struct Panics {
    first: Arc<Mutex<Option<Payload>>>,
    interrupt: Arc<AtomicBool>,
}

impl Panics {
    /// A panic sets `interrupt`, since the run may be busy elsewhere and never meet the error.
    pub fn new(interrupt: Arc<AtomicBool>) -> Panics {
        Panics { first: Arc::default(), interrupt }
    }

    pub fn guard<T>(&self, stream: T) -> Guarded<T> {
        Guarded { stream: Some(stream), panics: self.clone() }
    }

    /// Goes on with the first panic, if there was one, on the caller's thread.
    pub fn resume(&self) {
        let first = self.first().take();
        if let Some(payload) = first {
            panic::resume_unwind(payload);
        }
    }

    fn first(&self) -> MutexGuard<'_, Option<Payload>> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if `call` panics.
    fn catch<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        match panic::catch_unwind(AssertUnwindSafe(call)) {
            Ok(result) => Some(result),
            Err(payload) => {
                self.first().get_or_insert(payload);
                self.interrupt.store(true, Relaxed);
                None
            }
        }
    }
}

/// A reader or a writer whose panics become errors.
pub struct Guarded<T> {
    /// Absent once it has panicked, after which it is not called again.
    stream: Option<T>,
    panics: Panics,
}

impl<T> Guarded<T> {
    fn call<R>(&mut self, method: impl FnOnce(&mut T) -> io::Result<R>) -> io::Result<R> {
        if let Some(stream) = &mut self.stream
            && let Some(result) = self.panics.catch(|| method(stream))
        {
            return result;
        }
        self.close();
        Err(io::Error::other("it panicked"))
    }

    /// Dropping the stream runs the host's code too.
    fn close(&mut self) {
        let stream = self.stream.take();
        self.panics.catch(|| drop(stream));
    }
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        self.close();
    }
}

impl<T: Read> Read for Guarded<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.call(|stream| stream.read(bytes))
    }
}

impl<T: Write> Write for Guarded<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.call(|stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call(T::flush)
    }
}

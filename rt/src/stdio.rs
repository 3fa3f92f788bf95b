//! The standard streams, whatever state the parent process left them in.
//!
//! One may be closed, and the next file to be opened would then take its descriptor. One may be non-blocking, as
//! a terminal is after some programs, and the flag is shared with those, so it is not ours to clear.

use std::ffi::c_int;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libc::{STDERR_FILENO, STDIN_FILENO, STDOUT_FILENO};

static STDOUT_WAS_CLOSED: AtomicBool = AtomicBool::new(false);

/// Rust's start-up code puts `/dev/null` in the place of a closed standard output, where a result would
/// vanish in silence. This looks before it does.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static LOOK_AT_STDOUT: extern "C" fn() = {
    extern "C" fn look() {
        STDOUT_WAS_CLOSED.store(is_closed(STDOUT_FILENO), Relaxed);
    }
    look
};

fn is_closed(descriptor: c_int) -> bool {
    // SAFETY: the call only reads the descriptor's flags.
    unsafe { libc::fcntl(descriptor, libc::F_GETFD) < 0 }
}

pub(crate) fn stdout_was_closed() -> bool {
    STDOUT_WAS_CLOSED.load(Relaxed)
}

/// Keeps files out of descriptors 0 to 2. Rust's start-up code does too, but an executable has none.
pub(crate) fn fill_closed_descriptors() {
    for descriptor in [STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO] {
        if is_closed(descriptor) {
            redirect_to_null(descriptor);
        }
    }
}

/// Lets the reader of standard output see its end. The descriptor stays taken.
pub(crate) fn close_stdout() {
    redirect_to_null(STDOUT_FILENO);
}

fn redirect_to_null(descriptor: c_int) {
    // SAFETY: the paths are C strings, and no Rust value owns a standard descriptor.
    unsafe {
        let mut null = libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
        if null < 0 {
            // A bare chroot has no devices.
            null = libc::open(c"/".as_ptr(), libc::O_RDONLY);
        }
        if null >= 0 && null != descriptor {
            libc::dup2(null, descriptor);
            libc::close(null);
        }
    }
}

/// A standard stream without a buffer or a lock. It waits until it is ready, even if it is non-blocking.
pub struct Stream(c_int);

pub fn stdin() -> Stream {
    Stream(STDIN_FILENO)
}

pub fn stdout() -> Stream {
    Stream(STDOUT_FILENO)
}

pub fn stderr() -> Stream {
    Stream(STDERR_FILENO)
}

impl Stream {
    pub fn is_non_blocking(&self) -> bool {
        // SAFETY: the call only reads the descriptor's flags.
        let flags = unsafe { libc::fcntl(self.0, libc::F_GETFL) };
        flags >= 0 && flags & libc::O_NONBLOCK != 0
    }

    /// Repeats a `read` or a `write` until it has an answer. `event` is what `poll` calls being ready for it.
    fn when_ready(&self, event: libc::c_short, mut transfer: impl FnMut() -> isize) -> io::Result<usize> {
        loop {
            if let Ok(count) = usize::try_from(transfer()) {
                return Ok(count);
            }
            let error = io::Error::last_os_error();
            match error.kind() {
                ErrorKind::Interrupted => {}
                ErrorKind::WouldBlock => {
                    let mut wanted = libc::pollfd { fd: self.0, events: event, revents: 0 };
                    // SAFETY: the call gets one entry, and is told so.
                    unsafe { libc::poll(&mut wanted, 1, -1) };
                }
                _ => return Err(error),
            }
        }
    }
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the pointer and length are those of `bytes`.
        self.when_ready(libc::POLLIN, || unsafe {
            libc::read(self.0, bytes.as_mut_ptr().cast(), bytes.len())
        })
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the pointer and length are those of `bytes`.
        self.when_ready(libc::POLLOUT, || unsafe { libc::write(self.0, bytes.as_ptr().cast(), bytes.len()) })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

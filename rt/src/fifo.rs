//! Named pipes, opened without waiting for their other end.
//!
//! In `sort < f > g & nagare run p.dnnp --input sorted=g --output unsorted=f`, each side would otherwise wait in
//! `open` for a pipe that the other comes to second.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::thread::{self, JoinHandle};

pub fn is_fifo(path: &str) -> bool {
    fs::metadata(path).is_ok_and(|file| file.file_type().is_fifo())
}

/// Opens at once, but gives a file whose reads and writes wait as usual.
fn open_now(path: &str, options: &mut OpenOptions) -> io::Result<File> {
    let file = options.custom_flags(libc::O_NONBLOCK).open(path)?;
    // SAFETY: the call only sets the flags of a descriptor that is open.
    if unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETFL, 0) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(file)
}

pub struct Reader {
    file: File,
    has_had_a_writer: bool,
}

impl Reader {
    pub fn open(path: &str) -> io::Result<Reader> {
        Ok(Reader { file: open_now(path, OpenOptions::new().read(true))?, has_had_a_writer: false })
    }
}

impl Read for Reader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        // Until the first writer comes, `read` would report the end of the stream, whereas `poll` waits.
        while !self.has_had_a_writer {
            let mut request = libc::pollfd { fd: self.file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            // SAFETY: the call is given one request, and only fills it in.
            if unsafe { libc::poll(&mut request, 1, -1) } > 0 {
                self.has_had_a_writer = true;
            } else {
                let error = io::Error::last_os_error();
                if error.kind() != io::ErrorKind::Interrupted {
                    return Err(error);
                }
            }
        }
        self.file.read(bytes)
    }
}

/// A thread that waits for the reader of a named pipe, and then passes on what is written. It ends when the writer has
/// gone and all is passed on.
pub type Relay = JoinHandle<()>;

/// Opens a named pipe for writing. If it has no reader yet, the writes go through a relay.
pub fn create(path: &str) -> io::Result<(Box<dyn Write + Send>, Option<Relay>)> {
    match open_now(path, OpenOptions::new().write(true)) {
        Err(error) if error.raw_os_error() == Some(libc::ENXIO) => {}
        opened => return Ok((Box::new(opened?), None)),
    }
    let (mut reader, writer) = io::pipe()?;
    let path = path.to_owned();
    // If this fails, the reader has gone. Dropping `reader` then tells the writer just that.
    let relay = move || {
        if let Ok(mut file) = OpenOptions::new().write(true).open(path) {
            let _ = io::copy(&mut reader, &mut file);
        }
    };
    let relay = thread::Builder::new().name("relay".into()).stack_size(256 << 10).spawn(relay)?;
    Ok((Box::new(writer), Some(relay)))
}

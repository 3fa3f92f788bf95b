//! Running the system's `awk`, for `--meta`.

use std::io::{self, Read, Seek, Write};
use std::process::{Command, Output, Stdio};

use nagare_frontend::source::MAX_SIZE;

/// As many bytes of awk's messages as are worth showing.
const MAX_MESSAGES: u64 = 1000;

/// Runs `program` without input. It is killed just past the size limit of a source, since it may never stop printing.
pub fn run(program: &str) -> io::Result<Output> {
    // Unlike pipes, files cannot fill up while the output is being read. These have no names, so none is left behind.
    let scratch = || tempfile::tempfile().map_err(io::Error::other);
    let mut text = scratch()?;
    let mut messages = scratch()?;
    text.write_all(program.as_bytes())?;
    text.rewind()?;
    // In the C locale, every awk reads numbers and ranges of characters alike.
    let mut child = Command::new("awk")
        .args(["-f", "-"])
        .env("LC_ALL", "C")
        .stdin(text)
        .stdout(Stdio::piped())
        .stderr(messages.try_clone()?)
        .spawn()?;

    let pipe = child.stdout.take().expect("it is piped");
    let mut stdout = Vec::new();
    let read = pipe.take(MAX_SIZE as u64 + 1).read_to_end(&mut stdout);
    if read.is_err() || stdout.len() > MAX_SIZE {
        child.kill()?;
    }
    // Even after a failed read, so that no zombie is left.
    let status = child.wait()?;
    read?;

    let mut stderr = Vec::new();
    messages.rewind()?;
    messages.take(MAX_MESSAGES).read_to_end(&mut stderr)?;
    Ok(Output { status, stdout, stderr })
}

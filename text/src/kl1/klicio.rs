//! The requests and messages that `klicio` understands.

use super::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Stdin,
    Stdout,
    Stderr,
}

/// Each has one argument, but for `Nl` and `Code`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    Putt,
    Putc,
    /// A bare integer, which is short for `putc`.
    Code(i64),
    Fwrite,
    Nl,
    Fflush,
    Gett,
    Getc,
}

impl Stream {
    /// The stream that a request such as `stdout(R)` asks for.
    pub fn requested(request: Shape) -> Option<Stream> {
        match request {
            Shape::Struct("stdin", 1) => Some(Stream::Stdin),
            Shape::Struct("stdout", 1) => Some(Stream::Stdout),
            Shape::Struct("stderr", 1) => Some(Stream::Stderr),
            _ => None,
        }
    }

    /// The name of the goal that serves this stream.
    pub fn name(self) -> &'static str {
        match self {
            Stream::Stdin => "klicio:stdin",
            Stream::Stdout => "klicio:stdout",
            Stream::Stderr => "klicio:stderr",
        }
    }

    /// What `message` asks for, if this stream takes it.
    pub fn message(self, message: Shape) -> Option<Message> {
        let message = match message {
            Shape::Struct("putt" | "putq" | "puttq", 1) => Message::Putt,
            Shape::Struct("putc", 1) => Message::Putc,
            Shape::Integer(code) => Message::Code(code),
            Shape::Struct("fwrite", 1) => Message::Fwrite,
            Shape::Atom("nl") => Message::Nl,
            Shape::Struct("fflush", 1) => Message::Fflush,
            Shape::Struct("gett", 1) => Message::Gett,
            Shape::Struct("getc", 1) => Message::Getc,
            _ => return None,
        };
        let reads = matches!(message, Message::Gett | Message::Getc);
        (reads == (self == Stream::Stdin)).then_some(message)
    }
}

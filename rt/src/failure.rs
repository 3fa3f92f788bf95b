//! The ways in which a run ends badly.

use std::{fmt, io};

use nagare_manifest::Position;
use unicode_width::UnicodeWidthStr;

/// The kind of a [`Failure`]. The discriminant is the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The reader of the output has gone, which is no fault.
    Closed = 0,
    /// The call is wrong, as with a missing argument or an unreadable file.
    Usage = 2,
    /// A run-time error, as with a division by zero or a bad input value.
    Error = 3,
    /// Nothing can move. The message says who waits where and on what.
    Deadlock = 4,
    /// A limit on memory, nesting or size was reached.
    Limit = 5,
    /// By Ctrl-C.
    Interrupted = 130,
}

impl Status {
    /// Whether the user brought this ending about, and so needs no message.
    pub fn is_quiet(self) -> bool {
        matches!(self, Status::Closed | Status::Interrupted)
    }
}

/// Why a run ended early, or could not start. It prints with its source line, if it has a position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub status: Status,
    pub message: String,
    pub position: Option<Position>,
}

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Failure {
        Failure { status, message: message.into(), position: None }
    }

    /// `attempt` is what failed, as in "cannot read data.txt".
    pub fn io(status: Status, attempt: impl fmt::Display, error: &io::Error) -> Failure {
        let reason = error.to_string();
        let reason = reason.split_once(" (os error").map_or(&*reason, |(words, _)| words);
        Failure::new(status, format!("{attempt}: {reason}"))
    }

    pub fn interrupted() -> Failure {
        Failure::new(Status::Interrupted, "interrupted")
    }

    pub fn at(self, position: Position) -> Failure {
        Failure { position: Some(position), ..self }
    }
}

/// Looks like an error in the source, without the weight of the compiler's renderer in every executable.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error: {}", self.message.trim_end())?;
        let Some(position @ Position { line, column, text, .. }) = &self.position else { return Ok(()) };
        let printable = |text: &str| text.replace('\t', "    ").replace(char::is_control, "\u{fffd}");
        // The text of a long line starts at most `LEAD` characters before the column.
        let caret = (*column as usize).saturating_sub(1).min(Position::LEAD);
        let before_caret: String = text.chars().take(caret).collect();
        let indent = " ".repeat(printable(&before_caret).width());
        let gutter = " ".repeat(line.to_string().len());
        write!(f, "\n{gutter}--> {position}\n{gutter} |\n{line} | {}\n{gutter} | {indent}^", printable(text))
    }
}

impl std::error::Error for Failure {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_allows_for_tabs_and_wide_characters() {
        let position =
            Position { file: "a.dnnp".into(), line: 12, column: 7, text: "\t流れ ! 1 div 0".into() };
        let shown = Failure::new(Status::Error, "division by zero").at(position).to_string();
        let lines = [
            "error: division by zero",
            "  --> a.dnnp:12:7",
            "   |",
            "12 |     流れ ! 1 div 0",
            "   |            ^",
        ];
        assert_eq!(shown, lines.join("\n"));
    }
}

//! Fits marked-up text into lines, after Oppen's "Prettyprinting" (1980), in linear time and without recursion.
//!
//! A group that fits in the rest of its line stays on it. One that does not is *broken*: each [`Gap::Line`] in it
//! ends a line, and a [`Gap::Fill`] does if what comes next would not fit. With `‹ ›` for a group and `·` for a
//! `Line`, `‹f(‹g(a,·b)›,·c)›` is, on a narrow page:
//!
//! ```text
//! f(g(a, b),
//!   c)
//! ```
//!
//! There are three passes. [`widths`] measures the groups: the inner one needs 8 columns, since the comma after it
//! must fit too. [`break_lines`] then decides each gap, and [`join`] lines up the comments at the ends of lines.

use unicode_width::UnicodeWidthStr;

const WIDTH: usize = 100;

/// The width of whatever has a line break in it, so that no group around it fits.
const TOO_WIDE: usize = WIDTH + 1;

/// Deeper nesting is not indented further, which keeps the output linear in the input.
const MAX_INDENT: usize = 60;

/// The least space between code and the comment after it.
const COMMENT_MARGIN: usize = 2;

/// A place where a line may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// A space, unless its group is broken.
    Line,
    /// Nothing, unless its group is broken.
    Soft,
    /// A space, unless what follows does not fit.
    Fill,
    /// The end of a line. It breaks every group around it.
    Hard,
    /// As `Hard`, with an empty line after it.
    Blank,
}

impl Gap {
    /// The columns that it takes in a group that is not broken.
    fn width(self) -> usize {
        match self {
            Gap::Soft => 0,
            Gap::Line | Gap::Fill => 1,
            Gap::Hard | Gap::Blank => TOO_WIDE,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Mark<'s> {
    Text(&'s str),
    /// A comment that ends a line of code. It takes no room, and lines up with those on adjacent lines.
    TrailingComment(&'s str),
    /// A comment on a line of its own, at the margin whatever the indentation.
    MarginComment(&'s str),
    Gap(Gap),
    OpenGroup,
    CloseGroup,
    /// Indents by this much more.
    Indent(usize),
    /// Indents to the current column.
    Align,
    /// Undoes the last `Indent` or `Align`.
    Dedent,
}

pub fn print(marks: &[Mark]) -> String {
    join(&break_lines(marks))
}

/// What follows an `OpenGroup` or a `Fill`, while it is being measured.
struct Stretch {
    /// The index of that mark.
    mark: usize,
    /// Its column, if the whole text were one line.
    start: usize,
}

#[derive(Default)]
struct OpenGroup {
    /// Absent for the text as a whole, which is always broken.
    whole: Option<Stretch>,
    /// From the group's last gap, if that is a `Fill`.
    since_fill: Option<Stretch>,
}

/// For each `OpenGroup` and each `Fill`, by its index, the columns needed up to where a line could next end. For a
/// group that is the first gap after it, and for a `Fill` the next gap of its own group or after that group.
fn widths(marks: &[Mark]) -> Vec<usize> {
    let mut widths = vec![0; marks.len()];
    let mut column = 0;
    let mut groups = vec![OpenGroup::default()];
    // The stretches that end at the next gap.
    let mut ending: Vec<Stretch> = Vec::new();
    for (index, mark) in marks.iter().enumerate() {
        let from_here = Stretch { mark: index, start: column };
        match *mark {
            Mark::Text(text) if text.contains('\n') => column += TOO_WIDE,
            Mark::Text(text) => column += text.width(),
            Mark::OpenGroup => groups.push(OpenGroup { whole: Some(from_here), since_fill: None }),
            Mark::CloseGroup => {
                let group = groups.pop().expect("groups are balanced");
                ending.extend(group.whole);
                ending.extend(group.since_fill);
            }
            Mark::Gap(gap) => {
                let group = groups.last_mut().expect("groups are balanced");
                ending.extend(group.since_fill.take());
                if gap == Gap::Fill {
                    group.since_fill = Some(from_here);
                }
                for stretch in ending.drain(..) {
                    widths[stretch.mark] = column - stretch.start;
                }
                column += gap.width();
            }
            Mark::TrailingComment(_) | Mark::MarginComment(_) => {}
            Mark::Indent(_) | Mark::Align | Mark::Dedent => {}
        }
    }
    ending.extend(groups[0].since_fill.take());
    for stretch in ending {
        widths[stretch.mark] = column - stretch.start;
    }
    widths
}

#[derive(Default)]
struct Line<'s> {
    code: String,
    /// The column after the code.
    end: usize,
    comment: Option<&'s str>,
}

impl Line<'_> {
    fn indented(by: usize) -> Self {
        Line { code: " ".repeat(by), end: by, comment: None }
    }

    /// A block comment may bring line breaks of its own.
    fn push(&mut self, text: &str) {
        self.code.push_str(text);
        match text.rsplit_once('\n') {
            Some((_, last_line)) => self.end = last_line.width(),
            None => self.end += text.width(),
        }
    }
}

fn break_lines<'s>(marks: &[Mark<'s>]) -> Vec<Line<'s>> {
    let mut lines = Vec::new();
    let mut line = Line::default();
    // Two stacks: whether each open group is broken, and the column of each indentation in force.
    let mut broken = vec![true];
    let mut indents = vec![0];
    for (&mark, width) in marks.iter().zip(widths(marks)) {
        let is_broken = broken[broken.len() - 1];
        let indent = indents[indents.len() - 1];
        let overflows = is_broken && line.end + width > WIDTH;
        match mark {
            Mark::Text(text) => line.push(text),
            Mark::TrailingComment(text) => line.comment = Some(text),
            Mark::MarginComment(text) => {
                line = Line::default();
                line.push(text);
            }
            Mark::OpenGroup => broken.push(overflows),
            Mark::CloseGroup => {
                broken.pop();
            }
            Mark::Align if line.end <= MAX_INDENT => indents.push(line.end),
            Mark::Align => indents.push(MAX_INDENT.min(indent + 2)),
            Mark::Indent(by) => indents.push(MAX_INDENT.min(indent + by)),
            Mark::Dedent => {
                indents.pop();
            }
            Mark::Gap(Gap::Soft) if !is_broken => {}
            Mark::Gap(Gap::Line) if !is_broken => line.push(" "),
            Mark::Gap(Gap::Fill) if !overflows => line.push(" "),
            Mark::Gap(gap) => {
                lines.push(line);
                if gap == Gap::Blank {
                    lines.push(Line::default());
                }
                line = Line::indented(indent);
            }
        }
    }
    if !line.code.is_empty() {
        lines.push(line);
    }
    lines
}

/// The comments of adjacent lines start in one column. A line that is too long has no say in which.
fn join(lines: &[Line]) -> String {
    let mut text = String::new();
    for run in lines.chunk_by(|above, below| above.comment.is_some() && below.comment.is_some()) {
        let longest = run.iter().map(|line| line.end).filter(|&end| end <= WIDTH).max().unwrap_or(0);
        for line in run {
            text.push_str(&line.code);
            if let Some(comment) = line.comment {
                text.push_str(&" ".repeat(longest.saturating_sub(line.end) + COMMENT_MARGIN));
                text.push_str(comment);
            }
            text.push('\n');
        }
    }
    text
}

//! Fits marked-up text into lines, after Oppen's "Prettyprinting" (1980), in linear time and without recursion.
//!
//! A group that fits in the rest of its line stays on it. In one that does not, each [`Gap::Line`] ends a line,
//! and a [`Gap::Fill`] does if what comes next would not fit. With `‹ ›` for a group and `·` for a `Line`,
//! `‹f(‹g(a,·b)›,·c)›` is, on a narrow page:
//!
//! ```text
//! f(g(a, b),
//!   c)
//! ```

use unicode_width::UnicodeWidthStr;

const WIDTH: usize = 100;

/// Deeper nesting is not indented further, which keeps the output linear in the input.
const MAX_INDENT: usize = 60;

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

#[derive(Clone, Copy, Debug)]
pub enum Mark<'s> {
    Text(&'s str),
    /// A comment that ends a line of code. It takes no room, and lines up with those on adjacent lines.
    Remark(&'s str),
    /// A comment on a line of its own, at the margin whatever the indentation.
    Pinned(&'s str),
    Gap(Gap),
    Open,
    Close,
    /// Indents by this much more.
    Indent(usize),
    /// Indents to this far past the current column.
    Align(usize),
    Dedent,
}

#[derive(Default)]
struct Line<'s> {
    code: String,
    /// The column after the code.
    end: usize,
    remark: Option<&'s str>,
}

impl Line<'_> {
    fn indented(by: usize) -> Self {
        Line { code: " ".repeat(by), end: by, remark: None }
    }

    fn push(&mut self, text: &str) {
        self.code.push_str(text);
        self.end = text.rsplit_once('\n').map_or_else(|| self.end + text.width(), |(_, last)| last.width());
    }
}

pub fn print(marks: &[Mark]) -> String {
    let (mut lines, mut line) = (Vec::new(), Line::default());
    let (mut broken, mut indents) = (vec![true], vec![0]);
    for (&mark, need) in marks.iter().zip(needs(marks)) {
        let (is_broken, indent) = (broken[broken.len() - 1], indents[indents.len() - 1]);
        let overflows = is_broken && line.end + need > WIDTH;
        match mark {
            Mark::Text(text) => line.push(text),
            Mark::Remark(text) => line.remark = Some(text),
            Mark::Pinned(text) => {
                line = Line::default();
                line.push(text);
            }
            Mark::Open => broken.push(overflows),
            Mark::Close => drop(broken.pop()),
            Mark::Align(by) if line.end + by <= MAX_INDENT => indents.push(line.end + by),
            Mark::Align(_) => indents.push(MAX_INDENT.min(indent + 2)),
            Mark::Indent(by) => indents.push(MAX_INDENT.min(indent + by)),
            Mark::Dedent => drop(indents.pop()),
            Mark::Gap(Gap::Soft) if !is_broken => {}
            Mark::Gap(Gap::Line) if !is_broken => line.push(" "),
            Mark::Gap(Gap::Fill) if !overflows => line.push(" "),
            Mark::Gap(gap) => {
                lines.push(std::mem::replace(&mut line, Line::indented(indent)));
                lines.extend((gap == Gap::Blank).then(Line::default));
            }
        }
    }
    lines.extend((!line.code.is_empty()).then_some(line));
    join(&lines)
}

/// The columns that each group, and each `Fill` with what follows it, needs up to where a line could next end.
fn needs(marks: &[Mark]) -> Vec<usize> {
    // An entry holds where its stretch starts, until the gap that ends it is reached.
    let mut needs = vec![0; marks.len()];
    let (mut at, mut ending) = (0, Vec::new());
    // Each open group's mark, and its last `Fill`.
    let mut groups = vec![(None, None)];
    for (index, mark) in marks.iter().enumerate() {
        match *mark {
            Mark::Text(text) if text.contains('\n') => at += WIDTH + 1,
            Mark::Text(text) => at += text.width(),
            Mark::Open => {
                needs[index] = at;
                groups.push((Some(index), None));
            }
            Mark::Close => {
                ending.extend(groups.pop().into_iter().flat_map(|(open, fill)| [open, fill]).flatten())
            }
            Mark::Gap(gap) => {
                let (_, fill) = groups.last_mut().expect("groups are balanced");
                ending.extend(std::mem::replace(fill, (gap == Gap::Fill).then_some(index)));
                ending.drain(..).for_each(|start: usize| needs[start] = at - needs[start]);
                needs[index] = at;
                at += match gap {
                    Gap::Soft => 0,
                    Gap::Line | Gap::Fill => 1,
                    Gap::Hard | Gap::Blank => WIDTH + 1,
                };
            }
            _ => {}
        }
    }
    ending.into_iter().chain(groups[0].1).for_each(|start| needs[start] = at - needs[start]);
    needs
}

fn join(lines: &[Line]) -> String {
    let mut text = String::new();
    for run in lines.chunk_by(|above, below| above.remark.is_some() && below.remark.is_some()) {
        let column = run.iter().map(|line| line.end).filter(|&end| end <= WIDTH).max().unwrap_or(0);
        for line in run {
            text.push_str(&line.code);
            if let Some(remark) = line.remark {
                text.extend([&" ".repeat(column.saturating_sub(line.end) + 2), remark]);
            }
            text.push('\n');
        }
    }
    text
}

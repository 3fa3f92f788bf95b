//! Copies a source's tokens to the page in order, each with the comments before it.
//!
//! A [`Layout`] is a cursor over the tokens. A language says what goes between them, and never sees a comment.
//! For the source `x:=  # next` and `1` on the line below, the calls are the same as without the comment:
//!
//! ```text
//! out.token()          Text("x")
//!    .space()          Text(" ")
//!    .token()          Text(":=")
//!    .gap(Gap::Line)   TrailingComment("# next"), Gap(Hard)
//!    .token()          Text("1")
//! ```
//!
//! The comments between two tokens come out when the gap between the two is asked for, so they do not break the
//! groups that have closed by then.

use std::ops::Range;

use nagare_frontend::source::Span;

use super::page::{self, Gap, Mark};

/// A token or a comment.
pub struct Lexeme {
    pub range: Range<usize>,
    pub is_comment: bool,
}

/// Where the token between two items of a series goes when a line ends there.
#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    /// At the end of the line, as `;` does.
    Trails,
    /// At the start of the next, as `//` does.
    Leads,
}

#[derive(Default)]
pub struct Layout<'s> {
    text: &'s str,
    tokens: Vec<Range<usize>>,
    comments: Vec<Range<usize>>,
    tokens_written: usize,
    comments_written: usize,
    /// Where the last token or comment that was written ends in the source.
    written_to: usize,
    /// Whether that was a comment.
    after_comment: bool,
    /// Whether the gap after it has been written. The first gap that is asked for wins.
    has_gap: bool,
    marks: Vec<Mark<'s>>,
    /// The tokens of each node of the syntax tree, in preorder. Equal lists mean trees of one shape.
    nodes: Vec<Range<usize>>,
}

impl<'s> Layout<'s> {
    /// An empty lexeme, with which a lexer may mark the end, is left out.
    pub fn new(text: &'s str, lexemes: impl IntoIterator<Item = Lexeme>) -> Layout<'s> {
        // No gap goes before the first token.
        let mut layout = Layout { text, has_gap: true, ..Layout::default() };
        for lexeme in lexemes.into_iter().filter(|lexeme| !lexeme.range.is_empty()) {
            if lexeme.is_comment {
                layout.comments.push(lexeme.range);
            } else {
                layout.tokens.push(lexeme.range);
            }
        }
        layout
    }

    /// Writes the comments after the last token.
    pub fn finish(mut self) -> Layout<'s> {
        self.comments();
        self
    }

    pub fn print(&self) -> String {
        page::print(&self.marks)
    }

    /// Whether both have the same tokens, comments and tree, and have written every token.
    pub fn is_same_program(&self, other: &Layout) -> bool {
        self.tokens_written == self.tokens.len()
            && other.tokens_written == other.tokens.len()
            && self.nodes == other.nodes
            && self.spellings(&self.tokens).eq(other.spellings(&other.tokens))
            && self.spellings(&self.comments).eq(other.spellings(&other.comments))
    }

    fn spellings(&self, ranges: &[Range<usize>]) -> impl Iterator<Item = &'s str> {
        ranges.iter().map(|range| self.text[range.clone()].trim_end())
    }
}

/// Looking at the source.
impl<'s> Layout<'s> {
    /// The indices of the tokens that start within `span`.
    pub fn tokens_of(&self, span: Span) -> Range<usize> {
        let count_before = |offset: u32| self.tokens.partition_point(|token| token.start < offset as usize);
        count_before(span.start)..count_before(span.end)
    }

    pub fn slice(&self, span: Span) -> &'s str {
        &self.text[span.range()]
    }

    /// The next token, which is empty at the end.
    pub fn peek(&self) -> &'s str {
        self.tokens.get(self.tokens_written).map_or("", |token| &self.text[token.clone()])
    }

    /// Where the next token starts.
    pub fn offset(&self) -> u32 {
        self.tokens.get(self.tokens_written).map_or(self.text.len(), |token| token.start) as u32
    }

    /// Whether the source has nothing between the next token and the one before it.
    pub fn touches_previous(&self) -> bool {
        self.text_before(self.tokens_written).is_empty()
    }

    /// Whether a line of the source ends between the next token and the one before it.
    pub fn starts_line(&self) -> bool {
        self.text_before(self.tokens_written).contains('\n')
    }

    /// Whether a line of the source ends on either side of the next token.
    pub fn is_at_line_break(&self) -> bool {
        self.starts_line() || self.text_before(self.tokens_written + 1).contains('\n')
    }

    /// What the source has between the token with this index and the one before it.
    fn text_before(&self, index: usize) -> &'s str {
        if index == 0 || index >= self.tokens.len() {
            return "";
        }
        &self.text[self.tokens[index - 1].end..self.tokens[index].start]
    }

    /// How many lines end between what was last written and `offset`.
    fn line_breaks(&self, offset: usize) -> usize {
        self.text[self.written_to..offset].matches('\n').count()
    }

    fn is_at_margin(&self, offset: usize) -> bool {
        offset == 0 || self.text[..offset].ends_with('\n')
    }

    /// The first comment before the next token that has not been written.
    fn next_comment(&self) -> Option<Range<usize>> {
        let comment = self.comments.get(self.comments_written)?;
        (comment.start < self.offset() as usize).then(|| comment.clone())
    }
}

/// Writing tokens, and what is between them.
impl<'s> Layout<'s> {
    /// Notes that a node of the tree is about to be written.
    pub fn node(&mut self, span: Span) {
        self.nodes.push(self.tokens_of(span));
    }

    /// Writes the next token, with no space before it unless one was asked for.
    pub fn token(&mut self) -> &mut Self {
        self.no_space();
        if let Some(token) = self.tokens.get(self.tokens_written).cloned() {
            self.written_to = token.end;
            self.marks.push(Mark::Text(&self.text[token]));
        }
        self.tokens_written += 1;
        self.has_gap = false;
        self.after_comment = false;
        self
    }

    /// Writes the next token if it is `wanted`, in any letter case.
    pub fn eat(&mut self, wanted: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(wanted);
        if found {
            self.token();
        }
        found
    }

    /// Writes the tokens that start before `offset`, with nothing between them.
    pub fn up_to(&mut self, offset: u32) -> &mut Self {
        while self.offset() < offset {
            self.token();
        }
        self
    }

    /// Nothing, but for any comments.
    pub fn no_space(&mut self) -> &mut Self {
        if self.next_comment().is_some() {
            self.comments_and_gap(Mark::Text(" "));
        }
        self
    }

    /// A space. Only a comment can end the line here, and the next line is then indented.
    pub fn space(&mut self) -> &mut Self {
        self.indent(2, |out| out.comments_and_gap(Mark::Text(" ")));
        self
    }

    /// A space if the source has one.
    pub fn space_as_written(&mut self) -> &mut Self {
        if self.touches_previous() { self } else { self.space() }
    }

    pub fn gap(&mut self, gap: Gap) -> &mut Self {
        if gap == Gap::Blank {
            // The empty line goes above the comments that belong to the next token.
            self.indented_comments();
            self.put_gap(Mark::Gap(Gap::Blank));
            self.comments_and_gap(Mark::Gap(Gap::Hard));
        } else {
            self.comments_and_gap(Mark::Gap(gap));
        }
        self
    }

    /// As `gap`, but a line that the author ended here stays ended.
    pub fn break_as_written(&mut self, gap: Gap) -> &mut Self {
        self.gap(if self.starts_line() { Gap::Hard } else { gap })
    }

    /// Writes the comments before the next token, and then the gap before it. That is `usual`, unless a comment or
    /// an empty line of the source calls for another.
    fn comments_and_gap(&mut self, usual: Mark<'s>) {
        self.comments();
        let breaks = self.line_breaks(self.offset() as usize);
        let mark = if self.after_comment && breaks == 0 {
            Mark::Text(if self.peek().starts_with([')', ',']) { "" } else { " " })
        } else if self.after_comment || matches!(usual, Mark::Gap(Gap::Hard)) {
            line_end(breaks)
        } else {
            usual
        };
        self.put_gap(mark);
    }

    fn put_gap(&mut self, mark: Mark<'s>) {
        if !self.has_gap {
            self.marks.push(mark);
            self.has_gap = true;
        }
    }

    /// Writes the comments before the next token now, so that they stay in the block that it ends.
    pub fn comments(&mut self) {
        while let Some(comment) = self.next_comment() {
            self.comment(comment);
        }
    }

    /// As [`Layout::comments`], up to the first that is at the margin.
    pub fn indented_comments(&mut self) {
        while let Some(comment) = self.next_comment()
            && !self.is_at_margin(comment.start)
        {
            self.comment(comment);
        }
    }

    fn comment(&mut self, range: Range<usize>) {
        let text = self.text[range.clone()].trim_end();
        let breaks = self.line_breaks(range.start);
        let starts_line = breaks > 0 || self.written_to == 0;
        let is_block = text.starts_with("/*");
        if starts_line {
            self.put_gap(line_end(breaks));
        } else if is_block && !self.text[..self.written_to].ends_with('(') {
            self.put_gap(Mark::Text(" "));
        }
        let mark = if is_block {
            Mark::Text(text)
        } else if !starts_line {
            Mark::TrailingComment(text)
        } else if is_setting(text) && self.is_at_margin(range.start) {
            Mark::MarginComment(text)
        } else {
            Mark::Text(text)
        };
        self.marks.push(mark);
        self.comments_written += 1;
        self.written_to = range.end;
        self.has_gap = false;
        self.after_comment = true;
    }
}

/// Groups, indentation and lists.
impl Layout<'_> {
    pub fn group(&mut self, inside: impl FnOnce(&mut Self)) {
        self.marks.push(Mark::OpenGroup);
        inside(self);
        self.marks.push(Mark::CloseGroup);
    }

    pub fn indent(&mut self, by: usize, inside: impl FnOnce(&mut Self)) {
        self.marks.push(Mark::Indent(by));
        inside(self);
        self.marks.push(Mark::Dedent);
    }

    /// A group whose further lines start in the column where it does.
    pub fn aligned(&mut self, inside: impl FnOnce(&mut Self)) {
        self.marks.push(Mark::Align);
        self.group(inside);
        self.marks.push(Mark::Dedent);
    }

    /// Writes `items` with a token such as a comma, and then `gap`, between them.
    pub fn list<T>(&mut self, items: &[T], gap: Gap, write: impl Fn(&mut Self, &T)) {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.token().gap(gap);
            }
            write(self, item);
        }
    }

    /// Writes `items` with a token between them. Those that share a line in the source still do, if they fit.
    pub fn series<T>(&mut self, items: &[T], separator: Separator, write: impl Fn(&mut Self, &T)) {
        self.marks.push(Mark::OpenGroup);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.separator(separator);
            }
            write(self, item);
        }
        self.marks.push(Mark::CloseGroup);
    }

    fn separator(&mut self, separator: Separator) {
        let ends_line = self.is_at_line_break();
        if separator == Separator::Trails {
            self.token();
        }
        if ends_line {
            // Each line of the source is a group of its own, which this break must not break.
            self.marks.push(Mark::CloseGroup);
            self.gap(Gap::Hard);
            self.marks.push(Mark::OpenGroup);
        } else {
            self.gap(Gap::Line);
        }
        if separator == Separator::Leads {
            self.token().space();
        }
    }
}

/// Several empty lines become one.
fn line_end(breaks: usize) -> Mark<'static> {
    Mark::Gap(if breaks > 1 { Gap::Blank } else { Gap::Hard })
}

/// Whether a comment is one such as `# args: n=3`, which scripts look for at the margin.
fn is_setting(comment: &str) -> bool {
    let Some(rest) = comment.get(1..).and_then(|rest| rest.strip_prefix(' ')) else { return false };
    rest.split_once(':').is_some_and(|(key, _)| key.bytes().all(|byte| byte.is_ascii_lowercase()))
}

//! Copies a source's tokens to the page in order, with its comments woven in.
//!
//! A language says where each token goes and never sees a comment. Those between two tokens come out where the
//! gap between the two is asked for, so the groups that have closed by then are not broken by them.

use std::ops::Range;

use super::page::{self, Gap, Mark};
use nagare_frontend::source::Span;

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
    /// How many tokens have been written.
    at: usize,
    comments_written: usize,
    /// Where the last token or comment that was written ends.
    end: usize,
    /// Whether that was a comment.
    after_comment: bool,
    /// Whether the gap before the next token has been written.
    spaced: bool,
    marks: Vec<Mark<'s>>,
    /// The tokens of each node of the syntax tree, in preorder.
    nodes: Vec<Range<usize>>,
}

impl<'s> Layout<'s> {
    /// Each lexeme comes with whether it is a comment. One that is empty stands for the end.
    pub fn new(text: &'s str, lexemes: impl IntoIterator<Item = (bool, Range<usize>)>) -> Layout<'s> {
        let mut layout = Layout { text, spaced: true, ..Layout::default() };
        for (is_comment, range) in lexemes.into_iter().filter(|(_, range)| !range.is_empty()) {
            if is_comment { &mut layout.comments } else { &mut layout.tokens }.push(range);
        }
        layout
    }

    pub fn finish(mut self) -> Layout<'s> {
        self.comments();
        self
    }

    pub fn print(&self) -> String {
        page::print(&self.marks)
    }

    /// Whether both have the same tokens, comments and tree, and have written all of them.
    pub fn says_the_same(&self, other: &Layout) -> bool {
        let words = |(ours, theirs): (&Range<usize>, &Range<usize>)| {
            self.text[ours.clone()].trim_end() == other.text[theirs.clone()].trim_end()
        };
        let tally = |layout: &Layout| [layout.at, layout.tokens.len(), layout.comments.len()];
        tally(self) == tally(other)
            && self.at == self.tokens.len()
            && self.nodes == other.nodes
            && self.tokens.iter().zip(&other.tokens).all(words)
            && self.comments.iter().zip(&other.comments).all(words)
    }

    /// Notes that a node of the tree is about to be written.
    pub fn node(&mut self, span: Span) {
        self.nodes.push(self.tokens_of(span));
    }

    pub fn tokens_of(&self, span: Span) -> Range<usize> {
        let before = |offset: u32| self.tokens.partition_point(|token| token.start < offset as usize);
        before(span.start)..before(span.end)
    }

    pub fn slice(&self, span: Span) -> &'s str {
        &self.text[span.range()]
    }

    /// The next token, which is empty at the end.
    pub fn peek(&self) -> &'s str {
        self.tokens.get(self.at).map_or("", |token| &self.text[token.clone()])
    }

    /// Where the next token starts.
    pub fn offset(&self) -> u32 {
        self.tokens.get(self.at).map_or(self.text.len(), |token| token.start) as u32
    }

    /// What the source has between the token that is `ahead` of the next one and the token before it.
    pub fn before(&self, ahead: usize) -> &'s str {
        let pair = (self.at + ahead).checked_sub(1).and_then(|first| self.tokens.get(first..first + 2));
        pair.map_or("", |pair| &self.text[pair[0].end..pair[1].start])
    }

    pub fn starts_line(&self, ahead: usize) -> bool {
        self.before(ahead).contains('\n')
    }

    /// Writes the next token, with no space before it unless one was asked for.
    pub fn token(&mut self) -> &mut Self {
        self.no_space();
        if let Some(token) = self.tokens.get(self.at).cloned() {
            self.end = token.end;
            self.marks.push(Mark::Text(&self.text[token]));
        }
        (self.at, self.spaced, self.after_comment) = (self.at + 1, false, false);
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
            self.separate(Mark::Text(" "));
        }
        self
    }

    /// A space where only a comment ends the line.
    pub fn space(&mut self) -> &mut Self {
        self.marks.push(Mark::Indent(2));
        self.separate(Mark::Text(" "));
        self.marks.push(Mark::Dedent);
        self
    }

    /// A space if the source has one.
    pub fn space_as_written(&mut self) -> &mut Self {
        if self.before(0).is_empty() { self } else { self.space() }
    }

    pub fn gap(&mut self, gap: Gap) -> &mut Self {
        if gap == Gap::Blank {
            // The empty line goes above the comments that belong to the next token.
            self.indented_comments();
            self.put_gap(Mark::Gap(Gap::Blank));
        }
        self.separate(Mark::Gap(if gap == Gap::Blank { Gap::Hard } else { gap }));
        self
    }

    /// As `gap`, but a line that the author ended here stays ended.
    pub fn kept(&mut self, gap: Gap) -> &mut Self {
        self.gap(if self.starts_line(0) { Gap::Hard } else { gap })
    }

    fn separate(&mut self, usual: Mark<'s>) {
        self.comments();
        let breaks = self.line_breaks(self.offset() as usize);
        let mark = match usual {
            _ if self.after_comment && breaks == 0 => {
                Mark::Text(if self.peek().starts_with([')', ',']) { "" } else { " " })
            }
            Mark::Gap(Gap::Hard) => line_end(breaks),
            _ if self.after_comment => line_end(breaks),
            _ => usual,
        };
        self.put_gap(mark);
    }

    fn put_gap(&mut self, mark: Mark<'s>) {
        if !std::mem::replace(&mut self.spaced, true) {
            self.marks.push(mark);
        }
    }

    /// How many lines end between what was last written and `offset`.
    fn line_breaks(&self, offset: usize) -> usize {
        self.text[self.end..offset].matches('\n').count()
    }

    fn next_comment(&self) -> Option<Range<usize>> {
        self.comments.get(self.comments_written).filter(|it| it.start < self.offset() as usize).cloned()
    }

    /// Writes the comments before the next token now, so that they stay in the block that it ends.
    pub fn comments(&mut self) {
        while let Some(comment) = self.next_comment() {
            self.comment(comment);
        }
    }

    /// As [`Layout::comments`], up to the first that is at the margin.
    pub fn indented_comments(&mut self) {
        while let Some(comment) = self.next_comment().filter(|it| !self.at_margin(it.start)) {
            self.comment(comment);
        }
    }

    fn at_margin(&self, offset: usize) -> bool {
        offset == 0 || self.text[..offset].ends_with('\n')
    }

    fn comment(&mut self, range: Range<usize>) {
        let text = self.text[range.clone()].trim_end();
        let breaks = self.line_breaks(range.start);
        let own_line = breaks > 0 || self.end == 0;
        let ends_line = !text.starts_with("/*");
        if own_line {
            self.put_gap(line_end(breaks));
        } else if !ends_line && !self.text[..self.end].ends_with('(') {
            self.put_gap(Mark::Text(" "));
        }
        self.marks.push(match ends_line {
            true if !own_line => Mark::Remark(text),
            true if is_setting(text) && self.at_margin(range.start) => Mark::Pinned(text),
            _ => Mark::Text(text),
        });
        self.comments_written += 1;
        (self.end, self.spaced, self.after_comment) = (range.end, false, true);
    }

    fn within(&mut self, start: Mark<'s>, inside: impl FnOnce(&mut Self), end: Mark<'s>) -> &mut Self {
        self.marks.push(start);
        inside(self);
        self.marks.push(end);
        self
    }

    pub fn group(&mut self, inside: impl FnOnce(&mut Self)) -> &mut Self {
        self.within(Mark::Open, inside, Mark::Close)
    }

    pub fn indent(&mut self, by: usize, inside: impl FnOnce(&mut Self)) -> &mut Self {
        self.within(Mark::Indent(by), inside, Mark::Dedent)
    }

    /// A group whose further lines start `by` columns past its first.
    pub fn aligned(&mut self, by: usize, inside: impl FnOnce(&mut Self)) -> &mut Self {
        self.within(Mark::Align(by), |out| _ = out.group(inside), Mark::Dedent)
    }

    /// Writes `items` with a token such as a comma, and then `gap`, between them.
    pub fn list<T>(&mut self, items: impl IntoIterator<Item = T>, gap: Gap, write: impl Fn(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.token().gap(gap);
            }
            write(self, item);
        }
    }

    /// Writes `items` with a token between them. Those that share a line in the source still do, if they fit.
    pub fn series<T>(&mut self, items: &[T], separator: Separator, write: impl Fn(&mut Self, &T)) {
        self.marks.push(Mark::Open);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                let ends_line = self.starts_line(0) || self.starts_line(1);
                if separator == Separator::Trails {
                    self.token();
                }
                if ends_line {
                    self.within(Mark::Close, |out| _ = out.gap(Gap::Hard), Mark::Open);
                } else {
                    self.gap(Gap::Line);
                }
                if separator == Separator::Leads {
                    self.token().space();
                }
            }
            write(self, item);
        }
        self.marks.push(Mark::Close);
    }
}

/// Several empty lines become one.
fn line_end(breaks: usize) -> Mark<'static> {
    Mark::Gap(if breaks > 1 { Gap::Blank } else { Gap::Hard })
}

/// Whether a comment is one such as `# args: n=3`, which scripts look for at the margin.
fn is_setting(comment: &str) -> bool {
    let key = comment.get(1..).and_then(|rest| rest.strip_prefix(' ')?.split_once(':'));
    key.is_some_and(|(key, _)| key.bytes().all(|byte| byte.is_ascii_lowercase()))
}

//! A source as it is written: a sequence of terms, and the comments among them.

use nagare_text::kl1::parse::{Kind, Node, Parser, Problem, SyntaxError, Tree};

use crate::diagnostic::{Diagnostic, stray_character};
use crate::nesting;
use crate::source::{FileId, Sources, Span};

#[derive(Debug)]
pub struct File<'s> {
    pub sentences: Vec<Sentence<'s>>,
    pub comments: Vec<Span>,
}

/// A clause, a directive or a goal clause. It is at most [`nesting::limit`] deep.
#[derive(Debug)]
pub struct Sentence<'s> {
    pub file: FileId,
    pub tree: Tree<'s>,
}

impl Sentence<'_> {
    pub fn root(&self) -> Syntax<'_> {
        Syntax { sentence: self, node: self.tree.root() }
    }
}

/// A term within a sentence.
#[derive(Clone, Copy, Debug)]
pub struct Syntax<'a> {
    sentence: &'a Sentence<'a>,
    node: &'a Node<'a>,
}

impl<'a> Syntax<'a> {
    pub fn kind(self) -> &'a Kind<'a> {
        &self.node.kind
    }

    pub fn span(self) -> Span {
        Span::new(self.sentence.file, self.node.range.clone())
    }

    pub fn child(self, index: usize) -> Syntax<'a> {
        Syntax { node: &self.sentence.tree.nodes[self.node.children[index]], ..self }
    }

    pub fn children(self) -> impl Iterator<Item = Syntax<'a>> {
        (0..self.node.children.len()).map(move |index| self.child(index))
    }

    /// The name and arity of an atom or a structure.
    pub fn functor(self) -> Option<(&'a str, usize)> {
        match self.kind() {
            Kind::Name(name) => Some((name, self.node.children.len())),
            _ => None,
        }
    }

    /// The operands, if this is `left name right`.
    pub fn infix(self, name: &str) -> Option<(Syntax<'a>, Syntax<'a>)> {
        (self.functor() == Some((name, 2))).then(|| (self.child(0), self.child(1)))
    }

    /// The operands of any nest of the infix operator `name`, from left to right.
    pub fn separated(self, name: &str) -> Vec<Syntax<'a>> {
        let (mut operands, mut rest) = (Vec::new(), vec![self]);
        while let Some(next) = rest.pop() {
            match next.infix(name) {
                Some((left, right)) => rest.extend([right, left]),
                None => operands.push(next),
            }
        }
        operands
    }

    /// Each occurrence of a variable other than `_`, from left to right.
    pub fn variables(self) -> Vec<(&'a str, Span)> {
        let (mut found, mut rest) = (Vec::new(), vec![self]);
        while let Some(next) = rest.pop() {
            match *next.kind() {
                Kind::Variable(name) if name != "_" => found.push((name, next.span())),
                _ => rest.extend((0..next.node.children.len()).rev().map(|index| next.child(index))),
            }
        }
        found
    }
}

/// Every sentence of `file` that has no error.
pub fn file<'s>(sources: &'s Sources, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> File<'s> {
    let mut parser = Parser::new(sources.text(file));
    let mut sentences = Vec::new();
    while !parser.at_end() {
        match accept(sources, file, parser.sentence()) {
            Ok(sentence) => sentences.push(sentence),
            Err(error) => diagnostics.push(*error),
        }
    }
    File { sentences, comments: parser.comments.into_iter().map(|range| Span::new(file, range)).collect() }
}

/// A goal clause from the command line.
pub fn goal<'s>(
    sources: &'s Sources,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Sentence<'s>> {
    match accept(sources, file, Parser::new(sources.text(file)).whole()) {
        Ok(sentence) => Some(sentence),
        Err(error) => {
            diagnostics.push(*error);
            None
        }
    }
}

/// Refuses a tree that is too deep for the checker, which recurses on it.
fn accept<'s>(
    sources: &Sources,
    file: FileId,
    parsed: Result<Tree<'s>, SyntaxError>,
) -> Result<Sentence<'s>, Box<Diagnostic>> {
    let tree = parsed.map_err(|error| explain(sources.text(file), file, error))?;
    let mut depths: Vec<usize> = Vec::with_capacity(tree.nodes.len());
    for node in &tree.nodes {
        let cells_before = |place| if node.kind == Kind::List { place } else { 0 };
        let below =
            node.children.iter().enumerate().map(|(place, &child)| cells_before(place) + depths[child]);
        let depth = 1 + below.max().unwrap_or(0);
        if nesting::is_too_deep(depth) {
            let hint =
                "each element of a list and each goal of a body is a level too; build the term with clauses";
            return Err(Diagnostic::too_deep(Span::new(file, node.range.clone())).hint(hint).into());
        }
        depths.push(depth);
    }
    Ok(Sentence { file, tree })
}

/// A syntax error, with a hint at its likely cause.
fn explain(text: &str, file: FileId, SyntaxError { problem, range }: SyntaxError) -> Diagnostic {
    let span = Span::new(file, range.clone());
    let error = Diagnostic::error(span, problem.to_string());
    match problem {
        Problem::Stray('≤' | '≦' | '⩽') => error.hint("type `=<` in its place"),
        Problem::Stray('←' | '⟵' | '⇐') => error.hint("type `:-` in its place"),
        Problem::Stray('≠') => error.hint("type `=\\=` in its place, or `\\=` between terms"),
        Problem::Stray(stray) => stray_character(span, stray),
        Problem::Expected { wanted, found } if wanted != "a term" => match found.as_deref() {
            Some("(") => error.hint("no space may stand between a name and its `(`"),
            Some("!") => error.hint("`=\\=` compares integers, and `\\=` terms"),
            Some(found) if found.starts_with('.') && !wanted.contains("stop") => error,
            Some(found) if found.starts_with('.') => error.hint("a full stop needs white space after it"),
            Some(found) if found.len() > 1 && found.chars().all(|c| c.is_ascii_punctuation()) => {
                error.hint("symbols that touch are one name; put a space between two operators")
            }
            _ if !wanted.contains("stop") => error,
            None => error.hint("end the clause with `.`"),
            _ if text[..range.start].ends_with('\n') => {
                error.hint("the clause before may lack its full stop")
            }
            _ => error,
        },
        _ => error,
    }
}

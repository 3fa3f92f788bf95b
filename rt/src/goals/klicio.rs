//! Input and output: writing and reading terms, and the streams of `klicio`.
//!
//! `klicio:klicio([stdout(R)])` binds `R` to `normal(S)`, and starts a task that serves `S`. Given `S = [nl|T]`,
//! that task writes a line break, replaces its own operand by `T`, and waits for it.

use std::fmt;

use nagare_manifest::goals::builtins::Builtin;
use nagare_manifest::goals::{Task, shape};
use nagare_manifest::{ShapeInfo, ShapeKind};
use nagare_text::kl1::klicio::{Message, Stream};
use nagare_text::kl1::parse::{Kind, Tree};
use nagare_text::kl1::report::{Fault, Wanted};
use nagare_text::kl1::{Input, InputError, Shape, View, Writer, survey};
use rustc_hash::FxHashMap;

use super::tasks::{Operand, Pause, bound};
use super::view::{NIL, is_unbound, small, value};
use crate::terms::Machine;
use crate::terms::layout::Term;
use crate::terms::trail::Trail;
use crate::{Failure, Feed, Output, Status, process};

/// The operands of a task of input or output. The first is the term to print, or what is left of the stream.
const SUBJECT: Operand = Operand(0);
/// The subterms still to be looked at of a term that is not known to be ground, or 0 before the first look.
const UNSEEN: Operand = Operand(1);

/// A long term is written in pieces of this many bytes.
const PIECE: usize = 32 << 10;

/// Text on its way to standard output or standard error.
pub struct Sink<'a> {
    output: &'a Output,
    stream: Stream,
    text: String,
}

impl<'a> Sink<'a> {
    pub fn new(output: &'a Output, stream: Stream) -> Sink<'a> {
        Sink { output, stream, text: String::new() }
    }

    pub fn text(&mut self, text: &str) {
        self.text += text;
    }

    pub fn term(&mut self, writer: &mut Writer<Machine>, term: Term) {
        // The output keeps its failure for `finish`.
        let _ = writer.write(&term, self);
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        let text = std::mem::take(&mut self.text);
        if self.stream == Stream::Stdout {
            return self.output.write(text.as_bytes());
        }
        self.output.flush()?;
        process::tell(&text);
        Ok(())
    }
}

impl fmt::Write for Sink<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text(text);
        if self.text.len() < PIECE { Ok(()) } else { self.finish().map_err(|_| fmt::Error) }
    }
}

impl Machine<'_> {
    /// Waits until a term has no unbound variable. Each wake-up goes on where the last left off, so that a list
    /// that arrives an element at a time takes linear time. May collect, but only if it waits.
    pub(super) fn await_ground(&mut self, term: Term) -> Result<(), Pause> {
        // The subterms to look at are those on the stack, and then those that an earlier call left in the heap.
        let mut unseen = self.operand(UNSEEN);
        let mut stack = Vec::new();
        if unseen == Term::ZERO {
            unseen = NIL;
            stack = vec![term];
        }
        let mut trail = Trail::new();
        loop {
            let term = match (stack.pop(), self.fields_if(unseen, shape::CONS)) {
                (Some(term), _) => value(term),
                (None, Some(&[term, rest])) => {
                    unseen = rest;
                    value(term)
                }
                (None, _) => break,
            };
            if is_unbound(term) {
                stack.push(term);
                for &term in stack.iter().rev() {
                    self.roots.push(term);
                }
                unseen = self.cons_roots(stack.len(), unseen);
                self.set_operand(UNSEEN, unseen);
                return Err(Pause::Wait(self.fields(unseen)[0]));
            }
            if term.is_pointer() && !trail.repeats(term.0) {
                stack.extend(self.subterms(term).iter().rev());
            }
        }
        self.set_operand(UNSEEN, Term::ZERO);
        Ok(())
    }

    /// Fails if `root` is cyclic. The exact test is costly, and needed only if a plain walk comes upon a node twice.
    pub(super) fn refuse_cycle(&self, root: Term, site: usize) -> Result<(), Failure> {
        let (mut stack, mut trail) = (vec![root], Trail::new());
        while let Some(term) = stack.pop().map(value) {
            if !self.subterms(term).is_empty() && trail.repeats(term.0) {
                return if survey(self, &root).is_cyclic {
                    Err(self.fault(Fault::Cyclic, site))
                } else {
                    Ok(())
                };
            }
            stack.extend(self.subterms(term).iter().rev());
        }
        Ok(())
    }

    pub(super) fn put_term(&self, stream: Stream, term: Term, end: &str) -> Result<(), Pause> {
        self.refuse_cycle(value(term), self.site())?;
        let mut sink = Sink::new(&self.run.output, stream);
        sink.term(&mut Writer::new(self), value(term));
        sink.text(end);
        Ok(sink.finish()?)
    }

    pub(super) fn put_text(&self, stream: Stream, text: &str) -> Result<(), Pause> {
        let mut sink = Sink::new(&self.run.output, stream);
        sink.text(text);
        Ok(sink.finish()?)
    }

    fn put_code(&self, stream: Stream, code: Term) -> Result<(), Pause> {
        let character = code.as_small().and_then(|code| char::from_u32(code.try_into().ok()?));
        let character = character.ok_or_else(|| self.wrong(code, Wanted::Character))?;
        self.put_text(stream, character.encode_utf8(&mut [0; 4]))
    }

    /// Serves each element of the task's list in turn. `serve` may collect.
    fn each_element(
        &mut self,
        mut serve: impl FnMut(&mut Self, Term) -> Result<(), Pause>,
    ) -> Result<(), Pause> {
        loop {
            let list = bound(self.operand(SUBJECT))?;
            let Some(&[element, _]) = self.fields_if(list, shape::CONS) else {
                return if list == NIL { Ok(()) } else { Err(self.wrong(list, Wanted::List)) };
            };
            self.registers().fuel -= 1;
            if self.registers().fuel < 0 {
                return Err(Pause::Yield);
            }
            serve(self, bound(element)?)?;
            self.set_operand(SUBJECT, self.fields(value(self.operand(SUBJECT)))[1]);
        }
    }

    /// The argument of the request or message that is being served.
    fn parameter(&self) -> Term {
        let message = self.argument(&value(self.operand(SUBJECT)), 0);
        self.argument(&message, 0)
    }

    pub(super) fn serve_requests(&mut self) -> Result<(), Pause> {
        self.each_element(|machine, request| {
            let kind = match Stream::requested(View::shape(machine, &request)) {
                Some(Stream::Stdin) => Task::Stdin,
                Some(Stream::Stdout) => Task::Stdout,
                Some(Stream::Stderr) => Task::Stderr,
                None => return Err(machine.wrong(request, Wanted::Message(Builtin::Klicio.name()))),
            };
            let normal = machine.shape_named("normal", 1);
            let stream = machine.new_variable();
            let reply = machine.construct_any(normal, &[stream]);
            machine.equate(machine.parameter(), reply)?;
            machine.start_task(kind, machine.fields(reply)[0]);
            Ok(())
        })
    }

    pub(super) fn serve(&mut self, stream: Stream) -> Result<(), Pause> {
        self.each_element(|machine, term| match stream.message(View::shape(machine, &term)) {
            Some(message) => machine.serve_message(stream, message),
            None => Err(machine.wrong(term, Wanted::Message(stream.name()))),
        })
    }

    fn serve_message(&mut self, stream: Stream, message: Message) -> Result<(), Pause> {
        match message {
            Message::Putt => {
                self.await_ground(self.parameter())?;
                self.put_term(stream, self.parameter(), "")
            }
            Message::Putc => self.put_code(stream, bound(self.parameter())?),
            Message::Code(code) => self.put_code(stream, small(code)),
            Message::Nl => self.put_text(stream, "\n"),
            Message::Fwrite => {
                let string = bound(self.parameter())?;
                let Shape::String(text) = View::shape(self, &string) else {
                    return Err(self.wrong(string, Wanted::String));
                };
                self.put_text(stream, text)
            }
            Message::Fflush => {
                self.run.output.flush()?;
                self.equate(self.parameter(), Term::ZERO)
            }
            Message::Gett | Message::Getc => {
                let term = self.read(message)?;
                self.equate(self.parameter(), term)
            }
        }
    }

    /// What `getc` or `gett` answers. May collect.
    fn read(&mut self, message: Message) -> Result<Term, Pause> {
        let input = self.goals.klicio.input.get_or_insert_with(|| Input::new(Feed::new(self.run)));
        if !input.is_ready_for(message) {
            return Err(Pause::Input);
        }
        let mut input = self.goals.klicio.input.take().expect("it has just been used");
        let read = match message {
            Message::Getc => input.getc().map(|read| small(read.map_or(-1, |character| character as i64))),
            _ => input.gett().map(|tree| match tree {
                Some(tree) => self.build(&tree),
                None => Term::atom(self.shape_named("end_of_file", 0)),
            }),
        };
        self.goals.klicio.input = Some(input);
        let failure = |error| match error {
            InputError::Io(error) => Failure::io(Status::Error, "cannot read standard input", &error),
            InputError::Syntax(message) => Failure::new(Status::Error, message),
        };
        read.map_err(|error| failure(error).at(self.sites[self.site()].clone()).into())
    }

    /// The term for a tree that has been read. Its finished nodes are kept as roots. May collect.
    fn build(&mut self, tree: &Tree) -> Term {
        let mut variables = FxHashMap::default();
        for (index, node) in tree.nodes.iter().enumerate() {
            let child = |machine: &Self, &child: &usize| machine.goals.klicio.nodes[child];
            let term = match (&node.kind, &node.children[..]) {
                (&Kind::Variable(name), _) => match *variables.entry(name).or_insert(index) {
                    first if first < index && name != "_" => child(self, &first),
                    _ => self.new_variable(),
                },
                (&Kind::Integer(number), _) => small(number),
                (Kind::String(text), _) => {
                    let atom = Term::atom(self.shape_named(text, 0));
                    self.construct(shape::STRING, &mut [atom])
                }
                (Kind::Name(name), []) => Term::atom(self.shape_named(name, 0)),
                (Kind::Name(name), children) => {
                    let shape = self.shape_named(name, children.len());
                    let fields: Vec<_> = children.iter().map(|it| child(self, it)).collect();
                    self.construct_any(shape, &fields)
                }
                (Kind::List, children) => {
                    let (tail, elements) = children.split_last().expect("a list has a tail");
                    let mut list = child(self, tail);
                    for element in elements.iter().rev() {
                        list = self.construct(shape::CONS, &mut [child(self, element), list]);
                    }
                    list
                }
            };
            self.goals.klicio.nodes.push(term);
        }
        std::mem::take(&mut self.goals.klicio.nodes).pop().expect("a term has a node")
    }

    /// The shape of an atom or structure, which is new if the program does not have it.
    fn shape_named(&mut self, name: &str, arity: usize) -> u32 {
        let shapes = &mut self.goals.klicio.shapes;
        if shapes.is_empty() {
            let own = self.layouts.terms.shapes.iter().zip(0..).skip(shape::NIL as usize);
            let terms = own.filter(|(info, _)| info.kind != ShapeKind::Cell);
            shapes.extend(terms.map(|(info, shape)| ((info.name.clone(), info.arity as usize), shape)));
        }
        let kind = if arity == 0 { ShapeKind::Atom } else { ShapeKind::Node };
        *shapes
            .entry((name.to_owned(), arity))
            .or_insert_with(|| self.layouts.add(ShapeInfo::new(name, arity, kind)))
    }
}

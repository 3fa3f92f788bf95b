//! The interpreter's function for each built-in goal of the table: printing, klicio and shared data.

use std::fmt;

use nagare_frontend::fghc::program::Builtin;
use nagare_frontend::source::Span;
use nagare_manifest::goals::builtins::BuiltinGoals;
use nagare_text::kl1::klicio::{Message, Stream};
use nagare_text::kl1::parse::{Kind, Tree};
use nagare_text::kl1::report::{Fault, Wanted};
use nagare_text::kl1::{InputError, Survey, View, Writer, survey};
use smallvec::smallvec;

use super::World;
use super::derive::{Blocked, Derivation, bound};
use super::goal::{Goal, Site, Work};
use super::term::{Atoms, State, Term};
use crate::stop::Stop;

/// A long term is written in pieces of about this many bytes.
const PIECE: usize = 1 << 14;

/// Writes to one of the world's streams. A term with sharing can print far longer than memory.
pub struct Printer<'w> {
    world: &'w mut dyn World,
    stream: Stream,
    piece: String,
    stop: Option<Stop>,
}

impl<'w> Printer<'w> {
    pub fn print(
        world: &'w mut dyn World,
        stream: Stream,
        write: impl FnOnce(&mut dyn fmt::Write) -> fmt::Result,
    ) -> Result<(), Stop> {
        let mut printer = Printer { world, stream, piece: String::new(), stop: None };
        // The printer keeps the reason for any error.
        let _ = write(&mut printer);
        match printer.stop.take() {
            Some(stop) => Err(stop),
            None => printer.send(),
        }
    }

    fn send(&mut self) -> Result<(), Stop> {
        let piece = std::mem::take(&mut self.piece);
        if self.stream == Stream::Stderr { self.world.print_error(&piece) } else { self.world.print(&piece) }
    }
}

impl fmt::Write for Printer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.piece.push_str(text);
        if self.piece.len() >= PIECE {
            self.stop = self.send().and_then(|()| self.world.poll()).err();
        }
        if self.stop.is_some() { Err(fmt::Error) } else { Ok(()) }
    }
}

/// One call of a built-in.
struct Call<'a, 'p> {
    derivation: &'a mut Derivation<'p>,
    world: &'a mut dyn World,
    goal: &'a mut Goal<'p>,
    site: Site<'p>,
}

impl BuiltinGoals for Call<'_, '_> {
    type Argument = Term;
    type Pause = Blocked;

    fn goal_argument(&self, index: usize) -> Term {
        self.goal.arguments[index].clone()
    }

    fn print(&mut self, [term]: [Term; 1]) -> Result<(), Blocked> {
        self.derivation.putt(&term.resolve(), Stream::Stdout, self.goal, self.world)?;
        Ok(self.world.print("\n")?)
    }

    fn display_console(&mut self, [term]: [Term; 1]) -> Result<(), Blocked> {
        let text = Writer::new(&self.derivation.atoms).brief(&term.resolve());
        Ok(self.world.print_error(&(text + "\n"))?)
    }

    /// Answers one request, and leaves a goal for the new stream and one for the other requests.
    fn klicio(&mut self, [requests]: [Term; 1]) -> Result<(), Blocked> {
        let Some([request, rest]) = self.derivation.next(&requests, self.site.0.span)? else { return Ok(()) };
        let Some(stream) = Stream::requested(self.derivation.atoms.shape(&request)) else {
            return Err(self.wrong(&request, Wanted::Message(Builtin::Klicio.name())));
        };
        let messages = Term::fresh();
        let reply = Term::compound(Some(self.derivation.atoms.intern("normal")), smallvec![messages.clone()]);
        self.unify(&request.arguments()[0], &reply)?;
        self.spawn(Work::Serve(stream, self.site), messages);
        self.spawn(self.goal.work, rest);
        Ok(())
    }

    fn alloc_sd(&mut self, [cell]: [Term; 1]) -> Result<(), Blocked> {
        self.unify(&cell, &Term::shared(Term::fresh()))
    }

    fn swap_sd(&mut self, [cell, old, new, done]: [Term; 4]) -> Result<(), Blocked> {
        self.swap(&cell, &old, new)?;
        self.unify(&done, &cell)
    }

    fn open_port(&mut self, [port, stream]: [Term; 2]) -> Result<(), Blocked> {
        self.unify(&port, &Term::shared(stream))
    }

    fn send(&mut self, [port, message]: [Term; 2]) -> Result<(), Blocked> {
        let rest = Term::fresh();
        self.swap(&port, &Term::cons(message, rest.clone()), rest)
    }

    fn stream_append(&mut self, [message, port, done]: [Term; 3]) -> Result<(), Blocked> {
        self.send([port.clone(), message])?;
        self.unify(&done, &port)
    }
}

impl<'p> Call<'_, 'p> {
    fn unify(&mut self, left: &Term, right: &Term) -> Result<(), Blocked> {
        Ok(self.derivation.unify(left, right, self.site.0.span, self.world)?)
    }

    fn wrong(&self, term: &Term, wanted: Wanted) -> Blocked {
        self.derivation.error(Fault::Wrong(term, wanted), self.site.0.span).into()
    }

    /// Starts a goal of one argument, at the priority of this one.
    fn spawn(&mut self, work: Work<'p>, argument: Term) {
        self.derivation.spawned.push(Goal {
            work,
            arguments: smallvec![argument],
            priority: self.goal.priority,
        });
    }

    fn swap(&mut self, cell: &Term, old: &Term, new: Term) -> Result<(), Blocked> {
        match cell.resolve() {
            Term::Shared(cell) => {
                let contents = cell.value().expect("a cell is never empty");
                cell.state.replace(State::Bound(new));
                self.unify(&contents, old)
            }
            other => Err(self.wrong(&other, Wanted::Cell)),
        }
    }
}

impl<'p> Derivation<'p> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        site: Site<'p>,
        goal: &mut Goal<'p>,
        world: &mut dyn World,
    ) -> Result<(), Blocked> {
        for index in builtin.signature().awaited() {
            bound(&goal.arguments[index])?;
        }
        Call { derivation: self, world, goal, site }.dispatch(builtin)
    }

    /// The first element of a stream, which is bound, and the rest.
    pub(super) fn next(&self, stream: &Term, span: Span) -> Result<Option<[Term; 2]>, Blocked> {
        match bound(stream)? {
            Term::Compound(cell) if cell.name.is_none() => {
                Ok(Some([bound(&cell.arguments[0])?, cell.arguments[1].clone()]))
            }
            end if end.functor() == Term::NIL.functor() => Ok(None),
            other => Err(self.error(Fault::Wrong(&other, Wanted::List), span).into()),
        }
    }

    /// Serves one message of a stream, and leaves a goal for the rest.
    pub(super) fn serve(
        &mut self,
        stream: Stream,
        site: Site<'p>,
        goal: &mut Goal<'p>,
        world: &mut dyn World,
    ) -> Result<(), Blocked> {
        let span = site.0.span;
        let Some([message, rest]) = self.next(&goal.arguments[0], span)? else { return Ok(()) };
        let argument = message.arguments().first().map_or_else(|| message.clone(), Term::resolve);
        let wrong = |term, wanted| self.error(Fault::Wrong(term, wanted), span);
        let mut put = |text: &str| Printer::print(world, stream, |out| out.write_str(text));
        let Some(kind) = stream.message(self.atoms.shape(&message)) else {
            return Err(wrong(&message, Wanted::Message(stream.name())).into());
        };
        match kind {
            Message::Putt => self.putt(&argument, stream, goal, world)?,
            Message::Putc | Message::Code(_) => {
                let character = u32::try_from(self.integer(&argument, span)?).ok().and_then(char::from_u32);
                put(character.ok_or_else(|| wrong(&argument, Wanted::Character))?.encode_utf8(&mut [0; 4]))?
            }
            Message::Fwrite => match bound(&argument)? {
                Term::String(text) => put(&text)?,
                _ => return Err(wrong(&argument, Wanted::String).into()),
            },
            Message::Nl => put("\n")?,
            Message::Fflush => {
                world.flush()?;
                self.unify(&argument, &Term::Integer(0), span, world)?
            }
            Message::Getc => {
                let code = world.input().getc().map_err(|error| unreadable(error, span))?;
                self.unify(&argument, &Term::Integer(code.map_or(-1, |code| code as i64)), span, world)?
            }
            Message::Gett => {
                let term = match world.input().gett().map_err(|error| unreadable(error, span))? {
                    Some(tree) => build(&tree, &mut self.atoms),
                    None => Term::Atom(self.atoms.intern("end_of_file")),
                };
                self.unify(&argument, &term, span, world)?
            }
        }
        self.spawned.push(Goal { arguments: smallvec![rest], ..*goal });
        Ok(())
    }

    /// Whether the goal's next step would wait for standard input.
    pub(super) fn awaits_input(&self, goal: &Goal, world: &mut dyn World) -> bool {
        let Work::Serve(Stream::Stdin, site) = goal.work else { return false };
        let Ok(Some([message, _])) = self.next(&goal.arguments[0], site.0.span) else { return false };
        Stream::Stdin.message(self.atoms.shape(&message)).is_some_and(|it| !world.input().is_ready_for(it))
    }

    /// Whether the goal that serves `stream` has a message, as opposed to the stream's end, and all that it needs.
    pub(super) fn has_message(&self, stream: Stream, goal: &mut Goal) -> Result<bool, Blocked> {
        let Some([message, _]) = self.next(&goal.arguments[0], goal.work.span(self.program))? else {
            return Ok(false);
        };
        match stream.message(self.atoms.shape(&message)) {
            Some(Message::Putt) => self.await_ground(&message.arguments()[0].resolve(), goal)?,
            Some(Message::Putc | Message::Fwrite) => {
                bound(&message.arguments()[0])?;
            }
            _ => {}
        }
        Ok(true)
    }

    /// Waits until `term` has no unbound variable. Those that it had are kept after the goal's first argument, so that
    /// a term which grows while the goal waits is not searched from its root each time.
    pub(super) fn await_ground(&self, term: &Term, goal: &mut Goal) -> Result<(), Blocked> {
        let span = goal.work.span(self.program);
        loop {
            let is_root = goal.arguments.len() == 1;
            let part = if is_root { term.clone() } else { bound(&goal.arguments[goal.arguments.len() - 1])? };
            let Survey { unbound, is_cyclic } = survey(&self.atoms, &part);
            if !is_root {
                goal.arguments.pop();
            } else if unbound.is_empty() {
                return if is_cyclic { Err(self.error(Fault::Cyclic, span).into()) } else { Ok(()) };
            }
            goal.arguments.extend(unbound.into_iter().rev());
        }
    }

    fn putt(
        &self,
        term: &Term,
        stream: Stream,
        goal: &mut Goal,
        world: &mut dyn World,
    ) -> Result<(), Blocked> {
        self.await_ground(term, goal)?;
        Ok(Printer::print(world, stream, |out| Writer::new(&self.atoms).write(term, out))?)
    }
}

/// The error for standard input that cannot be read or parsed.
pub fn unreadable(error: InputError, span: Span) -> Stop {
    let message = match error {
        InputError::Io(error) => format!("cannot read standard input: {error}"),
        InputError::Syntax(message) => message,
    };
    Stop::Error { message, span }
}

/// The term that `gett` has read.
fn build(tree: &Tree, atoms: &mut Atoms) -> Term {
    let mut variables = rustc_hash::FxHashMap::default();
    let mut terms: Vec<Term> = Vec::new();
    for node in &tree.nodes {
        let children = node.children.iter().map(|&child| terms[child].clone());
        terms.push(match &node.kind {
            Kind::Variable("_") => Term::fresh(),
            Kind::Variable(name) => variables.entry(name).or_insert_with(Term::fresh).clone(),
            Kind::Integer(integer) => Term::Integer(*integer),
            Kind::String(text) => Term::String(text.to_string().into()),
            Kind::Name(name) if node.children.is_empty() => Term::Atom(atoms.intern(name)),
            Kind::Name(name) => Term::compound(Some(atoms.intern(name)), children.collect()),
            Kind::List => {
                children.rev().reduce(|tail, head| Term::cons(head, tail)).expect("a list has a tail")
            }
        });
    }
    terms.pop().expect("a term has a node")
}

//! Receiving, sending and closing.

use std::io::Read;

use nagare_common::values;
use nagare_frontend::dnnp::program::{Data, Place, Scalar, Sent, Value};
use nagare_frontend::dnnp::sequential::State;
use nagare_frontend::source::Span;
use nagare_manifest::fault::Fault;
use smallvec::{SmallVec, smallvec};

use super::branch::Status;
use super::expression::{Halt, Running};
use super::machine::Machine;
use super::store::{self, Channel, Location, Peer};

/// A message counts as one more value of a burst for each time this many bytes.
const BYTES_PER_VALUE: usize = 64;

impl Machine<'_> {
    /// empty(c), after taking whatever a link has ready. That spares the wait which θ₁ would undo at once.
    pub(super) fn empty(&mut self, c: Location) -> bool {
        let input = self.store.input(c);
        if input.buff.is_empty()
            && let Peer::Linked(d) = input.peer
        {
            self.store.connect(c, d);
            self.unpause(d);
        }
        self.store.input(c).buff.is_empty()
    }

    /// first(c.buff), which it takes.
    fn first(&mut self, c: Location, data: &Data) -> SmallVec<[u8; 16]> {
        let buff = &mut self.store.inpch(c).buff;
        let size = match data {
            Data::String => data.message_size(&std::array::from_fn::<u8, 8, _>(|index| buff[index])),
            _ => data.size() as usize,
        };
        let mut message = smallvec![0; size];
        buff.read_exact(&mut message).expect("a buffer holds whole messages");
        message
    }
}

impl<'p> Running<'_, 'p> {
    pub fn receive(&mut self, channel: &Place, place: &Place, span: Span) -> Result<(), Halt> {
        let (c, data) = (self.channel(channel)?, channel.ty.data());
        if self.machine.empty(c.location) {
            return Err(Halt::Wait(Box::new((c, span))));
        }
        let (x, message) = (self.locate(place)?, self.machine.first(c.location, data));
        if let Some((from, to)) = data.scalar().zip(place.ty.scalar()) {
            self.set(x, to, Value::from_bits(from, from.load(&message)));
        } else {
            self.reserve(message.len() as u64)?;
            self.machine.store.deliver(x, data, &message);
        }
        let machine = &*self.machine;
        machine
            .notify(|observer| observer.receive(self.id, c.location, machine.store.input(c.location).peer));
        self.trace(span, |rho| format!("receives {} from {}", values::show(data, &message), c.name(rho)));
        Ok(())
    }

    pub fn send(&mut self, channel: &Place, sent: &Sent, span: Span) -> Result<(), Halt> {
        let (d, data) = (self.channel(channel)?, channel.ty.data());
        let message: SmallVec<[u8; 16]> = match (sent, data.scalar()) {
            (Sent::Text(text), _) => {
                return self.send_text(d, text, *data == Data::Scalar(Scalar::Char), span);
            }
            (Sent::Scalar(value), Some(scalar)) => {
                SmallVec::from_slice(&scalar.store(self.evaluate(value)?.to_bits())[..scalar.size()])
            }
            (Sent::Scalar(_), None) => unreachable!("it fits the channel"),
            (Sent::Data(place), _) => {
                let Location { cell, offset } = self.locate(place)?;
                self.reserve(data.size().max(self.memory(cell).string(offset).len() as u64))?;
                store::message(self.memory(cell), offset, data).into()
            }
        };
        self.append(d, &message, message.len(), span)?;
        self.trace(span, |rho| format!("sends {} on {}", values::show(data, &message), d.name(rho)));
        Ok(())
    }

    fn send_text(&mut self, d: Channel, text: &Place, as_chars: bool, span: Span) -> Result<(), Halt> {
        let text = self.locate(text)?;
        let size = if as_chars { Scalar::Char.size() } else { 1 };
        self.reserve((self.string(text).len() * size) as u64)?;
        let text = self.string(text).to_vec();
        if text.is_empty() {
            return Ok(());
        }
        if as_chars {
            let chars = str::from_utf8(&text).map_err(|_| self.fault(Fault::NotUtf8, span))?.chars();
            self.append(
                d,
                &chars.flat_map(|letter| u32::from(letter).to_le_bytes()).collect::<Vec<_>>(),
                size,
                span,
            )?;
        } else {
            self.append(d, &text, size, span)?;
        }
        self.trace(span, |rho| format!("sends {} on {}", values::quoted(&text), d.name(rho)));
        Ok(())
    }

    /// Sends messages of one size, unless the writer is a whole burst ahead of its reader.
    fn append(&mut self, channel: Channel, messages: &[u8], size: usize, span: Span) -> Result<(), Halt> {
        let Machine { store, observer, messages: count, .. } = self.machine;
        let d = store.outch(channel.location);
        if d.closed {
            return Err(self.fault(Fault::SendOnClosed, span));
        }
        if d.load >= d.burst {
            return Err(Halt::Pause(Box::new(channel)));
        }
        for message in messages.chunks(size) {
            *count += 1;
            if let Some(observer) = observer {
                observer.borrow_mut().send(self.id, channel.location, d.peer);
            }
            if let Peer::Port(port) = d.peer {
                self.world.send(port, message)?;
                continue;
            }
            d.load += 1 + size / BYTES_PER_VALUE;
            if !d.is_dropped {
                d.buff.extend(message);
            }
        }
        if let Peer::Linked(c) = d.peer {
            self.machine.resume(c);
        }
        Ok(())
    }

    pub fn close(&mut self, channel: &Place, span: Span) -> Result<Option<Status<'p>>, Halt> {
        let channel = self.channel(channel)?;
        self.trace(span, |rho| format!("closes {}", channel.name(rho)));
        let d = self.machine.store.outch(channel.location);
        if std::mem::replace(&mut d.closed, true) {
            return Ok(None);
        }
        match d.peer {
            Peer::Linked(c) => self.machine.resume(c),
            Peer::Port(port) => {
                self.world.close(port)?;
                match &mut self.machine.open_outputs {
                    Some(1) => return Ok(Some(Status::ClosedLast)),
                    Some(open) => *open -= 1,
                    None => {}
                }
            }
            Peer::None => {}
        }
        Ok(None)
    }
}

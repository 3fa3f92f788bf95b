//! Sends and receives. A scalar goes in one step, and so does an array or a record of a scalar's size. All else goes as bytes.
//!
//! ```text
//! d ! line          send 8 bytes, which are its length; send that many bytes
//! c ? line          receive 8 bytes; give the string that length; receive that many bytes
//! ```

use nagare_ir::routines::network as routines;
use nagare_manifest::data::STRING_LENGTH;
use nagare_manifest::fault::Fault;

use super::super::{Binding, Bytes, Expr, Kind, Node, Path, Place, Reading, Sending, Slot, Step, unit};
use super::data::length;
use super::{Expander, Scope};
use crate::dnnp::program::{self as source, Binary, Data, Root, Scalar, Sent, Stmt, Value};
use crate::source::Span;

const WORD: i64 = size_of::<u64>() as i64;

/// Those of the string in this slot.
fn bytes_of(text: Slot) -> Bytes {
    Bytes { start: Path::from(text).then(Step::Bytes), count: Expr::Place(length(text.into())) }
}

fn name(channel: &source::Place, scope: &Scope) -> String {
    scope.process.variables[channel.variable().expect("a channel is a variable")].name.clone()
}

impl Expander<'_> {
    pub(super) fn reading(
        &mut self,
        channel: &source::Place,
        label: Option<String>,
        span: Span,
        scope: &Scope,
    ) -> (Reading, Option<Binding>) {
        let (slot, binding) = self.named(channel, scope);
        let array = binding.as_ref().and_then(|binding| binding.path.root);
        (Reading { channel: slot, array, name: name(channel, scope), label, call: scope.call, span }, binding)
    }

    pub(super) fn receive(
        &mut self,
        channel: &source::Place,
        place: &source::Place,
        stmt: &Stmt,
        scope: &Scope,
    ) -> Node {
        let (reading, binding) = self.reading(channel, stmt.label.clone(), stmt.span, scope);
        let data = channel.ty.data();
        let node = match (data, unit(data)) {
            (Data::Scalar(_), _) => Node::Receive(reading, self.place(place, scope)),
            (_, Some(unit)) => Node::Receive(reading, Place::Part(self.path(place, scope), unit)),
            (Data::String, _) => self.receive_string(reading, place, scope),
            _ => {
                let bytes =
                    Bytes { start: self.path(place, scope), count: Expr::integer(data.size() as i64) };
                Node::ReceiveBytes(reading, bytes)
            }
        };
        node.under(binding)
    }

    fn receive_string(&mut self, reading: Reading, place: &source::Place, scope: &Scope) -> Node {
        let (word, (text, binding)) =
            (self.slots.push(Kind::Block(Data::Scalar(Scalar::Integer))), self.named(place, scope));
        let header =
            Node::ReceiveBytes(reading.clone(), Bytes { start: word.into(), count: Expr::integer(WORD) });
        let operands =
            vec![Expr::Address(text.into()), Expr::Place(Place::Part(word.into(), Scalar::Integer))];
        let room = Node::Attempt(&routines::SET_LENGTH, operands, reading.span);
        let rest = Node::Sequence(vec![room, Node::ReceiveBytes(reading, bytes_of(text))]);
        Node::declare(vec![word], vec![header, rest.under(binding)])
    }

    pub(super) fn send(&mut self, channel: &source::Place, sent: &Sent, span: Span, scope: &Scope) -> Node {
        let ((slot, binding), data) = (self.named(channel, scope), channel.ty.data());
        let sending = Sending { name: name(channel, scope), span };
        let send_bytes = |bytes, is_counted| Node::SendBytes {
            channel: slot,
            bytes,
            is_counted,
            sending: sending.clone(),
        };
        let node = match (sent, unit(data)) {
            (Sent::Scalar(value), _) => Node::Send(slot, self.expr(value, scope), sending),
            (Sent::Data(place), Some(unit)) => {
                Node::Send(slot, Expr::Place(Place::Part(self.path(place, scope), unit)), sending)
            }
            (Sent::Data(place), None) if *data == Data::String => {
                let (text, binding) = self.named(place, scope);
                let header = Bytes {
                    start: Path::from(text).then(Step::Offset(STRING_LENGTH)),
                    count: Expr::integer(WORD),
                };
                Node::Sequence(vec![send_bytes(header, true), send_bytes(bytes_of(text), false)])
                    .under(binding)
            }
            (Sent::Data(place), None) => send_bytes(
                Bytes { start: self.path(place, scope), count: Expr::integer(data.size() as i64) },
                true,
            ),
            (Sent::Text(place), Some(Scalar::Byte)) => {
                let (text, binding) = self.named(place, scope);
                send_bytes(bytes_of(text), false).under(binding)
            }
            (Sent::Text(place), _) => self.send_chars(slot, place, sending, scope),
        };
        node.under(binding)
    }

    /// A loop, so that a long text is not long code.
    fn send_chars(&mut self, channel: Slot, place: &source::Place, sending: Sending, scope: &Scope) -> Node {
        let known = match place.root {
            Root::Constant(id) if place.steps.is_empty() => {
                str::from_utf8(self.program.constants[id].memory.string(0)).ok()
            }
            _ => None,
        };
        if let Some(Ok(letter)) = known.map(str::parse) {
            return Node::Send(channel, Expr::Constant(Value::Char(letter)), sending);
        }
        let (span, (text, binding)) = (sending.span, self.named(place, scope));
        let (at, code, address) = (self.integer_slot(), self.integer_slot(), Expr::Address(text.into()));
        let add = |left, right| Expr::binary(Binary::WrapAdd, left, right, span);
        let reaches =
            |least| Expr::binary(Binary::GreaterOrEqual, Expr::slot(code), Expr::integer(least), span);
        let byte = Place::Part(Path::from(text).then(Step::Byte(Expr::slot(at), span)), Scalar::Byte);
        let wide = Node::Sequence(vec![
            Node::assign(code, Expr::Routine(&routines::CHAR_AT, vec![address.clone(), Expr::slot(at)])),
            Node::assign(
                at,
                add(add(Expr::slot(at), Expr::integer(1)), add(reaches(0x800), reaches(0x1_0000))),
            ),
        ]);
        let trip = Node::Sequence(vec![
            Node::assign(code, Expr::Place(byte)),
            Node::when(reaches(0x80), wide, Node::SKIP),
            Node::assign(at, add(Expr::slot(at), Expr::integer(1))),
            Node::Send(channel, Expr::slot(code), sending),
        ]);
        let goes_on = Expr::binary(Binary::Less, Expr::slot(at), Expr::Place(length(text.into())), span);
        let mut nodes = vec![Node::While(goes_on, Box::new(trip))];
        if known.is_none() {
            let fails = Node::Fail(Fault::NotUtf8, Vec::new(), span);
            nodes.insert(0, Node::when(Expr::Routine(&routines::IS_UTF8, vec![address]), Node::SKIP, fails));
        }
        Node::declare(vec![at, code], nodes).under(binding)
    }
}

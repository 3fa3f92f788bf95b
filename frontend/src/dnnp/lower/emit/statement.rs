//! Statements.

use nagare_ir::routines::network as routines;
use nagare_ir::{Op, Transfer, Value};
use nagare_manifest::fault::Fault;
use nagare_manifest::network::{self as manifest, End, Reason};
use rustc_hash::FxHashSet;

use super::Emitter;
use super::memory::Target;
use super::state::{Edge, Key};
use crate::dnnp::lower::plan::{Expr, Kind, Label, Link, Node, Place, Slot, Use};
use crate::source::Span;

/// A loop that communicates on each trip pays for this much work at each chunk's edge, and so needs no poll for it.
const PREPAID_BY_MESSAGES: i64 = 256;
/// A loop with so many levels of loops in it is not looked into, since each level would walk all those within.
const DEEPEST: usize = 12;
/// What a trip round such a loop is taken to cost.
const DEEP_WORK: i64 = 4096;

/// One trip round a loop.
struct Trip {
    /// The registers that it may change.
    keys: Vec<Key>,
    /// These two are the operands of its poll.
    work: i64,
    prepaid: i64,
}

/// A labelled node that is being emitted.
pub struct Labelled {
    label: Label,
    /// The registers and the regions at its start, and so at its end.
    keys: Vec<Key>,
    depth: (usize, usize),
    edges: Vec<Edge>,
}

impl<'p> Emitter<'_, 'p> {
    pub fn node(&mut self, node: &'p Node) {
        match node {
            Node::Sequence(nodes) => {
                for node in nodes {
                    self.node(node);
                }
            }
            Node::Declare(slots, body) => self.declare(slots, body),
            Node::Bind(binding, body) => {
                self.bind(binding);
                self.node(body);
            }
            Node::Fail(fault, operands, span) => {
                let operands = self.values(operands);
                let fails = self.fault(*fault, &operands, *span);
                self.b.jump(fails, &[]);
                self.join(Vec::new());
            }
            Node::Labelled(label, body) => self.labelled(*label, body),
            Node::Leave(label) => self.go_to_end(*label),
            Node::Allocate(array, length, span) => self.allocate(*array, length, *span),
            Node::Copy { to, from, bytes } => self.copy_between(to, from, bytes),
            Node::Attempt(routine, operands, span) => {
                let operands =
                    [vec![self.worker], self.values(operands), vec![Value::Int(self.site(*span).into())]];
                self.attempt(routine, &operands.concat());
            }
            Node::ReceiveBytes(reading, bytes) => self.receive_bytes(reading, bytes),
            Node::SendBytes { channel, bytes, is_counted, sending } => {
                self.send_bytes(*channel, bytes, *is_counted, sending)
            }
            Node::Assert(condition, span) => {
                let [yes, no] = self.condition(condition);
                if self.join(no) {
                    let fails = self.fault(Fault::Assertion, &[], *span);
                    self.b.jump(fails, &[]);
                }
                self.join(yes);
            }
            Node::If(condition, yes, no) => {
                let outcomes = self.condition(condition);
                let (first, mut ends) = (self.next_point(), Vec::new());
                for (edges, arm) in outcomes.into_iter().zip([yes, no]) {
                    if self.join(edges) {
                        self.arm(first, |this| this.node(arm));
                        ends.push(self.edge());
                    }
                }
                self.join(ends);
            }
            Node::While(condition, body) if node.nests(DEEPEST) => {
                let keys = self.state.registers.keys().copied().collect();
                self.looping(|this| this.repeat(condition, body, Trip { keys, work: DEEP_WORK, prepaid: 0 }));
            }
            Node::While(condition, body) => self.looping(|this| {
                this.within(this.holdings(node), |this| this.repeat(condition, body, this.trip(node, body)));
            }),
            Node::Assign(places, values) => self.assign(places, values),
            Node::Receive(reading, place) => {
                let (value, target) = (self.receive(reading), self.target(place));
                self.store(target, value);
            }
            Node::Send(channel, value, sending) => {
                let value = self.expr(value);
                self.send(*channel, value, sending);
            }
            Node::Close(channel) => self.outside(|this| {
                let (channel, point) = (this.address(*channel), this.point(this.call, Reason::Ready));
                this.attempt(&routines::CLOSE, &[this.worker, this.frame, Value::Int(point.into()), channel]);
            }),
            Node::Hold(..) => {}
            Node::Chan(links, body) => self.chan(links, body),
            Node::Call(call) if call.is_tail => self.outside(|this| this.tail_call(call)),
            Node::Call(call) if call.may_wait() => self.outside(|this| this.call(call)),
            Node::Call(call) => self.around_call(call, |this| this.call(call)),
            Node::Fork(fork) => self.outside(|this| this.fork(fork)),
            Node::Choice(generator, alternatives, span) => self.choice(*generator, alternatives, *span),
        }
    }

    fn labelled(&mut self, label: Label, body: &'p Node) {
        let keys = self.state.registers.keys().copied().collect();
        self.labels.push(Labelled { label, keys, depth: self.depth(), edges: Vec::new() });
        self.node(body);
        let mut edges = self.labels.pop().expect("it was pushed above").edges;
        edges.push(self.edge());
        self.join(edges);
    }

    fn go_to_end(&mut self, label: Label) {
        let index = self.labels.iter().rposition(|open| open.label == label).expect("it is left from inside");
        let state = self.state.clone();
        self.release_to(self.labels[index].depth);
        let (mut edge, Labelled { keys, edges, .. }) = (self.edge(), &mut self.labels[index]);
        edge.state.registers.retain(|key, _| keys.binary_search(key).is_ok());
        edges.push(edge);
        self.join(Vec::new());
        self.state = state;
    }

    /// The places with their indices, then the values, then the stores.
    fn assign(&mut self, places: &[Place], values: &[Expr]) {
        let mut elements = Vec::new();
        for place in places {
            if let Place::Part(..) = place
                && let Target::Memory(address, ty) = self.target(place)
            {
                elements.push(Some((self.hold(address), ty)));
            } else {
                elements.push(None);
            }
        }
        let mut held = Vec::new();
        for expr in values {
            let value = self.expr(expr);
            held.push(self.hold(value));
        }
        for ((place, element), value) in places.iter().zip(elements).zip(held) {
            let target = match element {
                Some((address, ty)) => Target::Memory(self.take_back(address), ty),
                None => self.target(place),
            };
            let value = self.take_back(value);
            self.store(target, value);
        }
    }

    fn trip(&self, whole: &Node, body: &Node) -> Trip {
        let mut changed = FxHashSet::default();
        whole.uses(&mut |slot, how| {
            if matches!(how, Use::Change | Use::Lend) {
                changed.insert(slot);
            }
        });
        let mut keys = self.renewed();
        let is_changed = |key: &&Key| matches!(key, Key::Scalar(slot) if changed.contains(slot));
        keys.extend(self.state.registers.keys().filter(is_changed));
        let communicates = body.always(&|node| matches!(node, Node::Send(..) | Node::Receive(..)));
        Trip {
            keys,
            work: whole.weight() as i64,
            prepaid: if communicates { PREPAID_BY_MESSAGES } else { 0 },
        }
    }

    fn repeat(&mut self, condition: &Expr, body: &'p Node, Trip { keys, work, prepaid }: Trip) {
        self.state.has_value = None;
        let head = self.merge_point(&keys);
        let [yes, no] = self.condition(condition);
        if self.join(yes) {
            self.move_block(condition, body);
            self.node(body);
            self.poll(work, prepaid, head, &keys);
        }
        self.join(no);
    }

    pub fn is_array(&self, channels: Slot) -> bool {
        matches!(self.slots[channels], Kind::Channels(_))
    }

    fn chan(&mut self, links: &[Link], body: &'p Node) {
        let outer = self.link;
        for Link { input, output, names, is_fresh } in links {
            for &channel in output.iter().chain([input]) {
                self.note_read(channel);
            }
            let (channels, [input_name, output_name]) = (self.channels(*input, End::Read)[0], names.clone());
            let link = manifest::Link { outer: self.link, channels, input: input_name, output: output_name };
            self.link = Some(self.lowering.interface.links.len() as u32);
            self.lowering.interface.links.push(link);
            if !is_fresh {
                self.outside(|this| {
                    let link = if this.is_array(*input) { &routines::LINK_ALL } else { &routines::LINK };
                    let (input, output) = (this.address(*input), output.map(|output| this.address(output)));
                    this.attempt(link, &[this.worker, input, output.unwrap_or(Value::Int(0))]);
                });
            }
        }
        self.node(body);
        self.link = outer;
        for (input, output) in links.iter().filter_map(|link| Some((link.input, link.output?))) {
            self.outside(|this| {
                let channels = [this.address(input), this.address(output)];
                let unlink = if this.is_array(input) { &routines::UNLINK_ALL } else { &routines::UNLINK };
                this.b.effect(Op::Runtime(unlink), &channels);
            });
        }
    }

    fn choice(&mut self, generator: Slot, alternatives: &'p [Node], span: Span) {
        let (count, site) = (alternatives.len() as i64, Value::Int(self.site(span).into()));
        let generator = self.address(generator);
        let taken =
            self.b.op(Op::Runtime(&routines::CHOOSE), &[self.worker, generator, Value::Int(count), site]);
        let mut arms: Vec<_> = alternatives.iter().map(|_| self.b.cont(&[])).collect();
        arms.push(self.stopped());
        self.b.exit(Transfer::Switch((0..count).collect()), &[taken], &arms);
        let (state, first, mut ends) = (self.state.clone(), self.next_point(), Vec::new());
        for (arm, alternative) in arms.into_iter().zip(alternatives) {
            self.b.enter(arm);
            self.state = state.clone();
            self.arm(first, |this| this.node(alternative));
            ends.push(self.edge());
        }
        self.join(ends);
    }
}

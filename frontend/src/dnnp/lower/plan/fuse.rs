//! Fusion: a branch that only reacts to one channel becomes part of the branch that writes to it.
//!
//! ```text
//! while i < n do (d!i * i; i := i + 1); close(d)  //  while not eof(c) do (c?x; sum := sum + x); out!sum
//!
//! while i < n do (x := i * i; sum := sum + x; i := i + 1); close(d); out!sum
//! ```
//!
//! The *guest* is one loop with one receive. Each send of the *host* becomes one trip round that loop, from the
//! receive to the receive. A guest has no other input and no other loop, so it can neither block its host nor
//! keep it for long, and the fused branch is one fair schedule of the two. The result may host the next stage,
//! so a pipeline becomes a single loop whose values stay in registers.
//!
//! The channel itself remains. It takes what is sent after the guest has finished, and tells whether a guest
//! that still waits does so at the end of a stream.

use nagare_manifest::network::{self as manifest, End};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Branch, Expr, Fork, Guest, Kind, Node, Place, Reading, Slot, Slots, Use};
use crate::dnnp::program::{Binary, Scalar, Unary, Value};
use crate::source::Span;

/// The heaviest loop that is fused. Past that, a channel costs little beside it, and it may do better on a
/// thread of its own.
const LIGHT: usize = 32;
/// The most code that one guest adds to its host, counting every copy.
const GROWTH: usize = 6 * LIGHT;
/// The most code of a guest, with its start, of which there is only one copy.
const LARGEST: usize = 8 * GROWTH;
const MOST_GUESTS: usize = 32;

/// Fuses what can be fused, and has a branch that is still just a call share its callee's code. The `fresh` channels
/// are empty and open when their one link is made.
pub fn run(body: &mut Node, fresh: &FxHashSet<Slot>, slots: &mut Slots) {
    Fuser { fresh, slots }.node(body, false);
}

struct Fuser<'a> {
    fresh: &'a FxHashSet<Slot>,
    slots: &'a mut Slots,
}

impl Fuser<'_> {
    fn node(&mut self, node: &mut Node, repeats: bool) {
        if let Node::Fork(fork) = node {
            for branch in &mut fork.branches {
                self.node(&mut branch.body, repeats);
            }
            if !repeats {
                self.fork(fork);
            }
            for branch in &mut fork.branches {
                if !branch.guests.is_empty() {
                    branch.call = None;
                }
                if let Some(call) = &branch.call {
                    branch.body = Node::Call(call.clone());
                }
                branch.find_uses();
            }
        }
        let repeats = repeats || matches!(node, Node::While(..));
        for child in node.children_mut() {
            self.node(child, repeats);
        }
    }

    fn fork(&mut self, fork: &mut Fork) {
        let written = fork.uses().filter(|(_, how)| how.end() == Some(End::Write));
        let written: FxHashSet<_> = written.map(|(channel, _)| channel).collect();
        let is_private =
            |channel: Slot| [self.fresh, &written, &fork.confined].iter().all(|set| set.contains(&channel));
        // By the channel that each reads, with the index of its branch.
        let mut consumers = FxHashMap::<Slot, (usize, Consumer)>::default();
        let mut inputs = vec![None; fork.branches.len()];
        for (index, branch) in fork.branches.iter().enumerate() {
            let has_arrays =
                branch.uses.iter().any(|&(slot, _)| matches!(self.slots[slot], Kind::Channels(_)));
            if !has_arrays
                && let Some(consumer) = Consumer::of(branch)
                && is_private(consumer.reading.channel)
            {
                inputs[index] = Some(consumer.reading.channel);
                consumers.insert(consumer.reading.channel, (index, consumer));
            }
        }

        // Hosts are tried upstream first, so that each guest is still as it was written.
        let mut hosts: Vec<_> = (0..inputs.len()).collect();
        hosts.sort_by_key(|&index| inputs[index].is_some());
        let mut is_guest = vec![false; hosts.len()];
        for index in hosts {
            if is_guest[index] {
                continue;
            }
            // A host is no longer as it was written, and so cannot become a guest.
            if let Some(channel) = inputs[index] {
                consumers.remove(&channel);
            }
            let host = &mut fork.branches[index];
            let mut outputs = writes(&host.body);
            while let Some(channel) = outputs.pop().filter(|_| host.guests.len() < MOST_GUESTS) {
                if consumers.get(&channel).is_some_and(|(_, consumer)| consumer.fits(&host.body)) {
                    let (guest, consumer) = consumers.remove(&channel).expect("it was just seen");
                    outputs.extend(&consumer.writes);
                    consumer.join(host, self.slots);
                    is_guest[guest] = true;
                }
            }
        }
        let mut is_guest = is_guest.into_iter();
        fork.branches.retain(|_| is_guest.next() == Some(false));
    }
}

/// The channels whose write ends it uses.
fn writes(node: &Node) -> Vec<Slot> {
    let mut channels = Vec::new();
    node.uses(&mut |slot, how| {
        if how.end() == Some(End::Write) {
            channels.push(slot);
        }
    });
    channels.sort_unstable();
    channels.dedup();
    channels
}

/// A branch of the form `start; while condition do (before; c?place; after); finish`.
struct Consumer {
    name: String,
    span: Span,
    declared: Vec<Slot>,
    start: Vec<Node>,
    test: Test,
    before: Vec<Node>,
    reading: Reading,
    place: Place,
    after: Vec<Node>,
    finish: Vec<Node>,
    writes: Vec<Slot>,
    weight: usize,
}

enum Test {
    Forever,
    /// `not eof(c)`, with nothing before the receive.
    UntilEnd(Reading),
    While(Expr),
}

/// Lists the statements of nested sequences, and moves their declarations out if `declared` is given.
fn flatten(node: &Node, declared: &mut Option<&mut Vec<Slot>>, list: &mut Vec<Node>) {
    match (node, declared.as_mut()) {
        (Node::Sequence(nodes), _) => {
            for node in nodes {
                flatten(node, declared, list);
            }
        }
        (Node::Declare(slots, body), Some(outer)) => {
            outer.extend(slots);
            flatten(body, declared, list);
        }
        _ => list.push(node.clone()),
    }
}

impl Consumer {
    fn of(branch: &Branch) -> Option<Consumer> {
        let is_foreign =
            |node: &Node| matches!(node, Node::Chan(..) | Node::Call(_) | Node::Fork(_) | Node::Choice(..));
        let is_loop = |node: &Node| matches!(node, Node::While(..));
        if branch.body.any(&is_foreign) || branch.body.weight() > LARGEST {
            return None;
        }
        let (mut declared, mut start, mut before) = (Vec::new(), Vec::new(), Vec::new());
        flatten(&branch.body, &mut Some(&mut declared), &mut start);
        let finish = start.split_off(start.iter().position(is_loop)? + 1);
        let Node::While(condition, body) = start.pop()? else { return None };
        if body.weight() > LIGHT || start.iter().chain([&*body]).chain(&finish).any(|node| node.any(&is_loop))
        {
            return None;
        }
        let weight = 1 + condition.weight() + body.weight() + finish.iter().map(Node::weight).sum::<usize>();
        flatten(&body, &mut None, &mut before);
        let after = before.split_off(before.iter().position(|node| matches!(node, Node::Receive(..)))? + 1);
        let Node::Receive(reading, place) = before.pop()? else { return None };
        // It may read at its receive and in a test for the end, and nowhere else.
        let (test, allowed) = match condition {
            Expr::Constant(Value::Boolean(true)) => (Test::Forever, 1),
            Expr::Unary(Unary::Not, ref operand, _)
                if let Expr::Eof(eof, None) = &**operand
                    && eof.channel == reading.channel
                    && before.is_empty() =>
            {
                (Test::UntilEnd((**eof).clone()), 2)
            }
            condition => (Test::While(condition), 1),
        };
        let mut reads = 0;
        branch.body.uses(&mut |_, how| reads += usize::from(how == Use::Operate(End::Read)));
        let (name, span, writes) = (branch.name.clone(), branch.span, writes(&branch.body));
        let consumer = Consumer {
            name,
            span,
            declared,
            start,
            test,
            before,
            reading,
            place,
            after,
            finish,
            writes,
            weight,
        };
        (reads == allowed).then_some(consumer)
    }

    /// Whether the host uses the channel only in its own code, and in few enough places.
    fn fits(&self, host: &Node) -> bool {
        fn places(node: &Node, channel: Slot) -> Option<usize> {
            let mut is_lent = false;
            if let Node::Call(_) | Node::Fork(_) | Node::SendBytes { .. } = node {
                node.uses(&mut |slot, _| is_lent |= slot == channel);
            }
            let own = matches!(node, Node::Send(slot, ..) | Node::Close(slot) if *slot == channel);
            let inner = node.children().map(|child| places(child, channel)).sum::<Option<usize>>();
            inner.filter(|_| !is_lent).map(|inner| inner + usize::from(own))
        }
        places(host, self.reading.channel).is_some_and(|places| places * self.weight <= GROWTH)
    }

    fn join(self, host: &mut Branch, slots: &mut Slots) {
        let (channel, span) = (self.reading.channel, self.span);
        let state = slots.push(Kind::Scalar(Scalar::Integer));
        let set = |to: i64| Node::assign(state, Expr::integer(to));
        let receiving = Expr::integer(manifest::Guest::RECEIVING);
        let is_receiving = Expr::binary(Binary::Equal, Expr::slot(state), receiving, span);

        let finish = Node::Sequence([self.finish, vec![set(manifest::Guest::FINISHED)]].concat());
        let before = Node::Sequence(self.before);
        let may_stop =
            matches!(self.test, Test::While(_)) || sends_after_close(&host.body, channel, &mut false);
        let (up_to_receive, at_end, waits) = match self.test {
            Test::Forever => (before, set(manifest::Guest::STARVED), self.reading),
            Test::UntilEnd(eof) => (before, finish, eof),
            Test::While(test) => {
                (Node::when(test, before, finish), set(manifest::Guest::STARVED), self.reading)
            }
        };
        let value = slots.push(Kind::Scalar(slots[channel].scalar().expect("it is received in one step")));
        let receive = Node::assign(self.place, Expr::slot(value));
        let trip = Node::Sequence([vec![receive], self.after, vec![up_to_receive.clone()]].concat());

        replace(&mut host.body, &|node| match node {
            Node::Send(slot, sent, sending) if *slot == channel => {
                let mut trip = trip.clone();
                if may_stop {
                    let keep = Node::Send(channel, Expr::slot(value), sending.clone());
                    trip = Node::when(is_receiving.clone(), trip, keep);
                }
                Some(Node::declare(vec![value], vec![Node::assign(value, sent.clone()), trip]))
            }
            Node::Close(slot) if *slot == channel => Some(Node::Sequence(vec![
                node.clone(),
                Node::when(is_receiving.clone(), at_end.clone(), Node::SKIP),
            ])),
            _ => None,
        });
        // The host has the guest's ends even if no copy of the code that uses them is left.
        let written = self.writes.iter().chain([&channel]).map(|&output| Node::Hold(output, End::Write));
        let holds = written.chain([Node::Hold(channel, End::Read)]).collect();
        let hosted = std::mem::replace(&mut host.body, Node::SKIP);
        let body = [holds, self.start, vec![up_to_receive, hosted]].concat();
        host.body = Node::declare([vec![state], self.declared].concat(), body);
        host.guests.push(Guest { name: self.name, span, state, waits, writes: self.writes });
    }
}

fn replace(node: &mut Node, replacement: &impl Fn(&Node) -> Option<Node>) {
    match replacement(node) {
        Some(new) => *node = new,
        None => {
            for child in node.children_mut() {
                replace(child, replacement);
            }
        }
    }
}

/// Errs on the side of yes. `closed` says whether the channel may have been closed so far.
fn sends_after_close(node: &Node, channel: Slot, closed: &mut bool) -> bool {
    let closes = |node: &Node| matches!(node, Node::Close(slot) if *slot == channel);
    *closed |= closes(node) || matches!(node, Node::While(..)) && node.any(&closes);
    matches!(node, Node::Send(slot, ..) if *slot == channel && *closed)
        || node.children().any(|child| sends_after_close(child, channel, closed))
}

//! Notes the network while the interpreter runs.
//!
//! A node is a place in the tree of calls and branches. So the calls that a loop makes share a node, and each level
//! of a recursion has its own. Each message in a channel remembers the node that sent it.

use std::collections::VecDeque;

use nagare_common::{deadlock, values};
use nagare_frontend::dnnp::program::{Data, Stmt, StmtKind, Type, VarId};
use nagare_frontend::source::{Sources, Span};
use nagare_semantics::dnnp::Observer;
use nagare_semantics::dnnp::store::{BranchId, Environment, Location, Peer, Store};
use rustc_hash::FxHashMap;

use super::{Edge, Network, Node, NodeId};

#[derive(Clone, Copy, Default)]
pub struct Limits {
    /// Past this many nodes, all further calls from one statement share a node.
    pub nodes: usize,
    pub messages: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Port(usize),
    /// A call or branch, under this node; or, past the limit, under any. The number tells the branches of a `par` apart.
    Statement(Option<NodeId>, Span, usize),
}

/// Consecutive messages in a channel that one node has sent.
struct Batch {
    sender: NodeId,
    count: u64,
}

#[derive(Default)]
pub struct Recorder {
    network: Network,
    limits: Limits,
    nodes: FxHashMap<Place, NodeId>,
    /// The nodes of each branch's open calls.
    calls: FxHashMap<BranchId, Vec<NodeId>>,
    /// For each branch that is one call and has yet to make it: its place in its `//` or `par`.
    places: FxHashMap<BranchId, usize>,
    /// Who sent what each channel holds, oldest first.
    senders: FxHashMap<Location, VecDeque<Batch>>,
    /// The name that each channel was declared with.
    names: FxHashMap<Location, String>,
}

impl Recorder {
    pub fn new(limits: Limits) -> Recorder {
        Recorder { limits, ..Recorder::default() }
    }

    /// `None` if no run has started.
    pub fn into_network(self) -> Option<Network> {
        if self.network.nodes.is_empty() { None } else { Some(self.network) }
    }

    fn node(&mut self, place: Place, make: impl FnOnce() -> Node) -> NodeId {
        let nodes = &mut self.network.nodes;
        *self.nodes.entry(place).or_insert_with(|| {
            nodes.push(make());
            nodes.len() - 1
        })
    }

    fn current(&self, branch: BranchId) -> Option<NodeId> {
        self.calls.get(&branch)?.last().copied()
    }

    /// Counts one more call or branch at `span`, and gives its node.
    fn instance(
        &mut self,
        parent: Option<NodeId>,
        span: Span,
        place: usize,
        make: impl FnOnce() -> Node,
    ) -> NodeId {
        let own = Place::Statement(parent, span, place);
        let has_room = self.network.nodes.len() < self.limits.nodes || self.nodes.contains_key(&own);
        let node = self.node(if has_room { own } else { Place::Statement(None, span, 0) }, make);
        self.network.nodes[node].instances += 1;
        node
    }

    fn declare(&mut self, variable: VarId, rho: &Environment, store: &Store) {
        let ty = &rho.process.variables[variable].ty;
        for channel in store.channels(rho.location(variable), ty) {
            // An earlier channel may have had this location.
            self.senders.remove(&channel);
            let index = ty.elements().map(|_| channel.offset as usize);
            self.names.insert(channel, deadlock::element(rho.name(variable), index));
        }
    }

    fn port(&mut self, port: usize, channel: Location) -> NodeId {
        let name = self.names[&channel].clone();
        self.node(Place::Port(port), || Node::named(name))
    }

    /// Takes the oldest message from `c`, and gives its sender.
    fn take_sender(&mut self, c: Location) -> NodeId {
        let batches = self.senders.entry(c).or_default();
        let oldest = batches.front_mut().expect("what is received was sent");
        let sender = oldest.sender;
        oldest.count -= 1;
        if oldest.count == 0 {
            batches.pop_front();
        }
        sender
    }
}

impl Observer for Recorder {
    fn call(&mut self, branch: BranchId, callee: &Environment, store: &Store) {
        let process = callee.process;
        for ((_, is_own), (id, variable)) in callee.ownership().zip(&process.variables) {
            if is_own && variable.ty.end().is_some() {
                self.declare(id, callee, store);
            }
        }
        let arguments = process.parameters().filter_map(|(id, parameter)| match &parameter.ty {
            Type::Data(data @ (Data::Scalar(_) | Data::String))
                if !parameter.changed && !parameter.is_hidden =>
            {
                let shown = values::show(data, &store.message(callee.location(id), data));
                Some(if *data == Data::String { values::excerpt(&shown) } else { shown })
            }
            _ => None,
        });
        let make = || Node { arguments: arguments.collect(), ..Node::named(process.name.clone()) };
        let place = self.places.remove(&branch).unwrap_or(0);
        let span = callee.call.map_or(process.span, |call| call.span);
        let node = self.instance(self.current(branch), span, place, make);
        self.calls.entry(branch).or_default().push(node);
    }

    fn replace_caller(&mut self, branch: BranchId) {
        let calls = self.calls.entry(branch).or_default();
        calls.swap_remove(calls.len() - 2);
    }

    fn leave(&mut self, branch: BranchId) {
        self.calls.entry(branch).or_default().pop();
    }

    fn fork(
        &mut self,
        parent: BranchId,
        child: BranchId,
        place: usize,
        body: &Stmt,
        rho: &Environment,
        sources: &Sources,
    ) {
        // A branch that is one call is drawn as that call.
        let last = match &body.kind {
            StmtKind::Sequence(parts) => parts.last().filter(|last| last.span == body.span).unwrap_or(body),
            _ => body,
        };
        if matches!(last.kind, StmtKind::Call(..)) {
            self.places.insert(child, place);
            self.calls.insert(child, Vec::from_iter(self.current(parent)));
            return;
        }
        let node = self.instance(self.current(parent), body.span, place, || {
            let position = sources.position(body.span);
            Node::named(format!("{} at {}:{}", rho.process.name, position.line, position.column))
        });
        self.calls.insert(child, vec![node]);
    }

    fn allocate(&mut self, array: VarId, rho: &Environment, store: &Store) {
        self.declare(array, rho, store);
    }

    /// What was sent before the link reaches its reader too.
    fn link(&mut self, c: Location, d: Location) {
        let earlier = self.senders.remove(&d).unwrap_or_default();
        self.senders.entry(c).or_default().extend(earlier);
    }

    fn send(&mut self, branch: BranchId, d: Location, peer: Peer) {
        let sender = self.current(branch).expect("a branch has a node");
        let batches = match peer {
            Peer::Port(port) => {
                let receiver = self.port(port, d);
                self.network.count_message(Edge { sender, receiver, channel: String::new() });
                return;
            }
            Peer::Linked(c) => self.senders.entry(c).or_default(),
            Peer::None => self.senders.entry(d).or_default(),
        };
        match batches.back_mut() {
            Some(newest) if newest.sender == sender => newest.count += 1,
            _ => batches.push_back(Batch { sender, count: 1 }),
        }
    }

    fn receive(&mut self, branch: BranchId, c: Location, peer: Peer) {
        let (sender, channel) = match peer {
            Peer::Port(port) => (self.port(port, c), String::new()),
            Peer::Linked(_) | Peer::None => (self.take_sender(c), self.names[&c].clone()),
        };
        let receiver = self.current(branch).expect("a branch has a node");
        self.network.count_message(Edge { sender, receiver, channel });
    }

    fn ends_run(&mut self, messages: u64) -> bool {
        self.network.cut_short = messages >= self.limits.messages;
        self.network.cut_short
    }
}

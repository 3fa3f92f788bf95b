//! The network as it unfolds in a run: who has passed how many messages to whom.
//!
//! A node is a place in the tree of calls and branches. So the calls that a loop makes share a node, and each level
//! of a recursion has its own. Each message in a channel remembers the node that sent it.

use std::collections::VecDeque;

use indexmap::IndexMap;
use nagare_frontend::dnnp::program::{Stmt, StmtKind, Type};
use nagare_frontend::source::{Sources, Span};
use rustc_hash::FxHashMap;

use super::machine::BranchId;
use super::store::{Environment, Location, Peer, Store};

/// What a drawing shows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Network {
    pub nodes: Vec<Node>,
    /// The messages received, by sender, receiver and the name of the channel.
    pub edges: IndexMap<(usize, usize, String), u64>,
    /// Whether the run was stopped at [`Limits::messages`].
    pub cut_short: bool,
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// Past this many nodes, all further calls from one statement share a node.
    pub nodes: usize,
    pub messages: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub name: String,
    /// The scalar arguments of its first call.
    pub arguments: Vec<String>,
    /// How many calls or branches it stands for; 0 for an input or output of the program.
    pub instances: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Port(usize),
    /// A call or branch, under this node; or, past the limit, under any.
    Statement(Option<usize>, Span),
}

#[derive(Clone, Default)]
pub(super) struct Recorder {
    pub network: Network,
    /// [`Limits::nodes`].
    limit: usize,
    nodes: FxHashMap<Place, usize>,
    /// The nodes of each branch's open calls.
    calls: FxHashMap<BranchId, Vec<usize>>,
    /// The senders of what each channel holds, with the length of each one's run.
    senders: FxHashMap<Location, VecDeque<(usize, u64)>>,
    /// The name that each channel was declared with.
    names: FxHashMap<Location, String>,
}

impl Recorder {
    pub fn new(limit: usize, root: BranchId, main: &Environment, store: &Store) -> Recorder {
        let mut recorder = Recorder { limit, ..Recorder::default() };
        recorder.call(root, main, store);
        recorder
    }

    fn node(&mut self, place: Place, make: impl FnOnce() -> Node) -> usize {
        let nodes = &mut self.network.nodes;
        *self.nodes.entry(place).or_insert_with(|| {
            nodes.push(make());
            nodes.len() - 1
        })
    }

    fn current(&self, branch: BranchId) -> Option<usize> {
        self.calls.get(&branch)?.last().copied()
    }

    fn instance(&mut self, parent: Option<usize>, span: Span, make: impl FnOnce() -> Node) -> usize {
        let own = Place::Statement(parent, span);
        let has_room = self.network.nodes.len() < self.limit || self.nodes.contains_key(&own);
        let node = self.node(if has_room { own } else { Place::Statement(None, span) }, make);
        self.network.nodes[node].instances += 1;
        node
    }

    /// `rho` is the callee's.
    pub fn call(&mut self, branch: BranchId, rho: &Environment, store: &Store) {
        let process = rho.process;
        for ((location, is_own), variable) in rho.ownership().zip(process.variables.values()) {
            if is_own && variable.ty.is_channel() {
                self.senders.remove(&location);
                self.names.insert(location, variable.name.clone());
            }
        }
        let given = process.parameters().filter(|(_, it)| matches!(it.ty, Type::Scalar(_)) && !it.changed);
        let node =
            self.instance(self.current(branch), rho.call.map_or(process.span, |call| call.span), || Node {
                name: process.name.clone(),
                arguments: given.map(|(variable, _)| store.get(rho.location(variable)).to_string()).collect(),
                instances: 0,
            });
        self.calls.entry(branch).or_default().push(node);
    }

    pub fn leave(&mut self, branch: BranchId) {
        self.calls.entry(branch).or_default().pop();
    }

    /// The call that has just been made is a tail call.
    pub fn replace_caller(&mut self, branch: BranchId) {
        let calls = self.calls.entry(branch).or_default();
        calls.swap_remove(calls.len() - 2);
    }

    pub fn fork(
        &mut self,
        (parent, child): (BranchId, BranchId),
        body: &Stmt,
        rho: &Environment,
        sources: &Sources,
    ) {
        // A branch that is one call is drawn as that call.
        if matches!(body.kind, StmtKind::Call(..)) {
            self.calls.insert(child, Vec::from_iter(self.current(parent)));
            return;
        }
        let node = self.instance(self.current(parent), body.span, || {
            let position = sources.position(body.span);
            let name = format!("{} at {}:{}", rho.process.name, position.line, position.column);
            Node { name, arguments: Vec::new(), instances: 0 }
        });
        self.calls.insert(child, vec![node]);
    }

    /// What was sent before the link reaches its reader too.
    pub fn link(&mut self, c: Location, d: Location) {
        let earlier = self.senders.remove(&d).unwrap_or_default();
        self.senders.entry(c).or_default().extend(earlier);
    }

    fn port(&mut self, port: usize, channel: Location) -> usize {
        let name = self.names[&channel].clone();
        self.node(Place::Port(port), || Node { name, arguments: Vec::new(), instances: 0 })
    }

    pub fn send(&mut self, branch: BranchId, d: Location, peer: Peer) {
        let sender = self.current(branch).expect("a branch has a node");
        let queue = match peer {
            Peer::Port(port) => {
                let output = self.port(port, d);
                return *self.network.edges.entry((sender, output, String::new())).or_default() += 1;
            }
            Peer::Linked(c) => self.senders.entry(c).or_default(),
            Peer::None => self.senders.entry(d).or_default(),
        };
        match queue.back_mut() {
            Some((last, count)) if *last == sender => *count += 1,
            _ => queue.push_back((sender, 1)),
        }
    }

    pub fn receive(&mut self, branch: BranchId, c: Location, peer: Peer) {
        let (sender, name) = if let Peer::Port(port) = peer {
            (self.port(port, c), String::new())
        } else {
            let queue = self.senders.entry(c).or_default();
            let (sender, count) = queue.front_mut().expect("what is received was sent");
            let sender = *sender;
            *count -= 1;
            queue.pop_front_if(|(_, count)| *count == 0);
            (sender, self.names[&c].clone())
        };
        let receiver = self.current(branch).expect("a branch has a node");
        *self.network.edges.entry((sender, receiver, name)).or_default() += 1;
    }
}

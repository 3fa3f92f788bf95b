//! Statements.

use nagare_ir::routines::network as routines;
use nagare_ir::{Op, Transfer, Value};
use nagare_manifest::fault::Fault;
use nagare_manifest::network::{self as manifest, Reason};
use rustc_hash::FxHashMap;

use super::expression::Target;
use super::plan::{Expr, Link, Node, Place, Slot, Use};
use super::range::Range;
use super::state::{Key, Known};
use super::unit::Emitter;
use crate::dnnp::program as source;
use crate::source::Span;

/// A loop that is known to end within this much work spends no fuel of its own.
const BRIEF: u64 = 4096;
/// Nor does one that communicates on each trip and is no heavier than this: it pays at each chunk's edge.
const CHATTY: u64 = 256;
/// The most code that an inner loop is unrolled to.
const UNROLLED: usize = 512;
/// A loop with so many levels of loops in it is not analysed, since each level would walk all those within.
const DEEPEST: usize = 12;
const ANCHOR_PERIOD: u64 = 4;
/// The work that one unit of fuel pays for.
const WORK_PER_FUEL: u64 = 4;

/// Which ways the variables of a loop can move.
#[derive(Clone, Copy, Default)]
struct Drift {
    down: bool,
    up: bool,
}

fn always_steps(body: &Node, counter: Slot) -> bool {
    let steps = |(place, value): (&Place, &Expr)| {
        place.slot == counter && value.step(counter).is_some_and(|step| step != 0)
    };
    body.always(&|node| matches!(node, Node::Assign(places, values) if places.iter().zip(values).any(steps)))
}

impl<'p> Emitter<'_, 'p> {
    pub fn node(&mut self, node: &'p Node) {
        match node {
            Node::Sequence(nodes) => nodes.iter().for_each(|node| self.node(node)),
            Node::Declare(slots, body) => self.declare(slots, body),
            Node::Assert(condition, span) => {
                let [yes, no] = self.condition(condition);
                if self.join(no) {
                    let fails = self.fault(Fault::Assertion, Value::Int(0), *span);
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
                self.looping(|this| this.repeat_plainly(condition, body));
            }
            Node::While(condition, body) if let Some(trips) = self.unrolled(condition, body) => {
                self.unroll(body, trips);
                self.unpaid_work += trips * node.weight() as u64;
            }
            Node::While(condition, body) => {
                let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
                self.looping(|this| {
                    this.within(this.holdings(node), |this| this.repeat(node, condition, body))
                });
                self.is_in_loop = was_in_loop;
            }
            Node::Assign(places, values) => self.assign(places, values),
            Node::Receive(reading, place) => {
                let (value, target) = (self.receive(reading), self.target(place));
                self.store(target, value.into());
            }
            Node::Send(channel, value, sending) => {
                let value = self.expr(value).value;
                self.send(*channel, value, sending);
            }
            Node::Close(channel) => self.outside(|this| {
                let (channel, point) = (this.address(*channel), this.point(this.call, Reason::Ready));
                this.attempt(&routines::CLOSE, &[this.worker, this.frame, Value::Int(point.into()), channel]);
            }),
            Node::Hold(..) => {}
            Node::Chan(links, body) => self.chan(links, body),
            Node::Call(call) if call.is_tail => self.outside(|this| this.tail_call(call)),
            Node::Call(call) => self.outside(|this| this.call(call)),
            Node::Fork(fork) => self.outside(|this| this.fork(fork)),
            Node::Choice(generator, alternatives, span) => self.choice(*generator, alternatives, *span),
        }
    }

    /// The places with their indices, then the values, then the stores.
    fn assign(&mut self, places: &[Place], values: &[Expr]) {
        let element = |place: &Place| match place.index.as_ref().map(|_| self.target(place))? {
            Target::Memory(address, ty) => Some((self.hold(address), ty)),
            Target::Register(_) => unreachable!("an array is in memory"),
        };
        let elements: Vec<_> = places.iter().map(element).collect();
        let value = |expr| {
            let Known { value, range } = self.expr(expr);
            (self.hold(value), range)
        };
        let values: Vec<_> = values.iter().map(value).collect();
        for ((place, element), (value, range)) in places.iter().zip(elements).zip(values) {
            let target = match element {
                Some((address, ty)) => Target::Memory(self.take_back(address), ty),
                None => self.target(place),
            };
            let value = self.take_back(value);
            self.store(target, Known { value, range });
        }
    }

    /// The trips of an inner loop that is short and counts from one constant to another.
    fn unrolled(&self, condition: &Expr, body: &Node) -> Option<u64> {
        let Expr::Binary(op, counter, bound, _) = condition else { return None };
        let constant = |expr: &Expr| match expr {
            Expr::Constant(source::Value::Integer(number)) => Some(*number),
            _ => None,
        };
        let (counter, bound) = (counter.variable().filter(|_| self.is_in_loop)?, constant(bound)?);
        let first = self.state.registers.get(&Key::Scalar(counter))?.range.constant()?;
        let (mut steps, mut is_plain) = (Vec::new(), true);
        body.uses(&mut |slot, how| match how {
            Use::Change(step) if slot == counter => steps.push(step),
            Use::Lend | Use::Operate(_) | Use::LendEnd(_) => is_plain = false,
            _ => {}
        });
        is_plain &= !body.any(&|node| matches!(node, Node::While(..) | Node::Call(_) | Node::Fork(_)));
        let (&[Some(step)], true) = (&steps[..], is_plain && always_steps(body, counter)) else {
            return None;
        };
        let holds = |value| op.apply(source::Value::Integer(value), source::Value::Integer(bound));
        let values = std::iter::successors(Some(first), |value| value.checked_add(step));
        let mut affordable = values.take(UNROLLED / body.weight() + 1);
        affordable
            .position(|value| holds(value) == Ok(source::Value::Boolean(false)))
            .map(|trips| trips as u64)
    }

    /// Cranelift leaves loads where they are but puts off arithmetic until an effect needs it, which here would
    /// keep every loaded value alive at once. So every few trips, what has been computed is stored.
    fn unroll(&mut self, body: &'p Node, trips: u64) {
        let mut anchored = self.state.clone();
        for trip in 1..=trips {
            self.node(body);
            if trip % ANCHOR_PERIOD == 0 && trip < trips {
                let registers = self.state.registers.iter();
                let fresh = registers.filter(|&(key, known)| known.value != anchored.registers[key].value);
                for value in fresh.filter_map(|(_, known)| known.value.var()).collect::<Vec<_>>() {
                    self.temporary(value.into());
                }
                anchored = self.state.clone();
            }
        }
    }

    fn repeat(&mut self, whole: &Node, condition: &Expr, body: &'p Node) {
        let mut drifts = FxHashMap::<Slot, Drift>::default();
        whole.uses(&mut |slot, how| {
            let step = match how {
                Use::Change(step) => step,
                Use::Lend => None,
                _ => return,
            };
            let drift = drifts.entry(slot).or_default();
            drift.down |= step.is_none_or(|step| step < 0);
            drift.up |= step.is_none_or(|step| step > 0);
        });
        let mut keys = self.renewed();
        for (&key, known) in &mut self.state.registers {
            if let Key::Scalar(slot) = key
                && let Some(drift) = drifts.get(&slot)
            {
                known.range.low = if drift.down { Range::ANY.low } else { known.range.low };
                known.range.high = if drift.up { Range::ANY.high } else { known.range.high };
                keys.push(key);
            }
        }
        self.state.has_value = None;

        let head = self.merge_point(&keys);
        let [yes, no] = self.condition(condition);
        let work_before = self.unpaid_work;
        if self.join(yes) {
            let trips = self.trips(body, &drifts);
            self.node(body);
            let work =
                whole.weight() as u64 + std::mem::replace(&mut self.unpaid_work, work_before) - work_before;
            let communicates = |node: &Node| matches!(node, Node::Send(..) | Node::Receive(..));
            match trips.map(|trips| trips.saturating_mul(work)).filter(|&total| total <= BRIEF) {
                None if work > CHATTY || !body.always(&communicates) => {
                    self.poll(work.div_ceil(WORK_PER_FUEL) as i64, head, &keys);
                }
                total => {
                    self.unpaid_work += total.unwrap_or(0);
                    self.jump(head, &keys);
                }
            }
        }
        self.join(no);
    }

    /// Takes every variable to change, and pays for each trip as for a whole brief loop.
    fn repeat_plainly(&mut self, condition: &Expr, body: &'p Node) {
        self.state.registers.values_mut().for_each(|known| known.range = Range::ANY);
        self.state.has_value = None;
        let keys: Vec<_> = self.state.registers.keys().copied().collect();
        let head = self.merge_point(&keys);
        let [yes, no] = self.condition(condition);
        if self.join(yes) {
            self.node(body);
            self.poll((BRIEF / WORK_PER_FUEL) as i64, head, &keys);
        }
        self.join(no);
    }

    /// A bound on the trips round a loop, by a counter that moves one way on each and is within a range here.
    fn trips(&self, body: &Node, drifts: &FxHashMap<Slot, Drift>) -> Option<u64> {
        let counters =
            drifts.iter().filter(|&(&slot, drift)| drift.down != drift.up && always_steps(body, slot));
        let ranges = counters.filter_map(|(&slot, _)| self.state.registers.get(&Key::Scalar(slot)));
        ranges.filter_map(|known| u64::try_from(known.range.high - known.range.low + 1).ok()).min()
    }

    fn chan(&mut self, links: &[Link], body: &'p Node) {
        let outer = self.link;
        for Link { input, output, names, is_fresh } in links {
            output.iter().chain([input]).for_each(|&channel| self.note_read(channel));
            let (channel, [input_name, output_name]) = (self.location(*input), names.clone());
            let link = manifest::Link { outer: self.link, channel, input: input_name, output: output_name };
            self.link = Some(self.lowering.interface.links.len() as u32);
            self.lowering.interface.links.push(link);
            if !is_fresh {
                self.outside(|this| {
                    let (input, output) = (this.address(*input), output.map(|output| this.address(output)));
                    this.attempt(&routines::LINK, &[this.worker, input, output.unwrap_or(Value::Int(0))]);
                });
            }
        }
        self.node(body);
        self.link = outer;
        for (input, output) in links.iter().filter_map(|link| Some((link.input, link.output?))) {
            self.outside(|this| {
                let channels = [this.address(input), this.address(output)];
                this.b.effect(Op::Runtime(&routines::UNLINK), &channels);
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

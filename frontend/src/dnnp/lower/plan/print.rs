//! Plans as text, which `--emit plan` shows.
//!
//! ```text
//! plan 0 for Main(&s0 writes, &s1)         `&` marks a parameter that is an address
//!   var s2: channel of integer
//!   chan s2 <- d (fresh)                   `d` is only another name for `s2`, and so has no slot
//!     fork
//!       Count, fused with Sum:
//!         ...
//! ```

use std::fmt::{self, Display, Formatter};

use nagare_manifest::network::End;

use super::{
    Argument, Binding, Branch, Bytes, Call, Each, Expr, Kind, Link, Node, Parameter, Path, Place,
    ProcessPlan, Slots, Step,
};
use crate::dnnp::program::Program;

/// Deeper lines are indented no further, so that the text of a deep nest is not quadratic.
const DEEPEST: usize = 40;

pub fn show(program: &Program, plans: &[ProcessPlan]) -> String {
    let mut texts = Vec::new();
    for (index, plan) in plans.iter().enumerate() {
        let mut printer = Printer { slots: &plan.slots, text: String::new() };
        let name = &program.processes[plan.process].name;
        printer.line(0, format_args!("plan {index} for {name}({})", list(&plan.parameters)));
        printer.node(1, &plan.body);
        texts.push(printer.text);
    }
    texts.join("\n")
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

struct Printer<'a> {
    slots: &'a Slots,
    text: String,
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, line: impl Display) {
        self.text += &format!("{}{line}\n", "  ".repeat(depth.min(DEEPEST)));
    }

    fn block(&mut self, depth: usize, heading: impl Display, body: &Node) {
        self.line(depth, heading);
        self.node(depth + 1, body);
    }

    fn node(&mut self, depth: usize, node: &Node) {
        match node {
            Node::Sequence(nodes) => {
                for node in nodes {
                    self.node(depth, node);
                }
            }
            Node::Declare(slots, body) => {
                if !slots.is_empty() {
                    let typed = list(slots.iter().map(|&slot| format!("{slot}: {}", self.slots[slot])));
                    self.line(depth, format_args!("var {typed}"));
                }
                self.node(depth, body);
            }
            Node::Assert(condition, _) => self.line(depth, format_args!("assert {condition}")),
            Node::Bind(binding, body) => self.block(depth, format_args!("with {binding}"), body),
            Node::Fail(fault, operands, _) => {
                self.line(depth, format_args!("fail {fault:?} ({})", list(operands)))
            }
            Node::Labelled(label, body) => self.block(depth, format_args!("{label}:"), body),
            Node::Leave(label) => self.line(depth, format_args!("leave {label}")),
            Node::Allocate(array, length, _) => self.line(depth, format_args!("allocate {array}[{length}]")),
            Node::Copy { to, from, bytes } => {
                self.line(depth, format_args!("copy {bytes} bytes from {from} to {to}"))
            }
            Node::Attempt(routine, operands, _) => {
                self.line(depth, format_args!("{}({})", routine.name, list(operands)))
            }
            Node::ReceiveBytes(reading, bytes) => {
                self.line(depth, format_args!("{} ? {bytes}", reading.channel))
            }
            Node::SendBytes { channel, bytes, .. } => self.line(depth, format_args!("{channel} ! {bytes}")),
            Node::If(condition, yes, no) => {
                self.block(depth, format_args!("if {condition}"), yes);
                if !matches!(&**no, Node::Sequence(nodes) if nodes.is_empty()) {
                    self.block(depth, "else", no);
                }
            }
            Node::While(condition, body) => self.block(depth, format_args!("while {condition}"), body),
            Node::Assign(places, values) => {
                self.line(depth, format_args!("{} := {}", list(places), list(values)))
            }
            Node::Receive(reading, place) => self.line(depth, format_args!("{} ? {place}", reading.channel)),
            Node::Send(channel, value, _) => self.line(depth, format_args!("{channel} ! {value}")),
            Node::Close(channel) => self.line(depth, format_args!("close({channel})")),
            Node::Hold(channel, end) => self.line(depth, format_args!("hold {channel} {}", verb(*end))),
            Node::Chan(links, body) => self.block(depth, format_args!("chan {}", list(links)), body),
            Node::Call(call) => self.line(depth, call),
            Node::Fork(fork) => {
                match fork.each {
                    Some(Each { counter, last, .. }) => {
                        self.line(depth, format_args!("fork for {counter} up to {last}"))
                    }
                    None => self.line(depth, "fork"),
                }
                for branch in &fork.branches {
                    self.branch(depth + 1, branch);
                }
            }
            Node::Choice(generator, alternatives, _) => {
                self.line(depth, format_args!("choose by {generator}"));
                for alternative in alternatives {
                    self.block(depth + 1, "either", alternative);
                }
            }
        }
    }

    fn branch(&mut self, depth: usize, branch: &Branch) {
        let name = &branch.name;
        if branch.guests.is_empty() {
            return self.block(depth, format_args!("{name}:"), &branch.body);
        }
        let guests = list(branch.guests.iter().map(|guest| &guest.name));
        self.block(depth, format_args!("{name}, fused with {guests}:"), &branch.body);
    }
}

fn verb(end: End) -> &'static str {
    match end {
        End::Read => "reads",
        End::Write => "writes",
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Scalar(scalar) => write!(f, "{scalar}"),
            Kind::Block(data) => write!(f, "{data}"),
            Kind::Sized(data) => write!(f, "array of {data}"),
            Kind::Channel(data) => write!(f, "channel of {data}"),
            Kind::Channels(data) => write!(f, "channels of {data}"),
        }
    }
}

impl Display for Binding {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.slot, self.path)
    }
}

impl Display for Bytes {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes at {}", self.count, self.start)
    }
}

impl Display for Parameter {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.by_value { "" } else { "&" }, self.slot)?;
        for &end in &self.ends {
            write!(f, " {}", verb(end))?;
        }
        Ok(())
    }
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.output {
            Some(output) => write!(f, "{} <- {output}", self.input)?,
            None => write!(f, "{} <- {}", self.input, self.names[1])?,
        }
        f.write_str(if self.is_fresh { " (fresh)" } else { "" })
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let verb = if self.is_tail { "tail call" } else { "call" };
        write!(f, "{verb} plan {}({})", self.callee, list(&self.arguments))
    }
}

impl Display for Argument {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Argument::Value(value) => write!(f, "{value}"),
            Argument::Fresh(value, _) => write!(f, "&new {value}"),
            Argument::Reference(place) => write!(f, "&{place}"),
            Argument::End(channel, end) => write!(f, "&{channel} {}", verb(*end)),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Place::Variable(slot) => write!(f, "{slot}"),
            Place::Part(path, _) => write!(f, "{path}"),
        }
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.root {
            Some(slot) => write!(f, "{slot}")?,
            None => f.write_str("constants")?,
        }
        self.steps.iter().try_for_each(|step| match step {
            Step::Offset(offset) => write!(f, ".{offset}"),
            Step::Index { index, .. } => write!(f, "[{index}]"),
            Step::Bytes => f.write_str(".bytes"),
            Step::Byte(index, _) => write!(f, ".bytes[{index}]"),
        })
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Constant(value) => write!(f, "{value}"),
            Expr::Place(place) => write!(f, "{place}"),
            Expr::Unary(op, operand, _) => write!(f, "{op:?}({operand})"),
            Expr::Binary(op, left, right, _) => write!(f, "{op:?}({left}, {right})"),
            Expr::Routine(routine, arguments) => write!(f, "{}({})", routine.name, list(arguments)),
            Expr::And(left, right) => write!(f, "And({left}, {right})"),
            Expr::Or(left, right) => write!(f, "Or({left}, {right})"),
            Expr::Eof(reading, None) => write!(f, "Eof({})", reading.channel),
            Expr::Eof(_, Some(binding)) => write!(f, "Eof({})", binding.path),
            Expr::Split(generator) => write!(f, "Split({generator})"),
            Expr::Address(path) => write!(f, "&{path}"),
            Expr::Parse(scalar, text, _) => write!(f, "Parse({scalar}, {text})"),
        }
    }
}

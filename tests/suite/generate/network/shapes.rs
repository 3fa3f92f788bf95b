//! The shapes of networks: graphs of stages, rings, links made again, recursive chains and trees, and tail calls.

use super::{Generator, Kind, Scalar, Scope, Variable, list};

impl Generator {
    pub(super) fn channel(&mut self) -> (Variable, Variable) {
        let scalar = self.scalar();
        (self.local(Kind::Input, scalar), self.local(Kind::Output, scalar))
    }

    pub(super) fn network(&mut self, scope: &Scope) -> String {
        let shape = match self.rng.u8(..11) {
            0 => return self.ring(scope),
            1 => return self.plain_parallel(scope),
            2 => Self::relink,
            3 => Self::chain,
            4 => Self::tree,
            5 => Self::tail_calls,
            _ => Self::graph,
        };
        // These close their channels, which only a new call makes afresh.
        if scope.repeated { self.call(scope, shape) } else { shape(self, scope) }
    }

    /// Gives each variable to one branch, but a fixed one to all.
    fn deal(&mut self, scope: &Scope, branches: usize) -> Vec<Scope> {
        let mut hands = vec![Scope { variables: Vec::new(), ..scope.deeper() }; branches];
        for variable in &scope.variables {
            let owner = match variable.kind {
                Kind::Output if self.chance(70) => branches - 1,
                _ => self.rng.usize(..branches),
            };
            let gets = |&(at, _): &(usize, _)| at == owner || variable.kind == Kind::Fixed;
            hands
                .iter_mut()
                .enumerate()
                .filter(gets)
                .for_each(|(_, hand)| hand.variables.push(variable.clone()));
        }
        hands
    }

    fn parallel(&mut self, mut branches: Vec<String>) -> String {
        self.rng.shuffle(&mut branches);
        if branches.len() > 2 && self.chance(25) {
            let pair = branches.split_off(branches.len() - 2);
            branches.push(format!("({})", pair.join(" // ")));
        }
        branches.join("\n  // ")
    }

    fn plain_parallel(&mut self, scope: &Scope) -> String {
        let count = self.rng.usize(2..=3);
        let branches = self.deal(scope, count).iter().map(|hand| self.sequence(hand)).collect();
        format!("({})", self.parallel(branches))
    }

    /// A loop that takes a value from each of `inputs` and gives one to each output in scope.
    fn pump(&mut self, scope: &Scope, inputs: &[Variable]) -> String {
        let rounds = if inputs.is_empty() { self.rounds(scope) } else { scope.work };
        let guard =
            if self.careless() { String::new() } else { list(inputs, |c| format!(" and not eof({c})"), "") };
        self.repeat(scope, rounds, &guard, |this, round| {
            let (mut parts, mut round) = (Vec::new(), round.clone());
            for c in inputs {
                let x = this.local(Kind::Variable, c.scalar);
                parts.push(format!("{}{c}?{x}", this.label()));
                round = round.with(&[&x]);
            }
            if this.chance(50) {
                parts.push(this.statement(&round));
            }
            for d in round.variables.iter().filter(|each| each.kind == Kind::Output) {
                let send = this.send(d, &round);
                parts.push(if this.chance(20) {
                    format!("if {} then {send}", this.condition(&round))
                } else {
                    send
                });
            }
            parts.push(this.digest(&round));
            parts.join("; ")
        })
    }

    /// One process of a network, which closes `outputs` when it is through.
    fn stage(&mut self, hand: &Scope, inputs: &[Variable], outputs: &[Variable]) -> String {
        let scope = hand.with(&inputs.iter().chain(outputs).collect::<Vec<_>>());
        let work = |this: &mut Self, scope: &Scope| {
            let scope = &this.furnish(scope);
            let extra = if this.chance(30) { this.statement(scope) } else { "skip".to_owned() };
            let mut parts = [this.pump(scope, inputs), extra];
            this.rng.shuffle(&mut parts);
            parts.join("; ")
        };
        let body = if self.chance(50) { self.call(&scope, work) } else { work(self, &scope) };
        let closes: String =
            outputs.iter().filter(|_| !self.careless()).map(|d| format!("; close({d})")).collect();
        format!("({body}{closes})")
    }

    /// Stages with links that run forward, unless one carelessly runs back.
    fn graph(&mut self, scope: &Scope) -> String {
        let count = self.rng.usize(2..=4);
        let (mut inputs, mut outputs, mut links) = (vec![vec![]; count], vec![vec![]; count], Vec::new());
        for to in (1..count).chain((self.chance(40)).then_some(count - 1)) {
            let from = if self.careless() {
                self.rng.usize(..count)
            } else {
                self.rng.usize(to.saturating_sub(2)..to)
            };
            let (c, d) = self.channel();
            links.push(format!("{c} <- {d}"));
            inputs[to].push(c);
            outputs[from].push(d);
        }
        let hands = self.deal(scope, count);
        let stages = (0..count).map(|at| self.stage(&hands[at], &inputs[at], &outputs[at])).collect();
        let links = links.join(if self.chance(25) { ": chan " } else { ", " });
        format!("(chan {links}:\n  {})", self.parallel(stages))
    }

    /// Feedback: tokens go round stages that each take and give the same number.
    fn ring(&mut self, scope: &Scope) -> String {
        let (count, rounds) = (self.rng.usize(2..=4), self.rounds(scope));
        let channels: Vec<_> = (0..count).map(|_| self.channel()).collect();
        let tokens = if self.careless() { 0 } else { self.rounds(scope).max(1) };
        let priming = self.repeat(scope, tokens, "", |this, round| this.send(&channels[0].1, round));
        let mut stages = Vec::new();
        for (at, hand) in self.deal(scope, count).iter().enumerate() {
            let ((c, _), (_, d)) = (&channels[at], &channels[(at + 1) % count]);
            let x = self.local(Kind::Variable, c.scalar);
            stages.push(self.repeat(&hand.with(&[&x]), rounds, "", |this, round| {
                format!("{c}?{x}; {}; {}; {}", this.statement(round), this.send(d, round), this.digest(round))
            }));
        }
        let links: Vec<_> = channels.iter().map(|(c, d)| format!("{c} <- {d}")).collect();
        format!("({priming}; chan {}:\n  {})", links.join(", "), self.parallel(stages))
    }

    /// Two inputs and two outputs, linked in turn, with sends before, between and after the links.
    fn relink(&mut self, scope: &Scope) -> String {
        let scalar = self.scalar();
        let [c, e] = [(); 2].map(|()| self.local(Kind::Input, scalar));
        let [d, f] = [(); 2].map(|()| self.local(Kind::Output, scalar));
        let inner = &scope.deeper();
        let (reader, second) = (if self.chance(70) { &c } else { &e }, if self.chance(50) { &d } else { &f });
        let x = self.local(Kind::Variable, scalar);
        let before = self.pump(&inner.with(&[&d, &f]), &[]);
        let (during, after) = (self.send(&d, inner), self.sequence(&inner.with(&[&x, &d, &f])));
        let hands = self.deal(scope, 2);
        let writer = self.stage(&hands[0], &[], std::slice::from_ref(second));
        let drain = self.stage(&hands[1], std::slice::from_ref(reader), &[]);
        let rest = self.pump(inner, std::slice::from_ref(reader));
        format!(
            "({before};\n(chan {c} <- {d}: {during}; {c}?{x});\n{after};\n\
             (chan {reader} <- {second}: {writer} // {drain});\n{rest})"
        )
    }

    /// Defines a process over `scope` and a depth, and calls it. `body` gets the depth's name, and a way
    /// to write the recursive call with some variables replaced.
    fn recursive(
        &mut self,
        scope: &Scope,
        depth: usize,
        body: impl FnOnce(&mut Self, &Scope, &Variable, &dyn Fn(&[(&Variable, &Variable)]) -> String) -> String,
    ) -> String {
        let level = Variable { name: self.name("depth"), kind: Kind::Fixed, scalar: Scalar::Integer };
        let call = |name: &str, depth: &str, replaced: &[(&Variable, &Variable)]| {
            let argument = |each: &Variable| {
                replaced
                    .iter()
                    .find(|(old, _)| old.name == each.name)
                    .map_or(each, |&(_, new)| new)
                    .to_string()
                    + ", "
            };
            format!("{name}({}{depth})", list(&scope.variables, argument, ""))
        };
        let name = self.define(&scope.with(&[&level]), |this, name, inner| {
            let inner = &this.furnish(inner);
            body(this, inner, &level, &|replaced| call(name, &format!("{level} - 1"), replaced))
        });
        call(&name, &depth.to_string(), &[])
    }

    /// A pipeline that grows by a stage at each level, as a sieve does.
    fn chain(&mut self, scope: &Scope) -> String {
        let depth = self.rng.usize(..=scope.work.min(12));
        let (c, d) = self.channel();
        let hands = self.deal(&Scope { work: scope.work / (depth + 1), ..scope.clone() }, 2);
        let source = self.stage(&hands[0], &[], std::slice::from_ref(&d));
        let levels = self.recursive(&hands[1].with(&[&c]), depth, |this, inner, level, again| {
            let [e, f] = [Kind::Input, Kind::Output].map(|kind| this.local(kind, c.scalar));
            let mut fixed = inner.clone();
            fixed.variables.retain(|each| each.kind == Kind::Fixed);
            let stage = this.stage(&fixed, std::slice::from_ref(&c), std::slice::from_ref(&f));
            let (last, again) = (this.pump(inner, std::slice::from_ref(&c)), again(&[(&c, &e)]));
            format!("if {level} <= 0 then {last}\nelse (chan {e} <- {f}: {stage} // {again})")
        });
        format!("(chan {c} <- {d}: {source} // {levels})")
    }

    /// A process that ends by calling itself, with locals in place of some of its parameters.
    fn tail_calls(&mut self, scope: &Scope) -> String {
        let depth = self.rng.usize(..=scope.work.min(12));
        let each_call = Scope { work: scope.work / (depth + 1), ..scope.clone() };
        self.recursive(&each_call, depth, |this, inner, level, again| {
            let mut replaced = Vec::new();
            for parameter in &scope.variables {
                if matches!(parameter.kind, Kind::Variable | Kind::Array) && this.chance(40) {
                    replaced.push((parameter, this.local(parameter.kind, parameter.scalar)));
                }
            }
            let replaced: Vec<_> = replaced.iter().map(|(parameter, local)| (*parameter, local)).collect();
            let inner = &inner.with(&replaced.iter().map(|&(_, local)| local).collect::<Vec<_>>());
            let (work, digest) = (this.sequence(inner), this.digest(inner));
            let (some, others) = replaced.split_at(replaced.len() / 2);
            let (label, one, other) = (this.label(), again(some), again(others));
            format!(
                "{work}; {digest};\nif {level} > 0 then (if {level} mod 3 = 0 then {label}{one} else {other})"
            )
        })
    }

    /// Recursion that answers through an argument, in parallel or one call after the other.
    fn tree(&mut self, scope: &Scope) -> String {
        let depth = self.rng.usize(..=scope.work.max(1).ilog2().min(6) as usize);
        let answer = self.local(Kind::Variable, Scalar::Integer);
        let mut fixed = Scope { work: scope.work >> depth, ..scope.clone() };
        fixed.variables.retain(|each| each.kind == Kind::Fixed);
        let call = self.recursive(&fixed.with(&[&answer]), depth, |this, inner, level, again| {
            let other = this.local(Kind::Variable, Scalar::Integer);
            let (left, right, between) =
                (again(&[]), again(&[(&answer, &other)]), if this.chance(70) { " //" } else { ";" });
            let (leaf, digest) = (this.sequence(inner), this.digest(&inner.with(&[&other])));
            format!(
                "if {level} <= 0 then {leaf} else ({other} := {level}; ({left}{between} {right}));\n{digest}"
            )
        });
        format!("({call}; {})", self.digest(&scope.with(&[&answer])))
    }
}

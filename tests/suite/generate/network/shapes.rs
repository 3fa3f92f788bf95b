//! The shapes of networks: graphs of stages, rings, links made again, recursive chains and trees, and tail calls.

use std::slice::from_ref;

use super::{Generator, Kind, Scope, Type, Variable, list};

impl Generator {
    /// The input and the output of a link that is yet to be made.
    pub(super) fn channel(&mut self) -> (Variable, Variable) {
        let ty = self.carried_type();
        (self.local(Kind::Input, ty), self.local(Kind::Output, ty))
    }

    pub(super) fn network(&mut self, scope: &Scope) -> String {
        let _part = self.choices.part("network");
        if self.choices.is_left_out() {
            return "skip".to_owned();
        }
        let shape = match self.choices.below(15) {
            0 => return self.plain_parallel(scope),
            1 => return self.ring(scope),
            2 => Self::relink,
            3 => Self::chain,
            4 => Self::tree,
            5 => Self::tail_calls,
            6 => return self.par_over_data(scope),
            7 => Self::pipeline,
            8 => Self::pool,
            _ => Self::graph,
        };
        // These close their channels, which only a new call makes afresh.
        if scope.repeated { self.call(scope, shape) } else { shape(self, scope) }
    }

    /// Gives each variable to one branch, but a fixed one to all.
    pub(super) fn partition(&mut self, scope: &Scope, branches: usize) -> Vec<Scope> {
        let _part = self.choices.part("partition");
        let mut shares = vec![Scope { variables: Vec::new(), ..scope.deeper() }; branches];
        for variable in &scope.variables {
            let owner = match variable.kind {
                Kind::Output if self.choices.chance(70) => branches - 1,
                _ => self.choices.below(branches),
            };
            for (at, share) in shares.iter_mut().enumerate() {
                if at == owner || variable.kind == Kind::Fixed {
                    share.variables.push(variable.clone());
                }
            }
        }
        shares
    }

    pub(super) fn parallel(&mut self, mut branches: Vec<String>) -> String {
        self.choices.shuffle(&mut branches);
        if branches.len() > 2 && self.choices.chance(25) {
            let pair = branches.split_off(branches.len() - 2);
            branches.push(format!("({})", pair.join(" // ")));
        }
        branches.join("\n  // ")
    }

    fn plain_parallel(&mut self, scope: &Scope) -> String {
        let count = self.choices.between(2..=3);
        let branches = self.partition(scope, count).iter().map(|share| self.sequence(share)).collect();
        format!("({})", self.parallel(branches))
    }

    /// A loop that takes a value from each of `inputs` and gives one to each output in scope.
    fn transfer_loop(&mut self, scope: &Scope, inputs: &[Variable]) -> String {
        let _part = self.choices.part("loop");
        let rounds = if inputs.is_empty() { self.rounds(scope) } else { scope.work };
        let guard = if self.is_careless() {
            String::new()
        } else {
            list(inputs, |c| format!(" and not eof({c})"), "")
        };
        self.repeat(scope, rounds, &guard, |this, round| {
            let mut parts = Vec::new();
            let mut round = round.clone();
            for c in inputs {
                let x = this.local(Kind::Variable, c.ty);
                parts.push(format!("{}{c}?{x}", this.label()));
                round = round.with(&[&x]);
            }
            if this.choices.chance(50) {
                parts.push(this.statement(&round));
            }
            for d in round.variables.iter().filter(|each| each.kind == Kind::Output) {
                let send = this.send(d, &round);
                parts.push(if this.choices.chance(20) {
                    format!("if {} then {send}", this.condition(&round))
                } else {
                    send
                });
            }
            parts.push(this.checksum(&round));
            parts.join("; ")
        })
    }

    /// One process of a network, which closes `outputs` when it is through.
    pub(super) fn stage(&mut self, share: &Scope, inputs: &[Variable], outputs: &[Variable]) -> String {
        let _part = self.choices.part("stage");
        let scope = share.with(&inputs.iter().chain(outputs).collect::<Vec<_>>());
        let work = |this: &mut Self, scope: &Scope| {
            let scope = &this.with_fresh_variables(scope);
            let extra = if this.choices.chance(30) { this.statement(scope) } else { "skip".to_owned() };
            let mut parts = [this.transfer_loop(scope, inputs), extra];
            this.choices.shuffle(&mut parts);
            parts.join("; ")
        };
        let body = if self.choices.chance(50) { self.call(&scope, work) } else { work(self, &scope) };
        let mut closes = String::new();
        for d in outputs {
            if !self.is_careless() {
                closes += &format!("; close({d})");
            }
        }
        format!("({body}{closes})")
    }

    /// Stages with links that run forward, unless one carelessly runs back.
    fn graph(&mut self, scope: &Scope) -> String {
        let count = self.choices.between(2..=4);
        let mut inputs = vec![Vec::new(); count];
        let mut outputs = vec![Vec::new(); count];
        let mut links = Vec::new();
        // Each stage but the first reads a link, and the last may read two.
        let mut readers = Vec::from_iter(1..count);
        if self.choices.chance(40) {
            readers.push(count - 1);
        }
        for to in readers {
            let from = if self.is_careless() {
                self.choices.below(count)
            } else {
                self.choices.between(to.saturating_sub(2)..=to - 1)
            };
            let (c, d) = self.channel();
            links.push(format!("{c} <- {d}"));
            inputs[to].push(c);
            outputs[from].push(d);
        }
        let shares = self.partition(scope, count);
        let stages = (0..count).map(|at| self.stage(&shares[at], &inputs[at], &outputs[at])).collect();
        let links = links.join(if self.choices.chance(25) { ": chan " } else { ", " });
        format!("(chan {links}:\n  {})", self.parallel(stages))
    }

    /// Feedback: tokens go round stages that each take and give the same number.
    fn ring(&mut self, scope: &Scope) -> String {
        let count = self.choices.between(2..=4);
        let rounds = self.rounds(scope);
        let channels: Vec<_> = (0..count).map(|_| self.channel()).collect();
        let tokens = if self.is_careless() { 0 } else { self.rounds(scope).max(1) };
        let priming = self.repeat(scope, tokens, "", |this, round| this.send(&channels[0].1, round));
        let mut stages = Vec::new();
        for (at, share) in self.partition(scope, count).iter().enumerate() {
            let (c, _) = &channels[at];
            let (_, d) = &channels[(at + 1) % count];
            let x = self.local(Kind::Variable, c.ty);
            stages.push(self.repeat(&share.with(&[&x]), rounds, "", |this, round| {
                format!(
                    "{c}?{x}; {}; {}; {}",
                    this.statement(round),
                    this.send(d, round),
                    this.checksum(round)
                )
            }));
        }
        let links: Vec<_> = channels.iter().map(|(c, d)| format!("{c} <- {d}")).collect();
        format!("({priming}; chan {}:\n  {})", links.join(", "), self.parallel(stages))
    }

    /// Two inputs and two outputs, linked in turn, with sends before, between and after the links.
    fn relink(&mut self, scope: &Scope) -> String {
        let ty = self.carried_type();
        let [c, e] = [(); 2].map(|()| self.local(Kind::Input, ty));
        let [d, f] = [(); 2].map(|()| self.local(Kind::Output, ty));
        let inner = &scope.deeper();
        let reader = if self.choices.chance(70) { &c } else { &e };
        let second = if self.choices.chance(50) { &d } else { &f };
        let x = self.local(Kind::Variable, ty);
        let before = self.transfer_loop(&inner.with(&[&d, &f]), &[]);
        let during = self.send(&d, inner);
        let after = self.sequence(&inner.with(&[&x, &d, &f]));
        let shares = self.partition(scope, 2);
        let writer = self.stage(&shares[0], &[], from_ref(second));
        let drain = self.stage(&shares[1], from_ref(reader), &[]);
        let rest = self.transfer_loop(inner, from_ref(reader));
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
        let level = Variable { name: self.name("depth"), kind: Kind::Fixed, ty: Type::Integer };
        let call = |name: &str, depth: &str, replaced: &[(&Variable, &Variable)]| {
            let argument = |each: &Variable| match replaced.iter().find(|(old, _)| old.name == each.name) {
                Some((_, new)) => format!("{new}, "),
                None => format!("{each}, "),
            };
            format!("{name}({}{depth})", list(&scope.variables, argument, ""))
        };
        let name = self.define(&scope.with(&[&level]), |this, name, inner| {
            let inner = &this.with_fresh_variables(inner);
            body(this, inner, &level, &|replaced| call(name, &format!("{level} - 1"), replaced))
        });
        call(&name, &depth.to_string(), &[])
    }

    /// A pipeline that grows by a stage at each level, as a sieve does.
    fn chain(&mut self, scope: &Scope) -> String {
        let depth = self.choices.between(0..=scope.work.min(12));
        let (c, d) = self.channel();
        let shares = self.partition(&Scope { work: scope.work / (depth + 1), ..scope.clone() }, 2);
        let source = self.stage(&shares[0], &[], from_ref(&d));
        let levels = self.recursive(&shares[1].with(&[&c]), depth, |this, inner, level, again| {
            let [e, f] = [Kind::Input, Kind::Output].map(|kind| this.local(kind, c.ty));
            let mut fixed = inner.clone();
            fixed.variables.retain(|each| each.kind == Kind::Fixed);
            let stage = this.stage(&fixed, from_ref(&c), from_ref(&f));
            let last = this.transfer_loop(inner, from_ref(&c));
            let again = again(&[(&c, &e)]);
            format!("if {level} <= 0 then {last}\nelse (chan {e} <- {f}: {stage} // {again})")
        });
        format!("(chan {c} <- {d}: {source} // {levels})")
    }

    /// A process that ends by calling itself, with locals in place of some of its parameters.
    fn tail_calls(&mut self, scope: &Scope) -> String {
        let depth = self.choices.between(0..=scope.work.min(12));
        let each_call = Scope { work: scope.work / (depth + 1), ..scope.clone() };
        self.recursive(&each_call, depth, |this, inner, level, again| {
            let mut replaced = Vec::new();
            for parameter in &scope.variables {
                if parameter.kind.can_be_assigned() && this.choices.chance(40) {
                    replaced.push((parameter, this.local(parameter.kind, parameter.ty)));
                }
            }
            let replaced: Vec<_> = replaced.iter().map(|(parameter, local)| (*parameter, local)).collect();
            let inner = &inner.with(&replaced.iter().map(|&(_, local)| local).collect::<Vec<_>>());
            let work = this.sequence(inner);
let checksum = this.checksum(inner);
            let (some, others) = replaced.split_at(replaced.len() / 2);
            let label = this.label();
let (one, other) = (again(some), again(others));
            format!(
                "{work}; {checksum};\nif {level} > 0 then (if {level} mod 3 = 0 then {label}{one} else {other})"
            )
        })
    }

    /// Recursion that answers through an argument, in parallel or one call after the other.
    fn tree(&mut self, scope: &Scope) -> String {
        let depth = self.choices.between(0..=scope.work.max(1).ilog2().min(6) as usize);
        let answer = self.local(Kind::Variable, Type::Integer);
        let mut fixed = Scope { work: scope.work >> depth, ..scope.clone() };
        fixed.variables.retain(|each| each.kind == Kind::Fixed);
        let call = self.recursive(&fixed.with(&[&answer]), depth, |this, inner, level, again| {
            let other = this.local(Kind::Variable, Type::Integer);
let (left, right) = (again(&[]), again(&[(&answer, &other)]));
let between = if this.choices.chance(70) { " //" } else { ";" };
let leaf = this.sequence(inner);
let checksum = this.checksum(&inner.with(&[&other]));
            format!(
                "if {level} <= 0 then {leaf} else ({other} := {level}; ({left}{between} {right}));\n{checksum}"
            )
        });
        format!("({call}; {})", self.checksum(&scope.with(&[&answer])))
    }
}

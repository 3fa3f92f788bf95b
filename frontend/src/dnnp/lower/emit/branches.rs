//! Starting the branches of a `//` or a `par`, and telling the runtime which channels each has.
//!
//! ```text
//! par i := 0 to n - 1 do (c[i] ? x[i]; d[i + 1] ! x[i])
//!
//! each branch takes c, d, x and i      it holds c[i] and d[i + 1], where i is one of its arguments
//! the parent then waits                it has given away d[1] to d[n], where the bounds are words of its frame
//! ```

use std::collections::BTreeMap;

use nagare_ir::network::Op::CountBranches;
use nagare_ir::{Arith, Compare, Op, Value};
use nagare_manifest::network::{Address, Channels, End, Index, Reason};

use super::Emitter;
use super::state::Key;
use crate::dnnp::lower::PendingUnit;
use crate::dnnp::lower::plan::{Branch, Each, Expr, Fork, Kind, Parameter, Slot, Sum, Use};

impl<'p> Emitter<'_, 'p> {
    pub fn fork(&mut self, fork: &'p Fork) {
        let writers = fork.branches.iter().flat_map(|branch| self.writers(branch, fork.each)).collect();
        let mut waiting = Value::Int(0);
        if let Some(each) = fork.each {
            waiting = self.start_each(each, fork);
        } else {
            let count: usize = fork.branches.iter().map(|branch| 1 + branch.guests.len()).sum();
            self.b.effect(Op::Network(CountBranches), &[self.worker, Value::Int(count as i64)]);
            for branch in &fork.branches {
                let waits = self.start_branch(branch, fork.within);
                waiting = self.b.arith(Arith::Add, waiting, waits);
            }
        }
        fork.uses().for_each(|(slot, how)| self.note_lent(slot, how));
        self.join_children(waiting, fork.within, Reason::Join(writers));
    }

    /// Gives how many of the branches wait.
    fn start_each(&mut self, Each { counter, last, seed }: Each, fork: &'p Fork) -> Value {
        self.set(Key::Waiting, Value::Int(0));
        let (first, last) = (self.expr(&Expr::slot(counter)), self.expr(&Expr::slot(last)));
        let has_any = self.b.compare(Compare::Le, first, last);
        let [some, none] = self.split(has_any);
        self.join(vec![some]);
        let keys: Vec<_> = self.state.registers.keys().copied().collect();
        let head = self.merge_point(&keys);
        self.b.effect(Op::Network(CountBranches), &[self.worker, Value::Int(1)]);
        if let Some((seed, generator)) = seed {
            let (value, target) = (self.expr(&Expr::Split(generator)), self.target(&seed.into()));
            self.store(target, value);
        }
        let waits = self.start_branch(&fork.branches[0], fork.within);
        let waiting = self.b.arith(Arith::Add, self.get(Key::Waiting), waits);
        self.set(Key::Waiting, waiting);

        let present = self.expr(&Expr::slot(counter));
        let has_more = self.b.compare(Compare::Lt, present, last);
        let [more, done] = self.split(has_more);
        self.join(vec![more]);
        let (next, target) = (self.b.arith(Arith::Add, present, Value::Int(1)), self.target(&counter.into()));
        self.store(target, next);
        self.jump(head, &keys);
        self.join(vec![none, done]);
        self.state.registers.remove(&Key::Waiting).expect("it was set above")
    }

    /// What a branch takes from this unit.
    fn captures(&self, branch: &Branch) -> Vec<Parameter> {
        let mut parameters = BTreeMap::new();
        for &(slot, how) in &branch.uses {
            let by_value = matches!(self.slots[slot], Kind::Scalar(_));
            let parameter = parameters.entry(slot).or_insert(Parameter {
                slot,
                by_value,
                ends: Vec::new(),
                has_home: false,
            });
            parameter.by_value &= how == Use::Read;
            if let Some(end) = how.end()
                && !parameter.ends.contains(&end)
            {
                parameter.ends.push(end);
            }
        }
        parameters.into_values().collect()
    }

    fn start_branch(&mut self, branch: &'p Branch, call: u32) -> Value {
        if let Some(call) = &branch.call {
            return self.start_call(call);
        }
        let (parameters, slots) = (self.captures(branch), self.slots);
        let argument = |&Parameter { slot, by_value, .. }: &Parameter| {
            let value = if by_value { self.expr(&Expr::slot(slot)) } else { self.address(slot) };
            self.hold(value)
        };
        let arguments = parameters.iter().map(argument).collect();
        let name = format!("{}/{}", self.name.split('/').next().unwrap_or_default(), branch.name);
        let unit = PendingUnit {
            name,
            slots,
            parameters: parameters.clone(),
            body: &branch.body,
            call,
            branch: Some(branch),
        };
        let unit = self.lowering.add(unit);
        self.start_child(unit, &parameters, slots, arguments)
    }

    /// The write ends that a branch takes, each with the site to name if the branch has finished.
    fn writers(&mut self, branch: &Branch, each: Option<Each>) -> Vec<(Channels, u32)> {
        let mut writers = Vec::new();
        for Parameter { slot, ends, .. } in self.captures(branch) {
            if ends.contains(&End::Write) {
                let guest = branch.guests.iter().find(|guest| guest.writes.contains(&slot));
                let site = self.site(guest.map_or(branch.span, |guest| guest.span));
                let taken = self.taken(slot, End::Write, Some(branch), |this, slot, is_last| {
                    let slot =
                        each.filter(|each| is_last && each.counter == slot).map_or(slot, |each| each.last);
                    let value = this.expr(&Expr::slot(slot));
                    this.temporary(value)
                });
                writers.extend(taken.into_iter().map(|channels| (channels, site)));
            }
        }
        writers
    }

    /// Notes the channels that the unit starts with.
    pub fn take_ends(&mut self, parameters: &[Parameter], branch: Option<&Branch>) {
        for Parameter { slot, ends, .. } in parameters {
            for &end in ends {
                let taken = self.taken(*slot, end, branch, |this, slot, _| match this.location(slot) {
                    Address::Within(offset) => offset,
                    Address::Through(_) => unreachable!("what a branch only reads is passed by value"),
                });
                self.unit.holds.extend(taken.iter().map(|&channels| (channels, end)));
                self.portions.insert((*slot, end), taken);
            }
        }
    }

    /// What a branch, or else a callee, takes of `slot`. `word` finds a variable of a bound in the frame, and is told whether
    /// the bound is the upper one.
    fn taken(
        &mut self,
        slot: Slot,
        end: End,
        branch: Option<&Branch>,
        mut word: impl FnMut(&mut Self, Slot, bool) -> u64,
    ) -> Vec<Channels> {
        let array = self.location(slot);
        if !self.is_array(slot) {
            return vec![Channels::One(array)];
        }
        let mut taken = Vec::new();
        for portion in
            branch.iter().flat_map(|branch| &branch.portions).filter(|it| (it.array, it.end) == (slot, end))
        {
            let mut index = |Sum { slot, constant }, is_last| Index {
                word: slot.map(|slot| word(self, slot, is_last)),
                constant,
            };
            taken.push(Channels::Between {
                array,
                first: index(portion.first, false),
                last: index(portion.last, true),
            });
        }
        if taken.is_empty() { vec![Channels::All { array, since: 0 }] } else { taken }
    }
}

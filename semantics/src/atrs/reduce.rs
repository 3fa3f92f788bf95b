//! `Arp`, `Rat`, `Rat-one` and `Rat-Rli`: section 3.2 of the paper.
//!
//! With `double([*x]) ▷ *x + *x`, `Rat` takes `f(double(1 + 2), 4 - 1)` to `f((3 + 3), 3)` and then to
//! `f(6, 3)`. Each arrow is a round, in which `Rat-one` rewrites every outermost redex once. Within the
//! first round, `Arp` finds the annotation on `*x` and has `1 + 2` normalised by a `Rat` of its own.

use nagare_frontend::atrs::system::{self, Annotation, Right, Symbol, TermKind};
use nagare_frontend::source::Span;

use super::Outcome;
use super::context::Context;
use super::print::Printer;
use super::reducer::{Reducer, Theta};
use super::term::{Apply, Slots, Term, filled};

impl Reducer<'_> {
    /// Prints `Rat(term)`, each part as soon as it is final.
    pub fn answer(&mut self, mut term: Term) -> Outcome<()> {
        if self.trace.is_some() {
            term = self.rat(term)?;
        }
        let (root, mut context) = Context::around(term, self)?;
        let mut printer = Printer::answer(root, self.host.form());
        while !self.print(&mut printer)? {
            // The holes cannot affect each other, and a later one must not hold up the printer by waiting for input.
            if self.system.variables.is_empty() {
                context.round(self)?
            } else {
                context.round_of_first(self)?
            }
        }
        Ok(())
    }

    /// `Arp(at·θ)`: the instance of `at`, with its annotated subterms normalised from the inside out.
    pub fn arp(&mut self, at: &system::Term, theta: Theta) -> Outcome {
        let term = match &at.kind {
            &TermKind::Variable(variable) => self.value(theta, variable),
            TermKind::Integer(value) => Term::integer(value.clone()),
            TermKind::Apply(symbol, arguments) => {
                let arguments = self.each(arguments.iter(), |this, argument| this.arp(argument, theta))?;
                self.build(*symbol, arguments, Some(at.span))
            }
        };
        match at.annotation {
            None => Ok(term),
            Some(annotation) => self.normalise(annotation, term),
        }
    }

    /// The reducer that `Arp` assigns to an annotation.
    pub fn normalise(&mut self, annotation: Annotation, term: Term) -> Outcome {
        if term.nf() {
            return Ok(term);
        }
        self.indent();
        let normal = self.deeper(|this| match annotation {
            Annotation::Lazy => this.rat(term),
            Annotation::Eager => this.rat_rli(term),
        });
        self.outdent();
        normal
    }

    /// `Rat`: parallel outermost reduction. Both of its branches are `Rat(Rat-one(at))`.
    fn rat(&mut self, mut at: Term) -> Outcome {
        while let Some(apply) = unfinished(&at) {
            if self.is_constructor(apply.symbol) && self.trace.is_none() {
                return Context::finish(at, self);
            }
            at = self.traced_rat_one(at)?;
        }
        Ok(at)
    }

    /// `Rat-one`: one round.
    pub fn rat_one(&mut self, at: Term) -> Outcome {
        let Some(apply) = unfinished(&at) else { return Ok(at) };
        self.work(1)?;
        let theta = self.theta();
        match self.first_match(apply, theta)? {
            Some(rule) => {
                // The annotations may recurse for long, and need no more of the redex than θ holds.
                let (root, origin) = (apply.symbol, apply.origin);
                drop(at);
                self.contract(root, rule, theta, origin.as_ref())
            }
            None => {
                let next = self.map_arguments(&at, Self::rat_one)?;
                if next.is(&at) {
                    apply.normal.set(true);
                }
                Ok(next)
            }
        }
    }

    /// `Rat-Rli`: leftmost innermost reduction. The paper's case for `f(c1, ..., cn)` is read as one
    /// for constants without rules, since a constant with rules is a redex further in. The general case
    /// then covers it.
    fn rat_rli(&mut self, mut at: Term) -> Outcome {
        while !at.nf() {
            at = self.map_arguments(&at, Self::rat_rli)?;
            at = self.traced_rat_one(at)?;
        }
        Ok(at)
    }

    fn traced_rat_one(&mut self, at: Term) -> Outcome {
        if self.trace.is_none() || at.nf() {
            return self.rat_one(at);
        }
        self.trace_term(&at);
        let next = self.rat_one(at.clone())?;
        self.trace_step(&at, &next);
        Ok(next)
    }

    /// `match(at)`: the number of the first rule in the text that matches.
    fn first_match(&mut self, at: &Apply, theta: Theta) -> Outcome<Option<usize>> {
        let rules = &self.system.symbols[at.symbol].rules;
        for (number, rule) in rules.iter().enumerate() {
            if rule.is_otherwise && !self.all_clash(&rules[..number], &at.slots)? {
                continue;
            }
            if self.matches(rule, &at.slots, theta)? {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// `Arp(AQ·Arp(θ))`, or `term(evalLisp(AQ·s-exp(Arp(θ))))` if `AQ` is a Lisp call.
    fn contract(&mut self, root: Symbol, rule: usize, theta: Theta, origin: Option<&Span>) -> Outcome {
        self.step()?;
        let mut next = 0;
        while let Some(&(variable, annotation)) = self.annotations[root][rule].get(next) {
            let term = self.bindings[theta.0 + variable].take().expect("a bound variable");
            self.bindings[theta.0 + variable] = Some(self.normalise(annotation, term)?);
            next += 1;
        }
        let info = &self.system.symbols[root];
        let contractum = match &info.rules[rule].right {
            Right::Term(right) => self.arp(right, theta),
            Right::Lisp(call) => self.eval_lisp(call, theta, origin.filter(|_| info.prelude)),
            Right::Input => self.read(&self.value(theta, 0)),
        };
        self.discard(theta);
        contractum
    }

    /// `f(reduce(at1), ..., reduce(atn))`. This is `at` itself if those were all normal forms.
    #[inline(never)]
    fn map_arguments(&mut self, at: &Term, reduce: impl Fn(&mut Self, Term) -> Outcome) -> Outcome {
        let Some(apply) = at.as_apply() else { return Ok(at.clone()) };
        if at.arguments().all(Term::nf) {
            return Ok(at.clone());
        }
        let slots = self.each(at.arguments().cloned(), reduce)?;
        let unchanged = slots.iter().zip(at.arguments()).all(|(new, old)| old.nf() && filled(new).is(old));
        Ok(if unchanged { at.clone() } else { self.build(apply.symbol, slots, apply.origin) })
    }

    /// The arguments that `make` gives, from left to right.
    #[inline(always)]
    pub fn each<T>(
        &mut self,
        items: impl Iterator<Item = T>,
        make: impl Fn(&mut Self, T) -> Outcome,
    ) -> Outcome<Slots> {
        let mut slots = Slots::new();
        for item in items {
            slots.push(self.deeper(|this| make(this, item))?.into());
        }
        Ok(slots)
    }
}

/// The term, unless `nf` holds of it.
fn unfinished(term: &Term) -> Option<&Apply> {
    term.as_apply().filter(|apply| !apply.normal.get())
}

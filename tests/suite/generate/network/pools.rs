//! The shapes with `par` and arrays of channels.

use super::{Generator, Kind, LENGTH, Scope, Type, Variable, list};

/// What all branches of a `par` may share, with their counter.
fn shared(scope: &Scope, counter: &Variable) -> Scope {
    let mut shared = Scope { work: scope.work / LENGTH, ..scope.deeper() };
    shared.variables.retain(|each| each.kind == Kind::Fixed);
    shared.with(&[counter])
}

impl Generator {
    /// Calls a new process over `scope`, which also gets each of `elements` as a parameter of that kind and type.
    fn call_with(
        &mut self,
        scope: &Scope,
        elements: &[(Kind, Type, String)],
        body: impl FnOnce(&mut Self, &Scope, &[Variable]) -> String,
    ) -> String {
        let parameters: Vec<_> =
            elements.iter().map(|&(kind, ty, _)| Variable { name: self.name("e"), kind, ty }).collect();
        let name = self.define(&scope.with(&Vec::from_iter(&parameters)), |this, _, inner| {
            let variables = inner.variables[..scope.variables.len()].to_vec();
            body(this, &Scope { variables, ..*inner }, &parameters)
        });
        let passed: Vec<_> = elements.iter().map(|(.., place)| place.as_str()).collect();
        format!("{name}({}{})", list(&scope.variables, |each| format!("{each}, "), ""), passed.join(", "))
    }

    /// Each branch changes an element of its own, itself or in a call.
    pub(super) fn par_over_data(&mut self, scope: &Scope) -> String {
        let ty = self.stored_type();
        let a =
            self.variable(scope, |each| each.kind.is_array()).unwrap_or_else(|| self.local(Kind::Sized, ty));
        let (i, first) = (self.local(Kind::Fixed, Type::Integer), self.choices.signed(-1..=1));
        let (shared, element) = (shared(scope, &i), format!("{a}[{i} - {first}]"));
        let body = if self.choices.chance(50) {
            format!(
                "({element} := {} [] {element} := {})",
                self.value(a.ty, &shared),
                self.value(a.ty, &shared)
            )
        } else {
            self.call_with(&shared, &[(Kind::Variable, a.ty, element)], |this, inner, own| {
                let inner = &this.with_fresh_variables(&inner.with(&[&own[0]]));
                format!("{}; {}", this.assign(&own[0], inner), this.sequence(inner))
            })
        };
        let last = self.choices.below(LENGTH + 1) as i32 + first - 1;
        format!("((par {i} := {first} to {last} do {body}); {})", self.checksum(&scope.with(&[&a])))
    }

    /// A branch of a `par` that reads `from` and writes `to`.
    fn worker(&mut self, scope: &Scope, i: &Variable, ty: Type, from: String, to: String) -> String {
        if self.choices.chance(35) {
            let x = self.local(Kind::Sized, ty);
            let close = if self.is_careless() { "skip".to_owned() } else { format!("close({to})") };
            return format!("(while not eof({from}) do ({from} ? {x}[{i}]; {to} ! {x}[{i}]); {close})");
        }
        self.call_with(
            &shared(scope, i),
            &[(Kind::Input, ty, from), (Kind::Output, ty, to)],
            |this, inner, ends| this.stage(inner, &ends[..1], &ends[1..]),
        )
    }

    fn channel_arrays(&mut self, ty: Type) -> [Variable; 2] {
        [Kind::Inputs, Kind::Outputs].map(|kind| self.local(kind, ty))
    }

    pub(super) fn pipeline(&mut self, scope: &Scope) -> String {
        let ty = self.carried_type();
        let ([c, d], shares) = (self.channel_arrays(ty), self.partition(scope, 2));
        let [i, n] = [(); 2].map(|()| self.local(Kind::Fixed, Type::Integer));
        let feed =
            self.call_with(&shares[0], &[(Kind::Output, ty, format!("{d}[0]"))], |this, inner, ends| {
                this.stage(inner, &[], ends)
            });
        let stage = self.worker(scope, &i, ty, format!("{c}[{i}]"), format!("{d}[{i} + 1]"));
        let drain =
            self.call_with(&shares[1], &[(Kind::Input, ty, format!("{c}[{n}]"))], |this, inner, ends| {
                this.stage(inner, ends, &[])
            });
        let branches = format!("{feed}\n  // par {i} := 0 to {n} - 1 do {stage}\n  // {drain}");
        format!("({n} := {}; chan {c} <- {d}:\n  {branches})", self.choices.below(LENGTH))
    }

    /// Values are dealt to workers in turn, and gathered in turn.
    pub(super) fn pool(&mut self, scope: &Scope) -> String {
        let ty = self.carried_type();
        let ([jobs, to_jobs], [results, to_results]) = (self.channel_arrays(ty), self.channel_arrays(ty));
        let (shares, i, turn) = (
            self.partition(scope, 2),
            self.local(Kind::Fixed, Type::Integer),
            self.local(Kind::Fixed, Type::Integer),
        );
        let deal =
            self.call_with(&shares[0], &[(Kind::Outputs, ty, to_jobs.to_string())], |this, inner, ends| {
                let (d, k, rounds) = (&ends[0], this.local(Kind::Fixed, Type::Integer), this.rounds(inner));
                let value = this.value(ty, &inner.with(&[&k]));
                let closed = if this.is_careless() { 2 } else { 1 };
                format!(
                    "for {k} := 0 to {rounds} - 1 do {d}[{k} mod length({d})] ! {value};\n\
                 for {k} := 0 to length({d}) - {closed} do close({d}[{k}])"
                )
            });
        let worker = self.worker(scope, &i, ty, format!("{jobs}[{i}]"), format!("{to_results}[{i}]"));
        let x = self.local(Kind::Variable, ty);
        let report = self.checksum(&shares[1].with(&[&x]));
        let gather = format!(
            "while not eof({results}[{turn}]) do ({results}[{turn}] ? {x}; {report}; {turn} := ({turn} + 1) mod Length)"
        );
        let branches = vec![deal, format!("par {i} := 0 to length({jobs}) - 1 do {worker}"), gather];
        format!("(chan {jobs} <- {to_jobs}, {results} <- {to_results}:\n  {})", self.parallel(branches))
    }
}

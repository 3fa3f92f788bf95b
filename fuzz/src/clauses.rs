//! Flat GHC's tools, each held against the derivation where the program has only one answer.

use nagare_analyses::explore::Coverage;
use nagare_analyses::explore::fghc::{self as explore, Exploration, Status};
use nagare_analyses::history::{self, Bounded, Head, Universe};
use nagare_analyses::{dual, modes, pi};
use nagare_frontend::diagnostic::render;
use nagare_frontend::fghc::load;
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_semantics::fghc::{self, Counts};
use nagare_semantics::stop::Stop;

use crate::bench::Bench;
use crate::{Case, deep, source};

struct Loaded<'c> {
    case: &'c Case<'c>,
    sources: Sources,
    program: Program,
}

/// The replay text of each outcome, unless the search is too long.
pub fn outcomes(case: &Case) -> Option<Vec<String>> {
    deep(|| {
        let found = Loaded::new(case, case.text, case.eval).ok()?.explore(3000);
        let replays = found.outcomes.values().map(|it| it.replay.to_string());
        (found.coverage == Coverage::Complete).then(|| replays.collect())
    })
}

pub fn try_tools(case: &Case) {
    deep(|| {
        let Ok(loaded) = Loaded::new(case, case.text, case.eval) else { return };
        let mut answer = None;
        if loaded.program.query.is_some() {
            answer = loaded.only_answer();
            loaded.histories();
        }
        loaded.calculus(answer.as_deref());
        if let Ok(alone) = Loaded::new(case, case.text, None) {
            // The dual keeps only what `main` needs.
            alone.duals(answer.as_deref().filter(|_| case.eval.is_none() || alone.program.query.is_none()));
        }
    });
}

/// `None` if the run was stopped.
fn status(ending: &Result<(), Stop>) -> Option<Status> {
    match ending {
        Ok(()) => Some(Status::Done),
        Err(Stop::Deadlock { .. }) => Some(Status::Deadlock),
        Err(Stop::Error { .. }) => Some(Status::Error),
        Err(Stop::Host) => None,
    }
}

impl<'c> Loaded<'c> {
    fn new(case: &'c Case, text: &str, eval: Option<&str>) -> Result<Loaded<'c>, String> {
        let (mut sources, file) = source(text);
        let mut diagnostics = Vec::new();
        let eval = eval.map(|goal| sources.add("--eval", goal));
        match load(&sources, &[file], eval, &mut diagnostics) {
            Some(program) => Ok(Loaded { case, sources, program }),
            None => Err(render(&sources, &diagnostics)),
        }
    }

    fn query(&self) -> &Query {
        self.program.query.as_ref().expect("there is a goal to run")
    }

    /// The ending and the output of `job`, unless it takes too long.
    fn watch(&self, job: impl FnOnce(&mut Bench) -> Result<(), Stop>) -> Option<(Status, String)> {
        let mut bench = Bench::new(20, &self.case.input);
        status(&job(&mut bench)).map(|status| (status, bench.output))
    }

    fn run(&self) -> Option<(Status, String)> {
        self.watch(|bench| {
            fghc::run(&self.sources, &self.program, self.query(), bench, &mut Counts::default())
        })
    }

    fn explore(&self, states: usize) -> Exploration {
        let mut bench = Bench::new(states, "");
        explore::explore(
            &self.sources,
            &self.program,
            self.query(),
            &self.case.input,
            states,
            &mut bench,
            &mut |_, _| {},
        )
    }

    /// What every run prints, if all end well and alike.
    fn only_answer(&self) -> Option<String> {
        let found = self.explore(60);
        for (outcome, evidence) in found.outcomes.iter().take(4) {
            let replay = evidence.replay.to_string().parse().expect("a replay text can be read");
            let replayed = self.watch(|bench| {
                let fits = fghc::replay(&self.sources, &self.program, self.query(), &replay, bench)?;
                assert!(fits);
                Ok(())
            });
            assert!(replayed.is_none_or(|(status, _)| status == outcome.status), "{outcome:?}");
        }
        let (status, output) = self.run().filter(|_| found.coverage == Coverage::Complete)?;
        let is_run = |it: &explore::Outcome| it.status == status && output.starts_with(&it.output);
        assert!(found.outcomes.keys().any(is_run), "`explore` misses {status:?}, after {output:?}");
        (found.outcomes.len() == 1 && status == Status::Done).then_some(output)
    }

    fn histories(&self) {
        let query = self.query();
        let mut bench = Bench::new(12, "");
        let universe = &mut Universe::new(&self.program, &[query], &mut bench);
        let heads = [(); 2].map(|()| Head::new(&self.sources, query));
        if let Ok(Bounded { answer: streams, .. }) = history::histories(universe, &heads[0], Some(3)) {
            for stream in &streams {
                heads[0].line(universe, stream);
            }
            heads[0].drawing(universe, &streams);
        }
        if let Ok(Bounded { answer, .. }) = history::difference(universe, &heads, Some(2)) {
            assert_eq!(answer, None, "a goal differs from itself");
        }
        let _ = history::holds(universe, query, None);
    }

    fn calculus(&self, answer: Option<&str>) {
        let explain = |error| render(&self.sources, &[error]);
        modes::analyse(&self.program).map_or_else(explain, |modes| modes.to_string());
        let Ok(translation) = pi::translate(&self.program).map_err(explain) else { return };
        let text = translation.to_string();
        let Some(query) = &self.program.query else { return };
        let found = self.watch(|bench| pi::run(&self.sources, &translation, query, bench, &mut 0));
        if let (Some((status, output)), Some(answer)) = (found, answer) {
            assert_eq!((status, &*output), (Status::Done, answer), "in the π-calculus:\n{text}");
        }
    }

    fn duals(&self, answer: Option<&str>) {
        let places =
            self.program.predicates.iter().flat_map(|(id, it)| (0..it.arity).map(move |at| (id, at)));
        for (id, argument) in places.take(30) {
            let made = dual::dual(&self.program, id, argument);
            let Ok(text) = made.map_err(|error| render(&self.sources, &[error])) else { continue };
            let place =
                format!("the dual of {} at {}:\n{text}", self.program.predicates[id].name, argument + 1);
            let dual = Loaded::new(self.case, &text, answer.and(self.case.eval));
            let dual = dual.unwrap_or_else(|errors| panic!("{place}\n{errors}"));
            if let Some(answer) = answer
                && let Some((status, output)) = dual.run()
            {
                assert_eq!((status, &*output), (Status::Done, answer), "{place}");
            }
        }
    }
}

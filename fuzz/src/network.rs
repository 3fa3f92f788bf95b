//! DNNP's tools.

use std::cell::RefCell;

use nagare_analyses::explore::dnnp::{Status, explore};
use nagare_analyses::graph::{Drawing, Limits, Recorder};
use nagare_frontend::dnnp::load;
use nagare_manifest::network::{Parameter, Role};
use nagare_semantics::dnnp::{Chooser, Ending, run};
use nagare_semantics::stop::Stop;

use crate::bench::{Bench, message};
use crate::{Case, deep, source};

/// Explores the program, replays some of its outcomes, and draws it.
pub fn try_tools(case: &Case) {
    deep(|| {
        let (mut sources, file) = source(case.text);
        let Some(program) = load(&mut sources, file, &mut Vec::new()) else { return };
        let one = |it: &Parameter| {
            matches!(it.role, Role::Argument | Role::Result).then(|| message(&it.data, 1))
        };
        let arguments: Vec<_> = program.interface().iter().map(one).collect();
        let bench = || Bench::new(200, "").with_ports(program.interface().into_iter().map(|it| it.data));

        let found = explore(&sources, &program, &arguments, 100, &mut bench(), &mut |_, _| {});
        for outcome in found.outcomes.iter().take(4) {
            let replay = outcome.replay.to_string().parse().expect("a replay text can be read");
            let report = run(&sources, &program, &arguments, Chooser::Replay(replay), None, &mut bench());
            let status = match report.ending {
                Ok(ending) => Status::Ended(ending),
                Err(Stop::Deadlock { .. }) => Status::Ended(Ending::Deadlock),
                Err(Stop::Error { .. }) => Status::Error,
                Err(Stop::Host) => continue,
            };
            assert_eq!(status, outcome.status, "{outcome:?}");
        }

        let recorder = RefCell::new(Recorder::new(Limits { nodes: 12, messages: 500 }));
        run(&sources, &program, &arguments, Chooser::Seed(0), Some(&recorder), &mut bench());
        let drawing = Drawing::of(&recorder.into_inner().into_network().expect("the run has started"));
        drawing.dot();
        drawing.svg();
    });
}

//! A-TRS, REC and ARI, with the terms that a run gives them.

use nagare_common::terms::{Item, NOT_TEXT};
use nagare_frontend::atrs::PRELUDE_NAME;
use nagare_frontend::atrs::system::{Spelling, System};
use nagare_frontend::source::Sources;
use nagare_rt::terms::outside::{Binding, Outside, TermInput};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::atrs::{Form, World};
use nagare_semantics::stop::Stop;

use crate::{Interpret, RunHost, executable};

impl Interpret for System {
    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        let outside = Outside::bind(&self.interface(run.rewriting.queries.is_some()), run)?;
        let mut host = RunHost::new(run, outside);
        let Err(stop) = nagare_semantics::atrs::run(self, &mut host) else { return Ok(()) };
        let mut failure = host.failure(stop, sources);
        // A call in a query that was read has no place in the source, and its error has been given the prelude's.
        if let (Some(position), Some(queries)) = (&failure.position, &host.ports.queries)
            && position.file == PRELUDE_NAME
        {
            failure.position = queries.position();
        }
        Err(failure)
    }

    fn interpreter(&self) -> &'static str {
        match self.spelling {
            Spelling::Atrs => executable::ATRS,
            Spelling::Rec => executable::REC,
            Spelling::Ari => executable::ARI,
        }
    }
}

fn next_term(input: &mut TermInput) -> Result<Option<Vec<Item>>, Failure> {
    Ok(input.advance()?.then(|| input.term().to_vec()))
}

impl World for RunHost<'_, Outside> {
    fn form(&self) -> Form {
        Form { each: self.run.rewriting.each, text: self.run.rewriting.text }
    }

    fn max_steps(&self) -> u64 {
        self.run.rewriting.max_steps.unwrap_or(u64::MAX)
    }

    fn out_of_steps(&mut self) -> Stop {
        let message = format!("a query took more rewrite steps than --max-steps {}", self.max_steps());
        let position = self.ports.queries.as_ref().and_then(TermInput::position);
        self.stop(Failure { status: Status::Limit, message, position })
    }

    fn not_text(&mut self) -> Stop {
        self.stop(Failure::new(Status::Error, NOT_TEXT))
    }

    fn value(&self, variable: usize) -> Option<Vec<Item>> {
        if let Binding::Term(items) = &self.ports.bindings[variable] { Some(items.clone()) } else { None }
    }

    fn read(&mut self, variable: usize) -> Result<Option<Vec<Item>>, Stop> {
        let Binding::Input(input) = &mut self.ports.bindings[variable] else {
            unreachable!("only an input is read")
        };
        next_term(input).map_err(|failure| self.stop(failure))
    }

    fn has_queries(&self) -> bool {
        self.ports.queries.is_some()
    }

    fn next_query(&mut self) -> Result<Option<Vec<Item>>, Stop> {
        let Some(queries) = &mut self.ports.queries else { return Ok(None) };
        next_term(queries).map_err(|failure| self.stop(failure))
    }
}

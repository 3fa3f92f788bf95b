//! A-TRS and REC, which only print.

use nagare_frontend::atrs::system::{Dialect, System};
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Run};

use crate::{Interpret, RunHost, executable};

impl Interpret for System {
    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        run.options.refuse_bindings()?;
        let mut host = RunHost::new(run, ());
        nagare_semantics::atrs::run(self, &mut host).map_err(|stop| host.failure(stop, sources))
    }

    fn interpreter(&self) -> &'static str {
        match self.dialect {
            Dialect::Atrs => executable::ATRS,
            Dialect::Rec => executable::REC,
        }
    }
}

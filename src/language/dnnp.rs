//! DNNP.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Status};

use super::{Files, Loaded};

pub fn load(_: &mut Sources, files: &Files, _: &mut Vec<Diagnostic>) -> Loaded {
    if files.eval.is_some() {
        return Err(Failure::new(Status::Usage, "a DNNP program has no queries for --eval to replace"));
    }
    Err(Failure::new(Status::Usage, "DNNP is not wired in yet"))
}

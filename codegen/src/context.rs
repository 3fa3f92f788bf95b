//! What has been settled about a program before its functions are translated.

use nagare_ir::Program;
use nagare_ir::calls::Calls;
use nagare_rt::terms::layout::Layouts;

use crate::data::StaticData;
use crate::stubs::SlowPaths;
use crate::symbols::Symbols;

/// The threads that translate functions share it, and only read it.
pub struct ProgramContext<'a> {
    pub program: &'a Program,
    pub calls: Calls,
    pub layouts: Layouts,
    pub symbols: Symbols,
    pub statics: StaticData,
    /// Present if the program has terms.
    pub slow_paths: Option<SlowPaths>,
}

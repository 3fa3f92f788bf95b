//! The options of a run, the same for `nagare run` and for an executable.

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `NAME=VALUE` arguments.
    pub arguments: Vec<(String, String)>,
    /// `--input NAME=FILE`.
    pub inputs: Vec<(String, String)>,
    /// `--output NAME=FILE`.
    pub outputs: Vec<(String, String)>,
    pub separator: Option<char>,
    pub seed: u64,
    pub replay: Option<String>,
    pub threads: Option<usize>,
    pub max_memory: Option<usize>,
    /// The size of the young generation, in bytes. Tests make it tiny to force collections.
    pub nursery: Option<usize>,
    pub stats: bool,
    pub trace: bool,
}

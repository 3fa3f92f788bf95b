//! All that a run can be told. [`Options`] is a public struct that callers may spell out field by field, so it cannot
//! grow. What has no place there is here.

use crate::{Failure, Options, Status};

// No doc comment here: clap would show it as the description of each command that takes these options.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Settings {
    #[command(flatten)]
    pub options: Options,

    #[command(flatten)]
    pub rewriting: RewritingOptions,

    /// Passes over the first lines of each text that a DNNP channel reads, such as a title row
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args)]
#[non_exhaustive]
pub struct RewritingOptions {
    /// Prints an A-TRS answer that is a list an element a line, as each is found
    #[arg(long)]
    pub each: bool,

    /// Reads A-TRS inputs as the codes of their characters, and prints a list of codes as text
    #[arg(long)]
    pub text: bool,

    /// Reduces the terms in this file, one a line, in place of the program's queries; `-` is standard input
    #[arg(long, value_name = "FILE")]
    pub queries: Option<String>,

    /// Ends the run with exit code 5 if a query takes more rewrite steps than this, which the interpreter counts
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
}

impl From<Options> for Settings {
    fn from(options: Options) -> Settings {
        Settings { options, ..Settings::default() }
    }
}

impl Settings {
    /// A command line that gives all but [`Settings::options`].
    #[doc(hidden)]
    pub fn to_arguments(&self) -> Vec<String> {
        let mut line = self.rewriting.to_arguments();
        line.extend(self.skip_lines.map(|lines| format!("--skip-lines={lines}")));
        line
    }

    /// Refuses the options of another language, which the program would otherwise ignore in silence.
    #[doc(hidden)]
    pub fn refuse_misplaced(&self, is_rewriting: bool, is_network: bool) -> Result<(), Failure> {
        let message = match self.rewriting.to_arguments().first() {
            Some(first) if !is_rewriting => {
                format!(
                    "{} is for rewrite systems: A-TRS, REC and ARI",
                    first.split('=').next().unwrap_or_default()
                )
            }
            _ if self.skip_lines.is_some() && !is_network => "--skip-lines is for DNNP programs".to_owned(),
            _ => return Ok(()),
        };
        Err(Failure::new(Status::Usage, message))
    }
}

impl RewritingOptions {
    fn to_arguments(&self) -> Vec<String> {
        let flags = [("--each", self.each), ("--text", self.text)].into_iter().filter(|&(_, is_set)| is_set);
        let mut line: Vec<_> = flags.map(|(flag, _)| flag.to_owned()).collect();
        line.extend(self.queries.iter().map(|path| format!("--queries={path}")));
        line.extend(self.max_steps.map(|steps| format!("--max-steps={steps}")));
        line
    }
}

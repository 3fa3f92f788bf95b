//! `nagare graph`.

use std::cell::RefCell;
use std::path::PathBuf;

use clap::ValueHint;
use nagare_analyses::graph::{Drawing, Limits, Recorder};
use nagare_rt::{Options, Output, messages, process, signals};

use super::build::{refuse_source, save};
use super::source::Source;
use super::{Exit, MessageFormat, print, usage};

/// Runs a DNNP program, and draws its network with the messages that each channel carried
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare graph primes.dnnp count=4 -o primes.svg
  nagare graph primes.dnnp count=4 | dot -Tpng > primes.png

The program's own output is discarded. A run that fails, or that Ctrl-C stops, is drawn as far as it got.")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// The file to write [default: standard output]
    #[arg(short = 'o', value_name = "FILE", value_hint = ValueHint::FilePath)]
    drawing: Option<PathBuf>,

    /// [default: svg for a file that ends in .svg, otherwise dot]
    #[arg(long)]
    format: Option<Format>,

    /// After this many calls and branches, the further ones of each statement share a node
    #[arg(long, value_name = "N", default_value = "100")]
    max_nodes: usize,

    /// Stops the run after about this many messages
    #[arg(long, value_name = "N", default_value = "1000000")]
    max_messages: u64,

    #[command(flatten)]
    options: Options,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Dot,
    Svg,
}

pub fn main(arguments: Arguments, messages: MessageFormat) -> Result<(), Exit> {
    let Arguments { source, drawing: path, format, max_nodes, max_messages, options } = arguments;
    let is_svg =
        |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    let is_svg = format.map_or(path.as_ref().is_some_and(is_svg), |format| format == Format::Svg);
    source.with(options.encoding, messages, |unit| {
        path.iter().try_for_each(|path| refuse_source(path, &source.file, unit.sources))?;
        source.refuse_outputs(&options)?;
        let recorder = RefCell::new(Recorder::new(Limits { nodes: max_nodes, messages: max_messages }));
        signals::allow_last_words();
        let ending = process::run(options, None, |run| {
            run.output = Output::new(Box::new(std::io::sink()));
            match unit.checked.network() {
                Some(program) => nagare_host::dnnp::interpret(program, unit.sources, run, Some(&recorder)),
                None => Ok(()),
            }
        });
        let Some(network) = recorder.into_inner().into_network() else {
            return Err(ending
                .err()
                .unwrap_or_else(|| usage("only a DNNP program has a network to draw"))
                .into());
        };
        if network.cut_short {
            messages::note(&format!("the run was stopped after {max_messages} messages (--max-messages)"));
        }
        let drawing = Drawing::of(&network);
        let text = if is_svg { drawing.svg() } else { drawing.dot() };
        match &path {
            Some(path) => save(path, text.as_bytes(), 0o666)?,
            None => print(text)?,
        }
        Ok(ending?)
    })
}

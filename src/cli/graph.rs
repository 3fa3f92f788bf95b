//! `nagare graph`.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_analyses::graph::{Drawing, Limits, Load, Recorder};
use nagare_rt::{Failure, Options, Output, Status, messages, process, signals};

use super::source::Source;
use super::write::{paths_of, refuse_outputs, refuse_source, save};
use super::{Exit, print, usage};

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

    /// Colours the network by what a compiled run with --stats has written to this file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    load: Option<PathBuf>,

    /// After this many calls and branches, the further ones of each statement share a node
    #[arg(long, value_name = "N", default_value = "100")]
    max_nodes: usize,

    /// Stops the run after about this many messages
    #[arg(long, value_name = "N", default_value = "1000000")]
    max_messages: u64,

    #[command(flatten)]
    options: Options,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dot,
    Svg,
}

impl Format {
    fn of(path: Option<&Path>) -> Format {
        match path.and_then(Path::extension) {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Format::Svg,
            _ => Format::Dot,
        }
    }
}

/// The file may have the lines in either message format.
fn read_load(path: &Path) -> Result<Load, Failure> {
    let bytes = std::fs::read(path).map_err(|error| {
        Failure::io(Status::Usage, format_args!("cannot read {}", path.display()), &error)
    })?;
    let plain = |line: &str| match serde_json::from_str::<serde_json::Value>(line) {
        Ok(object) => object["message"].as_str().unwrap_or_default().to_owned(),
        Err(_) => line.to_owned(),
    };
    let lines: Vec<_> = String::from_utf8_lossy(&bytes).lines().map(plain).collect();
    Load::parse(lines.iter().map(String::as_str)).ok_or_else(|| {
        usage(format!(
            "{} has no times; write it with `nagare run --stats 2> FILE`, on a run of some milliseconds",
            path.display()
        ))
    })
}

pub fn main(arguments: Arguments) -> Result<(), Exit> {
    let Arguments { source, drawing: path, format, load, max_nodes, max_messages, options } = arguments;
    let format = format.unwrap_or_else(|| Format::of(path.as_deref()));
    let load = load.as_deref().map(read_load).transpose()?.unwrap_or_default();
    source.with_program(options.encoding, |unit| {
        if let Some(path) = &path {
            refuse_source(path, unit.sources)?;
        }
        refuse_outputs(&options, &paths_of(unit.sources))?;
        let recorder = RefCell::new(Recorder::new(Limits { nodes: max_nodes, messages: max_messages }));
        signals::allow_report_after_interrupt();
        let ending = process::run(options, None, |run| {
            run.output = Output::new(Box::new(std::io::sink()));
            match unit.checked.network() {
                Some(program) => nagare_host::dnnp::interpret(program, unit.sources, run, Some(&recorder)),
                None => Ok(()),
            }
        });
        let Some(network) = recorder.into_inner().into_network() else {
            // No run has started, either for a wrong option or for the language.
            ending?;
            return Err(usage("only a DNNP program has a network to draw").into());
        };
        if network.cut_short {
            messages::note(&format!("the run was stopped after {max_messages} messages (--max-messages)"));
        }
        let drawing = Drawing::coloured(&network, &load);
        let text = match format {
            Format::Dot => drawing.dot(),
            Format::Svg => drawing.svg(),
        };
        match &path {
            Some(path) => save(path, text.as_bytes(), 0o666)?,
            None => print(text)?,
        }
        Ok(ending?)
    })
}

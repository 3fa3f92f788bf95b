//! Decides from the options what each parameter is bound to, and opens the files.
//!
//! | parameter | if the options name it | if not |
//! | --- | --- | --- |
//! | argument | has that value | is an error |
//! | result | starts with that value | starts as zero |
//! | input channel | reads that file | the first reads standard input, and any other is an error |
//! | output channel | writes that file | the first writes standard output, and any other is kept for the end |

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use nagare_common::values;
use nagare_manifest::data::{Data, string_message};
use nagare_manifest::network::{Parameter, Role};

use super::Port;
use super::sink::{Destination, Sink};
use super::source::{Reading, Source};
use crate::input_file::{self, STANDARD};
use crate::{Failure, Options, Output, Run, Status, fifo, signals};

fn usage(message: String) -> Failure {
    Failure::new(Status::Usage, message)
}

/// Gives a port for each parameter. No file is created until everything else is known to be right.
pub fn bind(parameters: &[Parameter], run: &mut Run) -> Result<Vec<Port>, Failure> {
    let options = &run.options;
    check_names(parameters, &options.arguments, &[Role::Argument, Role::Result], "scalar parameter")?;
    check_names(parameters, &options.inputs, &[Role::Input], "input channel")?;
    check_names(parameters, &options.outputs, &[Role::Output], "output channel")?;

    let reading = Reading {
        encoding: options.encoding,
        separator: options.separator,
        skipped_lines: run.skip_lines.unwrap_or(0),
        budget: run.budget.clone(),
    };
    let mut standard_input = Some(&mut run.input);
    let mut ports = Vec::new();
    for parameter in parameters {
        ports.push(match parameter.role {
            Role::Argument | Role::Result => Port::Value(first_value(parameter, options)?),
            Role::Input => {
                let path = path_of(parameter, parameters, options);
                let (origin, bytes) = open(&parameter.name, path, &mut standard_input)?;
                Port::Source(Box::new(Source::new(parameter, origin, bytes, reading.clone())))
            }
            Role::Output => Port::Sink(Sink::new(parameter, run.budget.clone())),
        });
    }
    connect_sinks(parameters, &mut ports, run)?;
    Ok(ports)
}

/// The value or the path that the options give for a parameter.
fn given<'a>(parameter: &Parameter, options: &'a Options) -> Option<&'a str> {
    let mut bindings = options.arguments.iter().chain(&options.inputs).chain(&options.outputs);
    bindings.find(|(name, _)| *name == parameter.name).map(|(_, text)| text.as_str())
}

fn path_of<'a>(channel: &Parameter, parameters: &[Parameter], options: &'a Options) -> Option<&'a str> {
    let first = parameters.iter().find(|other| other.role == channel.role);
    let is_first = first.is_some_and(|first| first.name == channel.name);
    match given(channel, options) {
        None if is_first => Some(STANDARD),
        path => path,
    }
}

fn first_value(parameter: &Parameter, options: &Options) -> Result<Vec<u8>, Failure> {
    let Parameter { name, data, role } = parameter;
    match (given(parameter, options), data) {
        (None, _) if *role != Role::Result => {
            Err(usage(format!("the program needs a value for `{name}`: add {name}=<{data}>")))
        }
        (None, Data::Scalar(scalar)) => Ok(scalar.message(0)),
        (Some(text), Data::Scalar(scalar)) => match values::parse(*scalar, text) {
            Ok(word) => Ok(scalar.message(word)),
            Err(problem) => Err(usage(format!("the value for `{name}`, `{text}`, {problem}"))),
        },
        (text, _) => Ok(string_message(text.unwrap_or_default().as_bytes())),
    }
}

/// Gives each sink its destination, creating the files.
fn connect_sinks(parameters: &[Parameter], ports: &mut [Port], run: &Run) -> Result<(), Failure> {
    let path_of = |channel| path_of(channel, parameters, &run.options);
    let input_paths = parameters.iter().filter(|parameter| parameter.role == Role::Input).filter_map(path_of);
    let input_file = |path| identity(Path::new(if path == STANDARD { "/dev/stdin" } else { path }));
    let mut files_in_use: Vec<_> = input_paths.filter_map(input_file).collect();

    let outputs = || parameters.iter().filter(|parameter| parameter.role == Role::Output);
    let raw = outputs().find(|&channel| channel.data.is_raw() && path_of(channel) == Some(STANDARD));
    if let Some(channel @ Parameter { name, .. }) = raw
        && given(channel, &run.options).is_none()
        && run.output.is_terminal()
    {
        return Err(usage(format!(
            "`{name}` carries raw bytes, which a terminal cannot show: redirect the output, or add --output {name}=FILE, \
             or --output {name}=- to write them anyway"
        )));
    }
    // Results and kept channels are printed at the end, so they keep standard output open until then, unless it is raw.
    let printed = parameters.iter().filter(|&parameter| match parameter.role {
        Role::Output => path_of(parameter).map_or(raw.is_none(), |path| path == STANDARD),
        role => role == Role::Result && raw.is_none(),
    });
    let writers = Arc::new(AtomicUsize::new(printed.count()));

    for (parameter, port) in parameters.iter().zip(ports) {
        let Port::Sink(sink) = port else { continue };
        match path_of(parameter) {
            Some(STANDARD) => {
                sink.destination =
                    Destination::StandardOutput { output: run.output.clone(), writers: writers.clone() };
            }
            Some(path) => sink.destination = create(path, &mut files_in_use)?,
            // What is kept must still be printed after Ctrl-C.
            None => signals::allow_report_after_interrupt(),
        }
    }
    Ok(())
}

/// Refuses a binding whose name is repeated, or is not that of a parameter with one of the `roles`.
fn check_names(
    parameters: &[Parameter],
    given: &[(String, String)],
    roles: &[Role],
    what: &str,
) -> Result<(), Failure> {
    let known: Vec<_> = parameters.iter().filter(|parameter| roles.contains(&parameter.role)).collect();
    for (index, (name, _)) in given.iter().enumerate() {
        if !known.iter().any(|parameter| parameter.name == *name) {
            let names: Vec<_> = known.iter().map(|parameter| format!("`{}`", parameter.name)).collect();
            let hint = match parameters.iter().find(|other| other.name == *name).map(|other| other.role) {
                Some(Role::Input) => format!("use --input {name}=FILE"),
                Some(Role::Output) => format!("use --output {name}=FILE"),
                Some(_) => format!("use {name}=VALUE"),
                None if names.is_empty() => "it has none".to_owned(),
                None => format!("it has {}", names.join(", ")),
            };
            return Err(usage(format!("the program has no {what} `{name}`; {hint}")));
        }
        if given[..index].iter().any(|(earlier, _)| earlier == name) {
            return Err(usage(format!("`{name}` is given twice")));
        }
    }
    Ok(())
}

type Bytes = Box<dyn Read + Send>;

/// Gives what to call the file, and its bytes.
fn open<'a>(
    name: &str,
    path: Option<&'a str>,
    standard_input: &mut Option<&mut Bytes>,
) -> Result<(&'a str, Bytes), Failure> {
    match path {
        None => Err(usage(format!("the input channel `{name}` needs a file: add --input {name}=FILE"))),
        Some(STANDARD) => match standard_input.take() {
            Some(bytes) => Ok(("standard input", std::mem::replace(bytes, Box::new(io::empty())))),
            None => Err(usage(format!("`{name}` cannot read standard input, since another channel does"))),
        },
        Some(path) => Ok((path, input_file::open(path)?)),
    }
}

/// The device and inode of a regular file, which are the same for all its names.
pub fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

/// Creates a file that is not `in_use`, and adds it to those.
fn create(path: &str, in_use: &mut Vec<(u64, u64)>) -> Result<Destination, Failure> {
    if identity(path.as_ref()).is_some_and(|file| in_use.contains(&file)) {
        return Err(usage(format!("cannot write {path}: another channel uses that file")));
    }
    let unwritable = |error| Failure::io(Status::Usage, format_args!("cannot write {path}"), &error);
    if fifo::is_fifo(path) {
        let (pipe, relay) = fifo::create(path).map_err(unwritable)?;
        return Ok(Destination::File { output: Output::named(path, pipe), relay });
    }
    let file = File::create(path).map_err(unwritable)?;
    if let Some(created) = identity(path.as_ref()) {
        in_use.push(created);
    }
    Ok(Destination::File { output: Output::named(path, Box::new(file)), relay: None })
}

//! Binds a program's parameters to the command line, to files and to the standard streams.
//!
//! Nothing here needs compiled code, so every engine shows the same interface: [`bind`] before the run, and
//! [`finish`] after it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::thread;
use std::time::Duration;

use nagare_manifest::network::{Parameter, Role, Scalar};

pub use super::source::Source;
use super::{fifo, values};
use crate::{Budget, Failure, Output, Run, Status, signals};

/// What a parameter is bound to.
pub enum Port {
    Value(u64),
    Source(Box<Source>),
    Sink(Sink),
}

/// Where the values of an output channel go.
pub struct Sink {
    scalar: Scalar,
    /// Absent if the values are kept for the end of the run.
    output: Option<Output>,
    /// If that is standard output: how many parameters may still write there.
    sharers: Option<Arc<AtomicUsize>>,
    relay: Option<fifo::Relay>,
    /// What the kept values are called if they fill the memory.
    kept_name: String,
    text: Vec<u8>,
    kept: Vec<u64>,
    budget: Arc<Budget>,
}

impl Sink {
    pub fn write(&mut self, words: &[u64]) -> Result<(), Failure> {
        let Some(output) = &self.output else {
            self.budget.take(size_of_val(words), &self.kept_name)?;
            self.kept.extend_from_slice(words);
            return Ok(());
        };
        self.text.clear();
        values::print_stream(self.scalar, words, &mut self.text);
        output.write(&self.text)
    }

    pub fn flush(&self) -> Result<(), Failure> {
        self.output.as_ref().map_or(Ok(()), Output::flush)
    }

    /// Lets the reader see the end of the stream, unless more is to be written to it. To be called once at most.
    pub fn close(&self) -> Result<(), Failure> {
        let is_last = self.sharers.as_ref().is_none_or(|sharers| sharers.fetch_sub(1, AcqRel) == 1);
        match &self.output {
            Some(output) if is_last => output.close(),
            _ => Ok(()),
        }
    }

    /// Writes the line `name = [1, 2]`, or `name = "text"`.
    fn print_kept(&self, name: &str, output: &Output) -> Result<(), Failure> {
        if self.scalar == Scalar::Char {
            let text: String = self.kept.iter().map(|&word| values::character(word)).collect();
            return output.write(format!("{name} = {text:?}\n").as_bytes());
        }
        output.write(format!("{name} = [").as_bytes())?;
        for (index, &word) in self.kept.iter().enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            output.write(format!("{comma}{}", values::show(self.scalar, word)).as_bytes())?;
        }
        output.write(b"]\n")
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        self.budget.give_back(size_of_val(&*self.kept));
    }
}

fn usage(message: String) -> Failure {
    Failure::new(Status::Usage, message)
}

/// Gives a port for each parameter. No file is created until everything else is known to be right.
pub fn bind(parameters: &[Parameter], run: &mut Run) -> Result<Vec<Port>, Failure> {
    let options = &run.options;
    check_names(parameters, &options.arguments, &[Role::Argument, Role::Result], "scalar parameter")?;
    check_names(parameters, &options.inputs, &[Role::Input], "input channel")?;
    check_names(parameters, &options.outputs, &[Role::Output], "output channel")?;
    let given = |parameter: &Parameter| {
        let all = options.arguments.iter().chain(&options.inputs).chain(&options.outputs);
        all.filter(|(name, _)| *name == parameter.name).map(|(_, text)| text.as_str()).next()
    };
    let path = |parameter: &Parameter| {
        let first = parameters.iter().find(|other| other.role == parameter.role);
        given(parameter).or(first.filter(|first| first.name == parameter.name).map(|_| "-"))
    };

    let mut standard_input = Some(&mut run.input);
    let mut ports = Vec::new();
    for parameter @ Parameter { name, scalar, role } in parameters {
        ports.push(match (role, given(parameter)) {
            (Role::Result, None) => Port::Value(0),
            (Role::Argument, None) => {
                return Err(usage(format!("the program needs a value for `{name}`: add {name}=<{scalar}>")));
            }
            (Role::Argument | Role::Result, Some(text)) => Port::Value(
                values::parse(*scalar, text)
                    .map_err(|problem| usage(format!("the value for `{name}`, `{text}`, {problem}")))?,
            ),
            (Role::Input, _) => {
                let (origin, bytes) = open(name, path(parameter), &mut standard_input)?;
                Port::Source(Box::new(Source::new(parameter, origin, bytes, options)))
            }
            (Role::Output, _) => Port::Sink(Sink {
                scalar: *scalar,
                output: None,
                sharers: None,
                relay: None,
                kept_name: format!("the output of `{name}`, which is kept for the end,"),
                text: Vec::new(),
                kept: Vec::new(),
                budget: run.budget.clone(),
            }),
        });
    }

    let inputs = parameters.iter().filter(|parameter| parameter.role == Role::Input).filter_map(path);
    let mut in_use: Vec<_> =
        inputs.filter_map(|path| identity(if path == "-" { "/dev/stdin" } else { path }.as_ref())).collect();
    // Results and kept channels are printed at the end, so they never give up their share.
    let is_printed = |parameter: &&Parameter| match parameter.role {
        Role::Output => matches!(path(parameter), None | Some("-")),
        role => role == Role::Result,
    };
    let sharers = Arc::new(AtomicUsize::new(parameters.iter().filter(is_printed).count()));
    for (parameter, port) in parameters.iter().zip(&mut ports) {
        match (port, path(parameter)) {
            (Port::Sink(sink), Some("-")) => {
                (sink.output, sink.sharers) = (Some(run.output.clone()), Some(sharers.clone()));
            }
            (Port::Sink(sink), Some(path)) => {
                let (output, relay) = create(path, &mut in_use)?;
                (sink.output, sink.relay) = (Some(output), relay);
            }
            (Port::Sink(_), None) => signals::allow_last_words(),
            _ => {}
        }
    }
    Ok(ports)
}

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
        Some("-") => match standard_input.take() {
            Some(bytes) => Ok(("standard input", std::mem::replace(bytes, Box::new(io::empty())))),
            None => Err(usage(format!("`{name}` cannot read standard input, since another channel does"))),
        },
        Some(path) if Path::new(path).is_dir() => {
            Err(usage(format!("cannot read {path}: it is a directory")))
        }
        Some(path) => {
            let unreadable = |error| Failure::io(Status::Usage, format_args!("cannot read {path}"), &error);
            if fifo::is_fifo(path) {
                return Ok((path, Box::new(fifo::Reader::open(path).map_err(unreadable)?)));
            }
            Ok((path, Box::new(File::open(path).map_err(unreadable)?)))
        }
    }
}

/// What is equal for two names of one regular file.
pub fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

fn create(path: &str, in_use: &mut Vec<(u64, u64)>) -> Result<(Output, Option<fifo::Relay>), Failure> {
    if identity(path.as_ref()).is_some_and(|file| in_use.contains(&file)) {
        return Err(usage(format!("cannot write {path}: another channel uses that file")));
    }
    let unwritable = |error| Failure::io(Status::Usage, format_args!("cannot write {path}"), &error);
    if fifo::is_fifo(path) {
        let (pipe, relay) = fifo::create(path).map_err(unwritable)?;
        return Ok((Output::named(path, pipe), relay));
    }
    let file = File::create(path).map_err(unwritable)?;
    in_use.extend(identity(path.as_ref()));
    Ok((Output::named(path, Box::new(file)), None))
}

/// Prints the `name = ...` lines that end a run, and closes the files. The caller has put each result's last
/// value in its port. After an error, only the channels are shown: they hold output made before it.
pub fn finish(
    parameters: &[Parameter],
    ports: &[Port],
    ending: Result<(), Failure>,
    run: &Run,
) -> Result<(), Failure> {
    let output = &run.output;
    let has_results = ending.as_ref().err().is_none_or(|failure| failure.status == Status::Deadlock);
    let printed = parameters.iter().zip(ports).map(|(Parameter { name, scalar, role }, port)| match port {
        Port::Value(word) if *role == Role::Result && has_results => {
            output.write(format!("{name} = {}\n", values::show(*scalar, *word)).as_bytes())
        }
        Port::Sink(sink @ Sink { output: None, .. }) => sink.print_kept(name, output),
        Port::Sink(Sink { output: Some(file), sharers: None, .. }) => file.close(),
        Port::Sink(sink) => sink.flush(),
        Port::Value(_) | Port::Source(_) => Ok(()),
    });
    let ending = printed.fold(ending, Result::and);

    // What a named pipe has been sent would be lost if the run ended before its reader came.
    let is_relaying =
        |port: &Port| matches!(port, Port::Sink(Sink { relay: Some(relay), .. }) if !relay.is_finished());
    while ports.iter().any(is_relaying) {
        if run.interrupt.load(Relaxed) {
            return ending.and(Err(Failure::interrupted()));
        }
        thread::sleep(Duration::from_millis(2));
    }
    ending
}

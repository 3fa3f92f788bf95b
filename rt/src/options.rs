//! The options of a run, the same for `nagare run` and for an executable.

use std::hash::{BuildHasher, RandomState};

use nagare_text::Encoding;

use crate::{Failure, Status, messages};

const MOST_THREADS: usize = 1024;
const LARGEST_SIZE: usize = 1 << 46;

// No doc comment here: clap would show it as the description of each command that takes these options.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Options {
    /// Values for the parameters of a DNNP program, or for the variables of A-TRS queries
    #[arg(value_name = "NAME=VALUE", value_parser = binding)]
    pub arguments: Vec<(String, String)>,

    /// Reads a DNNP program channel, or the list in an A-TRS variable, from a file; `-` is standard input
    #[arg(long = "input", value_name = "NAME=FILE", value_parser = binding)]
    pub inputs: Vec<(String, String)>,

    /// Writes a DNNP program channel to a file; `-` is standard output
    #[arg(long = "output", value_name = "NAME=FILE", value_parser = binding)]
    pub outputs: Vec<(String, String)>,

    /// Also splits DNNP input values at this character, as in a CSV row
    #[arg(long, value_name = "CHAR", value_parser = separator)]
    pub separator: Option<char>,

    /// The encoding of text that does not tell its own, such as shift_jis, euc-jp or latin1
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,

    /// Decides every nondeterministic choice; `random` picks a seed and reports it
    #[arg(long, value_name = "N", default_value = "0", value_parser = seed)]
    pub seed: u64,

    /// Makes the choices that this text records, in place of the seed's
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub replay: Option<String>,

    /// Worker threads [default: the cores available]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<usize>,

    /// Caps heap, stacks and buffers together, as in 64M or 2G [default: half of the memory there is]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,

    /// The size of the young generation. Tests make it tiny to force collections
    #[arg(long, value_name = "SIZE", value_parser = size, hide = true)]
    pub nursery: Option<usize>,

    /// Reports time, peak memory and the runtime's counts on standard error
    #[arg(long)]
    pub stats: bool,

    /// Reports each step in source terms on standard error, as the interpreter takes it
    #[arg(long)]
    pub trace: bool,
}

impl Options {
    /// A library's host can set what a command line cannot, such as `usize::MAX` for no limit.
    pub(crate) fn within_range(self) -> Options {
        let size = |size: Option<usize>| size.map(|size| size.clamp(1, LARGEST_SIZE));
        let threads = self.threads.map(|count| count.clamp(1, MOST_THREADS));
        Options { threads, max_memory: size(self.max_memory), nursery: size(self.nursery), ..self }
    }

    /// For a program without parameters or channels, which would otherwise ignore them in silence.
    pub fn refuse_bindings(&self) -> Result<(), Failure> {
        match self.arguments.iter().chain(&self.inputs).chain(&self.outputs).next() {
            Some((name, _)) => {
                Err(Failure::new(Status::Usage, format!("the program has no parameter `{name}`")))
            }
            None => Ok(()),
        }
    }

    /// A command line that gives these options.
    pub fn to_arguments(&self) -> Vec<String> {
        let mut line = vec![format!("--seed={}", self.seed)];
        for (flag, bindings) in
            [("", &self.arguments), ("--input=", &self.inputs), ("--output=", &self.outputs)]
        {
            line.extend(bindings.iter().map(|(name, value)| format!("{flag}{name}={value}")));
        }
        let valued = [
            ("separator", self.separator.map(String::from)),
            ("encoding", self.encoding.map(|encoding| encoding.to_string())),
            ("replay", self.replay.clone()),
            ("threads", self.threads.map(|count| count.to_string())),
            ("max-memory", self.max_memory.map(|bytes| bytes.to_string())),
            ("nursery", self.nursery.map(|bytes| bytes.to_string())),
        ];
        for (flag, value) in valued {
            if let Some(value) = value {
                line.push(format!("--{flag}={value}"));
            }
        }
        if self.stats {
            line.push("--stats".into());
        }
        if self.trace {
            line.push("--trace".into());
        }
        line
    }
}

/// Reads `NAME=VALUE`.
pub fn binding(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("expected a name, `=` and a value, with no spaces between them"),
    }
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "expected one character"),
    }
}

fn seed(text: &str) -> Result<u64, &'static str> {
    match text {
        "random" => Ok(RandomState::new().hash_one(()) >> 32),
        _ => text.parse().map_err(|_| "expected `random`, or a whole number below 2^64"),
    }
}

/// To be called as soon as the command line is read, so that the seed is known however the run ends.
pub fn report_random_seed(matches: &clap::ArgMatches) {
    if let Ok(Some(mut given)) = matches.try_get_raw("seed")
        && given.any(|text| text == "random")
        && let Ok(Some(seed)) = matches.try_get_one::<u64>("seed")
    {
        messages::report(&format!("seed: {seed}"));
    }
}

fn threads(text: &str) -> Result<usize, &'static str> {
    match text.parse() {
        Ok(count @ 1..=MOST_THREADS) => Ok(count),
        _ => Err("expected a number from 1 to 1024"),
    }
}

/// Units are powers of 1024, however they are spelt: `64M`, `64MB`, `64MiB`, `1.5g`. A fraction of a byte is dropped.
pub fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size such as 64M or 2G";
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match text[number.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return Err(EXPECTED),
    };
    let bytes = number.trim_end().parse::<f64>().map_err(|_| EXPECTED)? * (1u64 << shift) as f64;
    if bytes < 1.0 {
        Err("expected a size above zero")
    } else if bytes > LARGEST_SIZE as f64 {
        Err("expected a size of at most 64T")
    } else {
        Ok(bytes as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_powers_of_1024() {
        assert_eq!(["512", "4k", "64M", "1.5GiB"].map(size), [512, 4 << 10, 64 << 20, 3 << 29].map(Ok));
        assert_eq!(["1 KB", "1e3", "2.5B", "0.1M"].map(size), [1024, 1000, 2, 104857].map(Ok));
        for wrong in ["", "M", "1 2M", "0", "-1M", "1,5G", "12X", "nan", "1e30"] {
            assert!(size(wrong).is_err(), "{wrong}");
        }
    }
}

//! A world for the interpreters and the tools, which stops them before long.

use std::io::Cursor;
use std::time::{Duration, Instant};

use nagare_frontend::dnnp::program::Data;
use nagare_manifest::data::string_message;
use nagare_semantics::stop::{Host, Stop};
use nagare_semantics::{dnnp, fghc};
use nagare_text::kl1::Input;

/// A term that shares its parts can print at any length.
const MAX_OUTPUT: usize = 1 << 16;
/// In one step of a network.
const MAX_RESERVED: u64 = 1 << 22;
/// A step that compares two terms takes as long as they are large.
const MAX_TIME: Duration = Duration::from_millis(250);

pub struct Bench {
    pub output: String,
    polls: usize,
    start: Instant,
    terms: Input,
    /// The type of each parameter of a network, until it has had its input.
    ports: Vec<Option<Data>>,
}

impl Bench {
    pub fn new(polls: usize, input: &str) -> Bench {
        let terms = Input::new(Cursor::new(input.to_owned()));
        Bench { output: String::new(), polls, start: Instant::now(), terms, ports: Vec::new() }
    }

    pub fn with_ports(self, types: impl IntoIterator<Item = Data>) -> Bench {
        Bench { ports: types.into_iter().map(Some).collect(), ..self }
    }
}

/// A first byte of 0 or 1, with zeros after it, is a value of every type.
pub fn message(data: &Data, first: u8) -> Vec<u8> {
    if *data == Data::String {
        return string_message(&[b'0' + first]);
    }
    (0..data.size()).map(|offset| if offset == 0 { first } else { 0 }).collect()
}

impl Host for Bench {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        if self.output.len() > MAX_OUTPUT { Err(Stop::Host) } else { self.output.print(text) }
    }

    fn poll(&mut self) -> Result<(), Stop> {
        if self.polls == 0 || self.start.elapsed() >= MAX_TIME {
            return Err(Stop::Host);
        }
        self.polls -= 1;
        Ok(())
    }
}

impl fghc::World for Bench {
    fn print_error(&mut self, _: &str) -> Result<(), Stop> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn input(&mut self) -> &mut Input {
        &mut self.terms
    }
}

impl dnnp::World for Bench {
    fn receive(&mut self, port: usize, _: bool, messages: &mut Vec<u8>) -> Result<dnnp::Input, Stop> {
        let Some(data) = self.ports[port].take() else { return Ok(dnnp::Input::Ended) };
        self.reserve(data.size())?;
        messages.extend([1, 0, 1, 1, 0].into_iter().flat_map(|first| message(&data, first)));
        Ok(dnnp::Input::Arrived)
    }

    fn reserve(&mut self, bytes: u64) -> Result<(), Stop> {
        if bytes > MAX_RESERVED { Err(Stop::Host) } else { self.poll() }
    }

    fn send(&mut self, _: usize, _: &[u8]) -> Result<(), Stop> {
        Ok(())
    }
}

//! A world for the interpreters and the tools, which stops them before long.

use std::io::Cursor;
use std::time::{Duration, Instant};

use nagare_frontend::dnnp::program::Value;
use nagare_semantics::stop::{Host, Stop};
use nagare_semantics::{dnnp, fghc};
use nagare_text::kl1::Input;

/// A term that shares its parts can print at any length.
const MAX_OUTPUT: usize = 1 << 16;
/// A step that compares two terms takes as long as they are large.
const MAX_TIME: Duration = Duration::from_millis(250);

pub struct Bench {
    pub output: String,
    polls: usize,
    start: Instant,
    terms: Input,
    /// For a network's inputs. A 0 or a 1 is a value of every type.
    words: Vec<u64>,
}

impl Bench {
    pub fn new(polls: usize, input: &str) -> Bench {
        let terms = Input::new(Cursor::new(input.to_owned()));
        Bench { output: String::new(), polls, start: Instant::now(), terms, words: vec![1, 0, 1, 1, 0] }
    }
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
    fn receive(&mut self, _: usize, _: bool, words: &mut Vec<u64>) -> Result<dnnp::Input, Stop> {
        let input = if self.words.is_empty() { dnnp::Input::Ended } else { dnnp::Input::Arrived };
        words.append(&mut self.words);
        Ok(input)
    }

    fn send(&mut self, _: usize, _: Value) -> Result<(), Stop> {
        Ok(())
    }
}

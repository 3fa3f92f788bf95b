//! Changes a program by words, terms and lines. Few programs survive a change to their bytes, and those that do not
//! never get past the parser. [`text`] and [`program`] are for [`libfuzzer_sys::fuzz_mutator`].

use std::ops::Range;

use fastrand::Rng;

use crate::Case;
use crate::generate::{Choices, clauses, network, rewriting};

/// Numbers at which a representation or a rule changes.
const EDGES: [&str; 9] = [
    "0",
    "1",
    "2",
    "-1",
    "64",
    "4294967296",
    "1152921504606846975",
    "1152921504606846976",
    "9223372036854775807",
];

/// How many edits are tried for one that passes the checks.
const TRIES: usize = 12;

/// For a parser. Leaves one turn in four to libFuzzer.
pub fn text(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = Rng::with_seed(seed.into());
    let edited = match str::from_utf8(&data[..size]) {
        Ok(text) if rng.u8(..4) > 0 => edit(text, &mut rng),
        _ => None,
    };
    store(edited, data, size, max_size)
}

/// For what comes after the checks: gives a program that passes them, and now and then a new one.
pub fn program(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = Rng::with_seed(seed.into());
    let edited = match str::from_utf8(&data[..size]) {
        Ok(text) if rng.u8(..20) > 0 => valid_edit(text, &mut rng),
        _ => None,
    };
    let text = edited.unwrap_or_else(|| generated(&mut rng));
    store(Some(text), data, size, max_size)
}

fn valid_edit(text: &str, rng: &mut Rng) -> Option<String> {
    for _ in 0..TRIES {
        if let Some(edited) = edit(text, rng)
            && edited != text
            && Case::new(&edited).compile().is_some()
        {
            return Some(edited);
        }
    }
    None
}

/// Puts `text` in `data` and gives its size. If there is none that fits, libFuzzer changes `data` itself.
fn store(text: Option<String>, data: &mut [u8], size: usize, max_size: usize) -> usize {
    match text.filter(|text| text.len() <= max_size) {
        Some(text) => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
}

/// One of the test suite's random programs.
fn generated(rng: &mut Rng) -> String {
    use rewriting::Family::{Overlapping, Rec, Sequential};
    let choices = &Choices::seeded(rng.u64(..));
    match choices.below(3) {
        0 => rewriting::program(choices.pick(&[Sequential, Overlapping, Rec]), choices).to_string(),
        1 => {
            let family = choices.pick(&network::FAMILIES);
            let work = choices.between(3..=99);
            format!("# args: n=7\n{}", network::program(family, work, choices))
        }
        _ => clauses::program(choices).to_string(),
    }
}

/// Deletes, copies, moves or changes one line of code.
fn edit(text: &str, rng: &mut Rng) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let is_code = |line: &str| (!line.is_empty() && !line.starts_with(['#', '%'])) || line.contains("--eval");
    let code: Vec<usize> = (0..lines.len()).filter(|&at| is_code(&lines[at])).collect();
    let at = *rng.choice(&code)?;
    let other = *rng.choice(&code)?;
    // A variable from the same line is likely to be in scope.
    let donor = if rng.u8(..5) < 3 { &lines[at] } else { text };
    match rng.u8(..12) {
        0 => {
            lines.remove(at);
        }
        1 => lines.insert(at, lines[other].clone()),
        2 => lines.swap(at, other),
        3..8 => lines[at] = replace_word(&lines[at], donor, rng)?,
        _ => lines[at] = replace_term(&lines[at], donor, rng)?,
    }
    Some(lines.join("\n") + "\n")
}

/// Puts a word of the same kind from `donor`, or an awkward number, in the place of one in `line`.
fn replace_word(line: &str, donor: &str, rng: &mut Rng) -> Option<String> {
    let mut words = words(line);
    let at = rng.choice((0..words.len()).filter(|&at| kind(words[at]) != Kind::Other).collect::<Vec<_>>())?;
    let old = words[at];
    let mut alike = self::words(donor);
    alike.retain(|&word| word != old && kind(word) == kind(old));
    words[at] = if kind(old) == Kind::Number && rng.bool() { rng.choice(EDGES)? } else { rng.choice(alike)? };
    Some(words.concat())
}

/// Puts a term from `donor` in the place of one in `line`, so that terms grow and shrink.
fn replace_term(line: &str, donor: &str, rng: &mut Rng) -> Option<String> {
    let donor = words(donor);
    let mut words = words(line);
    let old = rng.choice(terms(&words))?;
    let new = rng.choice(terms(&donor))?;
    words.splice(old, donor[new].iter().copied());
    Some(words.concat())
}

/// Where `words` has a name or a number, a group in brackets, or a name with its arguments.
fn terms(words: &[&str]) -> Vec<Range<usize>> {
    let is_atom = |at: usize| !matches!(kind(words[at]), Kind::Operator | Kind::Other);
    let mut terms = Vec::new();
    // Where each term starts whose bracket is still open.
    let mut open = Vec::new();
    for (at, &word) in words.iter().enumerate() {
        match word {
            "(" | "[" | "{" => open.push(if at > 0 && is_atom(at - 1) { at - 1 } else { at }),
            ")" | "]" | "}" => {
                if let Some(start) = open.pop() {
                    terms.push(start..at + 1);
                }
            }
            _ if is_atom(at) && words.get(at + 1) != Some(&"(") => {
                // A-TRS starts a variable with a star.
                let start = if at > 0 && words[at - 1] == "*" { at - 1 } else { at };
                terms.push(start..at + 1);
            }
            _ => {}
        }
    }
    terms
}

#[derive(PartialEq)]
enum Kind {
    Number,
    Capitalised,
    Name,
    Operator,
    Other,
}

fn kind(word: &str) -> Kind {
    match word.chars().next() {
        Some('0'..='9') => Kind::Number,
        Some('A'..='Z' | '_') => Kind::Capitalised,
        Some('a'..='z') => Kind::Name,
        Some('+' | '-' | '*' | '/' | '<' | '=' | '>' | '\\') => Kind::Operator,
        _ => Kind::Other,
    }
}

/// Cuts `text` into names, numbers and the single characters between them.
fn words(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let run = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
        let (word, rest) = text.split_at(run.max(first.len_utf8()));
        words.push(word);
        text = rest;
    }
    words
}

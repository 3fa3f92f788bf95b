//! Changes a program by words and lines. Few programs survive a change to their bytes, and those that do not
//! never get past the parser.

use fastrand::Rng;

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

/// Has the signature that [`libfuzzer_sys::fuzz_mutator`] asks for, and leaves one turn in four to libFuzzer.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = Rng::with_seed(seed.into());
    let text = str::from_utf8(&data[..size]).ok().filter(|_| rng.u8(..4) > 0);
    match text.and_then(|text| edit(text, &mut rng)).filter(|edited| edited.len() <= max_size) {
        Some(edited) => {
            data[..edited.len()].copy_from_slice(edited.as_bytes());
            edited.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
}

fn edit(text: &str, rng: &mut Rng) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let code: Vec<usize> = (0..lines.len()).filter(|&at| !lines[at].starts_with(['#', '%'])).collect();
    let (at, other) = (*rng.choice(&code)?, *rng.choice(&code)?);
    match rng.u8(..10) {
        0 => drop(lines.remove(at)),
        1 => lines.insert(at, lines[other].clone()),
        2 => lines.swap(at, other),
        // A variable from the same line is likely to be in scope.
        3..7 => lines[at] = replace_word(&lines[at], &lines[at], rng)?,
        _ => lines[at] = replace_word(&lines[at], text, rng)?,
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

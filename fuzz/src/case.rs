//! An input as a program to run. It is read as a file in `tests/cases` is, so each of those is a seed as it stands.

use nagare::{Language, Options, Program};

pub struct Case<'t> {
    pub text: &'t str,
    pub language: Language,
    pub eval: Option<&'t str>,
    pub arguments: Vec<(String, String)>,
    pub input: String,
}

impl<'t> Case<'t> {
    pub fn new(text: &'t str) -> Case<'t> {
        let setting = |key| text.lines().find_map(|line| Some(line.split_once(key)?.1));
        let line = setting(" args: ").unwrap_or_default();
        let (line, eval) = match line.split_once("--eval '") {
            Some((line, quoted)) => (line, quoted.split('\'').next()),
            None => (line, None),
        };
        let bindings = line.split(' ').filter_map(|word| word.split_once('='));
        Case {
            text,
            language: language(text),
            eval,
            arguments: bindings.map(|(name, value)| (name.into(), value.into())).collect(),
            input: setting(" stdin: ").unwrap_or("3 1 4 1 5 9 2 6").replace("\\n", "\n"),
        }
    }

    pub fn compile(&self) -> Option<Program> {
        Program::compile_named(self.language, "input", self.text, self.eval).ok()
    }

    /// The nursery is small, so that even a short run collects.
    pub fn options(&self) -> Options {
        Options {
            arguments: self.arguments.clone(),
            threads: Some(1),
            max_memory: Some(32 << 20),
            nursery: Some(1024),
            ..Options::default()
        }
    }
}

/// An input has no file name, so this goes by looks.
fn language(text: &str) -> Language {
    if text.contains("REC-SPEC") {
        Language::Rec
    } else if text.lines().any(|line| line.starts_with("program ")) {
        Language::Dnnp
    } else if text.contains(":-") {
        Language::Ghc
    } else {
        Language::Atrs
    }
}

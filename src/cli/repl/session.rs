//! The program that grows at the prompt. A change that has errors leaves it as it was.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use nagare_editor::prompt::{self, Definition};
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::source::{Encoding, Sources};

use crate::cli::messages::show_diagnostics;
use crate::cli::source::exit_for;
use crate::cli::{Exit, usage};
use crate::error::unreadable;
use crate::language::{Files, Language};
use crate::{pipeline, stack};

/// A source, decoded.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Text {
    name: String,
    contents: String,
}

#[derive(Clone)]
pub struct Session {
    pub language: Language,
    encoding: Option<Encoding>,
    /// The files to read on a reload, which include any whose last load failed.
    wanted: Vec<PathBuf>,
    /// The files as they were when they last loaded.
    loaded: Vec<Text>,
    entered: Vec<Definition>,
    /// The warnings that hold now, by message and source text. Each is shown once.
    warned: HashSet<(String, String)>,
}

/// The sources of a program and its query.
pub fn assemble(texts: &[Text], query: Option<&str>) -> (Sources, Files) {
    let mut sources = Sources::default();
    let paths = texts.iter().map(|text| sources.add(&text.name, &text.contents)).collect();
    let eval = query.map(|query| sources.add("<query>", query));
    (sources, Files { paths, eval })
}

impl Session {
    pub fn new(language: Language, encoding: Option<Encoding>) -> Session {
        Session {
            language,
            encoding,
            wanted: Vec::new(),
            loaded: Vec::new(),
            entered: Vec::new(),
            warned: HashSet::new(),
        }
    }

    /// The files, and then the entered definitions as one more.
    pub fn texts(&self) -> Vec<Text> {
        let mut texts = self.loaded.clone();
        texts.push(Text { name: "<entered>".to_owned(), contents: self.entered_text() });
        texts
    }

    fn entered_text(&self) -> String {
        self.entered.iter().map(|definition| format!("{}\n", definition.text.trim_end())).collect()
    }

    /// What could be typed to get this session again.
    pub fn listing(&self) -> String {
        let loads: String = self.loaded.iter().map(|text| format!(":load {}\n", text.name)).collect();
        loads + &self.entered_text()
    }

    /// Adds the files in `more`, and reads every file again.
    pub fn load(&mut self, more: &[PathBuf]) -> Result<(), Exit> {
        for path in more {
            if let Some(other) = Language::of(path)
                && other != self.language
            {
                let (name, other, own) = (path.display(), other.name(), self.language.name());
                return Err(usage(format!("{name} is {other}, and this prompt is for {own}")).into());
            }
            // A file that cannot even be read is not remembered for a reload.
            self.read(path)?;
            if !self.wanted.iter().any(|known| known.canonicalize().ok() == path.canonicalize().ok()) {
                self.wanted.push(path.clone());
            }
        }
        if self.wanted.is_empty() {
            return Err(usage("no file is loaded").into());
        }
        let loaded = self.wanted.iter().map(|path| self.read(path)).collect::<Result<_, _>>()?;
        self.change_to(Session { loaded, ..self.clone() })
    }

    fn read(&self, path: &Path) -> Result<Text, Exit> {
        let mut sources = Sources::new(self.encoding);
        let file = sources.load(path).map_err(|error| unreadable(path.display(), &error))?;
        Ok(Text { name: sources.name(file).to_owned(), contents: sources.text(file).to_owned() })
    }

    pub fn define(&mut self, definitions: Vec<Definition>) -> Result<(), Exit> {
        let mut next = self.clone();
        for new in definitions {
            let replaced = self.entered.iter().position(|old| new.key.is_some() && old.key == new.key);
            match replaced {
                Some(place) => next.entered[place] = new,
                None => next.entered.push(new),
            }
        }
        // The clauses of a predicate belong together, in whatever order they were typed.
        let names: Vec<_> = next.entered.iter().map(|definition| definition.name.clone()).collect();
        let first_of_its_name =
            |definition: &Definition| names.iter().position(|name| *name == definition.name);
        next.entered.sort_by_cached_key(first_of_its_name);
        self.change_to(next)
    }

    /// `name` is a file, a name with or without its arity, or empty for all that was entered.
    pub fn forget(&mut self, name: &str) -> Result<(), Exit> {
        let mut next = self.clone();
        next.entered.retain(|definition| {
            let without_arity = definition.name.rsplit_once('/').map(|(name, _)| name);
            let is_meant = name.is_empty() || definition.name == name || without_arity == Some(name);
            !is_meant
        });
        next.wanted.retain(|path| path.as_os_str() != name);
        next.loaded.retain(|text| text.name != name);
        let is_unchanged = next.entered.len() == self.entered.len() && next.wanted == self.wanted;
        if is_unchanged && !name.is_empty() {
            let message = format!("`{name}` was neither entered nor loaded; `:list` shows what was");
            return Err(usage(message).into());
        }
        self.change_to(next)
    }

    /// Checks `next`, shows the diagnostics that are new, and becomes it unless there are errors.
    fn change_to(&mut self, mut next: Session) -> Result<(), Exit> {
        let (mut sources, files) = assemble(&next.texts(), None);
        let mut found = Vec::new();
        // The checked program is dropped on the deep stack, since that recurses too.
        stack::deep(self.language.size(&sources, &files), || {
            pipeline::load(self.language, &mut sources, &files, &mut found).map(drop)
        })??;
        for diagnostic in &mut found {
            if self.language == Language::Ghc && prompt::awaits_definition(diagnostic) {
                diagnostic.severity = Severity::Warning;
            }
        }
        let identity = |it: &Diagnostic| (it.message.clone(), sources.slice(it.span).to_owned());
        next.warned = found.iter().map(identity).collect();
        found.retain(|it| !self.warned.contains(&identity(it)));
        show_diagnostics(&sources, &found);
        if found.iter().any(|it| it.severity != Severity::Warning) {
            return Err(exit_for(&found));
        }
        *self = next;
        Ok(())
    }
}

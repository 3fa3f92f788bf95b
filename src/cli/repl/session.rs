//! The program that grows at the prompt. A change that has errors leaves it as it was.

use std::collections::HashSet;
use std::path::PathBuf;

use nagare_editor::prompt::{self, Definition};
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::source::{Encoding, Sources};

use crate::cli::source::exit_for;
use crate::cli::{Exit, MessageFormat, usage};
use crate::error::unreadable;
use crate::language::{Files, Language};
use crate::{pipeline, stack};

/// The name and the contents of a source.
pub type Text = (String, String);

#[derive(Clone)]
pub struct Session {
    pub language: Language,
    encoding: Option<Encoding>,
    format: MessageFormat,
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
    let paths = texts.iter().map(|(name, text)| sources.add(name, text)).collect();
    let eval = query.map(|query| sources.add("<query>", query));
    (sources, Files { paths, eval })
}

impl Session {
    pub fn new(language: Language, encoding: Option<Encoding>, format: MessageFormat) -> Session {
        let (wanted, loaded, entered, warned) = Default::default();
        Session { language, encoding, format, wanted, loaded, entered, warned }
    }

    /// The files, and then the entered definitions as one more.
    pub fn texts(&self) -> Vec<Text> {
        self.loaded.iter().cloned().chain([("<entered>".to_owned(), self.entered_text())]).collect()
    }

    fn entered_text(&self) -> String {
        self.entered.iter().map(|definition| format!("{}\n", definition.text.trim_end())).collect()
    }

    pub fn listing(&self) -> String {
        self.loaded.iter().map(|(name, _)| format!(":load {name}\n")).collect::<String>()
            + &self.entered_text()
    }

    /// Adds the files in `more`, and reads every file again.
    pub fn load(&mut self, more: &[PathBuf]) -> Result<(), Exit> {
        for path in more {
            if let Some(other) = Language::of(path).filter(|&other| other != self.language) {
                let (name, other, own) = (path.display(), other.name(), self.language.name());
                return Err(usage(format!("{name} is {other}, and this prompt is for {own}")).into());
            }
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

    fn read(&self, path: &std::path::Path) -> Result<Text, Exit> {
        let mut sources = Sources::new(self.encoding);
        let file = sources.load(path).map_err(|error| unreadable(path.display(), &error))?;
        Ok((sources.name(file).to_owned(), sources.text(file).to_owned()))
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
        let firsts: Vec<_> = next.entered.iter().map(|definition| definition.name.clone()).collect();
        next.entered.sort_by_cached_key(|it| firsts.iter().position(|name| *name == it.name));
        self.change_to(next)
    }

    /// `name` is a file, a name with or without its arity, or empty for all that was entered.
    pub fn forget(&mut self, name: &str) -> Result<(), Exit> {
        let mut next = self.clone();
        next.entered.retain(|it| {
            let bare = it.name.rsplit_once('/').map(|(bare, _)| bare);
            !name.is_empty() && it.name != name && bare != Some(name)
        });
        next.wanted.retain(|path| path.as_os_str() != name);
        next.loaded.retain(|(file, _)| file != name);
        if !name.is_empty() && next.entered.len() == self.entered.len() && next.wanted == self.wanted {
            return Err(
                usage(format!("`{name}` was neither entered nor loaded; `:list` shows what was")).into()
            );
        }
        self.change_to(next)
    }

    fn change_to(&mut self, mut next: Session) -> Result<(), Exit> {
        let (mut sources, files) = assemble(&next.texts(), None);
        let (language, mut found) = (self.language, Vec::new());
        stack::deep(language.size(&sources, &files), || {
            pipeline::load(language, &mut sources, &files, &mut found).map(drop)
        })??;
        for error in found.iter_mut().filter(|it| language == Language::Ghc && prompt::awaits_definition(it))
        {
            error.severity = Severity::Warning;
        }
        let identity =
            |it: &Diagnostic| (it.message.clone(), sources.text(it.span.file)[it.span.range()].to_owned());
        next.warned = found.iter().map(identity).collect();
        found.retain(|it| !self.warned.contains(&identity(it)));
        self.format.diagnostics(&sources, &found);
        if found.iter().any(|it| it.severity != Severity::Warning) {
            return Err(exit_for(&found));
        }
        *self = next;
        Ok(())
    }
}

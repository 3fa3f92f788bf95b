//! Finding the file that an `import` names: the one beside the importing file, or else a standard module.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{FileId, Sources, Span};

/// The modules that travel inside nagare, each as its name and its text.
pub type Standard = &'static [(&'static str, &'static str)];

pub struct Finder {
    extension: &'static str,
    standard: Standard,
    /// The files read so far, so that a file is the same by whatever route it is reached.
    known: FxHashMap<PathBuf, FileId>,
}

fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// What messages call a standard module.
fn standard_path(name: &str) -> String {
    format!("<{name}>")
}

impl Finder {
    /// `files` have been read already.
    pub fn new(extension: &'static str, standard: Standard, sources: &Sources, files: &[FileId]) -> Finder {
        let known = files.iter().map(|&file| (canonical(sources.path(file)), file)).collect();
        Finder { extension, standard, known }
    }

    pub fn is_standard(&self, sources: &Sources, file: FileId) -> bool {
        self.standard.iter().any(|(name, _)| sources.name(file) == standard_path(name))
    }

    /// The file for the name at `place`, which `sources` then remembers.
    pub fn find(&mut self, sources: &mut Sources, place: Span) -> Result<FileId, Diagnostic> {
        let file = sources.linked(place).map_or_else(|| self.search(sources, place), Ok)?;
        sources.link(place, file);
        Ok(file)
    }

    /// A file that imports its own name gets the standard module, if there is one.
    fn search(&mut self, sources: &mut Sources, place: Span) -> Result<FileId, Diagnostic> {
        let name = sources.slice(place).to_owned();
        let path = sources.path(place.file).with_file_name(format!("{name}.{}", self.extension));
        if !self.is_standard(sources, place.file) {
            match self.read(sources, &path) {
                Ok(file) if file != place.file => return Ok(file),
                Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                    let is_limit = error.kind() == ErrorKind::FileTooLarge;
                    let severity = if is_limit { Severity::Limit } else { Severity::Error };
                    return Err(Diagnostic::new(
                        severity,
                        place,
                        format!("cannot read {}: {error}", path.display()),
                    ));
                }
                _ => {}
            }
        }
        if let Some((_, text)) = self.standard.iter().find(|(own, _)| *own == name) {
            let path = standard_path(&name);
            return Ok(*self.known.entry(path.clone().into()).or_insert_with(|| sources.add(&path, text)));
        }
        if self.known.get(&canonical(&path)) == Some(&place.file) {
            return Ok(place.file);
        }
        let mut names: Vec<_> = self.standard.iter().map(|(name, _)| format!("`{name}`")).collect();
        let (last, others) = (names.pop().unwrap_or_default(), names.join(", "));
        let hint =
            format!("there is no file {}, and the standard modules are {others} and {last}", path.display());
        Err(Diagnostic::error(place, format!("there is no module `{name}`")).hint(hint))
    }

    fn read(&mut self, sources: &mut Sources, path: &Path) -> io::Result<FileId> {
        let identity = canonical(path);
        if let Some(&file) = self.known.get(&identity) {
            return Ok(file);
        }
        // A pipe or a terminal would keep an editor waiting.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = sources.load(path)?;
        self.known.insert(identity, file);
        Ok(file)
    }
}

//! Finding and reading the files that a specification imports or includes.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lex::included_file;
use crate::diagnostic::{Diagnostic, Report, Severity};
use crate::source::{FileId, MAX_SIZE, Sources, Span};

/// Where the competition keeps the files that its benchmarks share, as seen from a benchmark.
const LIBRARY: &str = "../REC-LIB";

pub struct Loader<'a> {
    pub sources: &'a mut Sources,
    pub report: &'a mut Report,
    main: FileId,
    /// The files read so far, by their canonical paths, so that a file is the same by whatever route it is reached.
    files: FxHashMap<PathBuf, FileId>,
    /// The includes whose files are being pasted, outermost first.
    open: Vec<Span>,
    /// The includes whose errors have been reported.
    failed: FxHashSet<Span>,
    /// How many bytes have been pasted. A few small files that each include the next twice can come to any size.
    pasted: usize,
}

impl<'a> Loader<'a> {
    pub fn new(sources: &'a mut Sources, main: FileId, report: &'a mut Report) -> Loader<'a> {
        let files = FxHashMap::from_iter([(canonical(sources.path(main)), main)]);
        Loader { sources, report, main, files, open: Vec::new(), failed: FxHashSet::default(), pasted: 0 }
    }

    /// The file of an import, whose name may be in any letter case.
    pub fn import(&mut self, import: Span) -> Option<FileId> {
        let name = format!("{}.rec", self.sources.slice(import).to_lowercase());
        self.find(import, &name, |loader, path| {
            loader.read(path).or_else(|error| loader.read(&in_any_case(path).ok_or(error)?))
        })
    }

    /// Calls `paste` with the file of an include, unless that has an error.
    pub fn include(&mut self, directive: Span, paste: impl FnOnce(&mut Self, FileId)) {
        if self.pasted > MAX_SIZE || self.failed.contains(&directive) {
            return;
        }
        let Some(file) = self.file_to_paste(directive) else {
            self.failed.insert(directive);
            return;
        };
        self.open.push(directive);
        paste(self, file);
        self.open.pop();
    }

    fn file_to_paste(&mut self, directive: Span) -> Option<FileId> {
        let name = included_file(self.sources.slice(directive))?.to_owned();
        let file = self.find(directive, &name, Loader::read)?;
        let start = self.open.iter().position(|outer| outer.file == file);
        if start.is_some() || directive.file == file {
            let mut error = Diagnostic::error(directive, format!("{name} includes itself"));
            for &outer in &self.open[start.unwrap_or(self.open.len())..] {
                error = error.label(outer, "by way of this line");
            }
            self.report.add(error);
            return None;
        }
        self.pasted += self.sources.text(file).len();
        if self.pasted > MAX_SIZE {
            let message = format!("the included text is past the source size limit of {}M", MAX_SIZE >> 20);
            self.report.add(Diagnostic::new(Severity::Limit, directive, message));
            return None;
        }
        Some(file)
    }

    /// The first file of this name in the folders that are searched from `place`.
    fn find(
        &mut self,
        place: Span,
        name: &str,
        read: fn(&mut Self, &Path) -> io::Result<FileId>,
    ) -> Option<FileId> {
        if let Some(file) = self.sources.linked(place) {
            return Some(file);
        }
        let paths: IndexSet<PathBuf> = self.folders(place.file).iter().map(|it| it.join(name)).collect();
        for path in &paths {
            match read(self, path) {
                Ok(file) => {
                    self.sources.link(place, file);
                    return Some(file);
                }
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => {
                    let is_limit = error.kind() == ErrorKind::FileTooLarge;
                    let severity = if is_limit { Severity::Limit } else { Severity::Error };
                    let message = format!("cannot read {}: {error}", path.display());
                    self.report.add(Diagnostic::new(severity, place, message));
                    return None;
                }
            }
        }
        let tried: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
        let error = Diagnostic::error(place, format!("cannot read {name}: there is no such file"));
        self.report.add(error.hint(format!("tried {}; name its folder with --include", tried.join(", "))));
        None
    }

    /// The folders to search for a name that is written in `from`, in order.
    fn folders(&self, from: FileId) -> Vec<PathBuf> {
        let beside = [from, self.main].map(|file| self.sources.path(file).with_file_name(""));
        let libraries = beside.each_ref().map(|folder| folder.join(LIBRARY));
        [&beside[..], &self.sources.include_folders, &libraries].concat()
    }

    fn read(&mut self, path: &Path) -> io::Result<FileId> {
        let identity = canonical(path);
        if let Some(&file) = self.files.get(&identity) {
            return Ok(file);
        }
        // A pipe or a terminal would keep an editor waiting.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = self.sources.load_rec(path)?;
        self.files.insert(identity, file);
        Ok(file)
    }
}

/// Falls back on the path itself, since an editor's text may have no file yet.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The file beside `path` whose name is that of `path`, which is in lower case, in any letter case.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let names = path.with_file_name(".").read_dir().ok()?.filter_map(|entry| Some(entry.ok()?.file_name()));
    let is_wanted =
        |name: &OsString| Some(name.to_string_lossy().to_lowercase().as_ref()) == path.file_name();
    let name = names.filter(is_wanted).min()?;
    Some(path.with_file_name(name))
}

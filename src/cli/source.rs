//! The arguments that name a program, and loading it.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::fghc;
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::{Encoding, Sources};
use nagare_rt::{Failure, Options, Status};

use super::messages::show_diagnostics;
use super::{Exit, awk, usage, write};
use crate::error::{read_text, unreadable};
use crate::language::{Files, Language};
use crate::pipeline::{self, CheckedProgram};
use crate::stack;

/// The exit code for a source with errors.
pub const WRONG_SOURCE: u8 = 1;

#[derive(clap::Args, Default)]
pub struct Source {
    /// The program: a .dnnp, .atrs, .rec, .ari, .ghc or .kl1 file
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,

    /// The language, whatever the file's extension says
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    pub lang: Option<Language>,

    /// The term to reduce or the goal to run, in place of the file's own queries or `main`
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// A folder in which to look for the files that a REC specification includes or imports; may be repeated
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub include: Vec<PathBuf>,

    /// Runs the META blocks of a REC specification through awk, which lets them run any command
    #[arg(long)]
    pub meta: bool,

    // The files after the first. They come from `Modules`, or from `take_modules`.
    #[arg(skip)]
    pub modules: Vec<PathBuf>,
}

/// The files after the first, for the subcommands that take no `NAME=VALUE`.
#[derive(clap::Args)]
pub struct Modules {
    /// More modules of a Flat GHC program
    #[arg(value_name = "MODULE", value_hint = ValueHint::FilePath)]
    pub modules: Vec<PathBuf>,
}

/// Lets Flat GHC modules stand where a run takes `NAME=VALUE`. Each passes as a value without a name, until
/// [`Source::take_modules`].
pub fn allow_modules(argument: clap::Arg) -> clap::Arg {
    let parse = |text: &str| match Language::of(text.as_ref()) {
        Some(Language::Ghc) => Ok((String::new(), text.to_owned())),
        _ => nagare_rt::binding(text),
    };
    argument
        .value_parser(parse)
        .help("Values for the parameters of a DNNP program or the variables of A-TRS queries, or more Flat GHC modules")
}

/// `--encoding`, for the subcommands that do not have it among the options of a run.
#[derive(clap::Args)]
pub struct SourceEncoding {
    /// The encoding of a source that does not tell its own, such as shift_jis, euc-jp or latin1
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
}

/// `lang` is that of `--lang`.
pub fn language_of(file: &Path, lang: Option<Language>) -> Result<Language, Failure> {
    lang.or_else(|| Language::of(file)).ok_or_else(|| {
        let name = file.display();
        usage(format!(
            "cannot tell the language of {name}: end it in .dnnp, .atrs, .rec, .ari or .ghc, or pass --lang"
        ))
    })
}

/// The ending for a source whose errors have been shown.
pub(super) fn exit_for(diagnostics: &[Diagnostic]) -> Exit {
    let is_past_limit = diagnostics.iter().any(|found| found.severity == Severity::Limit);
    Exit::Told(if is_past_limit { Status::Limit as u8 } else { WRONG_SOURCE })
}

impl Source {
    /// Moves here the modules that [`allow_modules`] has let in among the values of parameters.
    pub fn take_modules(&mut self, options: &mut Options) {
        for (_, path) in options.arguments.extract_if(.., |(name, _)| name.is_empty()) {
            self.modules.push(path.into());
        }
    }

    /// The files that the command line names.
    fn paths(&self) -> Vec<&Path> {
        let mut paths = vec![self.file.as_path()];
        paths.extend(self.modules.iter().map(PathBuf::as_path));
        paths
    }

    /// Refuses an `--output` onto a file that the command line names as a source.
    pub fn refuse_outputs(&self, options: &Options) -> Result<(), Failure> {
        write::refuse_outputs(options, &self.paths())
    }

    fn read(&self, encoding: Option<Encoding>) -> Result<Texts, Failure> {
        let language = language_of(&self.file, self.lang)?;
        if language != Language::Ghc
            && let Some(extra) = self.modules.first()
        {
            return Err(usage(format!("unexpected {}: only Flat GHC takes several files", extra.display())));
        }
        if let Some(folder) = self.include.iter().find(|folder| !folder.is_dir()) {
            return Err(usage(format!("--include {}: there is no such folder", folder.display())));
        }
        let mut sources = Sources::new(encoding);
        sources.include_folders = self.include.clone();
        if self.meta {
            sources.awk = Some(awk::run);
        }
        let mut files = Files { paths: Vec::new(), eval: None };
        for path in self.paths() {
            files.paths.push(sources.load(path).map_err(|error| unreadable(path.display(), &error))?);
        }
        if let Some(text) = &self.eval {
            files.eval = Some(read_text(&mut sources, "--eval", text.as_bytes())?);
        }
        Ok(Texts { language, sources, files })
    }

    /// Loads the program and shows its diagnostics. If it has no errors, `job` gets it on a deep stack.
    pub fn with_program<T: Send>(
        &self,
        encoding: Option<Encoding>,
        job: impl FnOnce(CheckedProgram) -> Result<T, Exit> + Send,
    ) -> Result<T, Exit> {
        let Texts { language, mut sources, files } = self.read(encoding)?;
        stack::deep(language.size(&sources, &files), || {
            let mut diagnostics = Vec::new();
            let checked = pipeline::load(language, &mut sources, &files, &mut diagnostics)?;
            let checked = accept(checked, &sources, &diagnostics)?;
            job(CheckedProgram { checked: &*checked, sources: &sources, files: &files })
        })?
    }

    /// As [`Source::with_program`], for a Flat GHC program and goal clauses. Each of `goals` is a name for messages and
    /// a text. `job` gets the query of `--eval`, if that is given, and then theirs.
    pub fn with_goals<T: Send>(
        &self,
        goals: &[(&str, &str)],
        encoding: Option<Encoding>,
        job: impl FnOnce(&Sources, &Program, &[Query]) -> Result<T, Exit> + Send,
    ) -> Result<T, Exit> {
        let Texts { language, mut sources, files } = self.read(encoding)?;
        if language != Language::Ghc {
            return Err(usage("this command is for Flat GHC programs, in .ghc and .kl1 files").into());
        }
        let mut goal_files = Vec::from_iter(files.eval);
        for (name, text) in goals {
            goal_files.push(read_text(&mut sources, name, text.as_bytes())?);
        }
        let size = sources.files().map(|file| sources.text(file).len()).sum();
        stack::deep(size, || {
            let mut diagnostics = Vec::new();
            let loaded = fghc::load_with_goals(&sources, &files.paths, &goal_files, &mut diagnostics);
            let (program, queries) = accept(loaded, &sources, &diagnostics)?;
            job(&sources, &program, &queries)
        })?
    }
}

/// A program that has been read, but not yet parsed.
struct Texts {
    language: Language,
    sources: Sources,
    files: Files,
}

/// Shows the diagnostics, and gives what was loaded if they allow it.
pub fn accept<T>(loaded: Option<T>, sources: &Sources, diagnostics: &[Diagnostic]) -> Result<T, Exit> {
    show_diagnostics(sources, diagnostics);
    loaded.ok_or_else(|| exit_for(diagnostics))
}

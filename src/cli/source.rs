//! The arguments that name a program, and loading it.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::fghc::{
    self,
    program::{Program, Query},
};
use nagare_frontend::source::{Encoding, Sources};
use nagare_rt::network::ports::identity;
use nagare_rt::{Failure, Options, Status};

use super::{Exit, MessageFormat, awk, usage};
use crate::error::unreadable;
use crate::language::{Files, Language};
use crate::pipeline::{self, Unit};
use crate::stack;

pub const WRONG_SOURCE: u8 = 1;

#[derive(clap::Args, Default)]
pub struct Source {
    /// The program: a .dnnp, .atrs, .rec, .ghc or .kl1 file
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
        .help("Values for the parameters of a DNNP program, or more modules of a Flat GHC program")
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
            "cannot tell the language of {name}: end it in .dnnp, .atrs, .rec or .ghc, or pass --lang"
        ))
    })
}

/// The ending for a source whose errors have been shown.
pub(super) fn exit_for(diagnostics: &[Diagnostic]) -> Exit {
    let is_past_limit = diagnostics.iter().any(|found| found.severity == Severity::Limit);
    Exit::Told(if is_past_limit { Status::Limit as u8 } else { WRONG_SOURCE })
}

impl Source {
    pub fn take_modules(&mut self, options: &mut Options) {
        let modules = options.arguments.extract_if(.., |(name, _)| name.is_empty());
        self.modules.extend(modules.map(|(_, path)| path.into()));
    }

    /// `--output` would empty the file before the run.
    pub fn refuse_outputs(&self, options: &Options) -> Result<(), Failure> {
        let own = identity(&self.file);
        match options.outputs.iter().find(|(_, path)| own.is_some() && identity(path.as_ref()) == own) {
            Some((_, path)) => Err(usage(format!("{path} is the source file; name another with --output"))),
            None => Ok(()),
        }
    }

    fn read(&self, encoding: Option<Encoding>) -> Result<(Language, Sources, Files), Exit> {
        let language = language_of(&self.file, self.lang)?;
        if let Some(extra) = self.modules.first().filter(|_| language != Language::Ghc) {
            return Err(
                usage(format!("unexpected {}: only Flat GHC takes several files", extra.display())).into()
            );
        }
        if let Some(folder) = self.include.iter().find(|folder| !folder.is_dir()) {
            return Err(usage(format!("--include {}: there is no such folder", folder.display())).into());
        }
        let mut sources = Sources::new(encoding);
        sources.include_folders = self.include.clone();
        if self.meta {
            sources.awk = Some(awk::run);
        }
        let load = |path: &PathBuf| sources.load(path).map_err(|error| unreadable(path.display(), &error));
        let paths = [&self.file].into_iter().chain(&self.modules).map(load).collect::<Result<_, _>>()?;
        let eval = self.eval.as_ref().map(|text| sources.read("--eval", text.as_bytes()));
        let files = Files { paths, eval: eval.transpose().map_err(|error| unreadable("--eval", &error))? };
        Ok((language, sources, files))
    }

    /// Loads the program and shows its diagnostics. If it has no errors, `job` gets it on a deep stack.
    pub fn with<T: Send>(
        &self,
        encoding: Option<Encoding>,
        format: MessageFormat,
        job: impl FnOnce(Unit) -> Result<T, Exit> + Send,
    ) -> Result<T, Exit> {
        let (language, mut sources, files) = self.read(encoding)?;
        stack::deep(language.size(&sources, &files), || {
            let mut diagnostics = Vec::new();
            let checked = pipeline::load(language, &mut sources, &files, &mut diagnostics)?;
            let checked = accept(checked, &sources, &diagnostics, format)?;
            job(Unit { checked: &*checked, sources: &sources, files: &files })
        })?
    }

    /// As [`Source::with`], for a Flat GHC program and goal clauses. The first of those is `--eval`, if it is given, and
    /// each of the others has a name for messages.
    pub fn with_goals<T: Send>(
        &self,
        goals: &[(&str, &str)],
        encoding: Option<Encoding>,
        format: MessageFormat,
        job: impl FnOnce(&Sources, &Program, &[Query]) -> Result<T, Exit> + Send,
    ) -> Result<T, Exit> {
        let (language, mut sources, files) = self.read(encoding)?;
        if language != Language::Ghc {
            return Err(usage("this command is for Flat GHC programs, in .ghc and .kl1 files").into());
        }
        let read = |(name, text): &(&str, &str)| {
            sources.read(name, text.as_bytes()).map_err(|error| unreadable(name, &error))
        };
        let goals =
            files.eval.into_iter().map(Ok).chain(goals.iter().map(read)).collect::<Result<Vec<_>, _>>()?;
        stack::deep(sources.files().map(|file| sources.text(file).len()).sum(), || {
            let mut diagnostics = Vec::new();
            let loaded = fghc::load_with_goals(&sources, &files.paths, &goals, &mut diagnostics);
            let (program, queries) = accept(loaded, &sources, &diagnostics, format)?;
            job(&sources, &program, &queries)
        })?
    }
}

/// Shows the diagnostics, and gives what was loaded if they allow it.
fn accept<T>(
    loaded: Option<T>,
    sources: &Sources,
    diagnostics: &[Diagnostic],
    format: MessageFormat,
) -> Result<T, Exit> {
    format.diagnostics(sources, diagnostics);
    loaded.ok_or_else(|| exit_for(diagnostics))
}

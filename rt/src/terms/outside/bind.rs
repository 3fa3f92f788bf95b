//! Binding the variables of the queries as the options say.

use std::sync::Arc;

use nagare_common::terms::Item;
use nagare_manifest::rewriting::{Interface, Spelling};

use super::input::{Content, TermInput};
use super::parse::{Parser, Vocabulary};
use crate::input_file::{self, STANDARD};
use crate::{Failure, Run, Status};

pub enum Binding {
    Term(Vec<Item>),
    Input(Box<TermInput>),
}

#[derive(Default)]
pub struct Outside {
    /// One for each variable. There are none if there are `queries`, which take the place of the program's own.
    pub bindings: Vec<Binding>,
    pub queries: Option<TermInput>,
}

fn usage(message: impl Into<String>) -> Failure {
    Failure::new(Status::Usage, message)
}

impl Outside {
    /// Opens the files, and takes the run's standard input if one of them is `-`. Nothing is read yet.
    pub fn bind(interface: &Interface, run: &mut Run) -> Result<Outside, Failure> {
        let variables = if run.rewriting.queries.is_some() { &[][..] } else { &interface.variables };
        check_options(interface, variables, run)?;
        let vocabulary = Arc::new(Vocabulary::new(interface));
        let mut outside = Outside::default();
        if let Some(path) = run.rewriting.queries.clone() {
            outside.queries = Some(open(&path, Content::Queries, &vocabulary, run)?);
        }
        for name in variables {
            let given =
                |bindings: &[(String, String)]| Some(bindings.iter().find(|it| it.0 == *name)?.1.clone());
            outside.bindings.push(match (given(&run.options.arguments), given(&run.options.inputs)) {
                (Some(text), _) => Binding::Term(term(name, &text, &vocabulary)?),
                (_, Some(path)) => {
                    let content = if run.rewriting.text { Content::Text } else { Content::Terms };
                    Binding::Input(Box::new(open(&path, content, &vocabulary, run)?))
                }
                (None, None) => {
                    return Err(usage(format!(
                        "a query needs a value for `*{name}`: add {name}=TERM, or --input {name}=FILE"
                    )));
                }
            });
        }
        Ok(outside)
    }
}

fn check_options(interface: &Interface, variables: &[String], run: &Run) -> Result<(), Failure> {
    let (options, own) = (&run.options, &run.rewriting);
    if variables.is_empty() {
        options.refuse_bindings()?;
    }
    if let Some((name, _)) = options.outputs.first() {
        return Err(usage(format!(
            "the program has no output channel `{name}`; its answers go to standard output"
        )));
    }
    let given: Vec<_> = options.arguments.iter().chain(&options.inputs).map(|(name, _)| name).collect();
    for (index, name) in given.iter().enumerate() {
        if !variables.contains(name) {
            let known: Vec<_> = variables.iter().map(|known| format!("`{known}`")).collect();
            return Err(usage(format!("the program has no parameter `{name}`; it has {}", known.join(", "))));
        }
        if given[..index].contains(name) {
            return Err(usage(format!("`{name}` is given twice")));
        }
    }
    if let Some((name, _)) = options.inputs.iter().filter(|(_, path)| path == STANDARD).nth(1) {
        return Err(usage(format!("`{name}` cannot read standard input, since another variable does")));
    }
    if options.separator.is_some() && !options.inputs.is_empty() {
        return Err(usage("--separator is for DNNP; an input of a rewrite system has one term a line"));
    }
    if own.queries.is_some() && !interface.is_open {
        return Err(usage(
            "this executable answers only its own queries; for --queries, build it with --open",
        ));
    }
    if (own.each || own.text) && interface.spelling != Spelling::Atrs {
        return Err(usage("--each and --text are for the lists of A-TRS, which REC and ARI do not have"));
    }
    Ok(())
}

fn term(name: &str, text: &str, vocabulary: &Vocabulary) -> Result<Vec<Item>, Failure> {
    let mut items = Vec::new();
    let problem = match Parser::default().line(text, vocabulary, false, &mut items) {
        Ok(true) => return Ok(items),
        Ok(false) => "it is empty".to_owned(),
        Err(problem) => problem.message,
    };
    Err(usage(format!("the value for `{name}`, `{text}`, is no term: {problem}")))
}

fn open(
    path: &str,
    content: Content,
    vocabulary: &Arc<Vocabulary>,
    run: &mut Run,
) -> Result<TermInput, Failure> {
    let (origin, bytes) = match path {
        STANDARD => ("<stdin>", std::mem::replace(&mut run.input, Box::new(std::io::empty()))),
        _ => (path, input_file::open(path)?),
    };
    Ok(TermInput::new(origin, bytes, content, vocabulary.clone(), run))
}

//! Histories as text and as drawings.
//!
//! Simple equations that always come together are written as one: `X = [X1|X2], X1 = a` is `X = [a|X1]`.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use nagare_text::kl1::{Shape, View, Writer};

use super::stream::*;
use nagare_semantics::fghc::term::{Atoms, Functor};

/// The highest priority of an operand of `=`.
const OPERAND: u16 = 699;

/// Where an equation stands: in these guards, or as the action of this one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Role<'s> {
    Input(BTreeSet<&'s Guard>),
    Bind(&'s Guard),
    Test(&'s Guard),
}

pub struct Printer<'s> {
    atoms: &'s Atoms,
    heads: &'s [String],
    stream: &'s GuardedStream,
    /// The roles, numbered.
    roles: BTreeMap<Role<'s>, usize>,
    inputs: BTreeMap<&'s Equation, usize>,
    values: BTreeMap<(usize, Path), &'s Value>,
    /// The variables that must keep a name.
    mentioned: BTreeSet<&'s Path>,
    names: RefCell<BTreeMap<Path, String>>,
}

/// The variable at a path, as it shows in one role.
#[derive(Clone)]
pub enum Shown<'s> {
    Name(String),
    Simple(usize, Path, &'s Functor),
}

impl<'s> Printer<'s> {
    pub fn new(atoms: &'s Atoms, heads: &'s [String], stream: &'s GuardedStream) -> Printer<'s> {
        let mut guards = BTreeMap::<_, BTreeSet<_>>::new();
        for element in &stream.elements {
            for input in &element.guard {
                guards.entry(input).or_default().insert(&element.guard);
            }
        }
        let (roles, inputs, values, mentioned, names) = Default::default();
        let mut printer = Printer { atoms, heads, stream, roles, inputs, values, mentioned, names };
        let actions = stream.elements.iter().filter_map(|element| Some((element.equation()?, role(element))));
        let all: Vec<_> =
            guards.into_iter().map(|(input, guards)| (input, Role::Input(guards))).chain(actions).collect();
        for (equation, role) in &all {
            let next = printer.roles.len();
            let number = *printer.roles.entry(role.clone()).or_insert(next);
            if matches!(role, Role::Input(_)) {
                printer.inputs.insert(*equation, number);
            }
            printer.values.insert((number, equation.variable.clone()), &equation.value);
            if let Value::Variable(other) = &equation.value {
                printer.mentioned.insert(other);
            }
        }
        for (equation, role) in &all {
            let parent = equation.variable[..equation.variable.len() - 1].to_vec();
            if !matches!(printer.values.get(&(printer.roles[role], parent)), Some(Value::Simple(_))) {
                printer.mentioned.insert(&equation.variable);
            }
        }
        printer
    }

    /// The head variable that it is part of, and a number.
    fn name(&self, path: &Path) -> String {
        let (mut names, head) = (self.names.borrow_mut(), &self.heads[path[0]]);
        if path.len() > 1 && !names.contains_key(path) {
            let is_free =
                |name: &String| !self.heads.contains(name) && !names.values().any(|taken| taken == name);
            let earlier = names.keys().filter(|other| other[0] == path[0]).count();
            let name = (earlier + 1..).map(|number| format!("{head}{number}")).find(is_free);
            names.insert(path.clone(), name.expect("finitely many names are taken"));
        }
        names.get(path).unwrap_or(head).clone()
    }

    fn value(&self, role: usize, path: Path, value: &'s Value) -> Shown<'s> {
        match value {
            Value::Simple(functor) => Shown::Simple(role, path, functor),
            Value::Variable(other) => Shown::Name(self.name(other)),
        }
    }

    /// Nothing for an equation that is written inside another.
    fn equation(
        &self,
        role: usize,
        Equation { variable, value }: &'s Equation,
        sign: &str,
    ) -> Option<String> {
        let name = self.mentioned.contains(variable).then(|| self.name(variable))?;
        let value = self.value(role, variable.clone(), value);
        // The writer asks for arguments from the right, and names should count up from the left.
        let mut rest = vec![(value.clone(), 0)];
        while let Some((whole, index)) = rest.pop() {
            if matches!(whole, Shown::Simple(.., functor) if index < functor.arity()) {
                let part = self.argument(&whole, index);
                rest.extend([(whole, index + 1), (part, 0)]);
            }
        }
        Some(format!("{name} {sign} {}", Writer::new(self).text(&value, OPERAND, usize::MAX)))
    }

    /// The elements that are written, earliest first.
    fn elements(&self) -> Vec<(&'s GuardedUnification, String)> {
        let mut elements: Vec<_> = self.stream.elements.iter().collect();
        elements.sort_by_key(|element| element.guard.len());
        let text = |element: &'s GuardedUnification| {
            if element.equation().is_some_and(|it| !self.mentioned.contains(&it.variable)) {
                return None;
            }
            let inputs: Vec<_> =
                element.guard.iter().filter_map(|it| self.equation(self.inputs[it], it, "=")).collect();
            let action = match &element.action {
                Action::Bind(it) => self.equation(self.roles[&role(element)], it, "=")?,
                Action::Test(it) => self.equation(self.roles[&role(element)], it, "?=")?,
                Action::True => "true".into(),
            };
            let guard = if inputs.is_empty() { "true".into() } else { inputs.join(", ") };
            Some((element, format!("<{{{guard}}} | {action}>")))
        };
        elements.into_iter().filter_map(text).collect()
    }

    /// `{<{X = a} | Y = b>}`, with `...` if there may be more.
    pub fn body(&self) -> String {
        let more = (!self.stream.is_complete()).then(|| "...".into());
        format!(
            "{{{}}}",
            self.elements().into_iter().map(|(_, text)| text).chain(more).collect::<Vec<_>>().join(", ")
        )
    }

    /// A DOT subgraph with an arrow from each element to those that need just more input.
    pub fn cluster(&self, number: usize, head: &str) -> String {
        let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
        let elements = self.elements();
        let label = quoted(&format!("{head}{}", if self.stream.is_complete() { "" } else { " ..." }));
        let mut dot = format!("  subgraph cluster_{number} {{\n    label={label};\n");
        if elements.is_empty() {
            dot += &format!("    h{number} [label=\"{{}}\"];\n");
        }
        for (index, (element, text)) in elements.iter().enumerate() {
            dot += &format!("    h{number}_{index} [label={}];\n", quoted(text));
            let before: Vec<_> =
                elements.iter().enumerate().filter(|(_, (it, _))| it.precedes(element)).collect();
            for (earlier, _) in before
                .iter()
                .filter(|(_, (it, _))| !before.iter().any(|(_, (between, _))| it.precedes(between)))
            {
                dot += &format!("    h{number}_{earlier} -> h{number}_{index};\n");
            }
        }
        dot + "  }\n"
    }
}

fn role(element: &GuardedUnification) -> Role<'_> {
    if element.binding().is_some() { Role::Bind(&element.guard) } else { Role::Test(&element.guard) }
}

impl<'s> View for Printer<'s> {
    type Term = Shown<'s>;

    fn shape<'a>(&'a self, term: &'a Shown<'s>) -> Shape<'a> {
        match term {
            Shown::Name(name) => Shape::Named(name),
            Shown::Simple(.., Functor::Integer(integer)) => Shape::Integer(*integer),
            Shown::Simple(.., Functor::Atom(atom)) => Shape::Atom(self.atoms.name(*atom)),
            Shown::Simple(.., Functor::String(text)) => Shape::String(text),
            Shown::Simple(.., Functor::Compound(None, _)) => Shape::Cons,
            Shown::Simple(.., Functor::Compound(Some(name), arity)) => {
                Shape::Struct(self.atoms.name(*name), *arity)
            }
        }
    }

    fn argument(&self, term: &Shown<'s>, index: usize) -> Shown<'s> {
        let Shown::Simple(role, path, _) = term else { unreachable!("a name has no arguments") };
        let path = [&path[..], &[index]].concat();
        match self.values.get(&(*role, path.clone())).filter(|_| !self.mentioned.contains(&path)) {
            Some(value) => self.value(*role, path, value),
            None => Shown::Name(self.name(&path)),
        }
    }

    fn identity(&self, _: &Shown<'s>) -> usize {
        unreachable!("every variable has a name")
    }
}

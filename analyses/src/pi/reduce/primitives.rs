//! The built-in processes for input and output.

use nagare_semantics::fghc::World;
use nagare_semantics::fghc::builtins::{Printer, unreadable};
use nagare_semantics::stop::Stop;
use nagare_text::kl1::klicio::Stream;
use nagare_text::kl1::parse::{Kind, Tree};
use nagare_text::kl1::{Shape, View, Writer};
use rustc_hash::FxHashMap;

use super::Reducer;
use crate::pi::calculus::{Primitive, Sort, sort_name};
use crate::pi::channels::{Message, Value};

const STDERR: i64 = 2;

impl Reducer<'_> {
    /// One that is given the wrong kind of term never signals, so its goal stays suspended.
    pub fn primitive(
        &mut self,
        primitive: Primitive,
        values: &[Value],
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        let term = |index: usize| self.channels.resolve(values[index].name());
        let stream = if values[0] == Value::Integer(STDERR) { Stream::Stderr } else { Stream::Stdout };
        let text: Option<String> = match primitive {
            Primitive::Display => {
                return world.print_error(&(Writer::new(&self.channels).brief(&term(0)) + "\n"));
            }
            Primitive::Putt => {
                Printer::print(world, stream, |out| Writer::new(&self.channels).write(&term(1), out))?;
                None
            }
            Primitive::Newline => Some("\n".into()),
            Primitive::Putc | Primitive::Fwrite => match (primitive, self.channels.shape(&term(1))) {
                (Primitive::Putc, Shape::Integer(code)) if let Some(it) = character(code) => Some(it.into()),
                (Primitive::Fwrite, Shape::String(text)) => Some(text.into()),
                _ => return Ok(()),
            },
            Primitive::Flush => {
                world.flush()?;
                None
            }
            Primitive::Getc => {
                let code = world.input().getc().map_err(|error| unreadable(error, self.span))?;
                self.write(values[0], Sort::Integer, &[Value::Integer(code.map_or(-1, |code| code as i64))]);
                None
            }
            Primitive::Gett => {
                let term = match world.input().gett().map_err(|error| unreadable(error, self.span))? {
                    Some(tree) => self.build(&tree),
                    None => self.named("end_of_file", Vec::new()),
                };
                self.start("fw", &[values[0], term]);
                None
            }
        };
        if let Some(text) = text {
            Printer::print(world, stream, |out| out.write_str(&text))?;
        }
        self.send(values[values.len() - 1].name(), Message::default());
        Ok(())
    }

    pub fn start(&mut self, name: &str, arguments: &[Value]) {
        self.call(
            self.translation.definitions.get_index_of(name).expect("the translation has it"),
            arguments,
        );
    }

    fn write(&mut self, end: Value, sort: Sort, fields: &[Value]) {
        self.start(&sort_name(&sort), &[&[end], fields].concat());
    }

    /// The two ends of a new variable.
    fn variable(&mut self) -> [Value; 2] {
        let ends = [(); 2].map(|()| Value::Name(self.channels.fresh()));
        self.start("var", &ends);
        ends
    }

    fn term(&mut self, sort: Sort, fields: &[Value]) -> Value {
        let [write, read] = self.variable();
        self.write(write, sort, fields);
        read
    }

    fn list(&mut self, elements: &[Value], tail: Value) -> Value {
        let mut list = tail;
        for &head in elements.iter().rev() {
            list = self.term(Sort::Cons, &[head, list]);
        }
        list
    }

    fn intern(&mut self, text: &str) -> Value {
        Value::Text(self.channels.texts.insert_full(text.to_owned()).0)
    }

    fn named(&mut self, name: &str, arguments: Vec<Value>) -> Value {
        let sort = Sort::Named(name.to_owned(), arguments.len());
        if self.translation.sorts.contains_key(&sort_name(&sort)) {
            return self.term(sort, &arguments);
        }
        let name = self.intern(name);
        if arguments.is_empty() {
            return self.term(Sort::Symbol, &[name]);
        }
        let nil = self.term(Sort::nil(), &[]);
        let arguments = self.list(&arguments, nil);
        self.term(Sort::Compound, &[name, arguments])
    }

    fn build(&mut self, tree: &Tree) -> Value {
        let mut terms = Vec::<Value>::new();
        let mut variables = FxHashMap::default();
        for node in &tree.nodes {
            let children: Vec<_> = node.children.iter().map(|&child| terms[child]).collect();
            terms.push(match &node.kind {
                Kind::Variable("_") => self.variable()[1],
                Kind::Variable(name) => *variables.entry(name).or_insert_with(|| self.variable()[1]),
                Kind::Integer(value) => self.term(Sort::Integer, &[Value::Integer(*value)]),
                Kind::String(text) => {
                    let text = self.intern(text);
                    self.term(Sort::String, &[text])
                }
                Kind::Name(name) => self.named(name, children),
                Kind::List => self.list(&children[..children.len() - 1], children[children.len() - 1]),
            });
        }
        terms[terms.len() - 1]
    }
}

fn character(code: i64) -> Option<char> {
    char::from_u32(code.try_into().ok()?)
}

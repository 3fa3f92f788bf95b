//! Files, declarations and types.

use nagare_manifest::network::End;

use super::stmt::starts_statement;
use super::{Failed, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::dnnp::lex::{Token, keyword};
use crate::dnnp::syntax::{Declaration, File, Group, Name, Process, Stmt, StmtKind, Type, TypeKind};
use crate::dnnp::value::Scalar;
use crate::source::FileId;

struct Heading<'a> {
    name: Name<'a>,
    parameters: Vec<Group<'a>>,
    result: Option<Type<'a>>,
}

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self, id: FileId) -> Parsed<File<'a>> {
        let is_module = self.at_word("module");
        if !is_module && self.peek() != Token::Program {
            return Err(
                self.fail(self.unexpected("`program`").hint("start with `program Name(out: outch);`"))
            );
        }
        self.bump();
        // Nothing refers to the program's name, so a keyword does no harm there.
        if keyword(self.spelling()).is_some() {
            self.tokens[self.at].0 = Token::Name;
        }
        if is_module {
            return self.module(id);
        }
        let heading = self.declaration(Self::heading)?;
        let declarations = self.declarations(false)?;
        let main = self.block(heading)?;
        self.eat(Token::Dot);
        let error = self.unexpected("the end of the program");
        match self.peek() {
            Token::EndOfFile => Ok(File { id, is_module, declarations, main: main.ok_or(Failed)? }),
            Token::Var => Err(self.fail(error.hint("a block has one `var`, at its start"))),
            _ if self.at_declaration() => {
                Err(self.fail(error.hint("declarations come before the main block")))
            }
            _ => Err(self.fail(error)),
        }
    }

    fn module(&mut self, id: FileId) -> Parsed<File<'a>> {
        let name = self.declaration(|parser| parser.name("the module's name"))?;
        let declarations = self.declarations(true)?;
        if self.peek() != Token::EndOfFile {
            return Err(self.fail(self.unexpected("a declaration").hint("a module has no main block")));
        }
        let name = name.ok_or(Failed)?;
        let body = Stmt { kind: StmtKind::Skip, span: name.span, label: None };
        let main = Process { name, parameters: Vec::new(), result: None, locals: Vec::new(), body };
        Ok(File { id, is_module: true, declarations, main })
    }

    fn declarations(&mut self, is_module: bool) -> Parsed<Vec<Declaration<'a>>> {
        let mut declarations = Vec::new();
        while self.at_declaration() {
            let word = self.bump();
            declarations.extend(match &*word.text.to_ascii_lowercase() {
                "import" => self.declaration(Self::imports)?,
                "const" => self.declaration(Self::constant)?,
                "type" => self.declaration(Self::type_declaration)?,
                _ => {
                    let process = self.process(word)?;
                    self.after_process(is_module)?;
                    process.map(Declaration::Process)
                }
            });
        }
        Ok(declarations)
    }

    fn imports(&mut self) -> Parsed<Declaration<'a>> {
        self.separated(Token::Comma, |parser| parser.name("a module's name")).map(Declaration::Import)
    }

    fn constant(&mut self) -> Parsed<Declaration<'a>> {
        let name = self.name("the constant's name")?;
        self.expect(Token::Equal, "`=`")?;
        Ok(Declaration::Constant(name, self.table_or_expr()?))
    }

    fn type_declaration(&mut self) -> Parsed<Declaration<'a>> {
        let name = self.name("the type's name")?;
        self.expect(Token::Equal, "`=`")?;
        Ok(Declaration::Type(name, self.ty()?))
    }

    /// `word` is the keyword that has been read.
    fn process(&mut self, word: Name) -> Parsed<Option<Process<'a>>> {
        if word.text.eq_ignore_ascii_case("procedure") {
            let error = Diagnostic::error(word.span, "there are no procedures");
            self.fail(
                error.hint("write `process`: a call of one runs to its end, and arguments pass by reference"),
            );
        }
        self.in_function = word.text.eq_ignore_ascii_case("function");
        let heading = self.declaration(Self::heading)?;
        let process = self.block(heading);
        self.in_function = false;
        process
    }

    /// A block ends at the next declaration or `var`.
    fn after_process(&mut self, is_module: bool) -> Parsed<()> {
        let is_at_next =
            |parser: &Self| matches!(parser.peek(), Token::Var | Token::EndOfFile) || parser.at_declaration();
        if !is_module && matches!(self.peek(), Token::EndOfFile | Token::Dot) {
            let error = Diagnostic::error(self.span(), "the program has no main block");
            let hint = "after a process or a function, the main block starts with `var` (`var;` if it has no variables), \
                        even before `begin`";
            return Err(self.fail(error.hint(hint)));
        }
        if !is_at_next(self) {
            self.fail(self.unexpected("`;`, a declaration or `var`"));
            while !is_at_next(self) {
                self.bump();
            }
            self.quiet_at = Some(self.at);
        }
        Ok(())
    }

    fn heading(&mut self) -> Parsed<Heading<'a>> {
        let name = self.name("a name")?;
        if !self.eat(Token::Open) {
            return Err(
                self.fail(self.unexpected("`(`").hint(format!("with no parameters, write `{name}()`")))
            );
        }
        let parameters = match self.peek() {
            Token::Shut => Vec::new(),
            _ => self.separated(Token::Semicolon, Self::group)?,
        };
        if self.peek() == Token::Comma {
            return Err(self.fail(self.unexpected("`;` or `)`").hint("`;` separates groups of parameters")));
        }
        self.expect(Token::Shut, "`;` or `)`")?;
        let mut result = None;
        if self.in_function {
            self.expect(Token::Colon, "`:` and the type of the result")?;
            result = Some(self.ty()?);
        }
        Ok(Heading { name, parameters, result })
    }

    fn block(&mut self, heading: Option<Heading<'a>>) -> Parsed<Option<Process<'a>>> {
        let mut locals = Vec::new();
        if self.eat(Token::Var) && !self.eat(Token::Semicolon) {
            while self.at_group() {
                locals.extend(self.declaration(Self::group)?);
            }
        }
        let body = self.sequence()?;
        Ok(heading.map(|Heading { name, parameters, result }| Process {
            name,
            parameters,
            result,
            locals,
            body,
        }))
    }

    /// Tells `p: P;` from the labelled statements `l: P(x)` and `l: c?x`.
    fn at_group(&self) -> bool {
        use Token::*;
        match [0, 1, 2, 3].map(|ahead| self.peek_at(ahead)) {
            [Name, Colon, Name, Receive | Send | Open | Becomes | OpenIndex] => false,
            [Name, Colon, after, _] if after != Name && starts_statement(after) => false,
            [_, Colon | Comma, _, _] => keyword(self.spelling()).is_some() || self.peek() == Name,
            _ => false,
        }
    }

    fn group(&mut self) -> Parsed<Group<'a>> {
        let names = self.separated(Token::Comma, |parser| parser.name("a variable's name"))?;
        self.expect(Token::Colon, "`:` and a type")?;
        Ok(Group { names, ty: self.ty()? })
    }

    fn ty(&mut self) -> Parsed<Type<'a>> {
        let start = self.span();
        let kind = self.nested(Self::type_kind)?;
        Ok(Type { kind, span: self.since(start) })
    }

    fn type_kind(&mut self) -> Parsed<TypeKind<'a>> {
        let scalar = match self.peek() {
            Token::Integer => Scalar::Integer,
            Token::Boolean => Scalar::Boolean,
            Token::Real => Scalar::Real,
            Token::Char => Scalar::Char,
            Token::Array => return self.array(),
            Token::Name if self.at_word_and_name("record") => return self.record(),
            Token::Name => return Ok(TypeKind::Named(self.bump())),
            token @ (Token::Inpch | Token::Outch) => {
                self.bump();
                let message = self.eat(Token::Of).then(|| self.ty()).transpose()?;
                let end = if token == Token::Inpch { End::Read } else { End::Write };
                return Ok(TypeKind::Channel(end, message.map(Box::new)));
            }
            _ => return self.expected("a type"),
        };
        self.bump();
        Ok(TypeKind::Scalar(scalar))
    }

    fn array(&mut self) -> Parsed<TypeKind<'a>> {
        self.bump();
        let mut length = None;
        if self.peek() != Token::Of {
            self.expect(Token::OpenIndex, "`[` and the array's length")?;
            length = Some(Box::new(self.expr()?));
            if !self.eat(Token::ShutIndex) {
                let hint = "give only the length, as in `array[10] of integer`; indices start at 0";
                return Err(self.fail(self.unexpected("`]`").hint(hint)));
            }
        }
        self.expect(Token::Of, "`of`")?;
        Ok(TypeKind::Array(length, Box::new(self.ty()?)))
    }

    fn record(&mut self) -> Parsed<TypeKind<'a>> {
        let start = self.bump().span;
        let mut fields = vec![self.group()?];
        while self.eat(Token::Semicolon) && self.peek() != Token::End {
            fields.push(self.group()?);
        }
        self.shut(Token::End, "`;` or `end`", start)?;
        Ok(TypeKind::Record(fields))
    }
}

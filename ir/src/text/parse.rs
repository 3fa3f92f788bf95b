//! Parsing a program.

use std::str::FromStr;

use super::cursor::{Cursor, ParseError, Parsed};
use super::function;
use super::scope::Scope;
use crate::{Fun, FunId, Program};

/// The text is checked only for its form and its names. [`crate::verify`] does the rest.
impl FromStr for Program {
    type Err = ParseError;

    fn from_str(text: &str) -> Parsed<Program> {
        let lines = Cursor::lines(text);
        let is_heading = |line: &Cursor| !line.is_indented() && line.peek_word() == "fun";
        let first = lines.iter().position(is_heading);
        let no_main = || ParseError { line: 1, column: 1, message: "there is no function".into() };
        let (declarations, code) = lines.split_at(first.ok_or_else(no_main)?);
        let functions: Vec<_> = code.chunk_by(|_, next| !is_heading(next)).collect();

        let mut scope = Scope::new();
        for lines in &functions {
            scope.declare_function(lines[0])?;
        }
        for &line in declarations {
            scope.declaration(line)?;
        }
        for (lines, number) in functions.into_iter().zip(0..) {
            let id = FunId::from_u32(number);
            let name = scope.program.funs[id].name.clone();
            scope.program.funs[id] = Fun { name, ..function::parse(&mut scope, lines)? };
        }
        Ok(scope.program)
    }
}

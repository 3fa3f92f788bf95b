//! A term of REC or ARI, each of whose symbols must be declared, and have the arguments that its declaration says.

use nagare_common::terms::Item;
use nagare_manifest::rewriting::{Declaration, Spelling};
use unicode_ident::is_xid_continue;

use super::{Line, Parsed, problem};

/// A symbol whose arguments are being read.
pub struct Call {
    symbol: u32,
    start: usize,
    arguments: usize,
}

impl<'a> Line<'a> {
    pub(super) fn declared(&mut self, calls: &mut Vec<Call>) -> Parsed<()> {
        let is_rec = self.vocabulary.spelling == Spelling::Rec;
        calls.clear();
        loop {
            let (mut call, has_bracket) = if is_rec { self.rec_symbol()? } else { self.ari_symbol()? };
            if has_bracket && !self.eat(')') {
                calls.push(call);
                continue;
            }
            // The call is complete, and so is each that it is the last argument of.
            loop {
                self.finish(&call, calls.last())?;
                let Some(outer) = calls.last_mut() else {
                    return if self.peek().is_none() {
                        Ok(())
                    } else {
                        Err(self.expected("the end of the term"))
                    };
                };
                outer.arguments += 1;
                if !self.eat(')') {
                    break;
                }
                call = calls.pop().expect("it has just been looked at");
            }
            if is_rec && !self.eat(',') && !self.eat(';') {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }

    /// Reads `f` or `f(`, and says which.
    fn rec_symbol(&mut self) -> Parsed<(Call, bool)> {
        self.peek();
        let start = self.at;
        let name = self.take_while(|it| is_xid_continue(it) || it == '\'' || it == '"');
        Ok((self.call(name, start)?, self.eat('(')))
    }

    /// Reads `f` or `(f`, and says which.
    fn ari_symbol(&mut self) -> Parsed<(Call, bool)> {
        let has_bracket = self.eat('(');
        let is_quoted = self.eat('|');
        let start = self.at;
        let name =
            self.take_while(|it| it != '|' && (is_quoted || !it.is_whitespace() && !"();".contains(it)));
        if is_quoted && !self.eat('|') {
            return Err(self.expected("`|`"));
        }
        Ok((self.call(name, start)?, has_bracket))
    }

    fn call(&mut self, name: &str, start: usize) -> Parsed<Call> {
        match self.vocabulary.numbers.get(name) {
            Some(numbers) => Ok(Call { symbol: numbers[0], start, arguments: 0 }),
            None if name.is_empty() => Err(self.expected("a term")),
            None => Err(problem(start, format!("`{name}` is not declared"))),
        }
    }

    fn declaration(&self, call: &Call) -> &'a Declaration {
        &self.vocabulary.symbols[call.symbol as usize]
    }

    /// Checks a call that has all its arguments, and is the next argument of `outer`.
    fn finish(&mut self, call: &Call, outer: Option<&Call>) -> Parsed<()> {
        let Declaration { name, arity, sorts } = self.declaration(call);
        if call.arguments != *arity as usize {
            let (name, plural) = (name.as_deref().unwrap_or_default(), if *arity == 1 { "" } else { "s" });
            let message = format!("`{name}` takes {arity} argument{plural}, but is given {}", call.arguments);
            return Err(problem(call.start, message));
        }
        if let (Some(outer), Some(&found)) = (outer, sorts.last())
            && outer.arguments < self.declaration(outer).arity as usize
            && let expected = self.declaration(outer).sorts[outer.arguments]
            && expected != found
        {
            let [expected, found] = [expected, found].map(|sort| &self.vocabulary.sorts[sort as usize]);
            return Err(problem(
                call.start,
                format!("expected a term of sort `{expected}`, found one of sort `{found}`"),
            ));
        }
        self.items.push(Item::Symbol(call.symbol));
        Ok(())
    }
}

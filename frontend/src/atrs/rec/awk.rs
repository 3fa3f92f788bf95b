//! The text of a `META` block as an awk program.
//!
//! A block mixes functions with bare statements, which awk takes only inside an action, and may have REC's `%`
//! comments. Each line stays a line, so that a line number in awk's messages leads back to the source.
//!
//! ```text
//! N = 7 % 4                        BEGIN {N = 7 % 4
//! % a comment
//! function f(k) { return k }       } function f(k) { return k } BEGIN {
//! print f(N)                       print f(N)
//!                                  }
//! ```

/// What the last token allows next, which tells the meanings of `%` and `/` apart.
#[derive(Clone, Copy, PartialEq)]
enum After {
    /// An operator may follow.
    Operand,
    /// A string that is no number, of which nobody takes a remainder.
    Text,
    /// `if`, `for`, `while` or the head of a function: the brackets that follow give no operand.
    Keyword,
    Other,
}

pub fn program(block: &str) -> String {
    let mut program = String::from("BEGIN {");
    let mut after = After::Other;
    // For each open bracket, what may follow its closing one.
    let mut brackets = Vec::new();
    // Whether this is inside a function, or an action that the block spells out itself.
    let mut in_item = false;
    let mut rest = block;
    while let Some(first) = rest.chars().next() {
        let is_comment = first == '#' || (first == '%' && after != After::Operand);
        let length =
            if is_comment { rest.find('\n').unwrap_or(rest.len()) } else { token_length(rest, first, after) };
        let token = &rest[..length];
        rest = &rest[length..];
        if is_comment {
            continue;
        }
        if matches!(token, "function" | "BEGIN" | "END") && brackets.is_empty() && !in_item {
            program.push_str("} ");
            in_item = true;
        }
        program.push_str(token);
        after = match token {
            " " | "\t" | "\\\n" | "++" | "--" => after,
            "if" | "for" | "while" => After::Keyword,
            "print" | "printf" | "return" | "else" | "do" => After::Other,
            "(" | "[" | "{" => {
                let gives_operand = token != "{" && after != After::Keyword;
                brackets.push(if gives_operand { After::Operand } else { After::Other });
                After::Other
            }
            ")" | "]" | "}" => brackets.pop().unwrap_or(After::Other),
            _ if in_item && brackets.is_empty() => After::Keyword,
            _ if first == '"' && token[1..].trim_end_matches('"').parse::<f64>().is_err() => After::Text,
            _ if is_in_word(first) || length > first.len_utf8() => After::Operand,
            _ => After::Other,
        };
        if token == "}" && brackets.is_empty() && in_item {
            program.push_str(" BEGIN {");
            in_item = false;
        }
    }
    program + "\n}\n"
}

/// The length of the token that starts `text`, whose first character is `first`.
fn token_length(text: &str, first: char, after: After) -> usize {
    match first {
        '"' => literal_length(text, b'"'),
        '/' if after != After::Operand && after != After::Text => literal_length(text, b'/'),
        _ if is_in_word(first) => text.find(|c| !is_in_word(c)).unwrap_or(text.len()),
        _ if ["\\\n", "++", "--"].iter().any(|pair| text.starts_with(pair)) => 2,
        _ => first.len_utf8(),
    }
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '.'
}

/// The length of the string or regular expression that starts `text`. One that is not closed ends with its line.
fn literal_length(text: &str, closer: u8) -> usize {
    let (mut escaped, mut in_class) = (false, false);
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'\n' => return at,
            b'[' | b']' if closer == b'/' => in_class = byte == b'[',
            _ if byte == closer && !in_class => return at + 1,
            _ => {}
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::program;

    #[test]
    fn statements_go_into_actions_and_functions_stay_outside() {
        assert_eq!(
            program("N = 1\nfunction f(k)\n{ if (k) { print \"}\" } }\nf(N)\nBEGIN { f(2) }"),
            "BEGIN {N = 1\n} function f(k)\n{ if (k) { print \"}\" } } BEGIN {\nf(N)\n\
             } BEGIN { f(2) } BEGIN {\n}\n"
        );
    }

    #[test]
    fn a_percent_sign_starts_a_comment_only_where_it_is_no_remainder() {
        let remainders =
            ["x = a % b", "x %= 2", "x = f(a) % b[1] % 2", "x = i++ % 2", "x = a \\\n% b", "x = \"7\" % 2"];
        let literals = ["printf \"%d \\\" # %\", x", "sub(/[/%]#{/, \"\")", "x = a / b % c / d"];
        for code in remainders.into_iter().chain(literals) {
            assert_eq!(program(code), format!("BEGIN {{{code}\n}}\n"));
        }
        for code in ["", "x = 1\n  ", "x = 1; ", "if (x) ", "for (;;) { } ", "print \"a\" ", "f(a, "] {
            assert_eq!(program(&format!("{code}% it's \"{{")), format!("BEGIN {{{code}\n}}\n"));
        }
    }
}

//! A term that a rewrite system has read as data, in the form in which each engine gets it.

use dashu_int::{IBig, UBig};

/// A term is a sequence of items in postfix order: `f(1, g(2))` is `1 2 g f`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Item {
    Small(i64),
    Big(Box<IBig>),
    /// The number of a symbol, which takes its arguments from the terms before it.
    Symbol(u32),
    /// The term before it has a lazy annotation. Only a query has annotations.
    Lazy,
    Eager,
}

impl Item {
    pub fn integer(number: IBig) -> Item {
        i64::try_from(&number).map_or_else(|_| Item::Big(Box::new(number)), Item::Small)
    }
}

/// A name as [`nagare_manifest::Notation::Foreign`] holds it.
pub fn encode_name(name: &str) -> IBig {
    UBig::from_le_bytes(name.as_bytes()).into()
}

pub fn decode_name(number: IBig) -> String {
    String::from_utf8_lossy(&number.into_parts().1.to_le_bytes()).into_owned()
}

/// The characters of a string, given what stands between its quotes. The error is the offset of a wrong escape.
pub fn unescape(text: &str) -> Result<String, usize> {
    let mut characters = String::new();
    let mut rest = text;
    while let Some((plain, escape)) = rest.split_once('\\') {
        characters.push_str(plain);
        let offset = text.len() - escape.len() - 1;
        let (character, after) = escaped(escape).ok_or(offset)?;
        characters.push(character);
        rest = after;
    }
    Ok(characters + rest)
}

pub const ESCAPES: &str = r#"the escapes are `\n`, `\t`, `\r`, `\0`, `\"`, `\\` and `\u{3042}`"#;

/// The character that the text after a backslash stands for, and the rest of that text.
fn escaped(text: &str) -> Option<(char, &str)> {
    if let Some(braced) = text.strip_prefix("u{") {
        let (digits, rest) = braced.split_once('}').filter(|_| !braced.starts_with('+'))?;
        return Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest));
    }
    let character = match text.chars().next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        '0' => '\0',
        itself @ ('"' | '\\') => itself,
        _ => return None,
    };
    Some((character, &text[1..]))
}

/// What is wrong with an answer under `--text` that starts as a list of codes and goes on otherwise.
pub const NOT_TEXT: &str = "the answer starts as a text, but goes on with what is no list of character codes";

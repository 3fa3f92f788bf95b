//! Tells apart what is typed at a prompt: definitions, queries, and text that is not finished.
//!
//! A text with syntax errors is classified by its tokens alone. Loading it reports the errors.

mod ari;
mod atrs;
mod fghc;

pub use ari::ari;
pub use atrs::atrs;
pub use fghc::{awaits_definition, fghc};

#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Definition(Definition),
    Query(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Definition {
    pub text: String,
    /// What it defines, as in `append/3`.
    pub name: String,
    /// A later definition with the same key takes this one's place.
    pub key: Option<String>,
}

impl Piece {
    /// A text that looks like definitions, but has syntax errors.
    fn faulty_definition(text: &str) -> Piece {
        Piece::Definition(Definition { text: text.to_owned(), ..Definition::default() })
    }
}

/// What has been typed since the last entry ended.
#[derive(Debug, PartialEq, Eq)]
pub struct Input {
    pub pieces: Vec<Piece>,
    /// Whether more lines should be waited for.
    pub is_unfinished: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(input: Input) -> Vec<String> {
        let name = |piece| match piece {
            Piece::Definition(definition) => definition.name,
            Piece::Query(text) => format!("?{text}"),
        };
        input.pieces.into_iter().map(name).collect()
    }

    #[test]
    fn rules_and_queries_are_told_apart() {
        assert_eq!(names(atrs("f(1) + 2 # sum")), ["?f(1) + 2 # sum"]);
        assert_eq!(names(atrs("f(*x) -> 1\n(DEFUN g () 1) ?- f(2)")), ["f/1", "G", "??- f(2)"]);
        assert_eq!(names(fghc("p(X), q(X).")), ["?p(X), q(X)."]);
        assert_eq!(names(fghc("otherwise. p(X) :- X = 1. p(2). ?- p(Y).")), ["p/1", "p/1", "?p(Y)"]);
        assert!(atrs("# nothing").pieces.is_empty() && fghc("% nothing").pieces.is_empty());
    }

    #[test]
    fn unfinished_text_waits() {
        for text in ["f(1,", "f(*x) ->", "1 +", "?-", "(DEFUN F (X) # (\n X"] {
            assert!(atrs(text).is_unfinished, "{text}");
        }
        for text in ["p(X) :- q(X)", "p([1,", "p(X),", "X :=", "otherwise.", "/* a"] {
            assert!(fghc(text).is_unfinished, "{text}");
        }
        assert!(!atrs("f(1))").is_unfinished && !fghc("p(X)").is_unfinished && !fghc("p(.").is_unfinished);
    }
}

//! Tells apart what is typed at a prompt: definitions, queries, and text that is not finished.
//!
//! A text with errors is still sorted, by its looks. Loading it reports them.

mod atrs;
mod fghc;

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

#[derive(Debug, PartialEq, Eq)]
pub struct Typed {
    pub pieces: Vec<Piece>,
    /// Whether more lines should be waited for.
    pub is_unfinished: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted(typed: Typed) -> Vec<String> {
        let name = |piece| match piece {
            Piece::Definition(definition) => definition.name,
            Piece::Query(text) => format!("?{text}"),
        };
        typed.pieces.into_iter().map(name).collect()
    }

    #[test]
    fn rules_and_queries_are_told_apart() {
        assert_eq!(sorted(atrs("f(1) + 2 # sum")), ["?f(1) + 2 # sum"]);
        assert_eq!(sorted(atrs("f(*x) -> 1\n(DEFUN g () 1) ?- f(2)")), ["f/1", "G", "??- f(2)"]);
        assert_eq!(sorted(fghc("p(X), q(X).")), ["?p(X), q(X)."]);
        assert_eq!(sorted(fghc("otherwise. p(X) :- X = 1. p(2). ?- p(Y).")), ["p/1", "p/1", "?p(Y)"]);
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

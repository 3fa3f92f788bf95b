//! KL1's standard operators. Those of features that we lack are here too, so that they can be refused by name.

/// The priority of a whole term. Lower binds tighter.
pub const TERM: u16 = 1200;
/// The priority of an argument or a list element, just under that of the comma.
pub const ARGUMENT: u16 = 999;

/// An operator's priority, and the highest that each of its operands may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub priority: u16,
    pub left: u16,
    pub right: u16,
}

/// As in Prolog, `f` is the operator, `x` an operand that binds tighter, and `y` one that may bind as loosely.
const fn xfx(priority: u16) -> Operator {
    Operator { priority, left: priority - 1, right: priority - 1 }
}

const fn xfy(priority: u16) -> Operator {
    Operator { right: priority, ..xfx(priority) }
}

const fn yfx(priority: u16) -> Operator {
    Operator { left: priority, ..xfx(priority) }
}

pub fn prefix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "?-" => xfx(1200),
        "implicit" | "local_implicit" | "mode" | "public" | "with_macro" => xfx(1150),
        "spy" | "nospy" | "\\+" => xfy(900),
        "+" | "-" => xfx(500),
        "~" | "$~" => xfy(300),
        "&" => xfx(200),
        "#" => xfx(100),
        "module" => xfx(80),
        _ => return None,
    })
}

pub fn infix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "-->" => xfx(1200),
        // Just above `;`, so that a guard with alternatives needs no brackets.
        "|" => xfy(1101),
        ";" => xfy(1100),
        "->" => xfy(1050),
        "," => xfy(1000),
        ":" => xfy(800),
        "@" => xfy(700),
        "=" | "\\=" | "==" | "\\==" | "=.." | "is" | ":=" | "<" | ">" | "=<" | ">=" | "=:=" | "=\\="
        | "@<" | "@>" | "@=<" | "@>=" | "<=" | "=>" | "<==" | "<<=" | "+=" | "-=" | "*=" | "/=" | "$:="
        | "$<" | "$>" | "$=<" | "$>=" | "$<=" | "$=:=" | "$=\\=" | "$+=" | "$-=" | "$*=" | "$/=" | "$$:="
        | "$$<" | "$$>" | "$$=<" | "$$>=" | "$$<=" | "$$=:=" | "$$=\\=" | "&<" | "&>" | "&=<" | "&>="
        | "&<=" => xfx(700),
        "+" | "-" | "/\\" | "\\/" | "xor" => yfx(500),
        "*" | "/" | "//" | "<<" | ">>" => yfx(400),
        "**" => xfy(300),
        "mod" => xfx(300),
        "^" => xfy(200),
        "#" => xfx(100),
        "::" => xfx(90),
        _ => return None,
    })
}

pub fn postfix(name: &str) -> Option<Operator> {
    matches!(name, "++" | "--").then_some(xfx(150))
}

use super::parse::{Kind, Parser, Tree};
use super::{Input, InputError, Shape, View, Writer};

/// A term is a node, and of a list also how many elements are behind.
impl View for Tree<'_> {
    type Term = (usize, usize);

    fn shape<'a>(&'a self, &(node, _): &'a Self::Term) -> Shape<'a> {
        match (&self.nodes[node].kind, self.nodes[node].children.len()) {
            (Kind::Variable(name), _) => Shape::Named(name),
            (Kind::Integer(integer), _) => Shape::Integer(*integer),
            (Kind::String(text), _) => Shape::String(text),
            (Kind::Name(name), 0) => Shape::Atom(name),
            (Kind::Name(name), arity) => Shape::Struct(name, arity),
            (Kind::List, _) => Shape::Cons,
        }
    }

    fn argument(&self, &(node, behind): &Self::Term, index: usize) -> Self::Term {
        let (children, at) = (&self.nodes[node].children, behind + index);
        let more = self.nodes[node].kind == Kind::List && index == 1 && at + 1 < children.len();
        if more { (node, at) } else { (children[at], 0) }
    }

    fn identity(&self, &(node, behind): &Self::Term) -> usize {
        node << 32 | behind
    }
}

fn written(tree: &Tree) -> String {
    let mut text = String::new();
    Writer::new(tree).write(&(tree.nodes.len() - 1, 0), &mut text).unwrap();
    text
}

fn rewritten(text: &str) -> String {
    written(&Parser::new(text).whole().unwrap_or_else(|error| panic!("{text:.40}: {}", error.problem)))
}

#[test]
fn terms_print_as_putt_prints_them_and_read_back() {
    for (source, expected) in [
        ("(1 + 2) * 3 - (4 - 5)", "(1+2)*3-(4-5)"),
        ("1 - -1 - (- 1) - -(X)", "1- -1-(- 1)-(-X)"),
        ("2 * -X * 3", "2*(-X)*3"),
        ("-(a + b)", "- (a+b)"),
        ("a mod (b + c), (a + b) mod c", "a mod(b+c),(a+b)mod c"),
        ("f((a, b), (:-), -, [a = b | T])", "f((a,b),(:-),-,[a=b|T])"),
        ("h :- g1 ; g2 | b, c", "h:-g1;g2|b,c"),
        (
            "'[]'(a, 'A', 'it''s', '', ';', '.', 'a\\nb', 流れ)",
            "'[]'(a,'A','it''s','',(';'),'.','a\\nb',流れ)",
        ),
        (r#""a\"\\\t\x41""b""#, r#""a\"\\\011A\"b""#),
        ("[0'a, 0' , 0'\\n, 0''', 16'ff, -1152921504606846976]", "[97,32,10,39,255,-1152921504606846976]"),
        ("[mode-x, module#m, - - a]", "[(mode)-x,module#m,- (-a)]"),
        ("mode = /* c */ x % d", "(mode)=x"),
    ] {
        assert_eq!(rewritten(source), expected);
        assert_eq!(rewritten(expected), expected);
    }
}

#[test]
fn depth_needs_no_stack() {
    let text = format!("{}a{}", "f([-".repeat(100_000), "])".repeat(100_000));
    assert!(rewritten(&text) == text);
}

#[test]
fn input_mixes_terms_and_characters_and_counts_lines() {
    let mut input = Input::new(std::io::Cursor::new("f(a,\n/* .\n. */ 'b. c'). g.\nx\n\nh(.\n% end"));
    assert_eq!(written(&input.gett().unwrap().unwrap()), "f(a,'b. c')");
    assert_eq!(written(&input.gett().unwrap().unwrap()), "g");
    assert_eq!(input.getc().unwrap(), Some('x'));
    let Err(InputError::Syntax(message)) = input.gett() else { panic!("`h(.` is no term") };
    assert_eq!(message, "line 6 of standard input: expected a term, found `.`");
    assert!(input.gett().unwrap().is_none());
    assert_eq!(input.getc().unwrap(), None);
}

use crate::{Program, verify};

/// One of each form that rewriting uses.
const FORMS: &str = r#"runtime rewriting
separator ","
numeral "z" "s"
site "a b.rec" 3 7 "f(\"x\") ; y"
shape nil atom nil
shape "_" atom
shape cons node 2 pair numerals [0,null]
shape "+" node 3 infix untimed has_site
shape "" cell 2
shape ""~2 cell 1

const $0 = ['nil:2, #-1:8 | #0, #1, #2, #3, #4, #5, #6, #7, #8, #9, #10, #11, #12, #13, #14, '"_"]

fun main(v0: int) -> k0(int) seldom
  v1: small|atom = lookup $0 'nil, #0
  v2 = closure "" &"a\nb", 'cons(#100000000000000000000, 'cons(v1, 'nil))
  force v2 -> k1
k1(v3: term):
  case v3: %small -> k2, "_" -> k4, _ -> k5
k2:
  checked mul v3, #-2 -> k3, k5
k3(v4: never):
  k0(0)
k4:
  v5 = has_mark normal v3
  v6 = select v5, -1.5e300, 0x7ff8000000000000
  v7 = real_to_int v6
  switch v7: -1 -> k5, _ -> k5
k5: cold
  fail nagare_not_a_list(v3, 0)

fun "a\nb"(v0: cell) -> k0(term) opaque forces
  v1 = read "".1 v0
  become ""~2 v0, v1
  call "a\nb"~2() -> k0

fun "a\nb"~2() -> k0(term) foreseen
  unreachable
"#;

fn error(text: &str) -> String {
    text.parse::<Program>().unwrap_err().to_string()
}

#[test]
fn a_text_prints_as_it_was_read() {
    let text = FORMS.replace("'cons(v1, 'nil)", "'nil");
    let program: Program = text.parse().unwrap();
    assert_eq!(verify(&program), Ok(()));
    assert_eq!(program.to_string(), text);
}

#[test]
fn any_words_may_name_variables_and_continuations() {
    let text = "; a comment\nfun f(n: int) -> done(int)\n  again(n) ; another\nagain(i: int):\n  done(i)";
    let printed = "fun f(v0: int) -> k0(int)\n  k1(v0)\nk1(v1: int):\n  k0(v1)\n";
    assert_eq!(text.parse::<Program>().unwrap().code().to_string(), printed);
}

#[test]
fn an_error_has_its_place() {
    assert_eq!(error(FORMS), "16:64: expected an operand");
    let body = |lines: &str| error(&format!("fun f(n: int) -> k(int)\n{lines}"));
    assert_eq!(body(""), "1:1: this continuation has no exit");
    assert_eq!(body("  k(m)"), "2:5: no earlier line binds this variable");
    assert_eq!(body("  n = add n, 1\n  k(n)"), "2:3: this variable is bound twice");
    assert_eq!(body("  add n, 1\n  k(n)"), "2:3: the result of this operation needs a name");
    assert_eq!(body("  m = plus n, 1\n  k(n)"), "2:7: there is no such operation");
    assert_eq!(body("  if n -> k, j"), "2:14: there is no such continuation");
    assert_eq!(body("  call g(n) -> k"), "2:8: there is no such function");
    assert_eq!(body("  k('a)"), "2:6: there is no such shape");
    assert_eq!(body("  k(n) k"), "2:8: expected the end of the line");
    assert_eq!(error("shape a atom"), "1:1: there is no function");
}

#[test]
fn no_cut_of_a_text_makes_the_parser_panic() {
    for (cut, _) in FORMS.char_indices() {
        let (before, after) = FORMS.split_at(cut);
        for text in [before, after, &format!("{before}{}", &after[1..])] {
            if let Err(error) = text.parse::<Program>() {
                assert!(error.line <= text.lines().count().max(1), "{error}");
            }
        }
    }
}

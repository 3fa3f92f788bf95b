use nagare_frontend::source::FileId;

use super::*;

/// The name at `‸` must be defined at `⁁`, if the text has one. Gives what is quoted for it.
#[track_caller]
fn look_up(language: fn(&mut Sources, FileId) -> Index, marked: &str) -> Vec<String> {
    let without = |mark| marked.replace(mark, "");
    let cursor = without('⁁').find('‸').unwrap();
    let definition = without('‸').find('⁁');
    let mut sources = Sources::default();
    let file = sources.add("text", &without('⁁').replace('‸', ""));
    let index = language(&mut sources, file);
    let (_, entry) = index.at(Span::new(file, cursor..cursor)).expect("a name is there");
    assert_eq!(entry.definition.map(|span| span.range().start), definition);
    entry.quotations.iter().map(|quotation| quotation.text(&sources)).collect()
}

#[test]
fn symbols_differ_by_arity_and_replace_the_prelude() {
    assert_eq!(
        look_up(atrs, "?- ‸f(1)\nf(1, 2) -> a\n⁁f(0) -> b\nf(1) -> c\nbroken ("),
        ["f(0) -> b", "f(1) -> c"]
    );
    assert_eq!(look_up(atrs, "?- 1 ‸+ 2"), ["[*x] + [*y] ▷ (PLUS *x *y)"]);
    assert_eq!(look_up(atrs, "*a ⁁+ *b -> *a\n?- 1 ‸+ 2"), ["*a + *b -> *a"]);
    assert_eq!(look_up(atrs, "f(*x) -> *x\ng([⁁*x]) -> (CAR *x‸)"), ["g([*x])"]);
}

#[test]
fn lisp_names_follow_their_binders() {
    assert_eq!(look_up(atrs, "(DEFUN F (⁁A) (LET ((A ‸a)) A))"), ["(A)"]);
    assert_eq!(look_up(atrs, "(DEFUN F (A) (LET ((⁁A 1)) (COND (‸A 2))))"), ["(A 1)"]);
    assert_eq!(look_up(atrs, "a -> (‸SUM-TO 1)\n(DEFUN ⁁SUM-TO (N) N)"), ["(DEFUN SUM-TO (N) N)"]);
}

#[test]
fn a_dnnp_variable_belongs_to_its_block() {
    let text = "program M(x: real); process P(); var y, ⁁x: array[3] of char; ‸x[0] := 'a' var; P()";
    assert_eq!(look_up(dnnp, text), ["x: array[3] of char"]);
    let text = "program M(); process P(); ‸Q(1) process ⁁Q(n: integer); skip var; P()";
    assert_eq!(look_up(dnnp, text), ["Q(n: integer)"]);
}

#[test]
fn dnnp_names_lead_to_types_fields_functions_and_modules() {
    let text = "program M(); type ⁁R = record x: byte end; var r: array[2] of ‸R; skip";
    assert_eq!(look_up(dnnp, text), ["R = record x: byte end"]);
    assert_eq!(look_up(dnnp, "program M(); var r: record ⁁x: byte end; r.‸x := 1"), ["x: byte"]);
    let text = "program M(); import text; function ⁁trim(): real; return 1.0 var trim: real; trim := ‸trim()";
    assert_eq!(look_up(dnnp, text), ["trim(): real"]);
    assert_eq!(
        look_up(dnnp, "program M(s: string); import text; s := ‸trim(s)"),
        ["trim(s: string): string"]
    );

    let mut sources = Sources::default();
    sources.unsaved = vec![("mine.dnnp".into(), "module mine;\nconst K = 2;".into())];
    let text = "program M(x: integer); import mine; x := K";
    let file = sources.add("a.dnnp", text);
    let index = dnnp(&mut sources, file);
    let definition = |needle| {
        let at = text.find(needle).unwrap();
        let (_, entry) = index.at(Span::new(file, at..at)).unwrap();
        sources.position(entry.definition.unwrap()).to_string()
    };
    assert_eq!(["mine", "K"].map(definition), ["mine.dnnp:1:8", "mine.dnnp:2:7"]);
}

#[test]
fn rec_keeps_sorts_symbols_and_variables_apart() {
    let text = "REC-SPEC A SORTS N OPNS\n⁁f : N -> N\nVARS N : N\nRULES f(N) -> ‸f(N) END-SPEC";
    assert_eq!(look_up(rec, text), ["f : N -> N", "f(N) -> f(N)"]);
    assert_eq!(look_up(rec, "REC-SPEC A SORTS N VARS\n⁁N : N\nRULES f(‸N) -> N END-SPEC"), ["N: N"]);
}

#[test]
fn rec_names_lead_into_included_files() {
    let mut sources = Sources::default();
    sources.unsaved = vec![("part.rec".into(), "f : N -> N\nVARS X : N".into())];
    let text = "REC-SPEC A OPNS\n#include \"part.rec\"\nRULES f(X) -> X END-SPEC";
    let file = sources.add("a.rec", text);
    let index = rec(&mut sources, file);
    let definition = |needle| {
        let at = text.find(needle).unwrap();
        let (_, entry) = index.at(Span::new(file, at..at)).unwrap();
        sources.position(entry.definition.unwrap()).to_string()
    };
    assert_eq!(["part", "f(", "X END"].map(definition), ["part.rec:1:1", "part.rec:1:1", "part.rec:2:6"]);
    assert_eq!(look_up(rec, "⁁f : N -> N\nf(X) -> ‸f(X)"), ["f : N -> N", "f(X) -> f(X)"]);
}

#[test]
fn a_goal_calls_the_predicate_of_its_module() {
    let text = "p(1). q :- (true -> m:‸p(X)@priority(1)). :- module m. ⁁p(2). p(3) :- true.";
    assert_eq!(look_up(fghc, text), ["p(2)", "p(3) :- true"]);
    assert_eq!(look_up(fghc, "p(X). q(⁁X) :- p(‸X)."), ["q(X)"]);
}

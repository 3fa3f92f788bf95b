use std::fs;
use std::path::Path;

use super::*;

type Format = fn(&Sources, FileId) -> Formatted;

fn try_format(language: Format, text: &str) -> Formatted {
    let mut sources = Sources::default();
    let file = sources.add("text", text);
    language(&sources, file)
}

#[track_caller]
fn formatted(language: Format, text: &str) -> String {
    let once = try_format(language, text).unwrap_or_else(|errors| panic!("{errors:?} in\n{text}"));
    assert_eq!(try_format(language, &once).as_ref(), Ok(&once));
    // Independent of the check that the formatter makes itself.
    let without_spaces = |text: &str| text.split_whitespace().collect::<String>();
    assert_eq!(without_spaces(&once), without_spaces(text));
    once
}

const ATRS: &str = "

# args: --eval x
f (*x,*y)▷g( *x+1 ,[*y-1],(a,b . *x),-1,2× *x,h{},(*x:a)) g(*x)|>*x # one
longer(*x)->*x #two



-1:done ->
   stop
sign(*number) -> if(*number < 0, a_negative_number, if(*number == 0, exactly_zero, if(*number < 10, a_small_number, large)))
split(*x) -> pair(   # the first
  *x,
    # the second
  *x)
(DEFUN SUM-TO (N TOTAL) (COND ((ZEROP N) TOTAL) ((LESSP N -1) '(negative . numbers)) (T (SUM-TO (SUB1 N) (PLUS N TOTAL 1000000000)))))
?-f(1,2)
# the end
";

const DNNP: &str = "/* A
   heading. */ PROGRAM Demo(n:integer;out:outch of char);const K=-1;
process P(c:inpch;d:outch);var x:integer;a:array[K+9]of real;
while not eof(c)do(c?x;if x<-1 then d!-x else if x=0 then skip else(a[x],x):=(1.0,2));
  # Done.

# About Q.
process Q();begin skip;
# exit: 3
# nothing more
end;
var c:inpch;d:outch;
chan c<-d:l:P(c,d)//(d!1 [] d!2); # both
if n>1000000000 and n<2000000000 and n mod 1000003<>1000002 and n mod 1000033<>1000032 and n mod 7<>3 then (out!'a';out!/* b */\"b\").
";

const REC: &str = "REC-SPEC Demo:Nat Bool # heading
SORTS List
CONS nil:->List # empty
 cons:Nat List->List # not
VARS L M:List RULES
f (L,M)->L if L=M and-if M<>nil()

g(L) -> cons(first_element, cons(second_element, cons(third_element, cons(fourth_element, cons(fifth_element, L))))) if L = nil
# Terms.
EVAL f(nil,nil) g(nil)
META
   print  \"x\"
END-META
nil END-SPEC";

const FGHC: &str = ":-module  demo.
p([X | Xs],Y):-X>0,X=<9|Y=[~(X* -1),- 1,- (1),-(1),0' ,'a b'|Z],m:q(Xs,Z)@priority(3). % one
otherwise.
p(_,Y):-Y= + .
filter(P,[X|Xs],Out):-integer(X)|(X mod P=:=0->Out=Rest,count(dropped,X);otherwise;true->Out=[X|Rest],count(kept,X)),filter(P,Xs,Rest).
q(X) :-
  /* first */ a(X), b(((X+1))*2),

  % last
  c(','(a,b), (a,b)).
";

struct Sample {
    extension: &'static str,
    language: Format,
    text: &'static str,
    /// What starts a comment that runs to the end of its line.
    comment_sign: &'static str,
}

const SAMPLES: [Sample; 4] = [
    Sample { extension: "atrs", language: atrs, text: ATRS, comment_sign: "#" },
    Sample { extension: "dnnp", language: dnnp, text: DNNP, comment_sign: "#" },
    Sample { extension: "rec", language: rec, text: REC, comment_sign: "#" },
    Sample { extension: "ghc", language: fghc, text: FGHC, comment_sign: "%" },
];

#[test]
fn layouts() {
    for Sample { extension, language, text, .. } in SAMPLES {
        insta::assert_snapshot!(extension, formatted(language, text));
    }
}

#[test]
fn a_comment_or_a_line_break_may_stand_wherever_the_grammar_allows() {
    for Sample { extension, language, text, comment_sign } in SAMPLES {
        let text = formatted(language, text);
        let mut extras =
            vec![format!(" {comment_sign} c\n"), format!("\n\n{comment_sign} c\n\n"), "\n".to_owned()];
        if matches!(extension, "dnnp" | "ghc") {
            extras.push(" /* c */ ".to_owned());
        }
        let places = text.match_indices([' ', '(', ')', ',', ';']).map(|(at, _)| at);
        for (at, extra) in places.zip(extras.iter().cycle()) {
            let text = format!("{}{extra}{}", &text[..at], &text[at..]);
            // The formatter's own refusal has an empty span at the start.
            let has_syntax_error = try_format(language, &text).is_err_and(|errors| errors[0].span.end > 0);
            if !has_syntax_error {
                formatted(language, &text);
            }
        }
    }
}

#[test]
fn every_program_of_the_project_keeps_its_comments() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut pending = vec![top.join("examples"), top.join("tests/cases"), top.join("benches")];
    let mut count = 0;
    while let Some(path) = pending.pop() {
        pending.extend(fs::read_dir(&path).into_iter().flatten().map(|entry| entry.unwrap().path()));
        let sample = SAMPLES.iter().find(|sample| path.extension() == Some(sample.extension.as_ref()));
        let Some(&Sample { language, comment_sign, .. }) = sample else { continue };
        let text = fs::read_to_string(&path).unwrap();
        if try_format(language, &text).is_err() && text.contains(" exit: 1\n") {
            continue;
        }
        let after = formatted(language, &text);
        for comment in text.lines().filter(|line| line.starts_with(comment_sign)) {
            assert!(after.lines().any(|line| line.trim_start() == comment), "{path:?} lost {comment}");
        }
        count += 1;
    }
    assert!(count > 50);
}

#[test]
fn syntax_errors_are_reported_and_other_errors_are_not() {
    assert_eq!(try_format(atrs, "f(*x -> 1\ng(,) -> 2").unwrap_err().len(), 2);
    assert_eq!(formatted(atrs, "f(*x)->*y"), "f(*x) -> *y\n");
    assert_eq!(formatted(atrs, " \n"), "");
    assert_eq!(formatted(fghc, "\n\n  % only this"), "% only this\n");
}

#[test]
fn rec_includes_and_fragments_keep_their_lines() {
    let texts = [
        "REC-SPEC A:B % heading\n#include \"b\"\nf (X;Y')->X if X-><-Y' and-if X->/<-z\nCONS\n   #include \"c\"  % why\n\
         g:N ; N->N\nX Y:N\nEVAL\nMETA  % awk\n\tx = 1 % 2\n#include \"d\"\n END-META\n#include \"end\"",
        "  % Only entries.\n  A  B\n  a:->A\n  f (a)\n  ->a\n  f (a)\n  a",
        "X:N\nRULES f (X)->X\nEVAL",
        "#include \"whole\"",
    ];
    insta::assert_snapshot!(texts.map(|text| formatted(rec, text)).join("\n"));
    assert_eq!(try_format(rec, "f(a,\n#include \"rest\"\n").unwrap_err().len(), 1);
}

#[test]
fn redundant_brackets_need_no_stack() {
    let text = format!("p({}a{}).\n", "(".repeat(50_000), ")".repeat(50_000));
    assert_eq!(formatted(fghc, &text), text);
}

#[test]
fn a_layout_that_would_change_the_tree_is_refused() {
    let errors = try_format(atrs, "a -> (CAR-1)").unwrap_err();
    assert!(errors[0].message.contains("reads back"));
}

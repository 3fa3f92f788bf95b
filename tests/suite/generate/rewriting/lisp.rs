//! Random Lisp, from integers to an integer.

use super::Generator;

impl Generator {
    /// Defines `(Ln N A)`, which recurses while it counts `N` down, in a tail call or not.
    pub(super) fn defun(&mut self) {
        let _part = self.choices.part("defun");
        let name = format!("L{}", self.defuns);
        let variables = ["N".to_owned(), "A".to_owned()];
        let [base, next, other] = [1, 2, 1].map(|depth| self.lisp(&variables, depth));
        let call = format!("({name} (SUB1 N) {next})");
        let step = if self.choices.chance(50) { call } else { format!("(PLUS {other} {call})") };
        self.rules += &format!("(DEFUN {name} (N A) (IF (GREATERP N 0) {step} {base}))\n");
        self.defuns += 1;
    }

    pub(super) fn lisp_call(&mut self, variables: &[String]) -> String {
        self.lisp_form(variables, 2)
    }

    fn lisp(&mut self, variables: &[String], depth: usize) -> String {
        let _part = self.choices.part("lisp");
        if depth > 0 && self.choices.chance(70) {
            self.lisp_form(variables, depth - 1)
        } else if self.choices.chance(30) {
            self.integer()
        } else {
            self.choices.pick(variables)
        }
    }

    fn lisp_form(&mut self, variables: &[String], depth: usize) -> String {
        let [a, b, c] = [(); 3].map(|()| self.lisp(variables, depth));
        match self.choices.below(12) {
            0 | 1 if self.defuns > 0 => {
                format!("(L{} (REMAINDER {a} 5) {b})", self.choices.below(self.defuns))
            }
            2 => format!("({} {a})", self.choices.pick(&["ADD1", "SUB1", "MINUS"])),
            3 => format!("({} {a} {})", self.choices.pick(&["QUOTIENT", "REMAINDER"]), self.divisor()),
            4 => format!("(IF {} {a} {b})", self.lisp_test(variables)),
            5 => format!(
                "(COND ({} {a}) ((AND {} {b})) (T {c}))",
                self.lisp_test(variables),
                self.lisp_test(variables)
            ),
            6 => {
                let name = format!("V{depth}");
                let body = self.lisp(&[variables, std::slice::from_ref(&name)].concat(), depth);
                format!("(LET (({name} {a})) (PLUS {name} {body}))")
            }
            7 => format!("(CAR (CDR (CONS {a} (LIST {b} {c}))))"),
            8 => format!("({} {a} {b} {c})", self.choices.pick(&["PLUS", "MINUS"])),
            _ => format!("({} {a} {b})", self.choices.pick(&["PLUS", "DIFFERENCE", "TIMES"])),
        }
    }

    fn lisp_test(&mut self, variables: &[String]) -> String {
        let _part = self.choices.part("test");
        let [a, b] = [(); 2].map(|()| self.lisp(variables, 0));
        match self.choices.below(6) {
            0 => format!("(ZEROP (REMAINDER {a} 2))"),
            1 => format!("(OR (NULL {a}) (NOT (LESSP {a} {b})))"),
            2 => format!("(AND (NUMBERP {a}) (EQUAL (LIST {a}) (CONS {b} NIL)))"),
            _ => format!("({} {a} {b})", self.choices.pick(&["LESSP", "GREATERP", "EQ"])),
        }
    }
}

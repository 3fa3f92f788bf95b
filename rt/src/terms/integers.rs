//! Arithmetic on integers of any size: what compiled code calls when small integers do not do.

use dashu_int::IBig;

use super::Machine;
use super::layout::{NODE_TAG, Term, WORD, big_words};

impl Machine<'_> {
    /// The integer that a valid term is, if it is one.
    pub fn integer(&self, term: Term) -> Option<IBig> {
        if !term.is_pointer() {
            return term.as_small().map(IBig::from);
        }
        // SAFETY: the term is valid, and its digits are copied at once.
        unsafe { self.layouts.open(term) }.big().map(|(sign, digits)| IBig::from_sign_words(sign, digits))
    }

    fn operands(&mut self, a: Term, b: Term, site: usize) -> (IBig, IBig) {
        match (self.integer(a), self.integer(b)) {
            (Some(a), Some(b)) => (a, b),
            (None, _) => self.unexpected("an integer", a, site),
            (_, None) => self.unexpected("an integer", b, site),
        }
    }

    fn division(&mut self, a: Term, b: Term, site: usize) -> (IBig, IBig) {
        let operands = self.operands(a, b, site);
        if operands.1.is_zero() {
            drop(operands);
            self.error("division by zero".to_owned(), site);
        }
        operands
    }

    /// The term for a number. May collect.
    pub fn number(&mut self, number: IBig) -> Term {
        if let Some(small) = i64::try_from(&number).ok().and_then(Term::small) {
            return small;
        }
        let words = big_words(&number);
        let object = self.allocate_raw(words.len() * WORD);
        // SAFETY: the object has just been given that many words.
        words.enumerate().for_each(|(index, word)| unsafe { *object.add(index) = word });
        Term::pointer(object, NODE_TAG)
    }
}

macro_rules! arithmetic {
    ($($name:ident: $operands:ident, $op:tt;)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name(machine: &mut Machine, a: Term, b: Term, site: usize) -> Term {
            let (a, b) = machine.$operands(a, b, site);
            machine.number(a $op b)
        }
    )*};
}

arithmetic! {
    nagare_add: operands, +;
    nagare_subtract: operands, -;
    nagare_multiply: operands, *;
    nagare_quotient: division, /;
    nagare_remainder: division, %;
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_order(machine: &mut Machine, a: Term, b: Term, site: usize) -> i64 {
    let (a, b) = machine.operands(a, b, site);
    a.cmp(&b) as i64
}

//! Arithmetic on integers of any size: what compiled code calls when small integers do not do.

use dashu_int::{IBig, Sign};

use super::Machine;
use super::layout::{NODE_TAG, Term, WORD, big_prefix, big_words};

impl Machine<'_> {
    /// The sign and digits of a valid term, if it is a big integer.
    pub(super) fn big(&self, term: Term) -> Option<(Sign, &[u64])> {
        // SAFETY: the term is valid. The digits borrow the machine, so no collection can move them.
        let object = term.is_pointer().then(|| unsafe { self.layouts.open(term) })?;
        // SAFETY: as above.
        object.big().map(|(sign, digits)| (sign, unsafe { &*std::ptr::from_ref(digits) }))
    }

    /// The integer that a valid term is, if it is one.
    pub fn integer(&self, term: Term) -> Option<IBig> {
        term.as_small()
            .map(IBig::from)
            .or_else(|| self.big(term).map(|(sign, digits)| IBig::from_sign_words(sign, digits)))
    }

    /// The product, if `big` is big and `factor` small and positive: the common case, done without leaving the heap.
    fn scale(&mut self, big: Term, factor: Term) -> Option<Term> {
        let factor = u128::try_from(factor.as_small().filter(|&factor| factor > 0)?).ok()?;
        let length = self.big(big)?.1.len();
        self.roots.push(big);
        let object = self.allocate_raw((length + 3) * WORD);
        let big = self.roots.pop();
        let (sign, digits) = self.big(big)?;
        // SAFETY: the object has just been given that many words. The last is left unused if there is no carry;
        // it is 0, which the collector passes over.
        let words = unsafe { std::slice::from_raw_parts_mut(object, length + 3) };
        let mut carry = 0;
        for (product, &digit) in words[2..].iter_mut().zip(digits) {
            carry += u128::from(digit) * factor;
            *product = carry as u64;
            carry >>= 64;
        }
        words[length + 2] = carry as u64;
        words[..2].copy_from_slice(&big_prefix(sign, length + usize::from(carry != 0)));
        Some(Term::pointer(object, NODE_TAG))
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
            // `error` abandons this stack without unwinding it.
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
        for (index, word) in words.enumerate() {
            // SAFETY: the object has just been given that many words.
            unsafe { *object.add(index) = word };
        }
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
    nagare_quotient: division, /;
    nagare_remainder: division, %;
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_multiply(machine: &mut Machine, a: Term, b: Term, site: usize) -> Term {
    if let Some(product) = machine.scale(a, b) {
        return product;
    }
    if let Some(product) = machine.scale(b, a) {
        return product;
    }
    let (a, b) = machine.operands(a, b, site);
    machine.number(a * b)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_order(machine: &mut Machine, a: Term, b: Term, site: usize) -> i64 {
    if let (Some((a_sign, x)), Some((b_sign, y))) = (machine.big(a), machine.big(b)) {
        let sign = if a_sign == Sign::Negative { -1 } else { 1 };
        if a_sign != b_sign {
            return sign;
        }
        let magnitudes = x.len().cmp(&y.len()).then_with(|| x.iter().rev().cmp(y.iter().rev()));
        return sign * magnitudes as i64;
    }
    let (a, b) = machine.operands(a, b, site);
    a.cmp(&b) as i64
}

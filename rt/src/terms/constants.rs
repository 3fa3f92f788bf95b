//! The shared values of defined constants, such as `primes ▷ sieve(from(2))`.
//!
//! Keeping each for good would keep all of a stream that is walked once. So a constant that goes unasked for is
//! dropped, and computed again if need be. Each time that happens to it, it is kept twice as long.

use super::Machine;
use super::layout::Term;

#[derive(Clone, Copy)]
struct Constant {
    /// The cell or, once the collector has seen it resolved, its value.
    term: Option<Term>,
    /// Major collections since it was last asked for.
    idle: u64,
    /// How many of those it survives.
    patience: u64,
}

#[derive(Default)]
pub struct Constants(Vec<Constant>);

impl Constants {
    pub fn visit(&mut self, major: bool, mut visit: impl FnMut(&mut Term)) {
        for constant in &mut self.0 {
            let Some(term) = constant.term.as_mut().filter(|term| term.is_pointer()) else { continue };
            constant.idle += u64::from(major);
            if constant.idle > constant.patience {
                (constant.term, constant.patience) = (None, constant.patience * 2);
            } else {
                visit(term);
            }
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_recall(machine: &mut Machine, index: usize, absent: Term) -> Term {
    let Some(constant) = machine.constants.0.get_mut(index) else { return absent };
    constant.idle = 0;
    constant.term.unwrap_or(absent)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_keep(machine: &mut Machine, index: usize, term: Term) {
    let constants = &mut machine.constants.0;
    if constants.len() <= index {
        constants.resize(index + 1, Constant { term: None, idle: 0, patience: 1 });
    }
    constants[index].term = Some(term);
}

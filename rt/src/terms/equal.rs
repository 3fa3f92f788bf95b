//! Structural equality, at any depth.

use super::Machine;
use super::layout::Term;

/// # Safety
/// Both terms must be valid and hold no cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nagare_equal(machine: &mut Machine, a: Term, b: Term) -> u64 {
    let (layouts, pending) = (&machine.layouts, &mut machine.pairs);
    pending.clear();
    pending.push((a, b));
    while let Some((a, b)) = pending.pop() {
        if a == b {
            continue;
        }
        if !a.is_pointer() || a.tag() != b.tag() {
            return 0;
        }
        // SAFETY: both are pointers within valid terms, and nothing here collects.
        let (a, b) = unsafe { (layouts.open(a), layouts.open(b)) };
        if a.shape != b.shape || a.big() != b.big() {
            return 0;
        }
        let arguments = a.fields().len() - usize::from(layouts.info(a.shape).has_site);
        pending.extend((0..arguments).rev().map(|index| (a.fields()[index], b.fields()[index])));
    }
    1
}

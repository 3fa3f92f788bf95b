//! Structural equality, at any depth and with any sharing.

use super::Machine;
use super::layout::Term;
use super::trail::Trail;

/// # Safety
/// Both terms must be valid and hold no cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nagare_equal(machine: &mut Machine, a: Term, b: Term) -> u64 {
    let (layouts, pending) = (&machine.layouts, &mut machine.pairs);
    pending.clear();
    pending.push((a, b));
    let mut trail = Trail::new();
    while let Some((a, b)) = pending.pop() {
        if a == b {
            continue;
        }
        if !a.is_pointer() || a.tag() != b.tag() {
            return 0;
        }
        // SAFETY: both are pointers within valid terms, and nothing here collects.
        let (left, right) = unsafe { (layouts.open(a), layouts.open(b)) };
        if left.shape != right.shape || left.big() != right.big() {
            return 0;
        }
        let arguments = left.fields().len() - usize::from(layouts.info(left.shape).has_site);
        let before = pending.len();
        for index in (0..arguments).rev() {
            let (x, y) = (left.fields()[index], right.fields()[index]);
            if x != y {
                pending.push((x, y));
            }
        }
        // Only a fork can multiply the paths to a shared node, so a list of atoms pays nothing for this.
        if pending.len() > before + 1 && trail.repeats((a.0, b.0)) {
            pending.truncate(before);
        }
    }
    1
}

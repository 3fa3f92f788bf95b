//! The runtime's share of rewriting in rounds: the parts that are the same for every program.
//!
//! Compiled code steps a *focus* and not the whole term. The *context* is the path from the focus up to the root, a
//! chain of triples (node, index of the child that leads to the focus, rest of the context) that ends in a small
//! integer. No node in the context is a redex, and all their other children are normal, so a round of the focus is
//! a round of the whole.
//!
//! Moving down two levels in `f(a, g(r))` gives the focus `r` and the context `(g(r), 0, (f(a, g(r)), 1, 0))`. If
//! rounds then turn `r` into `r'`, moving up copies each node with its new child: `g(r')`, and then `f(a, g(r'))`.

use nagare_manifest::{Mark, Rules, reserved};

use super::Machine;
use super::layout::{Layouts, Object, Term};

/// The term as an object, unless it is known to be normal.
pub(super) fn active(layouts: &Layouts, term: Term) -> Option<Object> {
    // SAFETY: compiled code hands over valid terms, and callers drop the object before they allocate.
    let object = term.is_pointer().then(|| unsafe { layouts.open(term) });
    object.filter(|object| object.shape != reserved::BIG && !object.has(Mark::Normal))
}

/// Searches depth first for a symbol that may be or lead to an island. Marks record the answer for each node, so no node is searched twice.
#[unsafe(no_mangle)]
pub extern "C" fn nagare_is_timed(machine: &mut Machine, term: Term) -> u64 {
    let (layouts, path) = (&machine.layouts, &mut machine.path);
    let unknown = |term: Term| active(layouts, term).filter(|object| !object.has(Mark::Untimed));
    let mut next = unknown(term);
    loop {
        if let Some(object) = next {
            if object.has(Mark::Timed) || layouts.info(object.shape).rules >= Rules::Timed {
                for (ancestor, _) in path.drain(..) {
                    ancestor.set(Mark::Timed);
                }
                return 1;
            }
            path.push((object, 0));
        }
        let Some((object, index)) = path.last_mut() else { return 0 };
        next = object.fields().get(*index).copied().and_then(unknown);
        *index += 1;
        if *index > object.fields().len() {
            object.set(Mark::Untimed);
            path.pop();
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_refocus(
    machine: &mut Machine,
    mut focus: Term,
    mut context: Term,
    levels: i64,
) -> Term {
    for _ in 0..levels {
        let Some(index) = only_active_child(&machine.layouts, focus) else { break };
        let index_term = Term::small(index as i64).expect("an index is small");
        context = machine.construct(reserved::TRIPLE, &mut [focus, index_term, context]);
        focus = machine.fields(machine.fields(context)[0])[index];
    }
    let mut fields = Vec::new();
    for _ in levels..0 {
        if !context.is_pointer() {
            break;
        }
        let &[node, index, rest] = machine.fields(context) else {
            unreachable!("a context is a chain of triples")
        };
        fields.clear();
        fields.extend(machine.fields(node));
        fields[index.as_small().expect("an index is small") as usize] = focus;
        machine.roots.push(rest);
        focus = machine.construct(machine.shape(node), &mut fields);
        context = machine.roots.pop();
    }
    machine.construct(reserved::TRIPLE, &mut [focus, context, Term::ZERO])
}

/// The index of the one child that is not known to be normal. The focus never passes a symbol that a rewrite at any
/// depth can make a redex.
fn only_active_child(layouts: &Layouts, term: Term) -> Option<usize> {
    let object = active(layouts, term).filter(|object| layouts.info(object.shape).rules != Rules::Deep)?;
    let fields = object.fields();
    let mut indices = (0..fields.len()).filter(|&index| active(layouts, fields[index]).is_some());
    let first = indices.next()?;
    if indices.next().is_none() { Some(first) } else { None }
}

//! A minor collection that keeps one copy of equal terms, after Appel and Gonçalves's "Hash-consing Garbage
//! Collection".
//!
//! Rewriting often builds a large tree out of a few distinct subtrees. Copying children before their parents lets
//! each node be looked up among the recent copies, and the tree then takes the room of its distinct subtrees. It costs
//! more for each node than Cheney's scan, so it is tried now and then, and kept up only while it pays.
//!
//! Take `pair(leaf(1), leaf(1))` with two separate leaves. One leaf is copied and entered in the table. The other has
//! the same words, so it is pointed at that copy. The pair then holds one address twice, and has the same words as
//! any other such pair.

use nagare_manifest::reserved;

use super::Copier;
use crate::terms::layout::Term;

/// The table of recent copies forgets an entry when another takes its place.
const TABLE_BITS: u32 = 14;
/// At most this many collections pass between two trials.
const LONGEST_PAUSE: u32 = 256;
/// Stands in a field that is still to be filled. Such a node equals no other.
const HOLE: Term = Term::atom(reserved::BUSY);

#[derive(Default)]
pub struct Sharer {
    recent: Vec<Term>,
    /// The slots on the way from the root to the node in hand. It is kept to spare its allocation.
    path: Vec<*mut Term>,
    saved_bytes: usize,
    /// The collections that are worth a trial but are still to be passed over, and how many were last time.
    pause: u32,
    last_pause: u32,
    active: bool,
}

impl Sharer {
    /// Itself, if the next minor collection is to share.
    pub fn if_active(&mut self) -> Option<&mut Sharer> {
        self.active.then_some(self)
    }

    /// Decides whether the next minor collection shares, from what the last one copied and whether that is much.
    /// Sharing goes on while it saves as much as is copied.
    pub fn review(&mut self, copied_bytes: usize, is_much: bool) {
        if self.active && std::mem::take(&mut self.saved_bytes) < copied_bytes {
            self.last_pause = (self.last_pause * 4).clamp(1, LONGEST_PAUSE);
            self.active = false;
            self.pause = self.last_pause;
        } else if !self.active && is_much {
            self.active = self.pause == 0;
            self.pause = self.pause.saturating_sub(1);
            self.recent.resize(1 << TABLE_BITS, Term::ZERO);
        }
    }

    /// For when the old generation has moved.
    pub fn forget(&mut self) {
        self.recent.fill(Term::ZERO);
    }

    /// Forwards a root and all that it leads to.
    ///
    /// # Safety
    /// The root must be valid, and the heap must have no cycles and no node that will change but for a [`HOLE`].
    pub unsafe fn forward(&mut self, copier: &mut Copier, root: &mut Term) {
        let mut path = std::mem::take(&mut self.path);
        // SAFETY: a slot is the root or a field of a node that is not copied yet, since its turn comes later.
        unsafe {
            let mut slot = std::ptr::from_mut(root);
            let mut words = copier.uncopied(&mut *slot);
            // The next field to look at, in the node that `slot` holds.
            let mut field = (*slot).address().cast::<Term>();
            while let Some(node) = &mut words {
                if field < node.as_mut_ptr_range().end {
                    if let Some(child) = copier.uncopied(&mut *field) {
                        path.push(slot);
                        (slot, field) = (field, child.as_mut_ptr());
                        words = Some(child);
                    } else {
                        field = field.add(1);
                    }
                    continue;
                }
                // The commonest sizes get code without loops.
                match **node {
                    [first, second] => self.copy_once(copier, &mut *slot, &[first, second]),
                    [first, second, third] => self.copy_once(copier, &mut *slot, &[first, second, third]),
                    _ => self.copy_once(copier, &mut *slot, node),
                }
                let Some(parent) = path.pop() else { break };
                (slot, field) = (parent, slot.add(1));
                words = Some(copier.words_of(*parent));
            }
        }
        self.path = path;
    }

    /// # Safety
    /// `words` are those of the node in `slot`, or none if it is a big integer.
    #[inline(always)]
    unsafe fn copy_once(&mut self, copier: &mut Copier, slot: &mut Term, words: &[Term]) {
        let mix = |hash: u64, word: &Term| hash.rotate_left(21) ^ word.0;
        let hash = words.iter().fold(slot.tag(), mix).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let recent = &mut self.recent[(hash >> (64 - TABLE_BITS)) as usize];
        // SAFETY: an entry is an old node. The first word or the tag tells if it is as long as this one, before
        // a word past its end is read.
        let is_same = |(index, word): (usize, &Term)| unsafe { *recent.address().add(index) } == word.0;
        if !words.is_empty() && recent.tag() == slot.tag() && words.iter().enumerate().all(is_same) {
            self.saved_bytes += size_of_val(words);
            // SAFETY: the node is not copied yet, and the entry equals it.
            return unsafe { Copier::redirect(slot, *recent) };
        }
        let is_final = !words.is_empty() && !words.contains(&HOLE);
        copier.copy(slot);
        if is_final {
            *recent = *slot;
        }
    }
}

#[cfg(test)]
mod tests {
    use nagare_manifest::{ShapeInfo, ShapeKind, Terms};

    use super::*;
    use crate::terms::layout::{Layouts, NODE_TAG, WORD, big_words};

    /// The first two have tags of their own and no header.
    const PAIR: u32 = 4;
    const TWIN: u32 = 5;
    const HEADED: u32 = 6;

    /// A nursery and an old generation, neither of which moves.
    struct Spaces {
        layouts: Layouts,
        young: Vec<u64>,
        old: Vec<u64>,
        old_words: usize,
        sharer: Sharer,
    }

    impl Spaces {
        fn new() -> Spaces {
            let own = ["pair", "twin", "headed"].map(|name| ShapeInfo::new(name, 2, ShapeKind::Node));
            let shapes = reserved::shapes().into_iter().chain(own).collect();
            let layouts = Layouts::new(Terms { shapes, tagged: vec![PAIR, TWIN], ..Terms::default() });
            let mut sharer = Sharer::default();
            sharer.review(0, true);
            Spaces {
                layouts,
                young: Vec::with_capacity(1 << 20),
                old: vec![0; 1 << 20],
                old_words: 0,
                sharer,
            }
        }

        fn allocate(&mut self, words: impl IntoIterator<Item = u64>, tag: u64) -> Term {
            let start = self.young.len();
            self.young.extend(words);
            Term::pointer(self.young.as_mut_ptr().wrapping_add(start), tag)
        }

        fn node(&mut self, shape: u32, fields: [Term; 2]) -> Term {
            let layout = self.layouts.of(shape);
            let header = (layout.first_field == 1).then(|| Term::atom(shape));
            self.allocate(header.into_iter().chain(fields).map(|word| word.0), layout.tag)
        }

        /// A full tree, in which no node is used twice.
        fn tree(&mut self, shape: u32, depth: usize) -> Term {
            let fields = [(); 2].map(|()| if depth == 1 { Term::ZERO } else { self.tree(shape, depth - 1) });
            self.node(shape, fields)
        }

        /// Empties the nursery, and gives the number of words that were copied.
        fn collect(&mut self, roots: &mut [Term]) -> usize {
            let (young, free) =
                (self.young.as_mut_ptr_range(), self.old.as_mut_ptr().wrapping_add(self.old_words));
            let moving = young.start as usize..young.end as usize;
            // SAFETY: the old generation is as large as the nursery, and `node` makes neither cells nor cycles.
            let mut copier =
                unsafe { Copier::new(&self.layouts, moving, free as usize, Some(&mut self.sharer)) };
            for root in roots {
                copier.forward(root);
            }
            let copied = (copier.finish() - free as usize) / WORD;
            self.old_words += copied;
            self.young.clear();
            copied
        }

        fn fields(&self, term: Term) -> Vec<Term> {
            // SAFETY: the tests ask only about nodes that they have kept.
            unsafe { self.layouts.open(term) }.fields().to_vec()
        }
    }

    #[test]
    fn a_tree_takes_the_room_of_its_distinct_subtrees() {
        for (shape, words) in [(PAIR, 2), (HEADED, 3)] {
            let mut spaces = Spaces::new();
            let mut roots = [spaces.tree(shape, 12)];
            // Two entries can meet in the table, which costs a copy now and then.
            assert!((12 * words..24 * words).contains(&spaces.collect(&mut roots)));
            let spine =
                std::iter::successors(Some(roots[0]), |&it| it.is_pointer().then(|| spaces.fields(it)[1]));
            assert_eq!(spine.count(), 13);
        }
    }

    #[test]
    fn only_equal_nodes_are_merged() {
        let mut spaces = Spaces::new();
        let [one, two] = [1, 2].map(|number| Term::small(number).unwrap());
        let nodes = [(PAIR, [one, two]), (TWIN, [one, two]), (HEADED, [one, two]), (PAIR, [two, one])];
        let mut roots = nodes.map(|(shape, fields)| [(); 2].map(|()| spaces.node(shape, fields)));
        assert_eq!(spaces.collect(roots.as_flattened_mut()), 2 + 2 + 3 + 2);
        for ([first, second], (_, fields)) in roots.into_iter().zip(nodes) {
            assert_eq!((first, spaces.fields(first)), (second, fields.to_vec()));
        }
    }

    #[test]
    fn a_node_with_a_hole_keeps_its_identity() {
        let mut spaces = Spaces::new();
        let [first, second] = [(); 2].map(|()| spaces.node(PAIR, [Term::ZERO, HOLE]));
        let mut roots = [spaces.node(PAIR, [first, first]), spaces.node(PAIR, [second, second])];
        spaces.collect(&mut roots);
        let [first, second] = roots.map(|root| spaces.fields(root));
        assert!(first[0] == first[1] && first[0] != second[0]);
    }

    #[test]
    fn the_digits_of_a_big_integer_are_not_taken_for_terms() {
        let mut spaces = Spaces::new();
        let lookalike = spaces.tree(PAIR, 1);
        let number = (dashu_int::IBig::ONE << 64) + lookalike.0;
        let mut roots = [spaces.allocate(big_words(&number), NODE_TAG)];
        assert_eq!(spaces.collect(&mut roots), 4);
        assert_eq!(spaces.old[..4], Vec::from_iter(big_words(&number)));
    }

    #[test]
    fn a_copy_serves_later_collections_until_it_is_forgotten() {
        let mut spaces = Spaces::new();
        let collect_one = |spaces: &mut Spaces| {
            let mut roots = [spaces.tree(PAIR, 1)];
            spaces.collect(&mut roots)
        };
        assert_eq!([collect_one(&mut spaces), collect_one(&mut spaces)], [2, 0]);
        spaces.sharer.forget();
        assert_eq!(collect_one(&mut spaces), 2);
    }

    #[test]
    fn a_long_list_needs_no_stack() {
        let mut spaces = Spaces::new();
        let mut roots = [(0..200_000).fold(Term::ZERO, |rest, _| spaces.node(PAIR, [Term::ZERO, rest]))];
        assert_eq!(spaces.collect(&mut roots), 400_000);
    }

    #[test]
    fn trials_that_do_not_pay_grow_rarer() {
        let mut sharer = Sharer::default();
        let trials = (0..700).filter(|_| {
            sharer.review(100, true);
            sharer.if_active().is_some()
        });
        // The pauses are of 1, 4, 16, 64, 256 and 256 collections.
        assert_eq!(trials.count(), 7);

        let mut sharer = Sharer { active: true, saved_bytes: 100, ..Sharer::default() };
        sharer.review(100, false);
        assert!(sharer.if_active().is_some());
    }
}

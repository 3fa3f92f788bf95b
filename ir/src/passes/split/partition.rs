//! Choosing the pieces.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use crate::cfg::Cfg;
use crate::{Cont, ContDef, Fun};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Piece(u32);
entity_impl!(Piece);

/// Of all continuations but the entry, which stays where it is.
pub struct Partition {
    /// Each piece's continuations, in [`Cfg::order`].
    pub members: PrimaryMap<Piece, Vec<Cont>>,
    pub piece_of: SecondaryMap<Cont, Option<Piece>>,
}

/// In the units of a piece's size.
pub fn size(def: &ContDef) -> usize {
    1 + def.body.len() + (def.params.len() + def.operands().count() + def.exit.conts.len()) / 4
}

impl Partition {
    /// Works up the dominator tree, and cuts off each run of sibling subtrees that has reached the size of a piece. So a
    /// piece has few ways in, and the short arm of a test stays with the test.
    pub fn new(fun: &Fun, cfg: &Cfg, piece_size: usize) -> Partition {
        let tree = cfg.dominator_tree();
        let mut members = PrimaryMap::<Piece, Vec<Cont>>::new();
        let mut piece_of = SecondaryMap::new();
        // The size of what is left of each subtree.
        let mut uncut = SecondaryMap::<Cont, usize>::new();
        for &cont in cfg.order.iter().rev() {
            let children = &tree[cont];
            let (mut run_start, mut run_size) = (0, 0);
            for (index, &child) in children.iter().enumerate() {
                run_size += uncut[child];
                let is_last_chance = cont == Cont::ENTRY && index + 1 == children.len();
                if run_size >= piece_size || is_last_chance {
                    let piece = members.push(Vec::new());
                    for &root in &children[run_start..=index] {
                        piece_of[root] = Some(piece);
                    }
                    run_start = index + 1;
                    run_size = 0;
                }
            }
            uncut[cont] = size(&fun.conts[cont]) + run_size;
        }

        // What was not cut off belongs to the piece of its dominator.
        for &cont in &cfg.order {
            let Some(piece) = piece_of[cont] else { continue };
            members[piece].push(cont);
            for &child in &tree[cont] {
                if piece_of[child].is_none() {
                    piece_of[child] = Some(piece);
                }
            }
        }
        Partition { members, piece_of }
    }
}

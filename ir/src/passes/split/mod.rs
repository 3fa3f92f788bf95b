//! Cutting a huge function into pieces that tail-call each other.
//!
//! Some passes and the register allocator take more than linear time in the size of a function, and a generated source
//! can have a rule, a table or a body of any length. With every function bounded, compile time grows as the source does.
//!
//! `chop` makes the continuations small and `spill` the variables that live across them few. `partition` then finds
//! the pieces, and `outline` makes a function of each.

mod chop;
mod outline;
mod spill;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use crate::cfg::Cfg;
use crate::{Cont, ContDef, Fun, Program};

/// Sets the size of a piece. A small one lets the tests try this pass on small programs.
const PIECE_SIZE: &str = "NAGARE_PIECE_SIZE";
const DEFAULT_PIECE_SIZE: usize = 1000;
/// A function stays whole unless it would make more pieces than this.
const FEWEST_PIECES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Piece(u32);
entity_impl!(Piece);

/// All continuations but the entry, which stays where it is.
struct Partition {
    /// In order.
    members: PrimaryMap<Piece, Vec<Cont>>,
    piece: SecondaryMap<Cont, Option<Piece>>,
}

pub fn run(program: &mut Program) {
    let setting = std::env::var(PIECE_SIZE).ok().and_then(|text| text.parse().ok());
    run_with(program, setting.unwrap_or(DEFAULT_PIECE_SIZE));
}

pub fn run_with(program: &mut Program, piece_size: usize) {
    for id in program.funs.keys() {
        if program.funs[id].conts.values().map(size).sum::<usize>() / FEWEST_PIECES > piece_size {
            let mut fun = std::mem::take(&mut program.funs[id]);
            chop::run(&mut fun, (piece_size / 8).max(2));
            spill::run(&mut fun, &mut program.shapes, piece_size / 32);
            let cfg = Cfg::new(&fun);
            let partition = partition(&fun, &cfg, piece_size);
            program.funs[id] = outline::run(fun, &cfg, &partition, &mut program.funs);
        }
    }
}

fn size(def: &ContDef) -> usize {
    1 + def.body.len() + (def.params.len() + def.operands().count() + def.exit.conts.len()) / 4
}

/// Works up the dominator tree, and cuts off each run of sibling subtrees that has reached the size of a piece. So a
/// piece has few ways in, and the short arm of a test stays with the test.
fn partition(fun: &Fun, cfg: &Cfg, piece_size: usize) -> Partition {
    let children = cfg.dominator_tree();
    let mut partition = Partition { members: PrimaryMap::new(), piece: SecondaryMap::new() };
    // What is left of each subtree.
    let mut left = SecondaryMap::<Cont, usize>::new();
    for &cont in cfg.order.iter().rev() {
        let (mut run, mut total) = (&children[cont][..0], 0);
        for (index, &child) in children[cont].iter().enumerate() {
            (run, total) = (&children[cont][index - run.len()..=index], total + left[child]);
            if total >= piece_size || (cont == Cont::ENTRY && index + 1 == children[cont].len()) {
                let piece = partition.members.push(Vec::new());
                run.iter().for_each(|&root| partition.piece[root] = Some(piece));
                (run, total) = (&[], 0);
            }
        }
        left[cont] = size(&fun.conts[cont]) + total;
    }
    for &cont in &cfg.order {
        if let Some(piece) = partition.piece[cont] {
            partition.members[piece].push(cont);
            children[cont].iter().for_each(|&child| _ = partition.piece[child].get_or_insert(piece));
        }
    }
    partition
}

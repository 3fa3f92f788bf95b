//! Many-way branches: on a number, and on the tag and shape of a term.
//!
//! A case tests the tag first, and then the shape among those that share the tag. In
//! `case t: nil -> a, leaf -> b, cons -> c, fork -> d, tip -> e`, where only `cons` has a tag of its own:
//!
//! | group | its test | then |
//! | --- | --- | --- |
//! | `nil`, `leaf` | none | the whole word is compared with each atom |
//! | `cons` | its own tag | nothing more |
//! | `fork`, `tip` | none, since it is the last and there is no default | the header is loaded and compared |

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self as clif, Block, InstBuilder, JumpTableData};
use nagare_ir::{Cont, Kinds, Pattern, Type, Value};
use nagare_rt::terms::layout::{ATOM_TAG, CELL_TAG, FIRST_OWN_TAG, SMALL_TAG, TAG_BITS, TAG_MASK, Term};
use rustc_hash::FxHashMap;

use super::Translator;

/// Up to this many alternatives are tried one after another.
const LONGEST_CHAIN: usize = 4;
/// Fewer keys than this are told apart by comparisons, which are quicker than a load from among the code and an
/// indirect jump.
const SMALLEST_TABLE: usize = 32;
/// A jump table may have this many entries for each key.
const SPARSENESS: i128 = 6;

/// The arms of a case that share a tag.
struct TagGroup {
    tag: u64,
    /// The arm for each atom or header, or for `None`, the whole tag.
    arms: Vec<(Option<i64>, Block)>,
    cold: bool,
}

fn kind_of_tag(tag: u64) -> Kinds {
    match tag {
        SMALL_TAG => Kinds::SMALL,
        ATOM_TAG => Kinds::ATOM,
        CELL_TAG => Kinds::CELL,
        _ => Kinds::NODE,
    }
}

impl Translator<'_, '_> {
    pub(super) fn has_tag(&mut self, term: clif::Value, tag: u64) -> clif::Value {
        self.compare_tag(IntCC::Equal, term, tag)
    }

    fn compare_tag(&mut self, comparison: IntCC, term: clif::Value, tag: u64) -> clif::Value {
        let untagged = if tag == 0 { term } else { self.b.ins().iadd_imm_s(term, -(tag as i64)) };
        let rest = self.b.ins().band_imm_u(untagged, TAG_MASK as i64);
        self.b.ins().icmp_imm_u(comparison, rest, 0)
    }

    /// One edge for each distinct continuation.
    fn arms(&mut self, conts: &[Cont]) -> Vec<Block> {
        let mut blocks = FxHashMap::default();
        let mut arms = Vec::new();
        for &cont in conts {
            arms.push(*blocks.entry(cont).or_insert_with(|| self.edge(cont, &[])));
        }
        arms
    }

    pub(super) fn switch(&mut self, number: Value, keys: &[i64], conts: &[Cont]) {
        let shift = if self.fun.type_of(number) == Type::Term { TAG_BITS } else { 0 };
        let word = self.value(number);
        let blocks = self.arms(conts);
        let arms = keys.iter().zip(&blocks).map(|(key, &block)| (key << shift, block)).collect();
        self.dispatch(word, shift, arms, blocks.last().copied());
    }

    pub(super) fn case(&mut self, term: Value, patterns: &[Pattern], conts: &[Cont]) {
        let word = self.value(term);
        let blocks = self.arms(conts);
        let default = blocks.get(patterns.len()).copied();
        let mut groups = self.group_by_tag(patterns, &blocks, conts);
        // Without a default the last group needs no test, so atoms go first, as the cheapest to test for. With one they
        // go last, since a node is the likelier.
        let atoms_go_last = default.is_some();
        groups.sort_by_key(|group| (group.cold, (group.tag == ATOM_TAG) == atoms_go_last));

        if groups.iter().filter(|group| !group.cold).count() > LONGEST_CHAIN {
            let tag = self.b.ins().band_imm_u(word, TAG_MASK as i64);
            let mut entries = Vec::new();
            for group in &groups {
                entries.push((group.tag as i64, self.block_cold_if(group.cold)));
            }
            let narrow = self.b.ins().ireduce(I32, tag);
            self.dispatch(narrow, 0, entries.clone(), default);
            for (group, (_, entry)) in groups.iter().zip(entries) {
                self.b.switch_to_block(entry);
                self.choose_in_group(word, group, default);
            }
        } else {
            self.chain(word, self.kinds(term), &groups, default);
        }
    }

    fn group_by_tag(&self, patterns: &[Pattern], blocks: &[Block], conts: &[Cont]) -> Vec<TagGroup> {
        let mut groups: Vec<TagGroup> = Vec::new();
        for ((&pattern, &block), &cont) in patterns.iter().zip(blocks).zip(conts) {
            let (tag, key) = match pattern {
                Pattern::Small => (SMALL_TAG, None),
                Pattern::Atom => (ATOM_TAG, None),
                Pattern::Cell => (CELL_TAG, None),
                Pattern::Shape(shape) => {
                    let tag = self.layout(shape).tag;
                    let shares_tag = tag < FIRST_OWN_TAG;
                    (tag, shares_tag.then_some(Term::atom(shape.as_u32()).0 as i64))
                }
            };
            match groups.iter_mut().find(|group| group.tag == tag) {
                Some(group) => {
                    group.arms.push((key, block));
                    group.cold &= self.cold[cont];
                }
                None => groups.push(TagGroup { tag, arms: vec![(key, block)], cold: self.cold[cont] }),
            }
        }
        groups
    }

    /// Tests for one group after another.
    fn chain(&mut self, word: clif::Value, kinds: Kinds, groups: &[TagGroup], default: Option<Block>) {
        // The tags that the term may still have.
        let mut possible: Vec<u64> = (0..=TAG_MASK).filter(|&tag| kinds.meets(kind_of_tag(tag))).collect();
        for (index, group) in groups.iter().enumerate() {
            let rest = &groups[index + 1..];
            if rest.is_empty() && (default.is_none() || possible == [group.tag]) {
                return self.choose_in_group(word, group, default);
            }
            let rest_is_cold = rest.iter().all(|group| group.cold) && !rest.is_empty();
            if group.tag == ATOM_TAG && group.arms.len() <= LONGEST_CHAIN && group.arms[0].0.is_some() {
                for &(atom, arm) in &group.arms {
                    let is_it =
                        self.b.ins().icmp_imm_u(IntCC::Equal, word, atom.expect("these arms have keys"));
                    self.branch_if(is_it, arm);
                }
            } else {
                // Cranelift lays out the second target of a branch first, and this group is the likeliest.
                let lacks_tag = self.compare_tag(IntCC::NotEqual, word, group.tag);
                let inside = self.block_cold_if(group.cold);
                let outside = self.block_cold_if(rest_is_cold);
                self.b.ins().brif(lacks_tag, outside, &[], inside, &[]);
                self.b.switch_to_block(inside);
                self.choose_in_group(word, group, default);
                self.b.switch_to_block(outside);
                possible.retain(|&tag| tag != group.tag);
            }
        }
        self.b.ins().jump(default.expect("without a default the last group takes the rest"), &[]);
    }

    /// Branches to `target` if `condition` holds, and goes on otherwise.
    fn branch_if(&mut self, condition: clif::Value, target: Block) {
        let next = self.block();
        self.b.ins().brif(condition, target, &[], next, &[]);
        self.b.switch_to_block(next);
    }

    /// Chooses among the arms of a group, for a term that has its tag.
    fn choose_in_group(&mut self, word: clif::Value, group: &TagGroup, default: Option<Block>) {
        match (&group.arms[..], default) {
            (&[(None, arm)], _) | (&[(_, arm)], None) => {
                self.b.ins().jump(arm, &[]);
            }
            (arms, _) => {
                let shape = if group.tag == ATOM_TAG {
                    self.b.ins().ireduce(I32, word)
                } else {
                    self.header(word, group.tag)
                };
                let arms =
                    arms.iter().map(|&(key, arm)| (key.expect("patterns are disjoint"), arm)).collect();
                self.dispatch(shape, TAG_BITS, arms, default);
            }
        }
    }

    /// Branches on a number whose low `shift` bits are the same as those of each key. Without a default, some key
    /// always matches.
    fn dispatch(
        &mut self,
        number: clif::Value,
        shift: u32,
        mut arms: Vec<(i64, Block)>,
        default: Option<Block>,
    ) {
        let fallback = default.unwrap_or_else(|| arms[arms.len() - 1].1);
        if arms.len() <= LONGEST_CHAIN {
            for &(key, arm) in arms.iter().filter(|&&(_, arm)| arm != fallback) {
                let is_it = self.b.ins().icmp_imm_s(IntCC::Equal, number, key);
                self.branch_if(is_it, arm);
            }
            self.b.ins().jump(fallback, &[]);
            return;
        }
        arms.sort_unstable();
        let (first, last) = (arms[0].0, arms[arms.len() - 1].0);
        let entries = ((i128::from(last) - i128::from(first)) >> shift) + 1;
        if arms.len() < SMALLEST_TABLE || entries > SPARSENESS * arms.len() as i128 {
            // A step of a binary search.
            let upper = arms.split_off(arms.len() / 2);
            let is_lower = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, number, upper[0].0);
            let lower = self.block();
            self.branch_if(is_lower, lower);
            self.dispatch(number, shift, upper, default);
            self.b.switch_to_block(lower);
            self.dispatch(number, shift, arms, default);
        } else {
            self.jump_table(number, shift, &arms, entries as usize, fallback);
        }
    }

    /// `arms` are in order of their keys, and span that many `entries`.
    fn jump_table(
        &mut self,
        number: clif::Value,
        shift: u32,
        arms: &[(i64, Block)],
        entries: usize,
        fallback: Block,
    ) {
        let first = arms[0].0;
        let mut index = self.b.ins().iadd_imm_s(number, first.wrapping_neg());
        if shift > 0 {
            index = self.b.ins().ushr_imm_u(index, i64::from(shift));
        }
        // `br_table` checks its index, but takes only 32 bits.
        if self.b.func.dfg.value_type(index) != I32 {
            let is_outside =
                self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, index, entries as i64);
            self.branch_if(is_outside, fallback);
            index = self.b.ins().ireduce(I32, index);
        }
        let mut table = vec![fallback; entries];
        for &(key, arm) in arms {
            table[((key - first) >> shift) as usize] = arm;
        }
        let calls: Vec<_> = table.into_iter().map(|block| self.b.func.dfg.block_call(block, &[])).collect();
        let fallback = self.b.func.dfg.block_call(fallback, &[]);
        let table = self.b.create_jump_table(JumpTableData::new(fallback, &calls));
        self.b.ins().br_table(index, table);
    }
}

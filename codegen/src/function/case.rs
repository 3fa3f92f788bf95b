//! Many-way branches: on a number, and on the tag and shape of a term.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self as clif, Block, InstBuilder, JumpTableData};
use nagare_ir::{Cont, Kinds, Pattern, Type, Value};
use nagare_rt::terms::layout::{ATOM_TAG, CELL_TAG, FIRST_OWN_TAG, SMALL_TAG, TAG_BITS, TAG_MASK, Term};
use rustc_hash::FxHashMap;

use super::Translator;

/// Up to this many alternatives are tried one after another.
const CHAIN: usize = 4;
/// Fewer keys than this are told apart by comparisons, which are quicker than a load from among the code and an
/// indirect jump.
const TABLE: usize = 32;
/// A jump table may have this many entries for each key.
const SPARSENESS: i128 = 6;

/// The arms of a case that share a tag.
struct Group {
    tag: u64,
    /// The arm for each atom or header, or for `None`, the whole tag.
    arms: Vec<(Option<i64>, Block)>,
    cold: bool,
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
        conts.iter().map(|&cont| *blocks.entry(cont).or_insert_with(|| self.edge(cont, &[]))).collect()
    }

    pub(super) fn switch(&mut self, number: Value, keys: &[i64], conts: &[Cont]) {
        let shift = if self.fun.type_of(number) == Type::Term { TAG_BITS } else { 0 };
        let (word, blocks) = (self.value(number), self.arms(conts));
        let arms = keys.iter().zip(&blocks).map(|(key, &block)| (key << shift, block)).collect();
        self.dispatch(word, shift, arms, blocks.last().copied());
    }

    pub(super) fn case(&mut self, term: Value, patterns: &[Pattern], conts: &[Cont]) {
        let (word, blocks) = (self.value(term), self.arms(conts));
        let default = blocks.get(patterns.len()).copied();
        let mut groups: Vec<Group> = Vec::new();
        for ((&pattern, &block), &cont) in patterns.iter().zip(&blocks).zip(conts) {
            let (tag, key) = match pattern {
                Pattern::Small => (SMALL_TAG, None),
                Pattern::Atom => (ATOM_TAG, None),
                Pattern::Cell => (CELL_TAG, None),
                Pattern::Shape(shape) => {
                    let tag = self.layout(shape).tag;
                    (tag, (tag < FIRST_OWN_TAG).then_some(Term::atom(shape.as_u32()).0 as i64))
                }
            };
            let index = groups.iter().position(|group| group.tag == tag).unwrap_or_else(|| {
                groups.push(Group { tag, arms: Vec::new(), cold: true });
                groups.len() - 1
            });
            groups[index].arms.push((key, block));
            groups[index].cold &= self.cold[cont];
        }
        // If the last group needs no test, an atom is the cheaper one to test for. Otherwise a node is the likelier.
        groups.sort_by_key(|group| (group.cold, (group.tag == ATOM_TAG) == default.is_some()));

        if groups.iter().filter(|group| !group.cold).count() > CHAIN {
            let tag = self.b.ins().band_imm_u(word, TAG_MASK as i64);
            let entries: Vec<_> =
                groups.iter().map(|group| (group.tag as i64, self.block_if(group.cold))).collect();
            let narrow = self.b.ins().ireduce(I32, tag);
            self.dispatch(narrow, 0, entries.clone(), default);
            for (group, (_, entry)) in groups.iter().zip(entries) {
                self.b.switch_to_block(entry);
                self.group(word, group, default);
            }
        } else {
            self.chain(word, self.kinds(term), &groups, default);
        }
    }

    /// Tests for one group after another.
    fn chain(&mut self, word: clif::Value, kinds: Kinds, groups: &[Group], default: Option<Block>) {
        let kind = |tag: u64| {
            [Kinds::SMALL, Kinds::ATOM, Kinds::CELL].get(tag as usize).copied().unwrap_or(Kinds::NODE)
        };
        let mut possible: Vec<u64> = (0..=TAG_MASK).filter(|&tag| kinds.meets(kind(tag))).collect();
        for (index, group) in groups.iter().enumerate() {
            let rest = &groups[index + 1..];
            if rest.is_empty() && (default.is_none() || possible == [group.tag]) {
                return self.group(word, group, default);
            }
            let rest_is_cold = rest.iter().all(|group| group.cold) && !rest.is_empty();
            if group.tag == ATOM_TAG && group.arms.len() <= CHAIN && group.arms[0].0.is_some() {
                for &(atom, arm) in &group.arms {
                    let is_it =
                        self.b.ins().icmp_imm_u(IntCC::Equal, word, atom.expect("these arms have keys"));
                    self.unless(is_it, arm);
                }
            } else {
                // Cranelift lays out the second target of a branch first, and this group is the likeliest.
                let lacks_tag = self.compare_tag(IntCC::NotEqual, word, group.tag);
                let inside = self.block_if(group.cold);
                let outside = self.block_if(rest_is_cold);
                self.b.ins().brif(lacks_tag, outside, &[], inside, &[]);
                self.b.switch_to_block(inside);
                self.group(word, group, default);
                self.b.switch_to_block(outside);
                possible.retain(|&tag| tag != group.tag);
            }
        }
        self.b.ins().jump(default.expect("without a default the last group takes the rest"), &[]);
    }

    /// Branches to `target` if `condition` holds, and goes on otherwise.
    fn unless(&mut self, condition: clif::Value, target: Block) {
        let next = self.block();
        self.b.ins().brif(condition, target, &[], next, &[]);
        self.b.switch_to_block(next);
    }

    /// Chooses among the arms of a group, for a term that has its tag.
    fn group(&mut self, word: clif::Value, group: &Group, default: Option<Block>) {
        match (&group.arms[..], default) {
            (&[(None, arm)], _) | (&[(_, arm)], None) => _ = self.b.ins().jump(arm, &[]),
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
        if arms.len() <= CHAIN {
            for &(key, arm) in arms.iter().filter(|&&(_, arm)| arm != fallback) {
                let is_it = self.b.ins().icmp_imm_s(IntCC::Equal, number, key);
                self.unless(is_it, arm);
            }
            self.b.ins().jump(fallback, &[]);
            return;
        }
        arms.sort_unstable();
        let (first, last) = (arms[0].0, arms[arms.len() - 1].0);
        let entries = ((i128::from(last) - i128::from(first)) >> shift) + 1;
        if arms.len() < TABLE || entries > SPARSENESS * arms.len() as i128 {
            let upper = arms.split_off(arms.len() / 2);
            let is_lower = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, number, upper[0].0);
            let lower = self.block();
            self.unless(is_lower, lower);
            self.dispatch(number, shift, upper, default);
            self.b.switch_to_block(lower);
            return self.dispatch(number, shift, arms, default);
        }

        let mut index = self.b.ins().iadd_imm_s(number, first.wrapping_neg());
        if shift > 0 {
            index = self.b.ins().ushr_imm_u(index, i64::from(shift));
        }
        if self.b.func.dfg.value_type(index) != I32 {
            let is_outside =
                self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, index, entries as i64);
            self.unless(is_outside, fallback);
            index = self.b.ins().ireduce(I32, index);
        }
        let mut table = vec![fallback; entries as usize];
        arms.into_iter().for_each(|(key, arm)| table[((key - first) >> shift) as usize] = arm);
        let calls: Vec<_> = table.into_iter().map(|block| self.b.func.dfg.block_call(block, &[])).collect();
        let fallback = self.b.func.dfg.block_call(fallback, &[]);
        let table = self.b.create_jump_table(JumpTableData::new(fallback, &calls));
        self.b.ins().br_table(index, table);
    }
}

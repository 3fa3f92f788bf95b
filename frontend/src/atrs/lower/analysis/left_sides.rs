//! Left sides as data, for the little matching that the runtime does by itself.

use cranelift_entity::EntityRef;
use nagare_ir::SMALL;
use nagare_manifest::rewriting::{LeftSide, Pattern};

use super::SystemAnalysis;
use crate::atrs::system::{Term, TermKind};

impl SystemAnalysis<'_> {
    /// Indexed by shape. Only rounds and races use them.
    pub fn left_sides(&self) -> Vec<Vec<LeftSide>> {
        let mut all = Vec::new();
        if !self.has_rounds && !self.has_races {
            return all;
        }
        for &symbol in &self.reached {
            let shape = self.shapes.of[symbol].index();
            all.resize(all.len().max(shape + 1), Vec::new());
            for rule in &self.system.symbols[symbol].rules {
                let mut patterns = Vec::new();
                for term in &rule.patterns {
                    self.flatten(term, &mut patterns);
                }
                all[shape].push(LeftSide { is_otherwise: rule.is_otherwise, patterns });
            }
        }
        all
    }

    fn flatten(&self, term: &Term, patterns: &mut Vec<Pattern>) {
        match &term.kind {
            &TermKind::Variable(variable) => patterns.push(Pattern::Variable(variable as u32)),
            TermKind::Integer(number) => patterns.push(match i64::try_from(number) {
                Ok(small) if SMALL.contains(&small) => Pattern::Small(small),
                _ => {
                    let (sign, digits) = number.as_sign_words();
                    Pattern::Big { is_negative: sign == dashu_int::Sign::Negative, digits: digits.to_vec() }
                }
            }),
            TermKind::Apply(symbol, arguments) => {
                let (shape, place) = (self.shapes.of[*symbol].as_u32(), patterns.len());
                patterns.push(Pattern::Symbol { shape, below: 0 });
                for argument in arguments {
                    self.flatten(argument, patterns);
                }
                patterns[place] = Pattern::Symbol { shape, below: (patterns.len() - place - 1) as u32 };
            }
        }
    }
}

//! The shape that each symbol has at run time.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use nagare_ir::{Program, Shape};
use nagare_manifest::{Numeral, Rules, ShapeInfo, ShapeKind};
use rustc_hash::FxHashMap;

use super::takes_site;
use crate::atrs::classify::Classes;
use crate::atrs::matching::Chain;
use crate::atrs::system::{Dialect, Sort, Spelling, Symbol, System};

pub struct Shapes {
    pub of: SecondaryMap<Symbol, Shape>,
    /// A defined constant of an A-TRS is a node, since an atom counts as normal. Inside Lisp it is this atom.
    pub quoted: FxHashMap<Symbol, Shape>,
    /// The sorts whose successor chains are held as integers, each with its number in the program.
    chains: FxHashMap<Sort, (u32, Chain)>,
}

impl Shapes {
    pub fn new(system: &System, classes: &Classes, program: &mut Program) -> Shapes {
        // The printer spells out a chain as REC does.
        let chains =
            if system.spelling == Spelling::Rec { chains(system, program) } else { FxHashMap::default() };
        let mut shapes =
            Shapes { of: SecondaryMap::with_default(Shape::BIG), quoted: FxHashMap::default(), chains };
        for (symbol, info) in &system.symbols {
            let is_call = system.dialect == Dialect::Atrs && system.is_defined(symbol);
            let kind = if info.arity == 0 && !is_call { ShapeKind::Atom } else { ShapeKind::Node };
            let has_site = takes_site(info);
            let mut shape = ShapeInfo::new(&info.name, info.arity + usize::from(has_site), kind);
            shape.notation = info.notation;
            shape.has_site = has_site;
            if is_call {
                let class = &classes.of[symbol];
                let is_timed = class.is_conditional() || class.bears_islands || symbol == Symbol::INPUT;
                shape.rules = if info.rules.iter().any(|rule| rule.is_otherwise || !rule.is_linear()) {
                    Rules::Deep
                } else if is_timed {
                    Rules::Timed
                } else {
                    Rules::Untimed
                };
            }
            let sorts = info.signature.iter().flat_map(|signature| &signature.arguments);
            shape.numerals = sorts.map(|sort| shapes.chains.get(sort).map(|&(number, _)| number)).collect();
            shapes.of[symbol] = program.shapes.push(shape);
            if is_call && info.arity == 0 {
                let atom = program.shapes.push(ShapeInfo::new(&info.name, 0, ShapeKind::Atom));
                shapes.quoted.insert(symbol, atom);
            }
        }
        program.separator = system.spelling.separator().to_owned();
        shapes
    }

    /// The chain of the sort that a symbol gives, with its number.
    pub fn numeral(&self, system: &System, symbol: Symbol) -> Option<(u32, Chain)> {
        self.chains.get(&system.symbols[symbol].signature.as_ref()?.result).copied()
    }

    /// The chain whose zero or successor this symbol is.
    pub fn chain(&self, system: &System, symbol: Symbol) -> Option<Chain> {
        let (_, chain) = self.numeral(system, symbol)?;
        [chain.zero, chain.successor].contains(&symbol).then_some(chain)
    }
}

/// A sort has a chain if it has a constant and just one constructor from itself to itself. `s(s(z))` is then the
/// integer 2, and a successor is a node only around a term that is no such chain.
fn chains(system: &System, program: &mut Program) -> FxHashMap<Sort, (u32, Chain)> {
    // For each sort, its constant constructors and its constructors from itself to itself.
    let mut sorts = BTreeMap::<Sort, (Vec<Symbol>, Vec<Symbol>)>::new();
    for (symbol, info) in system.symbols.iter().filter(|(_, info)| info.rules.is_empty()) {
        let Some(signature) = &info.signature else { continue };
        let (zeros, successors) = sorts.entry(signature.result).or_default();
        match signature.arguments[..] {
            [] => zeros.push(symbol),
            [argument] if argument == signature.result => successors.push(symbol),
            _ => {}
        }
    }
    let mut chains = FxHashMap::default();
    for (sort, (zeros, successors)) in sorts {
        if let (&[zero, ..], &[successor]) = (&zeros[..], &successors[..]) {
            chains.insert(sort, (program.numerals.len() as u32, Chain { zero, successor }));
            let name = |symbol: Symbol| system.symbols[symbol].name.clone();
            program.numerals.push(Numeral { zero: name(zero), successor: name(successor) });
        }
    }
    chains
}

//! The lattice of the analysis: the terms that may reach a place.

use nagare_manifest::ShapeKind;
use smallvec::{SmallVec, smallvec};

use crate::passes::patterns::{self, Shapes, any_covers};
use crate::{Exit, Kinds, Pattern, Shape};

/// A set with more shapes than this is widened to any term.
const MOST_SHAPES: usize = 300;
/// The same, once the solver is out of time.
const MOST_SHAPES_WHEN_LATE: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TermSet {
    /// Any small integer. An `Int` or a `Real` counts as one.
    small: bool,
    /// Any cell. The set also holds what the cell may resolve to, since the collector can put that in its place.
    cell: bool,
    /// Any term that is no cell. Then `small` is set, and `shapes` is empty.
    any: bool,
    /// Atoms and nodes, in ascending order.
    shapes: SmallVec<[Shape; 4]>,
}

impl TermSet {
    pub fn small() -> TermSet {
        TermSet { small: true, ..TermSet::default() }
    }

    /// Small and big.
    pub fn integers() -> TermSet {
        TermSet { small: true, ..TermSet::of(Shape::BIG) }
    }

    pub fn of(shape: Shape) -> TermSet {
        TermSet { shapes: smallvec![shape], ..TermSet::default() }
    }

    pub fn everything() -> TermSet {
        TermSet { small: true, cell: true, any: true, ..TermSet::default() }
    }

    /// These terms, and the cells that resolve to them.
    pub fn with_cells(self) -> TermSet {
        TermSet { cell: true, ..self }
    }

    /// What forcing these terms gives.
    pub fn without_cells(self) -> TermSet {
        TermSet { cell: false, ..self }
    }

    /// Says whether the set grew.
    pub fn add(&mut self, other: &TermSet) -> bool {
        let mut grew = (other.small && !self.small) || (other.cell && !self.cell) || (other.any && !self.any);
        self.small |= other.small;
        self.cell |= other.cell;
        self.any |= other.any;
        if !self.any {
            for shape in &other.shapes {
                if let Err(index) = self.shapes.binary_search(shape) {
                    self.shapes.insert(index, *shape);
                    grew = true;
                }
            }
        }
        if self.any || self.shapes.len() > MOST_SHAPES {
            self.widen();
        }
        grew
    }

    /// Like [`TermSet::add`], but widens much sooner if the solver `is_late`.
    pub fn add_or_widen(&mut self, other: &TermSet, is_late: bool) -> bool {
        let grew = self.add(other);
        if grew && is_late && self.shapes.len() > MOST_SHAPES_WHEN_LATE {
            self.widen();
        }
        grew
    }

    fn widen(&mut self) {
        *self = TermSet { cell: self.cell, ..TermSet::everything() };
    }

    /// The case `exit` on one of these terms, without the arms that none of them takes.
    pub fn prune_case(&self, exit: &Exit, patterns: &[Pattern], shapes: &Shapes) -> Exit {
        let may_match = |pattern| self.may_match(pattern, shapes);
        patterns::prune_case(exit, patterns, may_match, self.may_match_none(patterns, shapes))
    }

    fn may_match(&self, pattern: Pattern, shapes: &Shapes) -> bool {
        match pattern {
            Pattern::Small => self.small,
            Pattern::Cell => self.cell,
            Pattern::Shape(shape) if shapes[shape].kind == ShapeKind::Cell => self.cell,
            Pattern::Shape(shape) => self.any || self.shapes.binary_search(&shape).is_ok(),
            Pattern::Atom => self.kinds(shapes).meets(Kinds::ATOM),
        }
    }

    fn may_match_none(&self, patterns: &[Pattern], shapes: &Shapes) -> bool {
        let is_missed = |member: Pattern| !any_covers(patterns, member, shapes);
        self.any
            || (self.small && is_missed(Pattern::Small))
            || (self.cell && is_missed(Pattern::Cell))
            || self.shapes.iter().any(|&shape| is_missed(Pattern::Shape(shape)))
    }

    pub fn kinds(&self, shapes: &Shapes) -> Kinds {
        let mut kinds = Kinds::NONE;
        if self.small {
            kinds = kinds.or(Kinds::SMALL);
        }
        if self.cell {
            kinds = kinds.or(Kinds::CELL);
        }
        if self.any {
            kinds = kinds.or(Kinds::ATOM).or(Kinds::NODE);
        }
        for &shape in &self.shapes {
            kinds = kinds.or(Kinds::of(shapes[shape].kind));
        }
        kinds
    }

    /// The members, if they are all atoms.
    pub fn atoms(&self, shapes: &Shapes) -> Option<&[Shape]> {
        (self.kinds(shapes) == Kinds::ATOM).then_some(&self.shapes)
    }

    pub fn only_atom(&self, shapes: &Shapes) -> Option<Shape> {
        if let &[atom] = self.atoms(shapes)? { Some(atom) } else { None }
    }
}

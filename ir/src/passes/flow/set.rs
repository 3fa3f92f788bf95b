//! The terms that may reach a place.

use nagare_manifest::ShapeKind;
use smallvec::SmallVec;

use crate::passes::constants::{Shapes, covers};
use crate::{Kinds, Pattern, Shape};

/// A set with more shapes than this stands for any term.
const LARGEST_SET: usize = 300;
const HASTY_SET: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Set {
    small: bool,
    /// Any cell. The set also holds what the cell may resolve to, since the collector can put that in its place.
    cell: bool,
    /// Any term that is no cell.
    any: bool,
    /// Atoms and nodes, in ascending order.
    shapes: SmallVec<[Shape; 4]>,
}

impl Set {
    pub fn small() -> Set {
        Set { small: true, ..Set::default() }
    }

    pub fn of(shape: Shape) -> Set {
        Set { shapes: [shape][..].into(), ..Set::default() }
    }

    pub fn everything() -> Set {
        Set { small: true, cell: true, any: true, ..Set::default() }
    }

    /// The same terms, with or without the cells.
    pub fn with_cells(self, cell: bool) -> Set {
        Set { cell, ..self }
    }

    pub fn integers() -> Set {
        Set { small: true, ..Set::of(Shape::BIG) }
    }

    /// Says whether the set grew.
    pub fn add(&mut self, other: &Set) -> bool {
        let before = (self.small, self.cell, self.any, self.shapes.len());
        (self.small, self.cell, self.any) =
            (self.small | other.small, self.cell | other.cell, self.any | other.any);
        for shape in other.shapes.iter().filter(|_| !self.any) {
            if let Err(index) = self.shapes.binary_search(shape) {
                self.shapes.insert(index, *shape);
            }
        }
        if self.any || self.shapes.len() > LARGEST_SET {
            *self = Set { cell: self.cell, ..Set::everything() };
        }
        before != (self.small, self.cell, self.any, self.shapes.len())
    }

    /// Like [`Set::add`], but gives up sooner if the solver is out of time.
    pub fn widen(&mut self, other: &Set, hasty: bool) -> bool {
        let grew = self.add(other);
        if grew && hasty && self.shapes.len() > HASTY_SET {
            *self = Set { cell: self.cell, ..Set::everything() };
        }
        grew
    }

    pub fn may_match(&self, pattern: Pattern, shapes: &Shapes) -> bool {
        match pattern {
            Pattern::Small => self.small,
            Pattern::Cell => self.cell,
            Pattern::Shape(shape) if shapes[shape].kind == ShapeKind::Cell => self.cell,
            Pattern::Shape(shape) => self.any || self.shapes.binary_search(&shape).is_ok(),
            Pattern::Atom => self.kinds(shapes).meets(Kinds::ATOM),
        }
    }

    pub fn may_match_none(&self, patterns: &[Pattern], shapes: &Shapes) -> bool {
        let classes = [(self.small, Pattern::Small), (self.cell, Pattern::Cell)];
        let members = classes.into_iter().filter(|class| class.0).map(|class| class.1);
        let mut members = members.chain(self.shapes.iter().map(|&shape| Pattern::Shape(shape)));
        self.any || members.any(|member| !patterns.iter().any(|&pattern| covers(pattern, member, shapes)))
    }

    pub fn kinds(&self, shapes: &Shapes) -> Kinds {
        let classes =
            [(self.small, Kinds::SMALL), (self.cell, Kinds::CELL), (self.any, Kinds::ATOM.or(Kinds::NODE))];
        let classes = classes.into_iter().filter(|class| class.0).map(|class| class.1);
        classes
            .chain(self.shapes.iter().map(|&shape| Kinds::of(shapes[shape].kind)))
            .fold(Kinds::NONE, Kinds::or)
    }

    /// The members, if they are all atoms.
    pub fn atoms(&self, shapes: &Shapes) -> Option<&[Shape]> {
        (self.kinds(shapes) == Kinds::ATOM).then_some(&self.shapes)
    }
}

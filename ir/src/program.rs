//! A whole program.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use indexmap::IndexSet;
use nagare_manifest::{Driver, Numeral, Position, ShapeInfo, reserved};
use rustc_hash::FxBuildHasher;

use crate::{Fun, FunId, Runtime, Shape, Statics, Type};

#[derive(Clone, Debug)]
pub struct Program {
    pub funs: PrimaryMap<FunId, Fun>,
    pub shapes: PrimaryMap<Shape, ShapeInfo>,
    pub statics: Statics,
    /// The runtime that it asks for, with that runtime's part of the manifest.
    pub driver: Driver,
    /// The positions in the source that a message at run time may name.
    sites: IndexSet<Position, FxBuildHasher>,
    /// What prints between the arguments of a term.
    pub separator: String,
    /// The chains of successors that are held as integers, for the printer to spell out again.
    pub numerals: Vec<Numeral>,
    /// A hash of each function as `simplify` left it.
    pub(crate) simplified: SecondaryMap<FunId, Option<u64>>,
}

impl Program {
    /// The function that the driver starts, from one `Int` to one `Int`.
    pub const MAIN: FunId = FunId::FIRST;

    /// What [`Program::separator`] starts as.
    pub const SEPARATOR: &str = ", ";

    /// A program whose main function is still to be filled in.
    pub fn new(driver: Driver) -> Program {
        Program {
            funs: [Fun::new("main", &[Type::Int], &[Type::Int])].into_iter().collect(),
            shapes: reserved::shapes().into_iter().collect(),
            statics: Statics::default(),
            driver,
            sites: IndexSet::default(),
            separator: Program::SEPARATOR.to_owned(),
            numerals: Vec::new(),
            simplified: SecondaryMap::new(),
        }
    }

    pub fn runtime(&self) -> Runtime {
        match self.driver {
            Driver::Rewriting(_) => Runtime::Rewriting,
            Driver::Goals(_) => Runtime::Goals,
            Driver::Network(_) => Runtime::Network,
        }
    }

    /// The number by which the runtime knows `position`.
    pub fn site(&mut self, position: Position) -> u32 {
        let (number, _) = self.sites.insert_full(position);
        number as u32
    }

    pub fn sites(&self) -> impl Iterator<Item = &Position> {
        self.sites.iter()
    }
}

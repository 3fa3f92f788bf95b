//! What an expression of any type comes to.

use crate::dnnp::program::{Data, Expr, Piece, Place, Type};

pub(super) const STRING: Type = Type::Data(Data::String);

/// The value of an expression of any type.
pub(super) enum Operand {
    Scalar(Expr),
    Place(Place),
    /// A string that is yet to be put together.
    Text(Vec<Piece>),
}

impl Operand {
    /// The value at a place of data.
    pub fn at(place: Place) -> Operand {
        if place.ty.scalar().is_some() { Operand::Scalar(Expr::read(place)) } else { Operand::Place(place) }
    }

    pub fn ty(&self) -> Type {
        match self {
            Operand::Scalar(expr) => expr.ty.into(),
            Operand::Place(place) => place.ty.clone(),
            Operand::Text(_) => STRING,
        }
    }

    /// Those of a string or a char.
    pub fn pieces(self) -> Vec<Piece> {
        match self {
            Operand::Scalar(expr) => vec![Piece::Shown(expr)],
            Operand::Place(place) => vec![Piece::Whole(place)],
            Operand::Text(pieces) => pieces,
        }
    }
}

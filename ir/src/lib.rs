//! The CPS language of the nagare compiler, and its passes.

//! Text as people save it, turned into UTF-8 whose lines end in `\n`.
//!
//! Both the compiler and the runtime read through [`Reader`], so sources and a program's input take the
//! same forms. A source is there in full before it is read, which lets [`decode`] also tell the Japanese
//! encodings apart.
//!
//! No-break and ideographic spaces pass through, since inside a literal they are data. Lexers and the
//! reader of input values skip whatever [`char::is_whitespace`] accepts, which includes them.

#![forbid(unsafe_code)]

mod detect;
mod encoding;
mod iso2022;
mod japanese;
mod jis;
pub mod kl1;
mod reader;
mod restore;
mod utf16;
mod whole;

pub use encoding::Encoding;
pub use reader::{Reader, Undecodable};
pub use restore::encode_like;
pub use whole::decode;

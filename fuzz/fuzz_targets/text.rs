//! Decoding, as a whole and in pieces, and saving again.

#![no_main]

use std::io::{self, Read};

use nagare_text::{Reader, decode, encode_like};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for name in [None, Some("shift_jis"), Some("euc-jp"), Some("latin1"), Some("utf-16le")] {
        let encoding = name.map(|name| name.parse().expect("a known encoding"));

        // A pipe may end a read anywhere, even inside a character or a line end.
        let read = |source: &mut dyn Read| io::read_to_string(Reader::new(source, encoding)).ok();
        let (first, rest) = bytes.split_at(bytes.len() / 2);
        assert_eq!(read(&mut first.chain(rest)), read(&mut &*bytes), "{name:?}");

        let Ok(text) = decode(bytes, encoding) else { continue };
        if let Some(saved) = encode_like(bytes, encoding, &text) {
            assert_eq!(decode(&saved, encoding).ok(), Some(text), "{name:?}");
        }
    }
});

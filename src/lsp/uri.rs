//! The protocol names files by URI.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::language::Language;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// Editors differ in what they escape, so any character may stand for itself.
pub fn to_path(uri: &str) -> PathBuf {
    let (scheme, mut path) = uri.split_once(':').unwrap_or(("file", uri));
    if let Some(host_and_path) = path.strip_prefix("//") {
        path = host_and_path.find('/').map_or("", |start| &host_and_path[start..]);
    }
    // A query or a fragment is cut off. But in `file:///C#/a.atrs` the `#` starts none.
    if let Some((before, _)) = path.split_once(['?', '#'])
        && (scheme != "file" || Language::of(Path::new(before)).is_some())
    {
        path = before;
    }
    OsString::from_vec(percent_decode_str(path).collect()).into()
}

/// Only an absolute path has a URI.
pub fn from_path(path: &str) -> Option<String> {
    path.starts_with('/').then(|| format!("file://{}", utf8_percent_encode(path, ESCAPED)))
}

/// The language that the extension names.
pub fn language(uri: &str) -> Option<Language> {
    Language::of(&to_path(uri))
}

//! Guesses at what was meant.

use logos::Logos;

use super::Diagnostic;
use crate::source::{FileId, Sources, Span};

/// Names longer than this are not typed by hand, and comparing them takes quadratic time.
const LONGEST_NAME: usize = 100;

/// The candidate nearest to the unknown `name`, if it is near enough to be a slip. Ties go to the first
/// in the alphabet, so the order of `candidates` never shows.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let folded = as_typed(name).to_lowercase();
    let length = folded.chars().count();
    if length > LONGEST_NAME {
        return None;
    }
    let slack = (length + 1) / 3;
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name && candidate.chars().count().abs_diff(length) <= slack)
        .map(|candidate| (strsim::osa_distance(&folded, &as_typed(candidate).to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= slack)
        .min()
        .map(|(_, candidate)| candidate)
}

/// The error for a character that starts no token. Where it looks like one that can be typed, as in text
/// pasted from a PDF or written with a Japanese input method, the hint names that one.
pub fn stray_character(span: Span, stray: char) -> Diagnostic {
    let code = format!("U+{:04X}", stray as u32);
    if is_invisible(stray) {
        return Diagnostic::error(span, format!("unexpected invisible character {code}")).hint("delete it");
    }
    if stray.is_ascii() {
        return Diagnostic::error(span, format!("unexpected character `{stray}`"));
    }
    let error = Diagnostic::error(span, format!("unexpected character `{stray}` ({code})"));
    match typed_form(stray) {
        Some(typed) => error.hint(format!("type `{typed}` in its place")),
        None => error,
    }
}

/// A warning for each token that starts with `ー`. That is a letter, but a Japanese input method gives it for a minus.
pub fn leading_dashes<'s, Token>(
    sources: &'s Sources,
    files: impl IntoIterator<Item = FileId>,
) -> Vec<Diagnostic>
where
    Token: Logos<'s, Source = str, Extras: Default>,
{
    let mut warnings = Vec::new();
    for (file, text) in
        files.into_iter().map(|file| (file, sources.text(file))).filter(|it| it.1.contains('ー'))
    {
        for (_, range) in
            Token::lexer(text).spanned().filter(|(_, range)| text[range.clone()].starts_with('ー'))
        {
            let warning =
                Diagnostic::warning(Span::new(file, range), "`ー` (U+30FC) is a letter, so this is a name");
            warnings.push(warning.hint("for a minus, type `-` in its place"));
        }
    }
    warnings
}

/// A name with plain letters for its ligatures and full-width ones, which are letters too but make another name.
pub fn as_typed(name: &str) -> String {
    let typed = |c: char| typed_form(c).unwrap_or_else(|| c.into());
    if name.is_ascii() { name.to_owned() } else { name.chars().map(typed).collect() }
}

fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
        || matches!(c, '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
}

fn typed_form(c: char) -> Option<String> {
    let typed = match c {
        // The full-width forms mirror ASCII.
        '！'..='～' => return char::from_u32(c as u32 - '！' as u32 + '!' as u32).map(String::from),
        '‘' | '’' | '‚' | '′' | '´' => "'",
        '“' | '”' | '„' | '″' | '「' | '」' | '«' | '»' => "\"",
        '−' | '‐' | '‑' | '‒' | '–' | '—' | '―' => "-",
        '、' | '､' => ",",
        '。' | '｡' | '・' | '·' => ".",
        '×' | '∗' | '⋆' => "*",
        '÷' | '∕' | '⁄' => "/",
        '〔' | '【' => "[",
        '〕' | '】' => "]",
        '〈' | '⟨' | '‹' => "<",
        '〉' | '⟩' | '›' => ">",
        '∣' | '│' => "|",
        '∥' | '‖' => "//",
        '∶' => ":",
        '≔' => ":=",
        '≤' | '≦' | '⩽' => "<=",
        '≥' | '≧' | '⩾' => ">=",
        '≠' => "<>",
        '→' | '⟶' | '⇒' | '▷' | '▶' | '⊳' | '▹' => "->",
        '←' | '⟵' | '⇐' => "<-",
        '□' | '▯' | '☐' | '◻' => "[]",
        'ﬀ'..='ﬄ' => ["ff", "fi", "fl", "ffi", "ffl"][c as usize - 'ﬀ' as usize],
        '∼' | '˜' | '〜' => "~",
        '¥' => "\\",
        '…' => "...",
        _ if c.is_whitespace() => " ",
        _ => return None,
    };
    Some(typed.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_near_names_are_suggested() {
        let names = ["total", "Sieve", "x", "filter"];
        assert_eq!(did_you_mean("totla", names), Some("total"));
        assert_eq!(did_you_mean("SIEVE", names), Some("Sieve"));
        assert_eq!(["ｘ", "ﬁlter"].map(|name| did_you_mean(name, names)), [Some("x"), Some("filter")]);
        assert_eq!(did_you_mean("y", names), None);
        assert_eq!(did_you_mean("merge", names), None);
    }

    #[test]
    fn pasted_characters_are_named_with_the_one_to_type() {
        let span = Span::new(Sources::default().add("empty", ""), 0..0);
        for (pasted, typed) in [('（', '('), ('；', ';'), ('−', '-'), ('’', '\''), ('“', '"'), ('、', ',')]
        {
            assert_eq!(stray_character(span, pasted).hint, Some(format!("type `{typed}` in its place")));
        }
        assert_eq!(stray_character(span, '\u{200b}').message, "unexpected invisible character U+200B");
    }
}

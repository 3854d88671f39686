//! Decodes text however it was saved, and compares the names in it.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Any other byte is read as Latin-1,
/// which can at worst misspell a name: the syntax of every format here is ASCII.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xFF, 0xFE, text @ ..] | text @ [1..=0x7F, 0, ..] => decode_utf16(text, u16::from_le_bytes),
        [0xFE, 0xFF, text @ ..] | text @ [0, 1..=0x7F, ..] => decode_utf16(text, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, text @ ..] | text => str::from_utf8(text).map_or_else(|_| decode_mixed(text), Cow::from),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let (pairs, _) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// One Latin-1 comment must not spoil the UTF-8 names in the rest of the file.
fn decode_mixed(bytes: &[u8]) -> Cow<'static, str> {
    let mut text = String::with_capacity(bytes.utf8_chunks().map(|it| it.valid().len() + 2 * it.invalid().len()).sum());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text.into()
}

/// The same for names that differ only in case, in their kind of space, or in how accents are stored.
pub fn folded(name: &str) -> String {
    name.nfkd().flat_map(char::to_lowercase).collect()
}

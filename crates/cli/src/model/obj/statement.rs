//! Splits OBJ and MTL text into statements.

use std::borrow::Cow;
use std::iter;

/// A keyword and its arguments, with continued lines joined.
pub struct Statement<'a> {
    text: Cow<'a, str>,
    line: usize,
    terminated: bool,
}

pub fn statements(text: &str) -> impl Iterator<Item = Statement<'_>> {
    let mut lines = lines(text).zip(1..);
    iter::from_fn(move || {
        let ((first, mut terminated), line) = lines.next()?;
        let mut text = Cow::from(first);
        // A comment may end in a Windows folder, whose backslash continues nothing.
        while text.ends_with('\\') && !text.starts_with('#') {
            let next;
            (next, terminated) = lines.next().map_or(("", false), |(next, _)| next);
            let joined = text.to_mut();
            joined.pop();
            joined.extend([" ", next]);
        }
        Some(Statement { text, line, terminated })
    })
}

/// Each line, trimmed, and whether an LF, CRLF or CR ends it.
fn lines(mut text: &str) -> impl Iterator<Item = (&str, bool)> {
    iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = text.split_at(text.find(['\n', '\r']).unwrap_or(text.len()));
        text = (rest.strip_prefix("\r\n").or(rest.get(1..))).unwrap_or_default();
        // Files that were joined have a byte-order mark at the start of each.
        Some((line.trim_start_matches('\u{feff}').trim(), !rest.is_empty()))
    })
}

impl Statement<'_> {
    pub fn keyword(&self) -> &str {
        self.text.split_whitespace().next().unwrap_or_default()
    }

    /// All that follows the keyword, since a name may hold spaces.
    pub fn argument(&self) -> &str {
        self.text.trim()[self.keyword().len()..].trim_start()
    }

    /// The words between the keyword and any comment.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        (self.argument().split_whitespace()).take_while(|word| !word.starts_with('#'))
    }

    /// Whether a line break follows, which shows that the statement was written in full.
    pub fn is_terminated(&self) -> bool {
        self.terminated
    }

    pub fn place(&self) -> String {
        format!("line {}", self.line)
    }
}

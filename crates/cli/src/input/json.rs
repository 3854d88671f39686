//! Looks JSON over before it is parsed, and explains what is wrong with it.

use std::borrow::Cow;

use anyhow::anyhow;
use serde_json::Error;
use serde_json::error::Category;

/// Whether the text opens as a JSON object does.
pub fn is_object(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// `misfit` says what is wrong with, and what to do about, JSON of another shape.
pub fn explain(error: &Error, text: &str, misfit: &str) -> anyhow::Error {
    match error.classify() {
        Category::Eof => {
            anyhow!("the file is truncated: its JSON stops on line {}; save or copy it again", error.line())
        }
        Category::Syntax | Category::Io => anyhow!("invalid JSON: {error}; {}", fix(error, text)),
        Category::Data => anyhow!("{error}: {misfit}"),
    }
}

fn fix(error: &Error, text: &str) -> &'static str {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let fault = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
    let starts_with = |starts: &[&str]| starts.iter().any(|start| fault.starts_with(start));
    if starts_with(&["//", "/*", "#"]) {
        "remove the comment"
    } else if starts_with(&["```"]) {
        "remove the Markdown fence"
    } else if starts_with(&["NaN", "Infinity"]) {
        "write a finite number in place of NaN or Infinity"
    } else if starts_with(&["'", "“", "”"]) {
        "use straight double quotes"
    } else if error.to_string().starts_with("invalid escape") {
        "write a backslash as two, and save the file as UTF-8"
    } else {
        "correct it there"
    }
}

/// What parsing a text would make, counted without making it.
#[derive(Default)]
pub struct Census {
    pub objects: usize,
    pub keys_and_values: usize,
}

impl Census {
    pub fn of(text: &str) -> Self {
        let mut census = Self::default();
        for (_, byte) in outside_strings(text) {
            census.objects += usize::from(byte == b'{');
            census.keys_and_values += usize::from(matches!(byte, b'{' | b'[' | b',' | b':'));
        }
        census
    }
}

/// Turns `2.0` into `2`, padded so that errors keep their columns.
pub fn without_zero_fractions(text: &str) -> Cow<'_, str> {
    let mut plain = Cow::from(text);
    for (point, _) in outside_strings(text).filter(|&(_, byte)| byte == b'.') {
        let rest = text[point + 1..].trim_start_matches('0');
        let end = text.len() - rest.len();
        if rest.starts_with([',', ']', '}', ' ', '\t', '\r', '\n']) {
            plain.to_mut().replace_range(point..end, &" ".repeat(end - point));
        }
    }
    plain
}

fn outside_strings(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut inside, mut escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        inside ^= byte == b'"' && !escaped;
        escaped = inside && byte == b'\\' && !escaped;
        !inside
    })
}

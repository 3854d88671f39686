//! Splits source text into tokens.

use std::ops::Range;

/// A word or number, a quoted path, or one other character.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
    /// Directives end with their lines.
    pub starts_line: bool,
}

impl Token<'_> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

pub(super) fn tokens(source: &str) -> Vec<Token<'_>> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let (mut found, mut start, mut starts_line) = (Vec::new(), 0, true);
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        let line_end = || rest.find('\n').unwrap_or(rest.len());
        let (length, is_token) = match first {
            '/' if rest.starts_with("//") => (line_end(), false),
            '/' if rest.starts_with("/*") => (block_comment_length(rest.as_bytes()), false),
            '"' => (rest[1..line_end()].find('"').map_or(1, |end| end + 2), true),
            _ if is_word(first) => (rest.find(|character| !is_word(character)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        let text = &rest[..length];
        found.extend(is_token.then_some(Token { text, start, starts_line }));
        starts_line = !is_token && (starts_line || text.contains('\n'));
        start += length;
    }
    found
}

/// Such comments nest.
fn block_comment_length(text: &[u8]) -> usize {
    let (mut depth, mut at) = (0, 0);
    while at < text.len() {
        let change = i32::from(text[at..].starts_with(b"/*")) - i32::from(text[at..].starts_with(b"*/"));
        (depth, at) = (depth + change, at + if change == 0 { 1 } else { 2 });
        if depth == 0 {
            break;
        }
    }
    at
}

/// Tokens as source text again, without the comments and directives that were among them.
pub(super) fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for (place, token) in tokens.iter().enumerate() {
        let is_apart = place > 0 && tokens[place - 1].span().end != token.start;
        text.extend([if is_apart { " " } else { "" }, token.text]);
    }
    text
}

/// Splits a list at the commas that no brackets hold.
pub(super) fn split_list<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'t [Token<'a>]> {
    let mut depth = 0;
    let is_separator = move |token: &Token| {
        depth += i32::from(matches!(token.text, "(" | "{" | "<")) - i32::from(matches!(token.text, ")" | "}" | ">"));
        depth == 0 && token.text == ","
    };
    tokens.split(is_separator).filter(|item| !item.is_empty())
}

/// If the tokens open with a bracket, those within it, and those after it closes.
pub(super) fn bracketed<'t, 'a>(tokens: &'t [Token<'a>], open: &str) -> Option<(&'t [Token<'a>], &'t [Token<'a>])> {
    let (mut depth, close) = (0, if open == "(" { ")" } else { "}" });
    tokens.first().filter(|first| first.text == open)?;
    let end = tokens.iter().position(|token| {
        depth += i32::from(token.text == open) - i32::from(token.text == close);
        depth == 0
    })?;
    Some((&tokens[1..end], &tokens[end + 1..]))
}

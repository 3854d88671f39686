//! What the command tells its user on standard error, and how it writes numbers.

use std::io::{self, Write};
use std::path::Path;

use crate::input::MEGABYTE;

pub(crate) fn warn(file: &Path, message: &str) {
    say(&format!("warning: {}: {message}", file.display()));
}

/// Prints an error and its causes as one line.
pub fn refuse(error: &anyhow::Error) {
    say(&format!("error: {error:#}"));
}

fn say(line: &str) {
    // Messages quote names from files, which may hold line breaks or terminal escapes.
    let line = line.replace(char::is_control, " ");
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes 1234567 as `1,234,567`.
pub(crate) fn grouped(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Writes `1 triangle` or `2 triangles`.
pub(crate) fn counted(number: usize, singular: &str, plural: &str) -> String {
    let noun = if number == 1 { singular } else { plural };
    format!("{} {noun}", grouped(number))
}

/// Writes 1234567 as `1.23 MB`.
pub(crate) fn megabytes(bytes: usize) -> String {
    format!("{:.2} MB", bytes as f64 / MEGABYTE as f64)
}

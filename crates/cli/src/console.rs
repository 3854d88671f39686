//! What the command tells its user on standard error.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub fn warn(file: &Path, message: &str) {
    say(&format!("warning: {}: {message}", file.display()));
}

/// Prints an error and its causes as one line.
pub fn refuse(error: &anyhow::Error) {
    say(&format!("error: {error:#}"));
}

fn say(line: &str) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Names come from files, and may hold line breaks or terminal escapes.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Shows only on a terminal, and leaves no trace.
pub fn progress_bar(steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:32} {percent:>3}% {elapsed} {msg}").expect("the template is valid");
    ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

//! What the command tells its user on standard error.

use std::io::{self, Write};
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const BAR: &str = "{bar:32} {percent:>3}% {elapsed} {msg}";

/// A message is written above them.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn warn(file: &Path, message: &str) {
    say(&format!("warning: {}: {message}", file.display()));
}

/// Prints an error and its causes as one line.
pub fn refuse(error: &anyhow::Error) {
    say(&format!("error: {error:#}"));
}

fn say(line: &str) {
    // With standard error closed there is nobody left to tell.
    BARS.suspend(|| _ = writeln!(io::stderr(), "{}", printable(line)));
}

/// Names come from files, and may hold line breaks or terminal escapes.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Shows only on a terminal, and leaves no trace.
pub fn progress_bar(steps: usize) -> ProgressBar {
    let bar = BARS.add(ProgressBar::new(steps as u64)).with_finish(ProgressFinish::AndClear);
    bar.with_style(style(BAR))
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

/// A stage of work: a spinner, which becomes a bar if the stage can tell how far it has come.
pub struct Progress(ProgressBar);

impl Progress {
    const STEPS: usize = 1000;

    pub fn new(doing: &'static str) -> Self {
        let bar = progress_bar(Self::STEPS).with_style(style("{spinner} {elapsed} {msg}")).with_message(doing);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self(bar)
    }

    pub fn report(&self, share: f32) {
        let position = (share * Self::STEPS as f32) as u64;
        if self.0.position() == 0 && position > 0 {
            self.0.set_style(style(BAR));
        }
        self.0.set_position(position);
    }
}

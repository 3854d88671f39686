//! The examples, run as a user runs them.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::Picture;

/// `cargo test` builds the examples beside the folder of this binary.
fn example(name: &str) -> Command {
    let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples");
    let mut command = Command::new(folder.join(name));
    command.env_remove("DISPLAY").env("NO_COLOR", "1").current_dir(env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Runs it to a clean exit, and returns what it printed.
fn run(command: &mut Command) -> String {
    let output = command.output().expect("the example is built; run `cargo build --examples`");
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !log.contains("ERROR"), "{log}");
    String::from_utf8(output.stdout).unwrap()
}

fn fresh_path(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
    _ = std::fs::remove_file(&path);
    path
}

fn assert_not_blank(path: &Path) {
    assert!(Picture(image::open(path).unwrap().to_rgb8()).distinct_colors() > 100, "{} is blank", path.display());
}

fn figure(printed: &str, label: &str) -> usize {
    printed.lines().find_map(|line| line.trim().strip_prefix(label)?.trim().parse().ok()).expect(printed)
}

#[test]
fn the_tour_writes_a_picture_when_there_is_no_display() {
    let path = fresh_path("tour");
    let printed = run(&mut example("tour"));
    assert!(figure(&printed, "drawn") * 3 < figure(&printed, "in the frustum"));
    assert_not_blank(&path);
}

#[test]
fn the_tour_walks_the_level_when_there_is_no_adapter() {
    let printed = run(example("tour").env("WGPU_BACKEND", "none"));
    assert!(printed.contains("no graphics adapter"));
    assert!(figure(&printed, "drawn") * 3 < figure(&printed, "in the frustum"));
}

#[test]
fn every_other_example_draws_a_picture() {
    let sources = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let files = sources.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in files.filter_map(|file| Some(file.strip_suffix(".rs")?.to_owned())).filter(|name| name != "tour") {
        let path = fresh_path(&name);
        run(example(&name).arg("--screenshot").arg(&path));
        assert_not_blank(&path);
    }
}

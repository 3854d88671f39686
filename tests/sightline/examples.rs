//! The examples, run as a user runs them.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::Picture;

/// `cargo test` builds the examples beside the folder of this binary.
pub fn example(name: &str) -> Command {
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
    let programs = sources.map(|entry| entry.unwrap().path()).filter(|it| it.is_file() || it.join("main.rs").exists());
    let names = programs.map(|path| path.file_stem().unwrap().to_string_lossy().into_owned());
    for name in names.filter(|name| name != "tour") {
        let path = fresh_path(&name);
        run(example(&name).arg("--screenshot").arg(&path));
        assert_not_blank(&path);
    }
}

#[test]
fn the_editor_opens_the_file_that_it_is_given() {
    let path = fresh_path("editor-props");
    run(example("editor")
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(["assets/props.glb", "--screenshot"])
        .arg(&path));
    assert_not_blank(&path);
}

#[test]
fn the_editor_names_a_file_that_it_cannot_open() {
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("broken.glb"), "not a model").unwrap();
    for file in ["missing.glb", "broken.glb"] {
        let output = example("editor").env("WGPU_BACKEND", "none").arg(file).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && log.contains(&format!("Cannot open {file}")), "{log}");
    }
}

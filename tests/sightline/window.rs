//! The overlay in a real window, on an X server of its own, with real input from `xdotool`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use bevy::prelude::*;

use crate::examples::example;

/// Only a failure waits this long.
const PATIENCE: Duration = Duration::from_secs(300);
const WINDOW: Vec2 = vec2(1280.0, 720.0);
const EYE: &str = "The eye is at ";

/// A child whose output is read by the line, and which dies with this.
struct Process {
    child: Child,
    lines: Receiver<String>,
    heard: Vec<String>,
}

impl Process {
    fn start(command: &mut Command) -> Self {
        let child = command.stdout(Stdio::piped()).spawn();
        let mut child =
            child.unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/test, which provides it"));
        let (output, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { child, lines, heard: Vec::new() }
    }

    /// The next line that is wanted.
    #[track_caller]
    fn wait_for(&mut self, wanted: impl Fn(&str) -> bool) -> String {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(line) => {
                    self.heard.push(line.clone());
                    if wanted(&line) {
                        return line;
                    }
                }
                Err(error) => panic!("{error}, after {:#?}", self.heard),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The `overlay` example, with the keyboard's focus.
struct Desktop {
    game: Process,
    display: String,
    window: String,
    _server: Process,
}

impl Desktop {
    fn start() -> Self {
        // With `-displayfd` the server finds a free display, and prints its number once it is ready.
        let options = "-displayfd 1 -screen 0 1280x720x24 -nolisten tcp -noreset";
        let mut server = Process::start(Command::new("Xvfb").args(options.split(' ')));
        let display = format!(":{}", server.wait_for(|_| true));
        let mut game = Process::start(example("overlay").env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", "1"));
        game.wait_for(|line| line == "The overlay is closed.");

        let mut desktop = Self { game, display, window: String::new(), _server: server };
        desktop.window = desktop.xdotool("search --sync --onlyvisible --name bevy_sightline");
        // There is no window manager to do it.
        desktop.xdotool(&format!("windowfocus --sync {}", desktop.window));
        desktop
    }

    fn xdotool(&self, arguments: &str) -> String {
        let mut command = Command::new("timeout");
        command.arg(PATIENCE.as_secs().to_string()).arg("xdotool").args(arguments.split(' '));
        let output = command.env("DISPLAY", &self.display).output().unwrap();
        assert!(output.status.success(), "xdotool {arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    #[track_caller]
    fn press(&mut self, key: &str, answer: &str) {
        self.xdotool(&format!("key {key}"));
        self.game.wait_for(|line| line == answer);
    }

    /// Clicks a point of the scene, which Bevy's default lens sees along -Z, and returns the explanation.
    #[track_caller]
    fn click(&mut self, point: Vec3) -> String {
        let offset = point - self.game.heard.iter().rev().find_map(|line| eye(line)).unwrap();
        let focal_length = WINDOW.y / 2.0 / (PerspectiveProjection::default().fov / 2.0).tan();
        let pixel = WINDOW / 2.0 + vec2(offset.x, -offset.y) * focal_length / -offset.z;
        self.xdotool(&format!("mousemove --window {} {:.0} {:.0} click 1", self.window, pixel.x, pixel.y));
        self.game.wait_for(|line| !line.starts_with(EYE))
    }
}

fn eye(line: &str) -> Option<Vec3> {
    serde_json::from_str(line.strip_prefix(EYE)?).ok().map(Vec3::from_array)
}

#[test]
fn a_click_from_outside_the_frozen_view_says_what_hides_a_prop() {
    let mut desktop = Desktop::start();
    desktop.press("F3", "The overlay is open.");
    desktop.press("F4", "The overlay is frozen.");

    desktop.xdotool("keydown s");
    desktop.game.wait_for(|line| eye(line).is_some_and(|eye| eye.z > 14.0));
    desktop.xdotool("keyup s");

    // The eye backed straight away from this point, so its pixel is the same wherever the eye stops.
    let answer = desktop.click(vec3(0.0, 1.5, -3.0));
    assert!(answer.contains("chest") && answer.contains("behind") && answer.contains("garden wall"), "{answer}");
    // The post is in plain sight from here, but was not from where the view froze.
    let answer = desktop.click(vec3(-3.0, 1.5, 7.0));
    assert!(answer.contains("post") && answer.contains("outside"), "{answer}");

    desktop.press("F4", "The overlay is open.");
    desktop.press("F3", "The overlay is closed.");
}

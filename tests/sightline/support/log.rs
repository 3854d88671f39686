//! Records the warnings and errors of every test, since a process has one logger.

use std::fmt::Debug;
use std::sync::{Mutex, Once};

use bevy::log::tracing::field::Field;
use bevy::log::tracing::{Event, Subscriber};
use bevy::log::tracing_subscriber::filter::LevelFilter;
use bevy::log::tracing_subscriber::layer::{Context, SubscriberExt};
use bevy::log::tracing_subscriber::util::SubscriberInitExt;
use bevy::log::tracing_subscriber::{Layer, registry};

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Recorder;

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_event(&self, event: &Event, _: Context<S>) {
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                if *event.metadata().level() == bevy::log::Level::ERROR {
                    eprintln!("{value:?}");
                }
                LINES.lock().unwrap().push(format!("{value:?}"));
            }
        });
    }
}

pub fn start() {
    static START: Once = Once::new();
    START.call_once(|| registry().with(Recorder.with_filter(LevelFilter::WARN)).init());
}

/// The lines that mention the entity with this `Name`, which no other test may use.
pub fn warnings_about(name: &str) -> Vec<String> {
    warnings_with(&format!("\"{name}\""))
}

pub fn warnings_with(text: &str) -> Vec<String> {
    LINES.lock().unwrap().iter().filter(|line| line.contains(text)).cloned().collect()
}

//! Prints what building and culling cost on generated scenes. Times from one run can be compared
//! with each other, even on a busy machine: each is the best of several tries, taken in turn.

mod build;
mod lines;
mod memory;
mod methods;
mod rays;
mod scenes;
mod slices;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/core/support"]
mod support {
    pub mod random;
    pub mod shapes;
}
mod timing;
mod views;
mod world;

fn main() {
    let subjects: [(&str, fn()); _] = [
        ("build", build::report),
        ("lines", lines::report),
        ("memory", memory::report),
        ("methods", methods::report),
        ("rays", rays::report),
        ("slices", slices::report),
        ("views", views::report),
        ("world", world::report),
    ];
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, report) in subjects {
        if wanted.is_empty() || wanted.iter().any(|part| name.contains(part)) {
            report();
            println!();
        }
    }
}

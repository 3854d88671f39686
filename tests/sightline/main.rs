//! The plugin's tests, in one binary because each link of Bevy is slow.

#[path = "../../examples/common/mod.rs"]
mod common;
mod support;

mod abuffer;
mod bundles;
mod cameras;
mod churn;
mod dense;
mod detail;
mod examples;
mod explain;
mod guest;
mod height_field;
mod levels;
mod lights;
mod lines;
mod live;
mod methods;
mod occluders;
mod ordered_glass;
mod overlay;
mod overlay_glass;
mod parts;
mod parts_drawn;
mod payoff;
mod rapier;
mod readiness;
mod scenes;
mod shadows;
mod sight;
mod steady;
mod stock;
mod tour;
#[cfg(target_os = "linux")]
mod window;
mod with_bevy;

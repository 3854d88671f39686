//! Every entry point, on sane scenes with arbitrary floats mixed in: no panic, hang or unbounded memory.
//!
//! `SIGHTLINE_FUZZ_CASES` sets the cases for each entry point, and `SIGHTLINE_FUZZ_SEED` the first seed.
//! The workspace builds the core without overflow checks and debug assertions, which a game's dev build
//! has, so a long run should turn them on:
//!
//! ```sh
//! SIGHTLINE_FUZZ_CASES=10000 cargo test -p bevy_sightline_core --test core \
//!     --config profile.dev.package.bevy_sightline_core.overflow-checks=true \
//!     --config profile.dev.package.bevy_sightline_core.debug-assertions=true -- fuzz:: --nocapture
//! ```

mod abuffer;
mod geometry;
mod harness;
mod lines;
mod methods;
mod occlusion;
mod shadow;
mod trees;
mod wild;

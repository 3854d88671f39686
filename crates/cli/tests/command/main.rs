//! Runs the `sightline` binary on generated files.

mod fixture;
mod gltf_files;
mod obj_files;
mod output;
mod refusals;
mod scenarios;

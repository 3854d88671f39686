//! Runs the `sightline` binary on generated files.

mod camera;
mod compare;
mod drawing;
mod fixture;
mod gltf_files;
mod height_fields;
mod limits;
mod lines;
mod names;
mod obj_files;
mod output;
mod output_files;
mod refusals;
mod render;
mod saved_files;
mod scenarios;

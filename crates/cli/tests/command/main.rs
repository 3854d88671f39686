//! Runs the `sightline` binary on generated files.

mod camera;
mod colors;
mod compare;
mod cube;
mod drawing;
mod fixture;
mod fuzz;
mod gltf_files;
mod height_fields;
mod limits;
mod lines;
mod models;
mod names;
mod obj_files;
mod output;
mod output_files;
mod refusals;
mod render;
mod saved_files;
mod scenarios;

//! Reads the geometry of Wavefront OBJ files.
//!
//! `tobj` would refuse a whole file for one bad index or colour, and its fans cover the notches of
//! concave polygons.

mod materials;
mod polygon;
mod statement;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::Vec3;

use super::Material;
use super::builder::{Flaw, ModelBuilder};
use crate::limits;
use materials::Materials;
use statement::{Statement, statements};

pub fn is_obj(text: &str) -> bool {
    statements(text).any(|statement| statement.keyword() == "v")
}

pub fn read(text: &str, path: &Path, builder: &mut ModelBuilder) -> Result<()> {
    // Faces may come before the vertices and materials that they use, so those are read first.
    let mut vertices = Vec::new();
    let mut materials = Materials::default();
    for statement in statements(text) {
        match statement.keyword() {
            "v" => vertices.push(vertex(&statement).with_context(|| statement.place())?),
            "mtllib" => materials.load(statement.argument(), path, builder)?,
            _ => {}
        }
        limits::OBJ_VERTICES.check(vertices.len())?;
    }

    let mut vertices_so_far = 0;
    let mut material = Material::default();
    for statement in statements(text) {
        match statement.keyword() {
            "v" => vertices_so_far += 1,
            "f" => add_face(&statement, &vertices, vertices_so_far, builder).with_context(|| statement.place())?,
            "l" | "p" | "curv" => builder.skip_part(Flaw::LinesOrPoints),
            "o" | "g" => builder.end_surface(material),
            "usemtl" => {
                builder.end_surface(material);
                material = materials.get(statement.argument(), builder);
            }
            _ => {}
        }
    }
    builder.end_surface(material);
    Ok(())
}

fn vertex(statement: &Statement) -> Result<Vec3> {
    let mut words = statement.words();
    let mut next = || {
        coordinate(
            words
                .next()
                .context("a vertex has fewer than three coordinates, as in a truncated file; export it again")?,
        )
    };
    Ok(Vec3::new(next()?, next()?, next()?))
}

fn coordinate(word: &str) -> Result<f32> {
    match word.parse() {
        Ok(number) => Ok(number),
        // Microsoft's C library prints NaN and infinity as `-nan(ind)`, `1.#QNAN` or `1.#INF`.
        Err(_) if word.contains("nan(") || word.contains("1.#") => Ok(f32::NAN),
        Err(_) => bail!("{word:?} is not a number; write it like -1.5"),
    }
}

fn add_face(
    statement: &Statement,
    vertices: &[Vec3],
    vertices_so_far: usize,
    builder: &mut ModelBuilder,
) -> Result<()> {
    let corners = (statement.words().take(limits::OBJ_CORNERS.most + 1))
        .map(|word| Ok(vertex_index(word, vertices_so_far)?.and_then(|i| vertices.get(i).copied())))
        .collect::<Result<Vec<_>>>()?;
    limits::OBJ_CORNERS.check(corners.len())?;
    if corners.len() < 3 {
        ensure!(statement.is_terminated(), "the file is truncated: it ends inside a face; export or copy it again");
        builder.skip_part(Flaw::LinesOrPoints);
        return Ok(());
    }

    let count = corners.len() - 2;
    builder.check_room_for(count)?;
    let flaw = match corners.into_iter().collect::<Option<Vec<_>>>() {
        Some(corners) if corners.iter().all(|corner| corner.is_finite()) => {
            polygon::triangulate(&corners, |triangle| builder.add_triangle(triangle));
            return Ok(());
        }
        Some(_) => Flaw::NotFinite,
        None => Flaw::IndexOutOfRange,
    };
    (0..count).for_each(|_| builder.skip_triangle(flaw));
    Ok(())
}

/// The vertex in `v`, `v/vt`, `v//vn` or `v/vt/vn`. OBJ counts from 1, or back from the latest.
fn vertex_index(word: &str, vertices_so_far: usize) -> Result<Option<usize>> {
    let vertex = word.split_once('/').map_or(word, |(vertex, _)| vertex);
    let Ok(number) = vertex.parse::<isize>() else {
        bail!("{word:?} is not a vertex's number; correct it or export the model again");
    };
    Ok(match number {
        ..0 => vertices_so_far.checked_add_signed(number),
        0.. => number.unsigned_abs().checked_sub(1),
    })
}

//! Reads Wavefront OBJ files.
//!
//! `tobj` would refuse a whole file for one bad index or colour, and its fans cover the notches of
//! concave polygons.

mod map;
mod materials;
mod polygon;
mod statement;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::{Vec2, Vec3};

use super::Alpha;
use super::builder::{Flaw, ModelBuilder};
use super::paint::Dab;
use super::texture::linear;
use crate::limits;
use materials::{Finish, Materials};
use statement::{Statement, statements};

pub fn is_obj(text: &str) -> bool {
    statements(text).any(|statement| statement.keyword() == "v")
}

/// What faces refer to. Colours and UVs are read only for a picture.
#[derive(Default)]
struct Vertices {
    positions: Vec<Vec3>,
    /// Up to the last vertex that has one.
    colors: Vec<Option<Vec3>>,
    /// What stands for full brightness: some scanners write colours up to 255.
    white: f32,
    uvs: Vec<Option<Vec2>>,
}

/// How many vertices and UVs come before a statement.
#[derive(Default)]
struct SoFar {
    vertices: usize,
    uvs: usize,
}

pub fn read(text: &str, path: &Path, builder: &mut ModelBuilder) -> Result<()> {
    // Faces may come before the vertices and materials that they use, so those are read first.
    let (mut vertices, mut materials) = (Vertices { white: 1.0, ..Vertices::default() }, Materials::default());
    let wants_color = builder.wants_color(Alpha::Ignored);
    for statement in statements(text) {
        let numbers = |skipped| statement.words().skip(skipped).map_while(|word| word.parse::<f32>().ok());
        match statement.keyword() {
            "v" => {
                let mut rest = numbers(3).take(if wants_color { 3 } else { 0 });
                if let (Some(red), Some(green), Some(blue)) = (rest.next(), rest.next(), rest.next()) {
                    vertices.add_color(Vec3::new(red, green, blue));
                }
                vertices.positions.push(vertex(&statement).with_context(|| statement.place())?);
            }
            "vt" if wants_color => {
                let mut both = numbers(0);
                vertices.uvs.push(both.next().map(|u| Vec2::new(u, both.next().unwrap_or(0.0))));
            }
            "mtllib" => materials.load(statement.argument(), path, builder)?,
            _ => {}
        }
        limits::OBJ_VERTICES.check(vertices.positions.len().max(vertices.uvs.len()))?;
    }

    let (mut so_far, mut finish) = (SoFar::default(), Finish::default());
    for statement in statements(text) {
        match statement.keyword() {
            "v" => so_far.vertices += 1,
            "vt" => so_far.uvs += 1,
            "f" => add_face(&statement, (&vertices, &so_far), &finish, builder).with_context(|| statement.place())?,
            "l" | "p" | "curv" => builder.skip_part(Flaw::LinesOrPoints),
            "surf" => builder.skip_part(Flaw::FreeForm),
            "o" | "g" => builder.end_surface(&finish.material),
            "usemtl" => {
                builder.end_surface(&finish.material);
                finish = materials.get(statement.argument(), builder);
            }
            _ => {}
        }
    }
    builder.end_surface(&finish.material);
    Ok(())
}

impl Vertices {
    /// For the vertex that comes next.
    fn add_color(&mut self, color: Vec3) {
        self.colors.resize(self.positions.len(), None);
        self.colors.push(Some(color));
        if color.max_element() > 2.0 {
            self.white = 255.0;
        }
    }

    /// The corner that `v`, `v/vt`, `v//vn` or `v/vt/vn` names, if its vertex is there.
    fn corner(&self, word: &str, so_far: &SoFar, finish: &Finish) -> Result<Option<(Vec3, Dab)>> {
        let mut numbers = word.split('/').map(str::parse::<isize>);
        let Some(Ok(number)) = numbers.next() else {
            bail!("{word:?} is not a vertex's number; correct it or export the model again");
        };
        let Some(vertex) = index(number, so_far.vertices).filter(|&it| it < self.positions.len()) else {
            return Ok(None);
        };
        let uv = finish.map.as_ref().and_then(|map| {
            let uv = (*self.uvs.get(index(numbers.next()?.ok()?, so_far.uvs)?)?)? * map.scale + map.offset;
            // OBJ's v runs upwards.
            Some(uv.with_y(1.0 - uv.y))
        });
        let color =
            self.colors.get(vertex).copied().flatten().map(|color| (color / self.white).map(linear).extend(1.0));
        Ok(Some((self.positions[vertex], Dab { uv, color: color.map_or(Dab::PLAIN.color, Into::into) })))
    }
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
    (vertices, so_far): (&Vertices, &SoFar),
    finish: &Finish,
    builder: &mut ModelBuilder,
) -> Result<()> {
    let words = statement.words().take(limits::OBJ_CORNERS.most + 1);
    let corners = words.map(|word| vertices.corner(word, so_far, finish)).collect::<Result<Vec<_>>>()?;
    limits::OBJ_CORNERS.check(corners.len())?;
    if corners.len() < 3 {
        ensure!(statement.is_terminated(), "the file is truncated: it ends inside a face; export or copy it again");
        builder.skip_part(Flaw::LinesOrPoints);
        return Ok(());
    }

    let count = corners.len() - 2;
    builder.check_room_for(count)?;
    let flaw = match corners.into_iter().collect::<Option<(Vec<_>, Vec<_>)>>() {
        Some((corners, dabs)) if corners.iter().all(|corner| corner.is_finite()) => {
            polygon::triangulate(&corners, |it| builder.add_triangle(it.map(|at| corners[at]), it.map(|at| dabs[at])));
            return Ok(());
        }
        Some(_) => Flaw::NotFinite,
        None => Flaw::IndexOutOfRange,
    };
    (0..count).for_each(|_| builder.skip_triangle(flaw));
    Ok(())
}

/// OBJ counts from 1, or back from the latest.
fn index(number: isize, so_far: usize) -> Option<usize> {
    match number {
        ..0 => so_far.checked_add_signed(number),
        0.. => number.unsigned_abs().checked_sub(1),
    }
}

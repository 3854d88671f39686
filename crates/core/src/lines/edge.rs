//! A mesh's edges, and those of them that a drawing shows.
//!
//! McGuire and Hughes, "Hardware-Determined Feature Edges", 2004.

use glam::{DVec4, Vec3, Vec4Swizzles};

use super::rounding;
use super::side::{Mesh, Side};
use crate::pace;

/// 30 degrees, in radians.
pub const DEFAULT_CREASE_ANGLE: f32 = std::f32::consts::FRAC_PI_6;

/// How the surface goes on across an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EdgeKind {
    /// It ends.
    Border,
    /// It bends by more than the crease angle, or three or more faces meet.
    Crease,
    /// It bends by no more than the crease angle. Such an edge shows only on a silhouette.
    Smooth,
    /// It does not bend: a diagonal, a seam or a T-junction inside a flat face.
    Flat,
}

/// An edge of a mesh. Its corners are numbered `3 * triangle + corner` in the input of [`edges`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edge {
    /// The corners at its ends.
    pub ends: [u32; 2],
    /// The third corners of its two faces. Both are the same for a border.
    pub wings: [u32; 2],
    /// How the faces meet.
    pub kind: EdgeKind,
}

/// Each edge of the triangles once. `crease_angle` is in radians.
///
/// Corners are welded by position, and borders that meet in T-junctions are split and paired.
/// Winding does not matter, and nor do triangles that are repeated, not finite or without area.
pub fn edges(triangles: &[[Vec3; 3]], crease_angle: f32) -> Vec<Edge> {
    pace::finish(edges_paced(triangles, crease_angle))
}

/// [`edges`], [in slices](pace).
pub async fn edges_paced(triangles: &[[Vec3; 3]], crease_angle: f32) -> Vec<Edge> {
    let mesh = Mesh::new(triangles).await;
    let together = |a: &Side, b: &Side| a.key() == b.key();

    let mut whole = mesh.sides().await;
    pace::sort_by(&mut whole, Side::order).await;
    let (mut sides, mut borders) = (Vec::with_capacity(whole.len()), Vec::new());
    pace::for_each(whole.chunk_by(together), |group| {
        if group[1..].iter().all(|side| mesh.heading(side).agrees_with(&mesh.heading(&group[0]))) {
            borders.push(group[0]);
        } else {
            sides.extend_from_slice(group);
        }
    })
    .await;
    pace::extend(&mut sides, mesh.split_at_junctions(&borders).await).await;
    pace::sort_by(&mut sides, Side::order).await;
    pace::collect(sides.chunk_by(together).map(|group| join(&mesh, group, crease_angle.into()))).await
}

/// The borders, the creases and the silhouette from a homogeneous `eye`, such as
/// [`View::eye`](crate::geometry::View::eye). Edges whose corners are not in `triangles` are left out.
pub fn outline(triangles: &[[Vec3; 3]], edges: &[Edge], eye: DVec4) -> Vec<[Vec3; 2]> {
    let corner = |number: u32| triangles.as_flattened().get(number as usize).copied();
    let pair = |[a, b]: [u32; 2]| Some([corner(a)?, corner(b)?]);
    let line = |edge: &Edge| match edge.kind {
        EdgeKind::Border | EdgeKind::Crease => pair(edge.ends),
        EdgeKind::Smooth => {
            let (ends, wings) = (pair(edge.ends)?, pair(edge.wings)?);
            is_silhouette(ends, wings, eye).then_some(ends)
        }
        EdgeKind::Flat => None,
    };
    edges.iter().filter_map(line).collect()
}

/// The edge along which these sides lie.
fn join(mesh: &Mesh, sides: &[Side], crease_angle: f64) -> Edge {
    let mut faces = sides.iter().map(|side| (side.wing, mesh.heading(side)));
    let (wing, first) = faces.next().expect("a group has a side");
    let ends = sides[0].ends.map(|end| end.corner);
    // Faces that leave the same way lie on each other, and count as one.
    let Some((other_wing, second)) = faces.find(|(_, face)| !face.agrees_with(&first)) else {
        return Edge { ends, wings: [wing; 2], kind: EdgeKind::Border };
    };
    let branches = faces.any(|(_, face)| !face.agrees_with(&first) && !face.agrees_with(&second));
    let bend = first.least_bend(&second);
    let kind = if branches || bend > crease_angle.max(0.0) {
        EdgeKind::Crease
    } else if bend > 0.0 {
        EdgeKind::Smooth
    } else {
        EdgeKind::Flat
    };
    Edge { ends, wings: [wing, other_wing], kind }
}

/// Whether the surface folds back at an edge, so that both faces are to one side of it on screen.
fn is_silhouette(ends: [Vec3; 2], wings: [Vec3; 2], eye: DVec4) -> bool {
    let [a, b] = ends.map(|end| end.as_dvec3());
    let across = (b - a).cross(eye.xyz() - a * eye.w).normalize_or_zero();
    let [first, second] = wings.map(|wing| across.dot(wing.as_dvec3() - a));
    // A face seen edge-on counts as folded. A drawing hides its far side behind its near one, so
    // this allows more than a drawing does, or the outline would have a gap.
    let tolerance = 4.0 * rounding([ends, wings].as_flattened());
    let edge_on = |offset: f64| offset.abs() <= tolerance;
    first * second > 0.0 || edge_on(first) != edge_on(second)
}

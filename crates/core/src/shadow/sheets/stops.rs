//! The polygons that end a shadow on its way to a receiver.

use std::ops::{ControlFlow, Range};

use glam::{DAffine3, DVec2, DVec4};

use super::Surroundings;
use super::chart::Chart;
use super::region::Region;
use super::throw::Throw;
use crate::geometry::{OrientedBox, Plane, Polygon, Position};

/// Past this many polygons in a shadow's way, the rest let it through.
const MOST_POLYGONS: usize = 4096;
/// A stop is at least this far above a flat face. The face itself may be among them, and rounded another way.
const CLEARANCE: f64 = 1e-3;

#[derive(Debug, Default)]
pub(super) struct Stops {
    /// Those of the shadow in hand.
    polygons: Vec<Polygon>,
    /// This frame's, each with its sheet, in that sheet's chart.
    triangles: Vec<(usize, [DVec4; 3])>,
}

impl Stops {
    pub fn begin(&mut self) {
        self.triangles.clear();
    }

    /// Finds those that are in a shadow's way, up to a distance from its start.
    pub fn find(&mut self, throw: &Throw, farthest: f64, surroundings: &impl Surroundings) {
        let (light, OrientedBox { local, transform }) = (throw.light, throw.caster.bounds);
        let slack = 1e-3 * local.half_size().max_element();
        let own = Region::of_box(&OrientedBox { local: local.grown(slack), transform });
        let end = Plane { normal: -throw.start.normal, offset: farthest + CLEARANCE - throw.start.offset };
        let (walls, cap) = throw.volume.planes().split_at(throw.volume.planes().len().saturating_sub(1));
        let cap = cap.iter().filter(|_| !light.is_shielded);
        let way = match walls.is_empty() {
            true => throw.region.clone(),
            false => walls.iter().chain([&end]).chain(cap).copied().collect(),
        };
        let lit_faces = own.planes().iter().filter(|face| !light.is_shielded && !face.faces(light.position));
        let (beyond, volume) = (Region::from_iter(lit_faces.copied()), way.volume(DAffine3::IDENTITY));

        self.polygons.clear();
        let is = |polygon: &Polygon, plane: &Plane, position| polygon.position(plane, 0.0) == position;
        let visit = |corners: [glam::Vec3; 4]| {
            let polygon = Polygon::from_iter(corners.map(|corner| corner.as_dvec3()));
            let is_own = throw.caster.is_a_stop && own.planes().iter().all(|face| is(&polygon, face, Position::Front));
            if !is_own && !way.planes().iter().any(|wall| is(&polygon, wall, Position::Back)) {
                self.polygons.extend(beyond.clip(polygon));
            }
            if self.polygons.len() < MOST_POLYGONS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        surroundings.search_stops(|bounds| volume.overlap(bounds), visit);
    }

    /// Projects them into a chart, and returns their triangles' places. `None` if one of them hides all of it.
    pub fn draw(&mut self, chart: &Chart) -> Option<Range<usize>> {
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| chart.from_world.row(row));
        let is_flat = chart.bias.is_none();
        let floor = if is_flat { z - DVec4::W * (CLEARANCE + 2.0 * chart.thickness) } else { z };
        let (min, max, start) = (chart.min, chart.max, self.triangles.len());
        let tile = Region::of_equations([floor, x - w * min.x, w * max.x - x, y - w * min.y, w * max.y - y]);
        let near = Region::of_equations((!is_flat).then_some(w - z));

        for polygon in self.polygons.iter().filter_map(|polygon| tile.clip(polygon.clone())) {
            // What is nearer to the light than the chart reaches is pressed onto its near plane.
            let (within, nearer) = match near.planes() {
                [near] => polygon.split(near, 0.0),
                _ => (Polygon::default(), polygon),
            };
            let mut hidden = 0.0;
            for (part, is_pressed) in [(within, false), (nearer, true)] {
                let project = |corner: &glam::DVec3| {
                    let charted = chart.from_world * corner.extend(1.0);
                    if is_pressed { charted.with_z(0.999 * charted.w) } else { charted }
                };
                let Some((first, rest)) = part.corners().split_first() else { continue };
                for pair in rest.windows(2) {
                    let corners = [first, &pair[0], &pair[1]].map(project);
                    let [a, b, c] = corners.map(|corner| DVec2::new(corner.x, corner.y) / corner.w);
                    hidden += if is_pressed { (b - a).perp_dot(c - a).abs() / 2.0 } else { 0.0 };
                    self.triangles.push((0, corners));
                }
            }
            if hidden > (max - min).element_product() * (1.0 - 1e-9) {
                self.triangles.truncate(start);
                return None;
            }
        }
        Some(start..self.triangles.len())
    }

    pub fn assign(&mut self, places: Range<usize>, sheet: usize) {
        self.triangles[places].iter_mut().for_each(|triangle| triangle.0 = sheet);
    }

    pub fn triangles(&self) -> impl Iterator<Item = (usize, [DVec4; 3])> {
        self.triangles.iter().copied()
    }
}

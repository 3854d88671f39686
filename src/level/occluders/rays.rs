//! Rays against what hides things. They meet real triangles: in a mesh's tree, or one by one while
//! that is being built.

use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap, Sides};
use bevy_sightline_core::occlusion::{Hit, OccluderTree, OcclusionBuffer, Placed, TriangleSoup};

use super::{Occluders, Owner};

impl Occluders {
    /// The first surface, from either side, within `limit` lengths of `direction`.
    pub fn cast_ray(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<(&Owner, Hit)> {
        let nearest = self.placements.cast_ray(origin, direction, limit, stops_sight);
        self.unbuilt().fold(nearest, |nearest, (owner, soup, transform)| {
            let hit = soup.cast_ray(transform, origin, direction, nearest.map_or(limit, |(_, hit)| hit.distance));
            hit.map(|hit| (owner, hit)).or(nearest)
        })
    }

    /// Whether a surface lies between two points.
    pub fn blocks(&self, from: Vec3, to: Vec3) -> bool {
        self.placements.blocks(from, to, stops_sight)
            || self.unbuilt().any(|(_, soup, transform)| soup.blocks(transform, from, to))
    }

    /// Whether any of a box shows from a point.
    pub fn glance(&self, eye: Vec3, target: &OrientedBox, buffer: &mut OcclusionBuffer) -> bool {
        let between = target.bounds().union(&Bounds::from_points([eye]));
        let between = between.grown(1e-3 * between.half_size().max_element());
        let reaches = |bounds: &Bounds| !bounds.intersection(&between).is_empty();

        // This takes many rays, so the few triangles that matter of an unbuilt mesh get a tree of their own.
        let mut builder = OccluderTree::builder();
        for (_, soup, transform) in self.unbuilt() {
            if reaches(&OrientedBox { local: soup.bounds(), transform }.bounds()) {
                let placed = soup.triangles().map(|corners| corners.map(|corner| transform.transform_point3(corner)));
                builder.add_surface(placed.filter(|&corners| reaches(&Bounds::from_points(corners))), Sides::Both);
            }
        }
        let unbuilt = builder.build();
        let mut near = Vec::from_iter((!unbuilt.is_empty()).then(|| Placed::new(&unbuilt)));
        let overlap = |bounds: &Bounds| if reaches(bounds) { Overlap::Partial } else { Overlap::Outside };
        self.placements.search(overlap, |owner, placed| near.extend(owner.stops_sight.then_some(placed)));
        buffer.glance(eye, target, near.len(), |index| near[index])
    }

    /// The meshes that are shown, stop sight, and wait for their trees.
    fn unbuilt(&self) -> impl Iterator<Item = (&Owner, &TriangleSoup, Affine3A)> {
        self.trees.building().flat_map(move |(soup, users)| {
            let shown = users.iter().filter_map(|user| self.members.get(user)).filter(|it| it.occluding.is_shown);
            shown
                .filter(|it| it.occluding.owner.stops_sight)
                .map(move |member| (&member.occluding.owner, soup, member.transform))
        })
    }
}

fn stops_sight(owner: &Owner) -> bool {
    owner.stops_sight
}

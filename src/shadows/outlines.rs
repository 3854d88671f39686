//! The outlines of the faces that shadows can fall on, for the overlay.

use std::collections::BTreeSet;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap};
use bevy_sightline_core::shadow::{FlatFaces, Relief};

use super::receivers::Parts;
use crate::mesh::cache::MeshCache;

/// The bits of a position, so that it can be a key.
type Corner = [u32; 3];
/// A face's number, and the ends of one of its edges.
type Edge = (u32, Corner, Corner);

#[derive(SystemParam)]
pub(crate) struct ReceiverFaces<'w, 's> {
    receivers: Query<'w, 's, Parts>,
    reliefs: Option<Res<'w, MeshCache<Relief>>>,
}

impl ReceiverFaces<'_, '_> {
    /// Visits, in world space, each outline of the part of a face that is `near`. It ends where it starts.
    pub fn for_each(&self, near: &Bounds, mut visit: impl FnMut(&[Vec3])) {
        let mut outline = Vec::new();
        for receiver in self.receivers.iter().filter(|receiver| receiver.visibility.get() && receiver.receives()) {
            let Some(relief) = self.reliefs.as_ref().and_then(|all| all.get(receiver.mesh.id())) else { continue };
            let (faces, transform) = (relief.faces(), receiver.transform.affine());
            let mut edges = border(faces, |&local| {
                let is_far = OrientedBox { local, transform }.bounds().intersection(near).is_empty();
                if is_far { Overlap::Outside } else { Overlap::Partial }
            });
            let place = |corner: Corner| transform.transform_point3(corner.map(f32::from_bits).into());
            while let Some((face, start, mut end)) = edges.pop_first() {
                outline.clear();
                outline.extend([start, end].map(place));
                while let Some(&next) = edges.range((face, end, [0; 3])..=(face, end, [u32::MAX; 3])).next() {
                    edges.remove(&next);
                    end = next.2;
                    outline.push(place(end));
                }
                visit(&outline);
            }
        }
    }
}

/// The edges that no two triangles of one face share.
fn border(faces: &FlatFaces, overlap: impl FnMut(&Bounds) -> Overlap) -> BTreeSet<Edge> {
    let mut edges = BTreeSet::new();
    faces.search(overlap, |triangle| {
        let (corners, face) = faces.triangle(triangle);
        // Adding zero makes -0 and 0 one key.
        let [a, b, c] = corners.map(|corner| (corner + 0.0).to_array().map(f32::to_bits));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            if !edges.remove(&(face, to, from)) {
                edges.insert((face, from, to));
            }
        }
    });
    edges
}

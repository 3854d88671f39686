//! Where a receiver's surface is: its flat faces, and boxes round the rest.

use glam::Vec3;

use super::FlatFaces;
use crate::geometry::{Bounds, Overlap};
use crate::octree::Octree;
use crate::pace::{self, Meter};

/// The most triangles in one box of a curved surface.
const CLUSTER: usize = 16;

/// A mesh as shadows fall on it.
#[derive(Clone, Debug, Default)]
pub struct Relief {
    faces: FlatFaces,
    curves: Octree<()>,
}

impl Relief {
    /// From each triangle's corners and, if it has them, their normals. It works [in slices](pace).
    pub async fn new(triangles: impl IntoIterator<Item = ([Vec3; 3], Option<[Vec3; 3]>)>) -> Self {
        let (faces, curved) = FlatFaces::with_rest(triangles).await;
        let mut boxes = pace::collect(curved.into_iter().map(Bounds::from_points)).await;
        let (mut curves, mut waiting, mut meter) = (Octree::default(), vec![&mut boxes[..]], Meter::default());
        while let Some(cluster) = waiting.pop() {
            meter.add(cluster.len()).await;
            let bounds = pace::fold(&*cluster, Bounds::EMPTY, |all, one| all.union(one)).await;
            if cluster.len() > CLUSTER {
                let (axis, middle) = (bounds.half_size().max_position(), cluster.len() / 2);
                pace::select_nth(cluster, middle, |a, b| a.center()[axis].total_cmp(&b.center()[axis])).await;
                waiting.extend(<[_; 2]>::from(cluster.split_at_mut(middle)));
            } else if !cluster.is_empty() {
                curves.insert((), bounds);
            }
        }
        Self { faces, curves }
    }

    /// Its flat faces.
    pub fn faces(&self) -> &FlatFaces {
        &self.faces
    }

    /// A box round all that is curved and may `overlap` something.
    pub(super) fn curves(&self, overlap: impl FnMut(&Bounds) -> Overlap) -> Bounds {
        let mut found = Bounds::EMPTY;
        self.curves.search(overlap, |(), bounds| found = found.union(bounds));
        found
    }
}

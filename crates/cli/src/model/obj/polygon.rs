//! Cuts a polygon into triangles by clipping ears.

use glam::{DVec2, DVec3, Vec3};

/// Emits the corners' places for two fewer triangles than there are corners, of which there must be three or more,
/// wound as the polygon is. A convex polygon becomes a fan from its first corner.
pub fn triangulate(corners: &[Vec3], mut emit: impl FnMut([usize; 3])) {
    if corners.len() == 3 {
        return emit([0, 1, 2]);
    }
    let mut ring = Ring::flatten(corners);
    // Only a corner that does not turn outwards can be inside an ear, and clipping makes no more of those.
    let is_dent = |&tip: &usize| turn(ring.around(tip).map(|corner| corner.flat)) <= 0.0;
    let dents = Vec::from_iter((0..corners.len()).filter(is_dent).map(|tip| ring.0[tip]));
    let mut is_clipped = vec![false; corners.len()];
    let mut tip = 1;
    while ring.0.len() > 3 {
        let Some(ear) = ring.next_ear(tip, dents.iter().filter(|dent| !is_clipped[dent.place])) else { break };
        emit(ring.around(ear).map(|corner| corner.place));
        is_clipped[ring.0.remove(ear).place] = true;
        tip = ear;
    }
    // One triangle is left, unless the outline crosses itself or has no area.
    for edge in ring.0[1..].windows(2) {
        emit([ring.0[0], edge[0], edge[1]].map(|corner| corner.place));
    }
}

/// Positive if the path through them turns counter-clockwise.
fn turn([from, to, point]: [DVec2; 3]) -> f64 {
    (to - from).perp_dot(point - from)
}

#[derive(Clone, Copy)]
struct Corner {
    place: usize,
    /// In the polygon's plane, where the outline runs counter-clockwise.
    flat: DVec2,
}

/// The corners not yet clipped.
struct Ring(Vec<Corner>);

impl Ring {
    fn flatten(corners: &[Vec3]) -> Self {
        let offset = |corner: Vec3| corner.as_dvec3() - corners[0].as_dvec3();
        let normal: DVec3 = (corners.windows(2)).map(|edge| offset(edge[0]).cross(offset(edge[1]))).sum();
        // Dropping an axis, unlike rotating, keeps corners that were in line exactly in line.
        let dropped = normal.abs().max_position();
        let corner = |(place, &position): (usize, &Vec3)| {
            let [u, v] = [1, 2].map(|step| offset(position)[(dropped + step) % 3]);
            let flat = DVec2::new(u, v * normal[dropped].signum());
            Corner { place, flat }
        };
        Self(corners.iter().enumerate().map(corner).collect())
    }

    fn around(&self, tip: usize) -> [Corner; 3] {
        let count = self.0.len();
        [tip + count - 1, tip, tip + 1].map(|index| self.0[index % count])
    }

    fn next_ear<'a>(&self, start: usize, dents: impl Iterator<Item = &'a Corner> + Clone) -> Option<usize> {
        let count = self.0.len();
        (start..start + count).map(|tip| tip % count).find(|&tip| self.is_ear(tip, dents.clone()))
    }

    fn is_ear<'a>(&self, tip: usize, mut dents: impl Iterator<Item = &'a Corner>) -> bool {
        let [a, b, c] = self.around(tip).map(|corner| corner.flat);
        // An outline that is bridged to a hole passes through the bridge's ends twice.
        let intrudes = |point: DVec2| {
            [[a, b], [b, c], [c, a]].iter().all(|&[from, to]| turn([from, to, point]) >= 0.0)
                && ![a, b, c].contains(&point)
        };
        turn([a, b, c]) > 0.0 && !dents.any(|corner| intrudes(corner.flat))
    }
}

#[cfg(test)]
mod tests {
    use glam::vec3;

    use super::*;

    /// Each triangle's area, negative where it faces away from +z.
    fn areas(outline: &[[f32; 2]]) -> Vec<f32> {
        let corners: Vec<_> = outline.iter().map(|&[x, y]| vec3(x, y, 5.0)).collect();
        let mut areas = Vec::new();
        triangulate(&corners, |places| {
            let [a, b, c] = places.map(|place| corners[place]);
            areas.push((b - a).cross(c - a).z / 2.0);
        });
        assert_eq!(areas.len(), outline.len() - 2);
        areas
    }

    fn assert_covers(outline: &[[f32; 2]], area: f32) {
        let mut outline = outline.to_vec();
        for facing in [1.0, -1.0] {
            for _ in 0..outline.len() {
                let areas = areas(&outline);
                assert!(areas.iter().all(|part| part * facing >= 0.0), "{outline:?}");
                assert_eq!(areas.iter().sum::<f32>(), area * facing, "{outline:?}");
                outline.rotate_left(1);
            }
            outline.reverse();
        }
    }

    #[test]
    fn a_concave_outline_is_covered_exactly_from_any_start() {
        assert_covers(&[[0., 0.], [2., 1.], [4., 0.], [2., 3.]], 4.0);
        #[rustfmt::skip]
        let arch = [[0., 0.], [1., 0.], [1., 2.], [2., 2.], [2., 0.], [3., 0.], [3., 3.], [0., 3.]];
        assert_covers(&arch, 7.0);
    }

    #[test]
    fn corners_in_line_or_repeated_add_no_area() {
        #[rustfmt::skip]
        let ell = [[0., 0.], [1., 0.], [2., 0.], [2., 1.], [1., 1.], [1., 1.], [1., 2.], [0., 2.]];
        assert_covers(&ell, 3.0);
    }

    #[test]
    fn a_hole_bridged_to_the_outline_stays_open() {
        let outer = [[0., 0.], [3., 0.], [3., 3.], [0., 3.], [0., 0.]];
        let hole = [[1., 1.], [1., 2.], [2., 2.], [2., 1.], [1., 1.]];
        assert_covers(&[outer, hole].concat(), 8.0);
    }

    #[test]
    fn an_outline_with_no_area_still_ends() {
        assert_eq!(areas(&[[0., 0.], [1., 0.], [2., 0.], [3., 0.]]), [0.0; 2]);
    }
}

//! What tools are shown of the trees.

use bevy_sightline_core::geometry::{Bounds, Polygon, Sides, View};
use bevy_sightline_core::occlusion::{OccluderTree, OcclusionBuffer, Placed};
use bevy_sightline_core::octree::Octree;
use fastrand::Rng;
use glam::{Affine3A, Vec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::shapes;

#[test]
fn polygons_add_up_to_the_surface_and_those_drawn_face_the_eye() {
    let (center, triangles) = (vec3(50.0, 0.0, 0.0), shapes::sphere(1.0, 24));
    let mut builder = OccluderTree::builder();
    builder.add_surface(shapes::moved(&triangles, Affine3A::from_translation(center / 2.0)), Sides::Front);
    let tree = builder.build();
    let placed = Placed::new(&tree).with_transform(Affine3A::from_translation(center / 2.0));

    let mut area = 0.0;
    placed.for_each_polygon(&Bounds::EVERYTHING, |quad| area += Polygon::from_iter(quad.map(Vec3::as_dvec3)).area());
    assert!((area - triangles.iter().map(|&it| Polygon::from(it).area()).sum::<f64>()).abs() < 1e-2);
    placed.for_each_polygon(&Bounds::from_center(Vec3::ZERO, Vec3::ONE), |_| panic!("nothing is there"));

    let mut buffer = OcclusionBuffer::default();
    buffer.draw(&View::perspective(center + 4.0 * Vec3::Z, center, 1.0, 0.1, uvec2(640, 360)).unwrap(), 1, |_| placed);
    let drawn: Vec<_> = buffer.polygons(|_| placed).collect();
    assert!(drawn.len() == buffer.polygon_count() && drawn.len() > 100);
    assert!(drawn.as_flattened().iter().all(|corner| corner.z > 0.0 && (corner.distance(center) - 1.0).abs() < 0.02));

    assert_eq!([0, 1, 2, 99].map(|depth| placed.partitions(depth).len()), [1, 2, 4, 0]);
    let root = &placed.partitions(0)[0];
    assert!(root.area() > 1.0 && root.bounds().center().distance(center) < 1.0);
}

#[test]
fn an_octrees_cells_halve_with_depth() {
    let (rng, mut octree) = (&mut Rng::with_seed(0), Octree::default());
    (0..2000).for_each(|item| _ = octree.insert(item, Bounds::from_center(rng.point(50.0), Vec3::splat(0.1))));
    let (root, deeper) = (octree.cells(0)[0], octree.cells(2));
    assert!(deeper.len() > 8, "{deeper:?}");
    const ROUNDING: f32 = 1e-4;
    for cell in deeper {
        assert!(root.grown(ROUNDING).contains(&cell) && cell.half_size().abs_diff_eq(root.half_size() / 4.0, ROUNDING));
    }
    assert!(octree.cells(u32::MAX).is_empty());
}

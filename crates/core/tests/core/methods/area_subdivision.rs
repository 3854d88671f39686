use super::*;

fn draw_head_on(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Picture {
    let scene = scene_of(triangles, Sides::Both);
    let picture = draw(Method::AreaSubdivision, &scene, &head_on(), Options::default());
    assert!(picture.ids() == draw(Method::ZBuffer, &scene, &head_on(), Options::default()).ids());
    picture
}

#[test]
fn a_surrounding_face_in_front_needs_no_subdivision() {
    let rng = &mut Rng::with_seed(0);
    let picture = draw_head_on((0..200).map(|_| [(); 3].map(|()| rng.point(30.0))).chain([wall_at(40.0)]));
    assert_eq!((picture.counters().subdivisions, picture.counters().pixels_painted), (0, 64 * 64));
}

#[test]
fn one_inside_or_overlapping_face_needs_no_subdivision() {
    for reach in [20.0, 90.0] {
        let face = [vec3(-9.0, -7.0, 0.0), vec3(reach, 1.0, 0.0), vec3(2.0, 13.0, 0.0)];
        assert_eq!(draw_head_on([face]).counters().subdivisions, 0);
        assert_eq!(draw_head_on([face, wall_at(-1.0)]).counters().subdivisions, 0);
    }
}

#[test]
fn faces_in_one_plane_need_no_subdivision() {
    let slanted = |scale: f32| wall_at(0.0).map(|corner| scale * corner.with_z(corner.x / 4.0 + corner.y / 8.0));
    let scene = scene_of([1.0, 3.0, 7.0].map(slanted), Sides::Both);
    let picture = draw(Method::AreaSubdivision, &scene, &head_on(), Options::default());
    assert_eq!((picture.ids(), picture.counters().subdivisions), (&[1; 64 * 64][..], 0));
}

#[test]
fn faces_that_cross_are_divided_only_along_the_crossing() {
    let slanted = wall_at(0.0).map(|corner| corner.with_z(0.3 * corner.x + 0.11 * corner.y + 0.4));
    let subdivisions = draw_head_on([wall_at(0.0), slanted]).counters().subdivisions;
    assert!((16..2 * 64).contains(&subdivisions), "{subdivisions}");
}

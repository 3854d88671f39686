use bevy_sightline_core::geometry::{
    Ball, Bounds, ConvexVolume, Overlap, Plane, Polygon, Position, Sides, View, ViewError,
};
use fastrand::Rng;
use glam::{Affine3A, DVec3, Mat4, UVec2, Vec3, dvec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::reference::{corners_of, project};
use crate::support::shapes::soup;

const SIZE: UVec2 = uvec2(200, 100);

fn any_plane(rng: &mut Rng) -> Plane {
    Plane::through(rng.point(1.0).as_dvec3(), rng.point(1.0).as_dvec3()).unwrap()
}

fn any_view(rng: &mut Rng) -> View {
    let (eye, target) = (rng.point(9.0), rng.point(1.0));
    let view = if rng.bool() {
        View::perspective(eye, target, 1.0, 0.5, SIZE)
    } else {
        View::orthographic(eye, target, 5.0, 0.5, 100.0, SIZE)
    };
    view.unwrap()
}

#[test]
fn a_split_keeps_area_and_winding_and_parts_the_sides() {
    let rng = &mut Rng::with_seed(0);
    for triangle in soup(rng, 2000, 1.0, 5.0) {
        let mut polygon = Polygon::from(triangle);
        let normal = polygon.plane().unwrap().normal;
        for plane in [(); 4].map(|()| any_plane(rng)) {
            let thickness = rng.pick(&[0.0, 0.3]);
            let (front, back) = polygon.split(&plane, thickness);
            assert!((front.area() + back.area() - polygon.area()).abs() < 1e-12);
            assert!(front.corners().iter().all(|&corner| plane.distance(corner) >= -thickness - 1e-12));
            assert!(back.corners().iter().all(|&corner| plane.distance(corner) <= thickness + 1e-12));
            assert!([&front, &back].into_iter().filter_map(Polygon::plane).all(|part| part.normal.dot(normal) > 0.999));
            polygon = if front.area() > back.area() { front } else { back };
        }
    }
}

#[test]
fn neighbours_are_split_at_the_very_same_point() {
    let rng = &mut Rng::with_seed(0);
    for [a, b, c] in soup(rng, 1000, 1.0, 5.0) {
        let plane = Plane::through(a.lerp(b, 0.3).as_dvec3(), rng.point(1.0).as_dvec3()).unwrap();
        let [left, right] = [[a, b, c], [b, a, a + b - c]].map(|triangle| Polygon::from(triangle).clipped(&plane));
        assert_eq!(left.corners().iter().filter(|corner| right.corners().contains(corner)).count(), 2);
    }
}

#[test]
fn a_polygon_that_touches_a_plane_is_not_cut() {
    let triangle = Polygon::from([Vec3::ZERO, Vec3::X, Vec3::Y]);
    let plane = |normal: DVec3| Plane::through(DVec3::splat(1e-7), normal).unwrap();
    assert_eq!(triangle.position(&plane(DVec3::X), 1e-6), Position::Front);
    assert_eq!(triangle.position(&plane(DVec3::X).flipped(), 1e-6), Position::Back);
    assert_eq!(triangle.position(&plane(DVec3::Z), 1e-6), Position::Coplanar);
    assert_eq!(triangle.position(&plane(DVec3::X), 0.0), Position::Straddling);
    assert_eq!(triangle.split(&plane(DVec3::Z), 1e-6), (triangle.clone(), Polygon::default()));
    assert!(triangle.clipped(&plane(DVec3::Z)).corners().is_empty());
}

#[test]
fn what_has_no_area_has_no_plane() {
    for triangle in [[Vec3::X; 3], [Vec3::ZERO, Vec3::X, Vec3::X * 2.0], [Vec3::X, Vec3::Y, Vec3::NAN]] {
        assert_eq!(Polygon::from(triangle).plane(), None);
    }
    assert_eq!(Polygon::default().plane(), None);
}

#[test]
fn a_front_face_winds_counter_clockwise_on_screen() {
    let rng = &mut Rng::with_seed(0);
    let mut fronts = 0;
    for triangle in soup(rng, 1000, 1.0, 1.0) {
        let view = any_view(rng);
        let [Some(a), Some(b), Some(c)] = triangle.map(|corner| project(&view, corner.as_dvec3())) else { continue };
        let front = Polygon::from(triangle).plane().unwrap().faces(view.eye());
        assert_eq!(front, (b - a).cross(c - a).z < 0.0);
        assert_eq!([Sides::Front, Sides::Back, Sides::Both].map(|sides| sides.draws(front)), [front, !front, true]);
        fronts += usize::from(front);
    }
    assert!((300..700).contains(&fronts));
}

#[test]
fn views_put_points_at_their_pixels_and_depths() {
    let eye = vec3(1.0, 2.0, 3.0);
    let perspective = View::perspective(eye, eye + Vec3::X, 90_f32.to_radians(), 0.5, SIZE).unwrap();
    let orthographic = View::orthographic(eye, eye + Vec3::X, 4.0, 1.0, 5.0, SIZE).unwrap();
    for (view, offset, expected) in [
        (perspective, dvec3(0.5, 0.0, 0.0), dvec3(100.0, 50.0, 1.0)),
        (perspective, dvec3(2.0, 2.0, -4.0), dvec3(0.0, 0.0, 0.25)),
        (orthographic, dvec3(1.0, 2.0, -4.0), dvec3(0.0, 0.0, 1.0)),
        (orthographic, dvec3(5.0, -2.0, 4.0), dvec3(200.0, 100.0, 0.0)),
    ] {
        let point = view.position() + offset;
        assert!(project(&view, point).unwrap().abs_diff_eq(expected, 1e-5));
        assert!(view.world_from_screen().project_point3(expected).abs_diff_eq(point, 1e-5));
    }
}

#[test]
fn a_view_may_look_straight_down() {
    let view = View::perspective(Vec3::Y, Vec3::ZERO, 1.0, 0.1, SIZE).unwrap();
    assert!(project(&view, DVec3::ZERO).unwrap().abs_diff_eq(dvec3(100.0, 50.0, 0.1), 1e-6));
}

#[test]
fn impossible_views_are_refused() {
    let perspective = |eye, fov, near, size| View::perspective(eye, Vec3::ZERO, fov, near, size);
    for size in [uvec2(0, 9), uvec2(9, 0), uvec2(View::MAX_SIDE + 1, 9)] {
        assert_eq!(perspective(Vec3::Z, 1.0, 0.1, size), Err(ViewError::Size(size)));
    }
    for eye in [Vec3::ZERO, Vec3::NAN, Vec3::INFINITY] {
        assert_eq!(perspective(eye, 1.0, 0.1, SIZE), Err(ViewError::Pose));
    }
    for (fov, near) in [(0.0, 0.1), (4.0, 0.1), (f32::NAN, 0.1), (1.0, 0.0), (1.0, f32::INFINITY)] {
        assert_eq!(perspective(Vec3::Z, fov, near, SIZE), Err(ViewError::Lens));
    }
    assert_eq!(View::orthographic(Vec3::Z, Vec3::ZERO, 1.0, 2.0, 2.0, SIZE), Err(ViewError::Lens));
    assert_eq!(View::new(Affine3A::ZERO, Mat4::IDENTITY, SIZE), Err(ViewError::Pose));
    assert_eq!(View::new(Affine3A::IDENTITY, Mat4::ZERO, SIZE), Err(ViewError::Lens));
}

#[test]
fn a_frustum_agrees_with_the_corners_of_a_box() {
    let rng = &mut Rng::with_seed(0);
    let mut counts = [0; 3];
    for _ in 0..5000 {
        let (view, center) = (any_view(rng), rng.point(6.0));
        let bounds = rng.bounds(center, 3.0);
        let in_picture =
            |point: DVec3| point.truncate().min_element() > 0.0 && point.cmplt(SIZE.as_dvec2().extend(1.0)).all();
        let in_view = corners_of(&bounds.into()).map(|corner| project(&view, corner).is_some_and(in_picture));
        let overlap = view.volume().overlap(&bounds);
        assert_eq!(overlap == Overlap::Inside, !in_view.contains(&false));
        assert!(overlap != Overlap::Outside || !in_view.contains(&true));
        counts[overlap as usize] += 1;
    }
    assert!(counts.iter().all(|&count| count > 500), "{counts:?}");
    assert_eq!(ConvexVolume::default().overlap(&Bounds::from_center(Vec3::ONE, Vec3::ONE)), Overlap::Inside);
}

#[test]
fn the_bounds_of_an_oriented_box_fit_its_corners() {
    let rng = &mut Rng::with_seed(0);
    for _ in 0..500 {
        let oriented = rng.oriented_box(Vec3::ONE, 3.0);
        let (bounds, tight) = (oriented.bounds(), Bounds::from_points(corners_of(&oriented).map(DVec3::as_vec3)));
        assert!(bounds.grown(1e-5).contains(&tight) && tight.grown(1e-5).contains(&bounds));
    }
}

#[test]
fn a_ball_misses_a_corner_that_its_bounds_reach() {
    let ball = Ball { center: Vec3::ZERO, radius: 1.0 };
    let from = |min: f32| Bounds { min: Vec3::splat(min), max: Vec3::splat(2.0) };
    assert!(ball.touches(&from(0.5)) && !ball.touches(&from(0.6)));
    assert!(!ball.bounds().intersection(&from(0.6)).is_empty());
}

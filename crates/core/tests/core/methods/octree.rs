use super::*;

/// Small triangles all over [`head_on`], behind the plane where z is 0.
fn clutter() -> impl Iterator<Item = [Vec3; 3]> {
    let mut rng = Rng::with_seed(0);
    (0..5000).map(move |_| {
        let center = rng.point(28.0) - 40.0 * Vec3::Z;
        [(); 3].map(|()| center + rng.point(2.0))
    })
}

fn draw_head_on(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Picture {
    let scene = scene_of(triangles, Sides::Both);
    let picture = draw(Method::Octree, &scene, &head_on(), Options::default());
    assert!(picture.ids() == draw(Method::ZBuffer, &scene, &head_on(), Options::default()).ids());
    picture
}

#[test]
fn octants_behind_a_wall_are_skipped() {
    let counters = *draw_head_on(clutter().chain([wall_at(0.0)])).counters();
    assert!(counters.skipped_octants > 0 && counters.faces < 50 && counters.subdivisions == 0, "{counters:?}");
}

#[test]
fn many_small_faces_cover_together_and_a_gap_shows_what_is_behind() {
    let wall = |width: f32| shapes::grid(10, 10, move |u, v| vec3(width * u - 33.0, 66.0 * v - 33.0, 0.0));
    let [whole, half] = [66.0, 33.0].map(|width| draw_head_on(wall(width).into_iter().chain(clutter())));
    assert!(whole.counters().faces < 500, "{:?}", whole.counters());
    assert!(half.counters().skipped_octants > 0 && half.ids().iter().any(|&id| id > 200));
}

#[test]
fn a_triangle_too_large_for_the_octree_is_drawn() {
    let picture = draw_head_on([wall_at(0.0).map(|corner| corner * 1e10)]);
    assert_eq!(picture.ids(), [1; 64 * 64]);
}

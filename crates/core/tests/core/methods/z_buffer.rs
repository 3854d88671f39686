use super::*;

#[test]
fn tiles_of_any_size_give_the_same_picture() {
    let (scene, view) = tangle(1, false);
    let whole = draw(Method::ZBuffer, &scene, &view, Options::default());
    for side in [0, 16, 37, 5000] {
        let tiled = draw(Method::ZBuffer, &scene, &view, Options::default().with_tile(Some(side)));
        assert!(tiled.ids() == whole.ids() && tiled.counters() == whole.counters(), "side {side}");
    }
}

#[test]
fn a_closed_surface_costs_one_test_a_pixel_and_two_without_culling() {
    let mut scene = Scene::default();
    scene.add_sphere(Vec3::ZERO, 1.0, Material::default());
    let view = View::orthographic(vec3(1.0, 2.0, 3.0), Vec3::ZERO, 2.5, 0.1, 9.0, SIZE).unwrap();
    for (culls, layers) in [(true, 1), (false, 2)] {
        let picture = draw(Method::ZBuffer, &scene, &view, Options::default().with_back_face_culling(culls));
        let covered = picture.ids().iter().filter(|&&id| id != 0).count() as u64;
        assert_eq!(picture.counters().depth_tests, layers * covered);
    }
}

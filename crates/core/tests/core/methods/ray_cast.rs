use bevy_sightline_core::geometry::Bounds;
use bevy_sightline_core::methods::{Acceleration, MethodError};

use super::*;

const ACCELERATIONS: [Acceleration; 4] =
    [Acceleration::None, Acceleration::Volumes, Acceleration::Hierarchy, Acceleration::Grid];

fn cast(scene: &Scene, view: &View, options: Options) -> Picture {
    draw(Method::RayCast, scene, view, options)
}

fn rays(view: &View) -> impl Iterator<Item = Ray> {
    pixels(view).map(|pixel| Ray::through(view, pixel.as_dvec2() + 0.5).unwrap())
}

fn colored(color: Vec3) -> Material {
    Material::default().with_color(color)
}

fn glass() -> Material {
    Material::default().with_opacity(0.0).with_refractive_index(1.5)
}

/// Faces up, from `x` to `x + width`, and reaches far along z.
fn strip(x: f32, width: f32, y: f32) -> Vec<[Vec3; 3]> {
    shapes::panel(vec3(x, y, 50.0), Vec3::X * width, Vec3::Z * -100.0)
}

/// Looks along +x and down at 45°, at the origin.
fn slanted_view() -> View {
    View::orthographic(vec3(-2.0, 2.0, 0.0), Vec3::ZERO, 2.0, 0.1, 50.0, uvec2(3, 400)).unwrap()
}

/// Checks that the pixels are red whose rays cross y = 0 between these values of x, and no others.
fn assert_red_between(picture: &Picture, from: f64, to: f64) {
    for (ray, &[red, green, _]) in rays(&slanted_view()).zip(picture.colors()) {
        let x = ray.at(-ray.origin.y / ray.direction.y).x;
        assert_eq!(red > 100 && green == 0, (from..to).contains(&x), "at {x}");
    }
}

#[test]
fn all_accelerations_and_thread_counts_agree() {
    for seed in 0..4 {
        let (mut scene, view) = tangle(seed, seed % 2 == 1);
        scene.add_sphere(Vec3::X, 1.0, glass().with_reflectance(0.2));
        scene.add_sphere(Vec3::NEG_X, 0.9, Material::default().with_reflectance(0.8));
        let options = Options::default().with_shadows(true).with_bounces(3);
        let [plain, others @ ..] = ACCELERATIONS.map(|it| cast(&scene, &view, options.with_acceleration(it)));
        let is_same =
            |it: &Picture| (it.ids(), it.depths(), it.colors()) == (plain.ids(), plain.depths(), plain.colors());
        assert_eq!(plain.counters().intersection_tests, plain.counters().rays * 152);
        for picture in &others {
            assert!(is_same(picture) && picture.counters().rays == plain.counters().rays, "seed {seed}");
            assert!(picture.counters().intersection_tests < plain.counters().intersection_tests);
        }
        for threads in [1, 5] {
            let picture = cast(&scene, &view, options.with_threads(threads));
            assert!(is_same(&picture) && picture.counters() == others[1].counters(), "{threads} threads");
        }
    }
}

#[test]
fn no_acceleration_leaves_a_crack_near_or_far() {
    for offset in [Vec3::ZERO, vec3(4000.0, 0.0, -4000.0)] {
        let grid = shapes::grid(16, 16, |u, v| offset + vec3(64.0 * u - 32.5, 64.0 * v - 32.5, 0.0));
        let scene = scene_of(grid, Sides::Front);
        let view = View::orthographic(offset + Vec3::Z, offset, 48.0, 0.1, 9.0, uvec2(48, 48)).unwrap();
        for acceleration in ACCELERATIONS {
            let picture = cast(&scene, &view, Options::default().with_acceleration(acceleration));
            assert!(!picture.ids().contains(&0), "{acceleration:?} at {offset}");
        }
    }
}

#[test]
fn extreme_surfaces_hide_nothing_in_front_of_them() {
    let view = View::perspective(Vec3::Z, Vec3::ZERO, 1.0, 0.1, uvec2(9, 7)).unwrap();
    for size in [0.0, 1e-40, 1e-20, 1e20, f32::MAX, f32::NAN] {
        let mut scene = scene_of(shapes::wall(2.0, 1), Sides::Front);
        scene.add([[vec3(size, 0.0, -1.0), vec3(0.0, size, -1.0), vec3(-size, -size, -1.0)]; 40], glass());
        scene.add_sphere(vec3(0.0, 0.0, -size), size / 2.0, glass());
        for acceleration in ACCELERATIONS {
            let options = Options::default().with_acceleration(acceleration).with_shadows(true).with_bounces(u32::MAX);
            assert!(cast(&scene, &view, options).ids().iter().all(|id| [1, 2].contains(id)), "{acceleration:?} {size}");
        }
    }
}

#[test]
fn colours_and_swapped_sides_match_the_z_buffer() {
    let (scene, view) = tangle(2, false);
    for view in [view, view.with_swapped_sides(true)] {
        let [rays, buffer] = [Method::RayCast, Method::ZBuffer].map(|it| draw(it, &scene, &view, Options::default()));
        assert!(share(rays.colors().iter().zip(buffer.colors()).map(|(a, b)| a != b)) < 0.001);
    }
}

#[test]
fn a_sphere_has_its_exact_outline_and_depth() {
    for center in [Vec3::ZERO, vec3(4000.0, 0.0, -4000.0)] {
        let mut scene = scene_of([[Vec3::ZERO; 3]], Sides::Front);
        scene.add_sphere(center, 1.0, Material::default());
        let view = View::orthographic(center + Vec3::Z * 3.0, center, 2.5, 1.0, 5.0, SIZE).unwrap();
        let picture = cast(&scene, &view, Options::default());
        for ((pixel, &id), &depth) in pixels(&view).zip(picture.ids()).zip(picture.depths()) {
            let spare = 1.0 - ((pixel.as_dvec2() + 0.5 - SIZE.as_dvec2() / 2.0) * 2.5 / 119.0).length_squared();
            let expected = if spare > 0.0 { (2, (2.0 + spare.sqrt()) / 4.0) } else { (0, 0.0) };
            assert!(id == expected.0 && (f64::from(depth) - expected.1).abs() < 1e-6, "{pixel}: {id} at {depth}");
        }
    }
}

#[test]
fn a_shadow_falls_away_from_the_sun() {
    // The sun is 0.36 along x for 0.8 up, so a roof 4 high throws its shadow back by 1.8.
    let mut scene = Scene::default();
    scene.add(strip(-9.0, 18.0, 0.0), colored(Vec3::X * 0.5));
    scene.add(strip(2.0, 9.0, 4.0), Material::default().with_opacity(0.1));
    let options = Options::default().with_shadows(true);
    assert_red_between(&cast(&scene, &slanted_view(), options), -9.0, 0.2);
    assert_red_between(&cast(&scene, &slanted_view(), options.with_bounces(1)), -9.0, 9.0);
}

#[test]
fn a_mirror_reflects_at_the_angle_of_incidence() {
    let mut scene = Scene::default();
    scene.add(strip(-9.0, 18.0, 0.0), Material::default().with_reflectance(1.0));
    scene.add(strip(3.5, 1.0, 4.0), colored(Vec3::X).with_sides(Sides::Back));
    assert_red_between(&cast(&scene, &slanted_view(), Options::default().with_bounces(1)), -0.5, 0.5);
    assert_red_between(&cast(&scene, &slanted_view(), Options::default()), 0.0, 0.0);
}

#[test]
fn a_slab_of_glass_shifts_rays_by_snells_law() {
    let mut scene = Scene::default();
    scene.add(shapes::cuboid(Bounds { min: vec3(-9.0, -1.0, -9.0), max: vec3(9.0, 0.0, 9.0) }), glass());
    scene.add(strip(2.0, 1.0, -3.0), colored(Vec3::X));
    let shift = (45_f64.to_radians().sin() / 1.5).asin().tan() + 2.0;
    assert_red_between(&cast(&scene, &slanted_view(), Options::default().with_bounces(2)), 2.0 - shift, 3.0 - shift);
}

#[test]
fn glass_is_a_mirror_from_inside_past_the_critical_angle() {
    let mut scene = Scene::default();
    scene.add(strip(-9.0, 18.0, 0.0).into_iter().map(|[a, b, c]| [c, b, a]), glass().with_sides(Sides::Both));
    scene.add(strip(3.5, 1.0, 4.0), colored(Vec3::X));
    assert_red_between(&cast(&scene, &slanted_view(), Options::default().with_bounces(1)), -0.5, 0.5);
}

#[test]
fn absurd_work_is_refused() {
    let scene = scene_of(shapes::wall(9.0, 100), Sides::Front);
    let view = View::perspective(Vec3::Z, Vec3::ZERO, 1.0, 0.1, uvec2(1600, 1200)).unwrap();
    for acceleration in [Acceleration::None, Acceleration::Volumes] {
        let options = Options::default().with_acceleration(acceleration);
        let result =
            Renderer::new(Method::RayCast, scene.clone(), options).unwrap().draw(&view, &mut Picture::default());
        assert!(matches!(result, Err(MethodError::Limit { limit: 2_000_000_000, .. })), "{result:?}");
    }
}

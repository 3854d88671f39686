use bevy_sightline_core::methods::MethodError;

use super::*;

const WHITE: Vec3 = Vec3::ONE;

/// Draws objects that have a colour and an opacity, in front of a black wall whose id is 1.
fn draw_on_black(objects: &[(&[[Vec3; 3]], Vec3, f32)]) -> Picture {
    let mut scene = Scene::default();
    scene.add([wall_at(-20.0)], Material::default().with_color(Vec3::ZERO));
    for &(triangles, color, opacity) in objects {
        let material = Material::default().with_sides(Sides::Both).with_color(color).with_opacity(opacity);
        scene.add(triangles.iter().copied(), material);
    }
    draw(Method::ABuffer, &scene, &head_on(), Options::default())
}

/// A pixel's linear colour, as a share of that of a white wall.
fn light(picture: &Picture, pixel: usize) -> Vec3 {
    let decode = |value: f32| if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) };
    let color = Vec3::from_array(picture.colors()[pixel].map(|value| decode(f32::from(value) / 255.0)));
    color / Material::default().with_color(WHITE).lit(Vec3::Z, 1.0)
}

fn strip(left: f32, right: f32) -> Vec<[Vec3; 3]> {
    shapes::grid(1, 1, |u, v| vec3(left + (right - left) * u, 80.0 * v - 40.0, 0.0))
}

#[test]
fn an_edge_is_antialiased_to_its_true_coverage() {
    for coverage in [0.1, 0.3, 0.45, 0.55, 0.8] {
        let picture = draw_on_black(&[(&strip(-9.0, coverage), WHITE, 1.0)]);
        for pixel in (0..64).map(|y| y * 64 + 32) {
            assert!((light(&picture, pixel).x - coverage).abs() < 1.0 / 32.0, "{coverage}");
            assert_eq!(picture.ids()[pixel] != 1, coverage > 0.5);
        }
    }
}

#[test]
fn a_sliver_between_pixel_centres_adds_its_colour() {
    let picture = draw_on_black(&[(&strip(0.125, 0.375), WHITE, 1.0)]);
    assert!((light(&picture, 32).x - 0.25).abs() < 0.01);
    assert_eq!(picture.ids(), [1; 64 * 64]);
}

#[test]
fn glass_blends_by_depth_without_seams_and_keeps_its_id() {
    let tiles = shapes::grid(7, 9, |u, v| vec3(70.0 * u - 35.0, 70.0 * v - 35.0, 2.0));
    let picture =
        draw_on_black(&[(&[wall_at(1.0)], Vec3::Y, 0.5), (&tiles, Vec3::X, 0.25), (&[wall_at(0.0)], Vec3::Z, 1.0)]);
    for pixel in 0..64 * 64 {
        assert!(light(&picture, pixel).abs_diff_eq(vec3(0.25, 0.375, 0.375), 0.01));
        assert!((3..3 + tiles.len() as u32).contains(&picture.ids()[pixel]));
    }
}

#[test]
fn only_layers_that_can_show_count_towards_the_limit() {
    let view = View::orthographic(Vec3::Z, Vec3::ZERO, 1.0, 0.1, 99.0, uvec2(4, 4)).unwrap();
    let fragments = |opacity| {
        let (mut scene, mut picture) = (Scene::default(), Picture::default());
        scene.add((0..2000).map(|layer| wall_at(-0.01 * layer as f32)), Material::default().with_opacity(opacity));
        Renderer::new(Method::ABuffer, scene, Options::default())?.draw(&view, &mut picture)?;
        Ok(picture.counters().fragments)
    };
    assert_eq!(fragments(1.0), Ok(16));
    assert!(matches!(fragments(0.01), Err(MethodError::Limit { limit: 1024, .. })));
}

use std::io::Cursor;

use bevy::asset::RenderAssetUsages;
use bevy::image::{CompressedImageFormats, ImageSampler, ImageType};
use bevy::mesh::{PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_rapier3d::parry::shape::HeightFieldFlags;
use bevy_sightline::height_field::HeightsError;
use bevy_sightline::prelude::*;
use fastrand::Rng;
use image::{DynamicImage, ImageBuffer, ImageFormat};

use crate::sight::ask;
use crate::support::{Game, random_point};

fn vectors(mesh: &Mesh, attribute: bevy::mesh::MeshVertexAttribute) -> Vec<Vec3> {
    mesh.attribute(attribute).unwrap().as_float3().unwrap().iter().copied().map(Vec3::from).collect()
}

fn indices(mesh: &Mesh) -> Vec<usize> {
    mesh.indices().unwrap().iter().collect()
}

/// As Bevy's loader gives it.
fn png(picture: DynamicImage) -> Image {
    let mut file = Vec::new();
    picture.write_to(Cursor::new(&mut file), ImageFormat::Png).unwrap();
    let (kind, usage) = (ImageType::Extension("png"), RenderAssetUsages::default());
    Image::from_buffer(&file, kind, CompressedImageFormats::NONE, true, ImageSampler::Default, usage).unwrap()
}

/// Not square, not symmetric, and with a round hole.
fn hills() -> HeightField {
    let height = |x: f32, z: f32| if x.hypot(z - 1.0) < 2.0 { f32::NAN } else { x.sin() * (0.7 * z + 1.0).cos() };
    HeightField::from_fn(vec2(20.0, 14.0), uvec2(23, 19), height).unwrap().with_height(1.5)
}

#[test]
fn what_makes_no_surface_is_refused() {
    let flat = |size, resolution| HeightField::from_fn(size, resolution, |_, _| 0.0).unwrap_err();
    assert_eq!(flat(Vec2::ONE, uvec2(0, 9)), HeightsError::TooSmall { columns: 0, rows: 9 }.into());
    assert!(matches!(flat(Vec2::ONE, UVec2::MAX), HeightFieldError::Grid(HeightsError::TooLarge { .. })));
    for size in [Vec2::X, Vec2::NEG_ONE, Vec2::NAN, Vec2::INFINITY] {
        assert!(matches!(flat(size, uvec2(2, 2)), HeightFieldError::Size(_)));
    }
    let ragged = HeightField::from_rows(&[vec![0.0; 3], vec![0.0; 2]]);
    assert_eq!(ragged, Err(HeightsError::Ragged { row: 1, found: 2, expected: 3 }.into()));

    let mut image = png(DynamicImage::new_luma8(4, 4));
    for data in [None, Some(vec![0; 63])] {
        image.data = data;
        assert_eq!(HeightField::from_image(&image), Err(HeightFieldError::NoPixels));
    }
    image.texture_descriptor.format = TextureFormat::Bc4RUnorm;
    assert_eq!(HeightField::from_image(&image), Err(HeightFieldError::ImageFormat(TextureFormat::Bc4RUnorm)));
}

#[test]
fn grey_pngs_of_both_depths_give_their_heights() {
    let (coarse, fine) = ([0, 1, 64, 128, 254, 255], [0, 1, 256, 32768, 65534, 65535]);
    let eight = DynamicImage::ImageLuma8(ImageBuffer::from_raw(3, 2, coarse.to_vec()).unwrap());
    let sixteen = DynamicImage::ImageLuma16(ImageBuffer::from_raw(3, 2, fine.to_vec()).unwrap());
    let (coarse, fine) = (coarse.map(|grey| f32::from(grey) / 255.0), fine.map(|grey| f32::from(grey) / 65535.0));
    for (picture, heights) in [
        (sixteen.to_luma_alpha16().into(), fine),
        (sixteen.to_rgb16().into(), fine),
        (sixteen, fine),
        (eight.to_luma_alpha8().into(), coarse),
        (eight, coarse),
    ] {
        assert_eq!(HeightField::from_image(&png(picture)), HeightField::from_rows(&[&heights[..3], &heights[3..]]));
    }
}

#[test]
fn a_slope_keeps_its_normal_beside_a_hole() {
    let slope = |x: f32, z: f32| if x.hypot(z) < 1.0 { f32::NAN } else { 0.5 * x - 2.0 * z };
    let mesh = Mesh::from(HeightField::from_fn(vec2(6.0, 4.0), uvec2(13, 11), slope).unwrap());
    let (points, normals) = (vectors(&mesh, Mesh::ATTRIBUTE_POSITION), vectors(&mesh, Mesh::ATTRIBUTE_NORMAL));
    assert!((500..12 * 10 * 6).contains(&indices(&mesh).len()));
    for corner in indices(&mesh) {
        assert_eq!(points[corner].y, slope(points[corner].x, points[corner].z));
        assert!(normals[corner].abs_diff_eq(vec3(-0.5, 1.0, 2.0).normalize(), 1e-5));
    }
}

#[test]
fn no_attribute_is_nan_whatever_the_input() {
    let void = HeightField::from_rows(&[[f32::NAN; 2]; 2]).unwrap();
    let huge = HeightField::from_rows(&[[f32::MAX, f32::MIN]; 2]).unwrap().with_height(9.0);
    for field in [hills(), void, huge, hills().with_size(vec2(f32::NAN, -1.0)), hills().with_height(f32::INFINITY)] {
        let mesh = Mesh::from(field);
        assert!(vectors(&mesh, Mesh::ATTRIBUTE_POSITION).iter().all(|point| point.is_finite()));
        assert!(vectors(&mesh, Mesh::ATTRIBUTE_NORMAL).iter().all(|normal| normal.is_normalized()));
    }
}

#[test]
fn uvs_are_equal_along_each_row_and_column() {
    let mesh = Mesh::from(hills());
    let Some(VertexAttributeValues::Float32x2(uvs)) = mesh.attribute(Mesh::ATTRIBUTE_UV_0) else { panic!("no UVs") };
    assert_eq!((uvs[0], uvs[22], uvs[23 * 19 - 1]), ([0.0, 0.0], [1.0, 0.0], [1.0, 1.0]));
    for (index, &uv) in uvs.iter().enumerate() {
        assert_eq!(uv, [uvs[index % 23][0], uvs[index / 23 * 23][1]]);
    }
}

#[test]
fn strips_follow_rows_and_columns_and_break_at_holes() {
    let field = HeightField::from_rows(&[[0.0, 0.0, f32::NAN, 0.0, 0.0], [0.0; 5]]).unwrap();
    let mesh = field.mesh().line_strips().build();
    assert_eq!(mesh.primitive_topology(), PrimitiveTopology::LineStrip);
    let indices = indices(&mesh);
    let expected: [&[usize]; _] = [&[0, 1], &[3, 4], &[5, 6, 7, 8, 9], &[0, 5], &[1, 6], &[3, 8], &[4, 9]];
    assert_eq!(Vec::from_iter(indices.split(|&index| index == u32::MAX as usize)), expected);
}

#[test]
fn reflection_keeps_the_samples() {
    let field = HeightField::from_rows(&[[1.0, 2.0], [3.0, 4.0]]).unwrap().with_height(5.0);
    assert_eq!(HeightField::from_reflect(&*field.to_dynamic()), Some(field));
}

#[test]
fn a_hill_hides_what_is_behind_it_unless_it_has_a_hole() {
    for has_hole in [false, true] {
        let ridge = |x: f32, z: f32| if has_hole && x.abs() < 2.0 { f32::NAN } else { 5.0 * (-z * z / 8.0).exp() };
        let mut game = Game::new();
        let field = HeightField::from_fn(Vec2::splat(40.0), uvec2(65, 65), ridge).unwrap();
        let ground = game.mesh(field, Color::WHITE, Transform::IDENTITY);
        game.insert(ground, StaticLevel::default());
        let camera = game.camera(uvec2(640, 360), vec3(0.0, 2.0, 15.0), Vec3::Y * 2.0);
        let [before, above, aside, behind] =
            [[0.0, 1.0, 8.0], [0.0, 9.0, -9.0], [9.0, 1.0, -9.0], [0.0, 1.0, -9.0]].map(|at| game.prop(at.into()));
        game.settle();
        game.update();
        game.assert_culls(camera, &[before, above], &[aside]);
        assert_eq!(game.keeps(camera, behind), has_hole);
    }
}

#[test]
fn rapiers_rays_agree_with_sights() {
    let mut game = Game::new();
    // Rapier's rays hit backs too.
    let ground = game.mesh(hills(), StandardMaterial { cull_mode: None, ..default() }, Transform::IDENTITY);
    game.insert(ground, StaticLevel::default());
    game.settle();
    let collider = hills().collider();
    assert_eq!(collider.raw.as_heightfield().unwrap().flags(), HeightFieldFlags::FIX_INTERNAL_EDGES);
    let (rng, mut hits) = (&mut Rng::with_seed(0), 0);
    ask(&mut game, |sight| {
        for _ in 0..5000 {
            let origin = random_point(rng, 6.0).with_y(4.0);
            let direction = (random_point(rng, 0.7) - Vec3::Y).normalize();
            let ours = sight.cast_ray(origin, direction, 50.0);
            let theirs = collider.cast_local_ray_and_get_normal(origin, direction, 50.0, true);
            assert_eq!(ours.is_some(), theirs.is_some(), "{origin} {direction}");
            if let Some((ours, theirs)) = ours.zip(theirs) {
                assert!(ours.point.abs_diff_eq(theirs.point, 2e-3), "{ours:?} {theirs:?}");
                hits += 1;
            }
        }
    });
    assert!((3000..4800).contains(&hits), "{hits} hits");
}

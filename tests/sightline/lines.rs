//! Live lines against the exact drawing, and polygon offset.

use bevy::camera::ScalingMode;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::ecs::system::RunSystemOnce;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_sightline::lines::Drawing;
use bevy_sightline::prelude::*;

use crate::support::{Game, Picture, looking};

const SIZE: UVec2 = UVec2::new(400, 300);

fn unlit(color: impl Into<Color>) -> StandardMaterial {
    StandardMaterial { unlit: true, ..color.into().into() }
}

fn lined(game: &mut Game, mesh: impl Into<Mesh>, transform: Transform, lines: HiddenLines) -> Entity {
    let entity = game.mesh(mesh, unlit(Color::WHITE), transform);
    game.insert(entity, lines.with_width(2.0))
}

fn export(game: &mut Game, camera: Entity) -> Drawing {
    game.world_mut().run_system_once(move |export: LineExport| export.drawing(camera)).unwrap().unwrap()
}

fn is_ink(picture: &Picture, at: Vec2) -> bool {
    picture.get_pixel((at.x as u32).min(SIZE.x - 1), (at.y as u32).min(SIZE.y - 1)).0[0] < 140
}

/// The share of the lines' length that is inked, or beside ink.
fn inked(picture: &Picture, lines: &[[Vec2; 2]], reach: f32) -> f32 {
    let steps = |&[start, end]: &[Vec2; 2]| {
        (0..start.distance(end) as u32).map(move |step| start.move_towards(end, step as f32 + 0.5))
    };
    let is_near_ink = |at: Vec2| {
        [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].iter().any(|step| is_ink(picture, at + step * reach))
    };
    let points: Vec<_> = lines.iter().flat_map(steps).collect();
    points.iter().filter(|&&at| is_near_ink(at)).count() as f32 / points.len() as f32
}

/// Every visible line is unbroken, and there is no ink elsewhere.
#[track_caller]
fn assert_exact(game: &mut Game, camera: Entity, name: &str) -> Drawing {
    let (picture, drawing) = (game.settled_picture(camera), export(game, camera));
    let path = picture.keep(name);
    let distance = |at: Vec2, &[start, end]: &[Vec2; 2]| Segment2d::new(start, end).closest_point(at).distance(at);
    let centers = picture.enumerate_pixels().map(|(x, y, _)| uvec2(x, y).as_vec2() + 0.5);
    let stray = centers
        .filter(|&at| is_ink(&picture, at) && drawing.visible.iter().all(|line| distance(at, line) > 2.5))
        .count();
    let whole = inked(&picture, &drawing.visible, 0.7);
    assert!(whole > 0.995 && stray <= 2, "{whole} inked and {stray} stray; see {path:?}");
    drawing
}

fn paper(game: &mut Game, eye: Vec3) -> Entity {
    let camera = game.plain_camera(SIZE, eye);
    game.insert(camera, Camera { clear_color: Color::WHITE.into(), ..default() })
}

/// Its one morph target doubles its size.
fn swelling(mesh: Mesh) -> Mesh {
    let points = mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(VertexAttributeValues::as_float3).unwrap();
    let offsets = points.iter().map(|&point| MorphAttributes { position: point.into(), ..default() }).collect();
    mesh.with_morph_targets(offsets)
}

fn assert_still_life(game: &mut Game, name: &str) {
    let camera = paper(game, vec3(2.0, 2.0, 4.5));
    lined(game, Cuboid::new(2.0, 1.0, 1.5), Transform::IDENTITY, default());
    lined(
        game,
        Cuboid::default(),
        Transform::from_xyz(0.8, 0.6, 0.5).with_rotation(Quat::from_rotation_y(0.6)),
        default(),
    );
    lined(game, Cylinder::new(0.4, 2.0), Transform::from_xyz(-1.2, 0.4, -1.2), default());

    let mesh = Mesh::from(Cuboid::from_length(0.6))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[1, 0, 0, 0]; 24]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 24]);
    let mesh = swelling(mesh);
    let joints = [Vec3::ZERO, vec3(-1.0, 0.0, 1.5)].map(|at| game.spawn(Transform::from_translation(at))).to_vec();
    let inverse_bindposes = game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY; 2]);
    let skinned = lined(game, mesh, Transform::IDENTITY, default());
    game.insert(skinned, (SkinnedMesh { inverse_bindposes, joints }, MeshMorphWeights::Value { weights: vec![0.2] }));
    assert_exact(game, camera, name);

    let lens = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: 4.0 },
        ..OrthographicProjection::default_3d()
    };
    game.insert(camera, (Projection::from(lens), Msaa::Off));
    assert_exact(game, camera, &format!("{name}-orthographic"));
}

#[test]
fn the_live_picture_is_the_exact_drawing() {
    assert_still_life(&mut Game::rendered(), "still-life");
}

#[test]
fn it_is_within_webgl2s_limits() {
    Game::within_webgl2(|mut game| {
        assert_still_life(&mut game, "still-life-webgl2");
        game.assert_translates("hidden_lines");
    });
}

#[test]
fn grazing_edges_are_unbroken_through_the_near_plane_and_none_shows_through_a_thin_wall() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, Vec3::ONE);
    let grid = HiddenLines::default().with_edges(LineEdges::Grid);
    lined(&mut game, Plane3d::default().mesh().size(12.0, 200.0).subdivisions(5), Transform::IDENTITY, grid.clone());
    lined(&mut game, Cuboid::new(0.01, 2.0, 9.0), Transform::from_xyz(1.0, 1.2, -5.0), default());
    let behind = Plane3d::new(Vec3::NEG_X, vec2(0.7, 3.0)).mesh().subdivisions(4);
    lined(&mut game, behind, Transform::from_xyz(1.01, 1.0, -5.0), grid);
    game.insert(camera, looking(vec3(0.1, 0.4, 1.0), vec3(0.3, 0.3, -9.0)));
    assert_exact(&mut game, camera, "grazing-lines");
}

#[test]
fn where_a_box_stands_on_a_floor_the_half_of_the_line_on_the_box_is_unbroken() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(1.5, 0.8, 3.0));
    game.mesh(Plane3d::default().mesh().size(30.0, 30.0), unlit(Color::WHITE), Transform::IDENTITY);
    let cube = game.mesh(Cuboid::default(), unlit(Color::WHITE), Transform::from_xyz(0.0, 0.5, 0.0));
    game.insert(cube, HiddenLines::default().with_width(3.5));
    assert_eq!(assert_exact(&mut game, camera, "standing").visible.len(), 7);
}

#[test]
fn a_flat_shaded_box_has_twelve_edges_unless_all_are_asked_for() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(1.5, 1.2, 2.0));
    let cube =
        lined(&mut game, Mesh::from(Cuboid::default()).with_duplicated_vertices(), Transform::IDENTITY, default());
    assert_eq!(assert_exact(&mut game, camera, "features").visible.len(), 9);
    game.insert(cube, HiddenLines::default().with_width(2.0).with_edges(LineEdges::All));
    assert_eq!(assert_exact(&mut game, camera, "all-edges").visible.len(), 12);

    // A strip whose left half is two cells, and whose right half is one, so that they meet in a T.
    let cell = |x: f32, y: f32, height: f32| Mesh::from(Rectangle::new(0.6, height)).translated_by(vec3(x, y, 0.0));
    let mut strip = cell(0.3, 0.0, 1.0);
    [-0.25, 0.25].into_iter().for_each(|y| strip.merge(&cell(-0.3, y, 0.5)).unwrap());
    let strip = Mesh3d(game.add(strip));
    game.insert(cube, (strip, HiddenLines::default().with_width(2.0)));
    assert_exact(&mut game, camera, "t-junction");
    assert!(!is_ink(&game.picture(camera), SIZE.as_vec2() / 2.0));
}

#[test]
fn hidden_edges_are_dashed_or_dimmed_even_behind_a_level_and_faces_can_be_background() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(1.5, 1.2, 3.0));
    let cube = game.mesh(Cuboid::default(), unlit(LinearRgba::GREEN), Transform::IDENTITY);
    let lines = HiddenLines::default().with_width(2.0).with_faces(LineFaces::Background);
    game.insert(cube, lines.clone());
    assert_exact(&mut game, camera, "filled");
    game.entity(camera).get_mut::<Camera>().unwrap().clear_color = Color::linear_rgb(1.0, 1.0, 0.0).into();
    let yellow = game.settled_picture(camera);
    assert!(yellow.pixels().all(|pixel| pixel.0[0] == pixel.0[1] && pixel.0[2] == 0) && yellow.distinct_colors() > 1);

    let wall = game.mesh(Cuboid::new(90.0, 90.0, 0.1), unlit(Color::WHITE), Transform::from_xyz(0.0, 0.0, 1.0));
    game.insert(wall, StaticLevel::default());
    assert_eq!(game.settled_picture(camera).distinct_colors(), 1);
    game.insert(cube, lines.clone().with_hidden(HiddenEdges::Dashed));
    let (dashed, drawing) = (game.settled_picture(camera), export(&mut game, camera));
    let share = inked(&dashed, &drawing.hidden, 0.0);
    assert!(!game.keeps(camera, cube) && drawing.visible.is_empty() && (0.3..0.7).contains(&share), "{share}");
    game.insert(cube, lines.with_hidden(HiddenEdges::Dimmed));
    let dimmed = game.settled_picture(camera);
    assert!(dimmed.distinct_colors() > 5 && inked(&dimmed, &drawing.hidden, 0.0) == 0.0);
}

#[test]
fn a_wide_line_shows_when_its_mesh_is_just_out_of_sight() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, Vec3::Z * 4.0);
    let wall = game.mesh(Cuboid::new(9.0, 9.0, 0.1), unlit(Color::WHITE), Transform::from_xyz(-4.5, 0.0, 1.0));
    game.insert(wall, StaticLevel::default());
    let cube = lined(&mut game, Cuboid::default(), Transform::from_xyz(-0.6, 0.0, -0.5), default());
    game.insert(cube, HiddenLines::default().with_width(30.0));
    assert!(is_ink(&game.settled_picture(camera), vec2(203.0, 150.0)) && !game.keeps(camera, cube));
}

#[test]
fn an_offset_decides_between_faces_in_one_plane_with_opengls_sign() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(0.3, 0.5, 2.5));
    let floor = game.mesh(Plane3d::default().mesh().size(30.0, 30.0), unlit(LinearRgba::GREEN), Transform::IDENTITY);
    let decal = game.mesh(
        Plane3d::default().mesh().subdivisions(3),
        unlit(LinearRgba::RED),
        Transform::from_rotation(Quat::from_rotation_y(0.4)),
    );
    game.insert(floor, StaticLevel::default());
    let red = |game: &mut Game| game.settled_picture(camera).pixels().filter(|pixel| pixel.0 == [255, 0, 0]).count();
    game.insert(decal, Transform::from_xyz(0.0, 1e-3, 0.0).with_rotation(Quat::from_rotation_y(0.4)));
    let whole = red(&mut game);
    game.insert(decal, Transform::from_rotation(Quat::from_rotation_y(0.4)));
    for prepass in [None, Some(DepthPrepass)] {
        game.set(camera, prepass);
        for (mesh, sign, wins) in [(decal, -1.0, true), (decal, 1.0, false), (floor, 1.0, true), (floor, -1.0, false)] {
            game.insert(mesh, PolygonOffset::new(sign, sign));
            let shown = red(&mut game);
            assert!(if wins { shown.abs_diff(whole) * 100 < whole } else { shown == 0 }, "{shown} of {whole}, {sign}");
            game.set::<PolygonOffset>(mesh, None);
        }
    }
}

#[test]
fn lines_follow_a_morph_target() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(2.0, 2.0, 4.5));
    let large = lined(&mut game, Cuboid::from_length(2.0), Transform::IDENTITY, default());
    let expected = game.settled_picture(camera);
    game.entity(large).despawn();
    let swollen = lined(&mut game, swelling(Cuboid::default().into()), Transform::IDENTITY, default());
    game.insert(swollen, MeshMorphWeights::Value { weights: vec![1.0] });
    assert_exact(&mut game, camera, "swollen");
    game.picture(camera).assert_near(&expected, 2, "swollen");
}

#[test]
fn lines_fade_with_each_kind_of_fog() {
    let mut game = Game::rendered();
    let camera = paper(&mut game, vec3(0.0, 0.0, 47.0));
    let pane = lined(&mut game, Rectangle::from_length(8.0), Transform::from_xyz(0.0, 0.0, 1.0), default());
    game.insert(pane, HiddenLines::default().with_width(4.0));
    let half = std::f32::consts::LN_2;
    for (falloff, expected) in [
        (FogFalloff::Linear { start: 60.0, end: 70.0 }, 0),
        (FogFalloff::Linear { start: 5.0, end: 25.0 }, 255),
        (FogFalloff::Linear { start: 0.0, end: 92.0 }, 188),
        (FogFalloff::Exponential { density: half / 46.0 }, 188),
        (FogFalloff::ExponentialSquared { density: half.sqrt() / 46.0 }, 188),
        (FogFalloff::Atmospheric { extinction: Vec3::splat(half / 46.0), inscattering: Vec3::splat(half / 46.0) }, 188),
    ] {
        game.insert(camera, DistanceFog { color: Color::WHITE, falloff: falloff.clone(), ..default() });
        let picture = game.settled_picture(camera);
        let darkest = (0..SIZE.x).map(|x| picture[(x, SIZE.y / 2)].0[0]).min().unwrap();
        assert!(darkest.abs_diff(expected) <= 3, "{darkest} in {falloff:?}");
    }
}

#[test]
fn filled_faces_follow_a_fading_background_with_one_pipeline() {
    let mut game = Game::compiling_in_background();
    let camera = paper(&mut game, Vec3::Z * 4.0);
    game.mesh(Cuboid::default(), unlit(LinearRgba::RED), Transform::from_xyz(0.0, 0.0, -2.0));
    lined(&mut game, Cuboid::default(), Transform::IDENTITY, HiddenLines::default().with_faces(LineFaces::Background));
    game.updates(4);
    game.finish_compiling();
    let pipelines = game.pipelines();
    for step in 1..6 {
        let background = [40 * step, 200, 255 - 30 * step];
        game.world_mut().get_mut::<Camera>(camera).unwrap().clear_color =
            Color::from(Srgba::from_u8_array_no_alpha(background)).into();
        game.update();
        let found = game.picture(camera)[(SIZE.x / 2, SIZE.y / 2)].0;
        assert!(found.into_iter().zip(background).all(|(found, wanted)| found.abs_diff(wanted) <= 1), "{found:?}");
    }
    assert_eq!(game.pipelines(), pipelines);
}

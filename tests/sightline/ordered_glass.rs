//! A level's glass, drawn in the order of its BSP.

mod rays;

use bevy::asset::RenderAssetUsages;
use bevy::camera::ScalingMode;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_sightline::prelude::*;

use crate::support::{Game, Twins, looking, random_point, warnings_about};
use rays::{SIZE, Scene};

const FRONT: Vec3 = vec3(0.7, 1.1, 4.0);
const BEHIND: Vec3 = vec3(-2.6, -0.9, -3.0);

fn stock_culling() -> ViewCulling {
    ViewCulling::default().with_enabled(false)
}

fn crossing_panes(game: Game) -> (Scene, [Entity; 5]) {
    use AlphaMode::{Add, Blend, Multiply, Premultiplied};
    let mut scene = Scene::new(game);
    let panes = [(0, Blend), (1, Blend), (2, Premultiplied), (3, Add), (4, Multiply)].map(|(index, mode)| {
        let turn = index as f32;
        let pose = Transform::from_xyz(0.1 * turn - 0.2, 0.07 * turn - 0.1, 0.05 * turn)
            .with_rotation(Quat::from_euler(EulerRot::YXZ, 0.63 * turn, 0.2 * turn - 0.3, 0.1))
            .with_scale(vec3(2.8, 2.0, 1.0));
        scene.level_pane(72.0 * turn, mode, pose)
    });
    (scene, panes)
}

fn assert_crossing_panes_are_exact(game: Game, name: &str) {
    let (mut scene, _) = crossing_panes(game);
    let camera = scene.camera(FRONT);
    scene.warm_up();
    scene.assert_exact(camera, name);
    scene.insert(camera, stock_culling());
    scene.update();
    assert!(scene.wrong_share(camera, &format!("{name}-stock")) > 0.1);
}

#[test]
fn crossing_panes_are_exact_where_bevys_sorting_is_wrong() {
    assert_crossing_panes_are_exact(Game::rendered(), "ordered-crossing");
}

#[test]
fn it_runs_within_webgl2s_limits() {
    Game::within_webgl2(|game| assert_crossing_panes_are_exact(game, "ordered-webgl2"));
}

#[test]
fn a_cycle_of_three_panes_is_exact() {
    let mut scene = Scene::new(Game::rendered());
    for third in [0.0, 120.0, 240.0f32] {
        let slat = Transform::from_xyz(0.0, -0.6, 0.0).with_rotation(Quat::from_rotation_y(0.25));
        let turn = Transform::from_rotation(Quat::from_rotation_z(third.to_radians()));
        scene.level_pane(third, AlphaMode::Blend, turn * slat.with_scale(vec3(3.2, 0.7, 1.0)));
    }
    let camera = scene.camera(vec3(0.1, 0.2, 4.0));
    scene.warm_up();
    scene.assert_exact(camera, "ordered-cycle");
    scene.insert(camera, stock_culling());
    scene.update();
    assert!(scene.wrong_share(camera, "ordered-cycle-stock") > 0.05);
}

#[test]
fn each_camera_has_its_own_order_even_after_a_jump() {
    let (mut scene, _) = crossing_panes(Game::rendered());
    let cameras = [FRONT, BEHIND, vec3(3.0, 2.0, -2.0)].map(|eye| scene.camera(eye));
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 3.5 };
    let lens = OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() };
    scene.insert(cameras[2], Projection::from(lens));
    scene.warm_up();
    for (jump, eyes) in [[FRONT, BEHIND, -FRONT], [BEHIND, -BEHIND, FRONT]].into_iter().enumerate() {
        for (camera, eye) in cameras.into_iter().zip(eyes) {
            scene.insert(camera, looking(eye, Vec3::ZERO));
        }
        scene.update();
        for (index, camera) in cameras.into_iter().enumerate() {
            scene.assert_exact(camera, &format!("ordered-camera-{index}-{jump}"));
        }
    }
}

#[test]
fn changes_show_in_the_same_frame() {
    let (mut scene, panes) = crossing_panes(Game::rendered());
    let (camera, root) = (scene.camera(FRONT), scene.root);
    let aside =
        scene.level_pane(30.0, AlphaMode::Blend, Transform::from_xyz(-2.4, 0.0, 0.0).with_scale(Vec3::splat(0.5)));
    let own_mesh = Mesh3d(scene.add(Rectangle::default()));
    scene.insert(aside, own_mesh);
    scene.warm_up();
    let mut check = |name: &str, change: &dyn Fn(&mut Scene)| {
        change(&mut scene);
        scene.update();
        scene.assert_exact(camera, &format!("ordered-{name}"));
        scene.settle();
        scene.assert_exact(camera, &format!("ordered-{name}-rebuilt"));
    };
    check("moved", &|scene| scene.entity(aside).get_mut::<Transform>().unwrap().translation.y = 0.8);
    check("edited", &|scene| {
        let mesh = scene.get::<Mesh3d>(aside).0.clone();
        scene.edit(&mesh, |mesh| mesh.scale_by(vec3(1.0, 2.0, 1.0)));
    });
    check("repainted", &|scene| {
        let material = scene.get::<MeshMaterial3d<StandardMaterial>>(panes[0]).0.clone();
        scene.edit(&material, |material| material.base_color = Color::srgba(1.0, 1.0, 1.0, 0.8));
    });
    check("hidden", &|scene| _ = scene.insert(panes[1], Visibility::Hidden));
    check("shown", &|scene| _ = scene.insert(panes[1], Visibility::Inherited));
    check("despawned", &|scene| scene.entity(panes[2]).despawn());
    check("turned", &|scene| _ = scene.insert(root, Transform::from_rotation(Quat::from_rotation_y(2.5))));

    scene.insert(root, StaticLevel::default());
    scene.update();
    assert!(scene.wrong_share(camera, "ordered-off") > 0.05);
    scene.insert(root, StaticLevel::default().with_ordered_glass(true));
    scene.settle();
    scene.assert_exact(camera, "ordered-on");
}

#[test]
fn props_and_other_levels_sort_among_the_glass() {
    let mut scene = Scene::new(Game::rendered());
    let square = |x, z, side| Transform::from_xyz(x, 0.0, z).with_scale(Vec3::splat(side));
    for (hue, z) in [(0.0, -1.0), (120.0, 0.0), (240.0, 1.0)] {
        scene.level_pane(hue, AlphaMode::Blend, square(0.0, z, 2.0));
    }
    for (x, z) in [(-0.6, -1.5), (-0.2, -0.5), (0.2, 0.5), (0.6, 1.5)] {
        scene.pane(180.0 + 100.0 * z, AlphaMode::Blend, square(x, z, 0.8));
    }
    let other = scene.pane(60.0, AlphaMode::Blend, square(0.0, 0.25, 1.2));
    scene.insert(other, StaticLevel::default().with_ordered_glass(true));
    let cameras = [vec3(0.3, 0.4, 4.5), vec3(-0.4, 0.3, -4.5)].map(|eye| scene.camera(eye));
    scene.warm_up();
    scene.assert_exact(cameras[0], "ordered-props-front");
    scene.assert_exact(cameras[1], "ordered-props-behind");
}

#[test]
fn glass_that_only_the_gpu_culls_is_not_drawn() {
    let (mut scene, _) = crossing_panes(Game::rendered());
    scene.level_pane(30.0, AlphaMode::Blend, Transform::from_xyz(9.0, 0.0, 0.0));
    let camera = scene.camera(vec3(1.0, 1.0, 14.0));
    scene.insert(camera, ViewCulling::default().with_frustum(false));
    scene.warm_up();
    for (index, eye) in [FRONT, BEHIND, vec3(4.0, 0.5, 0.5)].into_iter().enumerate() {
        scene.insert(camera, looking(eye, Vec3::ZERO));
        scene.update();
        scene.assert_exact(camera, &format!("ordered-gpu-culled-{index}"));
    }
}

#[test]
fn a_split_pane_is_textured_and_lit_as_bevy_does_it() {
    let mut twins = Twins::new();
    let cameras = twins.each(|game| {
        let texels = (0..64u8).flat_map(|at| [at % 8 * 32, at / 8 * 32, 255 * ((at + at / 8) % 2), 200]).collect();
        let size = Extent3d { width: 8, height: 8, depth_or_array_layers: 1 };
        let image = Image::new(size, TextureDimension::D2, texels, TextureFormat::Rgba8UnormSrgb, default());
        let textured =
            StandardMaterial { base_color_texture: Some(game.add(image)), alpha_mode: AlphaMode::Blend, ..default() };
        let colors = vec![[1.0, 1.0, 1.0, 1.0], [1.0, 0.5, 0.5, 0.6], [0.5, 1.0, 0.5, 1.0], [0.5, 0.5, 1.0, 0.8]];
        let mesh = Mesh::from(Rectangle::new(1.5, 1.0)).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors);

        let root = game.spawn(StaticLevel::default().with_ordered_glass(true));
        let pane = game.mesh(mesh, textured, Transform::from_xyz(0.2, 0.0, 0.0).with_scale(Vec3::splat(2.5)));
        game.insert(pane, ChildOf(root));
        // These cannot be seen, but so many cross the pane that they cut it.
        for x in [-1.0, -0.3, 0.4, 1.1] {
            let pose = Transform::from_xyz(x, 0.0, 0.0).with_rotation(Quat::from_rotation_y(1.3));
            let knife = game.mesh(Rectangle::new(9.0, 9.0), Color::NONE, pose);
            game.insert(knife, (ChildOf(root), Visibility::Hidden));
        }
        game.spawn((PointLight { intensity: 300_000.0, ..default() }, Transform::from_xyz(0.5, 0.5, 2.0)));
        let camera = game.camera(SIZE, FRONT, Vec3::ZERO);
        game.insert(camera, Msaa::Sample4)
    });
    twins.settle();
    let [ours, stock] = twins.frame(cameras);
    ours.keep("ordered-textured");
    assert!(stock.distinct_colors() > 1000);
    // A cut edge is snapped to the raster anew, which can move it across a sample.
    assert!(ours.differences(&stock, 2) <= 8, "{} pixels differ", ours.differences(&stock, 2));
}

#[test]
fn glass_with_too_many_pieces_warns_once() {
    let mut game = Game::new();
    let mut rng = fastrand::Rng::with_seed(4);
    let corners: Vec<_> = (0..3 * 2000).map(|_| random_point(&mut rng, 5.0)).collect();
    let thicket = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners);
    let root = game.wall(Vec3::ZERO, Vec3::ONE);
    game.insert(root, (Name::new("thicket"), StaticLevel::default().with_ordered_glass(true)));
    let glass = game.mesh(thicket, Color::WHITE.with_alpha(0.5), default());
    let camera = game.front_camera();
    for x in [0.0, 1.0] {
        game.insert(glass, (ChildOf(root), Transform::from_xyz(x, 0.0, 0.0)));
        game.settle();
    }
    let warnings = warnings_about("thicket");
    assert!(matches!(&warnings[..], [only] if only.contains("pieces")), "{warnings:?}");
    assert!(game.keeps(camera, glass));
}

//! Each verdict has its reason, and the audit finds what culling gets wrong.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, NoCpuCulling, NoFrustumCulling, RenderLayers, VisibilityRange};
use bevy::ecs::system::SystemState;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, random_point};

const BEHIND: Vec3 = vec3(-3.0, 0.0, -9.0);
const IN_VIEW: Vec3 = vec3(3.0, 0.0, -9.0);

/// A wall, 5 ahead, that fills the left half of the view.
struct Stage {
    game: Game,
    wall: Entity,
    camera: Entity,
}

impl Stage {
    fn new() -> Self {
        let mut game = Game::new();
        let (wall, camera) = (game.wall(vec3(-20.0, 0.0, -5.0), vec3(40.0, 40.0, 0.2)), game.front_camera());
        game.insert(wall, Name::new("Wall"));
        game.settle();
        Self { game, wall, camera }
    }

    fn prop(&mut self, at: Vec3, extra: impl Bundle) -> Entity {
        let prop = self.game.prop(at);
        self.game.insert(prop, extra)
    }

    fn ask<T>(&mut self, question: impl FnOnce(&Explainer, Entity) -> T) -> T {
        self.game.updates(2);
        let mut state = SystemState::<Explainer>::new(self.game.world_mut());
        question(&state.get(self.game.world()).expect("the plugins are added"), self.camera)
    }

    #[track_caller]
    fn assert_says(&mut self, entity: Entity, verdict: Verdict, words: &str) -> Option<Entity> {
        let answer = self.ask(|explainer, camera| match verdict {
            Verdict::Occluder | Verdict::NoOccluder => explainer.occlusion(entity).unwrap(),
            _ => explainer.visibility(camera, entity).unwrap(),
        });
        assert!(answer.verdict == verdict && answer.to_string().contains(words), "{answer:?}");
        answer.cause
    }

    fn audit(&mut self) -> Audit {
        self.ask(|explainer, camera| explainer.audit(camera).unwrap())
    }
}

fn entities(findings: &[Finding]) -> Vec<Entity> {
    findings.iter().map(|finding| finding.entity).collect()
}

#[test]
fn each_mesh_has_its_reason() {
    let mut stage = Stage::new();
    let range = VisibilityRange::abrupt(0.0, 2.0);
    let cases = [
        (stage.prop(BEHIND, Name::new("Crate")), Verdict::Occluded, "\"Crate\" is hidden behind \"Wall\"."),
        (stage.prop(IN_VIEW, ()), Verdict::Kept, "it shows"),
        (stage.prop(-IN_VIEW, ()), Verdict::OutsideFrustum, "outside the frustum"),
        (stage.prop(BEHIND, (Aabb::from_min_max(-Vec3::ONE, Vec3::splat(4.0)), NoAutoAabb)), Verdict::Kept, "edge"),
        (stage.prop(BEHIND, NoOcclusion), Verdict::Kept, "`NoOcclusion`"),
        (stage.prop(BEHIND, NoFrustumCulling), Verdict::Kept, "`NoFrustumCulling`"),
        (stage.prop(BEHIND, NoCpuCulling), Verdict::Kept, "`NoCpuCulling`"),
        (stage.prop(IN_VIEW, Visibility::Hidden), Verdict::Excluded, "`Visibility::Hidden`"),
        (stage.prop(IN_VIEW, RenderLayers::layer(3)), Verdict::Excluded, "`RenderLayers`"),
        (stage.prop(IN_VIEW, range), Verdict::Excluded, "`VisibilityRange`"),
    ];
    for (entity, verdict, words) in cases {
        stage.assert_says(entity, verdict, words);
    }
    stage.game.insert(stage.camera, ViewCulling::default().with_occlusion(false));
    stage.assert_says(cases[0].0, Verdict::Kept, "`ViewCulling::occlusion` is off");

    let (wall, gone) = (stage.wall, cases[1].0);
    stage.game.entity(gone).despawn();
    stage.ask(|explainer, camera| {
        assert_eq!(explainer.visibility(wall, wall), Err(SightError::NotACamera(wall)));
        assert_eq!(explainer.visibility(camera, gone), Err(SightError::NoSuchEntity(gone)));
        assert_eq!(explainer.audit(wall), Err(AuditError::NotACamera(wall)));
    });
}

#[test]
fn the_back_of_a_pane_is_not_blamed() {
    let mut stage = Stage::new();
    let facing_away = Transform::from_xyz(0.0, 0.0, -2.0).looking_to(Vec3::Z, Vec3::Y);
    let pane = stage.game.mesh(Rectangle::new(9.0, 9.0), Color::WHITE, facing_away);
    stage.game.insert(pane, Occluder::default());
    let prop = stage.prop(BEHIND, ());
    assert_eq!(stage.assert_says(prop, Verdict::Occluded, "behind"), Some(stage.wall));
}

#[test]
fn scenes_and_divided_meshes_are_explained_by_their_parts() {
    let mut stage = Stage::new();
    let root = stage.game.spawn((Transform::IDENTITY, Visibility::default()));
    stage.assert_says(root, Verdict::Excluded, "nothing to draw");
    let [part, _] = [BEHIND, -BEHIND].map(|at| stage.prop(at, ChildOf(root)));
    assert_eq!(stage.assert_says(root, Verdict::Occluded, "0 of its 2 parts"), Some(stage.wall));
    stage.game.insert(root, Visibility::Hidden);
    assert_eq!(stage.assert_says(part, Verdict::Excluded, "ancestor"), Some(root));

    let ground = Plane3d::default().mesh().size(80.0, 80.0).subdivisions(39).build();
    let ground = stage.game.mesh(ground, Color::WHITE, Transform::from_xyz(0.0, -2.0, 0.0));
    stage.game.insert(ground, StaticLevel::default());
    stage.game.settle();
    stage.assert_says(ground, Verdict::Kept, "parts may show");
    assert_eq!(stage.audit().wrongly_hidden, []);
}

#[test]
fn lamps_and_casters_have_their_reasons() {
    let mut stage = Stage::new();
    let [lit, _] = [IN_VIEW, BEHIND].map(|at| stage.prop(at, ()));
    for (at, verdict, words) in [
        (IN_VIEW + Vec3::Z, Verdict::Kept, "its light may fall"),
        (BEHIND, Verdict::Occluded, "behind \"Wall\""),
        (IN_VIEW + Vec3::Z * 4.0, Verdict::Occluded, "falls on nothing"),
        (-IN_VIEW, Verdict::OutsideFrustum, "range"),
    ] {
        let lamp = stage.game.spawn((PointLight { range: 1.5, ..default() }, Transform::from_translation(at)));
        stage.assert_says(lamp, verdict, words);
    }
    let light = PointLight { range: 12.0, shadow_maps_enabled: true, ..default() };
    stage.game.spawn((light, Transform::from_xyz(-5.0, 0.0, -9.0), Name::new("Lamp")));
    let (shading, idle) = (stage.prop(vec3(-2.0, 0.0, -9.0), ()), stage.prop(vec3(-8.0, 0.0, -12.0), ()));
    stage.assert_says(lit, Verdict::Kept, "it shows");
    stage.assert_says(shading, Verdict::Occluded, "stays in the shadow map of \"Lamp\"");
    stage.assert_says(idle, Verdict::Occluded, "in no shadow map");
}

#[test]
fn each_surface_says_whether_it_hides_things() {
    let mut stage = Stage::new();
    let glass = stage.game.mesh(Cuboid::default(), Color::WHITE.with_alpha(0.5), Transform::IDENTITY);
    for (entity, verdict, words) in [
        (stage.wall, Verdict::Occluder, "`StaticLevel`"),
        (stage.prop(IN_VIEW, Occluder::default()), Verdict::Occluder, "`Occluder`"),
        (stage.prop(IN_VIEW, ()), Verdict::NoOccluder, "no `StaticLevel`"),
        (stage.prop(IN_VIEW, (Occluder::default(), Visibility::Hidden)), Verdict::NoOccluder, "`Visibility`"),
        (stage.prop(IN_VIEW, (ChildOf(stage.wall), NotOccluder)), Verdict::NoOccluder, "`NotOccluder`"),
        (stage.game.insert(glass, ChildOf(stage.wall)), Verdict::NoOccluder, "blended"),
    ] {
        stage.assert_says(entity, verdict, words);
    }
    // A mesh that never arrives does not hold up the rest of its level.
    let level = stage.prop(IN_VIEW, StaticLevel::default());
    let missing = stage.game.world().resource::<Assets<Mesh>>().reserve_handle();
    stage.game.spawn((Mesh3d(missing), ChildOf(level)));
    stage.assert_says(level, Verdict::Occluder, "`StaticLevel`");
}

#[test]
fn the_audit_catches_bounds_that_lie_even_behind_glass() {
    let mut stage = Stage::new();
    let lie = |center: Vec3| (Aabb::from_min_max(center - 0.25, center + 0.25), NoAutoAabb);
    let ahead = vec3(2.0, 0.0, -4.0);
    let face = stage.game.mesh(Rectangle::new(1.0, 1.0), Color::WHITE, Transform::from_translation(ahead));
    stage.game.insert(face, lie(BEHIND - ahead));
    let tint = Color::WHITE.with_alpha(0.5);
    let pane = stage.game.mesh(Rectangle::new(1.0, 1.0), tint, Transform::from_xyz(1.0, 0.0, -2.0));
    stage.game.insert(pane, lie(Vec3::Z * 50.0));
    let ball = stage.game.mesh(Sphere::new(0.5), Color::WHITE, Transform::from_translation(BEHIND));
    let wasted = [stage.game.insert(ball, NoOcclusion), stage.prop(BEHIND, NoCpuCulling)];
    stage.prop(BEHIND, ());

    let audit = stage.audit();
    assert_eq!((entities(&audit.wrongly_hidden), entities(&audit.wasteful)), (vec![pane, face], wasted.to_vec()));
    assert_eq!((audit.kept, audit.showing, audit.wasteful[1].triangles), (3, 3, 12));
    for (finding, distance) in audit.wrongly_hidden.iter().zip([2.0, 4.0]) {
        let side = 180.0 / 30f32.to_radians().tan() / distance;
        assert!(((finding.pixels as f32).sqrt() - side).abs() < 1.0, "{finding:?} is not {side} across");
    }
}

#[test]
fn the_audit_poses_skins() {
    let mut stage = Stage::new();
    let mesh = Mesh::from(Cuboid::from_length(0.5))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[0; 4]; 24]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 24]);
    let arm = stage.game.mesh(mesh, Color::WHITE, Transform::from_translation(-IN_VIEW));
    let joints = vec![stage.game.spawn(Transform::from_translation(IN_VIEW))];
    let inverse_bindposes = stage.game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY]);
    stage.game.insert(arm, SkinnedMesh { inverse_bindposes, joints });
    assert_eq!(entities(&stage.audit().wrongly_hidden), [arm]);
}

#[test]
fn a_crowd_passes_the_audit_and_each_verdict_is_the_cameras() {
    let (mut stage, mut rng) = (Stage::new(), fastrand::Rng::with_seed(8));
    let mesh = Mesh3d(stage.game.add::<Mesh>(Cuboid::from_length(0.3)));
    let material = MeshMaterial3d(stage.game.add::<StandardMaterial>(Color::WHITE));
    let place = |_| (mesh.clone(), material.clone(), Transform::from_translation(random_point(&mut rng, 90.0)));
    let crowd: Vec<_> = stage.game.world_mut().spawn_batch((0..100_000).map(place)).collect();
    let audit = stage.audit();
    assert_eq!(audit.wrongly_hidden, []);
    assert_eq!(audit.kept, stage.game.drawn(stage.camera).len());
    assert!(audit.showing > 1000 && audit.showing + audit.wasteful.len() == audit.kept);

    let sample = &crowd[..500];
    let answers: Vec<_> =
        stage.ask(|explainer, camera| sample.iter().map(|&it| explainer.visibility(camera, it)).collect());
    for (&entity, answer) in sample.iter().zip(answers.into_iter().map(Result::unwrap)) {
        assert_eq!(answer.verdict == Verdict::Kept, stage.game.keeps(stage.camera, entity), "{answer}");
        assert_ne!(answer.verdict, Verdict::Excluded, "{answer}");
    }
}

//! Scenes of unlit boxes, and where rays say that their shadows are.

use bevy::math::bounding::{Aabb3d, RayCast3d};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, Picture, looking};

const SIZE: UVec2 = UVec2::new(480, 360);

#[derive(Deref, DerefMut)]
pub struct Stage {
    #[deref]
    game: Game,
    pub camera: Entity,
    /// Homogeneous, with its entity.
    light: Option<(Vec4, Entity)>,
    cube: Handle<Mesh>,
    receivers: Vec<Entity>,
    casters: Vec<Entity>,
}

/// The transform of a unit cube.
pub fn block(center: Vec3, size: Vec3) -> Transform {
    Transform::from_translation(center).with_scale(size)
}

impl Stage {
    pub fn new(mut game: Game) -> Self {
        let camera = game.plain_camera(SIZE, vec3(0.5, 4.5, 6.0));
        Self {
            cube: game.add(Cuboid::default()),
            game,
            camera,
            light: None,
            receivers: Vec::new(),
            casters: Vec::new(),
        }
    }

    fn cube(&mut self, transform: Transform, color: LinearRgba, role: impl Bundle) -> Entity {
        let material = self.add::<StandardMaterial>(StandardMaterial { unlit: true, ..Color::from(color).into() });
        self.game.spawn((Mesh3d(self.cube.clone()), MeshMaterial3d(material), transform, role))
    }

    pub fn receiver(&mut self, transform: Transform) -> Entity {
        let receiver = self.cube(transform, LinearRgba::gray(0.8), PlanarShadowReceiver::default());
        self.receivers.push(receiver);
        receiver
    }

    pub fn caster(&mut self, transform: Transform) -> Entity {
        let caster = self.cube(transform, LinearRgba::RED, PlanarShadowCaster::default());
        self.casters.push(caster);
        caster
    }

    /// Tells the rays of a box that something else stands for.
    pub fn expect_caster(&mut self, transform: Transform) {
        self.casters.push(self.game.spawn(transform));
    }

    pub fn light(&mut self, light: Vec4) {
        let entity = self.spawn((PlanarShadowLight::default(), looking(light.xyz(), vec3(0.0, 0.0, 0.0))));
        if light.w == 0.0 {
            self.insert(entity, DirectionalLight::default());
        } else {
            self.insert(entity, PointLight { range: 200.0, ..default() });
        }
        if let Some((_, former)) = self.light.replace((light, entity)) {
            self.entity(former).despawn();
        }
    }

    /// With shadows, and without.
    pub fn pictures(&mut self) -> (Picture, Picture) {
        let with = self.game.settled_picture(self.camera);
        let mut lights = self.world_mut().query_filtered::<&mut Visibility, With<PlanarShadowLight>>();
        lights.iter_mut(self.world_mut()).for_each(|mut light| *light = Visibility::Hidden);
        self.update();
        lights.iter_mut(self.world_mut()).for_each(|mut light| *light = Visibility::Inherited);
        (with, self.picture(self.camera))
    }

    /// The share of each channel that shadows leave at a point.
    pub fn light_left_at(&mut self, point: Vec3) -> Vec3 {
        let (with, without) = self.pictures();
        let pixel = self.get::<Camera>(self.camera).world_to_viewport(self.get(self.camera), point).unwrap().as_uvec2();
        linear(&with, pixel) / linear(&without, pixel)
    }

    fn first_hit(&self, boxes: &[Entity], origin: Vec3, direction: Vec3) -> Option<f32> {
        let distance = |&entity: &Entity| {
            let to_local = self.get::<GlobalTransform>(entity).affine().inverse();
            let (direction, scale) = Dir3::new_and_length(to_local.transform_vector3(direction)).ok()?;
            let ray = RayCast3d::new(to_local.transform_point3(origin), direction, f32::MAX);
            Some(ray.aabb_intersection_at(&Aabb3d::new(Vec3::ZERO, Vec3::splat(0.5)))? / scale)
        };
        boxes.iter().filter_map(distance).min_by(f32::total_cmp)
    }

    /// Whether a pixel shows a shadow. `None` if a caster is in the way.
    fn is_shaded(&self, pixel: Vec2) -> Option<bool> {
        let ray = self.get::<Camera>(self.camera).viewport_to_world(self.get(self.camera), pixel).ok()?;
        let [receiver, caster] = [&self.receivers, &self.casters]
            .map(|boxes| self.first_hit(boxes, ray.origin, *ray.direction).unwrap_or(f32::MAX));
        if caster < receiver || receiver == f32::MAX {
            return (caster == f32::MAX).then_some(false);
        }
        let (light, point) = (self.light?.0, ray.get_point(receiver - 2e-3));
        let towards = light.xyz() - point * light.w;
        let [receiver, caster] =
            [&self.receivers, &self.casters].map(|boxes| self.first_hit(boxes, point, towards).unwrap_or(f32::MAX));
        let is_level = self.has::<ChildOf>(self.receivers[0]);
        Some(caster < if is_level { receiver } else { f32::MAX } && (light.w == 0.0 || caster < 1.0))
    }

    /// Checks the intersection over union of the shaded pixels, and that they are evenly dark.
    #[track_caller]
    pub fn assert_shadows(&mut self, least: f32, name: &str) {
        let (with, without) = self.pictures();
        let (mut both, mut either, mut partial, mut twice) = (0, 0, 0, 0);
        for pixel in (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| uvec2(x, y))) {
            let Some(exact) = self.is_shaded(pixel.as_vec2() + 0.5) else { continue };
            let left = linear(&with, pixel).y / linear(&without, pixel).y.max(1e-3);
            twice += usize::from(left < 0.48 && linear(&without, pixel).y > 0.1);
            // A pixel that is half covered may be called either.
            let drawn = left < if exact { 0.78 } else { 0.72 };
            both += usize::from(drawn && exact);
            either += usize::from(drawn || exact);
            partial += usize::from(drawn && left > 0.52);
        }
        let overlap = both as f32 / either as f32;
        println!("{name}: {overlap:.4} of {either} pixels");
        let path = with.keep(name);
        assert!(overlap >= least && either > 500, "{overlap} of {either} pixels; see {path:?}");
        // A sample on the very line where two faces meet can be on both.
        assert!(
            twice <= if self.receivers.len() > 1 { either / 200 } else { 0 },
            "{twice} pixels are darkened twice; see {path:?}"
        );
        assert!(partial > 0 && partial * 5 < either, "{partial} pixels are partly dark; see {path:?}");
    }
}

fn linear(picture: &Picture, pixel: UVec2) -> Vec3 {
    LinearRgba::from(Srgba::from_u8_array_no_alpha(picture.get_pixel(pixel.x, pixel.y).0)).to_vec3()
}

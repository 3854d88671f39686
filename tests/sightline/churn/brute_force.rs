//! What a camera sees, worked out from the game's own components alone: every triangle is tried at
//! every pixel's centre that it could cover, in double precision.

use bevy::camera::primitives::{Aabb, Frustum, Sphere};
use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::core_pipeline::prepass::DeferredPrepass;
use bevy::ecs::entity_disabling::Disabled;
use bevy::material::OpaqueRendererMethod;
use bevy::math::{DMat4, DVec3, DVec4};
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy::render::render_resource::Face;
use bevy_sightline::prelude::*;

use super::stage::{Dormant, Stage};

/// One of the game's meshes that is not hidden.
pub struct Body {
    pub entity: Entity,
    /// In its own space, and in the world.
    pub local: Vec<[Vec3; 3]>,
    pub triangles: Vec<[DVec3; 3]>,
    pub layers: RenderLayers,
    cull_mode: Option<Face>,
    /// Whether the plugin may let it hide things.
    hides: bool,
    is_deferred: bool,
    shows_through_walls: bool,
}

/// What one camera has of a body.
pub struct Sighting<'a> {
    pub body: &'a Body,
    /// Each triangle that shows, and a point of it that does. With none, the body is hidden.
    pub shown: Vec<(usize, DVec3)>,
}

struct Fragment {
    triangle: usize,
    pixel: usize,
    /// Greater is nearer.
    depth: f64,
}

fn triangles_of(world: &World, entity: Entity) -> Vec<[Vec3; 3]> {
    let Some(mesh) = world.get::<Mesh3d>(entity).and_then(|mesh| world.resource::<Assets<Mesh>>().get(mesh)) else {
        return Vec::new();
    };
    let positions = mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(|it| it.as_float3()).expect("it has positions");
    let corners: Vec<Vec3> = mesh.indices().expect("it has indices").iter().map(|at| positions[at].into()).collect();
    if mesh.primitive_topology() == PrimitiveTopology::TriangleList {
        return corners.as_chunks().0.to_vec();
    }
    (2..corners.len()).map(|last| [last - 2 + last % 2, last - 1 - last % 2, last].map(|at| corners[at])).collect()
}

pub fn bodies(stage: &mut Stage) -> Vec<Body> {
    let world = stage.game.world_mut();
    let mut meshes = world.query_filtered::<(Entity, &InheritedVisibility), With<Mesh3d>>();
    let shown = meshes.iter(world).filter(|(entity, visibility)| visibility.get() && !stage.actors.contains(entity));
    shown.map(|(entity, _)| Body::new(world, entity, stage.defers_by_default)).collect()
}

/// The entity if it has a `C`, or else the nearest above it that has.
fn holder<C: Component>(world: &World, entity: Entity) -> Option<EntityRef<'_>> {
    let entity = world.entity(entity);
    if entity.contains::<C>() { Some(entity) } else { holder::<C>(world, entity.get::<ChildOf>()?.parent()) }
}

impl Body {
    fn new(world: &World, entity: Entity, defers_by_default: bool) -> Self {
        let handle = world.get::<MeshMaterial3d<StandardMaterial>>(entity);
        let material = handle.and_then(|handle| world.resource::<Assets<StandardMaterial>>().get(handle));
        let is_opaque = material.is_none_or(|material| {
            let has_texture = |texture| world.resource::<Assets<Image>>().contains(texture);
            material.alpha_mode == AlphaMode::Opaque
                && material.specular_transmission == 0.0
                && material.base_color_texture.as_ref().is_none_or(has_texture)
        });
        let bias = material.map_or(0.0, |material| material.depth_bias);
        let offset =
            holder::<PolygonOffset>(world, entity).filter(|it| !it.contains::<Disabled>() && !it.contains::<Dormant>());
        let offset = offset.and_then(|it| it.get::<PolygonOffset>()).map_or(0.0, |offset| offset.units);
        let is_tagged = holder::<StaticLevel>(world, entity).is_some() || holder::<Occluder>(world, entity).is_some();
        let (is_excluded, is_proxy) =
            (holder::<NotOccluder>(world, entity).is_some(), world.get::<OccluderProxy>(entity).is_some());
        let transform = world.get::<GlobalTransform>(entity).expect("a mesh has one").affine().as_daffine3();
        let local = triangles_of(world, entity);
        Self {
            entity,
            triangles: local.iter().map(|it| it.map(|corner| transform.transform_point3(corner.as_dvec3()))).collect(),
            local,
            layers: world.get(entity).cloned().unwrap_or_default(),
            cull_mode: material.map_or(Some(Face::Back), |material| material.cull_mode),
            hides: !is_excluded && (is_proxy || is_tagged && is_opaque && bias >= 0.0 && offset < 1.0),
            is_deferred: material.is_some_and(|material| match material.opaque_render_method {
                OpaqueRendererMethod::Auto => defers_by_default,
                method => method == OpaqueRendererMethod::Deferred,
            }),
            shows_through_walls: bias > 0.0 || offset <= -1.0 || holder::<NoOcclusion>(world, entity).is_some(),
        }
    }

    /// Whether stock Bevy drops it for its bounding ball, which is too small for a sheared mesh.
    pub fn is_lost_by_bevy(&self, world: &World, camera: Entity) -> bool {
        let (pose, aabb) = world.entity(self.entity).components::<(&GlobalTransform, Option<&Aabb>)>();
        aabb.zip(world.get::<Frustum>(camera)).is_some_and(|(aabb, frustum)| {
            let center = pose.affine().transform_point3a(aabb.center);
            !frustum.intersects_sphere(&Sphere { center, radius: pose.radius_vec3a(aabb.half_extents) }, false)
        })
    }

    /// Whether its `VisibilityRange`, if it has one, lets it be drawn for this camera, and whether with no fading.
    fn range_for(&self, world: &World, camera: Entity) -> (bool, bool) {
        let (pose, aabb, range) =
            world.entity(self.entity).components::<(&GlobalTransform, Option<&Aabb>, Option<&VisibilityRange>)>();
        let Some(range) = range else { return (true, true) };
        let eye = world.get::<GlobalTransform>(camera).expect("it has a place").translation();
        let center = aabb.filter(|_| range.use_aabb).map_or(Vec3::ZERO, |aabb| aabb.center.into());
        let unfaded = range.start_margin.end..range.end_margin.start;
        (
            range.is_visible_at_all(pose.transform_point(center).distance(eye)),
            range.is_abrupt() || unfaded.contains(&pose.translation().distance(eye)),
        )
    }
}

/// The bodies that cover a pixel of the camera's picture, hidden or not. Only those that `was_drawn` hide others.
pub fn look<'a>(
    world: &World,
    camera: Entity,
    bodies: impl Iterator<Item = &'a Body>,
    was_drawn: impl Fn(Entity) -> bool,
) -> Vec<Sighting<'a>> {
    let (lens, layers) = (Lens::new(world, camera), world.get::<RenderLayers>(camera).unwrap_or_default());
    let drawn = bodies.filter(|body| body.layers.intersects(layers) && body.range_for(world, camera).0);
    let drawn: Vec<_> = drawn.map(|body| (body, lens.fragments(body))).filter(|(_, all)| !all.is_empty()).collect();

    let draws_deferred = world.get::<DeferredPrepass>(camera).is_some();
    let mut nearest = vec![0.0; lens.width * lens.height];
    let is_solid = |body: &Body| body.hides && (draws_deferred || !body.is_deferred) && body.range_for(world, camera).1;
    for (_, fragments) in drawn.iter().filter(|(body, _)| is_solid(body) && was_drawn(body.entity)) {
        for fragment in fragments {
            nearest[fragment.pixel] = fragment.depth.max(nearest[fragment.pixel]);
        }
    }
    let sighting = |(body, mut fragments): (&'a Body, Vec<Fragment>)| {
        fragments.retain(|fragment| body.shows_through_walls || fragment.depth >= nearest[fragment.pixel]);
        fragments.dedup_by_key(|fragment| fragment.triangle);
        Sighting { body, shown: fragments.iter().map(|it| (it.triangle, lens.point(it))).collect() }
    };
    drawn.into_iter().map(sighting).collect()
}

struct Lens {
    /// To homogeneous coordinates whose x and y count pixels, and back.
    screen_from_world: DMat4,
    world_from_screen: DMat4,
    width: usize,
    height: usize,
    inverts_culling: bool,
}

impl Lens {
    fn new(world: &World, entity: Entity) -> Self {
        let (camera, pose) = world.entity(entity).components::<(&Camera, &GlobalTransform)>();
        let size = camera.physical_viewport_size().expect("the camera has a target");
        let half = size.as_dvec2() / 2.0;
        let screen_from_clip = DMat4::from_translation((half - 0.5).extend(0.0)) * DMat4::from_scale(half.extend(1.0));
        let screen_from_world =
            screen_from_clip * camera.clip_from_view().as_dmat4() * pose.to_matrix().as_dmat4().inverse();
        Self {
            screen_from_world,
            world_from_screen: screen_from_world.inverse(),
            width: size.x as usize,
            height: size.y as usize,
            inverts_culling: camera.invert_culling,
        }
    }

    fn point(&self, Fragment { pixel, depth, .. }: &Fragment) -> DVec3 {
        let (x, y) = (pixel % self.width, pixel / self.width);
        self.world_from_screen.project_point3(DVec3::new(x as f64, y as f64, *depth))
    }

    fn fragments(&self, body: &Body) -> Vec<Fragment> {
        let mut fragments = Vec::new();
        for (triangle, corners) in body.triangles.iter().enumerate() {
            let corners = corners.map(|corner| self.screen_from_world * corner.extend(1.0));
            let [a, b, c] = corners.map(|corner| corner.xyw());
            let area = a.dot(b.cross(c));
            let face = if (area > 0.0) != self.inverts_culling { Face::Front } else { Face::Back };
            if area == 0.0 || body.cull_mode == Some(face) || corners.iter().all(|corner| corner.z > corner.w) {
                continue;
            }
            // A pixel's ray meets the triangle where all three weights are positive.
            let [u, v, w] = [b.cross(c) / area, c.cross(a) / area, a.cross(b) / area];
            let depths = u * corners[0].z + v * corners[1].z + w * corners[2].z;
            let columns = span(&corners, 0, self.width);
            for row in span(&corners, 1, self.height) {
                for column in columns.clone() {
                    let at = |plane: &DVec3| plane.x * column as f64 + plane.y * row as f64 + plane.z;
                    if at(&u) >= 0.0 && at(&v) >= 0.0 && at(&w) >= 0.0 && (0.0..=1.0).contains(&at(&depths)) {
                        fragments.push(Fragment { triangle, pixel: row * self.width + column, depth: at(&depths) });
                    }
                }
            }
        }
        fragments
    }
}

/// The columns or rows that a triangle could cover.
fn span(corners: &[DVec4; 3], axis: usize, count: usize) -> std::ops::Range<usize> {
    if corners.iter().any(|corner| corner.w <= 0.0) {
        return 0..count;
    }
    let [a, b, c] = corners.map(|corner| corner[axis] / corner.w);
    a.min(b).min(c) as usize..((a.max(b).max(c) + 1.0) as usize).min(count)
}

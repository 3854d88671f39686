//! The atlas of planar shadows, read with no raster, against shadow rays.

use std::ops::ControlFlow;

use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap, View};
use bevy_sightline_core::pace::finish;
use bevy_sightline_core::shadow::sheets::{Caster, Light, Receiver, Sheets, Surroundings};
use bevy_sightline_core::shadow::{Relief, is_closed};
use fastrand::Rng;
use glam::{Affine3A, DMat4, DVec2, DVec3, DVec4, Vec3, Vec3Swizzles, dvec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::shapes::{cuboid, moved, sphere, wall};

type Triangle = [Vec3; 3];

struct Level(Vec<Triangle>);

impl Surroundings for Level {
    fn shows(&self, _: &Bounds) -> bool {
        true
    }

    fn search_stops(&self, overlap: impl Fn(&Bounds) -> Overlap, visit: impl FnMut([Vec3; 4]) -> ControlFlow<()>) {
        let near = self.0.iter().filter(|&&corners| overlap(&Bounds::from_points(corners)) != Overlap::Outside);
        _ = near.map(|&[a, b, c]| [a, b, c, a]).try_for_each(visit);
    }
}

/// How far along a ray each triangle is met.
fn hits(triangles: &[Triangle], origin: DVec3, direction: DVec3) -> impl Iterator<Item = f64> {
    triangles.iter().filter_map(move |corners| {
        let [a, b, c] = corners.map(|corner| corner.as_dvec3() - origin);
        let sides = dvec3(b.cross(c).dot(direction), c.cross(a).dot(direction), a.cross(b).dot(direction));
        let distance = a.dot(b.cross(c)) / sides.element_sum();
        ((sides.min_element() >= 0.0 || sides.max_element() <= 0.0) && distance > 0.0).then_some(distance)
    })
}

/// Whether a homogeneous triangle is drawn at a place, nearer to the light than a depth.
fn covers(corners: [DVec4; 3], place: DVec2, depth: f64) -> bool {
    let [a, b, c] = corners.map(|corner| dvec3(corner.x, corner.y, corner.w));
    let weights = glam::DMat3::from_cols(a, b, c).inverse() * place.extend(1.0);
    let own = weights.dot(DVec3::from(corners.map(|corner| corner.z)));
    weights.min_element() >= 0.0 && own > depth && own <= 1.0
}

/// What a receiver's shader would find.
fn is_shaded(sheets: &Sheets, casters: &[Vec<Triangle>], point: DVec3) -> bool {
    let screen = sheets.screen_from_world().project_point3(point);
    let lookups = Vec::from_iter(sheets.lookups());
    let near = sheets.footprints().filter(|(_, it)| it.distance(screen.xy().as_vec2().extend(it.center().z)) <= 1.0);
    near.filter_map(|(sheet, _)| lookups[sheet]).any(|lookup| {
        let charted = lookup.atlas_from_screen * screen.extend(1.0);
        let (place, depth) = (DVec2::new(charted.x, charted.y) / charted.w, charted.z / charted.w);
        let (corner, size) = (lookup.tile.corner.as_dvec2(), lookup.tile.size.as_dvec2());
        let serves = lookup.slab.iter().all(|side| side.dot(screen.extend(1.0)) >= 0.0)
            && (charted.w > 0.0 && depth >= 0.0)
            && (place.cmpge(corner).all() && place.cmple(corner + size).all());
        let is_cast = sheets.shadows().filter(|shadow| shadow.tile == lookup.tile).any(|shadow| {
            let project = |corner: Vec3| shadow.atlas_from_world * corner.as_dvec3().extend(1.0);
            casters[shadow.caster as usize].iter().any(|corners| covers(corners.map(project), place, depth))
        });
        let mut stops = sheets.stops(true).chain(sheets.stops(false));
        serves && is_cast && !(lookup.has_stops && stops.any(|it| covers(it, place + DVec2::X * size.x, depth)))
    })
}

fn hills(height: f32) -> Vec<Triangle> {
    let lift = |point: Vec3| vec3(point.x, height * point.x.sin() * point.y.cos(), -point.y);
    wall(6.0, 12).into_iter().map(|corners| corners.map(lift)).collect()
}

#[test]
fn the_atlas_shades_what_rays_do_on_faces_and_curves_up_to_a_wall() {
    let (mut sheets, mut shaded, mut stopped, mut wrong) = (Sheets::default(), 0, 0, 0);
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let eye = rng.point(5.0).with_y(rng.between(1.0, 6.0)) + Vec3::Z;
        let view = match rng.u8(..4) {
            0 => View::orthographic(eye * 3.0, Vec3::ZERO, 8.0, 0.1, 1000.0, uvec2(320, 240)),
            _ => View::perspective(eye, Vec3::ZERO, 1.0, 0.1, uvec2(320, 240)),
        };
        let view = view.unwrap();
        let clip_from_screen =
            DMat4::from_translation(dvec3(-1.0, 1.0, 0.0)) * DMat4::from_scale(dvec3(1.0 / 160.0, -1.0 / 120.0, 1.0));
        let position = rng.point(5.0).with_y(rng.between(3.0, 6.0)).extend(f32::from(rng.bool()));
        let (position, is_shielded) = (if position.w == 0.0 { position.normalize() } else { position }, rng.bool());

        let ground = hills(rng.pick(&[0.0, 0.0, 0.3]));
        let relief = finish(Relief::new(ground.iter().map(|&corners| (corners, Some([Vec3::Y; 3])))));
        let cell =
            OrientedBox { local: Bounds::from_points(ground.iter().flatten().copied()), transform: Affine3A::IDENTITY };
        let receiver = Receiver::new(cell).with_relief((rng.u8(..4) > 0).then_some(&relief));
        let boxes = [(); 3].map(|()| {
            let (local, center) = (Bounds::from_center(Vec3::ZERO, rng.point(0.6).abs() + 0.1), rng.point(2.0));
            let center = center.with_y(rng.between(0.0, 2.0));
            OrientedBox { local, transform: Affine3A::from_rotation_translation(rng.rotation(), center) }
        });
        let casters = boxes.map(|cell| moved(&cuboid(cell.local), cell.transform));
        let level = Level(cuboid(Bounds::from_center(rng.point(2.0).with_y(0.5), vec3(0.05, 1.0, 2.0))));

        sheets.begin(clip_from_screen * view.screen_from_world(), view.size(), rng.bool());
        for (id, bounds) in (0..).zip(boxes) {
            sheets.cast(
                &Light::new(0, position).with_shielding(is_shielded),
                &Caster::new(id, bounds),
                [receiver],
                &level,
            );
        }
        assert!(sheets.pack(rng.pick(&[256, 4096])).max_element() <= 4096);

        for _ in 0..300 {
            let pixel = DVec2::new(320.0 * rng.f64(), 240.0 * rng.f64());
            let [origin, onward] = [1.0, 0.5].map(|depth| view.world_from_screen().project_point3(pixel.extend(depth)));
            let Some(distance) = hits(&ground, origin, onward - origin).reduce(f64::min) else { continue };
            let point = origin.lerp(onward, distance);
            let way = position.truncate().as_dvec3() - point * f64::from(position.w);
            let limit = if position.w == 0.0 { f64::MAX } else { 1.0 };
            let first = |triangles: &[Triangle]| hits(triangles, point, way).fold(limit, f64::min);
            let last = |triangles: &[Triangle]| hits(triangles, point, way).filter(|&it| it < limit).reduce(f64::max);
            let stop = first(&level.0);
            let is_cast = casters.iter().any(|caster| last(caster).is_some());
            let expected =
                casters.iter().filter_map(|it| last(it)).any(|it| it < stop && !(is_shielded && stop < limit));
            (shaded, stopped) = (shaded + usize::from(expected), stopped + usize::from(is_cast && !expected));
            wrong += usize::from(is_shaded(&sheets, &casters, point) != expected);
        }
    }
    // A curved surface is biased by a texel, which shows where a caster or a wall meets it.
    assert!(shaded > 1000 && stopped > 100 && wrong * 200 < shaded, "{wrong} wrong of {shaded} and {stopped}");
}

#[test]
fn a_mesh_is_closed_unless_it_has_a_hole_or_faces_inwards() {
    let (ball, cube) = (sphere(1.0, 12), cuboid(Bounds::from_center(Vec3::ONE, Vec3::ONE)));
    let is_closed = |triangles: &[_]| finish(is_closed(triangles));
    assert!(is_closed(&ball) && is_closed(&cube));
    assert!(!is_closed(&cube[1..]) && !is_closed(&wall(1.0, 3)));
    assert!(!is_closed(&Vec::from_iter(cube.iter().map(|&[a, b, c]| [a, c, b]))));
}

//! Receiver masks, against rays from seen points to the light.

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Ball, Bounds, Sides, View};
use bevy_sightline_core::occlusion::{OccluderTree, Placed};
use bevy_sightline_core::octree::Octree;
use bevy_sightline_core::shadow::{Cascade, LampMask, ReceiverMask, Receivers, SunMask};
use fastrand::Rng;
use glam::{Mat4, Vec2, Vec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::shapes::cuboid;

fn point_in(rng: &mut Rng, bounds: &Bounds) -> Vec3 {
    // Corners and faces are where a mistake would show.
    let share = Vec3::from([(); 3].map(|()| rng.between(-0.5, 1.5).clamp(0.0, 1.0)));
    (bounds.min + (bounds.max - bounds.min) * share).clamp(bounds.min, bounds.max)
}

fn crosses(bounds: &Bounds, from: Vec3, to: Vec3) -> bool {
    let (from, step) = (from.as_dvec3(), to.as_dvec3() - from.as_dvec3());
    let (low, high) = ((bounds.min.as_dvec3() - from) / step, (bounds.max.as_dvec3() - from) / step);
    low.min(high).max_element().max(0.0) <= low.max(high).min_element().min(1.0)
}

fn scatter(rng: &mut Rng, count: usize, (center, reach): (Vec3, f32), largest: f32) -> Vec<Bounds> {
    let one = |_| {
        let place = center + rng.point(reach);
        rng.bounds(place, largest)
    };
    (0..count).map(one).collect()
}

/// For each caster, the maps that a search of an octree of them gives.
fn search(mask: &impl ReceiverMask, casters: &[Bounds]) -> Vec<u64> {
    let (mut octree, mut maps) = (Octree::default(), vec![0; casters.len()]);
    casters.iter().enumerate().for_each(|(index, &bounds)| _ = octree.insert(index, bounds));
    let counts = mask.search(&octree, |index, found| maps[index] = found);
    assert!(counts.dropped + maps.iter().filter(|&&maps| maps != 0).count() <= casters.len());
    maps
}

#[test]
fn a_sun_keeps_what_shades_a_receiver_in_that_receivers_cascades_and_little_else() {
    let (mut needed, mut kept, mut reached) = (0, 0, 0);
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let (center, turn, blur) = (rng.point(1.0) * rng.pick(&[0.0, 5000.0]), rng.rotation(), rng.scale(0.01, 0.5));
        let (receivers, casters) = (scatter(rng, 25, (center, 14.0), 2.0), scatter(rng, 600, (center, 40.0), 2.0));
        let (forward, slices) = (rng.rotation() * Vec3::Z, [-30.0..1.0, -1.0..30.0]);
        let depth = forward.extend(-forward.dot(center));
        let light_from_world = Mat4::from_rotation_translation(turn, center).inverse();
        let clip_from_world = Mat4::orthographic_rh(-30.0, 30.0, -30.0, 30.0, 30.0, -30.0) * light_from_world;
        let mut mask = SunMask::default();
        mask.reset(slices.clone().map(|depths| Cascade::new(clip_from_world, depths, blur)));
        reached += search(&mask, &casters).iter().filter(|&&maps| maps != 0).count();
        mask.mark(&receivers, depth);
        let maps = search(&mask, &casters);
        kept += maps.iter().filter(|&&maps| maps != 0).count();

        for _ in 0..400 {
            let receiver = rng.pick(&receivers);
            let point = point_in(rng, &receiver);
            let read = point + rng.point(1.0).clamp_length_max(0.99) * blur;
            for (index, _) in
                casters.iter().enumerate().filter(|(_, it)| crosses(it, read, read + turn * Vec3::Z * 200.0))
            {
                for (map, _) in slices.iter().enumerate().filter(|(_, it)| it.contains(&forward.dot(point - center))) {
                    assert!(maps[index] >> map & 1 != 0, "seed {seed}");
                    needed += 1;
                }
            }
        }
    }
    assert!(needed > 500 && kept * 5 < reached, "{needed} {kept} {reached}");
}

#[test]
fn a_lamp_keeps_what_shades_a_receiver_in_that_receivers_face_and_little_else() {
    let (mut needed, mut kept, mut reached) = (0, 0, 0);
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let reach = Ball { center: rng.point(1.0) * rng.pick(&[0.0, 5000.0]), radius: rng.between(5.0, 12.0) };
        let (blur, per_unit) = (rng.scale(0.01, 0.2), rng.scale(0.001, 0.05));
        let [receivers, casters] = [6, 400].map(|count| scatter(rng, count, (reach.center, 8.0), 1.5));
        let maps = search(&LampMask::of(reach, &receivers, blur, per_unit), &casters);
        reached += search(&LampMask::new(reach), &casters).iter().filter(|&&maps| maps != 0).count();
        kept += maps.iter().filter(|&&maps| maps != 0).count();

        for _ in 0..200 {
            let receiver = rng.pick(&receivers);
            let point = point_in(rng, &receiver);
            let distance = point.distance(reach.center);
            let read = point + rng.point(1.0).clamp_length_max(0.99) * (blur + per_unit * distance);
            let way = read - reach.center;
            if distance.max(way.length()) >= reach.radius {
                continue;
            }
            let axis = way.abs().max_position();
            let face = 2 * axis + usize::from((way[axis] < 0.0) != (axis == 2));
            for (index, _) in casters.iter().enumerate().filter(|(_, it)| crosses(it, read, reach.center)) {
                assert!(maps[index] >> face & 1 != 0, "seed {seed}");
                needed += 1;
            }
        }
    }
    assert!(needed > 500 && kept * 4 < reached, "{needed} {kept} {reached}");
}

#[test]
fn carving_keeps_every_point_that_shows_and_drops_the_floor_behind_a_wall() {
    let mut builder = OccluderTree::builder();
    builder.add_surface(cuboid(Bounds { min: vec3(-40.0, -2.0, -6.0), max: vec3(2.0, 9.0, -5.0) }), Sides::Front);
    let (wall, mut culler, mut receivers) = (builder.build(), Culler::default(), Receivers::default());
    let view = View::perspective(Vec3::ZERO, Vec3::NEG_Z, 1.0, 0.1, uvec2(640, 360)).unwrap();
    culler.draw_occluders(&view, &[Placed::new(&wall)]);
    let floor = Bounds { min: vec3(-100.0, -1.0, -100.0), max: vec3(100.0, -1.0, 100.0) };
    for (seed, buffer) in [floor, Bounds::from_center(Vec3::ZERO, Vec3::splat(100.0))]
        .iter()
        .flat_map(|it| [(it, Some(culler.buffer())), (it, None)])
    {
        receivers.clear();
        receivers.add([*seed], Vec3::ZERO, &view.volume(), buffer);
        let holds = |point: Vec3| receivers.boxes().iter().any(|bounds| bounds.distance(point) == 0.0);
        let (rng, mut shown) = (&mut Rng::with_seed(0), 0);
        for _ in 0..4000 {
            let point = (rng.point(1.0) * rng.scale(1.0, 100.0)).clamp(seed.min, seed.max);
            let on_screen = view.screen_from_world() * point.as_dvec3().extend(1.0);
            let pixel = (on_screen.truncate().truncate() / on_screen.w).as_vec2();
            let is_framed =
                on_screen.w > 0.1 && pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(view.size().as_vec2()).all();
            if is_framed && (buffer.is_none() || !Placed::new(&wall).blocks(Vec3::ZERO, point)) {
                assert!(holds(point), "{point}");
                shown += 1;
            }
        }
        assert!(shown > 100 && !holds(vec3(0.0, -1.0, 6.0)));
        assert_eq!(holds(vec3(-2.0, -1.0, -9.0)), buffer.is_none());
    }
}

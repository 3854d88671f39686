//! Fills each light's lists of shadow casters, in place of Bevy's own passes.

mod finder;
mod lamps;
mod receivers;
mod suns;

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::math::Affine3A;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::reflect::structs::GetField;

use finder::{Finder, Tally};
use lamps::Lamps;
pub(super) use receivers::Sighted;
use receivers::{Reach, Viewers};
use suns::Suns;

use super::payoff::{Account, DRAW};
use super::{CullingStats, Funnel, Index};

/// Bevy's filters read a flat shadow map this many texels from the point that they shade, at most.
const FILTER_TEXELS: f32 = 8.0;

/// Returns how many lamps it served.
pub(super) fn check_casters(
    mut finder: Finder,
    mut viewers: Viewers,
    (mut suns, mut lamps): (Suns, Lamps),
    mut stats: Query<&mut CullingStats>,
) -> usize {
    let (started, mut reach, mut tally) = (Instant::now(), Reach::NONE, Tally::default());
    if finder.index.has_shrunk {
        finder.release();
        suns.release();
        lamps.release();
    }
    suns.add_to(&mut reach);
    lamps.add_to(&mut reach);
    let preparation = viewers.survey(reach);
    suns.check(&mut finder, &viewers, &mut tally);
    lamps.check(&mut finder, &viewers, &mut tally);

    viewers.record(Account { tests: tally.tested, preparation, saved: DRAW * (tally.dropped + tally.dropped_parts) });
    let funnel = Funnel::new(tally.total, tally.kept + tally.dropped, tally.kept);
    for mut stats in &mut stats {
        (stats.casters, stats.caster_time) = (funnel, started.elapsed());
    }
    lamps.count()
}

pub(super) fn note_lamps(In(count): In<usize>, mut index: ResMut<Index>) {
    index.shadowed_lamps = count;
}

/// Whether the light has soft shadows, which spread without a known limit. Their fields exist only
/// with one of Bevy's features, so they are read by name.
pub(crate) fn is_soft(light: &impl Struct) -> bool {
    light.get_field::<bool>("soft_shadows_enabled") == Some(&true)
        || light.get_field::<Option<f32>>("soft_shadow_size").is_some_and(Option::is_some)
}

/// Those of some of a light's frusta that Bevy would draw a box in, or a mesh that has none.
fn frusta_with(placed: Option<(&Aabb, &Affine3A)>, frusta: &[Frustum], some: u64, clips_near: bool) -> u64 {
    let has = |&(map, frustum): &(u32, &Frustum)| {
        some >> map & 1 != 0 && placed.is_none_or(|(aabb, at)| frustum.intersects_obb(aabb, at, clips_near, true))
    };
    (0..u64::BITS).zip(frusta).filter(has).fold(0, |maps, (map, _)| maps | 1 << map)
}

//! Tells receivers' shaders which sheets to read, in a texture of floats, since WebGL2 has no buffer to spare.
//!
//! | Part | Texels |
//! |---|---|
//! | a row for each row of *cells* of the target | each cell's list: its start and end |
//! | each light | what it takes from its light; its place on the screen; what it takes from an unlit surface, and the inverse square of its range; its cone; the rows of a matrix from the screen to its surroundings |
//! | each sheet | the two planes of its slab; the rows of a matrix from the screen to the atlas; its tile |
//! | each entry of a list | a sheet's address; the way to its stops, if the entry is for those; its light's address, if it is that light's last |

use bevy::math::{DMat4, DVec4};
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};

use crate::shadows::list::{Light, ShadowList};

/// The shader has the same.
pub(super) const WIDTH: u32 = 128;
const CELL: u32 = 32;
/// The most that fit within WebGL2's limits.
const MOST_TEXELS: usize = WIDTH as usize * 2048;
const TEXELS_A_LIGHT: usize = 8;
const TEXELS_A_SHEET: usize = 7;

#[derive(Default)]
pub(super) struct Table {
    pub texels: Vec<Vec4>,
    /// For each cell, the last sheet that was added.
    last_sheets: Vec<usize>,
}

/// How a view is drawn.
pub(super) struct Target {
    pub rect: URect,
    /// From the pixels and depths that the shadows were laid out for, to a fragment's.
    pub fragment_from_screen: DMat4,
    pub atlas_size: UVec2,
}

impl Table {
    /// `number` is a lamp's index in Bevy's shaders, or less than 0 for a sun's.
    pub fn fill(&mut self, list: &mut ShadowList, target: &Target, number: impl Fn(&Light) -> f32) {
        let cells = (WIDTH * target.rect.max.y.div_ceil(CELL)) as usize;
        self.texels.clear();
        self.texels.resize(cells, Vec4::ZERO);
        if list.footprints.is_empty() {
            return;
        }
        let fragment_from_world = target.fragment_from_screen * list.screen_from_world;
        list.lights.iter().for_each(|light| self.add_light(light, number(light), fragment_from_world));
        self.add_sheets(list, target);
        let ShadowList { footprints, lookups, .. } = list;
        footprints.retain(|&(sheet, _)| lookups[sheet].is_some());
        footprints.sort_unstable_by_key(|&(sheet, _)| (lookups[sheet].map(|lookup| lookup.light), sheet));

        // The lists are counted, and then filled. Meanwhile a cell's second number says how far that has come.
        self.for_each_entry(list, target, cells, |texels, cell, sheet| {
            texels[cell].y += 1.0 + f32::from(list.lookups[sheet].is_some_and(|it| it.has_stops))
        });
        let mut end = self.texels.len();
        for cell in &mut self.texels[..cells] {
            let length = cell.y as usize;
            *cell = vec4(end as f32, end as f32, 0.0, 0.0);
            end += length;
        }
        if end > MOST_TEXELS {
            warn_once!("Too many planar shadows overlap for any to be drawn; use fewer casters or lights.");
            return self.texels.truncate(cells);
        }
        self.texels.resize(end.next_multiple_of(WIDTH as usize), Vec4::ZERO);
        self.for_each_entry(list, target, cells, |texels, cell, sheet| {
            let Some(lookup) = &list.lookups[sheet] else { return };
            let (next, light) = (texels[cell].y as usize, cells + TEXELS_A_LIGHT * lookup.light as usize);
            if texels[cell].x < texels[cell].y && texels[next - 1].z == light as f32 {
                texels[next - 1].z = 0.0;
            }
            let address = cells + TEXELS_A_LIGHT * list.lights.len() + TEXELS_A_SHEET * sheet;
            let stops = lookup.has_stops.then(|| Vec2::X * lookup.tile.size.x as f32 / target.atlas_size.x as f32);
            for (next, rest) in (next..).zip(stops.into_iter().chain([Vec2::Y * light as f32])) {
                texels[next] = vec4(address as f32, rest.x, rest.y, 0.0);
                texels[cell].y += 1.0;
            }
        });
    }

    fn add_light(&mut self, light: &Light, number: f32, fragment_from_world: DMat4) {
        let position = light.position.as_dvec4();
        self.texels.extend([
            light.takes_from_light.extend(number),
            (fragment_from_world * position).as_vec4(),
            light.takes_from_unlit.extend(light.range.powi(-2)),
            light.cone,
        ]);
        // All the world is in one direction from a sun.
        let from_light = DMat4::from_translation(-position.xyz()) * DMat4::from_scale(position.www());
        self.texels.extend(rows(from_light * fragment_from_world.inverse()));
    }

    fn add_sheets(&mut self, list: &ShadowList, target: &Target) {
        let (screen_from_fragment, per_texel) =
            (target.fragment_from_screen.inverse(), target.atlas_size.as_dvec2().recip());
        for lookup in &list.lookups {
            let Some(lookup) = lookup else {
                self.texels.extend([Vec4::ZERO; TEXELS_A_SHEET]);
                continue;
            };
            self.texels.extend(lookup.slab.map(|plane| (screen_from_fragment.transpose() * plane).as_vec4()));
            let from_fragment = lookup.atlas_from_screen * screen_from_fragment;
            self.texels.extend(rows(DMat4::from_scale(per_texel.extend(1.0)) * from_fragment));
            // The filter reads half a texel to each side.
            let (corner, size) = (lookup.tile.corner.as_dvec2(), lookup.tile.size.as_dvec2());
            self.texels.push(DVec4::from(((corner + 0.5) * per_texel, (corner + size - 0.5) * per_texel)).as_vec4());
        }
    }

    /// Visits each cell that a sheet's shadows may show in, once.
    fn for_each_entry(
        &mut self,
        list: &ShadowList,
        target: &Target,
        cells: usize,
        mut visit: impl FnMut(&mut [Vec4], usize, usize),
    ) {
        self.last_sheets.clear();
        self.last_sheets.resize(cells, usize::MAX);
        let transform = bevy::math::Affine3A::from_mat4(target.fragment_from_screen.as_mat4());
        let last_cell = (target.rect.max.saturating_sub(UVec2::ONE) / CELL).min(UVec2::new(WIDTH - 1, u32::MAX));
        for &(sheet, local) in &list.footprints {
            let Bounds { min, max } = OrientedBox { local, transform }.bounds().grown(1.0);
            let [first, last] = [min, max].map(|corner| (corner.xy().as_uvec2() / CELL).min(last_cell));
            for cell in (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| (y * WIDTH + x) as usize)) {
                if std::mem::replace(&mut self.last_sheets[cell], sheet) != sheet {
                    visit(&mut self.texels, cell, sheet);
                }
            }
        }
    }
}

fn rows(matrix: DMat4) -> [Vec4; 4] {
    [0, 1, 2, 3].map(|row| matrix.row(row).as_vec4())
}

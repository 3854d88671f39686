//! Resolves a frame's tiles on the task pool, and packs their layers into sheets within the budget.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bevy::prelude::*;
use bevy::tasks::{ComputeTaskPool, TaskPool};
use bevy_sightline_core::abuffer::{Frame, Layer, Paint, Rasterizer, ResolvedTile, Run, SurfacePoint, TILE_SIDE};

use crate::abuffer::ABuffer;
use crate::abuffer::sheets::{MOST_SHEETS, SHEET_SIDE, SHEET_TEXELS, Sheet, Sheets, Texel};

const _: () = assert!(TILE_SIDE == SHEET_SIDE);

/// A thread is worth waking for this many tiles.
const TILES_A_WORKER: usize = 8;

type SharedShader<'a> = dyn Fn(&SurfacePoint) -> Paint + Sync + 'a;

#[derive(Default)]
pub(super) struct Packer {
    workers: Vec<Worker>,
    /// For each rank, the sheets that have it.
    ranks: Vec<Vec<Sheet>>,
    /// The layer limit that the budget imposed on the last frame, which is the best guess for the next.
    affordable: Option<usize>,
}

#[derive(Default)]
struct Worker {
    rasterizer: Rasterizer,
    /// One tile's sheets. They are put together here, in the cache, and then copied out whole.
    texels: Vec<Texel>,
}

/// What the workers fill.
struct Output<'a> {
    sheets: &'a mut Sheets,
    ranks: &'a mut [Vec<Sheet>],
    capacity: usize,
    /// For each rank, the tiles that would have it with no limit.
    demand: [usize; ABuffer::MOST_LAYERS as usize],
    merged: usize,
}

pub(super) fn clear(sheets: &mut Sheets) {
    sheets.texels.clear();
    sheets.sheets.clear();
    sheets.rank_ends.clear();
    sheets.tints = false;
}

impl Packer {
    /// Returns how many fragments were merged.
    ///
    /// All tiles get the same layer limit: the highest that the budget allows. Only resolving them tells
    /// what that is, so a wrong guess costs a second pass, but never shows in the picture.
    pub fn pack(&mut self, frame: &Frame, shader: &SharedShader, settings: &ABuffer, sheets: &mut Sheets) -> usize {
        let wanted = settings.layer_limit() as usize;
        // One layer is kept even past the budget, so that nothing vanishes.
        let capacity = (settings.memory / size_of::<[Texel; SHEET_TEXELS]>()).max(frame.tiles().len()).min(MOST_SHEETS);
        self.ranks.resize_with(wanted, Vec::new);
        let mut limit = self.affordable.map_or(wanted, |limit| limit.min(wanted));
        let merged = loop {
            clear(sheets);
            self.ranks.iter_mut().for_each(Vec::clear);
            let output = Output { sheets, ranks: &mut self.ranks, capacity, demand: [0; _], merged: 0 };
            let output = resolve_tiles(&mut self.workers, frame, shader, limit, output);
            self.affordable = output.affordable_layers(wanted);
            let tried = std::mem::replace(&mut limit, self.affordable.unwrap_or(wanted));
            if tried == limit {
                break output.merged;
            }
        };
        for rank in self.ranks.iter().rev().filter(|rank| !rank.is_empty()) {
            sheets.sheets.extend_from_slice(rank);
            sheets.rank_ends.push(sheets.sheets.len() as u32);
        }
        merged
    }
}

fn resolve_tiles<'a>(
    workers: &mut Vec<Worker>,
    frame: &Frame,
    shader: &SharedShader,
    limit: usize,
    output: Output<'a>,
) -> Output<'a> {
    let pool = ComputeTaskPool::get_or_init(TaskPool::default);
    let count = frame.tiles().len().div_ceil(TILES_A_WORKER).clamp(1, pool.thread_num() + 1);
    workers.resize_with(workers.len().max(count), Worker::default);
    let (tiles, output) = (Mutex::new(frame.tiles()), Mutex::new(output));
    let work = &|worker: &mut Worker| {
        for tile in std::iter::from_fn(|| lock(&tiles).next()) {
            let resolved = worker.rasterizer.resolve(tile, limit, shader);
            let tints = lay_out(resolved, limit, &mut worker.texels);
            lock(&output).add(tile.corner(), resolved, &worker.texels, tints);
        }
    };
    match &mut workers[..count] {
        [] => {}
        // The pool allocates for each scope.
        [only] => work(only),
        [own, others @ ..] => {
            pool.scope(|scope| {
                for worker in others {
                    scope.spawn(async move { work(worker) });
                }
                work(own);
            });
        }
    }
    output.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a sheet of each rank, nearest first. Returns whether any layer tints.
fn lay_out(tile: &ResolvedTile, limit: usize, texels: &mut Vec<Texel>) -> bool {
    texels.clear();
    texels.resize(tile.most_layers().min(limit) * SHEET_TEXELS, Texel::default());
    let mut any_tints = false;
    for &Run { start, length, rank, layer, .. } in tile.runs() {
        let Layer { color, emits, blocks, tints, mut depth, depth_step, .. } = layer;
        any_tints |= tints > 0.0;
        for texel in &mut texels[rank as usize * SHEET_TEXELS + usize::from(start)..][..length.into()] {
            *texel = Texel::new(color, emits, blocks, tints, depth.clamp(f32::MIN_POSITIVE, 1.0));
            depth += depth_step;
        }
    }
    any_tints
}

impl Output<'_> {
    fn add(&mut self, corner: UVec2, tile: &ResolvedTile, texels: &[Texel], tints: bool) {
        self.demand.iter_mut().take(tile.most_layers()).for_each(|tiles| *tiles += 1);
        self.merged += tile.merged_fragments();
        let (first, count) = (self.sheets.texels.len() / SHEET_TEXELS, texels.len() / SHEET_TEXELS);
        if first + count <= self.capacity {
            self.sheets.texels.extend_from_slice(texels);
            self.sheets.tints |= tints;
            for (rank, index) in self.ranks.iter_mut().zip(first..first + count) {
                rank.push(Sheet { corner: corner.into(), index: index as u32 });
            }
        }
    }

    /// `None` if all that are wanted fit.
    fn affordable_layers(&self, wanted: usize) -> Option<usize> {
        let mut total = 0;
        let first_too_many = self.demand[..wanted].iter().position(|tiles| {
            total += tiles;
            total > self.capacity
        });
        first_too_many.map(|rank| rank.max(1))
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

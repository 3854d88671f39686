//! One pixel's list, and the resolve that weighs its fragments by area.

use fearless_simd::{f32x16, mask32x16, prelude::*};
use glam::Vec4;

use super::coverage::{FULL, SAMPLES};
use super::{Fragment, Layer};
use crate::simd::LANES;

/// Less light than this counts as none.
const DARK: f32 = 1e-6;

#[derive(Debug, Default)]
pub(super) struct FragmentList {
    pub fragments: Vec<Fragment>,
    /// For each fragment, the nearest that it or a later one comes at each corner of the pixel.
    nearest_from: Vec<Vec4>,
}

impl FragmentList {
    #[inline(always)]
    pub fn add(&mut self, fragment: Fragment) {
        if fragment.mask != FULL
            && let Some(neighbor) = self.fragments.iter_mut().rev().find(|other| other.adjoins(&fragment))
        {
            neighbor.absorb(&fragment);
        } else {
            self.fragments.push(fragment);
        }
    }

    /// Nearest first. It sorts by insertion because they come nearly in order, and because near ties
    /// make an order that is not total.
    #[inline(always)]
    pub fn sort(&mut self) {
        for mut place in 1..self.fragments.len() {
            while place > 0 && self.fragments[place - 1].sorts_after(&self.fragments[place]) {
                self.fragments.swap(place - 1, place);
                place -= 1;
            }
        }
    }

    /// Whether the fragments are whole and keep their order across `width` pixels, and so need no weighing.
    #[inline(always)]
    pub fn is_plain(&self, width: f32) -> bool {
        self.fragments.iter().all(|fragment| fragment.mask == FULL)
            && self.fragments.array_windows().all(|[near, far]| near.stays_before(far, width))
    }

    /// Adds a layer for each fragment that shows, such that blending them gives the mean of the samples.
    ///
    /// A fragment's weight is the mean light that reaches it. Blending will dim it by what the earlier
    /// layers block, so its coverage is that weight divided by what they leave.
    #[inline(always)]
    pub fn weigh<S: Simd>(&mut self, simd: S, layers: &mut Vec<Layer>) {
        self.find_nearest();
        let mut light = Light::full(simd);
        let (mut left, mut start) = (1.0, 0);
        while start < self.fragments.len() && left > DARK {
            let tangle = &self.fragments[start..self.tangle_end(start)];
            for (place, fragment) in tangle.iter().enumerate() {
                let mut reaching = light;
                for earlier in &tangle[..place] {
                    reaching.dim(simd, earlier, earlier.samples_before(fragment));
                }
                for later in &tangle[place + 1..] {
                    reaching.dim(simd, later, !fragment.samples_before(later));
                }
                let weight = reaching.mean(simd, fragment.mask);
                if weight > 0.0 && left > DARK {
                    layers.push(Layer::new(fragment, weight / left));
                    left -= weight * Layer::new(fragment, 1.0).opacity();
                }
            }
            for fragment in tangle {
                light.dim(simd, fragment, FULL);
            }
            start += tangle.len();
        }
    }

    #[inline(always)]
    fn find_nearest(&mut self) {
        self.nearest_from.resize(self.fragments.len(), Vec4::ZERO);
        let mut nearest = Vec4::NEG_INFINITY;
        for (slot, fragment) in self.nearest_from.iter_mut().zip(&self.fragments).rev() {
            nearest = nearest.max(fragment.corner_depths() + fragment.slack);
            *slot = nearest;
        }
    }

    /// The end of the shortest stretch from `start` that is wholly in front of the rest. Only within
    /// such a tangle does the order differ from sample to sample.
    #[inline(always)]
    fn tangle_end(&self, start: usize) -> usize {
        let mut farthest = Vec4::INFINITY;
        for end in start + 1..self.fragments.len() {
            let last = &self.fragments[end - 1];
            farthest = farthest.min(last.corner_depths() - last.slack);
            if farthest.cmpgt(self.nearest_from[end]).all() {
                return end;
            }
        }
        self.fragments.len()
    }
}

/// The share of light that gets through at each sample.
#[derive(Clone, Copy)]
struct Light<S: Simd>([f32x16<S>; 2]);

impl<S: Simd> Light<S> {
    #[inline(always)]
    fn full(simd: S) -> Self {
        Self([f32x16::splat(simd, 1.0); 2])
    }

    /// Passes those of `samples` that a fragment covers through it.
    #[inline(always)]
    fn dim(&mut self, simd: S, fragment: &Fragment, samples: u32) {
        let passed = 1.0 - Layer::new(fragment, 1.0).opacity();
        for (light, covered) in self.0.iter_mut().zip(halves(simd, fragment.mask & samples)) {
            *light = covered.select(*light * passed, *light);
        }
    }

    /// The mean over the pixel, with nothing outside `samples`.
    #[inline(always)]
    fn mean(&self, simd: S, samples: u32) -> f32 {
        let ([low, high], none) = (halves(simd, samples), f32x16::splat(simd, 0.0));
        (low.select(self.0[0], none) + high.select(self.0[1], none)).reduce_sum() / SAMPLES as f32
    }
}

#[inline(always)]
fn halves<S: Simd>(simd: S, samples: u32) -> [mask32x16<S>; 2] {
    [mask32x16::from_bitmask(simd, (samples & 0xFFFF).into()), mask32x16::from_bitmask(simd, (samples >> LANES).into())]
}

//! The tiles in which something waits to be tested, and how far off it is. An occluder is drawn only
//! where it is in front of such a thing. Leaving one out can only keep more.

use fearless_simd::{prelude::*, u64x8};

use super::tiles::{Rect, WORDS, load_words};

/// Distances are sorted into this many shells, each half an octave deep.
const SHELLS: usize = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Demand {
    /// For each shell, the tiles that hold something in it or beyond, laid out as the tiles' flags are.
    words: Vec<u64>,
    words_per_shell: usize,
    bands: usize,
    shells: usize,
}

impl Demand {
    /// Wants every tile, at any depth.
    pub fn want_all(&mut self, strips: usize, bands: usize) {
        (self.bands, self.words_per_shell) = (bands, strips * bands);
        self.fill(1, u64::MAX);
    }

    pub fn want_none(&mut self) {
        self.fill(SHELLS, 0);
    }

    /// Wants the tiles under something that is nowhere beyond `farthest`. [`Self::settle`] must follow.
    #[inline(always)]
    pub fn want<S: Simd>(&mut self, simd: S, rect: Rect, farthest: f32) {
        let shell = self.shell(farthest) * self.words_per_shell;
        for (strip, tiles) in rect.strips() {
            let (mut band, end) = (rect.bands().start, rect.bands().end);
            while band < end {
                let at = shell + strip * self.bands + band;
                let is_under = u64x8::from_fn(simd, |lane| lane as u64).simd_lt((end - band) as u64);
                let words = load_words(simd, &self.words, at);
                is_under.select(words | tiles, words).store_slice(&mut self.words[at..][..WORDS]);
                band += WORDS;
            }
        }
    }

    /// Carries what each shell wants to those in front of it.
    #[inline(always)]
    pub fn settle(&mut self) {
        for shell in (1..self.shells).rev() {
            let (nearer, farther) = self.words[(shell - 1) * self.words_per_shell..].split_at_mut(self.words_per_shell);
            nearer.iter_mut().zip(&*farther).for_each(|(nearer, farther)| *nearer |= farther);
        }
    }

    /// The tiles in which something may be behind this depth, and then some padding.
    #[inline(always)]
    pub fn behind(&self, depth: f32) -> &[u64] {
        &self.words[self.shell(depth) * self.words_per_shell..]
    }

    pub fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>()
    }

    fn fill(&mut self, shells: usize, word: u64) {
        self.shells = shells;
        self.words.clear();
        self.words.resize(shells * self.words_per_shell + 2 * WORDS, word);
    }

    /// A float's bits go as its logarithm.
    #[inline(always)]
    fn shell(&self, depth: f32) -> usize {
        ((1f32.to_bits().saturating_sub(depth.abs().to_bits()) >> 22) as usize).min(self.shells - 1)
    }
}

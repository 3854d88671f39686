//! Decides what is large enough on screen to be worth painting.
//!
//! Sizes are in square pixels for a quad's worth of work. The thresholds rise with the work that a view
//! has taken, so a plain scene is painted in full and a dense one ends in bounded time. No clock is
//! read, so one view always has one answer.

/// The work, in quads, over which the thresholds rise from nothing to [`FINE`] and [`COARSE`].
const ALLOWANCE: f32 = 1000.0;
/// The work after which they rise again, without end.
const LIMIT: f32 = 12_000.0;
/// The least that is painted in front of a box that is small on screen.
const FINE: f32 = 24.0;
/// The least that is painted in front of a large one, which needs many more to hide it, and as a backdrop.
const COARSE: f32 = 2000.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    spent: i32,
}

impl Budget {
    /// One that is never spent.
    pub const ENDLESS: Self = Self { spent: i32::MIN };

    #[inline(always)]
    pub fn spend(&mut self, quads: usize) {
        self.spent += quads as i32;
    }

    /// The least size that is painted for anyone.
    #[inline(always)]
    pub fn least(self) -> f32 {
        FINE * self.pressure()
    }

    /// The least size that counts as coarse.
    #[inline(always)]
    pub fn coarse(self) -> f32 {
        COARSE * self.pressure()
    }

    #[inline(always)]
    fn pressure(self) -> f32 {
        let spent = self.spent as f32;
        let rise = (spent * (1.0 / ALLOWANCE)).clamp(0.0, 1.0) * (spent * (1.0 / LIMIT)).clamp(1.0, f32::MAX);
        rise * rise * rise
    }
}

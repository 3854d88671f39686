//! Says when to give back working memory that a busier time has left too large.

/// What is sized for this many things or fewer is not worth giving back.
const SMALL: usize = 64;

/// The most that a count has been since memory was last given back.
#[derive(Default)]
pub(crate) struct Peak(usize);

impl Peak {
    /// Whether the count has fallen to under a quarter of its peak, which then starts afresh. A count
    /// that only wavers never has, so steady updates allocate nothing.
    pub fn has_passed(&mut self, count: usize) -> bool {
        let has_passed = self.0 > SMALL + 4 * count;
        self.0 = if has_passed { count } else { self.0.max(count) };
        has_passed
    }
}

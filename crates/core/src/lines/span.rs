//! Stretches of a segment.

/// A closed range of a parameter that is 0 at a segment's start and 1 at its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub const EMPTY: Self = Self { start: f64::INFINITY, end: f64::NEG_INFINITY };
    pub const WHOLE: Self = Self { start: 0.0, end: 1.0 };

    pub fn point(at: f64) -> Self {
        Self { start: at, end: at }
    }

    pub fn ends(self) -> [f64; 2] {
        [self.start, self.end]
    }

    pub fn length(self) -> f64 {
        self.end - self.start
    }

    pub fn is_empty(self) -> bool {
        self.start > self.end
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { start: self.start - margin, end: self.end + margin }
    }

    /// The shortest span that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn intersection(self, other: Self) -> Self {
        let common = Self { start: self.start.max(other.start), end: self.end.min(other.end) };
        if common.is_empty() { Self::EMPTY } else { common }
    }

    /// The part where a linear function is not negative, given its values at the two ends.
    pub fn not_negative(self, [from, to]: [f64; 2]) -> Self {
        let zero = || self.start + self.length() * from / (from - to);
        match (from >= 0.0, to >= 0.0) {
            (true, true) => self,
            (true, false) => Self { end: zero(), ..self },
            (false, true) => Self { start: zero(), ..self },
            (false, false) => Self::EMPTY,
        }
    }
}

//! Finds the rectangles that overlap, by sweeping bands of the picture from left to right.

use super::screen::Rect;

#[derive(Debug, Default)]
pub(super) struct Sweep {
    entries: Vec<Entry>,
    /// Each overlapping pair once, the lower number first.
    pub pairs: Vec<[u32; 2]>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Its band, and then its left side.
    key: u64,
    rect: Rect,
    number: u32,
    /// Whether this is the top band that it is in.
    starts: bool,
}

/// There are more pairs than were wanted.
pub(super) struct TooMany;

impl Sweep {
    pub fn run(&mut self, rects: impl Iterator<Item = Rect> + Clone, most_pairs: usize) -> Result<(), TooMany> {
        let shown = rects.zip(0..).filter(|(rect, _)| !rect.is_empty());
        let (count, heights) =
            shown.clone().fold((1.0, 0.0), |(count, sum), (rect, _)| (count + 1.0, sum + rect.size().y));
        // At twice the mean height, a rectangle is in one band and a half.
        let bands_a_pixel = (count / (2.0 * heights)).min(2.0);
        self.entries.clear();
        for (rect, number) in shown {
            let [top, bottom] = [rect.min.y, rect.max.y].map(|y| (y * bands_a_pixel) as u32);
            // The bits of positive floats are in order.
            let left = u64::from((rect.min.x + 2.0).to_bits());
            let entry = |band| Entry { key: u64::from(band) << 32 | left, rect, number, starts: band == top };
            self.entries.extend((top..=bottom).map(entry));
        }
        self.entries.sort_unstable_by_key(|entry| entry.key);

        self.pairs.clear();
        for band in self.entries.chunk_by(|a, b| a.key >> 32 == b.key >> 32) {
            for (place, one) in band.iter().enumerate() {
                for other in band[place + 1..].iter().take_while(|other| other.rect.min.x <= one.rect.max.x) {
                    let meets = (other.rect.min.y <= one.rect.max.y) & (one.rect.min.y <= other.rect.max.y);
                    if meets & (one.starts | other.starts) {
                        self.pairs.push([one.number.min(other.number), one.number.max(other.number)]);
                    }
                }
                if self.pairs.len() > most_pairs {
                    return Err(TooMany);
                }
            }
        }
        Ok(())
    }
}

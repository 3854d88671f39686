//! A priority queue over the ranks of depth, which costs no more than a stack.

use crate::occlusion::tiles::Rank;

const END: u32 = u32::MAX;
const RANKS: usize = 1 << Rank::BITS;

/// Gives back its items by rising rank, and the latest first within a rank.
#[derive(Clone, Debug)]
pub(super) struct Queue<T> {
    /// Each item, and the next of its rank.
    entries: Vec<(T, u32)>,
    heads: [u32; RANKS],
    /// The rank that it has reached. Anything nearer that comes now is taken to be of this rank.
    current: Rank,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), heads: [END; RANKS], current: Rank::MIN }
    }
}

impl<T: Copy> Queue<T> {
    pub fn clear(&mut self) {
        self.entries.clear();
        (self.heads, self.current) = ([END; RANKS], Rank::MIN);
    }

    #[inline(always)]
    pub fn push(&mut self, rank: Rank, item: T) {
        let head = &mut self.heads[usize::from(rank.max(self.current).cast_unsigned())];
        self.entries.push((item, std::mem::replace(head, self.entries.len() as u32)));
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        while self.heads[usize::from(self.current.cast_unsigned())] == END {
            self.current = self.current.checked_add(1)?;
        }
        let head = &mut self.heads[usize::from(self.current.cast_unsigned())];
        let (item, next) = self.entries[*head as usize];
        *head = next;
        Some(item)
    }

    pub fn heap_bytes(&self) -> usize {
        self.entries.capacity() * size_of::<(T, u32)>()
    }
}

//! What an A-buffer on a GPU cannot see for itself: the order of surfaces too close for its depths to tell apart.

use super::Glass;
use super::hull::Relation;
use super::layers::most_layers;
use super::meshes::Meshes;
use super::screen::Screen;
use crate::geometry::View;

/// Ranks the meshes that nearly touch. It keeps its memory from frame to frame.
#[derive(Debug, Default)]
pub struct Ranker {
    meshes: Meshes,
    ranks: Vec<u32>,
    most_layers: usize,
}

impl Ranker {
    /// `glass` comes back to front by some guess. `samples` is how many each pixel has.
    pub fn rank(&mut self, view: &View, glass: &[Glass], samples: u32) {
        let screen = Screen::new(view);
        self.ranks.clear();
        self.ranks.resize(glass.len(), 0);
        self.meshes.order(&screen, glass, 1.0, |[(one, ours), (other, theirs)], relation| {
            let is_in_front = match relation {
                Relation::Apart { is_in_front, gap } if gap < ours.slack(theirs) + ours.blur => is_in_front,
                // Flat ones that cross are tied only along a line.
                Relation::Tangled if !(ours.is_flat() && theirs.is_flat()) => {
                    glass[one].precedence(&glass[other]).is_gt()
                }
                _ => return [false; 2],
            };
            (self.ranks[one], self.ranks[other]) = (1, 1);
            [is_in_front, !is_in_front]
        });

        let mut next = self.ranks.iter().sum::<u32>();
        for group in self.meshes.groups() {
            for &mesh in group {
                let is_ahead = |&&other: &&u32| {
                    glass[other as usize].precedence(&glass[mesh as usize]).then(other.cmp(&mesh)).is_gt()
                };
                self.ranks[mesh as usize] *= next.saturating_sub(group.iter().filter(is_ahead).count() as u32);
            }
            next -= group.iter().filter(|&&mesh| self.ranks[mesh as usize] > 0).count() as u32;
        }
        self.most_layers = most_layers(&screen, glass, self.meshes.hulls(), samples as usize);
    }

    /// One for each mesh. Where two are tied in depth the higher is in front. A mesh that is near no other has 0.
    pub fn ranks(&self) -> &[u32] {
        &self.ranks
    }

    /// No pixel has more fragments than this.
    pub fn most_fragments(&self) -> usize {
        self.most_layers
    }
}

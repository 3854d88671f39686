//! Counts changes to the occluders by layer, so that a camera heeds only those that it can see.

use bevy::camera::visibility::RenderLayers;

#[derive(Default)]
pub(crate) struct Revisions {
    /// For each set of layers that an occluder has been on, the number of the last change there.
    by_layers: Vec<(RenderLayers, u64)>,
    last: u64,
}

impl Revisions {
    /// It changes whenever a placement on any of these layers does.
    pub fn on(&self, layers: &RenderLayers) -> u64 {
        self.by_layers.iter().filter(|(own, _)| own.intersects(layers)).map(|&(_, last)| last).max().unwrap_or(0)
    }

    pub(super) fn advance(&mut self, layers: &RenderLayers) {
        self.last += 1;
        match self.by_layers.iter_mut().find(|(own, _)| own == layers) {
            Some((_, last)) => *last = self.last,
            None => self.by_layers.push((layers.clone(), self.last)),
        }
    }

    pub(super) fn advance_all(&mut self) {
        self.last += 1;
        self.by_layers.iter_mut().for_each(|(_, last)| *last = self.last);
    }
}

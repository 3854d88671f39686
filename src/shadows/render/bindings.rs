//! Keeps a view's bind groups for as long as they bind the same things.

use bevy::platform::collections::HashMap;
use bevy::render::render_resource::{BindGroup, BufferId, SamplerId, TextureViewId};

/// What a bind group holds, for each of the layouts.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Bound {
    Number { view: BufferId },
    Mask { textures: [TextureViewId; 3], sampler: SamplerId },
    Darken { view: BufferId, lights: BufferId, mask: TextureViewId },
}

/// Each with whether this frame has used it.
#[derive(Default)]
pub(super) struct BindGroups(HashMap<Bound, (BindGroup, bool)>);

impl BindGroups {
    /// Drops those that the last frame did not use, which would keep their textures alive.
    pub fn start_frame(&mut self) {
        self.0.retain(|_, (_, is_used)| std::mem::take(is_used));
    }

    pub fn get_or_make(&mut self, bound: Bound, make: impl FnOnce() -> BindGroup) -> BindGroup {
        let (group, is_used) = self.0.entry(bound).or_insert_with(|| (make(), true));
        *is_used = true;
        group.clone()
    }
}

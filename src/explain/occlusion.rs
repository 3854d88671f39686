//! Why a surface hides things, or does not.

use bevy::prelude::*;

use super::viewer::Viewer;
use super::{Explainer, Explanation, Verdict};
use crate::level::Standing;
use crate::sight::SightError;

impl Explainer<'_, '_> {
    /// Whether a mesh hides things from the cameras on its layers, and why not. A scene root is
    /// explained by the mesh that comes nearest to doing so.
    pub fn occlusion(&self, entity: Entity) -> Result<Explanation, SightError> {
        self.nodes.get(entity).map_err(|_| SightError::NoSuchEntity(entity))?;
        let explanation = match self.standings.of(entity) {
            Some(standing) => Some(self.of_surface(entity, standing)),
            None => self.of_surfaces_below(entity),
        };
        let empty = || Explanation::new(Verdict::NoOccluder, "hides nothing: no mesh is on it or below it");
        Ok(explanation.unwrap_or_else(empty).about(&self.name(entity)))
    }

    fn of_surfaces_below(&self, root: Entity) -> Option<Explanation> {
        let (mut total, mut hiding) = (0, 0);
        let members = self.children.iter_descendants_depth_first(root);
        let (standing, mesh) = members
            .filter_map(|mesh| Some((self.standings.of(mesh)?, mesh)))
            .inspect(|(standing, _)| (total, hiding) = (total + 1, hiding + usize::from(standing.hides())))
            .min()?;
        let (name, best) = (self.name(mesh), self.of_surface(mesh, standing));
        let text = match (total, hiding) {
            (1, _) => format!("holds {name}, which {}", best.text),
            (_, 0) => format!("has no occluder among its {total} meshes; {name} {}", best.text),
            _ => format!("hides things with {hiding} of its {total} meshes"),
        };
        Some(Explanation { text, ..best })
    }

    /// A camera that has a mesh in view, and passed over it for its size.
    fn camera_too_far_from(&self, mesh: Entity) -> Option<Entity> {
        let passed_over = |viewer: Viewer| self.is_too_small(&viewer, mesh) && !self.painted(&viewer).contains(&mesh);
        self.cameras
            .iter()
            .map(|camera| camera.entity)
            .filter(|&camera| self.viewer(camera).is_some_and(passed_over))
            .min()
    }

    fn of_surface(&self, mesh: Entity, standing: Standing) -> Explanation {
        let hides = |how: &str| {
            let but = self.camera_too_far_from(mesh).map_or_else(String::new, |camera| {
                format!(", but for {} it is too small on screen to be worth painting", self.name(camera))
            });
            Explanation::new(Verdict::Occluder, format!("hides things, as {how}{but}"))
        };
        let unfit = |why: &str| Explanation::new(Verdict::NoOccluder, format!("hides nothing: it {why}"));
        match standing {
            Standing::InLevel(root) if root == mesh => hides("a `StaticLevel`").due_to(root),
            Standing::InLevel(root) => hides(&format!("a part of the level {}", self.name(root))).due_to(root),
            Standing::Moving(root) if root == mesh => hides("an `Occluder`").due_to(root),
            Standing::Moving(root) => hides(&format!("a part of the `Occluder` {}", self.name(root))).due_to(root),
            Standing::Proxy => hides("an `OccluderProxy`").due_to(mesh),
            Standing::Unready => unfit("waits for the renderer to upload it, or to compile its shader"),
            Standing::Building(root) => unfit("is still building, in the background").due_to(root),
            Standing::Undrawn => unfit("is not drawn, for want of a texture or of `RenderAssetUsages::RENDER_WORLD`"),
            Standing::Invisible => unfit("is hidden by its own `Visibility` or an ancestor's"),
            Standing::Unfit(reason) => unfit(&reason.to_string()),
            Standing::Empty => unfit("has no triangle with any area"),
            Standing::Untagged => {
                unfit("is part of no `StaticLevel`; put it in one, or give it `Occluder` if it moves")
            }
        }
    }
}

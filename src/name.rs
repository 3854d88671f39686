use bevy::prelude::*;

/// How a warning names an entity.
pub(crate) fn describe(entity: Entity, name: Option<&Name>) -> String {
    name.map_or_else(|| format!("entity {entity}"), |name| format!("\"{name}\" (entity {entity})"))
}

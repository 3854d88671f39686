//! Finds a mesh's material, whatever its type.
//!
//! Bevy has no untyped component for it. This assumes that `MaterialPlugin<M>` registers `MeshMaterial3d<M>` for
//! reflection. If it does not, meshes of that material seem to have none, and hide nothing.

use std::sync::Arc;

use bevy::asset::uuid::Uuid;
use bevy::asset::{StrongHandle, UntypedAssetId};
use bevy::ecs::archetype::Archetype;
use bevy::ecs::component::ComponentId;
use bevy::prelude::*;
use bevy::reflect::TypeRegistration;

/// Each kind of `MeshMaterial3d` that the app has.
#[derive(Resource, Default)]
pub struct MaterialTypes(Vec<MaterialType>);

struct MaterialType {
    component: ComponentId,
    asset: std::any::TypeId,
    reflection: ReflectComponent,
    extends_standard: bool,
}

impl MaterialTypes {
    /// Call it once every plugin is built.
    pub fn find(world: &mut World) -> Self {
        let (registry, standard) =
            (world.resource::<AppTypeRegistry>().clone(), MeshMaterial3d::<StandardMaterial>::type_ident());
        let found = |registration: &TypeRegistration| {
            let info = Some(registration.type_info()).filter(|info| info.type_path_table().ident() == standard)?;
            let material = info.generics().first()?;
            let (asset, extends_standard) = (material.type_id(), extends_standard(material.type_path()));
            let reflection = registration.data::<ReflectComponent>()?.clone();
            Some(MaterialType { component: reflection.register_component(world), asset, reflection, extends_standard })
        };
        Self(registry.read().iter().filter_map(found).collect())
    }

    pub fn components(&self) -> impl Iterator<Item = ComponentId> {
        self.0.iter().map(|kind| kind.component)
    }

    pub fn any_in(&self, archetype: &Archetype) -> bool {
        self.components().any(|component| archetype.contains(component))
    }

    /// Whether it is an `ExtendedMaterial` on a `StandardMaterial`, and so has that one's bindings.
    pub fn extends_standard(&self, material: UntypedAssetId) -> bool {
        self.0.iter().any(|kind| kind.asset == material.type_id() && kind.extends_standard)
    }

    pub fn material_of(&self, entity: EntityRef) -> Option<UntypedAssetId> {
        let kind = self.0.iter().find(|kind| entity.contains_id(kind.component))?;
        let handle = kind.reflection.reflect(entity)?.reflect_ref().as_tuple_struct().ok()?.field(0)?;
        let name = handle.reflect_ref().as_enum().ok()?.field_at(0)?;
        match name.try_downcast_ref::<Arc<StrongHandle>>() {
            Some(strong) => Some(UntypedHandle::Strong(strong.clone()).id()),
            None => Some(UntypedAssetId::Uuid { type_id: kind.asset, uuid: *name.try_downcast_ref::<Uuid>()? }),
        }
    }
}

fn extends_standard(type_path: &str) -> bool {
    let mut nested = type_path.split('<').skip_while(|name| name.ends_with("::ExtendedMaterial"));
    nested.next().is_some_and(|base| base.starts_with(StandardMaterial::type_path()))
}

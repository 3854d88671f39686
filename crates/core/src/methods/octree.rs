use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct OctreeProjection {}

impl Algorithm for OctreeProjection {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}

use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct DepthSort {}

impl Algorithm for DepthSort {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}

use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct RayCast {}

impl Algorithm for RayCast {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}

use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct AreaSubdivision {}

impl Algorithm for AreaSubdivision {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}

use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct ABuffer {}

impl Algorithm for ABuffer {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}

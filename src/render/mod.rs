//! What the passes share.

pub(crate) mod runs;

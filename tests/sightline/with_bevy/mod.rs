//! Each of our features beside each of Bevy's. `docs/compatibility.md` states what these tests show.

mod culling;
mod drawing;
mod exhibits;
mod features;
mod order;
mod picking;
mod pipelined;

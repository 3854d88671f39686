//! Paced work that waits its turn.

use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::Poll;

/// Does pieces of paced work in their order, one at a time, so that only one holds scratch memory.
#[derive(Default)]
pub struct Queue(VecDeque<Pin<Box<dyn Future<Output = ()>>>>);

/// Where a result will be. Dropping it cancels the work.
#[derive(Debug)]
pub struct Ticket<T>(Arc<Mutex<Option<T>>>);

impl Queue {
    /// Puts work at the end.
    pub fn add<T: 'static>(&mut self, work: impl Future<Output = T> + 'static) -> Ticket<T> {
        let ticket = Ticket(Arc::new(Mutex::new(None)));
        let place = Arc::downgrade(&ticket.0);
        self.0.push_back(Box::pin(async move {
            let mut work = pin!(work);
            std::future::poll_fn(|context| match place.upgrade() {
                Some(place) => {
                    work.as_mut().poll(context).map(|result| _ = place.lock().map(|mut it| *it = Some(result)))
                }
                None => Poll::Ready(()),
            })
            .await;
        }));
        ticket
    }

    /// Does one slice. Returns whether there is more to do.
    pub fn advance(&mut self) -> bool {
        self.0.pop_front_if(|work| super::slice(work.as_mut()).is_some());
        !self.0.is_empty()
    }
}

impl<T> Ticket<T> {
    /// The result, which is given once.
    pub fn take(&mut self) -> Option<T> {
        self.0.lock().ok()?.take()
    }
}

//! A level draws its own glass in order.

/// An empty list in another's memory, so that lists of borrowed things can keep theirs between frames.
/// `T` and `U` must differ only in their lifetimes, for which `collect` works in place.
pub(super) fn recycle<T, U>(list: Vec<T>) -> Vec<U> {
    list.into_iter().filter_map(|_| None).collect()
}

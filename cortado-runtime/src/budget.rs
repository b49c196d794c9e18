//! tokio's cooperative budget, if that feature is on.

/// Uses up a unit, or has the task polled again later and returns false.
#[inline(always)]
pub(crate) fn proceeds(_context: &mut std::task::Context<'_>) -> bool {
    #[cfg(feature = "tokio")]
    return tokio::task::coop::poll_proceed(_context).map(|unit| unit.made_progress()).is_ready();
    #[cfg(not(feature = "tokio"))]
    true
}

/// Uses up a unit, if one is left.
#[inline(always)]
pub(crate) fn has_taken_unit() -> bool {
    #[cfg(feature = "tokio")]
    return tokio::task::coop::has_budget_remaining()
        && proceeds(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    #[cfg(not(feature = "tokio"))]
    true
}

/// Lets other tasks run, if this one has had its share.
#[inline(always)]
pub fn cooperate() -> impl Future<Output = ()> + Send {
    std::future::poll_fn(|context| match proceeds(context) {
        true => std::task::Poll::Ready(()),
        false => std::task::Poll::Pending,
    })
}

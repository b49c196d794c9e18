//! The feature `tokio`.

use std::sync::Arc;

use crate::cancelling::Permits;
use crate::support::watchdog;

fn on_one_thread(test: impl Future<Output = ()> + Send + 'static) {
    watchdog(|| {
        tokio::runtime::Builder::new_current_thread()
            .build()
            .expect("the runtime starts")
            .block_on(test)
    });
}

#[test]
fn an_always_ready_loop_lets_other_tasks_run() {
    on_one_thread(async {
        let permits = Arc::new(Permits::default());
        let closer = Arc::clone(&permits);
        tokio::spawn(async move { closer.close() });
        permits.release(1);
        while permits.acquire().await {
            permits.release(1);
        }
    });
}

#[test]
fn so_does_a_loop_within_one_operation() {
    on_one_thread(async {
        let (permits, other) = (Permits::default(), tokio::spawn(async {}));
        permits.release(1000);
        permits.gather(1000).await;
        assert!(other.is_finished());
    });
}

#[test]
fn a_task_whose_budget_is_spent_keeps_its_place_in_a_line() {
    on_one_thread(async {
        let permits = Arc::new(Permits::default());
        let rival = Arc::clone(&permits);
        let rival = tokio::spawn(async move { rival.acquire_in_turn(1).await });
        permits.release(1);
        while tokio::task::coop::has_budget_remaining() {
            tokio::task::coop::consume_budget().await;
        }
        permits.acquire_in_turn(1).await;
        assert!(permits.waiting() == 1 && !rival.is_finished());
    });
}

//! The monitors work as well as compile.

use crate::shadowed;
use crate::strict::{Inbox, Latch, Ring};
use crate::support::{watchdog, woken_by};
use std::sync::Arc;
use std::time::Duration;

#[test]
fn monitors_work_under_every_lint() {
    watchdog(|| {
        let ring = Ring::new(1);
        assert_eq!(woken_by(|| ring.take(), || ring.put('a')), Some('a'));

        let latch = Latch::default();
        assert!(woken_by(|| latch.wait(Duration::MAX), || latch.open()));

        let inbox = Arc::new(Inbox::default());
        let fill = || {
            for text in ["1", "2", "4"] {
                inbox.push(text).unwrap();
            }
        };
        assert_eq!(woken_by(|| inbox.sum(2), fill), 3);
        assert_eq!(Arc::into_inner(inbox).unwrap().into_numbers(), [4]);
    });
}

#[test]
fn a_monitor_works_among_shadowed_names() {
    watchdog(|| {
        let ring = shadowed::Ring::default();
        assert_eq!(woken_by(|| ring.take(), || assert!(ring.put(7, Duration::ZERO))), 7);
        woken_by(|| ring.note(1, 20), || ring.note(0, 10));
        assert!(format!("{ring:?}").contains("notes: [10, 20]"));
    });
}

//! The monitors under test.

/// A monitor together with its load.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Ring16,
    Ring1024,
    Deque,
    ArrayBlockingQueue,
    Throttle,
    CountablePool,
    JobWrapper,
    PausableExecutor,
    ProgressTracker,
    RealmExecutor,
    RoundTripWorker,
    SinkQueue,
    WsListener,
    ReadersWriters,
    TicketedReadersWriters,
    RoundRobin,
    BatchBuffer,
    Philosophers,
    Barrier,
    FairSemaphore,
    ReadMostlyMap,
    LargeItems,
    Dispatch,
}

/// A row of the paper's table of protocols.
pub struct Published {
    pub locks: usize,
    pub atomic_fields: usize,
}

impl Case {
    pub const RINGS: [Self; 2] = [Self::Ring16, Self::Ring1024];

    pub const PAPER: [Self; 10] = [
        Self::ArrayBlockingQueue,
        Self::Throttle,
        Self::CountablePool,
        Self::JobWrapper,
        Self::PausableExecutor,
        Self::ProgressTracker,
        Self::RealmExecutor,
        Self::RoundTripWorker,
        Self::SinkQueue,
        Self::WsListener,
    ];

    const CLASSICS: [Self; 7] = [
        Self::ReadersWriters,
        Self::TicketedReadersWriters,
        Self::RoundRobin,
        Self::BatchBuffer,
        Self::Philosophers,
        Self::Barrier,
        Self::FairSemaphore,
    ];

    /// Those whose regions take about a microsecond.
    pub const LONG: [Self; 3] = [Self::ReadMostlyMap, Self::LargeItems, Self::Dispatch];

    pub fn all() -> Vec<Self> {
        [&Self::RINGS[..], &[Self::Deque], &Self::PAPER, &Self::CLASSICS, &Self::LONG].concat()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ring16 => "ring_16",
            Self::Ring1024 => "ring_1024",
            Self::Deque => "deque",
            Self::ArrayBlockingQueue => "array_blocking_queue",
            Self::Throttle => "throttle",
            Self::CountablePool => "countable_pool",
            Self::JobWrapper => "job_wrapper",
            Self::PausableExecutor => "pausable_executor",
            Self::ProgressTracker => "progress_tracker",
            Self::RealmExecutor => "realm_executor",
            Self::RoundTripWorker => "round_trip_worker",
            Self::SinkQueue => "sink_queue",
            Self::WsListener => "ws_listener",
            Self::ReadersWriters => "readers_writers",
            Self::TicketedReadersWriters => "ticketed_readers_writers",
            Self::RoundRobin => "round_robin",
            Self::BatchBuffer => "batch_buffer",
            Self::Philosophers => "philosophers",
            Self::Barrier => "barrier",
            Self::FairSemaphore => "fair_semaphore",
            Self::ReadMostlyMap => "read_mostly_map",
            Self::LargeItems => "large_items",
            Self::Dispatch => "dispatch",
        }
    }

    /// The operations that the load calls, and in what proportion.
    pub fn calls(self) -> &'static [(&'static str, u32)] {
        match self {
            Self::Ring16
            | Self::Ring1024
            | Self::Deque
            | Self::ArrayBlockingQueue
            | Self::BatchBuffer
            | Self::LargeItems => &[("put", 1), ("take", 1)],
            Self::Throttle => &[("before_access", 1), ("after_access", 1)],
            Self::CountablePool => &[("enter", 1), ("exit", 1), ("alive", 1)],
            Self::JobWrapper => &[("job_done", 1), ("wait_for_jobs", 1)],
            Self::PausableExecutor => &[("pause", 1), ("resume", 1), ("before_execute", 1)],
            Self::ProgressTracker => &[
                ("next_id", 2),
                ("start", 1),
                ("running", 1),
                ("finish", 1),
                ("skip", 1),
                ("finished", 1),
            ],
            Self::RealmExecutor => &[("pause", 1), ("resume", 1), ("before_execute", 10)],
            Self::RoundTripWorker => {
                &[("start", 1), ("ack", 256), ("wait_for_acks", 1), ("stop", 1)]
            }
            Self::SinkQueue => &[("enqueue", 1), ("dequeue", 1)],
            Self::WsListener => &[
                ("push_bytes", 1),
                ("pop_bytes", 1),
                ("push_pong", 1),
                ("pop_pong", 1),
                ("push_string", 1),
                ("pop_string", 1),
            ],
            Self::ReadersWriters | Self::TicketedReadersWriters => {
                &[("start_read", 9), ("end_read", 9), ("start_write", 1), ("end_write", 1)]
            }
            Self::RoundRobin => &[("wait_for_turn", 1), ("pass", 1)],
            Self::Philosophers => &[("pick_up", 1), ("put_down", 1)],
            Self::Barrier => &[("wait", 1)],
            Self::FairSemaphore => &[("acquire", 1), ("release", 1)],
            Self::ReadMostlyMap => &[("digest", 19), ("set", 1)],
            Self::Dispatch => &[("record", 1)],
        }
    }

    pub fn published(self) -> Option<Published> {
        let (locks, atomic_fields) = match self {
            Self::Throttle | Self::CountablePool | Self::JobWrapper | Self::RealmExecutor => (1, 1),
            Self::ArrayBlockingQueue
            | Self::ProgressTracker
            | Self::RoundTripWorker
            | Self::SinkQueue => (2, 1),
            Self::PausableExecutor => (3, 2),
            Self::WsListener => (4, 0),
            _ => return None,
        };
        Some(Published { locks, atomic_fields })
    }

    /// The most iterations that one thread may run in a sample.
    pub fn iteration_limit(self, threads: usize) -> u64 {
        match self {
            // Every round's monitor is built beforehand.
            Self::JobWrapper if threads > 1 => 1 << 19,
            // Keeps 32-bit counters from overflowing.
            _ => (1 << 28) / threads as u64,
        }
    }
}

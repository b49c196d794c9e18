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

    pub fn all() -> Vec<Self> {
        [&Self::RINGS[..], &[Self::Deque], &Self::PAPER, &Self::CLASSICS].concat()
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

//! A connection pool: one deadline over a wait, slow work kept outside the
//! monitor, and a guard that returns its connection on drop.

use cortado::implicit_monitor;
use std::thread;
use std::time::{Duration, Instant};

struct Connection {
    queries: u32,
}

/// What a client is granted.
enum Grant {
    Idle(Connection),
    /// The right to open a new connection.
    Room,
}

#[implicit_monitor]
struct Pool {
    idle: Vec<Connection>,
    open: usize,
    limit: usize,
}

#[implicit_monitor]
impl Pool {
    pub fn new(limit: usize) -> Self {
        Self { idle: Vec::new(), open: 0, limit }
    }

    fn reserve(&mut self, deadline: Instant) -> Option<Grant> {
        if !waituntil!(!self.idle.is_empty() || self.open < self.limit, deadline = deadline) {
            return None;
        }
        if let Some(connection) = self.idle.pop() {
            return Some(Grant::Idle(connection));
        }
        self.open += 1;
        Some(Grant::Room)
    }

    fn give_back(&mut self, connection: Connection) {
        self.idle.push(connection);
    }

    pub fn into_connections(self) -> Vec<Connection> {
        self.idle
    }
}

// An ordinary block: connecting is slow, and here it holds no lock.
impl Pool {
    pub fn get(&self, timeout: Duration) -> Option<Lease<'_>> {
        let connection = match self.reserve(Instant::now() + timeout)? {
            Grant::Idle(connection) => connection,
            Grant::Room => connect(),
        };
        Some(Lease { pool: self, connection: Some(connection) })
    }
}

fn connect() -> Connection {
    thread::sleep(Duration::from_millis(5));
    Connection { queries: 0 }
}

struct Lease<'a> {
    pool: &'a Pool,
    connection: Option<Connection>,
}

impl Lease<'_> {
    fn query(&mut self) {
        self.connection.as_mut().expect("present until the drop").queries += 1;
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            self.pool.give_back(connection);
        }
    }
}

fn main() {
    let pool = Pool::new(3);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for _ in 0..100 {
                    pool.get(Duration::from_secs(30)).expect("a connection in time").query();
                }
            });
        }
    });

    let queries: Vec<_> =
        pool.into_connections().iter().map(|connection| connection.queries).collect();
    assert!(queries.len() <= 3);
    assert_eq!(queries.iter().sum::<u32>(), 800);
    println!("8 clients shared {} connections, which ran {queries:?} queries.", queries.len());
}

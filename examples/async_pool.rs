//! An async connection pool. It awaits its connections outside the monitor, and loses neither a
//! connection nor the room for one when a caller is cancelled.

use cortado::implicit_monitor;
use std::sync::Arc;
use std::time::Duration;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

#[derive(Default)]
struct Connection {
    queries: u32,
}

async fn connect() -> Connection {
    sleep(Duration::from_millis(3)).await;
    Connection::default()
}

#[implicit_monitor]
struct Pool {
    idle: Vec<Connection>,
    leased: usize,
    waiting: usize,
    limit: usize,
}

#[implicit_monitor]
impl Pool {
    pub fn new(limit: usize) -> Self {
        Self { idle: Vec::new(), leased: 0, waiting: 0, limit }
    }

    pub async fn get(&mut self) -> Lease<'_> {
        let connection = self.reserve().await;
        // From here on, it is the lease that cleans up after a cancellation.
        let mut lease = Lease { pool: self, connection };
        if lease.connection.is_none() {
            lease.connection = Some(connect().await);
        }
        lease
    }

    async fn reserve(&mut self) -> Option<Connection> {
        self.waiting += 1;
        waituntil!(self.leased < self.limit, fair, on_cancel = self.waiting -= 1);
        self.waiting -= 1;
        self.leased += 1;
        self.idle.pop()
    }

    fn give_back(&mut self, connection: Option<Connection>) {
        self.idle.extend(connection);
        self.leased -= 1;
    }

    /// The leases and waiters that are left, and the queries that idle connections have served.
    pub fn status(&self) -> (usize, u32) {
        (self.leased + self.waiting, self.idle.iter().map(|it| it.queries).sum())
    }
}

struct Lease<'p> {
    pool: &'p Pool,
    connection: Option<Connection>,
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.pool.give_back(self.connection.take());
    }
}

async fn query(pool: &Pool) {
    let mut lease = pool.get().await;
    sleep(Duration::from_millis(1)).await;
    lease.connection.iter_mut().for_each(|it| it.queries += 1);
}

#[tokio::main]
async fn main() {
    let pool = Arc::new(Pool::new(3));
    // The hasty ones give up in the line, while connecting, or in the middle of a query.
    let clients = (0..40).map(|patience| {
        let pool = Arc::clone(&pool);
        async move {
            timeout(Duration::from_millis(patience * patience / 20), query(&pool)).await.is_ok()
        }
    });
    let served = JoinSet::from_iter(clients).join_all().await.into_iter().map(u32::from).sum();
    assert_eq!(pool.status(), (0, served));
    println!("{served} of 40 clients were served, and the others left nothing behind");
}

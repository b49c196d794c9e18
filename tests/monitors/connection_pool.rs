//! Lends out a limited number of connections, opened on demand.

use super::implicit_monitor;
use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

#[implicit_monitor]
pub struct Pool<C> {
    idle: Vec<C>,
    open: usize,
    limit: usize,
}

#[implicit_monitor]
impl<C> Pool<C> {
    pub fn new(limit: usize) -> Self {
        Self { idle: Vec::new(), open: 0, limit }
    }

    /// Leases an idle connection or the room for a new one, or gives up after `timeout`.
    pub fn get(&mut self, timeout: Duration) -> Option<Lease<'_, C>> {
        let deadline = Instant::now().checked_add(timeout);
        loop {
            if let Some(connection) = self.idle.pop() {
                return Some(Lease { pool: self, connection: Some(connection) });
            }
            if self.open < self.limit {
                self.open += 1;
                return Some(Lease { pool: self, connection: None });
            }
            if !waituntil!(!self.idle.is_empty() || self.open < self.limit, deadline = deadline) {
                return None;
            }
        }
    }

    /// The connections that exist or have room reserved.
    pub fn open(&self) -> usize {
        self.open
    }

    fn give_back(&mut self, connection: Option<C>) {
        match connection {
            Some(connection) => self.idle.push(connection),
            None => self.open -= 1,
        }
    }
}

/// One place in the pool. Its holder connects, outside the monitor, if it is empty.
pub struct Lease<'pool, C> {
    pool: &'pool Pool<C>,
    connection: Option<C>,
}

impl<C> Deref for Lease<'_, C> {
    type Target = Option<C>;

    fn deref(&self) -> &Option<C> {
        &self.connection
    }
}

impl<C> DerefMut for Lease<'_, C> {
    fn deref_mut(&mut self) -> &mut Option<C> {
        &mut self.connection
    }
}

impl<C> Drop for Lease<'_, C> {
    fn drop(&mut self) {
        self.pool.give_back(self.connection.take());
    }
}

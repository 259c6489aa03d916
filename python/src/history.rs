//! The latest transactions, in bounded memory.

use std::collections::VecDeque;

use norvip::Transaction;
use norvip_waves::{Session, transaction_json};

/// The most data that is kept besides that of the latest transaction.
const MAX_BYTES: usize = 16 << 20;

pub struct History {
    latest: VecDeque<Transaction>,
    capacity: usize,
    bytes: usize,
    /// How many there have been.
    pub count: u64,
    /// A task waits for the next one.
    pub awaited: bool,
}

fn bytes(transaction: &Transaction) -> usize {
    transaction.data_in.len() + transaction.data_out.len()
}

impl History {
    pub fn new(capacity: usize) -> Self {
        Self { latest: VecDeque::new(), capacity, bytes: 0, count: 0, awaited: false }
    }

    /// Takes the session's transactions, and says whether Python has something to act on.
    pub fn collect(&mut self, session: &mut Session) -> bool {
        let before = self.count;
        for transaction in session.take_transactions() {
            while self.latest.len() >= self.capacity || self.bytes > MAX_BYTES {
                let Some(oldest) = self.latest.pop_front() else { break };
                self.bytes -= bytes(&oldest);
            }
            self.bytes += bytes(&transaction);
            self.latest.push_back(transaction);
            self.count += 1;
        }
        self.count > before && std::mem::take(&mut self.awaited) || session.has_messages()
    }

    /// Lines of the transaction log, for those that are kept and came after the first `seen`.
    pub fn since(&self, seen: u64) -> Vec<String> {
        let new = usize::try_from(self.count.saturating_sub(seen)).unwrap_or(usize::MAX);
        let old = self.latest.len().saturating_sub(new);
        self.latest.iter().skip(old).map(transaction_json).collect()
    }
}

//! The transaction log: one line of JSON for each SPI frame or parallel bus cycle.

use std::io::{self, Write};
use std::path::Path;

use norvip::Transaction;
use serde::Serialize;

use crate::Error;
use crate::base::output::WholeFile;
use crate::base::words::hex;
use crate::base::worker::Worker;
use crate::report::FORMAT;

/// The memory that a batch takes before it goes to the writing thread.
const BATCH_BYTES: usize = 64 * 1024;

#[derive(Serialize)]
struct Line {
    format: u32,
    start_ps: u64,
    end_ps: u64,
    instruction: &'static str,
    opcode: Option<u8>,
    address: Option<u32>,
    data_in: String,
    data_out: String,
    outcome: &'static str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    truncated: bool,
}

/// A transaction as a line of the transaction log, without the line break.
pub fn transaction_json(transaction: &Transaction) -> String {
    let line = Line {
        format: FORMAT,
        start_ps: transaction.start.as_ps(),
        end_ps: transaction.end.as_ps(),
        instruction: transaction.instruction,
        opcode: transaction.opcode,
        address: transaction.address,
        data_in: hex(&transaction.data_in),
        data_out: hex(&transaction.data_out),
        outcome: transaction.outcome.name(),
        truncated: transaction.truncated,
    };
    // Strings and integers always serialize.
    serde_json::to_string(&line).unwrap_or_default()
}

pub(crate) struct Log {
    worker: Worker<Vec<Transaction>>,
    batch: Vec<Transaction>,
    bytes: usize,
}

impl Log {
    pub(crate) fn start(path: &Path) -> Result<Self, Error> {
        let worker = Worker::start(path, |file: &mut WholeFile, batches| -> io::Result<()> {
            let mut all = batches.into_iter().flatten();
            all.try_for_each(|transaction| writeln!(file, "{}", transaction_json(&transaction)))
        })?;
        Ok(Self { worker, batch: Vec::new(), bytes: 0 })
    }

    pub(crate) fn push(&mut self, transaction: Transaction) {
        self.bytes +=
            size_of::<Transaction>() + transaction.data_in.len() + transaction.data_out.len();
        self.batch.push(transaction);
        if self.bytes >= BATCH_BYTES {
            self.bytes = 0;
            self.worker.send(std::mem::take(&mut self.batch));
        }
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        self.worker.send(self.batch);
        self.worker.finish()
    }
}

//! Turns whatever is queued into one write and one flush, and keeps a spare segment ready.

use std::{convert::Infallible, mem};

use bumpless_signal::codec;
use bytes::Bytes;
use metrics::{counter, histogram};
use tokio::{sync::watch, time::Instant};

use super::{Lane, Store, header::HEADER_BYTES, load::Tail, record::Record, segment};

pub(crate) struct Writer {
    pub(super) store: Store,
    pub(super) tail: Tail,
}

impl Writer {
    pub async fn run(self) -> Infallible {
        let Self { store, tail } = self;
        let oldest = tail.used.front().map_or(tail.number, |(number, _)| *number);
        let needed = watch::Sender::new((oldest, tail.number));
        let absent = watch::Sender::new(tail.absent);
        tokio::select! {
            biased;
            never = write_frames(&store, tail, &needed, absent.subscribe()) => never,
            never = tend_files(&store, needed.subscribe(), &absent) => never,
        }
    }
}

async fn write_frames(
    store: &Store,
    mut tail: Tail,
    needed: &watch::Sender<(u64, u64)>,
    mut absent: watch::Receiver<u64>,
) -> Infallible {
    let flush_seconds = histogram!("bumpless_log_flush_seconds");
    let written_bytes = counter!("bumpless_log_written_bytes_total");
    let mut noted_commit = None;
    loop {
        store.0.queued.notified().await;
        let (payload, waiters, last, purged) = {
            let mut state = store.0.state.lock();
            let mut payload = mem::take(&mut state.pending);
            let log = &state.log;
            let opens_segment = tail.offset == HEADER_BYTES && !payload.is_empty();
            let mut add = |record| codec::encode_into(&record, &mut payload);
            // Each segment restates these, so that older ones can go.
            if opens_segment {
                add(Record::Standing(log.standing));
                log.purged.into_iter().for_each(|id| add(Record::Purged(id.into())));
                noted_commit = None;
            }
            if !payload.is_empty()
                && mem::replace(&mut noted_commit, log.committed) != log.committed
                && let Some(id) = log.committed
            {
                codec::encode_into(&Record::Committed(id.into()), &mut payload);
            }
            let (last, purged) = (log.last(), log.purged);
            state.writing = true;
            (payload, mem::take(&mut state.waiters), last, purged)
        };
        if !payload.is_empty() {
            let frame = segment::frame(tail.number, tail.offset, &payload);
            let size = tail.sizes.front().copied();
            let size = size.unwrap_or(store.0.retention.segment_bytes as usize);
            let fills = tail.offset + frame.len() >= size;
            // A full segment always has a successor, so the loss of the last file is noticed.
            let files = tail.number + 1 + u64::from(fills);
            if *absent.borrow() < files {
                let wait = absent.wait_for(|absent| *absent >= files);
                let _ = store.watching_for_hang(wait).await;
            }
            let started = Instant::now();
            write(store, tail.number, tail.offset, &frame).await;
            store.note_flush(started.elapsed());
            flush_seconds.record(started.elapsed());
            written_bytes.increment(frame.len() as u64);

            let last_index = last.map_or(0, |id| id.index);
            match tail.used.back_mut().filter(|(number, _)| *number == tail.number) {
                Some((_, highest)) => *highest = last_index.max(*highest),
                None => tail.used.push_back((tail.number, last_index)),
            }
            while tail.used.len() > 1 && purged.is_some_and(|id| tail.used[0].1 <= id.index) {
                tail.used.pop_front();
            }
            tail.offset += frame.len();
            if fills {
                (tail.number, tail.offset) = (tail.number + 1, HEADER_BYTES);
                tail.sizes.pop_front();
            }
            let range = (tail.used[0].0, tail.number);
            needed.send_if_modified(|needed| mem::replace(needed, range) != range);
        }
        store.0.state.lock().writing = false;
        waiters.into_iter().for_each(|waiter| waiter.io_completed(Ok(())));
    }
}

/// A failed flush may have dropped the dirty pages, so each try writes the frame again.
async fn write(store: &Store, number: u64, offset: usize, frame: &Bytes) {
    let name = segment::name(number);
    let attempt =
        || store.watching_for_hang(store.0.disk.write(&name, offset as u64, frame.clone()));
    store.insist(Lane::Log, attempt).await;
}

async fn tend_files(
    store: &Store,
    mut needed: watch::Receiver<(u64, u64)>,
    absent: &watch::Sender<u64>,
) -> Infallible {
    let disk = &store.0.disk;
    let mut oldest = needed.borrow().0;
    loop {
        let (keep_from, current) = *needed.borrow_and_update();
        while oldest < keep_from {
            // In order, or a gap would look like damage.
            let name = segment::name(oldest);
            store.insist(Lane::Segments, || store.remove(&name)).await;
            oldest += 1;
        }
        let next = *absent.borrow();
        if next > current + 1 {
            let _ = needed.changed().await;
            continue;
        }
        let (name, file) = (segment::name(next), segment::empty(store.0.retention.segment_bytes));
        store.insist(Lane::Segments, || disk.create(&name, file.clone())).await;
        counter!("bumpless_log_written_bytes_total").increment(file.len() as u64);
        absent.send_replace(next + 1);
    }
}

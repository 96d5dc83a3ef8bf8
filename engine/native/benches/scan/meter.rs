//! Measures time and memory. Times are the thread's CPU time, which leaves out other processes.

// Counting allocations takes a global allocator, whose trait is unsafe. This one only forwards.
#![allow(unsafe_code)]

use criterion::Criterion;
use rustix::time::{ClockId, clock_gettime};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    hint::black_box,
    time::Duration,
};

#[derive(Clone, Copy)]
pub struct Heap {
    pub allocations: u64,
    pub held_bytes: isize,
    pub peak_bytes: isize,
}

const UNUSED: Heap = Heap { allocations: 0, held_bytes: 0, peak_bytes: 0 };

thread_local!(static HEAP: Cell<Heap> = const { Cell::new(UNUSED) });

fn count(allocations: u64, bytes: isize) {
    HEAP.with(|heap| {
        let was = heap.get();
        let held_bytes = was.held_bytes + bytes;
        let peak_bytes = was.peak_bytes.max(held_bytes);
        heap.set(Heap { allocations: was.allocations + allocations, held_bytes, peak_bytes });
    });
}

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(1, layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(1, size as isize - layout.size() as isize);
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, -(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

pub fn weighed<T>(work: impl FnOnce() -> T) -> (T, Heap) {
    HEAP.set(UNUSED);
    (work(), HEAP.get())
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
    let start = now();
    (work(), now() - start)
}

/// Not a number if there are no times, as when a filter has left the benchmark out.
pub fn median_s(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times.get(times.len() / 2).map_or(f64::NAN, Duration::as_secs_f64)
}

/// Has criterion sample `work`, and returns the median time of one call.
pub fn sampled_s<T>(criterion: &mut Criterion, name: &str, mut work: impl FnMut() -> T) -> f64 {
    let mut times = Vec::new();
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|calls| {
            let ((), time) = timed(|| (0..calls).for_each(|_| drop(black_box(work()))));
            times.push(time.div_f64(calls as f64));
            time
        });
    });
    median_s(times)
}

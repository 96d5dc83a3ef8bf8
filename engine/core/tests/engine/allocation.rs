// Counting allocations takes a global allocator, whose trait is unsafe. This one only forwards.
#![allow(unsafe_code)]

use crate::Rig;
use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_steady_scan_allocates_nothing() {
    let mut rig = Rig::new(
        "l = { type = 'loop', rate = 0.1 }
        r = { type = 'remote', loop = 'l', pin = 'l.reset', action = 2, x = 'd.out' }
        d = { type = 'delay', in = 'l.out' }
        g = { type = 'gate', in = true, members = ['f'] }
        f = { type = 'formula', a = 'l.writes' }
        j = { type = 'kinds', text = 'new' }
        k = { type = 'kinds', text = 'j.echo' }
        p.type = 'platform'
        t.type = 'table'",
    );
    rig.0.force("f.out", crate::text("1")).unwrap();
    rig.scan(3);
    let before = ALLOCATIONS.get();
    rig.scan(50);
    assert_eq!(ALLOCATIONS.get(), before);
    assert_eq!(rig.get("l.reset"), "5200ms");
}

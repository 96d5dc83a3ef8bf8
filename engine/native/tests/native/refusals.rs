//! Settings that make no sense are refused with their cause.

use crate::rig::{Rig, build};
use bumpless_engine::{Reading, Value};

#[test]
fn a_project_is_refused() {
    for (settings, cause) in [
        ("type = 'pid', out_lo = 100", "must be above `out_lo`"),
        ("type = 'pid', kp = -1", "0 or more"),
        ("type = 'scale', in_hi = 0", "must differ from `in_lo`"),
        ("type = 'curve', points = [[0, 0], [5, 1], [4, 2]]", "item 3 goes back"),
        ("type = 'vote', needed = 4", "more than the number of inputs"),
        ("type = 'split_range', n = 3, from3 = 100", "must differ from its `from`"),
        ("type = 'limit_alarm', hi = 90, hh = 80", "must not be below `hi`"),
        ("type = 'interlock', bypass2 = true", "no cause of the same number"),
        ("type = 'autotune'", "must name a pid"),
        ("type = 'sequencer', steps = [{ on = [9] }]", "row 1 switches `out9`"),
        ("type = 'sequencer', steps = [{ until = 2 }]", "waits for `in2`"),
        ("type = 'sequencer', steps = [{ next = 3 }]", "leads to step 3"),
        ("type = 'programmer', segments = [{ ramp = '1s', rate = 1 }]", "both `ramp` and `rate`"),
        ("type = 'schedule', week = [{}, { days = 'mon-fry' }]", "row 2: \"fry\" is not a day"),
        ("type = 'schedule', week = [{ stop = '25:00' }]", "is not a time"),
        ("type = 'schedule', holidays = [{ from = '2026-02-30' }]", "is not a date"),
        ("type = 'expr', expr = '1 +'", "line 1, column 4"),
        ("type = 'expr', expr = 'out + 1'", "cannot read `out`"),
        ("type = 'script', source = 'x := 1;'", "line 1, column 1"),
    ] {
        let errors = build(&format!("blocks.b = {{ {settings} }}")).err().unwrap_or_default();
        assert!(errors.contains(cause), "{settings}: {errors}");
    }
}

#[test]
fn so_is_a_write() {
    let mut rig = Rig::new("blocks.b = { type = 'pid' }");
    let error = rig.0.write("b.out_hi", Reading::good(Value::Real(-5.0))).unwrap_err();
    assert!(error.to_string().contains("must be above `out_lo`"), "{error}");
    rig.assert_near("b.out_hi", 100.0, 0.0);
}

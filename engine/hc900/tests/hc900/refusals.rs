//! Settings that must be refused, in a project and online.

use super::build;
use bumpless_engine::{Reading, Value};

const NEIGHBOURS: &str = r#"
blocks.pid = { type = "hc900.PID", pv = "sum.out" }
blocks.amb = { type = "hc900.AMB" }
blocks.sum = { type = "hc900.ADD" }
"#;

/// A type, its settings, and a part of the message.
#[rustfmt::skip]
const REFUSED: &[(&str, &str, &str)] = &[
    ("2AND", "invert = ['in3']", "may name in1, in2, but not `in3`"),
    ("2AND", "in3 = true", "in3"),
    ("XOR", "in3 = true", "in3"),
    ("DI", "invert = ['in1']", "may name in, but not `in1`"),
    ("8DO", "invert = ['fault']", "but not `fault`"),
    ("AI", "input_type = 90", "89"),
    ("AI", "input_type = 17", "needs 2 or more points"),
    ("AI", "input_type = 61, curve_raw = [1, 2], curve_temp = [1, 2, 3]", "as long as"),
    ("AI", "input_type = 61, curve_raw = [1, 1], curve_temp = [1, 2]", "must rise"),
    ("AI", "input_type = 63, curve_raw = [1, 2, 3], curve_temp = [1, 3, 2]", "rise or fall"),
    ("BOOL", "expr = 'a +'", "cannot be read"),
    ("MATH", "expr = 'a * (b'", "cannot be read"),
    ("DEWP", "temp_unit = 'c', low_temp_limit = 1400", "at most 2500 °F"),
    ("ALT", "sequence = [1, 2, 1]", "has number 1 twice"),
    ("ALT", "out_disabled = [17]", "only the numbers 1 to 16"),
    ("ALT", "sequence = []", "items"),
    ("PID", "pv_hi = 0", "must be above `pv_lo`"),
    ("PID", "allow_man = false", "starts in manual"),
    ("ONOFF", "remote = true, allow_rsp = false", "starts with the remote setpoint"),
    ("PID", "reset2 = '1s'", "at least 0.02min"),
    ("PID", "rate1 = '5s'", "at least 0.1min"),
    ("PID", "algorithm = 'pid_b'", "must not be 0"),
    ("CARB", "algorithm = 'dup_b', reset1 = '1min'", "must not be 0"),
    ("TPSC", "reset2 = '0s'", "reset2"),
    ("AMB", "al2_type1 = 'dev_low'", "needs a setpoint"),
    ("TPO", "range_hi = 0", "must differ"),
    ("PPO", "range_lo = 100", "must differ"),
    ("SPP", "segments = [{}]", "at least 2 rows for profile 1"),
    ("SPP", "segments = [{}, { kind = 'ramp' }]", "end profile 1 with a soak"),
    ("SPP", "segments = [{}, { events = '012' }]", "row 2: `012`"),
    ("SPP", "profiles = [{ profile = 3 }, { profile = 3 }]", "has number 3 twice"),
    ("SPS", "segments = [{ events = '00000000000000001' }]", "up to 16 characters"),
    ("SEQ", "states = [{}], steps = [{ state = 2 }]", "`states` has no row 2"),
    ("SEQ", "sequences = [{}, {}]", "has number 1 twice"),
    ("LPSW", "target = 'amb'", "`amb` is a hc900.AMB"),
    ("MDSW", "target = 'pdi'", "there is no block `pdi`"),
    ("SYNC", "target2 = 'pid'", "must name a hc900.SPP"),
    ("PDR", "target = 'pid'", "must name a hc900.PDE"),
    ("RCON", "target = 'pid.algorithm'", "holds a word"),
    ("WCON", "target = 'pid.pv'", "is wired"),
    ("WVAR", "target = 'pid.out'", "cannot write the output"),
    ("RCP", "items = [{ target = 'pid.direction' }]", "holds a word"),
    ("PDE", "read_period = '2s'", "must be 250ms, 500ms, 1s or 5s"),
    ("RACK", "devices = ['nowhere']", "not under `[devices]`"),
];

fn refusal(name: &str, settings: &str) -> String {
    let project = format!("{NEIGHBOURS}blocks.b = {{ type = 'hc900.{name}', {settings} }}");
    build(&project).err().unwrap_or_else(|| panic!("{name} takes {settings}"))
}

#[test]
fn a_wrong_setting_is_refused_with_its_cause() {
    for (name, settings, cause) in REFUSED {
        let message = refusal(name, settings);
        assert!(message.contains(cause), "{name} with {settings}: {message}");
    }
}

#[test]
fn a_program_has_a_limited_length() {
    let rows = |count| format!("[{}]", "{},".repeat(count));
    assert!(refusal("SPS", &format!("segments = {}", rows(51))).contains("more than 50 rows"));
    assert!(
        refusal("SEQ", &format!("states = [{{}}], steps = {}", rows(65))).contains("more than 64")
    );
    assert!(
        build(&format!("blocks.b = {{ type = 'hc900.SPP', segments = {} }}", rows(50))).is_ok()
    );
}

#[test]
fn a_refused_write_changes_nothing() {
    let mut engine = build("blocks.b = { type = 'hc900.MATH', expr = 'a + 1' }").unwrap();
    let text = |text: &str| Reading::good(Value::Text(text.to_owned()));
    assert!(engine.write("b.expr", text("a +")).is_err());
    assert_eq!(engine.write("b.expr", text("a")), Ok(text("a + 1")));
}

use crate::rig::*;
use bumpless_modbus::{Plan, ServerPlan};

#[test]
fn every_mistake_is_reported_at_once_on_its_own_line() {
    let text = r#"
[devices.a]
protocol = "modbus-tcp"
address = "10.0.0.300:502"      #! no host and port
baud = 9600                     #! is for a serial port
timout = "1s"                   #! has no key `timout`
heartbeat = "input:1"           #! cannot be written
[devices.b]
protocol = "modbus-rtu"
address = "/dev/ttyS0"
unit = 0                        #! from 1 to 255
max_registers = 1
[devices.c]
protocol = "modbus-rtu"
address = "/dev/ttyS0"          #! other line settings
baud = 9600
[inputs]
p = { device = "a", register = 40001 }                                  #! write "holding:0"
q = { device = "a", register = "coil:0", format = "f32" }               #! is one bit
r = { device = "a", register = "input:65535", format = "u32" }          #! pass 65535
s = { device = "a", register = "input:0", raw = [0, 10] }               #! needs `range`
t = { device = "a", register = "input:0", raw = [1, 1], range = [0, 1] }    #! must differ
u = { device = "a", register = "input:0", raw = [-1, 1], range = [0, 1] }   #! within the format
v = { device = "a", register = "input:0", on_loss = "zero" }            #! must be "hold", or
w = { device = "b", register = "input:0", format = "f32" }              #! exceed `max_registers`
[outputs]
x = { from = 0, device = "b", register = "holding:1", bit = 3 }
y = { from = 0, device = "b", register = "holding:1", bits = [2, 4] }   #! overlaps `x`
z = { from = 0, device = "b", register = "discrete:1" }                 #! cannot be written
[servers.modbus]
allow = ["10.0.0.0/40"]         #! no address
points = [
    { signal = "p", register = "holding:0", format = "f32" },
    { signal = "q", register = "holding:1" },                           #! overlaps `p`
    { signal = "r", register = "input:1", writable = true },            #! cannot be written
    { signal = "nothing", register = "input:9" },                       #! is unknown
]
[servers.modbuss]               #! no kind of server
"#;
    let (project, mut diagnostics) = load(text);
    Plan::read(&project, &mut diagnostics);
    let judge =
        |name: &str, _| if name.len() == 1 { Ok(()) } else { Err(format!("{name} is unknown")) };
    ServerPlan::read(&project, &mut diagnostics).unwrap().check(judge, &mut diagnostics);
    let expected: Vec<_> = (2..)
        .zip(text.lines())
        .filter_map(|(n, line)| Some((n, line.split_once("#! ")?.1)))
        .collect();
    for (line, words) in &expected {
        let mut here =
            diagnostics.iter().filter(|found| found.place.as_ref().unwrap().line == *line);
        assert!(here.any(|found| found.message.contains(words)), "{words}\n{diagnostics}");
    }
    assert_eq!(diagnostics.error_count(), expected.len(), "{diagnostics}");
}

#[test]
fn a_plan_knows_whether_it_writes_the_arbiters_registers() {
    let keys = "unit = 3\nsecond_address = '10.0.1.1'\nheartbeat = 'holding:7'";
    let outputs = ["holding:999 format = 'f32'", "coil:2000"];
    let plan = plan(&device_at("rack", "10.0.0.1:502", keys, &["holding:2000"], &outputs));
    for (address, unit, registers, writer) in [
        ("10.0.0.1:502", 3, 1000..1016, Some("rack_out0")),
        ("10.0.1.1:502", 255, 990..1000, Some("rack_out0")),
        ("10.0.0.1:502", 3, 0..16, Some("the heartbeat of rack")),
        ("10.0.0.1:502", 3, 1001..2016, None),
        ("10.0.0.1:502", 4, 1000..1016, None),
        ("10.0.0.1:503", 3, 1000..1016, None),
    ] {
        assert_eq!(plan.writer_of(address, unit, registers), writer, "{address} {unit}");
    }
}

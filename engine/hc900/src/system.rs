//! The state of the controller and of its field devices. A status that nobody feeds, as in a
//! simulation, reads as healthy.

use crate::{MINUTE_S, requests::usable};
use bumpless_engine::prelude::*;

const GROUP: &str = "System";

/// The share of the disk below which `ds_limit` warns.
const LEAST_FREE: f64 = 0.1;

pub(crate) const BLOCKS: &[BlockType] = &[
    SystemStatus::TYPE,
    SystemStatus::TYPE
        .alias("hc900.FSYS", GROUP, "Controller status, as `hc900.ASYS`, for a fast task.")
        .hide(&["cyctime", "cycmins", "time_off", "ds_limit"]),
    Rack::TYPE,
];

fn devices<'a>(setup: &Setup<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
    setup.project().section("devices").into_iter().flat_map(|table| table.keys())
}

block! {
    /// Controller status. The start pulses last one scan of the block's own task; a failover gives none.
    SystemStatus("hc900.ASYS", GROUP) {
        output cyctime: f64, "The task's period, in seconds.";
        output cycmins: f64, "The same in minutes.";
        output time_off: f64, "With `restart`, the seconds for which the controller stood still.";
        output newstart: bool, "The first scan after a cold start.";
        output restart: bool, "The first scan after a warm start.";
        output alm_activ: bool, "Some ALMGR has an active member.";
        output alm_unack: bool, "Some ALMGR has an unacknowledged one.";
        output hwok: bool, "The master's disk works, and no RACK reports a failure.";
        output lowbtry: bool, "Always off: there is no battery.";
        output hitemp: bool, "Always off: there is no sensor.";
        output mstr_fail: bool, "Some Modbus device is offline.";
        output bad_block: bool, "Some block has faulted.";
        output locked: bool, "Always off: there is no mode switch.";
        output ds_limit: bool, "Less than a tenth of the master's disk is free.";
        link disk_ok: bool;
        link disk_free: f64;
        link disk_total: f64;
        derived sources: Sources;
    }
    .example("[blocks.group]\ntype = \"hc900.ALMGR\"")
    .chosen("What each flag stands for on this platform. `hwok` is on when healthy; the manual has it both \
        ways. The mains frequency belongs to the input hardware, and is left out.")
}

struct Sources {
    active: Vec<Input<bool>>,
    unacknowledged: Vec<Input<bool>>,
    racks_failed: Vec<Input<bool>>,
    devices_online: Vec<Input<bool>>,
}

/// A link to one signal of each owner.
fn link_each<'a>(
    setup: &mut Setup<'a>,
    owners: &[&str],
    signal: &str,
    bind: fn(&mut Setup<'a>, Input<bool>, &str),
) -> Vec<Input<bool>> {
    let link_one = |owner| {
        let link = setup.add_link();
        bind(setup, link, &format!("{owner}.{signal}"));
        link
    };
    owners.iter().map(link_one).collect()
}

impl Block for SystemStatus {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(sources) = io.get(self.sources) else { return };
        let any =
            |links: &[Input<bool>], on| links.iter().any(|link| usable(io, *link) == Some(on));
        let disk = usable(io, self.disk_free).zip(usable(io, self.disk_total));
        let flags = [
            (self.newstart, io.cold_start()),
            (self.restart, io.warm_start()),
            (self.alm_activ, any(&sources.active, true)),
            (self.alm_unack, any(&sources.unacknowledged, true)),
            (self.hwok, !any(&[self.disk_ok], false) && !any(&sources.racks_failed, true)),
            (self.mstr_fail, any(&sources.devices_online, false)),
            (self.bad_block, io.faults() > 0),
            (self.ds_limit, disk.is_some_and(|(free, total)| free < total * LEAST_FREE)),
        ];
        flags.into_iter().for_each(|(flag, on)| io.set_good(flag, on));
        io.set_good(self.cyctime, io.period().as_secs_f64());
        io.set_good(self.cycmins, io.period().as_secs_f64() / MINUTE_S);
        io.set_good(self.time_off, io.outage().as_secs_f64());
    }

    fn setup(&self, setup: &mut Setup) {
        setup.status(self.disk_ok, "system.disk_ok");
        setup.status(self.disk_free, "system.disk_free_bytes");
        setup.status(self.disk_total, "system.disk_total_bytes");
        let (groups, racks) = (setup.blocks_of("hc900.ALMGR"), setup.blocks_of("hc900.RACK"));
        let devices: Vec<_> = devices(setup).collect();
        let sources = Sources {
            active: link_each(setup, &groups, "activ", Setup::read),
            unacknowledged: link_each(setup, &groups, "unack", Setup::read),
            racks_failed: link_each(setup, &racks, "rack_fail", Setup::read),
            devices_online: link_each(setup, &devices, "online", Setup::status),
        };
        setup.keep(self.sources, sources);
    }
}

block! {
    /// I/O rack status, with a field device standing for each module.
    Rack("hc900.RACK", GROUP) {
        param rack: i64 = 1 [1..=5], "The rack's number, for the record.";
        param devices: Vec<String> [..=16], "Names from `[devices]`, in slot order; an empty name is an empty slot.";
        output rack_fail: bool, "Some module has failed.";
        output hi_temp: bool, "Always off: no driver reports it.";
        output fail[16]: bool, "This slot's device is offline, or has points that it cannot serve.";
        link online[16]: bool;
        link bad_points[16]: i64;
    }
    .rename(&[("fail", "mod#_fail")])
    .example("devices = [\"inputs\"]\n[devices.inputs]\nprotocol = \"modbus-tcp\"\naddress = \"127.0.0.1:1502\"")
    .chosen("What counts as a module's failure, and that `rack_fail` is their OR. There are 16 slots; the \
        manual counts 12 in one place.")
}

impl Block for Rack {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let mut any = false;
        for ((online, bad_points), flag) in
            self.online.iter().zip(self.bad_points.iter()).zip(self.fail.iter())
        {
            let is_faulty = usable(io, online) == Some(false) || usable(io, bad_points) > Some(0);
            let has_failed = io.wired(online) && is_faulty;
            io.set_good(flag, has_failed);
            any |= has_failed;
        }
        io.set_good(self.rack_fail, any);
    }

    fn setup(&self, setup: &mut Setup) {
        let slots =
            setup.get(self.devices).iter().zip(self.online.iter().zip(self.bad_points.iter()));
        for (device, (online, bad_points)) in slots.filter(|(device, _)| !device.is_empty()) {
            if devices(setup).any(|known| known == device) {
                setup.status(online, &format!("{device}.online"));
                setup.status(bad_points, &format!("{device}.bad_points"));
            } else {
                setup.refuse(
                    self.devices,
                    format!("names `{device}`, which is not under `[devices]`"),
                );
            }
        }
    }
}

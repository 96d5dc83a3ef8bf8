//! The user's project, cut loose from the real plant.

use anyhow::{Context, Result, ensure};
use bumpless_modbus::{Plan, SimulatedDevice};
use bumpless_project::{Bundle, Diagnostics, File, Project};
use std::{collections::BTreeMap, time::Duration};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, value};

/// Names the added device, the block that the operator writes, and the added main file.
pub(super) const WITNESS: &str = "bumpless_chaos";
/// The keys of a device that say how it is reached.
const ROUTE_KEYS: [&str; 7] =
    ["protocol", "address", "second_address", "baud", "parity", "stop_bits", "share_connection"];

/// A bundle that is known to reach nothing but `devices`.
pub(super) struct Rewritten {
    pub bundle: Bundle,
    pub project: Project,
    pub plan: Plan,
    pub period: Duration,
    /// By each name in the plan, the index of its stand-in.
    pub stand_ins: BTreeMap<String, usize>,
    pub devices: Vec<SimulatedDevice>,
}

pub(super) fn rewrite(mut bundle: Bundle, original: &Project) -> Result<Rewritten> {
    let mut stand_ins = StandIns::default();
    for file in &mut bundle.files {
        // What is no TOML is a point list, which holds no address.
        if let Ok(mut document) = file.text.parse::<DocumentMut>() {
            stand_ins.edit(document.as_table_mut())?;
            file.text = document.to_string().into();
        }
    }
    let fastest = original.tasks.iter().min_by_key(|task| task.period).context("no task")?;
    let main =
        stand_ins.main_file(&bundle.files[0].name, &original.name, &fastest.name, &bundle)?;
    bundle.files.insert(0, main);
    verify(bundle, stand_ins.devices, fastest.period)
        .context("the project cannot be cut loose from its real devices, so nothing was run")
}

#[derive(Default)]
struct StandIns {
    devices: Vec<SimulatedDevice>,
    /// Devices to declare, in place of the serial ports that blocks name.
    lines: Vec<String>,
}

impl StandIns {
    fn route(&mut self, device: &mut dyn TableLike) -> Result<()> {
        let simulated = SimulatedDevice::start().context("cannot start a simulated device")?;
        ROUTE_KEYS.iter().for_each(|key| drop(device.remove(key)));
        device.insert("protocol", value("modbus-tcp"));
        device.insert("address", value(simulated.address().to_string()));
        self.devices.push(simulated);
        Ok(())
    }

    fn edit(&mut self, root: &mut dyn TableLike) -> Result<()> {
        root.remove("servers");
        tables_in(root, "devices").try_for_each(|device| self.route(device))?;
        tables_in(root, "blocks").for_each(|block| self.replace_port(block));
        for composite in tables_in(root, "composites") {
            tables_in(composite, "blocks").for_each(|block| self.replace_port(block));
        }
        Ok(())
    }

    fn replace_port(&mut self, block: &mut dyn TableLike) {
        let kind = block.get("type").and_then(Item::as_str).unwrap_or_default();
        if !kind.eq_ignore_ascii_case("k1.RS485") {
            return;
        }
        for (key, port) in block.iter_mut() {
            if key.get().eq_ignore_ascii_case("port") && port.as_str() != Some("") {
                let line = format!("{WITNESS}_line{}", self.lines.len());
                *port = value(&line);
                self.lines.push(line);
            }
        }
    }

    /// Adds a scan counter, from whose writes any project's failovers can be judged.
    fn main_file(&mut self, old: &str, name: &str, task: &str, bundle: &Bundle) -> Result<File> {
        let [old, name, task] = [old, name, task].map(toml_edit::Value::from);
        let mut text = format!(
            r#"include = [{old}]
blocks.{WITNESS} = {{ type = "add", task = {task}, in1 = 0, in2 = 0 }}
blocks.{WITNESS}_scans = {{ type = "add", task = {task}, in1 = "{WITNESS}_scans.out", in2 = 1 }}
outputs.{WITNESS}_count = {{ from = "{WITNESS}_scans.out", device = "{WITNESS}", register = "holding:0", format = "u32" }}
"#
        );
        let is_named = |file: &File| {
            file.text.parse::<DocumentMut>().is_ok_and(|document| document.contains_key("name"))
        };
        if !bundle.files.iter().any(is_named) {
            text += &format!("name = {name}\n");
        }
        for device in std::mem::take(&mut self.lines).iter().map(String::as_str).chain([WITNESS]) {
            let mut keys = InlineTable::new();
            self.route(&mut keys)?;
            text += &format!("devices.{device} = {keys}\n");
        }
        Ok(File { name: format!("{WITNESS}.toml"), text: text.into() })
    }
}

fn tables_in<'a>(
    parent: &'a mut dyn TableLike,
    key: &str,
) -> impl Iterator<Item = &'a mut dyn TableLike> + use<'a> {
    let section = parent.get_mut(key).and_then(Item::as_table_like_mut);
    section.into_iter().flat_map(TableLike::iter_mut).filter_map(|(_, it)| it.as_table_like_mut())
}

/// Trusts nothing of the editing: it reads the bundle as a node will, and judges the node's plan.
fn verify(bundle: Bundle, devices: Vec<SimulatedDevice>, period: Duration) -> Result<Rewritten> {
    let mut diagnostics = Diagnostics::new();
    let library = bumpless_library::library();
    let (project, _) = bumpless_node::validate(&bundle, &library, &mut diagnostics);
    let plan = Plan::read(&project, &mut project.diagnostics());
    ensure!(!diagnostics.has_errors(), "{diagnostics}");
    ensure!(project.section("servers").is_none(), "it would still open servers");

    let (mut redirected, mut stand_ins) = (plan.clone(), BTreeMap::new());
    for name in plan.device_names() {
        let table = project.section("devices").and_then(|all| all.get(name)?.as_table());
        let address = table.and_then(|table| table.get("address")?.as_str());
        let is_it = |device: &SimulatedDevice| address == Some(&device.address().to_string());
        let index = devices.iter().position(is_it).with_context(|| {
            format!("the device `{name}` keeps its real address: write its keys out in [devices]")
        })?;
        redirected.redirect(name, devices[index].address());
        stand_ins.insert(name.to_owned(), index);
    }
    ensure!(redirected == plan, "a device keeps a way to the real plant");
    Ok(Rewritten { bundle, project, plan, period, stand_ins, devices })
}

#[cfg(test)]
mod tests {
    use super::*;

    const REAL: &str = r#"
[devices.rack]
protocol = "modbus-rtu-over-tcp"
address = "rack.invalid:502"
second_address = "spare.invalid:502"
"#;

    fn rewritten(files: &[(&str, &str)]) -> Result<Rewritten> {
        let file =
            |(name, text): &(&str, &str)| File { name: (*name).into(), text: (*text).into() };
        let bundle = Bundle { files: files.iter().map(file).collect() };
        let original = Project::load(&bundle, &mut Diagnostics::new());
        rewrite(bundle, &original)
    }

    #[test]
    fn no_address_port_or_server_is_left_in_any_file() {
        let main = r#"
include = ["io/rack.toml"]
devices.meter = { protocol = "modbus-rtu", address = "/dev/no-such-meter", baud = 9600 }
blocks.drive = { type = "k1.RS485", port = "/dev/no-such-drive", requests = [{ address = 1 }] }
[servers.modbus]
port = 1602
"#;
        let done = rewritten(&[("plant.toml", main), ("io/rack.toml", REAL)]).unwrap();
        let text = String::from_iter(done.bundle.files.iter().map(|file| &*file.text));
        assert!(["invalid", "/dev/", "servers"].iter().all(|real| !text.contains(real)), "{text}");
        for device in ["rack", "meter", "drive_link", WITNESS] {
            assert!(done.stand_ins.contains_key(device), "{device}");
        }
        assert_eq!(done.project.name, "plant");
    }

    #[test]
    fn an_address_that_the_editing_misses_stops_the_run() {
        let hidden = r#"
constants.rack = { protocol = "modbus-tcp", address = "rack.invalid:502" }
devices.rack = "$rack"
"#;
        let refusal = format!("{:#}", rewritten(&[("plant.toml", hidden)]).err().unwrap());
        assert!(refusal.contains("nothing was run"), "{refusal}");
    }
}

//! The state of a task, and of the whole controller.

use super::{GROUP, links::devices, report, status, to_ms};
use bumpless_engine::{Block, BlockType, Io, Setup, block};
use bumpless_kernels::logic::Edge;
use bumpless_project::Kind;

pub(crate) const BLOCKS: &[BlockType] = &[TaskInfo::TYPE, SystemInfo::TYPE];

block! {
    /// Figures of the task that holds the block («Информация о задаче пользователя»).
    TaskInfo("enlogic.TASK_INFO", GROUP) {
        output blocks: i64, "Blocks in the task";
        output shared_bytes: i64, "Not known";
        output private_bytes: i64, "Not known";
        output cycles: i64, "Scans of the task, this one included";
        output errors: i64, "Blocks of the project that have faulted";
        output values: i64, "Not known";
        output config_bytes: i64, "Not known";
        output number: i64, "The task's place in the project, from 0";
        output priority: i64, "Not known: no task interrupts another";
        output last_cycle_ms: f64, "How long a recent scan of all tasks took on the master";
        output period_ms: f64, "The task's period";
        link scan_time_s: f64;
        derived place_and_size: (usize, usize);
    }
    .chosen(
        "A figure that the controller does not have is 0 and bad. Faults and scan time are those of \
         all tasks together."
    )
}

impl Block for TaskInfo {
    fn setup(&self, setup: &mut Setup) {
        let task = setup.task();
        let size = setup.project().blocks.iter().filter(|block| block.task == task).count();
        setup.keep(self.place_and_size, (task, size));
        setup.status(self.scan_time_s, "system.scan_time_s");
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        for pin in
            [self.shared_bytes, self.private_bytes, self.values, self.config_bytes, self.priority]
        {
            report(io, pin, None);
        }
        let (place, size) = io.get(self.place_and_size).copied().unwrap_or_default();
        io.set(self.blocks, size as i64);
        io.set(self.number, place as i64);
        io.set(self.cycles, io.scans() as i64);
        io.set(self.errors, io.faults() as i64);
        io.set(self.period_ms, io.period().as_nanos() as f64 / 1e6);
        report(io, self.last_cycle_ms, status(io, self.scan_time_s).map(to_ms));
    }
}

block! {
    /// Figures of the controller («Информация о системе»).
    SystemInfo("enlogic.SYSTEM_INFO", GROUP) {
        input restart: bool = false, "A rising edge hands control to a standby";
        output values: i64, "Input and output points of the project";
        output bool_values: i64, "Those that are bits";
        output int_values: i64, "Those that are integers";
        output real_values: i64, "Those that are reals";
        output tasks: i64, "User and polling tasks together";
        output user_tasks: i64, "Tasks of the project";
        output poll_tasks: i64, "Field devices, each of which counts as a task";
        output modbus_tasks: i64, "Those that speak Modbus";
        output main_cycles: i64, "Scans of this block's task";
        output cpu_percent: i64, "Processor load of the master's machine";
        output free_ram_kb: i64, "Its free memory";
        link load_percent: f64;
        link free_bytes: i64;
        derived counts: [usize; 8];
    }
    .chosen(
        "A restart becomes a switchover, which interrupts nothing; with no standby ready it does nothing. \
         A `restart` that is true from the first scan, or bad, is no edge. Points stand for the vendor's \
         global array. A figure that the controller does not have is 0 and bad."
    )
}

impl Block<Edge> for SystemInfo {
    fn setup(&self, setup: &mut Setup) {
        let project = setup.project();
        let points = || project.inputs.iter().chain(&project.outputs);
        let [bools, ints, reals] = [Kind::Bool, Kind::Int, Kind::Real]
            .map(|kind| points().filter(|point| point.kind == kind).count());
        let (user, polling) = (project.tasks.len(), devices(project).count());
        let modbus =
            devices(project).filter(|device| device.text("protocol").starts_with("modbus")).count();
        setup.keep(
            self.counts,
            [points().count(), bools, ints, reals, user + polling, user, polling, modbus],
        );
        setup.status(self.load_percent, "system.cpu_percent");
        setup.status(self.free_bytes, "system.memory_free_bytes");
    }

    fn scan(&self, io: &mut Io, restart: &mut Edge) {
        let points = [self.values, self.bool_values, self.int_values, self.real_values];
        let tasks = [self.tasks, self.user_tasks, self.poll_tasks, self.modbus_tasks];
        for (pin, count) in
            points.into_iter().chain(tasks).zip(io.get(self.counts).into_iter().flatten())
        {
            io.set(pin, *count as i64);
        }
        io.set(self.main_cycles, io.scans() as i64);
        report(
            io,
            self.cpu_percent,
            status(io, self.load_percent).map(|load| libm::round(load) as i64),
        );
        report(io, self.free_ram_kb, status(io, self.free_bytes).map(|bytes| bytes / 1024));
        if io.valid(self.restart).is_some_and(|asked| restart.rose(asked)) && !io.first() {
            io.request_switchover();
        }
    }
}

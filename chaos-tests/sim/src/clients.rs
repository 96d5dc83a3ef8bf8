//! Operators and engineers, who note in the ledger what the cluster acknowledged.

use crate::World;
use bumpless_consensus::NodeId;
use bumpless_control::Change;
use bumpless_project::Bundle;
use bumpless_replication::{Action, Package};
use bumpless_signal::{Reading, Value};
use tokio::sync::oneshot;

pub(crate) const KNOB: &str = "knob.in1";

/// A loop with state that any lost, doubled or altered scan would show in. Each `number` differs in
/// its name, tuning and blocks.
pub fn project(number: u64) -> Package {
    let text = format!(
        r#"
name = "p{number}"
tasks.main.period = "10ms"
inputs.level = {{}}
blocks.ticks = {{ type = "add", in1 = "ticks.out", in2 = 1 }}
blocks.knob = {{ type = "add", in1 = 0, in2 = "knob.out" }}
blocks.spare = {{ type = "add", in1 = 0, in2 = 0 }}
blocks.late = {{ type = "dead_time", in = "level", delay = "50ms" }}
blocks.smooth{number} = {{ type = "lag", in = "late.out", lag = "100ms" }}
blocks.lic = {{ type = "pid", pv = "smooth{number}.out", sp = 50.2, kp = 2.{number}, ti = "1s", td = "20ms" }}
outputs.count.from = "ticks.out"
outputs.valve.from = "lic.out"
outputs.knob_sum.from = "knob.out"
outputs.echo.from = "level"
"#
    );
    Package { bundle: Bundle::from_text("loop.toml", &text).into(), state: None }
}

impl World {
    /// Writes a value that was never written before.
    pub fn ask_for_write(&mut self, id: NodeId) -> oneshot::Receiver<()> {
        self.ledger.lock().writes_asked += 1;
        let number = self.ledger.lock().writes_asked;
        self.retry_write(id, number)
    }

    /// Sends an earlier write again under its own id, as a client that had no answer does.
    pub(crate) fn retry_write(&mut self, id: NodeId, number: u64) -> oneshot::Receiver<()> {
        let ledger = self.ledger.clone();
        self.spawn(id, async move |node| {
            let write =
                Action::Write(vec![(KNOB.into(), Reading::good(Value::Real(number as f64)))]);
            if node.submit("operator", Some(&number.to_string()), write).await.is_ok() {
                ledger.lock().writes_acknowledged.insert(number);
            }
        })
    }

    pub fn ask_for_project(&mut self, id: NodeId) -> oneshot::Receiver<()> {
        self.ledger.lock().projects_asked += 1;
        let (number, ledger) = (self.ledger.lock().projects_asked, self.ledger.clone());
        self.spawn(id, async move |node| {
            let change = Change { author: "engineer".into(), ..Change::default() };
            if let Ok((revision, _)) = node.apply(project(number), change).await {
                ledger.lock().projects_acknowledged.push((revision, format!("p{number}")));
            }
        })
    }

    /// Alters one node's state behind the log's back, where no output shows it.
    pub fn diverge(&mut self, id: NodeId) -> oneshot::Receiver<()> {
        let wrong = Reading::good(Value::Real(self.random.f64()));
        self.ledger.lock().tampered = true;
        self.spawn(id, async move |node| {
            drop(node.corrupt(|engine| drop(engine.write("spare.in1", wrong))).await)
        })
    }
}

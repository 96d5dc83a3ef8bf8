pub(super) mod plant;
mod screen;
pub(super) mod verdict;

use crate::{
    Context,
    console::{Console, NodeAction, NodeOrder},
    context::{Usage, block_on},
    output,
    sandbox::{Sandbox, interruption},
};
use anyhow::{Context as _, Result, bail, ensure};
use bumpless_client::Client;
use bumpless_proto::v1::{ApplyRequest, ProjectFile, SetRequest, Signal};
use bumpless_signal::{Reading, Value, format_duration, parse_duration};
use plant::Plant;
use rustix::process::Signal as ProcessSignal;
use screen::Screen;
use std::{
    cell::RefCell,
    time::{Duration, Instant},
};
use tokio::{
    sync::mpsc,
    time::{sleep, timeout},
};
use verdict::Verdict;

const NODES: [&str; 3] = ["a", "b", "c"];
const SHORTEST: Duration = Duration::from_secs(3);
/// The time between the story's steps, unless `--for` leaves less.
const PAUSE: Duration = Duration::from_secs(2);
const NEW_SETPOINT_PERCENT: f64 = 60.0;
const RESUME_PATIENCE: Duration = Duration::from_secs(30);

/// Watch three nodes hold a simulated tank's level while their master is killed
#[derive(clap::Args)]
#[command(after_help = "\
Everything runs on free loopback ports and in a temporary folder, and is removed at the end.
It prints the address of a web console, where you can then kill, freeze and restart nodes yourself.

Examples:
  bumpless demo
  bumpless demo --for 20s")]
pub(crate) struct Args {
    /// End after this long, with status 0 only if the failover was bumpless [default: until Ctrl-C]
    #[arg(long = "for", value_parser = parse_duration, value_name = "TIME")]
    duration: Option<Duration>,
    /// A longer lease than the usual 20ms, for a slow or busy machine
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    lease: Option<Duration>,
}

struct Demo {
    plant: RefCell<Plant>,
    sandbox: RefCell<Sandbox>,
    screen: RefCell<Screen>,
    client: Client,
    console: Console,
    master: RefCell<Option<String>>,
    verdict: RefCell<Option<Verdict>>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    if args.duration.is_some_and(|duration| duration < SHORTEST) {
        bail!(Usage(format!("the demo needs --for {} or more", format_duration(SHORTEST))));
    }
    block_on(async {
        let interrupted = interruption()?;
        let flags = args.lease.map(|lease| vec!["--lease".to_owned(), format_duration(lease)]);
        let sandbox = Sandbox::launch(&NODES, &flags.unwrap_or_default())?;
        let client = context.client_of(sandbox.profile()?);
        let demo = Demo {
            plant: Plant::start()?.into(),
            console: Console::bind(client.clone(), 0, true)?,
            client,
            sandbox: sandbox.into(),
            screen: Screen::new(context.json).into(),
            master: RefCell::default(),
            verdict: RefCell::default(),
        };
        tokio::select! {
            () = interrupted => {}
            ended = demo.tell_story(args.duration) => ended?,
            ended = demo.run_plant() => ended?,
            ended = demo.console.serve() => ended?,
            () = demo.watch_master() => {}
        }
        demo.conclude(args.duration.is_some(), context)
    })
}

impl Demo {
    async fn tell_story(&self, duration: Option<Duration>) -> Result<()> {
        let started = Instant::now();
        let pause = duration.map_or(PAUSE, |duration| PAUSE.min(duration / 5));
        self.say("Started a simulated tank on Modbus TCP, and the node processes a, b and c.")?;
        self.screen.borrow_mut().console(&self.console.url()?)?;
        self.settled().await?;
        let files =
            vec![ProjectFile { name: "tank.toml".into(), text: self.plant.borrow().project() }];
        self.client.apply(ApplyRequest { files, ..Default::default() }).await?;
        let applied = Instant::now();
        while self.plant.borrow().outputs.is_empty() {
            ensure!(applied.elapsed() < RESUME_PATIENCE, "no output reached the plant");
            sleep(Duration::from_millis(10)).await;
        }
        self.say("A PID loop holds the level, scanning every 10 ms on all three.")?;
        sleep(pause).await;

        let victim = self.settled().await?;
        let signals =
            vec![Signal::new("setpoint.in", Reading::good(Value::Real(NEW_SETPOINT_PERCENT)))];
        self.client.set(SetRequest { signals, ..Default::default() }).await?;
        self.say(&format!("Moved the setpoint to {NEW_SETPOINT_PERCENT} %."))?;
        sleep(pause / 2).await;

        let killed = Instant::now();
        self.sandbox.borrow_mut().kill(&victim);
        self.say(&format!("Killed the master, {victim}, while the valve was moving."))?;
        let verdict = self.judge(killed, pause / 2).await?;
        self.verdict.replace(Some(verdict));
        self.say(&format!("{} took over. {}", self.settled().await?, measurements(&verdict)))?;
        sleep(pause).await;

        self.sandbox.borrow_mut().start(&victim)?;
        self.settled().await?;
        self.say(&format!("Started {victim} again. It has rejoined as a standby."))?;
        let orders = self.obey(self.console.take_node_orders());
        match duration {
            Some(duration) => {
                timeout(duration.saturating_sub(started.elapsed()), orders).await.unwrap_or(Ok(()))
            }
            None => {
                self.say("Your turn: kill, freeze and restart nodes in the console. Ctrl-C ends.")?;
                orders.await
            }
        }
    }

    async fn obey(&self, mut orders: mpsc::Receiver<NodeOrder>) -> Result<()> {
        while let Some(NodeOrder { node, action, reply }) = orders.recv().await {
            let outcome = self.act_on(&node, action);
            if let Ok(done) = &outcome {
                self.say(&format!("{done} {node}, as the console asked."))?;
            }
            let _ = reply.send(outcome.map(drop));
        }
        Ok(())
    }

    fn act_on(&self, node: &str, action: NodeAction) -> Result<&'static str> {
        ensure!(NODES.contains(&node), "the demo has no such node");
        let mut sandbox = self.sandbox.borrow_mut();
        match action {
            NodeAction::Kill => {
                sandbox.kill(node);
                Ok("Killed")
            }
            NodeAction::Freeze => sandbox.signal(node, ProcessSignal::STOP).map(|()| "Froze"),
            NodeAction::Thaw => sandbox.signal(node, ProcessSignal::CONT).map(|()| "Thawed"),
            NodeAction::Restart => {
                sandbox.kill(node);
                sandbox.start(node).map(|()| "Restarted")
            }
        }
    }

    async fn settled(&self) -> Result<String> {
        let settled = self.sandbox.borrow().settled(&self.client);
        settled.await
    }

    async fn judge(&self, killed: Instant, window: Duration) -> Result<Verdict> {
        loop {
            sleep(window).await;
            if let Some(verdict) =
                verdict::judge(self.plant.borrow_mut().outputs.make_contiguous(), killed)
            {
                return Ok(verdict);
            }
            ensure!(
                killed.elapsed() < RESUME_PATIENCE,
                "outputs did not resume after the master was killed"
            );
        }
    }

    async fn run_plant(&self) -> Result<()> {
        loop {
            sleep(Duration::from_millis(5)).await;
            let mut plant = self.plant.borrow_mut();
            plant.step();
            self.screen.borrow_mut().reading(
                self.master.borrow().as_deref(),
                plant.level_percent,
                plant.valve_percent(),
            )?;
        }
    }

    async fn watch_master(&self) {
        loop {
            let status = self.client.status().await;
            self.master.replace(status.ok().and_then(|status| status.master));
            sleep(Duration::from_millis(100)).await;
        }
    }

    fn say(&self, text: &str) -> Result<()> {
        Ok(self.screen.borrow_mut().event(text)?)
    }

    fn conclude(&self, needs_verdict: bool, context: &Context) -> Result<()> {
        let verdict = self.verdict.take();
        if verdict.is_none() && !needs_verdict {
            return self.say("Stopped before the failover.");
        }
        let verdict = verdict.context("the demo was stopped before the failover")?;
        if context.json {
            output::json(&verdict)?;
        }
        ensure!(verdict.bumpless, "the failover was not bumpless. {}", measurements(&verdict));
        self.say(&format!("The failover was bumpless. {}", measurements(&verdict)))
    }
}

fn measurements(
    Verdict { gap_ms, bump_percent, scans_skipped, scans_undone, .. }: &Verdict,
) -> String {
    format!(
        "At the plant: gap {gap_ms:.1} ms, bump {bump_percent:.2} %, scans skipped {scans_skipped}, undone {scans_undone}."
    )
}

//! Starts a node's parts, and stops them in order.

use crate::{
    ModbusArbiter, connections,
    field::Ports,
    folder::{Address, Folder, read_peers},
    history::History,
    host_figures::HostFigures,
    http,
    members::Members,
    platform::{RealPlatform, Warnings},
    servers, systemd,
    telemetry::Telemetry,
    threads::{self, Urgency},
    trust::Trust,
};
use anyhow::{Context, Result, anyhow};
use bumpless_consensus::{Consensus, FileDisk, MachineTask};
use bumpless_control::{Controller, Parts};
use bumpless_engine::Library;
use bumpless_link::{QuicSettings, QuicTransport};
use std::{sync::Arc, time::Duration};
use tokio::{
    net::TcpListener,
    runtime::{Builder, Handle},
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    task::JoinHandle,
    time::timeout,
};

/// Consensus waits for room beyond this.
const MACHINE_QUEUE: usize = 256;
const STOP_PATIENCE: Duration = Duration::from_secs(5);

/// Runs the node until SIGTERM or SIGINT, on which a master first hands over.
pub fn run(folder: Folder, library: Library) -> Result<()> {
    let runtime = Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("background")
        .enable_all()
        .build()?;
    let ended = runtime.block_on(serve(&folder, library));
    runtime.shutdown_background();
    ended
}

async fn serve(folder: &Folder, library: Library) -> Result<()> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let settings = &folder.settings;
    connections::raise_open_file_limit();
    let telemetry = Telemetry::install()?;
    let grpc_listeners = listen(settings.listen().iter().cloned()).await?;
    let http_listeners = listen(settings.listen().iter().map(Address::http)).await?;
    let mut ips: Vec<_> = grpc_listeners
        .iter()
        .flat_map(TcpListener::local_addr)
        .map(|address| address.ip())
        .collect();
    ips.dedup();
    let peers = read_peers(&folder.path)?;
    if settings.realtime.lock_memory {
        threads::lock_memory();
    }

    let (transport, consensus, tasks) = start_consensus(folder).await?;
    let (warnings, figures) = (Warnings::default(), HostFigures::default());
    let ports = Ports {
        runtime: threads::start("field", &settings.realtime, Urgency::Highest)?,
        peers: transport.peer_port(),
        outbox: Default::default(),
        figures: figures.clone(),
    };
    let (controller, scan_loop) = bumpless_control::start(Parts {
        name: settings.name.clone(),
        consensus: consensus.clone(),
        tasks,
        transport: transport.clone(),
        library,
        platform: Arc::new(RealPlatform {
            background: Handle::current(),
            ports,
            warnings: warnings.clone(),
        }),
        lease: settings.timing.lease,
        nonce: fastrand::u64(..),
    });
    let scanning =
        threads::start("scan", &settings.realtime, Urgency::Scan)?.spawn(scan_loop.run());

    let history = History::start(
        folder.data(),
        &controller,
        transport.clone(),
        figures.clone(),
        warnings.clone(),
    );
    tokio::spawn(figures.keep_fresh(folder.data()));
    tokio::spawn(telemetry.clone().keep_bounded());
    let trust = Trust::new(folder, transport, peers);
    tokio::spawn(trust.clone().follow_records(controller.clone()));
    tokio::spawn(trust.clone().follow_folder(warnings.clone()));
    let members = Members::new(controller.clone(), settings.timing);
    tokio::spawn(members.clone().promote_learners(warnings.clone()));
    let known = folder.members.clone();
    tokio::spawn(members.clone().remember(folder.path.clone(), known, warnings.clone()));
    crate::grpc::start(
        grpc_listeners,
        controller.clone(),
        trust,
        members,
        warnings.clone(),
        history.clone(),
    )?;
    tokio::spawn(servers::follow_project(controller.clone(), ips, warnings));
    for listener in http_listeners {
        tokio::spawn(http::serve(listener, controller.clone(), telemetry.clone()));
    }
    tracing::info!("node {} is listening on {}", settings.name, settings.listen()[0]);
    tokio::spawn(systemd::keep_informed(controller.clone()));

    let ended = tokio::select! {
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
        cause = failure(&controller, scanning) => Err(cause),
    };
    tracing::info!("node {} is stopping", settings.name);
    systemd::announce_stop();
    if ended.is_ok() {
        let _ = timeout(STOP_PATIENCE, controller.leave()).await;
    }
    let _ = timeout(STOP_PATIENCE, consensus.shutdown()).await;
    let _ = timeout(STOP_PATIENCE, history.flush()).await;
    ended
}

async fn listen(addresses: impl Iterator<Item = Address>) -> Result<Vec<TcpListener>> {
    let mut listeners = Vec::new();
    for address in addresses {
        let bound = TcpListener::bind(address.to_string()).await;
        listeners.push(bound.with_context(|| format!("cannot listen on TCP {address}"))?);
    }
    Ok(listeners)
}

/// On a thread that does nothing slow, so that heartbeats are never late.
async fn start_consensus(
    folder: &Folder,
) -> Result<(Arc<QuicTransport>, Consensus, mpsc::Receiver<MachineTask>)> {
    let bind = folder.settings.listen().iter().map(Address::to_string).collect();
    let quic = QuicSettings { credentials: folder.credentials.clone(), bind };
    let (settings, log) = (folder.consensus_settings(), folder.log());
    let started = threads::start("heartbeat", &folder.settings.realtime, Urgency::Highest)?.spawn(
        async move {
            let transport = Arc::new(QuicTransport::start(quic).await?);
            let (machine, tasks) = mpsc::channel(MACHINE_QUEUE);
            let (disk, arbiter) =
                (Arc::new(FileDisk::open(log)?), Arc::new(ModbusArbiter::default()));
            let consensus =
                Consensus::start(settings, transport.clone(), disk, Some(arbiter), machine).await?;
            Ok((transport, consensus, tasks))
        },
    );
    started.await?
}

/// Why the node cannot go on.
async fn failure(
    controller: &Controller,
    scanning: JoinHandle<Result<(), String>>,
) -> anyhow::Error {
    let mut view = controller.consensus().view();
    let of_scan_loop = tokio::select! {
        biased;
        ended = scanning => ended.unwrap_or_else(|panic| Err(format!("the scan loop failed: {panic}"))).err(),
        _ = view.wait_for(|view| view.fault.is_some()) => None,
    };
    anyhow!(
        of_scan_loop
            .or_else(|| view.borrow().fault.clone())
            .unwrap_or_else(|| "the log has stopped".into())
    )
}

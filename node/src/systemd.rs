//! Tells systemd how the node is. Under any other parent it does nothing.

use crate::http;
use bumpless_control::{Controller, Role};
use sd_notify::NotifyState;
use std::time::Duration;
use tokio::time::sleep;

const ROUND: Duration = Duration::from_millis(500);

/// Ready means listening, not redundant: a node's start must not wait for the other machines.
pub(crate) async fn keep_informed(controller: Controller) {
    if std::env::var_os("NOTIFY_SOCKET").is_none() {
        return;
    }
    let watchdog = sd_notify::watchdog_enabled();
    notify(NotifyState::Ready);
    let mut told = String::new();
    loop {
        let status = status(&controller);
        if status != told {
            notify(NotifyState::Status(&status));
            told = status;
        }
        if watchdog.is_some() && http::is_alive(&controller).await {
            notify(NotifyState::Watchdog);
        }
        sleep(watchdog.map_or(ROUND, |limit| ROUND.min(limit / 2))).await;
    }
}

pub(crate) fn announce_stop() {
    notify(NotifyState::Stopping);
}

fn status(controller: &Controller) -> String {
    let report = controller.report();
    match report.role {
        Role::Master => "master".into(),
        Role::Standby => "standby".into(),
        // A line break would begin another assignment.
        Role::Syncing => {
            format!("syncing: {}", report.reason.unwrap_or_default().replace('\n', " "))
        }
    }
}

fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::debug!("systemd was not notified: {error}");
    }
}

//! Checks of one node's folder.

use super::{Finding, Grade};
use anyhow::{Context, Result};
use bumpless_node::folder::{Address, Folder, Settings};
use bumpless_signal::format_duration;
use std::{
    net::{TcpListener, UdpSocket},
    path::Path,
    time::Duration,
};

const WARN_OF_EXPIRY_DAYS: i64 = 90;

pub(super) fn lease(settings: &Settings, needed: Duration) -> Finding {
    let [set, advised] = [settings.timing.lease, needed].map(format_duration);
    if settings.timing.lease >= needed {
        return Grade::Ok.on("lease", format!("{set} outlasts the stalls seen"));
    }
    Grade::Warning
        .on("lease", format!("{set} risks needless failovers: set {advised} on every node"))
}

pub(super) fn ports(dir: &Path, settings: &Settings) -> Finding {
    let addresses: Vec<_> = settings.listen().iter().map(Address::to_string).collect();
    let addresses = addresses.join(", ");
    if Folder::is_in_use(dir) {
        return Grade::Ok.on("ports", format!("the node is running on {addresses}"));
    }
    match settings.listen().iter().try_for_each(try_listening) {
        Ok(()) => Grade::Ok.on("ports", format!("{addresses} and the next port are free")),
        Err(error) => Grade::Failed.on("ports", format!("{error:#}")),
    }
}

fn try_listening(address: &Address) -> Result<()> {
    for tcp in [address.to_string(), address.http().to_string()] {
        TcpListener::bind(&tcp).with_context(|| format!("cannot listen on TCP {tcp}"))?;
    }
    let udp = address.to_string();
    UdpSocket::bind(&udp).with_context(|| format!("cannot listen on UDP {udp}"))?;
    Ok(())
}

pub(super) fn certificate(dir: &Path, settings: &Settings) -> Finding {
    let (grade, detail) = match Folder::read_credentials(dir, settings) {
        Ok(keys) => expiry(keys.identity().expires_unix_s - jiff::Timestamp::now().as_second()),
        Err(error) => (Grade::Failed, format!("{error:#}")),
    };
    grade.on("certificate", detail)
}

fn expiry(left_s: i64) -> (Grade, String) {
    match left_s.div_euclid(86_400) {
        ..0 => (Grade::Failed, "it has expired, or the clock is wrong".into()),
        days @ 0..WARN_OF_EXPIRY_DAYS => (Grade::Warning, format!("it expires in {days} days")),
        days => (Grade::Ok, format!("valid for {days} more days")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_certificate_is_warned_of_before_it_fails() {
        let grades = [-1, 1, 89 * 86_400, 90 * 86_400].map(|left_s| expiry(left_s).0.word());
        assert_eq!(grades, ["FAILED", "warning", "warning", "ok"]);
    }
}

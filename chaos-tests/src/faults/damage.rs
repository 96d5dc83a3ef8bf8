//! Harm to a stopped node's files.

use super::reference::library;
use crate::rig::cluster::{Cluster, Node};
use anyhow::{Context, Result};
use bumpless_consensus::Since;
use bumpless_replication::Snapshot;
use bumpless_signal::{Reading, Value};
use std::fs;

/// See "Storage" in docs/consensus.md.
const HEADER_BYTES: usize = 18;
const MAGIC_AND_FORMAT_BYTES: usize = 6;
const CHECKSUM_BYTES: usize = 4;

/// Flips a byte half-way through what has been written to the newest file of a kind.
pub fn flip_byte(cluster: &Cluster, node: Node, prefix: &str) -> Result<()> {
    let written = |path| {
        let bytes = fs::read(&path).ok()?;
        let end = bytes.iter().rposition(|byte| *byte != 0).filter(|end| *end > HEADER_BYTES)?;
        Some((path, bytes, end))
    };
    let newest = cluster.stored(node, prefix).into_iter().rev().find_map(written);
    let (path, mut bytes, end) = newest.with_context(|| format!("{node} has no {prefix} file"))?;
    bytes[end / 2] ^= 0x55;
    Ok(fs::write(path, bytes)?)
}

/// Changes a pin in the newest snapshot and mends every checksum, as bad memory would have left it.
pub fn forge_snapshot(cluster: &Cluster, node: Node) -> Result<()> {
    let (_, state) = cluster.recording(node, Since::Newest)?.snapshot.context("no snapshot")?;
    let mut machine = Snapshot::decode(&state)?.restore(library())?;
    let engine = machine.engine_mut().context("the snapshot holds no project")?;
    engine.write("knob.in2", Reading::good(Value::Real(0.5)))?;

    let path = cluster.stored(node, "snapshot-").pop().context("no snapshot")?;
    let old = fs::read(&path)?;
    let preface = &old[HEADER_BYTES..old.len() - CHECKSUM_BYTES - state.len()];
    let body = [preface, &machine.capture().encode()].concat();
    let mut file = old[..MAGIC_AND_FORMAT_BYTES].to_vec();
    file.extend(((HEADER_BYTES + body.len() + CHECKSUM_BYTES) as u64).to_le_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file.extend(body);
    file.extend(crc32fast::hash(&file).to_le_bytes());
    Ok(fs::write(path, file)?)
}

//! Faults of the disk and the wall clock, made by preloading a library into the unchanged binary.
//! Each takes effect when the nodes next start.

use super::{
    cluster::{Cluster, Node},
    tool,
};
use anyhow::{Context, Result};
use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

impl Cluster {
    pub fn slow_flushes(&mut self, extra: Duration) -> Result<()> {
        let library = self.flush_library()?;
        self.preload(&library, |_| vec![("FLUSH_EXTRA_US", extra.as_micros().to_string().into())]);
        Ok(())
    }

    /// A node's flushes then fail for as long as its [`Self::marker`] exists.
    pub fn fallible_flushes(&mut self) -> Result<()> {
        let library = self.flush_library()?;
        self.preload(&library, |marker| vec![("FLUSH_FAILS_WHILE", marker.into())]);
        Ok(())
    }

    /// A node's wall clock is then off by what its [`Self::marker`] says, such as `+2h`.
    pub fn settable_clocks(&mut self) -> Result<()> {
        let folders = fs::read_dir("/usr/lib")?.flatten().map(|folder| folder.path());
        let mut places = folders.map(|folder| folder.join("faketime/libfaketimeMT.so.1"));
        let library = places.find(|place| place.exists()).context("install libfaketime")?;
        self.nodes.iter().try_for_each(|node| fs::write(self.marker(*node), "+0"))?;
        self.preload(&library, |marker| {
            vec![
                ("FAKETIME_TIMESTAMP_FILE", marker.into()),
                ("FAKETIME_CACHE_DURATION", "1".into()),
                ("FAKETIME_DONT_FAKE_MONOTONIC", "1".into()),
                // Its shared memory is named by process id, which repeats between namespaces.
                ("FAKETIME_DISABLE_SHM", "1".into()),
            ]
        });
        Ok(())
    }

    pub fn marker(&self, node: Node) -> PathBuf {
        self.folder().join(format!("{node}.marker"))
    }

    fn preload(&mut self, library: &Path, more: impl Fn(PathBuf) -> Vec<(&'static str, OsString)>) {
        for node in self.nodes.clone() {
            let mut environment = more(self.marker(node));
            environment.push(("LD_PRELOAD", library.into()));
            self.environments.insert(node, environment);
        }
    }

    fn flush_library(&self) -> Result<PathBuf> {
        let [source, library] = ["flush.c", "flush.so"].map(|name| self.folder().join(name));
        fs::write(&source, include_str!("flush.c"))?;
        let flags = ["-shared", "-fPIC", "-Wall", "-Werror", "-o"].map(Path::new);
        tool("cc", &[&flags[..], &[&library, &source]].concat())?;
        Ok(library)
    }
}

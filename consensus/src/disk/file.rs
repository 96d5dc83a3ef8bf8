use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    thread,
};

use async_trait::async_trait;
use bytes::Bytes;
use tokio::sync::{mpsc, oneshot};

use super::Disk;

const UNFINISHED: &str = "unfinished";
/// Callers wait for room beyond this.
const QUEUE_JOBS: usize = 16;
/// A whole file is flushed piece by piece, so that a log flush never queues behind much of it.
const PIECE_BYTES: usize = 256 << 10;

type Job = Box<dyn FnOnce(&mut Folder) + Send>;

struct Folder {
    path: PathBuf,
    /// The file last written to.
    open: Option<(String, File)>,
}

/// A real folder, served by two threads: one for log writes, and one for everything else. They
/// inherit the scheduling of the thread that opens it.
pub struct FileDisk {
    log: mpsc::Sender<Job>,
    bulk: mpsc::Sender<Job>,
}

impl FileDisk {
    /// Creates the folder if need be. The caller keeps other processes out of it.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        if !path.is_dir() {
            fs::create_dir_all(&path).map_err(|error| placed(&path, &error))?;
            File::open(path.join(".."))?.sync_all()?;
        }
        Ok(Self { log: spawn("disk-log", &path)?, bulk: spawn("disk-bulk", &path)? })
    }

    /// The log thread must not go on writing to a file that has been replaced.
    async fn forget(&self, name: &str) -> io::Result<()> {
        run(&self.log, name, |folder, path| {
            folder.open.take_if(|(name, _)| path.ends_with(name));
            Ok(())
        })
        .await
    }
}

fn spawn(name: &str, path: &Path) -> io::Result<mpsc::Sender<Job>> {
    let (sender, mut jobs) = mpsc::channel::<Job>(QUEUE_JOBS);
    let mut folder = Folder { path: path.into(), open: None };
    thread::Builder::new().name(name.into()).spawn(move || {
        while let Some(job) = jobs.blocking_recv() {
            job(&mut folder);
        }
    })?;
    Ok(sender)
}

fn placed(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

async fn run<T: Send + 'static>(
    thread: &mpsc::Sender<Job>,
    name: &str,
    work: impl FnOnce(&mut Folder, &Path) -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let (reply, outcome) = oneshot::channel();
    let name = name.to_owned();
    let job: Job = Box::new(move |folder| {
        let path = folder.path.join(name);
        let _ = reply.send(work(folder, &path).map_err(|error| placed(&path, &error)));
    });
    // A job that cannot be queued drops its reply.
    let _ = thread.send(job).await;
    outcome.await.unwrap_or_else(|_| Err(io::Error::other("the disk thread has stopped")))
}

impl Folder {
    fn flush(&self) -> io::Result<()> {
        File::open(&self.path)?.sync_all()
    }
}

fn fill(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    for piece in bytes.chunks(PIECE_BYTES) {
        // Page by page: after one large write the kernel caches the file in large folios, and
        // would then write a whole one back for every small change.
        piece.chunks(4096).try_for_each(|page| file.write_all(page))?;
        file.sync_data()?;
    }
    Ok(())
}

#[async_trait]
impl Disk for FileDisk {
    async fn list(&self) -> io::Result<Vec<String>> {
        run(&self.bulk, "", |_, path| {
            fs::read_dir(path)?.map(|file| Ok(file?.file_name().to_string_lossy().into())).collect()
        })
        .await
    }

    async fn read(&self, name: &str) -> io::Result<Bytes> {
        run(&self.bulk, name, |_, path| fs::read(path).map(Bytes::from)).await
    }

    async fn write(&self, name: &str, offset: u64, bytes: Bytes) -> io::Result<()> {
        let wanted = name.to_owned();
        run(&self.log, name, move |folder, path| {
            let file = match folder.open.take() {
                Some((name, file)) if name == wanted => file,
                _ => File::options().write(true).open(path)?,
            };
            file.write_all_at(&bytes, offset)?;
            file.sync_data()?;
            folder.open = Some((wanted, file));
            Ok(())
        })
        .await
    }

    async fn create(&self, name: &str, bytes: Bytes) -> io::Result<()> {
        self.forget(name).await?;
        run(&self.bulk, name, move |folder, path| {
            let draft = folder.path.join(UNFINISHED);
            fill(&draft, &bytes).inspect_err(|_| drop(fs::remove_file(&draft)))?;
            fs::rename(&draft, path)?;
            folder.flush()
        })
        .await
    }

    async fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let to = to.to_owned();
        self.forget(from).await?;
        run(&self.bulk, from, move |folder, path| {
            fs::rename(path, folder.path.join(to))?;
            folder.flush()
        })
        .await
    }

    async fn remove(&self, name: &str) -> io::Result<()> {
        run(&self.bulk, name, |folder, path| {
            fs::remove_file(path)?;
            folder.flush()
        })
        .await
    }
}

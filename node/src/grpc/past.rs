//! The archive and the flight recorder. Both read this node's own disk, so both work without a master.

use super::{Answer, Api, answer, at_most};
use crate::{platform::wall_unix_ns, recorder};
use bumpless_consensus::Since;
use bumpless_history::Archive;
use bumpless_proto::v1::{
    history_service_server::HistoryService, recorder_service_server::RecorderService, *,
};
use tonic::{Request, Status};

const MOST_SERIES: usize = 64;
/// Over all the series of one answer, which keeps it under the 4 MiB that stock clients take.
const MOST_POINTS: usize = 200_000;
const NS_PER_MS: i64 = 1_000_000;

impl Api {
    /// One at a time, so that no number of clients takes more than a core.
    async fn in_archive<T: Send + 'static>(
        &self,
        read: impl FnOnce(Option<&Archive>) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let _turn = self.history.readers.acquire().await;
        let archive = self.history.archive();
        tokio::task::spawn_blocking(move || read(archive.as_deref())).await.map_err(unreadable)?
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Status {
    Status::data_loss(format!("this node's disk cannot be read: {cause}"))
}

#[tonic::async_trait]
impl HistoryService for Api {
    async fn list_archived(&self, _: Request<ListArchivedRequest>) -> Answer<ListArchivedResponse> {
        let names = self
            .in_archive(|archive| archive.map(Archive::signals).transpose().map_err(unreadable));
        answer(ListArchivedResponse { names: names.await?.into_iter().flatten().collect() })
    }

    async fn query_history(
        &self,
        request: Request<QueryHistoryRequest>,
    ) -> Answer<QueryHistoryResponse> {
        let QueryHistoryRequest { names, from_unix_ns, to_unix_ns, max_points } =
            request.into_inner();
        at_most(names.len(), MOST_SERIES, "signals")?;
        let to_unix_ns = if to_unix_ns == 0 { wall_unix_ns() } else { to_unix_ns };
        if from_unix_ns > to_unix_ns {
            return Err(Status::invalid_argument("the range ends before it begins"));
        }
        let (thin, room) = (max_points > 0, MOST_POINTS / names.len().max(1));
        let limit = if thin { room.min(max_points as usize) } else { room };
        let series = self.in_archive(move |archive| {
            let nothing = || {
                Status::failed_precondition(
                    "nothing is archived: list signals in the project's [history]",
                )
            };
            let archive = archive.ok_or_else(nothing)?;
            let known = archive.signals().map_err(unreadable)?;
            let one = |name: String| {
                if !known.contains(&name) {
                    let mend = bumpless_project::closest(&name, &known)
                        .map(|like| format!("; did you mean `{like}`?"));
                    return Err(Status::not_found(format!(
                        "`{name:.200}` is not archived{}",
                        mend.unwrap_or_default()
                    )));
                }
                let found = archive.query(
                    &name,
                    from_unix_ns / NS_PER_MS,
                    to_unix_ns / NS_PER_MS,
                    limit,
                    thin,
                );
                Ok(series(name, found.map_err(unreadable)?))
            };
            names.into_iter().map(one).collect()
        });
        answer(QueryHistoryResponse { series: series.await? })
    }
}

fn series(name: String, found: bumpless_history::Series) -> Series {
    let points = || found.points.iter();
    Series {
        name,
        time_unix_ns: points().map(|point| point.unix_ms * NS_PER_MS).collect(),
        values: points().map(|point| point.value).collect(),
        qualities: points().map(|point| Quality::from(point.quality).into()).collect(),
        continues_unix_ns: found.continues_ms.map(|ms| ms * NS_PER_MS),
    }
}

#[tonic::async_trait]
impl RecorderService for Api {
    async fn record(&self, _: Request<RecordRequest>) -> Answer<RecordResponse> {
        let _turn = self.history.readers.acquire().await;
        let log = self.controller.consensus().recording(Since::Oldest).await.map_err(unreadable)?;
        let recording = tokio::task::spawn_blocking(|| recorder::of_log(log).encode());
        answer(RecordResponse { recording: recording.await.map_err(unreadable)? })
    }
}

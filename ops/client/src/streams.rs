//! Streams that carry on from another node, from where they stopped.
//!
//! `next` fails with a transient error when no node serves it within the client's patience. The
//! position is kept, so calling it again is safe, and so is dropping its future.

use crate::{Client, Error, client::RETRY_PAUSE};
use bumpless_proto::{
    LARGE_MESSAGE_LIMIT_BYTES,
    v1::{
        WatchEventsRequest, WatchEventsResponse, WatchValuesRequest, WatchValuesResponse,
        event_service_client::EventServiceClient, signal_service_client::SignalServiceClient,
    },
};
use tonic::Streaming;

pub struct ValueStream {
    client: Client,
    request: WatchValuesRequest,
    open: Option<Streaming<WatchValuesResponse>>,
}

pub struct EventStream {
    client: Client,
    request: WatchEventsRequest,
    open: Option<Streaming<WatchEventsResponse>>,
}

impl Client {
    pub fn watch_values(&self, request: WatchValuesRequest) -> ValueStream {
        ValueStream { client: self.clone(), request, open: None }
    }

    pub fn watch_events(&self, request: WatchEventsRequest) -> EventStream {
        EventStream { client: self.clone(), request, open: None }
    }

    /// `None` when the stream has to be opened again.
    async fn receive<T>(&self, open: &mut Option<Streaming<T>>) -> Result<Option<T>, Error> {
        let Some(stream) = open else { return Ok(None) };
        let failure = match stream.message().await {
            Ok(Some(message)) => return Ok(Some(message)),
            Ok(None) => None,
            Err(status) => Some(Error::from(status)).filter(|error| !error.is_transient()),
        };
        *open = None;
        if let Some(error) = failure {
            return Err(error);
        }
        self.forget_node();
        tokio::time::sleep(RETRY_PAUSE).await;
        Ok(None)
    }
}

impl ValueStream {
    /// After a change of node it holds every signal again, never from an earlier scan.
    pub async fn next(&mut self) -> Result<WatchValuesResponse, Error> {
        loop {
            if let Some(message) = self.client.receive(&mut self.open).await? {
                self.request.min_scan = message.scan;
                return Ok(message);
            }
            let opening = self.client.call(|channel| {
                let request = self.request.clone();
                let mut service = SignalServiceClient::new(channel)
                    .max_decoding_message_size(LARGE_MESSAGE_LIMIT_BYTES);
                Box::pin(async move { service.watch_values(request).await })
            });
            self.open = Some(opening.await?);
        }
    }
}

impl EventStream {
    /// Over all messages, each event comes exactly once and in order.
    pub async fn next(&mut self) -> Result<WatchEventsResponse, Error> {
        loop {
            if let Some(message) = self.client.receive(&mut self.open).await? {
                self.request.after_sequence = Some(message.sequence);
                return Ok(message);
            }
            let opening = self.client.call(|channel| {
                let request = self.request.clone();
                let mut service = EventServiceClient::new(channel)
                    .max_decoding_message_size(LARGE_MESSAGE_LIMIT_BYTES);
                Box::pin(async move { service.watch_events(request).await })
            });
            self.open = Some(opening.await?);
        }
    }
}

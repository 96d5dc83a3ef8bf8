//! A pair's arbiter record, in the holding registers of a Modbus TCP device.

use async_trait::async_trait;
use bumpless_consensus::{Arbiter, ArbiterPlace};
use bumpless_modbus::{Endpoint, Register, RegisterClient};
use std::time::Duration;
use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};

/// Only a backstop: consensus gives a call up much sooner.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct ModbusArbiter(Mutex<Option<(ArbiterPlace, RegisterClient)>>);

impl ModbusArbiter {
    async fn client(&self, place: &ArbiterPlace) -> MappedMutexGuard<'_, RegisterClient> {
        MutexGuard::map(self.0.lock().await, |kept| {
            kept.take_if(|(old, _)| old != place);
            let connect =
                || RegisterClient::new(Endpoint::Tcp(place.address.clone()), place.unit, TIMEOUT);
            &mut kept.get_or_insert_with(|| (place.clone(), connect())).1
        })
    }
}

#[async_trait]
impl Arbiter for ModbusArbiter {
    async fn read(&self, place: &ArbiterPlace, count: u16) -> Result<Vec<u16>, String> {
        let read = self.client(place).await.read(Register::holding(place.register), count).await;
        read.map_err(|error| format!("{}: {error}", place.address))
    }

    async fn write(&self, place: &ArbiterPlace, offset: u16, words: &[u16]) -> Result<(), String> {
        let first =
            place.register.checked_add(offset).ok_or("the record runs past holding:65535")?;
        let written = self.client(place).await.write(first, words).await;
        written.map_err(|error| format!("{}: {error}", place.address))
    }
}

//! Changing the members, and renewing a node's certificate.

use super::{Answer, Api, Caller, answer, at_most, brief, failure, request_id, users};
use crate::{
    folder::{self, Settings},
    members::Addition,
};
use bumpless_consensus::{ARBITER_REGISTERS, ArbiterPlace, Member};
use bumpless_proto::v1::{self, member_service_server::MemberService};
use bumpless_replication::Action;
use std::time::Duration;
use tonic::{Request, Status};

/// Only so that a long list is refused quickly: a cluster's own limit is lower.
const MOST_LISTED: usize = 64;

fn invalid(cause: impl std::fmt::Display) -> Status {
    Status::invalid_argument(brief(format!("{cause:#}")))
}

fn arbiter(given: Option<v1::Arbiter>) -> Result<Option<folder::Arbiter>, Status> {
    let Some(v1::Arbiter { address, unit, register }) = given else { return Ok(None) };
    let last = u16::MAX - (ARBITER_REGISTERS - 1);
    let register = u16::try_from(register).ok().filter(|first| *first <= last);
    Ok(Some(folder::Arbiter {
        address: address.parse().map_err(invalid)?,
        unit: unit.try_into().map_err(|_| invalid("a Modbus unit is from 0 to 255"))?,
        register: register.ok_or_else(|| invalid(format!("the last first register is {last}")))?,
    }))
}

impl Api {
    /// Holds the members as they would be to the rules of `init`.
    fn check_members(
        &self,
        leaving: &[u64],
        joining: &[folder::Member],
        arbiter: Option<folder::Arbiter>,
    ) -> Result<Option<ArbiterPlace>, Status> {
        let staying = self.members.list();
        let staying = staying.iter().filter(|member| !leaving.contains(&member.id));
        let mut members: Vec<folder::Member> =
            staying.map(TryInto::try_into).collect::<Result<_, _>>().map_err(invalid)?;
        members.retain(|member| !joining.contains(member));
        members.extend_from_slice(joining);
        let any = members.first().cloned().ok_or_else(|| invalid("that would leave no node"))?;
        let mut settings = Settings::new(self.cluster, &any, members);
        (settings.joins, settings.arbiter) = (true, arbiter);
        settings.validate().map_err(invalid)?;
        Ok(settings.arbiter.as_ref().map(Into::into))
    }
}

#[tonic::async_trait]
impl MemberService for Api {
    async fn next_member_id(
        &self,
        _: Request<v1::NextMemberIdRequest>,
    ) -> Answer<v1::NextMemberIdResponse> {
        self.until_current().await?;
        let member = |Member { id, name, addresses }| v1::Member { id, name, addresses };
        let (timing, ms) = (self.members.timing, |time: Duration| time.as_millis() as u64);
        answer(v1::NextMemberIdResponse {
            id: self.members.next_id(),
            members: self.members.list().into_iter().map(member).collect(),
            heartbeat_ms: ms(timing.heartbeat),
            lease_ms: ms(timing.lease),
            snapshot_interval_ms: ms(timing.snapshot_interval),
        })
    }

    async fn add_members(
        &self,
        request: Request<v1::AddMembersRequest>,
    ) -> Answer<v1::AddMembersResponse> {
        let (caller, request) = Caller::of(request)?;
        at_most(request.members.len(), MOST_LISTED, "members")?;
        let id = request_id(&request.request_id)?.filter(|_| !request.members.is_empty());
        let id = id.ok_or_else(|| invalid("give a request id, and at least one member"))?;
        let member =
            |v1::Member { id, name, addresses }| (&Member { id, name, addresses }).try_into();
        let joining: Vec<folder::Member> =
            request.members.into_iter().map(member).collect::<Result<_, _>>().map_err(invalid)?;
        self.admit_change(&caller).await?;
        let replaces = request.replaces;
        let arbiter =
            self.check_members(replaces.as_slice(), &joining, arbiter(request.arbiter)?)?;
        self.replicate_peers(&caller).await?;
        let members = joining.iter().map(Into::into).collect();
        let addition = Addition { request_id: id.to_owned(), members, arbiter, replaces };
        self.members.add(caller.name(), addition).await.map_err(failure)?;
        answer(v1::AddMembersResponse {})
    }

    async fn remove_members(
        &self,
        request: Request<v1::RemoveMembersRequest>,
    ) -> Answer<v1::RemoveMembersResponse> {
        let (caller, request) = Caller::of(request)?;
        at_most(request.ids.len(), MOST_LISTED, "ids")?;
        self.admit_change(&caller).await?;
        let arbiter = self.check_members(&request.ids, &[], arbiter(request.arbiter)?)?;
        self.members.remove(caller.name(), &request.ids, arbiter).await.map_err(failure)?;
        answer(v1::RemoveMembersResponse {})
    }

    async fn set_arbiter(
        &self,
        request: Request<v1::SetArbiterRequest>,
    ) -> Answer<v1::SetArbiterResponse> {
        let (caller, request) = Caller::of(request)?;
        let arbiter = arbiter(request.arbiter)?.ok_or_else(|| invalid("no arbiter is given"))?;
        self.admit_change(&caller).await?;
        let arbiter = self.check_members(&[], &[], Some(arbiter))?;
        self.members.remove(caller.name(), &[], arbiter).await.map_err(failure)?;
        answer(v1::SetArbiterResponse {})
    }

    async fn get_certificate(
        &self,
        _: Request<v1::GetCertificateRequest>,
    ) -> Answer<v1::GetCertificateResponse> {
        let certificate_pem = self.trust.credentials.borrow().certificate_pem().to_owned();
        answer(v1::GetCertificateResponse { certificate_pem })
    }

    async fn set_certificate(
        &self,
        request: Request<v1::SetCertificateRequest>,
    ) -> Answer<v1::SetCertificateResponse> {
        let (caller, v1::SetCertificateRequest { certificate_pem }) = Caller::of(request)?;
        at_most(certificate_pem.len(), users::CERTIFICATE_LIMIT_BYTES, "bytes in a certificate")?;
        let credentials = self.trust.renewed(&certificate_pem).map_err(invalid)?;
        let (serial, node) = (credentials.identity().serial, self.controller.name());
        if users::is_revoked(&self.records(), serial)
            || users::seconds_left(credentials.identity()) < 0
        {
            return Err(invalid("that certificate is revoked or has expired"));
        }
        let installed = self.trust.clone().install(credentials).await;
        installed.map_err(|error| Status::failed_precondition(brief(format!("{error:#}"))))?;
        // A node that is cut off must be renewable too, and then only its own log tells.
        if self.controller.is_current() {
            let note = format!("node {node} now has certificate {serial}");
            self.submit(&caller, &serial.to_string(), Action::Note(note)).await?;
        }
        answer(v1::SetCertificateResponse {})
    }
}

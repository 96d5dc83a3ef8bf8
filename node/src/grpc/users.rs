//! The list of users' certificates, kept in the replicated records.

use super::{Answer, Api, Caller, answer, at_most};
use crate::{
    platform::wall_unix_ns,
    trust::{REVOKED_RECORD, Records},
};
use bumpless_link::{Holder, Identity, Role, Serial};
use bumpless_proto::v1::{self, revoke_user_request::Target, user_service_server::UserService};
use bumpless_replication::Action;
use bumpless_signal::codec;
use std::{collections::BTreeMap, sync::Arc};
use tonic::{Request, Status};

/// `user.SERIAL` holds the format version and the certificate's identity.
const USER_RECORD: &str = "user.";
const USER_FORMAT: u8 = 1;
const MOST_CERTIFICATES: usize = 10_000;
pub(super) const CERTIFICATE_LIMIT_BYTES: usize = 16 << 10;
const DAY_S: i64 = 86_400;
const WARN_AHEAD_S: i64 = 90 * DAY_S;

pub(super) fn is_registered(records: &Records, serial: Serial) -> bool {
    records.contains_key(&format!("{USER_RECORD}{serial}"))
}

pub(super) fn is_revoked(records: &Records, serial: Serial) -> bool {
    records.contains_key(&format!("{REVOKED_RECORD}{serial}"))
}

pub(super) fn seconds_left(identity: &Identity) -> i64 {
    identity.expires_unix_s.saturating_sub(wall_unix_ns() / 1_000_000_000)
}

pub(super) fn expiry_warning(identity: &Identity) -> Option<String> {
    let when = match seconds_left(identity) {
        WARN_AHEAD_S.. => return None,
        ..0 => "has expired".to_owned(),
        left_s => format!("expires within {} day(s)", left_s / DAY_S + 1),
    };
    let (name, kind) = (identity.holder.name(), identity.node_id().map_or("user", |_| "member"));
    Some(format!("the certificate of {name} {when}: see `bumpless {kind} renew`"))
}

/// Of each user's longest-lasting certificate, while there is still time to renew it.
pub(super) fn expiry_warnings(records: &Records, caller: &Caller) -> Vec<String> {
    let mut known = known(records, caller);
    known.retain(|user| !is_revoked(records, user.serial) && seconds_left(user) >= 0);
    let latest: BTreeMap<_, _> = known.iter().map(|user| (user.holder.name(), user)).collect();
    latest.into_values().filter_map(expiry_warning).collect()
}

/// By name and then expiry. The caller is among them even if nobody registered the certificate.
fn known(records: &Records, caller: &Caller) -> Vec<Identity> {
    let stored = records.iter().filter(|(key, _)| key.starts_with(USER_RECORD));
    let decode = |bytes: &[u8]| codec::decode(bytes.strip_prefix(&[USER_FORMAT])?).ok();
    let mut users: Vec<Identity> = stored.filter_map(|(_, bytes)| decode(bytes)).collect();
    if !users.contains(&caller.0) {
        users.push(caller.0.clone());
    }
    users.sort_by_cached_key(|user| (user.holder.name().to_owned(), user.expires_unix_s));
    users
}

pub(super) fn view(records: &Records, identity: &Identity) -> v1::User {
    let role = match identity.holder {
        Holder::User { role: Role::Viewer, .. } => v1::Role::Viewer,
        Holder::User { role: Role::Operator, .. } => v1::Role::Operator,
        Holder::User { role: Role::Engineer, .. } => v1::Role::Engineer,
        Holder::User { role: Role::Admin, .. } => v1::Role::Admin,
        Holder::Node { .. } => v1::Role::Unspecified,
    };
    v1::User {
        name: identity.holder.name().to_owned(),
        role: role.into(),
        serial: identity.serial.to_string(),
        expires_unix_s: identity.expires_unix_s,
        revoked: is_revoked(records, identity.serial),
    }
}

fn unregistered(serial: &str) -> v1::User {
    v1::User { serial: serial.to_owned(), revoked: true, ..Default::default() }
}

impl Api {
    pub(super) fn records(&self) -> Arc<Records> {
        self.controller.summary().borrow().records.clone()
    }

    /// The key serves as the request id: each of these records is written once and never changes.
    async fn record(
        &self,
        caller: &Caller,
        key: String,
        value: Vec<u8>,
        note: String,
    ) -> Result<(), Status> {
        if !self.records().contains_key(&key) {
            let action = Action::Record { key: key.clone(), value: Some(value), note };
            self.submit(caller, &key, action).await?;
        }
        Ok(())
    }

    async fn register(&self, caller: &Caller, user: &Identity) -> Result<(), Status> {
        let Some((name, role)) = user.user_of(self.cluster) else {
            return Err(Status::invalid_argument("that is not a user of this cluster"));
        };
        let note = format!("certificate {} registered for {name}, {role}", user.serial);
        let value = codec::encode(&(USER_FORMAT, user));
        self.record(caller, format!("{USER_RECORD}{}", user.serial), value, note).await
    }
}

#[tonic::async_trait]
impl UserService for Api {
    async fn list_users(
        &self,
        request: Request<v1::ListUsersRequest>,
    ) -> Answer<v1::ListUsersResponse> {
        let (caller, _) = Caller::of(request)?;
        self.until_current().await?;
        let records = self.records();
        let mut users: Vec<_> =
            known(&records, &caller).iter().map(|user| view(&records, user)).collect();
        let revoked = records.keys().filter_map(|key| key.strip_prefix(REVOKED_RECORD));
        let unknown =
            revoked.filter(|serial| !records.contains_key(&format!("{USER_RECORD}{serial}")));
        users.extend(unknown.map(unregistered));
        answer(v1::ListUsersResponse { users })
    }

    async fn register_user(
        &self,
        request: Request<v1::RegisterUserRequest>,
    ) -> Answer<v1::RegisterUserResponse> {
        let (caller, request) = Caller::of(request)?;
        at_most(request.certificate_pem.len(), CERTIFICATE_LIMIT_BYTES, "bytes in a certificate")?;
        let user = Identity::from_pem(&request.certificate_pem)
            .map_err(|error| Status::invalid_argument(error.to_string()))?;
        self.admit_change(&caller).await?;
        at_most(known(&self.records(), &caller).len(), MOST_CERTIFICATES, "certificates")?;
        // `init` made the first administrator offline. Listed, that one too can be revoked by name.
        self.register(&caller, &caller.0).await?;
        self.register(&caller, &user).await?;
        answer(v1::RegisterUserResponse { user: Some(view(&self.records(), &user)) })
    }

    async fn revoke_user(
        &self,
        request: Request<v1::RevokeUserRequest>,
    ) -> Answer<v1::RevokeUserResponse> {
        let (caller, request) = Caller::of(request)?;
        self.admit_change(&caller).await?;
        let known = known(&self.records(), &caller);
        let serials: Vec<Serial> = match request.target {
            Some(Target::Name(name)) => {
                let theirs = known.iter().filter(|user| user.holder.name() == name);
                let serials: Vec<_> = theirs.map(|user| user.serial).collect();
                if serials.is_empty() {
                    let unknown = format!("there is no user {name:?}: see `bumpless user list`");
                    return Err(Status::not_found(super::brief(unknown)));
                }
                serials
            }
            Some(Target::Serial(serial)) => {
                let parsed =
                    serial.parse::<Serial>().map_err(|error| super::brief(error.to_string()));
                vec![parsed.map_err(Status::invalid_argument)?]
            }
            None => return Err(Status::invalid_argument("name a user or a serial number")),
        };
        if serials.contains(&caller.0.serial) {
            return Err(Status::failed_precondition(
                "you cannot revoke your own certificate: do it as another administrator",
            ));
        }
        let mut revoked = Vec::new();
        for serial in serials {
            let user = known.iter().find(|user| user.serial == serial);
            let whose = user.map_or_else(String::new, |user| format!(" of {}", user.holder.name()));
            let note = format!("certificate {serial}{whose} revoked");
            self.record(&caller, format!("{REVOKED_RECORD}{serial}"), Vec::new(), note).await?;
            let listed = user.map(|user| v1::User { revoked: true, ..view(&self.records(), user) });
            revoked.push(listed.unwrap_or_else(|| unregistered(&serial.to_string())));
        }
        answer(v1::RevokeUserResponse { revoked })
    }
}

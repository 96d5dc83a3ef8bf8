//! A method for each unary call. One that changes something gets a request id unless it has one.

use crate::{Client, Error};
use bumpless_proto::{
    LARGE_MESSAGE_LIMIT_BYTES,
    v1::{
        backup_service_client::BackupServiceClient, cluster_service_client::ClusterServiceClient,
        event_service_client::EventServiceClient, history_service_client::HistoryServiceClient,
        member_service_client::MemberServiceClient, peer_service_client::PeerServiceClient,
        project_service_client::ProjectServiceClient,
        recorder_service_client::RecorderServiceClient, signal_service_client::SignalServiceClient,
        user_service_client::UserServiceClient, *,
    },
};

macro_rules! calls {
    ($($service:ident { $($name:ident($request:ty $(, $id:ident)?) -> $response:ty;)* })*) => {
        impl Client {
            $($(pub async fn $name(&self, request: $request) -> Result<$response, Error> {
                $(let mut request = request;
                if request.$id.is_empty() {
                    request.$id = format!("{:032x}", fastrand::u128(..));
                })?
                self.call(|channel| {
                    let request = Clone::clone(&request);
                    let mut service =
                        $service::new(channel).max_decoding_message_size(LARGE_MESSAGE_LIMIT_BYTES);
                    Box::pin(async move { service.$name(request).await })
                })
                .await
            })*)*
        }
    };
}

calls! {
    ClusterServiceClient {
        locate(LocateRequest) -> LocateResponse;
        switchover(SwitchoverRequest) -> SwitchoverResponse;
        set_maintenance(SetMaintenanceRequest, request_id) -> SetMaintenanceResponse;
    }
    SignalServiceClient {
        get(GetRequest) -> GetResponse;
        set(SetRequest, request_id) -> SetResponse;
        force(ForceRequest, request_id) -> ForceResponse;
        unforce(UnforceRequest, request_id) -> UnforceResponse;
    }
    ProjectServiceClient {
        apply(ApplyRequest, request_id) -> ApplyResponse;
        confirm(ConfirmRequest, request_id) -> ConfirmResponse;
        rollback(RollbackRequest, request_id) -> RollbackResponse;
        pull(PullRequest) -> PullResponse;
        list_revisions(ListRevisionsRequest) -> ListRevisionsResponse;
        describe(DescribeRequest) -> DescribeResponse;
    }
    EventServiceClient {
        list_alarms(ListAlarmsRequest) -> ListAlarmsResponse;
        acknowledge(AcknowledgeRequest, request_id) -> AcknowledgeResponse;
        shelve(ShelveRequest, request_id) -> ShelveResponse;
        read_journal(ReadJournalRequest) -> ReadJournalResponse;
    }
    HistoryServiceClient {
        list_archived(ListArchivedRequest) -> ListArchivedResponse;
        query_history(QueryHistoryRequest) -> QueryHistoryResponse;
    }
    RecorderServiceClient {
        record(RecordRequest) -> RecordResponse;
    }
    MemberServiceClient {
        next_member_id(NextMemberIdRequest) -> NextMemberIdResponse;
        add_members(AddMembersRequest, request_id) -> AddMembersResponse;
        remove_members(RemoveMembersRequest) -> RemoveMembersResponse;
        set_arbiter(SetArbiterRequest) -> SetArbiterResponse;
    }
    PeerServiceClient {
        list_peers(ListPeersRequest) -> ListPeersResponse;
        get_card(GetCardRequest) -> GetCardResponse;
        add_peer(AddPeerRequest, request_id) -> AddPeerResponse;
        remove_peer(RemovePeerRequest, request_id) -> RemovePeerResponse;
    }
    BackupServiceClient {
        backup(BackupRequest) -> BackupResponse;
        restore(RestoreRequest, request_id) -> RestoreResponse;
    }
    UserServiceClient {
        list_users(ListUsersRequest) -> ListUsersResponse;
        register_user(RegisterUserRequest) -> RegisterUserResponse;
        revoke_user(RevokeUserRequest) -> RevokeUserResponse;
    }
}

//! Who may call what.

use crate::harness::{Cluster, find, wait_for};
use bumpless_link::Role;
use std::fs;
use tonic::{Code, Request, client::Grpc, transport::Channel};

/// Every call in the `.proto` files, with the role that its comment promises.
fn documented_calls() -> Vec<(String, Role)> {
    let mut calls = Vec::new();
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../proto/bumpless/v1")).unwrap()
    {
        let text = fs::read_to_string(file.unwrap().path()).unwrap();
        let (mut service, mut role) = ("", None);
        for line in text.lines().map(str::trim) {
            if let Some(rest) = line.strip_prefix("service ") {
                service = rest.trim_end_matches([' ', '{']);
            } else if let Some((_, rest)) = line.split_once("Role: ") {
                role = rest.trim_end_matches('.').parse().ok();
            } else if let Some((call, _)) =
                line.strip_prefix("rpc ").and_then(|l| l.split_once('('))
            {
                calls.push((format!("/bumpless.v1.{service}/{call}"), role.take().expect(line)));
            }
        }
    }
    assert!(calls.len() > 20);
    calls
}

/// Sends an empty message, which is a valid encoding of every request.
async fn call(channel: &Channel, path: &str) -> Code {
    let mut grpc = Grpc::new(channel.clone());
    grpc.ready().await.unwrap();
    let codec = tonic_prost::ProstCodec::<(), ()>::default();
    let answer = grpc.server_streaming(Request::new(()), path.parse().unwrap(), codec).await;
    answer.map_or_else(|status| status.code(), |_| Code::Ok)
}

fn channel(cluster: &Cluster, profile: &str) -> Channel {
    cluster.client(profile).channel_to(&cluster.addresses["a"]).unwrap()
}

#[tokio::test]
async fn every_call_admits_exactly_the_roles_that_it_documents() {
    let cluster = Cluster::start(1);
    for role in Role::ALL {
        cluster.run(&format!("user issue the-{role} --role {role}")).ok();
        let channel = channel(&cluster, &format!("the-{role}"));
        for (path, needed) in documented_calls() {
            let code = call(&channel, &path).await;
            assert_eq!(code == Code::PermissionDenied, role < needed, "{role} {path}: {code:?}");
            assert!(
                !matches!(code, Code::Unauthenticated | Code::Unknown),
                "{role} {path}: {code:?}"
            );
        }
        for path in [
            "/grpc.health.v1.Health/Check",
            "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        ] {
            assert_eq!(call(&channel, path).await, Code::Ok, "{role} {path}");
        }
    }
    cluster.run_as("the-viewer", "set lic.sp 1").fails(1, "operator");
    cluster.run_as("the-admin", "user issue x --role viewer").fails(1, "authority's key");
}

#[tokio::test]
async fn a_node_and_another_cluster_are_no_users() {
    let cluster = Cluster::start(1);
    fs::copy(cluster.path("admin/profile.toml"), cluster.path("a/profile.toml")).unwrap();
    let as_node = channel(&cluster, "a");
    for (path, _) in documented_calls() {
        assert_eq!(call(&as_node, &path).await, Code::PermissionDenied, "{path}");
    }

    let other = Cluster::init(1, "");
    fs::copy(cluster.path("admin/profile.toml"), other.path("admin/profile.toml")).unwrap();
    other.run("status").fails(1, "another cluster");

    // The node must refuse it too, when the stranger is willing to trust the node.
    let read = |cluster: &Cluster, name| fs::read(cluster.path(name)).unwrap();
    let tls = tonic::transport::ClientTlsConfig::new()
        .domain_name(bumpless_link::SERVER_NAME)
        .ca_certificate(tonic::transport::Certificate::from_pem(read(&cluster, "admin/ca.pem")));
    let stranger = tonic::transport::Identity::from_pem(
        read(&other, "admin/cert.pem"),
        read(&other, "admin/key.pem"),
    );
    for tls in [tls.clone().identity(stranger), tls] {
        let endpoint = Channel::from_shared(format!("https://{}", cluster.addresses["a"])).unwrap();
        let channel = endpoint.tls_config(tls).unwrap().connect_lazy();
        assert_ne!(call(&channel, "/bumpless.v1.ClusterService/GetStatus").await, Code::Ok);
    }
}

#[test]
fn a_user_is_issued_warned_of_renewed_and_revoked() {
    let mut cluster = Cluster::with_project(1);
    cluster.run("user issue ops --role operator --valid-for 10d").ok();
    cluster.run("user issue ops --role operator").fails(1, "already exists");
    cluster.run_as("ops", "set lic.sp 3").ok();
    assert_eq!(find(&cluster.json("journal"), "kind", "written").unwrap()["author"], "ops");
    let warns =
        |cluster: &Cluster| cluster.run("status").ok().contains("certificate of ops expires");
    assert!(warns(&cluster));

    let old = fs::read(cluster.path("ops/cert.pem")).unwrap();
    cluster.run("user renew ops").ok();
    cluster.run("user renew").ok();
    assert!(!warns(&cluster));

    let mut watch = cluster.follow("ops", "watch lic.sp");
    watch.json();
    cluster.run("user revoke admin").fails(1, "your own");
    cluster.run("user revoke nobody").fails(1, "nobody");
    assert_eq!(cluster.json("user revoke ops").as_array().unwrap().len(), 2);
    let ended = wait_for("the stream to end", || watch.process.0.try_wait().unwrap());
    assert_eq!(ended.code(), Some(1));
    cluster.run("user renew ops").fails(1, "revoked");
    assert_eq!(find(&cluster.json("user list"), "name", "ops").unwrap()["revoked"], true);

    cluster.kill("a");
    cluster.start_node("a");
    cluster.settled();
    cluster.run_as("ops", "get lic.sp").fails(1, "revoked");
    fs::write(cluster.path("ops/cert.pem"), old).unwrap();
    cluster.run_as("ops", "get lic.sp").fails(1, "revoked");
}

#[test]
fn an_expired_profile_is_told_so_and_works_again_once_renewed() {
    let cluster = Cluster::start(1);
    cluster.run("user renew --valid-for 1s").ok();
    wait_for("expiry", || (cluster.run("status").code == Some(1)).then_some(()));
    wait_for("the mend", || {
        cluster.run("status").err.contains("bumpless user renew").then_some(())
    });
    cluster.run("user renew").ok();
    cluster.run("status").ok();
}

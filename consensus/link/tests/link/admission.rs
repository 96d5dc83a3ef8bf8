use crate::nodes::*;
use bumpless_link::*;
use std::time::Duration;

#[tokio::test]
async fn a_node_added_while_another_was_away_can_call_it() {
    let (authority, away, _b) = pair().await;
    let new = Node::of(&authority, 3).await;
    new.knows(&away);
    new.reaches(1).await;
}

#[tokio::test]
async fn a_removed_node_is_cut_and_stays_out() {
    let (_, a, b) = pair().await;
    a.transport.lock_out(&[2]);
    a.heard.lock().unwrap().clear();
    assert!(b.transport.call(1, Channel::RAFT, "late".into()).await.is_err());
    b.is_refused("n2 was removed from the cluster").await;
    let restarted = Node::start(b.credentials.clone(), &[ANY_PORT]).await;
    restarted.knows(&a);
    restarted.is_refused("n2 was removed from the cluster").await;
    assert!(a.heard.lock().unwrap().is_empty());
}

#[tokio::test]
async fn a_revoked_certificate_is_cut_and_its_renewal_admitted() {
    let (authority, a, b) = pair().await;
    a.transport.revoke(&[b.credentials.identity().serial]);
    b.is_refused("n2 has a revoked certificate").await;
    a.is_refused("n2 has a revoked certificate").await;
    let renewed = authority.renew(b.credentials.certificate_pem(), NODE_LIFETIME).unwrap();
    b.transport.set_credentials(b.credentials.with_certificate(&renewed).unwrap()).unwrap();
    b.reaches(1).await;
    a.reaches(2).await;
    assert!(b.transport.set_credentials(a.credentials.clone()).is_err());
}

#[tokio::test]
async fn another_cluster_is_no_member_even_as_a_trusted_peer() {
    let (ours, theirs) = (Authority::generate().unwrap(), Authority::generate().unwrap());
    let (a, foreign) = (Node::of(&ours, 1).await, Node::of(&theirs, 2).await);
    a.knows(&foreign);
    a.is_refused("is not trusted").await;
    for (node, authority, other) in [(&a, &theirs, &foreign), (&foreign, &ours, &a)] {
        let card = PeerCard::new(authority.certificate_pem(), vec![other.address().to_string()]);
        node.transport.peer_port().set_peers([("other".into(), card.unwrap())].into());
    }
    a.is_refused("belongs to another cluster").await;
    assert!(foreign.heard.lock().unwrap().is_empty());
}

#[tokio::test]
async fn an_authority_vouches_only_for_its_own_cluster() {
    let (ours, theirs) = (Authority::generate().unwrap(), Authority::generate().unwrap());
    // An authority with its own key, whose certificate claims our cluster's id.
    let (key, folder) = (rcgen::KeyPair::generate().unwrap(), tempfile::tempdir().unwrap());
    let mut params = rcgen::CertificateParams::default();
    let uri = format!("bumpless://{}/authority", ours.cluster());
    params.subject_alt_names = vec![rcgen::SanType::URI(uri.try_into().unwrap())];
    params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    std::fs::write(folder.path().join("ca.pem"), params.self_signed(&key).unwrap().pem()).unwrap();
    std::fs::write(folder.path().join("ca-key.pem"), key.serialize_pem()).unwrap();
    let lookalike = Authority::load(folder.path()).unwrap();

    let (a, stranger) = (Node::of(&ours, 1).await, Node::of(&lookalike, 2).await);
    let card = |of: &Authority| PeerCard::new(of.certificate_pem(), vec!["x:1".into()]).unwrap();
    let peers = [("one".into(), card(&lookalike)), ("two".into(), card(&theirs))];
    a.transport.peer_port().set_peers(peers.into());
    a.knows(&stranger);
    a.is_refused("UnknownIssuer").await;
}

#[tokio::test]
async fn the_wrong_node_at_an_address_is_named() {
    let (_, a, b) = pair().await;
    a.knows_at(3, &[b.address()]);
    a.is_refused("node 3 was dialled, but n2 (2) answered").await;
}

#[tokio::test]
async fn a_user_cannot_run_a_node() {
    let authority = Authority::generate().unwrap();
    let credentials = authority.issue_user("root", Role::Admin, USER_LIFETIME).unwrap();
    let settings = QuicSettings { credentials, bind: vec![ANY_PORT.into()] };
    assert!(QuicTransport::start(settings).await.is_err());
}

#[tokio::test]
async fn expiry_does_not_part_a_cluster() {
    let authority = Authority::generate().unwrap();
    let expiring = authority.issue_node(2, "b", &[], Duration::ZERO).unwrap();
    // Validity is counted in whole seconds.
    tokio::time::sleep(Duration::from_millis(1100)).await;
    let (a, b) = (Node::of(&authority, 1).await, Node::start(expiring, &[ANY_PORT]).await);
    a.knows(&b);
    b.knows(&a);
    a.reaches(2).await;
    b.reaches(1).await;
}

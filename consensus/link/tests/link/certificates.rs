use bumpless_link::*;
use std::{fs, os::unix::fs::PermissionsExt, time::Duration};

#[test]
fn only_a_user_of_this_cluster_has_a_role() {
    let (ours, theirs) = (Authority::generate().unwrap(), Authority::generate().unwrap());
    for role in Role::ALL {
        let user = ours.issue_user("оператор.1", role, USER_LIFETIME).unwrap();
        let identity = Identity::from_pem(user.certificate_pem()).unwrap();
        assert_eq!(identity.user_of(ours.cluster()), Some(("оператор.1", role)));
        assert_eq!((identity.user_of(theirs.cluster()), identity.node_id()), (None, None));
        assert_eq!(identity.serial.to_string().parse::<Serial>().unwrap(), identity.serial);
    }
    let node = ours.issue_node(7, "admin", &["[::1]:1".into()], NODE_LIFETIME).unwrap();
    assert_eq!(node.identity().holder, Holder::Node { id: 7, name: "admin".into() });
    assert_eq!(node.identity().user_of(ours.cluster()), None);
    assert!(Identity::from_pem(ours.certificate_pem()).is_err());
    for name in ["", "a/admin", "a b", "a%41", "a\n", &"x".repeat(65)] {
        assert!(ours.issue_user(name, Role::Viewer, USER_LIFETIME).is_err(), "{name}");
    }
    assert!(ours.issue_user("a", Role::Viewer, Duration::MAX).is_err());
}

#[test]
fn a_renewal_keeps_holder_and_key_and_is_only_for_our_own() {
    let (ours, theirs) = (Authority::generate().unwrap(), Authority::generate().unwrap());
    let old = ours.issue_node(1, "a", &["plc-a:1".into()], Duration::from_secs(60)).unwrap();
    let new = ours.renew(old.certificate_pem(), NODE_LIFETIME).unwrap();
    let new = old.with_certificate(&new).unwrap();
    assert_eq!(new.identity().holder, old.identity().holder);
    assert_ne!(new.identity().serial, old.identity().serial);
    assert!(new.identity().expires_unix_s > old.identity().expires_unix_s + 600_000_000);
    assert!(theirs.renew(old.certificate_pem(), NODE_LIFETIME).is_err());
}

#[test]
fn keys_are_private_and_a_wrong_file_is_named() {
    let (folder, authority) = (tempfile::tempdir().unwrap(), Authority::generate().unwrap());
    let path = |name| folder.path().join(name);
    fs::write(path("key.pem"), "readable by all").unwrap();
    authority.save(folder.path()).unwrap();
    let loaded = Authority::load(folder.path()).unwrap();
    let user = loaded.issue_user("a", Role::Admin, USER_LIFETIME).unwrap();
    user.save(folder.path()).unwrap();
    for key in ["key.pem", "ca-key.pem"] {
        assert_eq!(fs::metadata(path(key)).unwrap().permissions().mode() & 0o777, 0o600);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4);
    assert_eq!(Credentials::load(folder.path()).unwrap().identity(), user.identity());

    let other = Authority::generate().unwrap().issue_user("a", Role::Admin, USER_LIFETIME).unwrap();
    for (name, text, cause) in [
        ("key.pem", other.key_pem(), "key.pem: the key does not fit"),
        ("cert.pem", other.certificate_pem(), "cert.pem: the certificate was not issued by"),
        ("cert.pem", "", "cert.pem: not a PEM certificate"),
        ("ca.pem", user.certificate_pem(), "ca.pem: not the certificate of a cluster's authority"),
        ("ca.pem", &"x".repeat(70_000), "ca.pem: over 64 KiB"),
    ] {
        user.save(folder.path()).unwrap();
        fs::write(path(name), text).unwrap();
        let error = Credentials::load(folder.path()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_card_survives_a_windows_editor_and_a_newer_one_is_refused() {
    let (folder, authority) = (tempfile::tempdir().unwrap(), Authority::generate().unwrap());
    let serial = authority.issue_node(1, "a", &[], NODE_LIFETIME).unwrap().identity().serial;
    let card = PeerCard::new(authority.certificate_pem(), vec!["plc-a:7400".into()]).unwrap();
    let (card, path) = (card.excluding(vec![3], vec![serial]), folder.path().join("boiler.toml"));
    card.save(&path).unwrap();
    assert_eq!(PeerCard::load(&path).unwrap(), card);
    assert_eq!(
        bumpless_signal::codec::decode(&bumpless_signal::codec::encode(&card)),
        Ok(card.clone())
    );

    let text = format!("\u{feff}{}", card.to_text().replace('\n', "\r\n"));
    fs::write(&path, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert_eq!(PeerCard::load(&path).unwrap(), card);
    for (from, to, cause) in [
        ("format = 1", "format = 2\nnew = 1", "format 2"),
        ("plc-a:7400", "plc-a", "HOST:PORT"),
        ("addresses", "adresses", "line 3"),
    ] {
        let error = PeerCard::from_text(&card.to_text().replace(from, to)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

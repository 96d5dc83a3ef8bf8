use super::{render::render, *};
use bumpless_link::{Authority, NODE_LIFETIME};

fn pair(authority: &Authority) -> Settings {
    let member = |name: &str, id, addresses: &[&str]| Member {
        name: name.into(),
        id,
        addresses: addresses.iter().map(|address| address.parse().unwrap()).collect(),
    };
    let members =
        vec![member("a", 1, &["10.0.0.1:7400", "[::1]:7400"]), member("б", 2, &["PLC-b:7400"])];
    let mut settings = Settings::new(authority.cluster(), &members[0], members.clone());
    let address = "10.0.0.9:502".parse().unwrap();
    settings.arbiter = Some(Arbiter { address, unit: 3, register: 40 });
    settings
}

#[test]
fn what_is_written_reads_back() {
    let mut settings = pair(&Authority::generate().unwrap());
    assert_eq!(Settings::parse(&render(&settings)).unwrap(), settings);
    settings.joins = true;
    settings.bind = vec!["0.0.0.0:7400".parse().unwrap()];
    settings.log_format = LogFormat::Json;
    settings.realtime = Realtime { priority: Some(40), cpus: vec![2, 3], lock_memory: true };
    assert_eq!(Settings::parse(&render(&settings)).unwrap(), settings);
}

#[test]
fn a_wrong_edit_is_refused_with_its_cause() {
    let text = render(&pair(&Authority::generate().unwrap()));
    for (from, to, cause) in [
        ("version = 1", "version = 2\nnew_key = 1", "format version 2"),
        ("lease = ", "leese = ", "unknown field `leese`"),
        ("\"20ms\"", "\"10ms\"", "three heartbeats"),
        ("\"5ms\"", "\"5\"", "not a duration"),
        ("\"5ms\"", "\"1.5ms\"", "whole milliseconds"),
        ("plc-b:7400", "10.0.0.1:7401", "clashes"),
        ("plc-b:7400", "10.0.0.256:7400", "not an address"),
        ("plc-b:7400", "0.0.0.0:7400", "cannot dial"),
        ("plc-b:7400", "plc-b:65535", "next port"),
        ("\"б\"", "\"A\"", "two nodes are named"),
        ("\"б\"", "\"../b\"", "a name is"),
        ("holding:40", "coil:40", "not a holding register"),
        ("# priority = 50", "priority = 100", "1 to 99"),
    ] {
        let error = format!("{:#}", Settings::parse(&text.replace(from, to)).unwrap_err());
        assert!(error.contains(cause), "{to}: {error}");
    }
}

#[test]
fn a_folder_opens_once_at_a_time_and_only_with_its_own_keys() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("a");
    let authority = Authority::generate().unwrap();
    let keys = |id, name| authority.issue_node(id, name, &[], NODE_LIFETIME).unwrap();
    Folder::create(&path, &pair(&authority), &keys(1, "a")).unwrap();
    assert!(Folder::create(&path, &pair(&authority), &keys(1, "a")).is_err());

    let first = Folder::open(&path).unwrap();
    assert!(Folder::open(&path).unwrap_err().to_string().contains("already running"));
    drop(first);
    Folder::open(&path).unwrap();

    keys(2, "б").save(&path).unwrap();
    assert!(Folder::open(&path).unwrap_err().to_string().contains("certificate is that of б"));
}

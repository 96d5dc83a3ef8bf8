//! The console's guards and calls. `.ci/console` tests its page in a browser.

use crate::harness::{Cluster, DEADLINE, Follower, PROJECT, free_address};
use serde_json::{Value as Json, json};
use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
};

struct Console {
    address: String,
    token: String,
    _process: Follower,
}

struct Reply {
    status: u16,
    head: String,
    body: String,
}

impl Console {
    fn start(cluster: &Cluster, profile: &str) -> Self {
        let process = cluster.follow(profile, "console");
        let url = process.json()["url"].as_str().unwrap().to_owned();
        let (address, token) = url["http://".len()..].split_once("/#token=").unwrap();
        Self { address: address.into(), token: token.into(), _process: process }
    }

    fn send(&self, target: &str, headers: &[&str], body: &str) -> Reply {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let framing = format!("Connection: close\r\nContent-Length: {}\r\n\r\n", body.len());
        let request = format!("{target} HTTP/1.1\r\n{headers}{framing}{body}");
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    fn host(&self) -> String {
        format!("Host: {}", self.address)
    }

    fn bearer(&self) -> String {
        format!("Authorization: Bearer {}", self.token)
    }

    fn call(&self, call: &str, body: Json) -> (u16, Json) {
        let target = format!("POST /api/{call}");
        let reply = self.send(&target, &[&self.host(), &self.bearer()], &body.to_string());
        (reply.status, serde_json::from_str(&reply.body).unwrap())
    }
}

/// A call that passes the guards ends in 404, and needs no node.
const NO_CALL: &str = "POST /api/nothing";

#[test]
fn a_call_needs_this_consoles_own_token() {
    let cluster = Cluster::init(1, "");
    let (console, other) = (Console::start(&cluster, "admin"), Console::start(&cluster, "admin"));
    assert!(console.address.starts_with("127.0.0.1:"));
    let (host, bearer) = (console.host(), console.bearer());
    assert_eq!(console.send(NO_CALL, &[&host, &bearer], "").status, 404);
    let cookie = format!("Cookie: token={}", console.token);
    let (short, long) = (&bearer[..bearer.len() - 1], format!("{bearer}0"));
    for wrong in ["Accept: */*", "Authorization: Bearer ", short, &long, &other.bearer(), &cookie] {
        assert_eq!(console.send(NO_CALL, &[&host, wrong], "").status, 401, "{wrong}");
    }
}

#[test]
fn other_hosts_and_origins_are_refused_even_with_the_token() {
    let cluster = Cluster::init(1, "");
    let console = Console::start(&cluster, "admin");
    let (host, bearer) = (console.host(), console.bearer());
    for name in ["site.invalid", "localhost.site.invalid:80", "127.0.0.1:80@site.invalid", ""] {
        for target in ["GET /", NO_CALL] {
            let reply = console.send(target, &[&format!("Host: {name}"), &bearer], "");
            assert_eq!(reply.status, 403, "{name}");
        }
    }
    let from = |origin: &str| {
        console.send(NO_CALL, &[&host, &bearer, &format!("Origin: {origin}")], "").status
    };
    let own = format!("http://{}", console.address);
    assert_eq!(from(&own), 404);
    for origin in ["http://site.invalid", "null", "http://127.0.0.1:1", &format!("{own}0")] {
        assert_eq!(from(origin), 403, "{origin}");
    }
    let tunnelled = ["Host: localhost:9000", "Origin: http://localhost:9000", &bearer];
    assert_eq!(console.send(NO_CALL, &tunnelled, "").status, 404);
}

#[test]
fn every_file_of_the_page_is_served_under_a_strict_policy_and_no_other() {
    let cluster = Cluster::init(1, "");
    let console = Console::start(&cluster, "admin");
    let get = |name: &str| console.send(&format!("GET /{name}"), &[&console.host()], "");
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/console/page")).unwrap() {
        let path = file.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        if !name.ends_with(".d.ts") {
            let reply = get(name);
            assert!(reply.body == fs::read_to_string(&path).unwrap(), "{name} is not served");
            assert!(reply.head.contains("content-security-policy: default-src 'none';"));
        }
    }
    assert_eq!((get("").status, get("mod.rs").status), (200, 404));
}

#[test]
fn it_acts_with_the_profiles_role_and_stops_no_node() {
    let cluster = Cluster::start(1);
    let rack = format!("[devices.rack]\nprotocol = 'modbus-tcp'\naddress = '{}'", free_address());
    cluster.apply(&format!("{PROJECT}\n{rack}"), "").ok();
    cluster.run("user issue olga --role operator").ok();
    let console = Console::start(&cluster, "olga");
    let set = |text| console.call("act", json!({ "action": "set", "values": { "lic.kp": text } }));
    assert_eq!((set("3").0, set("-1").0), (200, 400));
    assert_eq!(cluster.value("lic.kp"), 3.0);

    let force = json!({ "action": "force", "name": "knob.out", "value": "1" });
    assert_eq!(console.call("act", force).0, 403);
    let kill = json!({ "action": "demo", "node": "a", "order": "kill" });
    assert_eq!(console.call("act", kill).0, 409);
    assert_eq!(console.call("act", json!({ "action": "set" })).0, 400);
    // Nothing is wired to it, and the device page still reads it.
    assert_eq!(cluster.value("rack.online"), false);
}

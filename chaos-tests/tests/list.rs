use std::process::Command;

#[test]
fn scenarios_are_listed_without_root_for_every_cluster_size() {
    let mut chaos = Command::new(env!("CARGO_BIN_EXE_bumpless-chaos"));
    let listed =
        String::from_utf8(chaos.args(["faults", "--list"]).output().unwrap().stdout).unwrap();
    for word in ["master", "pair", "five"] {
        assert!(listed.contains(word), "no {word:?} in {listed}");
    }
}

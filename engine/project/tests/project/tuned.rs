use crate::{blocks, bundle, composites::PLANT, valid};
use bumpless_signal::Value;
use std::time::Duration;

#[test]
fn changes_only_the_tuned_values_in_the_file_that_has_them() {
    let main =
        "include = ['more.toml']\n\n# Level\n[blocks.lic]\ntype = 'pid'\nkp   = 2 # by test\n";
    let more = "[blocks]\nlag = { type = \"lag\" }  # smooths\n";
    let (pulled, unplaced) = bundle(&[("p.toml", main), ("more.toml", more)]).with_tuned([
        ("lic.kp".into(), Value::Real(2.5)),
        ("lic.label".into(), Value::Text("$5".into())),
        ("lag.time".into(), Value::Duration(Duration::from_secs(90))),
        ("gone.kp".into(), Value::Int(1)),
    ]);
    assert_eq!(*pulled.files[0].text, main.replace("= 2 #", "= 2.5 #") + "label = \"$$5\"\n");
    assert_eq!(*pulled.files[1].text, more.replace("\" }", "\", time = \"90s\" }"));
    assert_eq!(unplaced, ["gone.kp"]);
}

#[test]
fn an_instance_is_tuned_without_touching_its_composite() {
    let tuned =
        [("a.first.in2", 4), ("a.second.in2", 4), ("b.s.first.in2", 8), ("b.s.second.in3", 9)];
    let tuned = tuned.map(|(name, value)| (name.to_owned(), Value::Int(value)));
    let (pulled, unplaced) = bundle(&[("p.toml", PLANT)]).with_tuned(tuned);
    assert!(unplaced.is_empty());
    let text = &*pulled.files[0].text;
    assert!(text.starts_with(PLANT.split_once("\n[blocks.b]").unwrap().0), "{text}");
    assert!(text.contains("\ngain = 4\n"), "{text}");
    let expected = [
        "a.first: mul in1=first.out in2=4",
        "a.second: mul in1=a.first.out in2=4 watch=a.first",
        "b.s.first: mul in1=level in2=8",
        "b.s.second: mul in1=b.s.first.out in2=3 watch=b.s.first in3=9",
    ];
    assert_eq!(blocks(&valid(&[("p.toml", text)])), expected);
}

use crate::{blocks, faults, keys};
use bumpless_project::{Bundle, Diagnostics, Project, text::decode};
use std::fs;

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let (clean, saved) = ("name = \"бак\"\n# є\n", "name = \"бак\"\r\n# є\r\n");
    let marked = format!("\u{feff}{saved}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let forms: [Vec<u8>; 6] = [
        marked.clone().into(),
        clean.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(saved, u16::to_le_bytes),
        utf16(saved, u16::to_be_bytes),
    ];
    for bytes in forms {
        assert_eq!(decode(&bytes, None).unwrap(), clean);
    }
}

#[test]
fn a_code_page_is_named_and_never_guessed() {
    let bytes = b"a = 1\nname = \"\xe1\xe0\xea\"";
    assert!(decode(bytes, None).unwrap_err().to_string().starts_with("line 2 is not UTF-8"));
    assert!(decode(bytes, Some("cp1251")).unwrap().ends_with("\"бак\""));
    let declared = [b"# encoding: Windows-1251\r\n", &bytes[..]].concat();
    assert!(decode(&declared, None).unwrap().ends_with("\"бак\""));
    assert!(decode(b"PK\x03\x04", None).unwrap_err().to_string().contains("save it as CSV"));
}

#[test]
fn includes_are_relative_read_once_and_joined() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &[u8]| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("area")).unwrap();
    write("project.toml", b"include = ['area\\a.toml', 'b.toml']\nexports.read = ['m']\nblocks.m = { type = 't', k = '$k' }");
    write(
        "area/a.toml",
        b"include = ['../b.toml', { file = 'io.csv', encoding = 'cp1251' }]\nblocks.a.type = 't'",
    );
    write("area/io.csv", b"name;units\r\nlevel;\xec\r\n");
    write(
        "b.toml",
        b"include = './project.toml'\nconstants.k = 4\nexports.read = ['b']\nblocks.b.type = 't'",
    );
    let bundle = Bundle::read(folder.path()).unwrap();
    let names: Vec<_> = bundle.files.iter().map(|file| file.name.as_str()).collect();
    assert_eq!(names, ["project.toml", "area/a.toml", "b.toml", "area/io.csv"]);
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&bundle, &mut diagnostics);
    assert!(diagnostics.is_empty(), "{diagnostics}");
    assert_eq!(blocks(&project), ["m: t k=4", "a: t ", "b: t "]);
    assert_eq!(keys(project.section("exports").unwrap()), "read=[m, b]");
    assert_eq!(project.inputs[0].units, "м");

    fs::remove_file(folder.path().join("area/io.csv")).unwrap();
    let report = Bundle::read(folder.path()).unwrap_err().to_string();
    assert!(
        report.contains("cannot read area/io.csv") && report.contains("area/a.toml:1"),
        "{report}"
    );
}

#[test]
fn nothing_is_overridden_by_an_include() {
    let main = ("p.toml", "include = ['q.toml']\nblocks.a.type = 'x'");
    let expected = "q.toml:1 `blocks.a` is defined twice | the other is at p.toml:2";
    assert_eq!(faults(&[main, ("q.toml", "blocks.a.k = 1")]), [expected]);
}

#[test]
fn a_list_that_would_exhaust_the_memory_is_refused_before_it_is_parsed() {
    let text = format!("name = 'p'\nconstants.c = [{}]", "1,".repeat(1_000_001));
    let expected = "p.toml:2 a list or inline table may have at most 1000000 items";
    assert_eq!(faults(&[("p.toml", &text)]), [expected]);
}

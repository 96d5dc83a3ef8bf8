//! Damaged files must give diagnostics or a project, never a panic. `FUZZ_ROUNDS` runs longer.

use crate::{bundle, composites::PLANT, model::TANK, point_lists};
use bumpless_project::{Diagnostics, Project, text::decode};
use bumpless_signal::Value;

const PIECES: [&str; 24] = [
    "\"",
    "'",
    "\"\"\"",
    "[",
    "]",
    "[[",
    "{",
    "}",
    ",",
    ";",
    ".",
    "=",
    "\n",
    "\r",
    "\t",
    "#",
    "$",
    "\\",
    "є",
    "\u{feff}",
    "1e999",
    "0x",
    "2026-13-01",
    "99999999999999999999",
];

fn damage(text: &str, random: &mut fastrand::Rng) -> String {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..random.usize(1..5) {
        let at = random.usize(..=bytes.len());
        let stretch = at..bytes.len().min(at + random.usize(..12));
        let from = random.usize(..text.len());
        let new = match random.u8(..4) {
            0 => vec![],
            1 => vec![random.u8(1..)],
            2 => text.as_bytes()[from..text.len().min(from + 30)].to_vec(),
            _ => PIECES[random.usize(..PIECES.len())].into(),
        };
        bytes.splice(stretch, new);
    }
    decode(&bytes, Some("windows-1251")).unwrap_or_default()
}

#[test]
fn damaged_projects_and_point_lists_are_survived() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let mut refused = 0;
    for seed in 0..rounds {
        let random = &mut fastrand::Rng::with_seed(seed);
        let main = match seed % 4 {
            0 => damage(TANK, random),
            1 => damage(PLANT, random),
            2 => damage(point_lists::MAIN, random),
            _ => point_lists::MAIN.to_owned(),
        };
        let bundle = bundle(&[("p.toml", &main), ("io.csv", &damage(point_lists::LIST, random))]);
        let mut diagnostics = Diagnostics::new();
        let project = Project::load(&bundle, &mut diagnostics);
        assert!(
            diagnostics.iter().all(|fault| fault.place.is_some()),
            "seed {seed}: {diagnostics}"
        );
        assert_eq!(diagnostics.to_string().is_empty(), diagnostics.is_empty());
        refused += u64::from(diagnostics.has_errors());
        if let (false, Some(block)) = (diagnostics.has_errors(), project.blocks.last()) {
            let (pulled, _) = bundle.with_tuned([(format!("{}.new", block.name), Value::Int(1))]);
            let again = Project::load(&pulled, &mut diagnostics);
            assert!(!diagnostics.has_errors(), "seed {seed}: {diagnostics}");
            assert!(again.blocks.last().unwrap().keys.get("new").is_some(), "seed {seed}");
        }
    }
    assert!(refused > rounds / 4 && refused < rounds, "{refused} refused");
}

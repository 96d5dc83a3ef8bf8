use crate::{faults, keys, valid};

pub const MAIN: &str =
    "include = [{ file = 'io.csv', device = 'rack', ignore = ['Cable'] }]\n[devices.rack]";
pub const LIST: &str = "name,register,range_min,range_max,from,description
level,input:0,-0.5,1250,,\"Drum, \"\"A\"\"\"
valve,holding:1,,,lic.out,007
";

fn points(list: &str) -> Vec<String> {
    let project = valid(&[("p.toml", MAIN), ("io.csv", list)]);
    let side = |side, points: &[bumpless_project::Point]| -> Vec<String> {
        points.iter().map(|point| format!("{side} {} {}", point.name, keys(&point.table))).collect()
    };
    [side("in", &project.inputs), side("out", &project.outputs)].concat()
}

#[test]
fn a_list_reads_the_same_however_a_spreadsheet_saved_it() {
    let expected = [
        "in level register=input:0 description=Drum, \"A\" range=[-0.5, 1250] device=rack",
        "out valve register=holding:1 from=lic.out description=007 device=rack",
    ];
    for list in [
        LIST,
        "sep=;\nBoiler house I/O;;\n;;\n;Tag;Direction;Register;Range Min;Range-Max;From;Description;Cable;Notes;\n\
         ;level;AI;input:0;−0,5;1.250;;Drum, \"A\";W1;x;\n;;;;\n# spare\n;valve;AO;holding:1;;;lic.out;=\"007\"",
        "NAME \t register\trange_min\trange_max\tfrom\tdescription\n\
         level\t input:0 \t-5E-1\t1\u{a0}250\t\t \"Drum, \"\"A\"\"\" \n\nvalve\tholding:1\t\t\tlic.out\t007\t\t\n",
    ] {
        assert_eq!(points(list), expected, "{list}");
    }
}

#[test]
fn doubtful_and_damaged_lists_are_refused_at_their_line() {
    for (list, expected) in [
        ("name;range_min;range_max\na;0;1,250", "io.csv:2 `1,250` may mean 1250 or 1.25"),
        ("name,range_min,range_max\na,0,2,5", "io.csv:2 `5` stands under no heading"),
        ("name,units\na,\"bar\nb,\"m\"\n", "io.csv:2 this quote is not closed"),
        ("name,raw_min\na,0", "io.csv:2 give both `raw_min` and `raw_max`"),
        ("name,raw_min,raw_max\na,0,#N/A", "io.csv:2 `raw_max` must be a number, not the text"),
        ("name\na\nb\na", "io.csv:4 the point `a` is listed twice | the other is at io.csv:2"),
        ("name,units\n,bar", "io.csv:2 this row has no name"),
        ("name\n#REF!", "io.csv:2 `#REF!` cannot name"),
        ("name,Tag\na,b", "io.csv:1 there are two columns for `name`"),
        ("level,input:0", "io.csv:1 no row of headings with a column `name`"),
    ] {
        let found = faults(&[("p.toml", MAIN), ("io.csv", list)]);
        assert!(found.len() == 1 && found[0].starts_with(expected), "{list}: {found:?}");
    }
}

#[test]
fn only_a_mark_on_the_name_comments_a_row_out() {
    let list = "description,name,Remarks\n#1 pump,a,new\nspare,#b\n# the end\n,,to do";
    assert_eq!(points(list), ["in a description=#1 pump device=rack"]);
}

#[test]
fn a_misspelt_column_is_one_error() {
    let found = faults(&[("p.toml", "include = ['io.csv']"), ("io.csv", "name,unts\na,m\nb,m")]);
    assert_eq!(found, ["io.csv:1 point `a` has no key `unts` | did you mean `units`?"]);
}

#[test]
fn the_end_of_a_range_may_be_a_constant() {
    let main = format!("constants.top = 9\n{MAIN}");
    let project = valid(&[("p.toml", &main), ("io.csv", "name,raw_min,raw_max\na,0,$top")]);
    assert_eq!(keys(&project.inputs[0].table), "raw=[0, 9] device=rack");
}

#[test]
fn a_list_that_would_exhaust_the_memory_is_refused() {
    let list = format!("name\n{}", "a\n".repeat(1_000_001));
    let found = faults(&[("p.toml", MAIN), ("io.csv", &list)]);
    assert_eq!(found, ["io.csv:1000002 a list may have at most 1000000 points"]);
}

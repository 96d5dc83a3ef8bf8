use crate::assert_refused;
use bumpless_lang::{DEFAULT_BUDGET, Fault, Kind, Script, Variables};
use bumpless_signal::{Quality, Sample, Scalar, codec};

const HEAD: &str = "VAR_INPUT x : REAL; END_VAR VAR_OUTPUT y : REAL; END_VAR
VAR CONSTANT n : INT := 2 * 2; END_VAR
VAR i, j : INT; a : ARRAY[1..n] OF INT := [5, 2(7)]; m : ARRAY[0..1, -1..1] OF REAL; END_VAR\n";

fn step(script: &Script, variables: &mut Variables) -> Result<f64, Fault> {
    script.run(variables, 0.5, DEFAULT_BUDGET, |_| Sample::good(Scalar::Real(2.5)))?;
    Ok(script.output(variables, 0).to_real())
}

fn run(body: &str) -> Result<f64, Fault> {
    let script = Script::structured_text(&format!("{HEAD}{body}")).unwrap();
    step(&script, &mut script.variables())
}

#[test]
fn statements_and_functions() {
    for (body, expected) in [
        ("y := 7 / 2 + 7 MOD 4 + x * DT;", 7.25),
        ("IF x > 3 THEN y := 1; ELSIF x > 2 THEN y := 2; ELSE y := 3; END_IF", 2.0),
        ("CASE 4 OF 1, 2: y := 1; n: y := 2; y := y + 1; 3..9: y := 9; END_CASE;", 3.0),
        ("CASE -5 OF 0: y := 1; -9..-6: y := 2; ELSE y := 3; END_CASE;", 3.0),
        ("FOR i := 1 TO n DO y := y * 10 + a[i]; END_FOR;", 5770.0),
        ("FOR i := 9 TO 1 BY -4 DO y := y * 10 + i; END_FOR;", 951.0),
        ("FOR i := 2 TO 1 DO y := 1; END_FOR;", 0.0),
        (
            "FOR i := 0 TO 1 DO FOR j := -1 TO 1 DO m[i, j] := 10 * i + j; END_FOR END_FOR
             y := m[1, -1] + m[0, 1];",
            10.0,
        ),
        (
            "WHILE TRUE DO i := i + 1; IF i = 2 THEN CONTINUE; ELSIF i > 3 THEN EXIT; END_IF;
             y := y + i; END_WHILE;",
            4.0,
        ),
        ("REPEAT y := y + 1; UNTIL y >= 3 END_REPEAT; RETURN; y := 0;", 3.0),
        ("y := REAL_TO_INT(x) + TO_INT(3.5) + TRUNC(-x) + BOOL_TO_INT(x > 0);", 5.0),
        ("y := (16#F0 OR 2#11) AND NOT 1 XOR SHL(1, 8);", 498.0),
        ("y := SHR(-1, 62) + SHL(1, 64) + INT#-1;", 2.0),
        ("y := LIMIT(0, x, 2) + SEL(x > 0, 1, 0.5) + ABS(-2) + T#250ms;", 4.75),
    ] {
        assert_eq!(run(body), Ok(expected), "{body}");
    }
}

#[test]
fn faults_end_the_run() {
    for (body, fault) in [
        ("WHILE TRUE DO END_WHILE;", Fault::Budget),
        ("FOR i := 1 TO 2 BY 0 DO END_FOR;", Fault::Budget),
        ("y := a[0];", Fault::Index),
        ("m[0, 2] := 1;", Fault::Index),
        ("i := 1 / j;", Fault::Integer),
        ("i := 9223372036854775807 + 1;", Fault::Integer),
        ("i := TRUNC(1e19);", Fault::Integer),
        ("y := x / 0;", Fault::NotFinite),
    ] {
        assert_eq!(run(body), Err(fault), "{body}");
    }
}

#[test]
fn declarations_make_pins_and_reading_makes_quality() {
    let script = Script::structured_text(
        "\u{feff}FUNCTION_BLOCK pick\r\nVAR_INPUT Second : BOOL := 1; a, b : INT := -3; END_VAR\r
         VAR_OUTPUT out : INT; END_VAR IF second THEN out := b; ELSE out := a; END_IF\r
         END_FUNCTION_BLOCK",
    )
    .unwrap();
    let pins: Vec<_> = script.inputs().iter().map(|p| (&*p.name, p.kind, p.initial)).collect();
    let whole = |name| (name, Kind::Int, Scalar::Int(-3));
    assert_eq!(pins, [("second", Kind::Bool, Scalar::Bool(true)), whole("a"), whole("b")]);
    for (second, quality) in [(true, Quality::Good), (false, Quality::Bad)] {
        let one = Scalar::Int(1);
        let inputs = [Sample::good(Scalar::Bool(second)), Sample::bad(one), Sample::good(one)];
        assert_eq!(script.run(&mut script.variables(), 1.0, 100, |i| inputs[i]), Ok(quality));
    }
}

#[test]
fn variables_outlive_a_snapshot_and_an_edit_of_the_statements() {
    let compile = |more: &str, step: &str| {
        let head = "VAR_OUTPUT y : REAL := 10; END_VAR VAR_TEMP t : REAL := 1; END_VAR";
        Script::structured_text(&format!("{head} {more} t := t * {step}; y := y + t;")).unwrap()
    };
    let mut variables = Variables::default();
    assert_eq!(step(&compile("", "2"), &mut variables), Ok(12.0));
    variables = codec::decode(&codec::encode(&variables)).unwrap();
    assert_eq!(step(&compile("", "2"), &mut variables), Ok(14.0));
    assert_eq!(step(&compile("", "3"), &mut variables), Ok(17.0));
    assert_eq!(step(&compile("VAR z : INT; END_VAR", "3"), &mut variables), Ok(13.0));
}

#[test]
fn errors_give_place_and_cause() {
    assert_refused(
        |body| Script::structured_text(&format!("{HEAD}{body}")),
        &[
            ("i := x;", "4:6 expected an integer, found a real: convert it"),
            ("x := 1;", "4:1 `x` is an input"),
            ("n := 1;", "4:1 `n` is a constant"),
            ("y = 1;", "4:3 expected `:=`, found `=`"),
            ("y := 1\ny := 2;", "5:1 expected `;`"),
            ("IF i THEN END_IF", "4:4 expected a boolean, found an integer"),
            ("IF TRUE THEN y := 1;", "4:21 expected `end_if`"),
            ("y := 1 + TRUE;", "4:8 `+` cannot take an integer and a boolean"),
            ("y := a;", "4:7 expected `[`"),
            ("EXIT;", "4:1 `EXIT` is only allowed inside a loop"),
            ("y := TIME_TO_REAL(T#1s);", "4:6 `TIME_TO_REAL` is not known"),
            ("VAR Y : INT; END_VAR", "4:5 `Y` is already declared"),
            ("VAR s : STRING; END_VAR", "4:9 expected a type"),
            ("VAR k : INT := i; END_VAR", "4:16 this must be a constant"),
            ("VAR k : INT := 1 / 0; END_VAR", "4:16 an integer overflowed or was divided"),
            ("VAR k : ARRAY[1..2] OF INT := [3(0)]; END_VAR", "4:32 the array has only 2"),
            ("VAR k : ARRAY[1..2000000000] OF INT; END_VAR", "4:36 the variables hold more"),
            ("VAR k : ARRAY[1..2,1..2,1..2,1..2,1..2] OF INT; END_VAR", "4:35 an array has at"),
            (&"IF TRUE THEN ".repeat(5000), "4:1291 this is nested deeper"),
        ],
    );
}

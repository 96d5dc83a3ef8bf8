use crate::assert_refused;
use bumpless_lang::{Fault, Formula, Kind, k1_program};
use bumpless_signal::{Quality, Sample, Scalar};

fn menta(text: &str) -> Result<Formula, bumpless_lang::SyntaxError> {
    Formula::menta(text, &[("Gain", 2.5), ("l/s", 3.0), ("Abcdefghijklmnopqrst_one", 7.0)])
}

/// The inputs are 2, 3, 4 and so on.
fn value(formula: &Formula) -> Result<f64, Fault> {
    formula.eval(|i| Sample::good(Scalar::Real(i as f64 + 2.0))).map(|s| s.value.to_real())
}

#[track_caller]
fn assert_values(compile: impl Fn(&str) -> Formula, cases: &[(&str, f64)]) {
    for (text, expected) in cases {
        let found = value(&compile(text));
        assert!(found.is_ok_and(|found| (found - expected).abs() < 1e-9), "{text} gave {found:?}");
    }
}

#[test]
fn native_formulas_compute() {
    assert_values(
        |text| Formula::native(text).unwrap(),
        &[
            ("flow * Gain + FLOW", 8.0),
            ("7 / 2 + 7 mod 4 + 7.5 % 2", 8.0),
            ("-2 ^ 2 + 2 ** 3 ** 2", 508.0),
            ("a < b and not (b == 4) ? 10 : 20", 10.0),
            ("a > b || !true ? 1 : a = 2 ? 2 : 3", 2.0),
            ("limit(0, 150, 100) + min(4, a, 3) + max(1, 2)", 104.0),
            ("sel(a > 1, 5, 6) + mux(2, 10, 20, 30)", 36.0),
            ("round(2.5) + floor(-0.5) + ceil(0.2) + trunc(-1.7)", 2.0),
            ("atan2(1, 1) * 4 - pi // nothing left", 0.0),
            ("T#1m30s + 16#10 + 1_000", 1106.0),
            ("min(min, max)", 2.0),
            ("(a > 1) + (b > 1)", 2.0),
        ],
    );
}

#[test]
fn a_native_formula_names_its_pins_and_type() {
    let formula = Formula::native("Level > limit_hi or level < 0").unwrap();
    let names: Vec<_> = formula.inputs().iter().map(|pin| pin.name.as_str()).collect();
    assert_eq!((names, formula.kind()), (vec!["level", "limit_hi"], Kind::Bool));
}

#[test]
fn only_inputs_that_are_read_count_toward_quality() {
    let inputs = [Sample::bad(Scalar::Real(1.0)), Sample::good(Scalar::Real(5.0))];
    for (text, value, quality) in [
        ("is_bad(a) ? b : a", 5.0, Quality::Good),
        ("sel(is_good(a), b, a)", 5.0, Quality::Good),
        ("a + b", 6.0, Quality::Bad),
    ] {
        let result = Formula::native(text).unwrap().eval(|i| inputs[i]);
        assert_eq!(result, Ok(Sample { value: Scalar::Real(value), quality }), "{text}");
    }
}

#[test]
fn no_step_may_leave_the_finite_numbers() {
    for text in ["1 / (1 / 0)", "sqrt(-a)", "ln(0) < 0", "1e308 * 10 * 0", "a mod 0"] {
        assert_eq!(value(&Formula::native(text).unwrap()), Err(Fault::NotFinite), "{text}");
    }
    assert_eq!(value(&Formula::native("mux(a, 1, 2)").unwrap()), Err(Fault::Index));
    let fed_nan = Formula::native("a").unwrap().eval(|_| Sample::good(Scalar::Real(f64::NAN)));
    assert_eq!(fed_nan, Err(Fault::NotFinite));
}

#[test]
fn native_errors_give_place_and_cause() {
    assert_refused(
        Formula::native,
        &[
            ("", "1:1 expected a value, found the end of the text"),
            ("a +\n  * b", "2:3 expected a value, found `*`"),
            ("sqtr(a)", "1:1 `sqtr` is not known: did you mean `sqrt`?"),
            ("(a + b", "1:7 expected `)`"),
            ("a b", "1:3 expected an operator, found `b`"),
            ("a − b", "1:3 '−' has no meaning here"),
            ("1e999", "1:1 this number is malformed or too large"),
            ("type + 1", "1:1 `type` is reserved"),
            ("is_bad(a + 1)", "1:8 `is_bad` takes the name of an input"),
            ("a (* note", "1:3 this comment has no `*)`"),
        ],
    );
}

#[test]
fn size_and_nesting_are_limited_but_length_is_no_nesting() {
    let pins = (0..300).map(|i| format!("x{i}")).collect::<Vec<_>>().join("+");
    for (text, cause) in [
        ("(".repeat(50_000), "nested deeper"),
        ("-".repeat(50_000), "nested deeper"),
        ("2^".repeat(50_000), "nested deeper"),
        ("a?1:".repeat(50_000), "nested deeper"),
        ("1+".repeat(200_000), "limit of 256 KiB"),
        (pins, "more pins than"),
    ] {
        let message = Formula::native(&text).unwrap_err().message;
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(value(&Formula::native(&("a+".repeat(9_999) + "a")).unwrap()), Ok(20_000.0));
    let deep = "1+(".repeat(40) + "1" + &")".repeat(40);
    assert_eq!(value(&Formula::native(&deep).unwrap()), Ok(41.0));
}

#[test]
fn menta_ranks_rounds_and_keeps_sixteen_bits() {
    assert_values(
        |text| menta(text).unwrap(),
        &[
            ("3 <= 2 < 1", 0.0),
            ("1 = 2 < 3", 1.0),
            ("1 | 2 ^ 3 & 6", 1.0),
            ("2450 ^ (-1)", -2451.0),
            ("1 << 15", -32768.0),
            ("-1 >> 1", 32767.0),
            ("(1 << 16) + (1 << -1)", 0.0),
            ("65537,5 & 3", 2.0),
            ("-100001 % 70000.4", -30001.0),
            ("-2 ** 2 + 2 ** -1", -3.5),
            ("Gain * A + \"l/s\" + 0,25 + 1.2E+01 + e", 21.25),
            ("Abcdefghijklmnopqrst_two", 7.0),
            ("int(-3.9) + Log(100) + !0", 0.0),
            ("0 ? 1 / 0 : 4", 4.0),
        ],
    );
    assert_refused(
        menta,
        &[("A + a", "1:5 `a` is used both"), ("gain", "1:1 there is no constant \"gain\"")],
    );
}

#[test]
fn hc900_maths_drops_spaces_and_has_its_own_errors() {
    let math = |text: &str| Formula::hc900_math(text).unwrap();
    assert_values(
        math,
        &[("LOG 10(1 0 0)", 2.0), ("2e1*e-{[c-b]/.5}", 118.0), ("-a^2+neg[a]^2", 0.0), ("1.", 1.0)],
    );
    for text in ["0^0", "exp(-710)", "1/1e-308", "1.75e308^1", "(-8)^.5", "1/(1e-300*1e-8)"] {
        assert_eq!(value(&math(text)), Err(Fault::NotFinite), "{text}");
    }
    assert_eq!(value(&math(&("a+".repeat(24) + "(1+2)"))), Ok(51.0));
    assert_refused(
        Formula::hc900_math,
        &[
            (&("a+".repeat(24) + "(a)"), "1:1 51 tokens are over the limit of 50"),
            (&"1".repeat(101), "1:1 the text is over the limit of 100"),
            ("a + (b]", "1:7 expected `)`"),
            ("a + x", "1:5 `x` is none of"),
            ("sqrt a", "1:6 expected a bracket"),
        ],
    );
}

#[test]
fn hc900_logic_reads_words_before_letters() {
    let formula = Formula::hc900_bool("aANDnotb + c ^ {d or a}").unwrap();
    for bits in 0..16 {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| bits >> i & 1 == 1);
        let result = formula.eval(|i| Sample::good(Scalar::Bool(bits >> i & 1 == 1)));
        assert_eq!(result.unwrap().value, Scalar::Bool((a & !b) | (c ^ (d | a))));
    }
    assert_refused(Formula::hc900_bool, &[("a * 1", "1:3 `*` cannot take"), ("1", "1:1 a logic")]);
}

#[test]
fn a_k1_program_is_a_list_of_assignments() {
    let program = k1_program("out2 = -(in1 - 1) * 2;\r\n\r\nOUT8 = out1 / 4").unwrap();
    let results: Vec<_> = program.iter().map(|a| (a.output, value(&a.formula).unwrap())).collect();
    assert_eq!(results, [(1, -2.0), (7, 2.5)]);
    assert!(k1_program("").unwrap().is_empty());
    assert_refused(
        k1_program,
        &[("in1 = 2", "1:1 expected one of `out1`"), ("out1 = 1 +\n2", "1:11 expected a value")],
    );
}

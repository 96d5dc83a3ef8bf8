use crate::assert_refused;
use bumpless_lang::EnlogicLanguage::{self, C, Pascal};
use bumpless_lang::{EnlogicScript, Fault, SyntaxError, Tag, Tags, Variables};
use bumpless_signal::{Sample, Scalar};

/// One real pin, `y`, which also has address 7.
pub struct OnePin(pub f64);

impl Tags for OnePin {
    fn read(&mut self, tag: Tag) -> Option<Sample> {
        matches!(tag, Tag::Pin(0) | Tag::Address(7)).then(|| Sample::good(Scalar::Real(self.0)))
    }

    fn write(&mut self, tag: Tag, value: Scalar) -> bool {
        let (Some(_), Scalar::Real(real)) = (self.read(tag), value) else { return false };
        self.0 = real;
        true
    }
}

pub fn compile(language: EnlogicLanguage, source: &str) -> Result<EnlogicScript, SyntaxError> {
    EnlogicScript::compile(language, source, &["y"])
}

/// The pin after two scans.
fn run(language: EnlogicLanguage, source: &str) -> Result<f64, Fault> {
    let script = compile(language, source).unwrap_or_else(|error| panic!("{source}: {error}"));
    let (mut variables, mut pin) = (Variables::default(), OnePin(0.0));
    script.run(&mut variables, &mut pin)?;
    script.run(&mut variables, &mut pin)?;
    Ok(pin.0)
}

#[test]
fn pascal() {
    for (head, body, expected) in [
        ("", "y := 7 / 2 + -7 div 2 + -7 mod 4 + $10", 13.5),
        ("", "i := -2.9; y := i + (6 and 3 or 1 shl 3) + not 0", 7.0),
        ("const k = 2 * 3; var n: Integer = k;", "n := n + 1; y := n", 8.0),
        ("", "y := 0; for i := 3 downto 1 do y := y * 10 + i", 321.0),
        ("", "i := 0; repeat i := i + 1; if i < 3 then continue; break until false; y := i", 3.0),
        ("", "case 5 of 1, 2: y := 1; 3..6: begin y := 2 end else y := 3; y := 4 end", 2.0),
        ("", "if 0 then y := 1 else if 1 > 2 then y := 2 else y := 3", 3.0),
        ("", "if false then if true then y := 1 else y := 2", 0.0),
        (
            "function Twice(x: Real): Real; begin Twice := x; Result := Twice * 2; exit; Result := 0 end;",
            "y := 1 + twice(TWICE(3))",
            13.0,
        ),
        (
            "procedure Bump(var v: Real; const by: Real); begin v := v + by end;
             procedure Both(var v: Real); var s: Real; f: Real = 1;
             begin Bump(s, 1); Bump(f, 1); Bump(v, 10 * s + f) end;",
            "Both(y)",
            34.0,
        ),
        ("", "{ a } (* b *) y := Frac(-1.25) + LogN(2, 4) + Int(Pi) + Floor(-0.5) // c\n", 3.75),
        ("", "if not ReadInteger('y', i) and not ReadFloat('y', i) then y := 1", 1.0),
        ("", "WriteFloatAddr(3 + 4, 5); ReadFloat('Y', y); ReadQuality('y', i); y := y + i", 197.0),
    ] {
        let source =
            format!("var y: Real; i: Integer; {head} begin {body}; WriteFloat('y', y) end.");
        assert_eq!(run(Pascal, &source), Ok(expected), "{body}");
    }
}

#[test]
fn c() {
    for (head, body, expected) in [
        ("", "y = 7 / 2 + 7 / 2.0 + -7 % 4 + 010 + 0x10;", 29.5),
        ("", "y = (12 && 6) || 1 ^ 3;", 6.0),
        (
            "int once = 5;",
            "int each = 5, kept; once++; each++; kept--; y = once * 100 + each * 10 + kept;",
            758.0,
        ),
        (
            "",
            "y = 0; for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i > 3) break; y += i; }",
            5.0,
        ),
        (
            "",
            "int i = 7; i /= 2; i *= 1.5; do i--; while (i > 9); while (!(i > 4)) i++; y = i;",
            5.0,
        ),
        ("", "y = 0; switch (2) { case 1..2: y += 1; case 3: y += 10; default: y += 100; }", 1.0),
        ("", "y = 0; for (;;) { switch (1) { case 1: break; } y = 9; }", 0.0),
        (
            "int half(int n) { if (n < 0) return 0; return n / 2.0; }",
            "y = half(5) + half(-1);",
            2.0,
        ),
        ("void set(double &v, bool b) { v = b; }", "set(y, 3); { int y = 5; y++; }", 1.0),
        ("", "y = Int(2.5) + nil + Abs(-3) / 2;", 3.0),
    ] {
        let source = format!("float y; {head} {{ {body} WriteFloat(\"y\", y); }}");
        assert_eq!(run(C, &source), Ok(expected), "{body}");
    }
}

#[test]
fn a_run_may_take_a_hundred_thousand_statements() {
    let looped = |n| format!("var i, k: Integer; begin for i := 1 to {n} do k := i end.");
    assert_eq!(run(Pascal, &looped(99_999)), Ok(0.0));
    assert_eq!(run(Pascal, &looped(100_000)), Err(Fault::Budget));
    assert_eq!(run(Pascal, "begin while true do end."), Err(Fault::Budget));
    assert_eq!(run(C, "{ int i = 1 << 62; i = i << 1; }"), Err(Fault::Integer));
}

#[test]
fn errors_give_place_and_cause() {
    assert_refused(
        |source| compile(Pascal, source),
        &[
            ("procedure p; begin p end; begin end.", "1:20 `p` may not call itself"),
            (
                "var count: Integer;\nbegin coutn := 1 end.",
                "2:7 `coutn` is not known: did you mean `count`?",
            ),
            ("var i: Integer; begin i = 1 end.", "1:25 expected `:=`"),
            ("const k = 1; begin k := 2 end.", "1:20 `k` is a constant"),
            ("begin WriteFloat('y, 1) end.", "1:18 this quote is not closed"),
            ("procedure p; begin end; begin WriteFloat('y', p) end.", "1:47 `p` gives no value"),
            ("begin end", "1:10 expected `.`"),
        ],
    );
    assert_refused(
        |source| compile(C, source),
        &[
            ("int f(int n) { return f(n); } {}", "1:23 `f` may not call itself"),
            ("void f(int n) {} { f(1, 2); }", "1:20 `f` takes 1 argument(s)"),
            ("void f(int &n) {} { float x; f(x); }", "1:32 this variable must be an integer"),
            ("{ int i = 1.5 % 2; }", "1:15 `%` needs integers"),
            ("{ switch (1) { case 1: break; } }", "1:24 `break` is only allowed inside a loop"),
            (&"{".repeat(5000), "1:102 this is nested deeper"),
        ],
    );
}

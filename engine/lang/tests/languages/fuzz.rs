//! Mutates sound programs. Whatever comes of it, compiling and running must end without a panic,
//! an error must point into the text, and no result may be infinite or NaN.

use crate::enlogic::{OnePin, compile};
use bumpless_lang::{EnlogicLanguage, Fault, Formula, Script, SyntaxError, k1_program};
use bumpless_signal::{Sample, Scalar};
use fastrand::Rng;

const ROUNDS: u64 = 3000;
const HOSTILE: &[&str] = &[
    "0",
    "1e308",
    "9223372036854775807",
    "-",
    "(",
    ")",
    ".",
    "#",
    "'",
    "\"",
    "\n",
    "\0",
    "й",
    "💥",
    "16#",
    "T#",
    "$",
    "0x",
    "{",
    "(*",
    "1e",
    "..",
];

/// Runs `attempt` on mutants of a text whose tokens have spaces between them.
fn fuzz(sound: &str, attempt: impl Fn(&str, &mut Rng) -> Result<(), SyntaxError>) {
    attempt(sound, &mut Rng::with_seed(0)).unwrap();
    let words: Vec<_> = sound.split_whitespace().collect();
    let mut accepted = 0;
    for seed in 0..ROUNDS {
        let mut rng = Rng::with_seed(seed);
        let mut mutant = words.clone();
        for _ in 0..rng.usize(1..=2) {
            let at = rng.usize(..mutant.len());
            match rng.u8(..6) {
                0 => _ = mutant.remove(at),
                1 => mutant.insert(at, words[rng.usize(..words.len())]),
                2 => mutant[at] = HOSTILE[rng.usize(..HOSTILE.len())],
                3 => mutant.truncate(at.max(2)),
                _ => mutant[at] = words[rng.usize(..words.len())],
            }
        }
        let text = mutant.join(if rng.u8(..10) == 0 { "" } else { " " });
        match attempt(&text, &mut rng) {
            Ok(()) => accepted += 1,
            Err(error) => {
                let line = text.split('\n').nth(error.line as usize - 1);
                let inside = line.is_some_and(|l| error.column as usize <= l.chars().count() + 1);
                assert!(inside, "seed {seed}: {error} in {text:?}");
            }
        }
    }
    assert!(accepted > ROUNDS / 200, "only {accepted} mutants ran");
}

fn number(rng: &mut Rng) -> f64 {
    [0.0, 1.0, -2.5, 3.0, 1e308, -1e-308, 1e19][rng.usize(..7)]
}

fn evaluate(formula: &Formula, rng: &mut Rng) {
    match formula.eval(|_| Sample::good(Scalar::Real(number(rng)))) {
        Ok(result) => {
            assert!(result.value.to_real().is_finite());
            assert_eq!(bumpless_lang::Kind::of(result.value), formula.kind());
        }
        Err(fault) => assert_ne!(fault, Fault::Budget),
    }
}

#[test]
fn formulas() {
    type Compile = fn(&str) -> Result<Formula, SyntaxError>;
    let dialects: [(&str, Compile); 4] = [
        (
            "a > 1 and not b ? mux ( c , 1 , a < b , T#1s ) : limit ( 0 , - a ^ 2 , 9 ) % is_bad ( c )",
            Formula::native,
        ),
        ("A << 2 | ! b & 3,5 ? LN ( C ) ** - 2 : Gain % \"Gain\" >= INT ( D )", |text| {
            Formula::menta(text, &[("Gain", 2.0)])
        }),
        ("- a ^ 2 + sqrt ( b ) / [ 1.5e3 - log10 { e } ] * exp ( c )", Formula::hc900_math),
        ("not a * ( b + c ) xor [ d or not { e and f } ]", Formula::hc900_bool),
    ];
    for (sound, compile) in dialects {
        fuzz(sound, |text, rng| compile(text).map(|formula| evaluate(&formula, rng)));
    }
    fuzz("out1 = out1 + in1 ; out2 = - ( out1 - 1 ) * 2 / in2", |text, rng| {
        k1_program(text).map(|program| program.iter().for_each(|a| evaluate(&a.formula, rng)))
    });
}

#[test]
fn structured_text() {
    let sound = "VAR_INPUT x : REAL := 1 ; END_VAR VAR_OUTPUT y : REAL ; END_VAR
        VAR i : INT ; a : ARRAY [ 0 .. 3 ] OF REAL := [ 2 ( 1 ) ] ; END_VAR
        FOR i := 0 TO 3 BY 1 DO a [ i ] := x * i ; IF i > 2 THEN EXIT ; ELSE y := y + a [ i ] ; END_IF END_FOR
        CASE TO_INT ( x ) OF 1 , 2 .. 3 : y := SEL ( x > 0 , i , DT ) ; ELSE RETURN ; END_CASE
        WHILE i > 0 DO i := i - 1 ; END_WHILE REPEAT y := y / x ; UNTIL TRUE END_REPEAT";
    fuzz(sound, |text, rng| {
        let script = Script::structured_text(text)?;
        let mut variables = script.variables();
        for _ in 0..3 {
            _ = script.run(&mut variables, 0.1, 1000, |_| Sample::good(Scalar::Real(number(rng))));
            assert!(script.output(&variables, 0).to_real().is_finite());
        }
        Ok(())
    });
}

#[test]
fn enlogic() {
    let pascal = "const k = 2 ; var i : Integer = 1 ; y : Real ;
        function f ( var v : Real ; n : Integer ) : Real ; begin v := v / n ; Result := v end ;
        begin ReadFloat ( 'y' , y ) ; for i := 1 to k do y := y * f ( y , i shl 1 ) ;
        case i of 1 .. 3 : exit else y := Pow ( y , k ) end ; repeat break until true ;
        if i mod 2 = 0 then WriteFloatAddr ( 7 , y ) else WriteFloat ( 'y' , - y ) end .";
    let c = "int k = 2 ; float f ( float & v , int n ) { v /= n ; return v ; }
        { float y ; ReadFloat ( \"y\" , y ) ; for ( int i = 1 ; i < 3 ; i ++ ) { y *= f ( y , i << 1 ) ; break ; }
        switch ( k ) { case 1 , 2 : y = Pow ( y , k ) ; default : return ; } do k -- ; while ( false ) ;
        if ( ! k && 1 ) ; else WriteFloat ( \"y\" , y ) ; }";
    for (language, sound) in [(EnlogicLanguage::Pascal, pascal), (EnlogicLanguage::C, c)] {
        fuzz(sound, |text, rng| {
            let script = compile(language, text)?;
            let mut pin = OnePin(number(rng));
            // These languages have no indices, so that fault would mean unsound code.
            assert_ne!(script.run(&mut Default::default(), &mut pin), Err(Fault::Index), "{text}");
            assert!(pin.0.is_finite());
            Ok(())
        });
    }
}

//! Controllers against plant models, judged by what theory says of the loop.

use crate::rig::Rig;

/// With `ti` equal to the plant's lag, the closed loop is a lag of `ti / (kp * gain)`: 10 s.
const SINGLE: &str = r#"
    blocks.tic = { type = "pid", pv = "plant.out", sp = 50, kp = 1, ti = "20s" }
    blocks.plant = { type = "process", in = "tic.out", gain = 2, lag = "20s" }
"#;

#[test]
fn a_pi_loop_has_the_response_that_theory_gives() {
    let mut rig = Rig::new(SINGLE);
    rig.run(10.1, "plant.out");
    rig.assert_near("plant.out", 50.0 * (1.0 - (-1.0_f64).exp()), 0.2);
    assert!(rig.run(100.0, "plant.out").1 < 50.01);
    rig.set("plant.load", 20);
    rig.run(250.0, "plant.out");
    rig.assert_near("plant.out", 50.0, 0.01);
    rig.assert_near("tic.out", 15.0, 0.01);
}

#[test]
fn missed_scans_do_not_change_the_response() {
    let mut rig = Rig::new(SINGLE);
    (0..34).for_each(|_| drop(rig.scan(3)));
    rig.assert_near("plant.out", 50.0 * (1.0 - (-1.0_f64).exp()), 0.6);
}

#[test]
fn a_long_saturation_leaves_no_windup() {
    let mut rig = Rig::new(SINGLE);
    rig.set("tic.sp", 250);
    rig.run(600.0, "tic.out");
    rig.set("tic.sp", 190);
    assert!(rig.run(0.1, "tic.out").1 < 100.0);
}

#[test]
fn the_derivative_filter_bounds_the_gain_on_noise() {
    let mut rig = Rig::new(
        r#"blocks.noise = { type = "wave", shape = "square", period = "200ms", amplitude = 0.1 }
        blocks.tic = { type = "pid", pv = "noise.out", td = "20s", td_filter = 8, man_out = 50 }"#,
    );
    let (least, most) = rig.run(30.0, "tic.out");
    assert!(most - least < 2.0 * 0.2 * 9.0 && most - least > 1.0, "{least} {most}");
}

const CASCADE: &str = r#"
    [blocks]
    flow = { type = "process", in = "fic.out", lag = "2s" }
    temperature = { type = "process", in = "flow.out", lag = "40s", dead_time = "2s" }
    fic = { type = "pid", pv = "flow.out", sp = "tic.out", kp = 1, ti = "2s" }
    [blocks.tic]
    type = "pid"
    pv = "temperature.out"
    sp = 40
    kp = 2
    ti = "40s"
    back_in = "fic.back_out"
    back_in_status = "fic.back_out_status"
"#;

#[test]
fn a_cascade_closes_without_a_bump() {
    let mut rig = Rig::new(CASCADE);
    rig.set("fic.manual", true);
    rig.set("fic.man_out", 25);
    rig.run(60.0, "fic.out");
    assert_eq!(rig.word("tic.mode"), "initialising");
    rig.assert_near("tic.out", 25.0, 0.01);
    rig.set("fic.manual", false);
    let (least, most) = rig.run(0.5, "fic.out");
    assert!(least > 24.9 && most < 25.5, "{least} {most}");
    rig.run(400.0, "fic.out");
    rig.assert_near("temperature.out", 40.0, 0.01);
}

#[test]
fn a_limit_of_the_secondary_stops_the_primarys_integral() {
    let mut rig = Rig::new(CASCADE);
    rig.run(400.0, "tic.out");
    rig.set("fic.out_hi", 38);
    rig.run(600.0, "tic.out");
    // The error of 2 is worth 4 to the proportional term. An integral would have added 60.
    rig.assert_near("tic.out", 44.0, 0.1);
    rig.set("fic.out_hi", 100);
    // The same loop with no dead time and an instant secondary would overshoot by 0.25.
    assert!(rig.run(300.0, "temperature.out").1 < 40.5);
}

#[test]
fn a_cascade_behind_a_selector_neither_winds_up_nor_sticks() {
    let mut rig = Rig::new(&CASCADE.replace("in = \"fic.out\"", "in = \"low.out\"").replace(
        "ti = \"2s\" }",
        r#"ti = "2s", back_in = "low.back_out", back_in_status = "low.back_out_status1" }
        low = { type = "override", in1 = "fic.out", in2 = 100 }"#,
    ));
    rig.run(400.0, "tic.out");
    rig.set("low.in2", 38);
    rig.run(600.0, "tic.out");
    rig.assert_near("tic.out", 44.0, 0.1);
    rig.set("tic.sp", 30);
    rig.run(400.0, "tic.out");
    rig.assert_near("temperature.out", 30.0, 0.01);
}

#[test]
fn an_override_takes_over_at_its_limit_and_hands_back() {
    let mut rig = Rig::new(
        r#"[blocks]
        flow = { type = "process", in = "low.out", lag = "3s" }
        pressure = { type = "process", in = "low.out", lag = "3s" }
        low = { type = "override", in1 = "fic.out", in2 = "pic.out" }
        fic = { type = "pid", pv = "flow.out", sp = 40, kp = 0.5, ti = "3s", back_in = "low.back_out", back_in_status = "low.back_out_status1" }
        pic = { type = "pid", pv = "pressure.out", sp = 60, kp = 0.5, ti = "3s", back_in = "low.back_out", back_in_status = "low.back_out_status2" }"#,
    );
    rig.run(200.0, "flow.out");
    rig.assert_near("pic.out", 40.0 + 0.5 * 20.0, 0.4);
    rig.set("fic.sp", 90);
    assert!(rig.run(200.0, "pressure.out").1 < 60.5);
    rig.assert_near("pressure.out", 60.0, 0.01);
    rig.set("fic.sp", 50);
    rig.run(60.0, "flow.out");
    rig.assert_near("flow.out", 50.0, 0.01);
}

/// A relay of ±d around `K e^(-Ls) / (1 + Ts)` gives an amplitude of `K d (1 - e^(-L/T))` and a
/// period of `2 T ln(2 e^(L/T) - 1)`. The block's own scan adds 0.1 s to 0.2 s to `L`.
#[test]
fn autotune_measures_the_plant_and_its_tuning_controls_it() {
    for (gain, offset, action) in [(2, 0, "reverse"), (-2, 200, "direct")] {
        let mut rig = Rig::new(&format!(
            r#"[blocks]
            plant = {{ type = "process", in = "tic.out", gain = {gain}, offset = {offset}, lag = "30s", dead_time = "6s", initial = 100 }}
            tic = {{ type = "pid", pv = "plant.out", sp = 100, kp = 0.01, man_out = 50, action = "{action}" }}
            tuner = {{ type = "autotune", target = "tic", noise = 0, auto_accept = true, rule = "fast_pi" }}"#
        ));
        rig.set("tuner.start", true);
        assert_eq!(rig.run(60.0, "tic.out"), (40.0, 60.0));
        rig.run(200.0, "tic.out");
        assert_eq!(
            (rig.word("tuner.status"), rig.word("tic.mode")),
            ("done".into(), "auto".into())
        );
        let ratio = 6.15_f64 / 30.0;
        let ultimate_gain = 4.0 / (std::f64::consts::PI * 2.0 * (1.0 - (-ratio).exp()));
        rig.assert_near("tuner.ultimate_period", 60.0 * (2.0 * ratio.exp() - 1.0).ln(), 0.3);
        rig.assert_near("tic.kp", 0.45 * ultimate_gain, 0.03);
        rig.assert_near("tic.ti", rig.real("tuner.ultimate_period") / 1.2, 0.001);

        rig.set("tic.sp", 110);
        assert!(rig.run(200.0, "plant.out").1 < 113.0);
        rig.assert_near("plant.out", 110.0, 0.01);
    }
}

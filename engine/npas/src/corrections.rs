//! Flows corrected to reference conditions.

use crate::dynamics::{Calculation, GROUP};
use bumpless_engine::prelude::*;
use bumpless_kernels::number::{ZERO_CELSIUS_K, polynomial};

pub(crate) const BLOCKS: &[BlockType] = &[
    GasFlow::TYPE,
    GasFlow::TYPE
        .alias(
            "npas.P_CFL",
            GROUP,
            "Gas flow corrected for pressure.\n\nAs `npas.TP_CFL` at its design temperature.",
        )
        .hide(&["tmp", "tb"]),
    GasFlow::TYPE
        .alias(
            "npas.T_CFL",
            GROUP,
            "Gas flow corrected for temperature.\n\nAs `npas.TP_CFL` at its design pressure.",
        )
        .hide(&["prs", "pb"]),
    Astm1952::TYPE,
    Astm1980::TYPE,
];

const ATMOSPHERE_KPA: f64 = 101.325;

block! {
    /// Gas flow corrected for temperature and pressure.
    ///
    /// The factor is the density of an ideal gas over that at the design conditions. An absolute
    /// pressure or temperature of 0 or less gives no result.
    GasFlow("npas.TP_CFL", GROUP) {
        set calculation: Calculation;
        input tmp: f64, "The temperature, in °C.";
        input prs: f64, "The pressure, in kPa gauge.";
        param tb: f64, "The design temperature, in °C.";
        param pb: f64, "The design pressure, in kPa gauge.";
        param root: bool = true, "Takes the factor's root, as a differential-pressure meter needs.";
    }
    .docs(&[("in", "The measured flow.")])
    .chosen(modelled!())
}

impl Block for GasFlow {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let absolute = |value: f64, zero: f64| Some(value + zero).filter(|sum| *sum > 0.0);
        self.calculation.scan(io, |io, flow| {
            let pressure = absolute(io.valid(self.prs)?, ATMOSPHERE_KPA)?
                / absolute(io.get(self.pb), ATMOSPHERE_KPA)?;
            let temperature = absolute(io.get(self.tb), ZERO_CELSIUS_K)?
                / absolute(io.valid(self.tmp)?, ZERO_CELSIUS_K)?;
            let factor = pressure * temperature;
            Some(flow * if io.get(self.root) { factor.sqrt() } else { factor })
        });
    }
}

pins! {
    OilVolume {
        set calculation: Calculation;
        input tmp: f64 = 15, "The temperature, in °C.";
        input den: f64, "The density at 15 °C.";
        output cf: f64, "The volume correction factor. With a bad input or no result it holds, and is bad.";
    }
}

impl OilVolume {
    /// `factor` takes the density and the degrees above 15 °C.
    fn scan(&self, io: &mut Io, factor: impl FnOnce(f64, f64) -> Option<f64>) {
        io.hold_bad(self.cf);
        self.calculation.scan(io, |io, volume| {
            let factor = factor(io.valid(self.den)?, io.valid(self.tmp)? - 15.0)?;
            io.set(self.cf, factor);
            Some(factor * volume)
        });
    }
}

/// Each row gives the density at which it starts, and then its constants.
fn row_for<const N: usize>(rows: &[(f64, [f64; N])], most: f64, density: f64) -> Option<[f64; N]> {
    rows.iter().rfind(|(least, _)| (*least..=most).contains(&density)).map(|(_, row)| *row)
}

const FIT_1952: &[(f64, [f64; 4])] = &[
    (0.570, [3343.1, 3845.6, 1.492, 1.786]),
    (0.585, [3012.3, 3280.0, 1.492, 1.785]),
    (0.600, [2448.9, 2340.9, 1.589, 1.947]),
    (0.620, [2225.1, 1980.0, 1.588, 1.946]),
    (0.640, [1936.6, 1529.1, 1.588, 1.946]),
    (0.660, [1817.7, 1348.9, 1.588, 1.945]),
    (0.680, [1756.4, 1258.7, 1.588, 1.945]),
    (0.700, [1806.8, 1330.8, 1.588, 1.945]),
    (0.750, [2226.8, 1889.8, 1.588, 1.946]),
    (0.770, [1949.2, 1529.1, 1.588, 1.946]),
    (0.790, [1734.8, 1258.7, 1.588, 1.945]),
    (0.810, [1515.9, 988.4, 1.588, 1.945]),
    (0.830, [1291.7, 718.1, 1.587, 1.945]),
    (0.850, [1108.1, 502.0, 1.587, 1.945]),
    (0.875, [919.1, 285.9, 1.586, 1.944]),
    (0.900, [708.2, 51.8, 1.587, 1.944]),
    (1.000, [984.2, 328.0, -7.481, -7.129]),
    (1.100, [890.0, 242.3, -7.830, -7.453]),
];

block! {
    /// Oil volume at 15 °C, after the 1952 tables. Not for custody transfer.
    ///
    /// `out` is `gain * cf * in`, where `cf` is a quadratic in the temperature, fitted to Table 54
    /// of ASTM D1250-52 in 18 bands of density.
    Astm1952("npas.ASTM1", GROUP) {
        set volume: OilVolume;
    }
    .defaults(&[("den", "0.85")])
    .docs(&[
        ("in", "The measured volume or flow."),
        ("den", "The specific gravity 15/4 °C. Outside 0.57 to 1.2 there is no result."),
    ])
    .chosen(modelled!(
        "The constants are model-derived and not copied from the standard. They were checked only \
        for continuity between bands, and against a reprint of the table at 0.600 and 0.605."
    ))
}

impl Block for Astm1952 {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.volume.scan(io, |gravity, warming| {
            let [p1, p2, p3, p4] = row_for(FIT_1952, 1.2, gravity)?;
            let (linear, square) = ((p2 - p1 / gravity) * 1e-6, (p4 - p3 / gravity) * 1e-6);
            Some(polynomial(&[1.0, linear, square], warming))
        });
    }
}

words! {
    Oil { Crude = "crude", Fuel = "fuel", Lube = "lube" }
}

const FUEL_1980: &[(f64, [f64; 3])] = &[
    (653.0, [346.4228, 0.4388, 0.0]),
    (770.5, [2680.3206, 0.0, -0.00336312]),
    (787.5, [594.5418, 0.0, 0.0]),
    (838.5, [186.9696, 0.4862, 0.0]),
];

block! {
    /// Oil volume at 15 °C, after the 1980 tables. Not for custody transfer.
    ///
    /// `out` is `gain * cf * in`, and `cf` is `exp(-a t (1 + 0.8 a t))`, where `t` is `tmp` less 15
    /// and `a` the oil's expansion at its density. There is a result from 610.5 to 1075 kg/m³ for
    /// `crude`, from 653 to 1075 for `fuel`, and from 800 to 1164 for `lube`.
    Astm1980("npas.ASTM2", GROUP) {
        set volume: OilVolume;
        param oil: Oil, "The kind of oil.";
    }
    .defaults(&[("den", "850")])
    .docs(&[("in", "The measured volume or flow."), ("den", "The density at 15 °C, in kg/m³.")])
    .chosen(modelled!(
        "It follows Tables 54A, 54B and 54D of ASTM D1250-80, without their intermediate rounding."
    ))
}

impl Block for Astm1980 {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let oil = io.get(self.oil);
        self.volume.scan(io, |density, warming| {
            let [k0, k1, k2] = match oil {
                Oil::Crude => row_for(&[(610.5, [613.9723, 0.0, 0.0])], 1075.0, density),
                Oil::Fuel => row_for(FUEL_1980, 1075.0, density),
                Oil::Lube => row_for(&[(800.0, [0.0, 0.6278, 0.0])], 1164.0, density),
            }?;
            let growth = (k0 / (density * density) + k1 / density + k2) * warming;
            Some(libm::exp(-growth * (1.0 + 0.8 * growth)))
        });
    }
}

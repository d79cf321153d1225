//! A published model of the forces between the molecules of each built-in gas. `docs/pressure.md` compares them with
//! measurements.
use super::recipe::{
    Critical,
    Place::{Bonded, Center, Every},
    Published, site,
};

#[rustfmt::skip]
pub(super) const MODELS: &[Published] = &[
    Published {
        gas: "He",
        source: "J. O. Hirschfelder, C. F. Curtiss and R. B. Bird, Molecular Theory of Gases and Liquids (1954)",
        critical: Critical { kelvin: 5.195, pascal: 0.2283e6, acentric: -0.384 },
        sites: &[site(Center, 2.64, 10.9, 0.0)],
    },
    Published {
        gas: "Ne",
        source: "J. O. Hirschfelder, C. F. Curtiss and R. B. Bird, Molecular Theory of Gases and Liquids (1954)",
        critical: Critical { kelvin: 44.4, pascal: 2.662e6, acentric: -0.035 },
        sites: &[site(Center, 2.78, 34.9, 0.0)],
    },
    Published {
        gas: "Ar",
        source: "J. O. Hirschfelder, C. F. Curtiss and R. B. Bird, Molecular Theory of Gases and Liquids (1954)",
        critical: Critical { kelvin: 150.69, pascal: 4.863e6, acentric: -0.002 },
        sites: &[site(Center, 3.405, 119.8, 0.0)],
    },
    Published {
        gas: "Kr",
        source: "J. O. Hirschfelder, C. F. Curtiss and R. B. Bird, Molecular Theory of Gases and Liquids (1954)",
        critical: Critical { kelvin: 209.48, pascal: 5.525e6, acentric: -0.001 },
        sites: &[site(Center, 3.6, 171.0, 0.0)],
    },
    Published {
        gas: "Xe",
        source: "J. O. Hirschfelder, C. F. Curtiss and R. B. Bird, Molecular Theory of Gases and Liquids (1954)",
        critical: Critical { kelvin: 289.73, pascal: 5.842e6, acentric: 0.004 },
        sites: &[site(Center, 4.1, 221.0, 0.0)],
    },
    Published {
        gas: "H2",
        source: "F. Darkrim and D. Levesque, J. Chem. Phys. 109, 4981 (1998)",
        critical: Critical { kelvin: 33.14, pascal: 1.296e6, acentric: -0.219 },
        sites: &[site(Center, 2.958, 36.7, -0.936), site(Every("H"), 0.0, 0.0, 0.468)],
    },
    Published {
        gas: "N2",
        source: "J. J. Potoff and J. I. Siepmann, AIChE J. 47, 1676 (2001)",
        critical: Critical { kelvin: 126.19, pascal: 3.396e6, acentric: 0.037 },
        sites: &[site(Every("N"), 3.31, 36.0, -0.482).inward(-0.001), site(Center, 0.0, 0.0, 0.964)],
    },
    Published {
        gas: "O2",
        source: "L. Zhang and J. I. Siepmann, Theor. Chem. Acc. 115, 391 (2006)",
        critical: Critical { kelvin: 154.6, pascal: 5.046e6, acentric: 0.022 },
        sites: &[site(Every("O"), 3.02, 49.0, -0.113).inward(-0.001), site(Center, 0.0, 0.0, 0.226)],
    },
    Published {
        gas: "CO",
        source: "E. H. Cho and L.-C. Lin, J. Chem. Theory Comput. (2019), doi:10.1021/acs.jctc.9b00653",
        critical: Critical { kelvin: 132.86, pascal: 3.498e6, acentric: 0.05 },
        sites: &[
            site(Every("C"), 3.08, 40.5, 1.04),
            site(Every("O"), 3.52, 40.2, -0.209).inward(-0.001),
            site(Every("C"), 0.0, 0.0, -0.831).inward(-0.336),
        ],
    },
    Published {
        gas: "CO2",
        source: "A. García-Sánchez et al., J. Phys. Chem. C 113, 8814 (2009)",
        critical: Critical { kelvin: 304.13, pascal: 7.377e6, acentric: 0.224 },
        sites: &[site(Every("C"), 2.745, 29.933, 0.6512), site(Every("O"), 3.017, 85.671, -0.3256).inward(0.011)],
    },
    Published {
        gas: "CH4",
        source: "M. G. Martin and J. I. Siepmann, J. Phys. Chem. B 102, 2569 (1998)",
        critical: Critical { kelvin: 190.56, pascal: 4.599e6, acentric: 0.011 },
        sites: &[site(Every("C"), 3.73, 148.0, 0.0)],
    },
    // The point dipole of 1.83 D is two charges 0.1 Å apart. Liquid-state models about double the virial coefficient.
    // The parameters have not been checked against a source.
    Published {
        gas: "H2O",
        source: "J. S. Rowlinson, Trans. Faraday Soc. 45, 974 (1949)",
        critical: Critical { kelvin: 647.1, pascal: 22.06e6, acentric: 0.344 },
        sites: &[
            site(Every("O"), 2.65, 380.0, 0.0),
            site(Every("O"), 0.0, 0.0, 3.81).inward(0.05),
            site(Every("O"), 0.0, 0.0, -3.81).inward(-0.05),
        ],
    },
    Published {
        gas: "H2S",
        source: "M. S. Shah, M. Tsapatsis and J. I. Siepmann, J. Phys. Chem. B (2015), doi:10.1021/acs.jpcb.5b02536",
        critical: Critical { kelvin: 373.1, pascal: 8.999e6, acentric: 0.101 },
        sites: &[
            site(Every("S"), 3.6, 122.0, 0.0),
            site(Every("H"), 2.5, 50.0, 0.21),
            site(Every("S"), 0.0, 0.0, -0.42).inward(0.3),
        ],
    },
    Published {
        gas: "NH3",
        source: "B. Eckl, J. Vrabec and H. Hasse, Mol. Phys. 106, 1039 (2008)",
        critical: Critical { kelvin: 405.56, pascal: 11.36e6, acentric: 0.256 },
        sites: &[site(Every("N"), 3.376, 182.9, -0.9993), site(Every("H"), 0.0, 0.0, 0.3331)],
    },
    // The point quadrupole of +4.331 D Å is three charges.
    Published {
        gas: "C2H4",
        source: "J. Vrabec, J. Stoll and H. Hasse, J. Phys. Chem. B 105, 12126 (2001)",
        critical: Critical { kelvin: 282.35, pascal: 5.042e6, acentric: 0.087 },
        sites: &[site(Every("C"), 3.7607, 76.95, 1.119).inward(0.03475), site(Center, 0.0, 0.0, -2.238)],
    },
    // The point quadrupole of 0.8277 D Å is three charges, with the negative sign of the real molecule.
    Published {
        gas: "C2H6",
        source: "J. Vrabec, J. Stoll and H. Hasse, J. Phys. Chem. B 105, 12126 (2001)",
        critical: Critical { kelvin: 305.32, pascal: 4.872e6, acentric: 0.099 },
        sites: &[site(Every("C"), 3.4896, 136.99, -0.06104).inward(-0.4201), site(Center, 0.0, 0.0, 0.12208)],
    },
    // The point quadrupole of +5.073 D Å is three charges.
    Published {
        gas: "C2H2",
        source: "J. Vrabec, J. Stoll and H. Hasse, J. Phys. Chem. B 105, 12126 (2001)",
        critical: Critical { kelvin: 308.3, pascal: 6.138e6, acentric: 0.191 },
        sites: &[site(Every("C"), 3.5742, 79.89, 1.2503).inward(-0.0484), site(Center, 0.0, 0.0, -2.5006)],
    },
    Published {
        gas: "C3H6",
        source: "B. Liu, B. Smit, F. Rey, S. Valencia and S. Calero, J. Phys. Chem. C 112, 2492 (2008)",
        critical: Critical { kelvin: 364.21, pascal: 4.555e6, acentric: 0.146 },
        sites: &[
            site(Bonded { element: "C", heavy: 1, hydrogens: 2 }, 3.685, 93.0, 0.0),
            site(Bonded { element: "C", heavy: 2, hydrogens: 1 }, 3.74, 53.0, 0.0),
            site(Bonded { element: "C", heavy: 1, hydrogens: 3 }, 3.76, 108.0, 0.0),
        ],
    },
    Published {
        gas: "C3H8",
        source: "D. Dubbeldam et al., J. Phys. Chem. B 108, 12301 (2004)",
        critical: Critical { kelvin: 369.89, pascal: 4.251e6, acentric: 0.152 },
        sites: &[
            site(Bonded { element: "C", heavy: 1, hydrogens: 3 }, 3.76, 108.0, 0.0),
            site(Bonded { element: "C", heavy: 2, hydrogens: 2 }, 3.96, 56.0, 0.0),
        ],
    },
    Published {
        gas: "SO2",
        source: "M. H. Ketko, G. Kamath and J. J. Potoff, J. Phys. Chem. B 115, 4949 (2011)",
        critical: Critical { kelvin: 430.64, pascal: 7.887e6, acentric: 0.256 },
        sites: &[site(Every("S"), 3.39, 73.8, 0.59), site(Every("O"), 3.05, 79.0, -0.295)],
    },
    Published {
        gas: "N2O",
        source: "E. H. Cho and L.-C. Lin, J. Chem. Theory Comput. (2019), doi:10.1021/acs.jctc.9b00653",
        critical: Critical { kelvin: 309.52, pascal: 7.245e6, acentric: 0.161 },
        sites: &[
            site(Bonded { element: "N", heavy: 1, hydrogens: 0 }, 3.13, 57.6, -0.3149).inward(-0.004),
            site(Bonded { element: "N", heavy: 2, hydrogens: 0 }, 3.13, 57.6, 0.5923),
            site(Every("O"), 2.91, 71.3, -0.2774),
        ],
    },
    Published {
        gas: "NO",
        source: "B. E. Poling, J. M. Prausnitz and J. P. O'Connell, The Properties of Gases and Liquids, 5th ed.",
        critical: Critical { kelvin: 180.0, pascal: 6.485e6, acentric: 0.588 },
        sites: &[site(Center, 3.492, 116.7, 0.0)],
    },
    Published {
        gas: "SF6",
        source: "B. E. Poling, J. M. Prausnitz and J. P. O'Connell, The Properties of Gases and Liquids, 5th ed.",
        critical: Critical { kelvin: 318.72, pascal: 3.755e6, acentric: 0.21 },
        sites: &[site(Center, 5.128, 222.1, 0.0)],
    },
];

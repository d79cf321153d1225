//! The partial charges that files give their atoms.

use ridge_structure::format::read;
use ridge_structure::internal;

fn charges(text: &str) -> Result<Vec<f64>, String> {
    internal::charges(&read(text, None).unwrap()).map(<[f64]>::to_vec).map_err(Into::into)
}

fn xyz(columns: &str, carbon: &str, oxygen: &str) -> String {
    format!("2\nProperties=species:S:1:pos:R:3:{columns}\nC 0 0 0 {carbon}\nO 0 0 1.13 {oxygen}")
}

fn lammps(style: &str, rows: &str) -> String {
    let header = "t\n2 atoms\n2 atom types\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\nMasses\n1 12.011\n2 15.999";
    format!("{header}\nAtoms # {style}\n{rows}")
}

#[test]
fn extended_xyz_has_them_under_many_names() {
    for name in ["charge", "charges", "initial_charges", "q", "Q", "bader_charge"] {
        assert_eq!(charges(&xyz(&format!("forces:R:3:{name}:R:1"), "1 2 3 0.2", "4 5 6 -0.2")).unwrap(), [0.2, -0.2]);
    }
    let both = "initial_charges:R:1:charge:R:1";
    assert_eq!(charges(&xyz(both, "0 0.2", "0 -0.2")).unwrap(), [0.2, -0.2]);
    assert!(charges(&xyz(both, "1 0.2", "-1 -0.2")).unwrap_err().contains("\"initial_charges\" and \"charge\" differ"));
}

#[test]
fn those_of_lammps_follow_their_atoms_into_order() {
    assert_eq!(charges(&lammps("full", "2 1 2 -0.2 0 0 1.13\n1 1 1 0.2 0 0 0")).unwrap(), [0.2, -0.2]);
    assert_eq!(charges(&lammps("charge", "2 2 -0.2 0 0 1.13\n1 1 0.2 0 0 0")).unwrap(), [0.2, -0.2]);
    assert!(charges(&lammps("molecular", "2 1 2 0 0 1.13\n1 1 1 0 0 0")).unwrap_err().contains("no partial charges"));
}

#[test]
fn symmetry_copies_have_the_charge_of_their_site() {
    let cell = "_cell_length_a 9\n_cell_length_b 9\n_cell_length_c 9\n_cell_angle_alpha 90\n_cell_angle_beta 90\n_cell_angle_gamma 90";
    let columns = "_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n_atom_site_charge";
    let operations = "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-x,-y,-z";
    let cif = format!("data_x\n{cell}\n{operations}\nloop_\n{columns}\nO1 0.13 0 0 -0.35(1)\nC1 0 0 0 0.7");
    assert_eq!(charges(&cif).unwrap(), [-0.35, -0.35, 0.7]);
    assert!(charges(&cif.replace("0.7", "?")).unwrap_err().contains("line 19: the charge \"?\""));
}

#[test]
fn a_damaged_charge_leaves_the_atoms_and_is_never_zero() {
    for damaged in ["", "nan", "-0,2", "1e30", "*****"] {
        assert!(charges(&xyz("charge:R:1", "0.2", damaged)).unwrap_err().starts_with("line 4"), "{damaged}");
    }
}

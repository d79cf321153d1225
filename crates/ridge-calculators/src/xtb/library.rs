//! libxtb's C interface, loaded at run time. It has global state, so each process uses it from one thread.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::null;
use std::rc::Rc;

use ridge_api::work::{Energy, Failure, Molecule, Position, Transcript};

use super::{ITERATIONS, failure};
use crate::calculator::{Calculator, Question};
use crate::units::{BOHR, HARTREE};

/// Setting up GFN-FF costs as much as fifty points, and tasks of several gases alternate.
const KEPT_SESSIONS: usize = 8;

type Handle = *mut c_void;

macro_rules! interface {
    ($($field:ident = $symbol:literal: fn($($argument:ty),*) $(-> $output:ty)?;)*) => {
        struct Interface {
            $($field: unsafe extern "C" fn($($argument),*) $(-> $output)?,)*
            _library: libloading::Library,
        }

        impl Interface {
            fn load(path: &Path) -> Result<Self, libloading::Error> {
                // SAFETY: the signatures are those of xtb.h, and the functions live as long as the library beside them.
                unsafe {
                    let library = libloading::Library::new(path)?;
                    Ok(Self { $($field: *library.get($symbol)?,)* _library: library })
                }
            }
        }
    };
}

interface! {
    new_environment = "xtb_newEnvironment": fn() -> Handle;
    delete_environment = "xtb_delEnvironment": fn(*mut Handle);
    check_environment = "xtb_checkEnvironment": fn(Handle) -> c_int;
    get_error = "xtb_getError": fn(Handle, *mut c_char, *const c_int);
    set_verbosity = "xtb_setVerbosity": fn(Handle, c_int);
    new_molecule = "xtb_newMolecule": fn(Handle, *const c_int, *const c_int, *const f64, *const f64, *const c_int, *const f64, *const bool) -> Handle;
    delete_molecule = "xtb_delMolecule": fn(*mut Handle);
    update_molecule = "xtb_updateMolecule": fn(Handle, Handle, *const f64, *const f64);
    new_calculator = "xtb_newCalculator": fn() -> Handle;
    delete_calculator = "xtb_delCalculator": fn(*mut Handle);
    load_gfnff = "xtb_loadGFNFF": fn(Handle, Handle, Handle, *const c_char);
    load_gfn1 = "xtb_loadGFN1xTB": fn(Handle, Handle, Handle, *const c_char);
    load_gfn2 = "xtb_loadGFN2xTB": fn(Handle, Handle, Handle, *const c_char);
    set_iterations = "xtb_setMaxIter": fn(Handle, Handle, c_int);
    new_results = "xtb_newResults": fn() -> Handle;
    delete_results = "xtb_delResults": fn(*mut Handle);
    single_point = "xtb_singlepoint": fn(Handle, Handle, Handle, Handle);
    get_energy = "xtb_getEnergy": fn(Handle, Handle, *mut f64);
    get_gradient = "xtb_getGradient": fn(Handle, Handle, *mut f64);
}

pub(super) struct Library {
    interface: Rc<Interface>,
    /// The most recent last.
    sessions: Vec<Session>,
}

impl Library {
    pub(super) fn load(path: &Path) -> Result<Self, libloading::Error> {
        Ok(Self { interface: Rc::new(Interface::load(path)?), sessions: Vec::new() })
    }
}

impl Calculator for Library {
    fn calculate(&mut self, question: Question, _: &mut Transcript) -> Result<Energy, Failure> {
        let known = self
            .sessions
            .iter()
            .rposition(|session| session.method == question.level.method && session.source == *question.molecule);
        let session = match known {
            Some(index) => self.sessions.remove(index),
            None => Session::new(self.interface.clone(), &question.level.method, question.molecule)?,
        };
        // A session that has failed is not used again.
        let energy = session.calculate(question)?;
        self.sessions.push(session);
        self.sessions.drain(..self.sessions.len().saturating_sub(KEPT_SESSIONS));
        Ok(energy)
    }
}

/// One method, set up for one molecule.
struct Session {
    xtb: Rc<Interface>,
    method: String,
    source: Molecule,
    environment: Handle,
    molecule: Handle,
    calculator: Handle,
}

fn in_bohr(positions: &[Position]) -> Vec<f64> {
    positions.iter().flatten().map(|x| x / BOHR).collect()
}

/// libxtb notes where to look for parameter files when it makes an environment, and would find a user's own under `HOME`
/// or `XTBPATH`. The slot's directory has none. The variables are put back for the other programs of this slot.
fn without_personal_parameters(make: impl FnOnce() -> Handle) -> Handle {
    let before = ["XTBPATH", "XTBHOME"].map(|name| (name, std::env::var_os(name)));
    let set = |name: &str, value: Option<&OsStr>| {
        // SAFETY: a slot's only other thread of Rust waits for input, and libxtb's threads are idle between its calls.
        unsafe {
            match value {
                Some(value) => std::env::set_var(name, value),
                None => std::env::remove_var(name),
            }
        }
    };
    before.iter().for_each(|(name, _)| set(name, Some(".".as_ref())));
    let environment = make();
    before.iter().for_each(|(name, value)| set(name, value.as_deref()));
    environment
}

impl Session {
    fn new(xtb: Rc<Interface>, method: &str, source: &Molecule) -> Result<Self, Failure> {
        let numbers: Vec<c_int> = source.elements.iter().map(|element| element.number().into()).collect();
        assert_eq!(numbers.len(), source.positions.len());
        let (count, charge, unpaired) =
            (numbers.len() as c_int, f64::from(source.charge), source.multiplicity as c_int - 1);
        let load = match method {
            "gfnff" => xtb.load_gfnff,
            "gfn1" => xtb.load_gfn1,
            _ => xtb.load_gfn2,
        };
        // SAFETY: both arrays have `count` atoms, and each handle is checked before the next call uses it.
        unsafe {
            let environment = without_personal_parameters(|| (xtb.new_environment)());
            (xtb.set_verbosity)(environment, 0);
            let positions = in_bohr(&source.positions);
            let molecule = (xtb.new_molecule)(
                environment,
                &count,
                numbers.as_ptr(),
                positions.as_ptr(),
                &charge,
                &unpaired,
                null(),
                null(),
            );
            let calculator = (xtb.new_calculator)();
            let session =
                Self { xtb, method: method.into(), source: source.clone(), environment, molecule, calculator };
            session.check()?;
            load(environment, molecule, calculator, null());
            session.check()?;
            Ok(session)
        }
    }

    fn calculate(&self, question: Question) -> Result<Energy, Failure> {
        assert_eq!(question.positions.len(), self.source.elements.len());
        let Self { xtb, environment, molecule, calculator, .. } = self;
        let (mut value, mut gradient) = (f64::NAN, vec![f64::NAN; 3 * question.positions.len()]);
        // SAFETY: the handles are alive, and both arrays have the molecule's number of atoms.
        unsafe {
            (xtb.update_molecule)(*environment, *molecule, in_bohr(question.positions).as_ptr(), null());
            self.check()?;
            if self.method != "gfnff" {
                (xtb.set_iterations)(*environment, *calculator, ITERATIONS[usize::from(question.effort)]);
            }
            // New results hold no earlier wavefunction, so no energy depends on the one before.
            let mut results = (xtb.new_results)();
            (xtb.single_point)(*environment, *molecule, *calculator, results);
            let finished = self.check();
            if finished.is_ok() {
                (xtb.get_energy)(*environment, results, &mut value);
                (xtb.get_gradient)(*environment, results, gradient.as_mut_ptr());
            }
            (xtb.delete_results)(&mut results);
            finished?;
        }
        gradient.iter_mut().for_each(|slope| *slope *= HARTREE / BOHR);
        Ok(Energy { value: value * HARTREE, gradient })
    }

    fn check(&self) -> Result<(), Failure> {
        // SAFETY: the environment is alive, and xtb is told of less room than the buffer has.
        unsafe {
            if (self.xtb.check_environment)(self.environment) == 0 {
                return Ok(());
            }
            let mut buffer = [0u8; 1024];
            (self.xtb.get_error)(self.environment, buffer.as_mut_ptr().cast(), &1000);
            Err(failure(&CStr::from_bytes_until_nul(&buffer).unwrap_or_default().to_string_lossy()))
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: each handle is this session's own, and xtb accepts a null one.
        unsafe {
            (self.xtb.delete_calculator)(&mut self.calculator);
            (self.xtb.delete_molecule)(&mut self.molecule);
            (self.xtb.delete_environment)(&mut self.environment);
        }
    }
}

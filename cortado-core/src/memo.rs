//! Runs synthesis on a thread of its own, and remembers the results.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::ir::Program;
use crate::protocol::{Protocol, synthesize};

/// An editor expands the same monitor again after every keystroke elsewhere.
const MAX_REMEMBERED: usize = 256;
static REMEMBERED: LazyLock<Mutex<HashMap<Program, Arc<Protocol>>>> = LazyLock::new(Mutex::default);

/// Terms can be deep, and a thread of its own also frees Z3's context afterwards.
const STACK_SIZE: usize = 256 << 20;

/// [`synthesize`], once for each program in this process. An error describes a bug in this crate.
pub fn synthesize_once(program: &Program) -> Result<Arc<Protocol>, String> {
    let remembered = || REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(protocol) = remembered().get(program) {
        return Ok(Arc::clone(protocol));
    }
    let protocol = std::thread::scope(|scope| {
        let solver = std::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn_scoped(scope, || synthesize(program));
        let outcome =
            solver.map_err(|error| error.to_string())?.join().map_err(|_| "synthesis panicked")?;
        outcome.map(Arc::new).map_err(|violation| format!("the checker found {violation:?}"))
    })?;
    let mut remembered = remembered();
    if remembered.len() == MAX_REMEMBERED {
        remembered.clear();
    }
    remembered.insert(program.clone(), Arc::clone(&protocol));
    Ok(protocol)
}

//! Hands the install script to pgrx, so that `cargo pgrx install` gives what `make install` does.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=sql");
    let mut script = String::new();
    for file in fs::read_to_string("sql/order.txt")?.lines() {
        script += &fs::read_to_string(Path::new("sql").join(file))?;
    }
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    let declaration = format!("pgrx::extension_sql!({script:?}, name = \"graph\");");
    fs::write(Path::new(&folder).join("script.rs"), declaration)
}

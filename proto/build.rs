//! Generates the messages and services with protox, so that no `protoc` is needed.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=cubes");
    let files = protox::compile(["cubes/v1/work.proto", "cubes/v1/campaigns.proto"], ["."])?;
    fs::write(
        PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"),
        prost::Message::encode_to_vec(&files),
    )?;
    tonic_prost_build::configure()
        // Messages go to and from the database, and into certificates, as JSON.
        .message_attribute(".", "#[derive(serde::Deserialize, serde::Serialize)] #[serde(default)]")
        // A program that implements a service still builds when the service gains a call.
        .generate_default_stubs(true)
        .compile_fds(files)?;
    Ok(())
}

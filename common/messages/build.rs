//! Generates the messages with protox, so that no `protoc` is needed.

use std::{env, error::Error, fs, path::PathBuf};

/// The definitions stand beside those of the services, where clients in other languages look for both.
const DEFINITIONS: &str = "../../proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={DEFINITIONS}/cubes");
    let files = protox::compile(["cubes/v1/work.proto", "cubes/v1/campaigns.proto"], [DEFINITIONS])?;
    fs::write(
        PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"),
        prost::Message::encode_to_vec(&files),
    )?;
    prost_build::Config::new()
        // Messages go to and from the database, and into files, as JSON.
        .message_attribute(".", "#[derive(serde::Deserialize, serde::Serialize)] #[serde(default)]")
        .compile_fds(files)?;
    Ok(())
}

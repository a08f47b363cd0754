//! Generates the services, over the messages of `cubes_messages`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=cubes");
    tonic_prost_build::configure()
        .extern_path(".cubes.v1", "::cubes_messages::v1")
        // A program that implements a service still builds when the service gains a call.
        .generate_default_stubs(true)
        .compile_fds(protox::compile(["cubes/v1/work.proto", "cubes/v1/campaigns.proto"], ["."])?)?;
    Ok(())
}

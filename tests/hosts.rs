//! What real hosts do to a process: shared disks, limits and signals.

mod limits;
mod ownership;
mod signals;
mod state_folder;
mod takeover;

//! The system calls that the coordinator needs.
#![allow(unsafe_code)]

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use std::fs::File;
use std::net::{IpAddr, SocketAddr};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

/// Lets the child inherit `file` under the same number. The file must stay open until the child is spawned.
pub fn keep_across_exec(command: &mut Command, file: &File) {
    let fd = file.as_raw_fd();
    // SAFETY: between fork and exec the closure makes one system call, and neither allocates nor locks. The
    // descriptor is only a number to that call, which fails harmlessly if it has been closed.
    unsafe {
        command.pre_exec(move || {
            Ok(fcntl(BorrowedFd::borrow_raw(fd), FcntlArg::F_SETFD(FdFlag::empty())).map(drop)?)
        })
    };
}

/// Each worker holds a connection, and the usual soft limit is 1024 files.
pub fn allow_many_connections() {
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
    }
}

/// Where clients can reach a listener. For one on every interface: its IPv4 addresses, loopback last, then the host name.
pub fn addresses_of(listener: SocketAddr) -> Vec<String> {
    if !listener.ip().is_unspecified() {
        return vec![listener.to_string()];
    }
    let interfaces = nix::ifaddrs::getifaddrs().into_iter().flatten();
    let mut ips: Vec<IpAddr> =
        interfaces.filter_map(|interface| Some(interface.address?.as_sockaddr_in()?.ip().into())).collect();
    ips.sort_by_key(IpAddr::is_loopback);
    let host = nix::unistd::gethostname().ok().and_then(|name| name.into_string().ok());
    ips.iter().map(IpAddr::to_string).chain(host).map(|host| format!("{host}:{}", listener.port())).collect()
}

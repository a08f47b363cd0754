//! A private Slurm in a network namespace of its own.
//!
//! It has nodes of 8 and 4 CPUs, accounts for memory, and allows arrays of 10. The partition `whole` gives out
//! only whole nodes.

use super::{Output, Process, Scripts, isolated, wait_until};
use nix::sched::{CloneFlags, unshare};
use nix::sys::signal::Signal;
use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use tempfile::{NamedTempFile, TempDir};

pub struct Slurm {
    daemons: Vec<Process>,
    folder: TempDir,
    scripts: Scripts,
}

/// Daemons are often off an ordinary PATH.
fn search_path() -> OsString {
    let mut path = std::env::var_os("PATH").unwrap_or_default();
    path.push(":/usr/sbin:/sbin");
    path
}

impl Slurm {
    /// Moves this thread, and so all that it starts from now on, into the namespace.
    /// The error says why this machine cannot run Slurm.
    pub fn start() -> Result<Self, String> {
        for program in ["ip", "munged", "slurmctld", "slurmd", "sbatch"] {
            if !std::env::split_paths(&search_path()).any(|folder| folder.join(program).exists()) {
                return Err(format!("{program} is not installed"));
            }
        }
        if !nix::unistd::geteuid().is_root() {
            return Err("a private Slurm needs root".into());
        }
        unshare(CloneFlags::CLONE_NEWNET).map_err(|error| format!("no network namespace: {error}"))?;
        let mut slurm =
            Self { daemons: Vec::new(), folder: TempDir::new().unwrap(), scripts: Scripts::new() };
        slurm.run("ip link set lo up");
        // Slurm's look-ups fail if the machine has only 127.0.0.1.
        slurm.run("ip address add 127.0.0.2/8 dev lo");
        slurm.configure();

        let at = slurm.folder.path().display().to_string();
        slurm.start_daemon(&format!(
            "munged -F -f --socket {at}/munge --key-file {at}/key --pid-file {at}/munged.pid --seed-file {at}/seed"
        ));
        wait_until("munged", || slurm.folder.path().join("munge").exists());
        slurm.start_daemon("slurmctld -D -c");
        slurm.start_daemon("slurmd -D -N n1");
        slurm.start_daemon("slurmd -D -N n2");
        wait_until("the nodes", || Output::of(&mut slurm.command("sinfo -h -o %T")).stdout.trim() == "idle");
        Ok(slurm)
    }

    fn configure(&self) {
        let folder = self.folder.path();
        let (at, host) = (folder.display(), nix::unistd::gethostname().unwrap().into_string().unwrap());
        let host = host.split('.').next().unwrap();
        let wait = format!("for _ in $(/usr/bin/seq 180); do [ -e {at}/hold ] && /bin/sleep 1; done; exit 0");
        self.scripts.add("epilog", &wait);
        let epilog = self.scripts.folder().join("epilog").display().to_string();
        let settings = format!(
            "ClusterName=test
             SlurmctldHost={host}(127.0.0.1)
             SlurmUser=root
             AuthInfo=socket={at}/munge,cred_expire=5
             CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
             StateSaveLocation={at}/controller
             SlurmdSpoolDir={at}/%n
             SlurmctldPidFile={at}/slurmctld.pid
             SlurmdPidFile={at}/%n.pid
             SlurmdParameters=config_overrides
             SchedulerParameters=sched_interval=1,batch_sched_delay=0
             ProctrackType=proctrack/linuxproc
             TaskPlugin=task/none
             MpiDefault=none
             MailProg=/bin/true
             SelectType=select/cons_tres
             SelectTypeParameters=CR_Core_Memory
             MaxArraySize=10
             Epilog={epilog}
             NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port=7001 CPUs=8 RealMemory=4000
             NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port=7002 CPUs=4 RealMemory=4000
             PartitionName=main Nodes=n1,n2 Default=YES State=UP
             PartitionName=whole Nodes=n1,n2 OverSubscribe=EXCLUSIVE State=UP
            "
        );
        std::fs::write(folder.join("slurm.conf"), settings).unwrap();
        std::fs::write(folder.join("key"), Vec::from_iter((0..128).map(|_| fastrand::u8(..)))).unwrap();
        std::fs::set_permissions(folder.join("key"), PermissionsExt::from_mode(0o600)).unwrap();
    }

    fn start_daemon(&mut self, line: &str) {
        self.daemons.push(Process::start(&mut self.command(line)));
    }

    /// Points a command at this Slurm.
    pub fn adopt<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("SLURM_CONF", self.folder.path().join("slurm.conf")).env("PATH", search_path())
    }

    pub fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let mut command = isolated(&words[0]);
        self.adopt(&mut command).args(&words[1..]).current_dir(&self.folder);
        command
    }

    /// No job gets past the site's Epilog until this is dropped.
    pub fn hold_epilogs(&self) -> NamedTempFile {
        tempfile::Builder::new().prefix("hold").rand_bytes(0).tempfile_in(&self.folder).unwrap()
    }

    /// The log of a job that was submitted by `command`, so far.
    pub fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(format!("{name}.log"))).unwrap_or_default()
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        Output::of(&mut self.command(line)).ok().trim().to_owned()
    }
}

impl Drop for Slurm {
    /// Jobs would outlive the daemons, so they go first.
    fn drop(&mut self) {
        _ = self.command("scancel --user root").output();
        for _ in 0..100 {
            if !self.command("squeue -h").output().is_ok_and(|queue| !queue.stdout.is_empty()) {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        self.daemons.iter_mut().rev().for_each(|daemon| daemon.signal(Signal::SIGTERM));
    }
}
